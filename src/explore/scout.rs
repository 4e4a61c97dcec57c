//! A breadth-first search from a part of the frontier that knows no states but its own.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::batch::{Expand, Task};
use crate::store::visited::{Candidates, KeyTable, KeyWidth, Keys};
use crate::store::{Array, take_back};
use crate::{Error, Resources, Result};

/// How many targets ahead the table is prefetched.
const AHEAD: usize = 12;

/// What all scouts of a step are told.
#[derive(Clone, Copy)]
pub(super) struct Orders {
    /// How many levels to expand.
    pub(super) depth: usize,
    /// A scout stops once it has this many states, and forgets the level that it is in.
    pub(super) most_states: usize,
    /// The most bytes for the targets of some states.
    pub(super) room: usize,
    /// Whether to keep the notes and the edges.
    pub(super) keeps_edges: bool,
    /// Whether to find out which seeds lead to the same states.
    pub(super) finds_zones: bool,
}

#[repr(align(128))]
pub(super) struct Scout<N> {
    /// The places in the frontier of the states that it starts from.
    pub(super) seeds: Range<usize>,
    table: KeyTable,
    targets: Keys,
    /// Where each level ends among the states found. The seeds are level 0.
    level_ends: Array<u32>,
    /// The seed from which each state was first reached.
    roots: Array<u32>,
    /// For each seed, the last seed that reaches one of the same states; in the end, its zone.
    ties: Array<u32>,
    /// The place among the states found of each target, if edges are kept.
    pub(super) edges: Array<u32>,
    pub(super) notes: N,
    /// `Err(None)` if what is explored has given up without an error.
    pub(super) outcome: Result<(), Option<Error>>,
    pub(super) time: Duration,
}

impl<N> Scout<N> {
    pub(super) fn new(width: KeyWidth, notes: N, resources: &Resources) -> Self {
        Self {
            seeds: 0..0,
            table: KeyTable::with_width(width, resources),
            targets: Keys::new(width, resources),
            level_ends: Array::new(resources),
            roots: Array::new(resources),
            ties: Array::new(resources),
            edges: Array::new(resources),
            notes,
            outcome: Ok(()),
            time: Duration::ZERO,
        }
    }

    /// The places of a level's states among those found.
    #[inline]
    pub(super) fn level(&self, level: usize) -> Range<usize> {
        let end = |level: usize| self.level_ends[level.min(self.level_ends.len() - 1)] as usize;
        level.checked_sub(1).map_or(0, end)..end(level)
    }

    /// How many levels it has expanded.
    pub(super) fn depth(&self) -> usize {
        self.level_ends.len() - 1
    }

    /// Whether there is nothing beyond those.
    pub(super) fn is_exhausted(&self) -> bool {
        self.level(self.depth()).is_empty()
    }

    /// A number that rises along each level, and differs only between states whose seeds have not
    /// been seen to lead to the same state.
    pub(super) fn zone(&self, place: usize) -> u32 {
        (self.roots.get(place)).map_or(0, |&root| self.ties[root as usize])
    }

    /// Replaces `found` by the seeds and the states within reach, in breadth-first order.
    pub(super) fn run(
        &mut self,
        lazy: &mut dyn Expand<'_, N>,
        frontier: &Keys,
        orders: Orders,
        found: &mut Candidates,
    ) {
        let start = Instant::now();
        self.outcome = self.search(lazy, frontier, orders, &mut found.hashes);
        self.table.take_keys(&mut found.keys);
        let (mut zone, mut tied) = (0, 0);
        for (tie, seed) in self.ties.iter_mut().zip(0..) {
            zone += u32::from(tied < seed);
            tied = tied.max(std::mem::replace(tie, zone));
        }
        self.time = start.elapsed();
    }

    fn search(
        &mut self,
        lazy: &mut dyn Expand<'_, N>,
        frontier: &Keys,
        orders: Orders,
        hashes: &mut Array<u64>,
    ) -> Result<(), Option<Error>> {
        take_back(hashes);
        hashes.clear();
        for array in [
            &mut self.level_ends,
            &mut self.roots,
            &mut self.ties,
            &mut self.edges,
        ] {
            take_back(array);
            array.clear();
        }
        self.targets.clear();
        self.targets.extend(frontier, self.seeds.clone())?;
        let alone = Orders {
            keeps_edges: false,
            finds_zones: false,
            ..orders
        };
        self.add_targets(0, alone, hashes)?;
        if orders.finds_zones {
            (0..self.table.len() as u32).try_for_each(|seed| self.roots.push(seed))?;
            self.ties.extend_from_slice(&self.roots)?;
        }
        let mut next = 0;
        loop {
            let end = self.table.len();
            self.level_ends.push(end as u32)?;
            if next == end || self.depth() == orders.depth {
                return Ok(());
            }
            while next < end {
                if self.table.len() + self.edges.len() / 4 >= orders.most_states {
                    return Ok(());
                }
                // An expansion does not say whose targets are whose, so each is about one root.
                let (root, last) = match self.roots.get(next..end) {
                    Some([root, rest @ ..]) => (
                        *root,
                        next + rest.iter().take_while(|other| *other == root).count(),
                    ),
                    _ => (0, end - 1),
                };
                self.targets.clear();
                let task = Task {
                    keys: self.table.keys(),
                    sources: next..last + 1,
                    last: false,
                    targets: &mut self.targets,
                    adds_notes: orders.keeps_edges && next > 0,
                    room: orders.room,
                };
                next += Some(lazy.expand(task, &mut self.notes)?)
                    .filter(|&count| count > 0)
                    .ok_or(None)?;
                self.add_targets(root, orders, hashes)?;
            }
        }
    }

    /// Adds the targets of some states that come from the seed `root`.
    #[inline(always)]
    fn add_targets(&mut self, root: u32, orders: Orders, hashes: &mut Array<u64>) -> Result<()> {
        let keys = &self.targets;
        keys.width().specialise(
            #[inline(always)]
            |width| {
                for at in 0..keys.len() {
                    if at + AHEAD < keys.len() {
                        self.table.prefetch(keys.key(width, at + AHEAD).hash());
                    }
                    let key = keys.key(width, at);
                    let hash = key.hash();
                    let id = self.table.intern_as(width, key, hash)?;
                    if orders.keeps_edges {
                        self.edges.push(id)?;
                    }
                    if id as usize == hashes.len() {
                        hashes.push(hash)?;
                        if orders.finds_zones {
                            self.roots.push(root)?;
                        }
                    } else if let Some(&other) = self.roots.get(id as usize) {
                        let tie = &mut self.ties[root.min(other) as usize];
                        *tie = root.max(other).max(*tie);
                    }
                }
                Ok(())
            },
        )
    }
}
