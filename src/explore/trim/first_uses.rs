//! Where each kind of edge is first used. Streams number and define kinds in that order.
//!
//! The search ends once all kinds are met, which is usually within the first piece.

use rustc_hash::FxHashMap;

use super::Portion;
use crate::automaton::{Explicit, StateId};
use crate::{Resources, Result};

/// A state, and the position of an edge in its row.
pub(super) type Use = [u64; 2];

pub(super) const UNUSED: Use = [u64::MAX; 2];

/// For each kind, the first state that has such an edge, or `u64::MAX`.
pub(crate) fn first_states(automaton: &Explicit, resources: &Resources) -> Result<Vec<u64>> {
    let uses = first_uses(&Portion::whole(automaton, resources), |_| true, resources)?;
    Ok(uses.into_iter().map(|[state, _]| state).collect())
}

/// For each kind, its first edge on this rank between two states that `is_kept`.
pub(super) fn first_uses(
    portion: &Portion,
    is_kept: impl Fn(StateId) -> bool + Sync,
    resources: &Resources,
) -> Result<Vec<Use>> {
    let mut uses = vec![UNUSED; portion.rows.kinds().len()];
    let (mut unused, mut pieces, mut count) = (uses.len(), portion.own_pieces(), 1);
    while unused > 0 {
        let begin = |piece| (piece, FxHashMap::default());
        let mut round: Vec<_> = pieces.by_ref().take(count).map(begin).collect();
        if round.is_empty() {
            break;
        }
        resources.pool().for_each(&mut round, |(piece, met)| {
            for (state, row) in portion.rows_of(*piece).filter(|&(state, _)| is_kept(state)) {
                for ((kind, target), position) in row.zip(0..) {
                    if uses[kind] == UNUSED && is_kept(target) {
                        met.entry(kind).or_insert([state.0, position]);
                    }
                }
            }
            Ok(())
        })?;
        for (kind, first) in round.into_iter().flat_map(|(_, met)| met) {
            unused -= usize::from(uses[kind] == UNUSED);
            uses[kind] = uses[kind].min(first);
        }
        count = (2 * count).min(16 * resources.pool().threads());
    }
    Ok(uses)
}
