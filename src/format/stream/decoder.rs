//! The one pass that checks a stream. Whoever reads one goes through it.

use super::frame::{FrameReader, Tag};
use super::{DONE, FIRST, FORMAT, HEADER, INITIAL, KINDS, ROWS, Shard, Slice};
use crate::automaton::code::{self, KindDecoder, malformed};
use crate::automaton::row::{CodedEdges, Kind};
use crate::automaton::{Header, StateId};
use crate::input::Input;
use crate::store::{Array, Meter};
use crate::{Error, Resources, Result, Weight};

/// What has been read of one automaton, apart from its rows.
pub(crate) struct Part {
    pub(crate) header: Header,
    pub(crate) slice: Option<Slice>,
    pub(crate) initial: Vec<(StateId, Weight)>,
    pub(crate) kinds: Vec<Kind>,
    /// How many edges each kind has.
    pub(crate) uses: Vec<u64>,
    /// The numbers of the first state and of the next.
    first: u64,
    next: u64,
    highest: Option<StateId>,
    kind_decoder: KindDecoder,
}

impl Part {
    /// Which shard this is, unless it holds all states.
    pub(crate) fn unmerged(&self) -> Option<Shard> {
        self.slice
            .filter(|slice| slice.count > 1)
            .map(|slice| slice.shard())
    }

    pub(crate) fn states(&self) -> u64 {
        self.next - self.first
    }

    pub(crate) fn edges(&self) -> u64 {
        self.uses.iter().sum()
    }

    fn take_initial(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let state = StateId(code::take(&mut bytes)?);
            let weight = code::take_weight(&mut bytes, &self.header)?;
            self.highest = self.highest.max(Some(state));
            self.initial.push((state, weight));
        }
        Ok(())
    }

    fn take_kinds(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let kind = self.kind_decoder.take(&mut bytes, &self.header)?;
            self.kinds.push(kind);
            self.uses.push(0);
        }
        Ok(())
    }

    /// Checks a chunk of rows and tells `visit` where each begins, counted from the first.
    #[inline]
    fn take_rows(
        &mut self,
        payload: &[u8],
        mut visit: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let Some(mut bytes) = payload.strip_prefix(&self.next.to_le_bytes()) else {
            return Err(malformed(format!("state {} should be next", self.next)));
        };
        let (mut state, mut highest) = (StateId(self.next), StateId(0));
        let uses = &mut self.uses[..];
        while !bytes.is_empty() {
            visit(payload.len() - FIRST - bytes.len())?;
            highest = highest.max(state);
            let rest = CodedEdges::parse(bytes, state).and_then(|row| {
                row.finish(|kind, target| {
                    highest = highest.max(target);
                    uses.get_mut(kind).map(|count| *count += 1)
                })
            });
            bytes = rest.ok_or_else(|| malformed(format!("state {} is malformed", state.0)))?;
            state.0 += 1;
        }
        if state.0 == self.next {
            return Err(malformed("a chunk of rows is empty"));
        }
        (self.next, self.highest) = (state.0, self.highest.max(Some(highest)));
        Ok(())
    }

    fn take_counts(&self, payload: &[u8]) -> Result<()> {
        if payload
            != [self.states(), self.edges()]
                .map(u64::to_le_bytes)
                .as_flattened()
        {
            return Err(malformed("the counts of states and edges do not match"));
        }
        if self
            .slice
            .is_some_and(|slice| slice.range().end != self.next)
        {
            return Err(malformed("a shard has the wrong number of states"));
        }
        let total = self.slice.map_or(self.next, |slice| slice.states);
        match self.highest.filter(|state| state.0 >= total) {
            Some(state) => Err(malformed(format!("state {} is missing", state.0))),
            None => Ok(()),
        }
    }
}

/// Reads automata chunk by chunk.
pub(crate) struct Decoder {
    pub(crate) frames: FrameReader,
    /// The tag of the current chunk, while it is between two automata.
    ahead: Option<Tag>,
    meter: Meter,
}

impl Decoder {
    pub(crate) fn open(input: Input, resources: &Resources) -> Result<Self> {
        Self::new(FrameReader::open(input, &FORMAT, resources)?, resources)
    }

    pub(crate) fn new(frames: FrameReader, resources: &Resources) -> Result<Self> {
        let mut decoder = Self {
            frames,
            ahead: None,
            meter: resources.meter("read", "states"),
        };
        decoder.look_ahead()?;
        Ok(decoder)
    }

    /// Begins the next automaton. After an error there is none.
    pub(crate) fn begin(&mut self) -> Result<Option<Part>> {
        match self.ahead.take() {
            None => return Ok(None),
            Some(HEADER) => {}
            Some(_) => return Err(self.frames.damaged("an automaton has no header")),
        }
        let mut bytes = self.frames.payload();
        let header = code::take_header(&mut bytes).map_err(|error| self.locate(error))?;
        let slice: Option<Slice> = code::take(&mut bytes).map_err(|error| self.locate(error))?;
        if !bytes.is_empty() || slice.is_some_and(|slice| !slice.is_valid()) {
            return Err(self.frames.damaged("the header is malformed"));
        }
        let first = slice.map_or(0, |slice| slice.range().start);
        Ok(Some(Part {
            header,
            slice,
            initial: Vec::new(),
            kinds: Vec::new(),
            uses: Vec::new(),
            first,
            next: first,
            highest: None,
            kind_decoder: KindDecoder::default(),
        }))
    }

    /// Moves to the next chunk of rows; `false` once the automaton is complete.
    pub(crate) fn seek_rows(&mut self, part: &mut Part) -> Result<bool> {
        loop {
            let tag = self.frames.advance()?;
            let payload = self.frames.payload();
            let taken = match tag {
                Some(ROWS) => return Ok(true),
                Some(INITIAL) if part.kinds.is_empty() && part.states() == 0 => {
                    part.take_initial(payload)
                }
                Some(KINDS) => part.take_kinds(payload),
                Some(DONE) => part.take_counts(payload),
                _ => Err(malformed("a chunk is out of place")),
            };
            taken.map_err(|error| self.locate(error))?;
            if tag == Some(DONE) {
                // So that whoever wants only one automaton still learns of a missing end marker.
                return self.look_ahead().map(|()| false);
            }
        }
    }

    /// Checks the chunk that [`seek_rows`](Self::seek_rows) found, and tells `visit` where each
    /// row begins, counted from the first.
    pub(crate) fn take_rows(
        &mut self,
        part: &mut Part,
        visit: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let first = part.next;
        let taken = part.take_rows(self.frames.payload(), visit);
        taken.map_err(|error| self.locate(error))?;
        self.meter.tick((part.next - first) as usize)
    }

    /// Appends the rows of the chunk that was taken last to `copy`.
    pub(crate) fn keep(&self, copy: &mut Array<u8>) -> Result<()> {
        copy.extend_from_slice(&self.frames.payload()[FIRST..])
    }

    fn look_ahead(&mut self) -> Result<()> {
        loop {
            self.ahead = self.frames.advance()?;
            if self.ahead.is_some() || !self.frames.next_stream()? {
                return Ok(());
            }
        }
    }

    fn locate(&self, error: Error) -> Error {
        match error {
            Error::Invalid(cause) => self.frames.damaged(cause),
            other => other,
        }
    }
}
