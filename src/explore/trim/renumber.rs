//! The rows of the kept states, under their new numbers.
//!
//! Threads or ranks code the pieces, and rank 0's calling thread takes them in order. Kinds are
//! numbered by their first use, so the bytes do not depend on who coded them.

use std::sync::{Mutex, PoisonError};

use super::Pruned;
use super::first_uses::{UNUSED, Use, first_uses};
use super::set::Places;
use crate::automaton::code::{self, KindDecoder, KindEncoder};
use crate::automaton::row::{self, Kind, Kinds};
use crate::automaton::{Automaton, Explicit, Header, Parts, Starts, StateId};
use crate::number::varint;
use crate::store::{Array, Ranks, split_off};
use crate::{Resources, Result, Weight};

/// The trimmed automaton, before any row of it is made.
pub(crate) struct Renumbering<'a> {
    ranks: &'a Ranks,
    pruned: &'a Pruned,
    places: Places<'a>,
    /// The new index of each kind of this rank that is still used.
    translation: Vec<usize>,
    /// Whether all states, and this rank's kinds, keep their numbers.
    is_identity: bool,
    /// On rank 0: the kinds, and the new number of the first state that uses each.
    pub(crate) kinds: Vec<Kind>,
    pub(crate) first_states: Vec<u64>,
    resources: &'a Resources,
}

/// Consecutive rows.
#[derive(Default)]
pub(crate) struct CodedRows {
    pub(crate) bytes: Vec<u8>,
    /// Where each row ends.
    pub(crate) ends: Vec<usize>,
    pub(crate) edges: u64,
}

impl<'a> Renumbering<'a> {
    /// Collective.
    pub(crate) fn new(
        ranks: &'a Ranks,
        pruned: &'a Pruned,
        resources: &'a Resources,
    ) -> Result<Self> {
        let (own, kept) = (pruned.portion.rows.kinds(), &pruned.kept);
        let uses = first_uses(&pruned.portion, |state| kept.contains(state), resources)?;
        let is_unused = Vec::from_iter(uses.iter().map(|&first| first == UNUSED));
        let mut renumbering = Self {
            ranks,
            pruned,
            places: Places::new(kept, pruned.portion.states, resources)?,
            translation: Vec::new(),
            is_identity: false,
            kinds: Vec::new(),
            first_states: Vec::new(),
            resources,
        };
        // Rank 0 has its own kinds, which spares a machine on its own the coding of guards.
        let (mut message, mut encoder) = (Vec::new(), KindEncoder::default());
        for (first, kind) in uses.iter().zip(own).filter(|_| ranks.rank() > 0) {
            code::put(&mut message, first)?;
            encoder.put(&mut message, kind, renumbering.header())?;
        }
        let mut lists = vec![Vec::from_iter(uses.into_iter().zip(own.iter().cloned()))];
        for message in &ranks.gather(&message)?[1..] {
            let (mut rest, mut decoder, mut list) = (&message[..], KindDecoder::default(), vec![]);
            while !rest.is_empty() {
                let first = code::take(&mut rest)?;
                list.push((first, decoder.take(&mut rest, renumbering.header())?));
            }
            lists.push(list);
        }
        if ranks.rank() > 0 {
            lists[0].clear();
        }
        let translations = renumbering.number_kinds(&lists);
        renumbering.translation = ranks.exchange(&translations)?.swap_remove(0);
        let stays = |(old, &new): (usize, _)| old == new || is_unused[old];
        renumbering.is_identity = kept.len() == pruned.portion.states
            && renumbering.translation.iter().enumerate().all(stays);
        Ok(renumbering)
    }

    /// Takes each rank's kinds with their first uses there, and gives each their new indices.
    fn number_kinds(&mut self, lists: &[Vec<(Use, Kind)>]) -> Vec<Vec<usize>> {
        let mut translations: Vec<_> = lists.iter().map(|list| vec![0; list.len()]).collect();
        let mut used = Vec::new();
        for (list, translation) in lists.iter().zip(&mut translations) {
            let all = list.iter().zip(translation);
            used.extend(all.filter(|((first, _), _)| *first != UNUSED));
        }
        used.sort_unstable_by_key(|((first, _), _)| *first);
        let mut kinds = Kinds::default();
        for (([state, _], kind), index) in used {
            *index = kinds.intern(kind.clone());
            if *index == self.first_states.len() {
                let first = self.places.get(StateId(*state));
                self.first_states.extend(first.map(|state| state.0));
            }
        }
        self.kinds = kinds.list;
        translations
    }

    pub(crate) fn header(&self) -> &'a Header {
        self.pruned.portion.rows.header()
    }

    pub(crate) fn initial_states(&self) -> impl Iterator<Item = (StateId, &'a Weight)> {
        let initial = self.pruned.portion.rows.initial_states();
        initial.filter_map(|(state, weight)| Some((self.places.get(state)?, weight)))
    }

    /// Collective. The automaton on rank 0, and one without states on the others.
    pub(super) fn store(self) -> Result<Explicit> {
        let (mut starts, mut rows) = (
            Starts::new(self.resources),
            Array::sequential(self.resources),
        );
        let (mut edges, mut meter) = (0, self.resources.meter("renumber", "states"));
        self.for_each(|coded| {
            let (base, mut start) = (rows.len(), 0);
            for &end in &coded.ends {
                starts.push((base + std::mem::replace(&mut start, end)) as u64)?;
            }
            edges += coded.edges;
            rows.extend_from_slice(&coded.bytes)?;
            meter.tick(coded.ends.len())
        })?;
        let initial = self.initial_states().filter(|_| self.ranks.rank() == 0);
        Ok(Explicit::from_parts(Parts {
            header: self.header().clone(),
            initial: (initial.map(|(state, weight)| (state, weight.clone()))).collect(),
            kinds: self.kinds,
            starts,
            rows,
            edges,
            is_reachable: false,
        }))
    }

    /// Collective. Shows all rows to `take` on rank 0, in order.
    pub(crate) fn for_each(&self, mut take: impl FnMut(&CodedRows) -> Result<()>) -> Result<()> {
        let portion = &self.pruned.portion;
        if portion.is_whole() {
            return self.on_threads(take);
        }
        let (mut own, mut received) = (CodedRows::default(), CodedRows::default());
        let pack = |states: std::ops::Range<u64>, out: &mut _| {
            self.encode((states.start / portion.piece_length) as usize, &mut own);
            own.pack(out);
            Ok(())
        };
        (portion.intervals).collect(self.ranks, portion.states, pack, |_, rest| {
            received.unpack(rest);
            take(&received)
        })
    }

    /// While this thread takes one round of pieces, the others code the next.
    fn on_threads(&self, mut take: impl FnMut(&CodedRows) -> Result<()>) -> Result<()> {
        let (pool, pieces) = (self.resources.pool(), self.pruned.portion.pieces());
        let (mut ready, mut next) = (Vec::new(), Vec::new());
        let length = 2 * pool.threads();
        for first in (0..pieces).step_by(length) {
            next.resize_with(length.min(pieces - first), CodedRows::default);
            let helpers = next.len() + ready.len() - 1;
            let queue = Mutex::new(next.iter_mut().zip(first..));
            let claim = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let work = || std::iter::from_fn(claim).for_each(|(out, at)| self.encode(at, out));
            pool.beside(std::iter::repeat_n(work, helpers), |_| {
                ready.iter().try_for_each(&mut take).map(|()| work())
            })?;
            std::mem::swap(&mut ready, &mut next);
        }
        ready.iter().try_for_each(take)
    }

    fn encode(&self, piece: usize, out: &mut CodedRows) {
        out.bytes.clear();
        out.ends.clear();
        out.edges = 0;
        if self.is_identity {
            return self.copy(piece, out);
        }
        let mut edges = Vec::new();
        for (state, row) in self.pruned.portion.rows_of(piece) {
            let Some(source) = self.places.get(state) else {
                continue;
            };
            let name = row.name;
            edges.clear();
            edges.extend(row.filter_map(|(kind, target)| Some((kind, self.places.get(target)?))));
            row::push_head(&mut out.bytes, name, edges.len() as u64);
            for &(kind, target) in &edges {
                row::push_edge(&mut out.bytes, self.translation[kind], source, target);
            }
            out.edges += edges.len() as u64;
            out.ends.push(out.bytes.len());
        }
    }

    /// Appends the rows of a piece as they are.
    fn copy(&self, piece: usize, out: &mut CodedRows) {
        let (portion, rows) = (&self.pruned.portion, &self.pruned.portion.rows);
        let places = portion.intervals.places(&portion.states_of(piece));
        let offset = |place: usize| rows.offset(place as u64);
        let start = offset(places.start);
        (out.bytes).extend_from_slice(&rows.bytes()[start..offset(places.end)]);
        (out.ends).extend(places.map(|place| offset(place + 1) - start));
        out.edges = portion.rows_of(piece).map(|(_, row)| row.left).sum();
    }
}

impl CodedRows {
    fn pack(&self, out: &mut Vec<u8>) {
        varint::push(out, self.edges);
        varint::push(out, self.ends.len() as u64);
        let mut start = 0;
        for &end in &self.ends {
            varint::push(out, (end - std::mem::replace(&mut start, end)) as u64);
        }
        out.extend_from_slice(&self.bytes);
    }

    fn unpack(&mut self, rest: &mut &[u8]) {
        let mut take = || varint::take(rest).expect("a rank has packed these rows");
        let mut end = 0;
        self.edges = take();
        self.ends.clear();
        for _ in 0..take() {
            end += take() as usize;
            self.ends.push(end);
        }
        self.bytes.clear();
        self.bytes.extend_from_slice(split_off(rest, end));
    }
}
