//! Holds the compiled explorer against a plain interpreter, on a network made from any bytes.

mod generate;
#[cfg(test)]
mod ranks;
mod reference;

use std::collections::BTreeMap;

use num_rational::BigRational;

use super::build;
use crate::chain::{Chain, ChainState, Labels, StateNumbers};
use crate::{Checkpoint, Resources};
use reference::{Described, Failure};

/// Panics if the two disagree. Returns the number of states that were compared.
pub(crate) fn compare(bytes: &[u8]) -> usize {
    let (network, demand) = generate::problem(bytes);
    let expected = match reference::explore(&network, &demand) {
        Err(Failure::Unsure) => return 0,
        Err(Failure::Refused) => None,
        Ok(states) => Some(states),
    };
    let resources = Resources::default().with_threads(1);
    let found = build(&network, &demand, &Checkpoint::default(), &resources);
    match (found.as_ref().map(describe), expected) {
        (Err(_), None) => 0,
        (Ok(found), Some(expected)) if found == expected => found.len(),
        (found, expected) => panic!("{network:?}\n{demand:?}\n{found:?}\nis not\n{expected:?}"),
    }
}

fn describe(chain: &Chain) -> BTreeMap<Vec<i64>, Described> {
    let annotations = &chain.annotations;
    let valuations = annotations.valuations.as_ref().expect("they were demanded");
    let values = |state| valuations.packing.unpack(valuations.of(state)).collect();
    let state = |state: ChainState| {
        let number = |column: &Option<StateNumbers>| {
            (column.as_ref()).map_or_else(BigRational::default, |column| column.exact(state))
        };
        let described = Described {
            row: chain
                .successors(state)
                .map(|(to, p)| (values(to), p))
                .collect(),
            labels: [Labels::INIT, Labels::DEADLOCK, "a"].map(|name| chain.has_label(state, name)),
            exit_rate: number(&annotations.exit_rates),
            state_reward: number(&annotations.rewards[0].state),
            step_reward: number(&annotations.rewards[0].step),
        };
        (values(state), described)
    };
    (0..chain.states() as u32)
        .map(ChainState)
        .map(state)
        .collect()
}

#[cfg(test)]
#[test]
fn compiled_and_interpreted_chains_agree() {
    use rand::{Rng, SeedableRng};
    let (mut rng, mut bytes) = (rand_chacha::ChaCha8Rng::seed_from_u64(13), [0; 4096]);
    let sizes = (0..3000).map(|_| {
        rng.fill_bytes(&mut bytes);
        compare(&bytes)
    });
    assert!(sizes.filter(|&states| states >= 5).count() > 300);
}
