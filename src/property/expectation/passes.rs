//! Builds the system by passes over the chain's rows, for a chain that exceeds the budget.
//!
//! Until a goal, a value is infinite if a state can be reached that cannot reach the goal, and else
//! 0 unless an earner can be reached. A total reward is the same with the states that can reach no
//! earner as the goal. Each of these is a closure over bit sets. The other states become one
//! block, by falling state. A deep graph needs too many passes, and is left to the search.

use super::{Course, ENDLESS, Expectation, NOTHING, Visit, WHOLE};
use crate::chain::{Chain, ChainState};
use crate::property::set::ChainSet;
use crate::solve::Block;
use crate::store::{Array, Meter};
use crate::{Resources, Result};

/// The most passes for one closure.
const MAX_PASSES: usize = 256;

/// The marks of all states, in little more than two bits each.
pub(super) struct Settled {
    endless: ChainSet,
    unknown: ChainSet,
    /// For each word of `unknown`, its members in that word and all later ones.
    later: Array<u32>,
}

impl Settled {
    #[inline(always)]
    pub(super) fn mark(&self, state: ChainState) -> u32 {
        let (word, bit) = (state.0 as usize / 64, state.0 % 64);
        match self.unknown.contains(state) {
            true => WHOLE + self.later[word] - (self.unknown[word] & ((1 << bit) - 1)).count_ones(),
            false if self.endless.contains(state) => ENDLESS,
            false => NOTHING,
        }
    }
}

impl Expectation<'_> {
    /// False, with nothing done, if passes do not suit the course or the chain.
    pub(super) fn settle(&mut self, starts: &[ChainState], resources: &Resources) -> Result<bool> {
        let (chain, states) = (self.chain, self.chain.states());
        if 8 * (states + chain.transitions()) <= resources.threshold(resources.memory() / 2, 0) {
            return Ok(false);
        }
        let moving = match self.course {
            Course::Until(goal) => goal.complement()?,
            Course::Total => ChainSet::uniform(states, true, resources)?,
            _ => return Ok(false),
        };
        let starts = ChainSet::from_list(states, starts, resources)?;
        let [reached, _] = starts.reach(chain, &moving, u64::MAX)?;
        let [inner, ended] = reached.divided(&moving)?;
        let mut earners = ChainSet::uniform(states, false, resources)?;
        (inner
            .members()
            .filter(|&state| self.earnings.is_positive(state)))
        .for_each(|state| earners.insert(state));
        let mut meter = resources.meter("components", "edges");
        let mut leading_to = |targets| leading_to(chain, &inner, targets, &mut meter);
        let Some(mut unknown) = leading_to(earners)? else {
            return Ok(false);
        };
        let exits = match self.course {
            Course::Total => inner.divided(&unknown).map(|[_, idle]| idle)?,
            _ => ended,
        };
        let Some(leaving) = leading_to(exits)? else {
            return Ok(false);
        };
        let [_, trapped] = inner.divided(&leaving)?;
        let Some(endless) = leading_to(trapped)? else {
            return Ok(false);
        };
        unknown.remove(&endless);
        if unknown.count() >= (u32::MAX - WHOLE) as usize {
            return Ok(false);
        }
        self.nodes = inner.count() as u64;
        self.edges = inner
            .members()
            .map(|state| chain.row(state).len() as u64)
            .sum();
        let mut later = Array::zeroed(resources, unknown.len())?;
        for (index, &word) in unknown.iter().enumerate().rev() {
            for at in states_of(index, word).rev() {
                self.order.push(Visit { progress: 0, at })?;
            }
            later[index] = self.order.len() as u32;
        }
        if !self.order.is_empty() {
            self.blocks.push(Block {
                start: 1,
                end: self.order.len() as u32 + 1,
                cut_start: 0,
                cut_end: 0,
            })?;
        }
        self.settled = Some(Settled {
            endless,
            unknown,
            later,
        });
        Ok(true)
    }
}

/// The states of one word of a set.
fn states_of(index: usize, word: u64) -> impl DoubleEndedIterator<Item = ChainState> {
    let bits = word.trailing_zeros()..64 - word.leading_zeros();
    let bits = bits.filter(move |bit| word >> bit & 1 == 1);
    bits.map(move |bit| ChainState(64 * index as u32 + bit))
}

/// `targets`, and the states with a path to them through `inner`. `None` if that takes too many
/// passes. They go down and up in turns, so a path costs one only where it changes direction.
fn leading_to(
    chain: &Chain,
    inner: &ChainSet,
    mut targets: ChainSet,
    meter: &mut Meter,
) -> Result<Option<ChainSet>> {
    if targets.first().is_none() {
        return Ok(Some(targets));
    }
    for pass in 0..MAX_PASSES {
        let (mut has_grown, is_falling) = (false, pass % 2 == 0);
        for position in 0..inner.len() {
            let index = if is_falling {
                inner.len() - 1 - position
            } else {
                position
            };
            let mut open = states_of(index, inner[index] & !targets[index]);
            while let Some(state) = if is_falling {
                open.next_back()
            } else {
                open.next()
            } {
                let row = chain.row(state);
                if row.iter().any(|branch| targets.contains(branch.target)) {
                    targets.insert(state);
                    has_grown = true;
                }
                meter.tick(row.len())?;
            }
        }
        if !has_grown {
            return Ok(Some(targets));
        }
    }
    Ok(None)
}
