//! The names and edges of some states, as one thread hands them to another.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::Result;
use crate::automaton::row::{Kind, Kinds};
use crate::automaton::{Automaton, Edges, Guard};

/// More kinds than this are not remembered from one batch to the next.
const MAX_KEPT_KINDS: usize = 1 << 12;
const RECENT_KINDS: usize = 32;
const UNTRANSLATED: usize = usize::MAX;

/// A batch of expanded states. What the numbers of targets mean is up to the user.
#[derive(Default)]
pub(crate) struct Expansions {
    /// Where each state's name and edges end.
    ends: Vec<(usize, usize)>,
    names: Vec<u8>,
    edges: Vec<(usize, u64)>,
    kinds: Kinds,
    /// The last kind with each hash of a guard and marks.
    recent: [usize; RECENT_KINDS],
    /// The index of each kind among those of the whole automaton.
    translation: Vec<usize>,
    buffer: Edges,
}

impl Expansions {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.ends[..]) + self.names.len() + size_of_val(&self.edges[..])
    }

    pub(crate) fn clear(&mut self) {
        self.ends.clear();
        self.names.clear();
        self.edges.clear();
        if self.translation.len() > MAX_KEPT_KINDS {
            (self.kinds, self.translation) = Default::default();
        }
    }

    /// Asks for a state's name and edges; [`finish`](Self::finish) must follow.
    #[inline]
    pub(crate) fn begin(&mut self, automaton: &mut dyn Automaton, state: &[u8]) -> Result<()> {
        self.buffer.clear();
        automaton.name(state, &mut self.names);
        automaton.edges(state, Guard::TRUE, &mut self.buffer)
    }

    /// Adds the state that was begun, with the `number` of each target.
    #[inline]
    pub(crate) fn finish(&mut self, mut number: impl FnMut(&[u8]) -> Result<u64>) -> Result<()> {
        for edge in self.buffer.iter() {
            let hash = FxBuildHasher.hash_one((edge.guard, edge.marks));
            let recent = &mut self.recent[hash as usize % RECENT_KINDS];
            let is_same = |kind: &Kind| {
                (kind.guard, kind.marks) == (edge.guard, edge.marks) && kind.weight == *edge.weight
            };
            if !self.kinds.list.get(*recent).is_some_and(is_same) {
                *recent = self.kinds.intern(Kind {
                    guard: edge.guard,
                    marks: edge.marks,
                    weight: edge.weight.clone(),
                });
                self.translation.resize(self.kinds.list.len(), UNTRANSLATED);
            }
            self.edges.push((*recent, number(edge.target)?));
        }
        self.ends.push((self.names.len(), self.edges.len()));
        Ok(())
    }

    /// How many edges the states before `index` have.
    #[inline]
    pub(crate) fn first_edge(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.ends[before].1)
    }

    /// The name and the edges of the state at `index`, with kinds as indices into `all`, which
    /// must be the same in every call. Each state can be taken once.
    #[inline]
    pub(crate) fn take(&mut self, index: usize, all: &mut Kinds) -> (&[u8], &[(usize, u64)]) {
        let start = index.checked_sub(1).map_or((0, 0), |i| self.ends[i]);
        let end = self.ends[index];
        let edges = &mut self.edges[start.1..end.1];
        for (kind, _) in edges.iter_mut() {
            if self.translation[*kind] == UNTRANSLATED {
                self.translation[*kind] = all.intern(self.kinds.list[*kind].clone());
            }
            *kind = self.translation[*kind];
        }
        (&self.names[start.0..end.0], edges)
    }
}
