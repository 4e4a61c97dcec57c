//! Automata whose states and edges are all stored.
//!
//! States are [rows](super::row) of bytes, with an index of 4 bytes per state. The rows live within
//! the memory budget.

use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::row::{CodedEdges, Kind};
use super::{Automaton, Capabilities, Edges, Guard, Header, Marks, code};
use crate::number::varint;
use crate::store::{Array, Persist, Tape};
use crate::{Error, Resources, Result, Weight};

/// The number of a state of an [`Explicit`] automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub u64);

/// An edge of an [`Explicit`] automaton.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transition<'a> {
    /// The letters it reads.
    pub guard: Guard,
    /// Its acceptance marks.
    pub marks: Marks,
    /// Its weight, never 0.
    pub weight: &'a Weight,
    /// The state it leads to.
    pub target: StateId,
}

/// A stored automaton with random access to its states. Clones share the data.
#[derive(Clone)]
pub struct Explicit(Arc<Parts>);

/// The rows are well formed, follow each other without a gap, and mention only kinds and states
/// that exist.
pub(crate) struct Parts {
    pub(crate) header: Header,
    pub(crate) initial: Vec<(StateId, Weight)>,
    pub(crate) kinds: Vec<Kind>,
    pub(crate) starts: Starts,
    pub(crate) rows: Array<u8>,
    pub(crate) edges: u64,
    /// Whether all states are known to be reachable.
    pub(crate) is_reachable: bool,
}

/// Where each row begins: a rising sequence of offsets, at 4 bytes each.
pub(crate) struct Starts {
    low: Array<u32>,
    /// Entry `i` is the first state whose offset is at least `(i + 1) << 32`.
    carries: Vec<u64>,
}

impl Starts {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            low: Array::sequential(resources),
            carries: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> u64 {
        self.low.len() as u64
    }

    #[inline]
    pub(crate) fn push(&mut self, offset: u64) -> Result<()> {
        while offset >> 32 > self.carries.len() as u64 {
            self.carries.push(self.len());
        }
        self.low.push(offset as u32)
    }

    #[inline]
    fn get(&self, state: StateId) -> u64 {
        let high = match self.carries[..] {
            [] => 0,
            _ => self.carries.partition_point(|&first| first <= state.0) as u64,
        };
        high << 32 | u64::from(self.low[state.0 as usize])
    }
}

impl Persist for Starts {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.low)?;
        tape.vec(&mut self.carries)
    }
}

impl Explicit {
    pub(crate) fn from_parts(parts: Parts) -> Self {
        Self(Arc::new(parts))
    }

    /// The number of states.
    pub fn states(&self) -> u64 {
        self.0.starts.len()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> u64 {
        self.0.edges
    }

    /// The initial states with their weights.
    pub fn initial_states(&self) -> impl Iterator<Item = (StateId, &Weight)> {
        self.0
            .initial
            .iter()
            .map(|(state, weight)| (*state, weight))
    }

    /// The edges from `state`. Panics if there is no such state.
    #[inline]
    pub fn transitions(&self, state: StateId) -> impl Iterator<Item = Transition<'_>> + Clone {
        self.row(state).map(|(kind, target)| {
            let kind = &self.0.kinds[kind];
            Transition {
                guard: kind.guard,
                marks: kind.marks,
                weight: &kind.weight,
                target,
            }
        })
    }

    /// The name of `state`, in the form that [`Header::names`] announces.
    pub fn state_name(&self, state: StateId) -> &[u8] {
        self.row(state).name
    }

    /// A hash of the whole content, the same in every run and for every way of storing it. It
    /// identifies the automaton in a [`Checkpoint`](crate::Checkpoint)'s job, and costs one pass.
    pub fn fingerprint(&self) -> Result<[u8; 16]> {
        let parts = &self.0;
        let (mut hash, mut bytes) = (Xxh3::new(), Vec::new());
        code::put(&mut bytes, (self.states(), parts.kinds.len() as u64))?;
        code::put_header(&mut bytes, &parts.header)?;
        code::put_definitions(&mut bytes, &parts.header, &parts.initial, &parts.kinds)?;
        hash.update(&bytes);
        hash.update(self.bytes());
        Ok(hash.digest128().to_le_bytes())
    }

    /// What the indices in rows stand for.
    pub(crate) fn kinds(&self) -> &[Kind] {
        &self.0.kinds
    }

    #[inline]
    pub(crate) fn row(&self, state: StateId) -> CodedEdges<'_> {
        self.row_at(state.0, state)
    }

    /// The row at `place`, which is that of `state`. They differ among the rows of one rank.
    #[inline(always)]
    pub(crate) fn row_at(&self, place: u64, state: StateId) -> CodedEdges<'_> {
        let start = self.0.starts.get(StateId(place)) as usize;
        CodedEdges::parse(&self.0.rows[start..], state).unwrap_or_default()
    }

    /// The code of all states.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0.rows
    }

    /// Where the code of `state` begins, or where that of the last one ends.
    pub(crate) fn offset(&self, state: u64) -> usize {
        match state < self.states() {
            true => self.0.starts.get(StateId(state)) as usize,
            false => self.0.rows.len(),
        }
    }

    /// Whether all states are known to be reachable.
    pub(crate) fn is_reachable(&self) -> bool {
        self.0.is_reachable
    }

    fn decode(&self, mut state: &[u8]) -> Result<StateId> {
        let id = varint::take(&mut state).filter(|&id| id < self.states());
        id.map(StateId)
            .ok_or_else(|| Error::Invalid("the automaton has no such state".into()))
    }
}

impl Automaton for Explicit {
    fn header(&self) -> &Header {
        &self.0.header
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        for (state, weight) in self.initial_states() {
            let write = |bytes: &mut _| varint::push(bytes, state.0);
            out.push_with(Guard::TRUE, Marks::NONE, weight.clone(), write);
        }
        Ok(())
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        for edge in self.transitions(self.decode(state)?) {
            if self.0.header.alphabet.meet(edge.guard, within)? {
                let write = |bytes: &mut _| varint::push(bytes, edge.target.0);
                out.push_with(edge.guard, edge.marks, edge.weight.clone(), write);
            }
        }
        Ok(())
    }

    fn name(&mut self, state: &[u8], out: &mut Vec<u8>) {
        if let Ok(state) = self.decode(state) {
            out.extend_from_slice(self.state_name(state));
        }
    }

    fn state_count(&self) -> Option<u64> {
        Some(self.states())
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::FORKS
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        Some(Box::new(self.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_may_exceed_32_bits() -> Result<()> {
        let offsets = [0, 7, (1 << 32) - 1, 1 << 32, (1 << 32) + 9, (5 << 32) + 1];
        let mut starts = Starts::new(&Resources::default());
        offsets.iter().try_for_each(|&offset| starts.push(offset))?;
        assert!((0..6).map(|state| starts.get(StateId(state))).eq(offsets));
        Ok(())
    }
}
