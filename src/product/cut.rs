//! Finds a cut of a recurrent component: the set that one node reaches on some path of the chain,
//! if no further path kills it. The values over a cut add up to 1.
//!
//! A random path that keeps the set alive ends in a cut almost surely, and usually soon, so that is
//! tried first and checked exactly. The search of pairs is quadratic and comes last.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::recurrence::{self, Fate};
use super::region::Region;
use super::{StepperState, pairs};
use crate::chain::{ChainState, RandomAccessChain};
use crate::{Error, Result};

/// The lengths of the walks after each of which the set is tested.
const WALKS: [usize; 5] = [32, 128, 512, 2048, 8192];

/// The chain state and the automaton states of a cut.
pub(super) fn find(
    region: &Region<'_, impl RandomAccessChain>,
) -> Result<(ChainState, Vec<StepperState>)> {
    let (anchor, home) = region.anchor();
    let (mut at, mut states) = (home, vec![anchor]);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut fibers = None;
    for length in WALKS {
        walk(region, &mut at, &mut states, length, &mut rng)?;
        // The component is immortal, so nothing kills a whole fiber.
        if states == region.fiber(at) {
            return Ok((at, states));
        }
        let fibers = match &fibers {
            Some(known) => known,
            None => fibers.insert(region.fibers()?),
        };
        match recurrence::by_subsets(region, at, &states, recurrence::budget(fibers))? {
            Some(Fate::Immortal { .. }) => return Ok((at, states)),
            Some(Fate::Mortal) => {}
            None => break,
        }
    }
    let fibers = fibers.map_or_else(|| region.fibers(), Ok)?;
    let cut = pairs::grow_cut(region, &fibers)?;
    Ok((home, cut.ok_or_else(diamond)?))
}

/// Moves `at` along a random path of the chain, and `states` with it. They never become empty.
fn walk(
    region: &Region<'_, impl RandomAccessChain>,
    at: &mut ChainState,
    states: &mut Vec<StepperState>,
    length: usize,
    rng: &mut ChaCha8Rng,
) -> Result<()> {
    let (mut meter, mut image) = (region.meter(), Vec::new());
    for _ in 0..length {
        // Moves are drawn in proportion to the runs that take them, which favours large sets.
        let (mut runs, mut chosen) = (0, *at);
        for next in region.next_states(*at) {
            meter.tick(states.len())?;
            let count: usize = states.iter().map(|&q| region.inner(q, next).count()).sum();
            runs += count as u64;
            if count > 0 && rng.random_range(0..runs) < count as u64 {
                chosen = next;
            }
        }
        if region.image(states, chosen, &mut image) {
            return Err(diamond());
        }
        *at = chosen;
        std::mem::swap(states, &mut image);
    }
    Ok(())
}

fn diamond() -> Error {
    Error::Invalid(
        "the automaton is not image-binary: two runs part and meet again on an accepting loop, so \
         the number of accepting runs has no bound"
            .into(),
    )
}
