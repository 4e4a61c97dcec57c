//! Rows of an automaton on their way from the rank whose scouts found them to the rank that stores them.
//!
//! Each rank numbers kinds of edges on its own. So a message begins with the kinds that its sender has
//! met since the last one, and the receiver translates.

use crate::Result;
use crate::automaton::code::{self, KindDecoder, KindEncoder};
use crate::automaton::row::{self, CodedEdges};
use crate::automaton::{Builder, Header, StateId};
use crate::number::varint;
use crate::store::{Intervals, Ranks};

const CODED: &str = "a rank has coded these rows";

pub(super) struct Courier {
    header: Header,
    intervals: Intervals,
    /// For each rank, its rows by rising state. Each comes after its distance from the one before.
    outgoing: Vec<Mail>,
    encoder: KindEncoder,
    /// How many of this rank's kinds the others know.
    announced: usize,
    senders: Vec<Sender>,
}

#[derive(Clone, Default)]
struct Mail {
    rows: Vec<u8>,
    last: u64,
}

#[derive(Default)]
struct Sender {
    decoder: KindDecoder,
    /// This rank's index of each of the sender's kinds.
    kinds: Vec<usize>,
}

impl Courier {
    pub(super) fn new(header: Header, intervals: Intervals) -> Self {
        Self {
            header,
            intervals,
            outgoing: vec![Mail::default(); intervals.ranks()],
            encoder: KindEncoder::default(),
            announced: 0,
            senders: Vec::from_iter((0..intervals.ranks()).map(|_| Sender::default())),
        }
    }

    /// Takes the row of a state that is higher than all since the last delivery.
    #[inline]
    pub(super) fn post(
        &mut self,
        state: StateId,
        name: &[u8],
        edges: impl ExactSizeIterator<Item = (usize, StateId)>,
    ) {
        let Mail { rows, last } = &mut self.outgoing[self.intervals.owner_of(state.0)];
        varint::push(rows, state.0 - std::mem::replace(last, state.0));
        row::push_head(rows, name, edges.len() as u64);
        edges.for_each(|(kind, target)| row::push_edge(rows, kind, state, target));
    }

    /// Collective. Adds the rows that were posted to this rank to `builder`, and counts them. They
    /// must be its next ones.
    pub(super) fn deliver(&mut self, ranks: &Ranks, builder: &mut Builder) -> Result<usize> {
        let (new, mut kinds) = (&builder.kinds.list[self.announced..], Vec::new());
        code::put(&mut kinds, new.len())?;
        (new.iter()).try_for_each(|kind| self.encoder.put(&mut kinds, kind, &self.header))?;
        self.announced += new.len();
        let seal = |mail: &mut Mail| {
            let message = [&kinds[..], &mail.rows].concat();
            mail.rows.clear();
            mail.last = 0;
            message
        };
        let messages = ranks.exchange(&Vec::from_iter(self.outgoing.iter_mut().map(seal)))?;

        // For each sender that has rows left: the state of the next, and the bytes from that row on.
        let mut heads = Vec::new();
        for (sender, message) in self.senders.iter_mut().zip(&messages) {
            let mut rest = &message[..];
            for _ in 0..code::take::<usize>(&mut rest)? {
                let kind = sender.decoder.take(&mut rest, &self.header)?;
                sender.kinds.push(builder.kinds.intern(kind));
            }
            let first = varint::take(&mut rest);
            heads.extend(first.map(|state| (state, rest, &sender.kinds)));
        }
        let (before, mut edges, mut at) = (builder.states(), Vec::new(), 0);
        while !heads.is_empty() {
            let state = self.intervals.global(ranks.rank(), builder.states());
            let mut senders = (at..heads.len()).chain(0..at);
            at =
                (senders.find(|&at| heads[at].0 == state)).expect("some rank has found each state");
            let (next, rest, kinds) = &mut heads[at];
            let row = CodedEdges::parse(rest, StateId(state)).expect(CODED);
            let name = row.name;
            let translate = |kind: usize, target| {
                edges.push((kinds[kind], target));
                Some(())
            };
            *rest = row.finish(translate).expect(CODED);
            builder.push_state(name, edges.drain(..))?;
            match varint::take(rest) {
                Some(distance) => *next += distance,
                None => _ = heads.swap_remove(at),
            }
        }
        Ok((builder.states() - before) as usize)
    }
}
