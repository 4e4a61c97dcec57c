//! Builds a chain from transitions and labels in any order.

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;

use super::{Assembler, Chain, ChainState, LabelId, Labels, NumberId, Numbers};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// How many states beyond two per transition a chain may have. Those are isolated, so a larger
/// number is a mistake, and one short line would claim gigabytes.
const MAX_ISOLATED: usize = 1 << 20;

/// So many entries are worth closing their rows early.
const BATCH: usize = 1 << 10;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PendingTransition {
    source: ChainState,
    target: ChainState,
    number: NumberId,
    /// The line that gave the entry, or 0 if that is not known.
    line: u32,
}

/// Collects transitions and labels in any order, then checks and normalises them.
///
/// The states are 0 up to the highest one mentioned. The initial states are those labelled
/// `init`, or state 0 if there are none.
///
/// ```
/// use iba::Resources;
/// use iba::chain::{ChainBuilder, ChainState};
/// use num_rational::BigRational;
///
/// let half = BigRational::new(1.into(), 2.into());
/// let mut builder = ChainBuilder::new(&Resources::default())?;
/// for (source, target) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
///     builder.add_transition(ChainState(source), ChainState(target), &half)?;
/// }
/// builder.add_label("heads", ChainState(1))?;
/// let chain = builder.build()?;
/// assert_eq!((chain.states(), chain.transitions()), (2, 4));
/// # Ok::<(), iba::Error>(())
/// ```
pub struct ChainBuilder {
    rows: Assembler,
    entries: Array<PendingTransition>,
    /// How many entries have gone to `rows`.
    closed: usize,
    labels: Labels,
    /// Pairs of a label and a state.
    marks: Array<[u32; 2]>,
    states: usize,
    /// What ended the closing of rows, and on which line.
    fault: Option<(Error, Option<u64>)>,
}

impl ChainBuilder {
    /// A builder with no states.
    pub fn new(resources: &Resources) -> Result<Self> {
        Ok(Self {
            rows: Assembler::new(resources)?,
            entries: Array::sequential(resources),
            closed: 0,
            labels: Labels::new(resources),
            marks: Array::sequential(resources),
            states: 0,
            fault: None,
        })
    }

    /// Adds a transition. Those with the same source and target add up; one of probability 0 is
    /// no edge. A negative probability is an error.
    pub fn add_transition(
        &mut self,
        source: ChainState,
        target: ChainState,
        probability: &BigRational,
    ) -> Result<()> {
        let number = self.numbers().rational(probability)?;
        self.add_entry(source, target, number, 0)
    }

    /// Makes sure that the chain has a label, even if no state carries it.
    pub fn declare_label(&mut self, name: &str) -> Result<()> {
        self.labels.declare(name).map(drop)
    }

    /// Gives a label to a state.
    pub fn add_label(&mut self, name: &str, state: ChainState) -> Result<()> {
        let label = self.labels.declare(name)?;
        self.mark(label, state)
    }

    /// Makes a state initial, which is to give it the label `init`.
    pub fn add_initial(&mut self, state: ChainState) -> Result<()> {
        self.add_label(Labels::INIT, state)
    }

    /// Divides each row by its sum, which must be within 1e-5 of 1; beyond 1e-6 there is a
    /// warning. A state with no transitions gets a self-loop and the label `deadlock`, with one
    /// warning for all of them.
    pub fn build(mut self) -> Result<Chain> {
        if self.states > 0 && !self.has_initial() {
            self.add_initial(ChainState(0))?;
        }
        self.build_with(|error, _| error)
    }

    pub(crate) fn numbers(&mut self) -> &mut Numbers {
        self.rows.numbers()
    }

    /// Says that the numbers are the rates of a CTMC.
    pub(crate) fn take_rates(&mut self) -> Result<()> {
        self.rows.take_rates()
    }

    /// As [`Assembler::keep_parallel`].
    pub(crate) fn keep_parallel(&mut self) {
        self.rows.keep_parallel();
    }

    pub(crate) fn labels(&mut self) -> &mut Labels {
        &mut self.labels
    }

    /// One more than the highest state so far.
    pub(crate) fn states(&self) -> usize {
        self.states
    }

    /// Makes sure that there are at least this many states. It allocates nothing.
    #[inline]
    pub(crate) fn require_states(&mut self, states: usize) {
        self.states = self.states.max(states);
    }

    #[inline]
    pub(crate) fn add_entry(
        &mut self,
        source: ChainState,
        target: ChainState,
        number: NumberId,
        line: u64,
    ) -> Result<()> {
        self.require_states(source.max(target).0 as usize + 1);
        self.entries.push(PendingTransition {
            source,
            target,
            number,
            line: line.try_into().unwrap_or(0),
        })
    }

    /// Says that all entries so far came by rising source, and that the states below `end` get no
    /// more. They then need not be kept. A faulty row is still reported only by the build.
    #[inline]
    pub(crate) fn close_rows(&mut self, end: usize) {
        if self.entries.len() >= BATCH && self.fault.is_none() {
            self.fault = self.assemble(end).err();
        }
    }

    /// Hands the rows below `end` to the assembler. The entries must be theirs, and be sorted.
    fn assemble(&mut self, end: usize) -> Result<(), (Error, Option<u64>)> {
        let mut meter = self.entries.resources().meter("chain", "states");
        let mut rest = &self.entries[..];
        for state in self.rows.state(0) as u32..end as u32 {
            let length = rest.iter().take_while(|e| e.source.0 == state).count();
            let row;
            (row, rest) = rest.split_at(length);
            let line = || row.iter().map(|e| e.line.into()).min().filter(|&n| n > 0);
            let entries = row.iter().map(|entry| (entry.target, entry.number));
            (self.rows.push_spelt(entries)).map_err(|error| (error, line()))?;
            meter.tick(1).map_err(|error| (error, None))?;
        }
        self.closed += self.entries.len();
        self.entries.clear();
        Ok(())
    }

    /// How often a label was given.
    pub(crate) fn marks(&self) -> usize {
        self.marks.len()
    }

    /// The labels that were given after the first `count`.
    pub(crate) fn marked_since(&self, count: usize) -> impl Iterator<Item = LabelId> {
        self.marks[count..].iter().map(|mark| LabelId(mark[0]))
    }

    #[inline]
    pub(crate) fn mark(&mut self, label: LabelId, state: ChainState) -> Result<()> {
        self.require_states(state.0 as usize + 1);
        self.marks.push([label.0, state.0])
    }

    pub(crate) fn has_initial(&self) -> bool {
        let marked = |init: LabelId| self.marks.iter().any(|mark| mark[0] == init.0);
        self.labels.id(Labels::INIT).is_some_and(marked)
    }

    /// Makes no state initial, and gives those that were in rising order, perhaps with repeats.
    pub(crate) fn take_initial(&mut self) -> Result<Array<ChainState>> {
        let init = self.labels.id(Labels::INIT);
        let (mut initial, mut kept) = (Array::sequential(self.marks.resources()), 0);
        for index in 0..self.marks.len() {
            let [label, state] = self.marks[index];
            if Some(LabelId(label)) == init {
                initial.push(ChainState(state))?;
            } else {
                self.marks[kept] = [label, state];
                kept += 1;
            }
        }
        self.marks.truncate(kept);
        initial.sort_unstable();
        Ok(initial)
    }

    /// As [`build`](Self::build), but it makes no state initial. `place` is given each error with
    /// its line, if it has one.
    pub(crate) fn build_with(
        mut self,
        place: impl Fn(Error, Option<u64>) -> Error,
    ) -> Result<Chain> {
        let transitions = self.closed + self.entries.len();
        Self::check_size(self.states, transitions).map_err(|error| place(error, None))?;
        if let Some((error, line)) = self.fault {
            return Err(place(error, line));
        }
        if !self.entries.is_sorted_by_key(|entry| entry.source) {
            self.sort()?;
        }
        (self.rows).reserve(self.states - self.rows.state(0), self.entries.len())?;
        (self.assemble(self.states)).map_err(|(error, line)| place(error, line))?;
        drop(self.entries);
        let init = self.labels.declare(Labels::INIT)?;
        self.labels.set_states(self.states)?;
        for &[label, state] in self.marks.iter() {
            self.labels.insert(LabelId(label), ChainState(state));
        }
        let initial = self.labels.members(init)?;
        self.rows.finish(self.labels, initial)
    }

    /// Sorts the entries by source and target. Parallel ones keep their order, which is that of
    /// their rewards.
    fn sort(&mut self) -> Result<()> {
        let mut lines = Array::sequential(self.entries.resources());
        // Where a line has several entries, positions stand in for the lines meanwhile.
        let share_a_line =
            |pair: &[PendingTransition]| pair[0].line == pair[1].line && pair[0].line > 0;
        if self.entries.windows(2).any(share_a_line) {
            for (entry, position) in self.entries.iter_mut().zip(0..u32::MAX) {
                lines.push(std::mem::replace(&mut entry.line, position))?;
            }
        }
        (self.entries).sort_unstable_by_key(|entry| (entry.source, entry.target, entry.line));
        if !lines.is_empty() {
            for entry in self.entries.iter_mut() {
                entry.line = lines.get(entry.line as usize).copied().unwrap_or(0);
            }
        }
        Ok(())
    }

    /// Refuses a number of states that the number of transitions does not bear out.
    pub(crate) fn check_size(states: usize, transitions: usize) -> Result<()> {
        Chain::check_states(states as u64)?;
        if states > 2 * transitions + MAX_ISOLATED {
            return Err(Error::Invalid(format!(
                "the chain claims {states} states but has only {transitions} transitions; \
                 the limit is two states per transition and {MAX_ISOLATED} more"
            )));
        }
        Ok(())
    }
}
