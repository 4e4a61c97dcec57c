//! Gives the explorer the initial states of a network.

use std::ops::ControlFlow;

use super::build::{Setback, irrational_warning};
use super::{Initial, Network, initial};
use crate::chain::Packing;
use crate::explore::{ChainStore, Explorer, Oddity};
use crate::store::visited::{KeyWidth, Keys};
use crate::{Error, Resources, Result};

/// Initial states are numbered so many at a time.
const SEEDS: usize = 1 << 12;

/// Collective. Numbers the initial states, which every rank lists for itself.
pub(super) fn seed(
    network: &Network,
    packing: &Packing,
    explorer: &mut Explorer<'_, ChainStore>,
    resources: &Resources,
) -> Result<ControlFlow<Setback>> {
    let mut keys = Keys::new(KeyWidth::Fixed(8 * packing.words), resources);
    let (mut state, mut flow) = (vec![0; packing.words], ControlFlow::Continue(()));
    let mut add = |values: &[i64]| {
        for ((field, variable), &value) in packing.fields.iter().zip(&packing.variables).zip(values)
        {
            if !(variable.low..=variable.high).contains(&value) {
                flow = ControlFlow::Break(Setback::Outgrown);
                return Ok(ControlFlow::Break(()));
            }
            field.set(&mut state, value);
        }
        keys.push_words(&state)?;
        if keys.len() == SEEDS {
            explorer.seed(&keys)?;
            keys.clear();
        }
        if explorer.states() > explorer.store.most_states as u64 {
            flow = ControlFlow::Break(Setback::TooLarge);
        }
        Ok(flow.map_break(drop))
    };
    match &network.initial {
        Initial::Values(values) => drop(add(values)?),
        Initial::Condition(condition, place) => {
            let irrational =
                initial::satisfying(condition, place, &network.variables, resources, add)?;
            if flow.is_continue() && explorer.states() == 0 && keys.len() == 0 {
                return Err(Error::placed_at(
                    place.clone(),
                    "no state satisfies the initial condition",
                ));
            }
            if irrational && flow.is_continue() {
                (explorer.store.oddities).meet(Oddity::Irrational, &irrational_warning(network));
            }
        }
    }
    explorer.seed(&keys)?;
    explorer.store.initial = explorer.states();
    Ok(flow)
}
