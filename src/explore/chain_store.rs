//! Where the explored states of a chain go.

use std::ops::{ControlFlow, Range};

use itertools::Itertools;

use super::oddities::Oddities;
use super::{ChainNotes, Noted, Record};
use crate::chain::{Assembler, Chain, ChainState, Fraction, Labels, Number, StateNumbers};
use crate::store::visited::Keys;
use crate::store::{Array, Intervals, Persist, Ranks, Tape};
use crate::{Error, Resources, Result};

/// Rows up to this length are searched for repeated targets without sorting.
const SHORT_ROW: usize = 24;
/// A level with fewer states is less work than the messages that ranks exchange about it.
const WIDE: usize = 256;

/// A chain under construction, with some sets of its states and some columns of numbers.
///
/// Numbers are stored in the order of their first use, so that their handles do not depend on
/// where batches end.
pub(crate) struct ChainStore {
    rows: Assembler,
    states: usize,
    pub(crate) sets: Vec<Array<u64>>,
    pub(crate) columns: Vec<StateNumbers>,
    /// The states themselves, if they are kept. Their width must be that of whole words.
    pub(crate) keys: Option<Array<u64>>,
    pub(crate) oddities: Oddities,
    /// Past so many states, the search is abandoned as soon as its frontier is [`WIDE`].
    pub(crate) most_states: usize,
    /// Whether that has happened.
    pub(crate) is_too_large: bool,
    /// The number of initial states, which come first.
    pub(crate) initial: u64,
    /// The handle of each fraction of the batch, in the rows or in one column; zero if it has none.
    handles: Vec<Number>,
    targets: Array<ChainState>,
    numbers: Array<Number>,
    /// A row as pairs of a target and a [`Noted`].
    sorted: Array<[u32; 2]>,
    resources: Resources,
}

impl ChainStore {
    pub(crate) fn new(rows: Assembler, sets: usize, columns: usize, resources: &Resources) -> Self {
        Self {
            rows,
            states: 0,
            sets: (0..sets).map(|_| Array::new(resources)).collect(),
            columns: (0..columns).map(|_| StateNumbers::new(resources)).collect(),
            keys: None,
            oddities: Oddities::new(resources),
            most_states: usize::MAX,
            is_too_large: false,
            initial: 0,
            handles: Vec::new(),
            targets: Array::new(resources),
            numbers: Array::new(resources),
            sorted: Array::new(resources),
            resources: resources.clone(),
        }
    }

    /// Says that only the states of the intervals of `rank` will come.
    pub(crate) fn restrict(&mut self, intervals: Intervals, rank: usize) {
        self.rows.restrict(intervals, rank);
        self.oddities.waiting = Some(Vec::new());
    }

    /// The chain, whose labels are the first sets. The other sets and the columns stay here.
    pub(crate) fn finish(&mut self, names: &[&str]) -> Result<Chain> {
        self.pad_sets()?;
        let (labels, initial) = self.labels(names, self.states)?;
        self.take_rows()?.finish(labels, initial)
    }

    /// Collective. As [`finish`](Self::finish), for a [restricted](Self::restrict) store. The rows
    /// stay where they are, and all else goes to rank 0. A kept state has so many `words`.
    pub(crate) fn finish_part(
        &mut self,
        ranks: &Ranks,
        intervals: Intervals,
        names: &[&str],
        words: usize,
    ) -> Result<Chain> {
        let states = ranks.sum(self.states as u64)?;
        self.pad_sets()?;
        for set in &mut self.sets {
            *set = intervals.collect_words(ranks, states, set, 1)?;
        }
        for column in &mut self.columns {
            *column = column.collect(ranks, intervals, states)?;
        }
        if let Some(keys) = &mut self.keys {
            *keys = intervals.collect_words(ranks, states, keys, 64 * words)?;
        }
        let (labels, initial) = match ranks.rank() {
            0 => self.labels(names, states as usize)?,
            _ => (Labels::new(&self.resources), Array::new(&self.resources)),
        };
        self.take_rows()?.finish_part(ranks, labels, initial)
    }

    fn pad_sets(&mut self) -> Result<()> {
        (self.sets.iter_mut()).try_for_each(|set| set.resize(self.states.div_ceil(64)))
    }

    fn take_rows(&mut self) -> Result<Assembler> {
        Ok(std::mem::replace(
            &mut self.rows,
            Assembler::new(&self.resources)?,
        ))
    }

    /// Turns the first sets into labels, and lists the initial states.
    fn labels(&mut self, names: &[&str], states: usize) -> Result<(Labels, Array<ChainState>)> {
        let mut labels = Labels::new(&self.resources);
        labels.set_states(states)?;
        let init = labels.declare(Labels::INIT)?;
        (0..self.initial as u32).for_each(|state| labels.insert(init, ChainState(state)));
        for (set, name) in self.sets.drain(..names.len()).zip(names) {
            let label = labels.declare(name)?;
            labels.bits_mut(label).copy_from_slice(&set);
        }
        let initial = labels.members(init)?;
        Ok((labels, initial))
    }

    #[inline(always)]
    fn handle(&mut self, noted: Noted, fractions: &[Fraction]) -> Result<Number> {
        let handle = &mut self.handles[noted.0 as usize];
        if *handle == Number::ZERO {
            *handle = fractions[noted.0 as usize].store(self.rows.numbers())?;
        }
        Ok(*handle)
    }

    #[inline(always)]
    fn add_row(
        &mut self,
        targets: &[u64],
        weights: &[Noted],
        fractions: &[Fraction],
    ) -> Result<()> {
        let state = |target: u64| ChainState(target as u32);
        match (targets, weights) {
            ([], _) => return self.rows.end_row(),
            (&[target], &[weight]) => {
                let number = self.handle(weight, fractions)?;
                return self.rows.push_distinct(&[state(target)], &[number]);
            }
            (&[a, b], &[p, q]) if a != b => {
                let numbers = [self.handle(p, fractions)?, self.handle(q, fractions)?];
                return self.rows.push_distinct(&[state(a), state(b)], &numbers);
            }
            _ => {}
        }
        self.targets.clear();
        self.numbers.clear();
        let repeats = |(at, target)| targets[..at].contains(target);
        if targets.is_sorted_by(|a, b| a < b)
            || (targets.len() <= SHORT_ROW && !targets.iter().enumerate().any(repeats))
        {
            for (&target, &weight) in targets.iter().zip(weights) {
                let number = self.handle(weight, fractions)?;
                self.targets.push(state(target))?;
                self.numbers.push(number)?;
            }
        } else {
            self.merge_row(targets, weights, fractions)?;
        }
        self.rows.push_distinct(&self.targets, &self.numbers)
    }

    /// Fills `targets` and `numbers` by rising target, and adds up the weights of each.
    fn merge_row(&mut self, targets: &[u64], weights: &[Noted], all: &[Fraction]) -> Result<()> {
        let mut sorted = std::mem::replace(&mut self.sorted, Array::new(&self.resources));
        sorted.clear();
        for (&target, weight) in targets.iter().zip(weights) {
            sorted.push([target as u32, weight.0])?;
        }
        sorted.sort_unstable_by_key(|entry| entry[0]);
        for parallel in sorted.chunk_by(|a, b| a[0] == b[0]) {
            let terms = parallel.iter().map(|entry| all[entry[1] as usize].clone());
            let number = match parallel {
                [[_, only]] => self.handle(Noted(*only), all)?,
                _ => (terms.tree_reduce(|a, b| a.plus(&b)))
                    .map_or(Ok(Number::ZERO), |sum| sum.store(self.rows.numbers()))?,
            };
            self.targets.push(ChainState(parallel[0][0]))?;
            self.numbers.push(number)?;
        }
        self.sorted = sorted;
        Ok(())
    }

    fn add_columns(&mut self, notes: &ChainNotes) -> Result<()> {
        let count = self.columns.len();
        for (index, column) in self.columns.iter_mut().enumerate() {
            self.handles.fill(Number::ZERO);
            for noted in notes.columns.iter().skip(index).step_by(count) {
                let handle = &mut self.handles[noted.0 as usize];
                if *handle == Number::ZERO {
                    *handle = notes.fractions[noted.0 as usize].store(&mut column.numbers)?;
                }
                column.push(*handle)?;
            }
        }
        Ok(())
    }
}

impl Record for ChainStore {
    type Notes = ChainNotes;

    fn notes(&self) -> ChainNotes {
        ChainNotes::new(self.oddities.met.clone(), &self.resources)
    }

    fn record(
        &mut self,
        keys: &Keys,
        sources: Range<usize>,
        notes: &mut ChainNotes,
        targets: &[u64],
    ) -> Result<ControlFlow<()>> {
        let is_far = |&target: &u64| target > (self.states + WIDE) as u64;
        self.is_too_large |= self.states > self.most_states && targets.iter().any(is_far);
        if notes.abandon || self.is_too_large {
            return Ok(ControlFlow::Break(()));
        }
        if targets.iter().fold(0, |all, target| all | (target + 1)) > u32::MAX.into() {
            let error = Error::too_many("states of a chain", u32::MAX.into());
            return Err(self.resources.raise(error));
        }
        for (place, oddity, warning) in notes.oddities.drain(..) {
            let state = self.rows.state(place as usize) as u64;
            self.oddities.sight((state, oddity, warning));
        }
        self.handles.clear();
        self.handles.resize(notes.fractions.len(), Number::ZERO);
        let mut start = 0;
        for &degree in &notes.degrees {
            let row = start..start + degree as usize;
            start = row.end;
            self.add_row(&targets[row.clone()], &notes.weights[row], &notes.fractions)?;
        }
        self.add_columns(notes)?;
        for &[place, set] in notes.marks.iter() {
            let (state, set) = (self.states + place as usize, &mut self.sets[set as usize]);
            if set.len() <= state / 64 {
                set.resize(state / 64 + 1)?;
            }
            set[state / 64] |= 1 << (state % 64);
        }
        self.states += sources.len();
        if let Some(kept) = &mut self.keys {
            let (bytes, start) = (keys.span(sources), kept.len());
            kept.resize(start + bytes.len() / 8)?;
            bytemuck::cast_slice_mut(&mut kept[start..]).copy_from_slice(bytes);
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Persist for ChainStore {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.states)?;
        tape.value(&mut self.initial)?;
        self.oddities.persist(tape)?;
        self.rows.persist(tape)?;
        (self.columns.iter_mut()).try_for_each(|column| column.persist(tape))?;
        (self.sets.iter_mut().chain(&mut self.keys)).try_for_each(|array| tape.array(array))
    }
}
