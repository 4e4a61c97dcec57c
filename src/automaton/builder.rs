//! Building a stored automaton.

use super::code::{self, KindDecoder};
use super::explicit::{Parts, Starts};
use super::row::{self, Kind, Kinds};
use super::{Explicit, Guard, Header, Marks, StateId};
use crate::store::{Array, Intervals, Persist, Tape};
use crate::{Error, Resources, Result, Weight};

/// Rows are gathered up to this many bytes before they are stored.
const BUFFER_BYTES: usize = 1 << 15;

/// Builds an [`Explicit`] automaton one state after another.
pub struct Builder {
    header: Header,
    initial: Vec<(StateId, Weight)>,
    pub(crate) kinds: Kinds,
    starts: Starts,
    rows: Array<u8>,
    edges: u64,
    /// The edges of the state being built.
    pending: Vec<(usize, StateId)>,
    /// The first `buffered` bytes are the rows after `rows`.
    buffer: Vec<u8>,
    buffered: usize,
    /// If the states are only those of one rank's intervals: those, and the rank.
    part: Option<(Intervals, usize)>,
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
            buffer: Vec::new(),
            buffered: 0,
            part: None,
            needed: 0,
        }
    }

    /// For the states of the intervals of `rank`, whose targets may be any states.
    pub(crate) fn on_rank(
        header: Header,
        intervals: Intervals,
        rank: usize,
        resources: &Resources,
    ) -> Self {
        Self {
            part: (intervals.ranks() > 1).then_some((intervals, rank)),
            ..Self::new(header, resources)
        }
    }

    /// What [`on_rank`](Self::on_rank) was given, if there are several ranks.
    pub(crate) fn intervals(&self) -> Option<Intervals> {
        self.part.map(|(intervals, _)| intervals)
    }

    /// The number of states that have been ended.
    pub(crate) fn states(&self) -> u64 {
        self.starts.len()
    }

    /// The state being built.
    #[inline]
    pub(crate) fn next_state(&self) -> StateId {
        let place = self.states();
        StateId((self.part).map_or(place, |(intervals, rank)| intervals.global(rank, place)))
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
        self.pending.push((kind, target));
    }

    /// Ends the state being built; the next one begins.
    #[inline]
    pub fn end_state(&mut self, name: &[u8]) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        self.push_state(name, pending.drain(..))?;
        self.pending = pending;
        Ok(())
    }

    /// Adds a whole state, between two others. The kinds must have been interned in `kinds`.
    #[inline(always)]
    pub(crate) fn push_state(
        &mut self,
        name: &[u8],
        edges: impl ExactSizeIterator<Item = (usize, StateId)>,
    ) -> Result<()> {
        let longest = row::longest(name, edges.len());
        if self.buffer.len() - self.buffered < longest {
            self.make_room(longest)?;
        }
        let source = self.next_state();
        self.starts.push((self.rows.len() + self.buffered) as u64)?;
        self.edges += edges.len() as u64;
        let mut needed = self.needed;
        let edges = edges.inspect(|(_, target)| needed = needed.max(target.0.saturating_add(1)));
        let room = &mut self.buffer[self.buffered..];
        self.buffered += row::write(room, source, name, edges);
        self.needed = needed;
        Ok(())
    }

    /// Stores the buffered rows, and makes the buffer at least so long.
    #[cold]
    fn make_room(&mut self, bytes: usize) -> Result<()> {
        (self.rows).extend_from_slice(&self.buffer[..std::mem::take(&mut self.buffered)])?;
        let length = bytes.max(self.rows.len().min(BUFFER_BYTES));
        self.buffer.resize(length.max(self.buffer.len()), 0);
        Ok(())
    }

    /// The automaton. Fails if a state that was mentioned has not been ended, or if an automaton
    /// that is not weighted has a weight other than 1.
    pub fn finish(self) -> Result<Explicit> {
        let states = self.states();
        self.conclude(states, false)
    }

    /// As [`finish`](Self::finish), for states that are all reachable. Trimming relies on that.
    pub(crate) fn finish_reachable(self) -> Result<Explicit> {
        let states = self.states();
        self.conclude(states, true)
    }

    /// One rank's rows of an automaton with so many `states`. Only [`Explicit::row_at`] reads them.
    pub(crate) fn finish_part(self, states: u64) -> Result<Explicit> {
        self.conclude(states, false)
    }

    fn conclude(mut self, states: u64, is_reachable: bool) -> Result<Explicit> {
        let targets = self.pending.iter().map(|(_, target)| target.0);
        let highest = targets.chain(self.needed.checked_sub(1)).max();
        if highest >= Some(states) || !self.pending.is_empty() {
            let missing = highest.unwrap_or(0).max(states);
            return Err(Error::Invalid(format!("state {missing} is missing")));
        }
        self.make_room(0)?;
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
            is_reachable,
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
        self.make_room(0)?;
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
