//! Building a stored automaton.

use super::code::{self, KindDecoder};
use super::explicit::{Parts, Starts};
use super::row::{self, Kind, Kinds};
use super::{Explicit, Guard, Header, Marks, StateId};
use crate::store::{Array, Persist, Tape};
use crate::{Error, Resources, Result, Weight};

/// Builds an [`Explicit`] automaton one state after another.
pub struct Builder {
    header: Header,
    initial: Vec<(StateId, Weight)>,
    pub(crate) kinds: Kinds,
    starts: Starts,
    rows: Array<u8>,
    edges: u64,
    /// The edges of the state being built.
    pending: Vec<u8>,
    pending_count: u64,
    head: Vec<u8>,
    /// One more than the highest state mentioned.
    needed: u64,
}

impl Builder {
    /// An automaton with no states yet.
    pub fn new(header: Header, resources: &Resources) -> Self {
        Self {
            header,
            initial: Vec::new(),
            kinds: Kinds::default(),
            starts: Starts::new(resources),
            rows: Array::sequential(resources),
            edges: 0,
            pending: Vec::new(),
            pending_count: 0,
            head: Vec::new(),
            needed: 0,
        }
    }

    /// The number of states that have been ended.
    pub(crate) fn states(&self) -> u64 {
        self.starts.len()
    }

    /// Makes `state` initial, unless the weight is 0.
    pub fn initial(&mut self, state: StateId, weight: Weight) {
        if !weight.is_zero() {
            self.needed = self.needed.max(state.0.saturating_add(1));
            self.initial.push((state, weight));
        }
    }

    /// Adds an edge from the state being built, unless it has no letter or its weight is 0.
    pub fn edge(&mut self, guard: Guard, marks: Marks, weight: Weight, target: StateId) {
        if guard != Guard::FALSE && !weight.is_zero() {
            let kind = self.kinds.intern(Kind {
                guard,
                marks,
                weight,
            });
            self.edge_of_kind(kind, target);
        }
    }

    /// Adds an edge whose kind has been interned in `kinds`.
    #[inline]
    pub(crate) fn edge_of_kind(&mut self, kind: usize, target: StateId) {
        row::push_edge(&mut self.pending, kind, StateId(self.starts.len()), target);
        self.pending_count += 1;
        self.needed = self.needed.max(target.0.saturating_add(1));
    }

    /// Ends the state being built; the next one begins.
    #[inline]
    pub fn end_state(&mut self, name: &[u8]) -> Result<()> {
        self.head.clear();
        row::push_head(&mut self.head, name, self.pending_count);
        self.starts.push(self.rows.len() as u64)?;
        self.rows.extend_from_slice(&self.head)?;
        self.rows.extend_from_slice(&self.pending)?;
        self.edges += std::mem::take(&mut self.pending_count);
        self.pending.clear();
        Ok(())
    }

    /// The automaton. Fails if a state that was mentioned has not been ended, or if an automaton
    /// that is not weighted has a weight other than 1.
    pub fn finish(self) -> Result<Explicit> {
        if self.needed > self.states() || self.pending_count > 0 {
            let missing = self.needed.saturating_sub(1).max(self.states());
            return Err(Error::Invalid(format!("state {missing} is missing")));
        }
        let initial = self.initial.iter().map(|(_, weight)| weight);
        let mut weights = initial.chain(self.kinds.list.iter().map(|kind| &kind.weight));
        if !self.header.semantics.is_weighted() && !weights.all(Weight::is_one) {
            return Err(Error::Invalid(
                "an unweighted automaton has a weight other than 1".into(),
            ));
        }
        Ok(Explicit::from_parts(Parts {
            header: self.header,
            initial: self.initial,
            kinds: self.kinds.list,
            starts: self.starts,
            rows: self.rows,
            edges: self.edges,
        }))
    }

    fn restore_definitions(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.initial.clear();
        for _ in 0..code::take::<u64>(&mut bytes)? {
            let state = StateId(code::take(&mut bytes)?);
            let weight = code::take_weight(&mut bytes, &self.header)?;
            self.initial.push((state, weight));
        }
        self.kinds = Kinds::default();
        let mut decoder = KindDecoder::default();
        while !bytes.is_empty() {
            self.kinds.intern(decoder.take(&mut bytes, &self.header)?);
        }
        Ok(())
    }
}

/// Saves a builder that is between two states; restores into one with the same header.
impl Persist for Builder {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        let mut bytes = Vec::new();
        code::put_definitions(&mut bytes, &self.header, &self.initial, &self.kinds.list)?;
        tape.vec(&mut bytes)?;
        if tape.is_loading() {
            self.restore_definitions(&bytes)?;
        }
        tape.value(&mut self.edges)?;
        tape.value(&mut self.needed)?;
        self.starts.persist(tape)?;
        tape.array(&mut self.rows)
    }
}
