//! Writing streams.

use std::io::Write;

use super::frame::{FrameWriter, Tag};
use super::{DONE, FIRST, FORMAT, HEADER, INITIAL, KINDS, ROWS, Slice};
use crate::automaton::code::{self, KindEncoder};
use crate::automaton::row::{self, CodedEdges, Kind};
use crate::automaton::{Automaton, Explicit, Header, StateId};
use crate::explore::first_states;
use crate::store::Meter;
use crate::{Resources, Result, Weight};

/// A chunk is closed once it has this many bytes.
const CHUNK_BYTES: usize = 1 << 16;

/// Writes a stream of one automaton.
pub fn write(automaton: &Explicit, out: &mut dyn Write, resources: &Resources) -> Result<()> {
    let mut writer = Writer::new(out, resources)?;
    writer.write(automaton)?;
    writer.finish()
}

/// Writes a stream of several automata. Readers reject it unless it is
/// [finished](Self::finish).
pub struct Writer<'a> {
    frames: FrameWriter<&'a mut dyn Write>,
    meter: Meter,
    position: u64,
    resources: Resources,
}

impl<'a> Writer<'a> {
    /// Begins a stream.
    pub fn new(out: &'a mut dyn Write, resources: &Resources) -> Result<Self> {
        Ok(Self {
            frames: FrameWriter::new(out, &FORMAT)?,
            meter: resources.meter("write", "states"),
            position: 0,
            resources: resources.clone(),
        })
    }

    /// Appends an automaton.
    pub fn write(&mut self, automaton: &Explicit) -> Result<()> {
        let first_states = first_states(automaton, &self.resources)?;
        let mut rows = self.begin(automaton.header(), None, automaton.initial_states())?;
        rows.foresee(first_states);
        let (count, end) = (automaton.states() as usize, |row| {
            automaton.offset(row as u64 + 1)
        });
        rows.push_rows(automaton.bytes(), count, end, automaton.kinds())?;
        rows.finish(automaton.edge_count(), automaton.kinds())
    }

    /// Ends the stream.
    pub fn finish(self) -> Result<()> {
        self.frames.finish()
    }

    /// How many automata have been begun.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// Begins an automaton, or a slice of one, whose rows are yet to come.
    pub(crate) fn begin<'w, 'i>(
        &'w mut self,
        header: &'w Header,
        slice: Option<Slice>,
        initial: impl Iterator<Item = (StateId, &'i Weight)>,
    ) -> Result<RowWriter<'w, 'a>> {
        let mut bytes = Vec::new();
        code::put_header(&mut bytes, header)?;
        code::put(&mut bytes, slice)?;
        self.frames.chunk(HEADER, &bytes)?;
        self.position += 1;
        let start = slice.map_or(0, |slice| slice.range().start);
        self.records(INITIAL, initial, |bytes, (state, weight)| {
            code::put(bytes, state.0)?;
            code::put_weight(bytes, weight)
        })?;
        Ok(RowWriter {
            writer: self,
            header,
            encoder: KindEncoder::default(),
            defined: 0,
            due: None,
            chunk: vec![0; FIRST],
            start,
            first: start,
            next: start,
        })
    }

    /// Writes records, in as many chunks as they fill.
    fn records<T>(
        &mut self,
        tag: Tag,
        records: impl Iterator<Item = T>,
        mut put: impl FnMut(&mut Vec<u8>, T) -> Result<()>,
    ) -> Result<()> {
        let (mut records, mut bytes) = (records.peekable(), Vec::new());
        while let Some(record) = records.next() {
            put(&mut bytes, record)?;
            if bytes.len() >= CHUNK_BYTES || records.peek().is_none() {
                self.frames.chunk(tag, &bytes)?;
                bytes.clear();
            }
        }
        Ok(())
    }
}

/// Writes the rows of one automaton. `kinds` is always what their indices stand for; it may grow
/// between calls.
pub(crate) struct RowWriter<'w, 'a> {
    writer: &'w mut Writer<'a>,
    header: &'w Header,
    encoder: KindEncoder,
    /// How many kinds have been written.
    defined: usize,
    /// If it is known: for each kind, the first state that uses it or a later kind.
    due: Option<Vec<u64>>,
    chunk: Vec<u8>,
    /// The first state of all.
    start: u64,
    /// The states in `chunk` are `first..next`.
    first: u64,
    next: u64,
}

impl RowWriter<'_, '_> {
    pub(crate) fn next_state(&self) -> StateId {
        StateId(self.next)
    }

    /// Appends the next state, with the kind and the target of each edge.
    #[inline]
    pub(crate) fn push_state(
        &mut self,
        name: &[u8],
        edges: impl ExactSizeIterator<Item = (usize, StateId)>,
        kinds: &[Kind],
    ) -> Result<()> {
        row::push_head(&mut self.chunk, name, edges.len() as u64);
        for (kind, target) in edges {
            row::push_edge(&mut self.chunk, kind, StateId(self.next), target);
        }
        self.end_rows(1, kinds)
    }

    /// Tells the first state that uses each kind, which spares a look at every row.
    pub(super) fn foresee(&mut self, mut first_states: Vec<u64>) {
        for kind in (1..first_states.len()).rev() {
            first_states[kind - 1] = first_states[kind - 1].min(first_states[kind]);
        }
        self.due = Some(first_states);
    }

    /// Appends the next `count` states, whose rows are `bytes`. `end` tells where each ends.
    pub(super) fn push_rows(
        &mut self,
        bytes: &[u8],
        count: usize,
        end: impl Fn(usize) -> usize,
        kinds: &[Kind],
    ) -> Result<()> {
        let (mut row, mut start) = (0, 0);
        while row < count {
            // The row that fills the chunk, or else the last. Each has at least two bytes.
            let full = start + CHUNK_BYTES - self.chunk.len();
            let (mut last, mut most) = (row, (count - 1).min(row + CHUNK_BYTES / 2));
            while last < most {
                match last.midpoint(most) {
                    middle if end(middle) < full => last = middle + 1,
                    middle => most = middle,
                }
            }
            self.chunk.extend_from_slice(&bytes[start..end(last)]);
            self.end_rows(last + 1 - row, kinds)?;
            (row, start) = (last + 1, end(last));
        }
        Ok(())
    }

    #[inline]
    fn end_rows(&mut self, count: usize, kinds: &[Kind]) -> Result<()> {
        self.next += count as u64;
        if self.chunk.len() >= CHUNK_BYTES {
            self.flush(kinds)?;
        }
        Ok(())
    }

    /// Ends the automaton, whose rows had this many edges.
    pub(crate) fn finish(mut self, edges: u64, kinds: &[Kind]) -> Result<()> {
        if self.next > self.first {
            self.flush(kinds)?;
        }
        let counts = [self.next - self.start, edges].map(u64::to_le_bytes);
        self.writer.frames.chunk(DONE, counts.as_flattened())?;
        self.writer.frames.flush()
    }

    fn flush(&mut self, kinds: &[Kind]) -> Result<()> {
        if self.defined < kinds.len() {
            let needed = self.kinds_needed();
            let new = kinds[self.defined..needed].iter();
            let put = |bytes: &mut _, kind| self.encoder.put(bytes, kind, self.header);
            self.writer.records(KINDS, new, put)?;
            self.defined = needed;
        }
        self.chunk[..FIRST].copy_from_slice(&self.first.to_le_bytes());
        self.writer.frames.chunk(ROWS, &self.chunk)?;
        self.chunk.truncate(FIRST);
        let count = self.next - std::mem::replace(&mut self.first, self.next);
        self.writer.meter.tick(count as usize)
    }

    /// Defining just the kinds that are needed makes the bytes independent of when the caller
    /// learnt of them.
    fn kinds_needed(&self) -> usize {
        if let Some(due) = &self.due {
            return due.partition_point(|&state| state < self.next);
        }
        let (mut needed, mut rest) = (self.defined, Some(&self.chunk[FIRST..]));
        while let Some(row) = rest.and_then(|bytes| CodedEdges::parse(bytes, StateId(0))) {
            rest = row.finish(|kind, _| {
                needed = needed.max(kind + 1);
                Some(())
            });
        }
        needed
    }
}
