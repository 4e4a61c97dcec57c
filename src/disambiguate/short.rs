//! The successors of short [forced](super::forced) vectors, straight from code to code.
//!
//! A vector of distinct tokens that lie close together has one byte for each. If its runs keep
//! their order, so has each successor, which then fits a register. That needs no list of tokens, no
//! sorting of them, and one test of bits in place of a test for each pair.

use super::Disambiguation;
use super::forced::Freedom;
use crate::Weight;
use crate::automaton::{Edges, Guard, Marks};

const MAX_RUNS: usize = 16;
const MAX_GUARDS: usize = 8;
/// The states below this have a bit.
const STATES: usize = 256;

type StateBits = [u64; STATES / 64];

/// For each state, those that are known to be compatible with it. It grows as they are met.
#[derive(Default)]
pub(super) struct Friends(Vec<Friend>);

#[derive(Clone, Copy, Default)]
struct Friend {
    own: StateBits,
    others: StateBits,
}

impl Friends {
    /// Notes that all these states are compatible with each other.
    pub(super) fn introduce(&mut self, states: impl Iterator<Item = u32> + Clone) {
        if states.clone().any(|state| state as usize >= STATES) {
            return;
        }
        self.0.resize(STATES, Friend::default());
        let (states, mut all) = (states.map(|state| state as usize), StateBits::default());
        states
            .clone()
            .for_each(|state| all[state / 64] |= 1 << (state % 64));
        for state in states {
            let Friend { own, others } = &mut self.0[state];
            own[state / 64] = 1 << (state % 64);
            *others = std::array::from_fn(|word| others[word] | all[word]);
        }
    }
}

impl Disambiguation {
    /// Appends the edges of the vector with this code. `None`, and no edge, unless it is of the kind
    /// above, its tokens and their pairs have been met before, and no two guards share a target.
    #[inline]
    pub(super) fn follow_short(&self, code: &[u8], out: &mut Edges) -> Option<()> {
        let forced = &self.forced;
        let (mut starts, mut token, mut shared) = ([0; MAX_RUNS], 0, None);
        let (starts, mut accepting) = (starts.get_mut(..code.len())?, true);
        for (start, &byte) in starts.iter_mut().zip(code) {
            token += usize::from(byte >> 1);
            match *forced.tokens.get(token)? {
                Freedom::Forced(list, first)
                    if byte & 0x81 == 0 && *shared.get_or_insert(list) == list =>
                {
                    *start = first as usize;
                }
                _ => return None,
            }
            accepting &= self.tokens.level(token as u64) == self.tokens.levels - 1;
        }
        let guards = &forced.lists[shared? as usize];
        let mut edges = [(0u128, Guard::FALSE); MAX_GUARDS];
        let edges = edges.get_mut(..guards.len())?;
        for (group, &guard) in guards.iter().enumerate() {
            let (mut target, mut before, mut least) = (0u128, 0, 0);
            let (mut states, mut common) = (StateBits::default(), [u64::MAX; STATES / 64]);
            for &start in &*starts {
                let token = forced.targets[start + group][usize::from(accepting)];
                let friend = forced.friends.0.get(self.tokens.state(token) as usize)?;
                if token < least || token - before >= 64 {
                    return None;
                }
                target = target << 8 | u128::from(2 * (token - before));
                (before, least) = (token, token + 1);
                states = std::array::from_fn(|word| states[word] | friend.own[word]);
                common = std::array::from_fn(|word| common[word] & friend.others[word]);
            }
            // A state that has not been introduced has no bit, and no friend either.
            let strangers =
                (0..STATES / 64).fold(0, |all, word| all | states[word] & !common[word]);
            if strangers != 0 || common == StateBits::default() {
                return None;
            }
            // Edges go in the order of their targets' codes.
            let mut place = group;
            while place > 0 && edges[place - 1].0 >= target {
                if edges[place - 1].0 == target {
                    return None;
                }
                edges[place] = edges[place - 1];
                place -= 1;
            }
            edges[place] = (target, guard);
        }
        let marks = if accepting {
            Marks::only(0)
        } else {
            Marks::NONE
        };
        for &(target, guard) in &*edges {
            let bytes = (target << (8 * (MAX_RUNS - code.len()))).to_be_bytes();
            out.push_with(guard, marks, Weight::ONE, |codes| {
                // A copy of a fixed length needs no call.
                codes.extend_from_slice(&bytes);
                codes.truncate(codes.len() - (MAX_RUNS - code.len()));
            });
        }
        Some(())
    }
}
