//! Dropping the states that lie on no accepting run.
//!
//! A depth-first search decides this in linear time, but it reads the states in no order, on one
//! thread, which is slow on a large automaton and far slower on a disk. So [`sweeps`] over the
//! states in their order come first, on all threads and ranks. They usually settle the matter; if a
//! few do not, [`components`] finishes it.

mod components;
mod first_uses;
mod portion;
mod reach;
mod renumber;
mod set;
mod sweeps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use first_uses::first_states;
use portion::Portion;
pub(crate) use renumber::Renumbering;
use set::StateSet;

use crate::automaton::{Builder, Explicit, StateId};
use crate::store::{Lease, Ranks};
use crate::{Resources, Result};

/// Drops the states that are unreachable or reach no accepting loop, under any acceptance
/// condition. The others keep their order and names.
///
/// It takes linear time for generalised Büchi acceptance and stays within the budget. If nothing is
/// dropped, the result shares its data with `automaton`.
pub fn trim(automaton: &Explicit, resources: &Resources) -> Result<Explicit> {
    Ok(trim_and_list(automaton, resources)?.0)
}

/// Like [`trim`], and also lists the states that are kept, by their old numbers.
pub(crate) fn trim_and_list(
    automaton: &Explicit,
    resources: &Resources,
) -> Result<(Explicit, impl Iterator<Item = StateId> + use<>)> {
    let pruned = Pruned::of(automaton, resources)?;
    let trimmed = match pruned.unchanged() {
        Some(all) => all.clone(),
        None => Renumbering::new(&Ranks::alone(), &pruned, resources)?.store()?,
    };
    let states = (0..automaton.states()).map(StateId);
    let kept = states.filter(move |&state| pruned.kept.contains(state));
    Ok((trimmed, kept))
}

/// One rank's rows of an automaton, and the states of all ranks that are kept.
pub(crate) struct Pruned {
    portion: Portion,
    kept: StateSet,
}

impl Pruned {
    fn of(automaton: &Explicit, resources: &Resources) -> Result<Self> {
        let portion = Portion::whole(automaton, resources);
        let mut kept = match automaton.is_reachable() {
            true => StateSet::full(automaton.states(), resources)?,
            false => reach::reachable(&portion, resources)?,
        };
        if !sweeps::drop_dead(&Ranks::alone(), &portion, &mut kept, resources)? {
            components::drop_dead(automaton, &mut kept, resources)?;
        }
        Ok(Self { portion, kept })
    }

    /// The automaton, if it is all here and nothing is dropped.
    pub(crate) fn unchanged(&self) -> Option<&Explicit> {
        let is_all = self.portion.is_whole() && self.kept.len() == self.portion.states;
        is_all.then_some(&self.portion.rows)
    }
}

/// The result of [`trim`], for a [writer](crate::format::stream::Writer) only. The states that stay
/// are not copied, and may lie on the ranks of a cluster.
#[doc(hidden)]
pub struct Trimmed {
    pub(crate) pruned: Arc<Pruned>,
    /// Under this the other ranks keep their [`Pruned`], if they have rows.
    pub(crate) lease: Option<Lease>,
    pub(crate) resources: Resources,
}

impl Trimmed {
    /// Finds the states to keep.
    pub fn of(automaton: &Explicit, resources: &Resources) -> Result<Self> {
        Ok(Self {
            pruned: Arc::new(Pruned::of(automaton, resources)?),
            lease: None,
            resources: resources.clone(),
        })
    }

    /// Collective. Trims an automaton with so many `states`, all reachable, of which `builder` has
    /// this rank's. Only the result of rank 0 means anything.
    ///
    /// If the sweeps do not settle it, rank 0 gets the states that they have left.
    pub(crate) fn on_ranks(
        ranks: &Ranks,
        builder: Builder,
        states: u64,
        resources: &Resources,
    ) -> Result<Self> {
        if ranks.size() == 1 {
            return Self::of(&builder.finish_reachable()?, resources);
        }
        let portion = Portion::of_rank(ranks, builder, states, resources)?;
        let mut kept = StateSet::full(states, resources)?;
        let is_settled = sweeps::drop_dead(ranks, &portion, &mut kept, resources)?;
        let pruned = Arc::new(Pruned { portion, kept });
        if !is_settled {
            let left = Renumbering::new(ranks, &pruned, resources)?.store()?;
            drop(pruned);
            return Self::of(&left, resources);
        }
        let lease = resources.lease();
        let id = ranks.each(lease.id())?[0];
        if ranks.rank() > 0 {
            ranks.keep(id, pruned.clone());
        }
        Ok(Self {
            pruned,
            lease: Some(lease),
            resources: resources.clone(),
        })
    }
}
