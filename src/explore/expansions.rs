//! The names and edges of some states, as one thread hands them to another.
//!
//! Every byte here crosses from one processor's cache to another's, which can cost more than making
//! it. So the lists are narrow, and the thread that reads them writes nothing into them.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::automaton::row::{Kind, Kinds};
use crate::automaton::{Automaton, Edges, Guard, StateId};
use crate::store::take_back;
use crate::store::visited::Key;
use crate::{Error, Result};

/// More kinds than this are not remembered from one batch to the next.
const MAX_KEPT_KINDS: usize = 1 << 12;
const RECENT_KINDS: usize = 32;
const UNTRANSLATED: usize = usize::MAX;
/// Marks an edge that leads back to its source, and so has no place among the targets.
const LOOP: u32 = 1 << 31;

/// A batch of expanded states. The user keeps their targets.
#[derive(Default)]
pub(crate) struct Expansions {
    ends: Vec<Ends>,
    names: Vec<u8>,
    /// The index of each edge's kind, and maybe [`LOOP`].
    edges: Vec<u32>,
    kinds: Kinds,
    /// The last kind with each hash of a guard and marks.
    recent: [u32; RECENT_KINDS],
    /// The index of each kind among those of the whole automaton.
    translation: Vec<usize>,
    buffer: Edges,
}

/// Where a state's name, edges and targets end.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Ends {
    name: u32,
    edges: u32,
    targets: u32,
}

impl Expansions {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.ends[..]) + self.names.len() + size_of_val(&self.edges[..])
    }

    pub(crate) fn clear(&mut self) {
        take_back(&mut self.ends);
        take_back(&mut self.names);
        take_back(&mut self.edges);
        self.ends.clear();
        self.names.clear();
        self.edges.clear();
        if self.kinds.list.len() > MAX_KEPT_KINDS {
            (self.kinds, self.translation) = Default::default();
        }
    }

    /// Adds a state, and shows `keep` each of its targets but itself, as bytes and as a key.
    #[inline]
    pub(crate) fn add(
        &mut self,
        automaton: &mut dyn Automaton,
        state: &[u8],
        mut keep: impl FnMut(&[u8], Key) -> Result<()>,
    ) -> Result<()> {
        self.buffer.clear();
        automaton.name(state, &mut self.names);
        automaton.edges(state, Guard::TRUE, &mut self.buffer)?;
        if self.names.len().max(self.edges.len() + self.buffer.len()) >= LOOP as usize {
            let what = "edges of a state, or bytes of its name";
            return Err(Error::too_many(what, LOOP.into()).released());
        }
        let mut targets = self.ends.last().map_or(0, |ends| ends.targets);
        let source = Key::of(state);
        for edge in self.buffer.iter() {
            let hash = FxBuildHasher.hash_one((edge.guard, edge.marks));
            let recent = &mut self.recent[hash as usize % RECENT_KINDS];
            let is_same = |kind: &Kind| {
                (kind.guard, kind.marks) == (edge.guard, edge.marks) && kind.weight == *edge.weight
            };
            if !self.kinds.list.get(*recent as usize).is_some_and(is_same) {
                *recent = self.kinds.intern(Kind {
                    guard: edge.guard,
                    marks: edge.marks,
                    weight: edge.weight.clone(),
                }) as u32;
            }
            let target = Key::of(edge.target);
            if target == source {
                self.edges.push(*recent | LOOP);
            } else {
                self.edges.push(*recent);
                keep(edge.target, target)?;
                targets += 1;
            }
        }
        self.ends.push(Ends {
            name: self.names.len() as u32,
            edges: self.edges.len() as u32,
            targets,
        });
        Ok(())
    }

    /// The name and the edges of the state at `index`, which is `source`. `number` gives that of the
    /// target at a position among all that were kept. Kinds are indices into `all`, which must be
    /// the same in every call.
    #[inline(always)]
    pub(crate) fn row<'a, F: Fn(usize) -> u64>(
        &'a mut self,
        index: usize,
        source: StateId,
        all: &mut Kinds,
        number: F,
    ) -> (
        &'a [u8],
        impl ExactSizeIterator<Item = (usize, StateId)> + use<'a, F>,
    ) {
        let start = (index.checked_sub(1)).map_or(Ends::default(), |before| self.ends[before]);
        let end = self.ends[index];
        let edges = &self.edges[start.edges as usize..end.edges as usize];
        for kind in edges.iter().map(|edge| (edge & !LOOP) as usize) {
            if *self.translation.get(kind).unwrap_or(&UNTRANSLATED) == UNTRANSLATED {
                self.translation.resize(self.kinds.list.len(), UNTRANSLATED);
                self.translation[kind] = all.intern(self.kinds.list[kind].clone());
            }
        }
        let (translation, mut next) = (&self.translation[..], start.targets as usize);
        let edge = move |&edge: &u32| match edge & LOOP {
            0 => {
                next += 1;
                (translation[edge as usize], StateId(number(next - 1)))
            }
            _ => (translation[(edge & !LOOP) as usize], source),
        };
        let name = &self.names[start.name as usize..end.name as usize];
        (name, edges.iter().map(edge))
    }
}
