//! The successors of vectors whose runs have no choice.
//!
//! Most vectors of a large disambiguation follow runs that have made their guesses. If all their
//! tokens have one edge for each of the same disjoint guards, a successor is a look into a table
//! for each token, and its weight is 1.

use rustc_hash::FxHashMap;

use super::short::ShortMoves;
use super::spreads::fits;
use super::successors::sort_and_merge;
use super::{Disambiguation, Found};
use crate::automaton::Guard;
use crate::automaton::vector::{self, TokenCount};
use crate::{Result, Weight};

/// Tokens from here on, and edges beyond this many, are left to the general method.
const MAX_TOKENS: u64 = 1 << 16;
const MAX_EDGES: usize = 1 << 16;

#[derive(Clone, Copy, Default)]
enum Freedom {
    #[default]
    Unknown,
    Branching,
    /// The token's list of guards, and where its targets begin.
    Forced(u32, u32),
}

#[derive(Default)]
pub(super) struct ForcedMoves {
    tokens: Vec<Freedom>,
    /// Whether vectors may be asked about that no edge leads to, whose states need not be compatible.
    pub(super) any_vector: bool,
    /// Puts the guards of every list in one order.
    guard_ranks: FxHashMap<Guard, usize>,
    pub(super) lists: Vec<Vec<Guard>>,
    list_ids: FxHashMap<Vec<Guard>, u32>,
    /// The next token if the round goes on, and if it starts again.
    targets: Vec<[u64; 2]>,
    pub(super) short: ShortMoves,
    /// Where the targets of each token of the current vector begin.
    starts: Vec<usize>,
    next: Vec<TokenCount>,
}

impl Disambiguation {
    /// Puts the edges of the current vector into `found` if it is forced; `false` if it is not.
    /// The source automaton must be stored.
    #[inline]
    pub(super) fn follow_forced(&mut self, restart: bool) -> Result<bool> {
        self.forced.starts.clear();
        let mut shared = None;
        for index in 0..self.vector.len() {
            let token = self.vector[index].0;
            let freedom = match self.forced.tokens.get(token as usize) {
                None | Some(Freedom::Unknown) => self.learn(token)?,
                Some(&known) => known,
            };
            match freedom {
                Freedom::Forced(list, start) if *shared.get_or_insert(list) == list => {
                    self.forced.starts.push(start as usize);
                }
                _ => return Ok(false),
            }
        }
        let Some(list) = shared else { return Ok(false) };
        let (forced, Found { edges, codes, .. }) = (&mut self.forced, &mut self.found);
        'guards: for (group, &guard) in forced.lists[list as usize].iter().enumerate() {
            forced.next.clear();
            for (&start, &(_, runs)) in forced.starts.iter().zip(&self.vector) {
                let token = forced.targets[start + group][usize::from(restart)];
                forced.next.push((token, runs));
            }
            // The states of a vector are compatible, so one that stays as it is needs no test.
            if forced.any_vector || forced.next != self.vector {
                for (index, &(token, _)) in forced.next.iter().enumerate() {
                    if !fits(
                        token,
                        forced.next[..index].iter().copied(),
                        &mut self.tokens,
                    )? {
                        continue 'guards;
                    }
                }
                sort_and_merge(&mut forced.next, 0);
            }
            (forced.short).introduce(forced.next.iter().map(|entry| self.tokens.state(entry.0)));
            let start = codes.len();
            vector::encode(forced.next.iter().copied(), codes);
            edges.push((start..codes.len(), guard, Weight::ONE));
        }
        Ok(true)
    }

    #[cold]
    fn learn(&mut self, token: u64) -> Result<Freedom> {
        if token >= MAX_TOKENS {
            return Ok(Freedom::Branching);
        }
        let (levels, forced) = (self.tokens.levels, &mut self.forced);
        let row = (self.tokens.pairs.moves()).row((token / levels) as u32, Guard::TRUE)?;
        let (alphabet, mut unread) = (&self.header.alphabet, Guard::TRUE);
        let mut is_forced = forced.targets.len() + row.groups.len() <= MAX_EDGES;
        for &(guard, ref moves) in &row.groups {
            is_forced = is_forced && moves.len() == 1 && alphabet.and(unread, guard)? == guard;
            if is_forced {
                unread = alphabet.minus(unread, guard)?;
            }
        }
        let mut freedom = Freedom::Branching;
        if is_forced {
            let mut groups: Vec<_> = row.groups.iter().collect();
            groups.sort_by_cached_key(|group| {
                let next = forced.guard_ranks.len();
                *forced.guard_ranks.entry(group.0).or_insert(next)
            });
            let guards = groups.iter().map(|group| group.0).collect();
            let list = *forced.list_ids.entry(guards).or_insert_with_key(|guards| {
                forced.lists.push(guards.clone());
                forced.lists.len() as u32 - 1
            });
            let start = forced.targets.len();
            freedom = Freedom::Forced(list, start as u32);
            for step in groups.iter().map(|group| group.1[0]) {
                let level = self.round.advance((token % levels) as u32, step.marks);
                let first = u64::from(step.target) * levels;
                forced.targets.push([first + u64::from(level), first]);
            }
            (forced.short).learn(token, levels, list, &forced.targets[start..]);
        }
        let length = forced.tokens.len().max(token as usize + 1);
        forced.tokens.resize(length, Freedom::Unknown);
        forced.tokens[token as usize] = freedom;
        Ok(freedom)
    }
}
