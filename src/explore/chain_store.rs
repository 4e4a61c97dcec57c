//! Where the explored states of a chain go.

use std::ops::{ControlFlow, Range};

use itertools::Itertools;

use super::Record;
use crate::chain::{Assembler, Chain, ChainState, Fraction, Labels, Number, StateNumbers};
use crate::store::visited::Keys;
use crate::store::{Array, Persist, Tape};
use crate::{Error, Resources, Result};

/// Rows up to this length are searched for repeated targets without sorting.
const SHORT_ROW: usize = 24;

/// A position in [`ChainNotes::fractions`].
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Noted(u32);

/// A warning that is given once, however many states call for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Oddity {
    Deadlock,
    SeveralCommands,
    StraySum,
    Irrational,
}

/// What there is to say about a batch of a chain's states, besides their targets.
pub(crate) struct ChainNotes {
    /// How many targets each state has.
    pub(crate) degrees: Vec<u32>,
    /// The positive probability or rate of each target.
    pub(crate) weights: Array<Noted>,
    /// A state's place in the batch and a set that holds it, by rising place.
    pub(crate) marks: Array<[u32; 2]>,
    /// For each state, a number for each column.
    pub(crate) columns: Vec<Noted>,
    fractions: Vec<Fraction>,
    pub(crate) oddities: Vec<(Oddity, String)>,
    /// Set to abandon the search.
    pub(crate) abandon: bool,
}

impl ChainNotes {
    pub(crate) fn clear(&mut self) {
        self.degrees.clear();
        self.weights.clear();
        self.marks.clear();
        self.columns.clear();
        self.fractions.clear();
        self.oddities.clear();
    }

    pub(crate) fn note(&mut self, fraction: Fraction) -> Noted {
        self.fractions.push(fraction);
        Noted(self.fractions.len() as u32 - 1)
    }
}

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
    /// A bit for each [`Oddity`] that was met.
    pub(crate) oddities: u32,
    pub(crate) is_abandoned: bool,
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
            oddities: 0,
            is_abandoned: false,
            initial: 0,
            handles: Vec::new(),
            targets: Array::new(resources),
            numbers: Array::new(resources),
            sorted: Array::new(resources),
            resources: resources.clone(),
        }
    }

    pub(crate) fn has_met(&self, oddity: Oddity) -> bool {
        self.oddities >> oddity as u32 & 1 == 1
    }

    /// Gives the warning, if it is the first of its kind.
    pub(crate) fn meet(&mut self, oddity: Oddity, warning: &str) {
        if !self.has_met(oddity) {
            self.resources.warn(warning);
        }
        self.oddities |= 1 << oddity as u32;
    }

    /// The chain, whose labels are the first sets. The other sets and the columns stay here.
    pub(crate) fn finish(&mut self, names: &[&str]) -> Result<Chain> {
        for set in &mut self.sets {
            set.resize(self.states.div_ceil(64))?;
        }
        let mut labels = Labels::new(&self.resources);
        labels.set_states(self.states)?;
        let init = labels.declare(Labels::INIT)?;
        (0..self.initial as u32).for_each(|state| labels.insert(init, ChainState(state)));
        for (set, name) in self.sets.drain(..names.len()).zip(names) {
            let label = labels.declare(name)?;
            labels.bits_mut(label).copy_from_slice(&set);
        }
        let initial = labels.members(init)?;
        let rows = std::mem::replace(&mut self.rows, Assembler::new(&self.resources)?);
        rows.finish(labels, initial)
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
        ChainNotes {
            degrees: Vec::new(),
            weights: Array::new(&self.resources),
            marks: Array::new(&self.resources),
            columns: Vec::new(),
            fractions: Vec::new(),
            oddities: Vec::new(),
            abandon: false,
        }
    }

    fn record(
        &mut self,
        keys: &Keys,
        sources: Range<usize>,
        notes: &mut ChainNotes,
        targets: &[u64],
    ) -> Result<ControlFlow<()>> {
        if notes.abandon {
            self.is_abandoned = true;
            return Ok(ControlFlow::Break(()));
        }
        if targets.iter().fold(0, |all, target| all | (target + 1)) > u32::MAX.into() {
            let error = Error::too_many("states of a chain", u32::MAX.into());
            return Err(self.resources.raise(error));
        }
        for (oddity, warning) in notes.oddities.drain(..) {
            self.meet(oddity, &warning);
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
        tape.value(&mut self.oddities)?;
        self.rows.persist(tape)?;
        (self.columns.iter_mut()).try_for_each(|column| column.persist(tape))?;
        (self.sets.iter_mut().chain(&mut self.keys)).try_for_each(|array| tape.array(array))
    }
}
