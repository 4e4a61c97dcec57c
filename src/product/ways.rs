//! Which ways through a product are tried before the plain search for components.

use crate::chain::{ChainState, RandomAccessChain, SequentialChain};
use crate::{Resources, Result};

/// Smaller chains are in the processor's cache, where order does not matter.
const SWEPT_STATES: usize = 1 << 12;
/// Chains with fewer transitions do not repay passes.
const PASSED_TRANSITIONS: usize = 1 << 17;
/// Nor do those with fewer states, since a search finds the marks of their nodes in the cache.
const PASSED_STATES: usize = 1 << 14;
/// So many rows of a chain tell where its edges lead.
const SAMPLES: usize = 1 << 10;
/// They come from so many places, each of which may have to be read from a disk.
const PLACES: usize = 1 << 7;

/// A way to close the nodes of a product. Each gives up if the product does not suit it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Way {
    /// See [`sweep`](super::sweep).
    Sweep,
    /// See [`passes`](super::passes).
    Passes,
}

/// The ways to try on the products of `chain`, in order. Fractions need every component, so there
/// are no passes if the values are to be `exact`.
pub(crate) fn ways(
    chain: &impl RandomAccessChain,
    exact: bool,
    resources: &Resources,
) -> Result<&'static [Way]> {
    let least = if exact {
        usize::MAX
    } else {
        PASSED_TRANSITIONS
    };
    let is_large = chain.transitions() >= resources.threshold(least, 0);
    if is_large && chain.share(resources)?.is_some() {
        return Ok(&[Way::Passes]);
    }
    chain.fetch(None)?;
    let (states, memory) = (chain.states(), resources.memory());
    let is_cached =
        states < resources.threshold(PASSED_STATES, 0) && !exceeds_budget(chain, resources);
    // An odd stride does not fall in step with states that come in twos or fours.
    let places = (0..states).step_by((states / PLACES) | 1);
    let samples = places.flat_map(|first| (first..states).step_by(3).take(SAMPLES / PLACES));
    let (mut count, mut backward, mut far) = (0, 0, 0);
    for state in samples {
        let row = chain.row(ChainState(state as u32));
        let [first, last] = [0, row.len() - 1].map(|place| row[place].target.0 as usize);
        count += 1;
        backward += usize::from(first < state);
        // A sweep reads a few words for each target.
        far += usize::from(last.saturating_sub(state) > memory / 64);
    }
    let leads_forward = states >= SWEPT_STATES && 2 * backward <= count;
    Ok(match (leads_forward, is_large && !is_cached) {
        (false, false) => &[],
        (false, true) => &[Way::Passes],
        (true, true) if 8 * far > count => &[Way::Passes, Way::Sweep],
        (true, true) if exceeds_budget(chain, resources) => &[Way::Sweep, Way::Passes],
        (true, _) => &[Way::Sweep],
    })
}

/// Whether a search that follows the chain's edges would wait for the disk.
pub(super) fn exceeds_budget(chain: &impl SequentialChain, resources: &Resources) -> bool {
    16 * (chain.transitions() + chain.states()) > resources.memory()
}
