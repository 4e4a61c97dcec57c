//! Assembles a chain from its rows in order.

use super::numbers::{Number, NumberId, Numbers, balanced_sum};
use super::rows::StoredRows;
use super::steps::Parallel;
use super::sums::{self, SURELY_CLOSE};
use super::table::{EqualNumbers, ProbabilityTable, WHOLE};
use super::{Branch, Chain, ChainState, Labels, ProbabilityId};
use crate::store::{Array, Intervals, Persist, Ranks, Tape};
use crate::{Error, Resources, Result};

/// Takes the rows of states 0, 1, 2, ... and normalises each. A row's entries may come in any
/// order, repeat a target or be zero. A faulty row is an [`Error::Invalid`], for readers to place.
pub(crate) struct Assembler {
    starts: Array<u64>,
    /// In the open row, a branch's probability is the position of its run in `pattern`.
    branches: Array<Branch>,
    table: ProbabilityTable,
    pattern: Array<EqualNumbers>,
    /// The least target that keeps the open row strictly rising, or `u64::MAX` once it is not.
    next_target: u64,
    has_zeros: bool,
    deadlocks: Array<ChainState>,
    parallel: Option<Array<Parallel>>,
    /// If the rows are only those of one rank's intervals: those, and the rank.
    part: Option<(Intervals, usize)>,
}

impl Assembler {
    /// For rows of probabilities, whose sums must be close to 1.
    pub(crate) fn new(resources: &Resources) -> Result<Self> {
        let mut starts = Array::new(resources);
        starts.push(0)?;
        Ok(Self {
            starts,
            branches: Array::new(resources),
            table: ProbabilityTable::new(resources)?,
            pattern: Array::new(resources),
            next_target: 0,
            has_zeros: false,
            deadlocks: Array::sequential(resources),
            parallel: None,
            part: None,
        })
    }

    /// For rows of rates. The result is the embedded chain, with its exit rates.
    pub(crate) fn for_rates(resources: &Resources) -> Result<Self> {
        let mut assembler = Self::new(resources)?;
        assembler.take_rates()?;
        Ok(assembler)
    }

    /// Says that the numbers are rates. No row may have been closed yet.
    pub(super) fn take_rates(&mut self) -> Result<()> {
        self.table.take_rates(self.starts.resources())
    }

    /// Has the chain remember the entries that were added up, since each may get its own reward.
    pub(crate) fn keep_parallel(&mut self) {
        self.parallel = Some(Array::sequential(self.starts.resources()));
    }

    /// Says that the rows are those of the intervals of `rank`, before there is any.
    pub(crate) fn restrict(&mut self, intervals: Intervals, rank: usize) {
        self.part = Some((intervals, rank));
    }

    /// Makes room at once. The counts must be backed by data, not by a header alone.
    pub(crate) fn reserve(&mut self, states: usize, transitions: usize) -> Result<()> {
        self.starts.reserve(states)?;
        self.branches.reserve(transitions)
    }

    pub(crate) fn numbers(&mut self) -> &mut Numbers {
        &mut self.table.numbers
    }

    /// The number of closed rows.
    fn closed(&self) -> usize {
        self.starts.len() - 1
    }

    /// The state whose row is open, or comes `later` rows after that.
    #[inline]
    pub(crate) fn state(&self, later: usize) -> usize {
        let place = self.closed() + later;
        let global = |(intervals, rank): (Intervals, _)| intervals.global(rank, place as u64);
        self.part.map_or(place, |part| global(part) as usize)
    }

    /// Adds an entry to the open row.
    #[inline(always)]
    pub(crate) fn push(&mut self, target: ChainState, number: Number) -> Result<()> {
        match self.pattern.last_mut() {
            Some(run) if run.number == number && run.length < u32::MAX => run.length += 1,
            _ if self.table.numbers.nearest(number) == 0.0 => {
                self.has_zeros = true;
                return Ok(());
            }
            _ => {
                let position = u32::try_from(self.pattern.len()).map_err(|_| self.too_long())?;
                self.pattern.push(EqualNumbers {
                    number,
                    length: 1,
                    position,
                })?;
            }
        }
        let rises = u64::from(target.0) >= self.next_target;
        self.next_target = if rises {
            u64::from(target.0) + 1
        } else {
            u64::MAX
        };
        let probability = ProbabilityId(self.pattern.len() as u32 - 1);
        self.branches.push(Branch {
            target,
            probability,
        })
    }

    /// Closes the open row. A state with no entries becomes a deadlock.
    #[inline(always)]
    pub(crate) fn end_row(&mut self) -> Result<()> {
        if self.next_target == u64::MAX {
            self.sort_row()?;
        }
        self.close_row()
    }

    /// Adds a whole row of positive numbers. Its targets are distinct, but in any order.
    #[inline(always)]
    pub(crate) fn push_distinct(
        &mut self,
        targets: &[ChainState],
        numbers: &[Number],
    ) -> Result<()> {
        let start = self.branches.len();
        if let (&[target], &[Number::ONE]) = (targets, numbers) {
            let probability = ProbabilityTable::CERTAIN;
            return self.push_row(&[Branch {
                target,
                probability,
            }]);
        }
        for (&target, &number) in targets.iter().zip(numbers) {
            self.push(target, number)?;
        }
        let rises = self.next_target != u64::MAX;
        self.close_row()?;
        if !rises {
            self.branches[start..].sort_unstable_by_key(|branch| branch.target);
        }
        Ok(())
    }

    /// Adds a whole row as a file spells it.
    #[inline(always)]
    pub(super) fn push_spelt(
        &mut self,
        row: impl Iterator<Item = (ChainState, NumberId)> + Clone,
    ) -> Result<()> {
        let add = |(left, least): (u64, u64), (target, number): (ChainState, NumberId)| {
            let left = left.checked_sub(self.table.units(number)?)?;
            (u64::from(target.0) >= least).then_some((left, u64::from(target.0) + 1))
        };
        let is_whole = matches!(row.clone().try_fold((WHOLE, 0), add), Some((0, _)));
        if !is_whole || self.table.has_rates() {
            for (target, number) in row {
                self.push(target, number.into())?;
            }
            return self.end_row();
        }
        for (target, number) in row {
            let probability = self.table.undivided(number)?;
            self.branches.push(Branch {
                target,
                probability,
            })?;
        }
        self.starts.push(self.branches.len() as u64)
    }

    /// Room for rows that others fill in: the number of branches so far, a place for the end of
    /// each row, and places for their branches.
    pub(crate) fn spare(
        &mut self,
        rows: usize,
        branches: usize,
    ) -> Result<(u64, &mut [u64], &mut [Branch])> {
        let base = self.branches.len() as u64;
        Ok((
            base,
            self.starts.spare(rows)?,
            self.branches.spare(branches)?,
        ))
    }

    /// Adds the next `rows` from the [spare](Self::spare) room, which must be as for
    /// [`push_row`](Self::push_row). Gives the number of branches so far.
    pub(crate) fn accept(&mut self, rows: usize) -> u64 {
        self.starts.accept(rows);
        let end = self.starts[self.closed()];
        self.branches.accept(end as usize - self.branches.len());
        end
    }

    /// Has all threads claim the pages of what was [reserved](Self::reserve).
    pub(crate) fn touch_reserved(&mut self) {
        self.starts.touch_reserved();
        self.branches.touch_reserved();
    }

    /// Normalises the open row, whose targets are distinct.
    #[inline(always)]
    fn close_row(&mut self) -> Result<()> {
        let closed = self.closed();
        let is_one = |number| {
            !self.table.has_rates()
                && (self.table.numbers.nearest(number) - 1.0).abs() <= SURELY_CLOSE
        };
        match self.pattern[..] {
            [] => self.close_empty_row()?,
            // The one branch has position 0, which is already the id of certainty.
            [run] if run.length == 1 && is_one(run.number) => {}
            _ => {
                let first = self.table.intern(&self.pattern, self.state(0))?;
                for branch in &mut self.branches[self.starts[closed] as usize..] {
                    branch.probability.0 += first;
                }
            }
        }
        self.pattern.clear();
        (self.next_target, self.has_zeros) = (0, false);
        self.starts.push(self.branches.len() as u64)
    }

    /// The row that was closed last, while no other is open.
    pub(crate) fn last_row(&self) -> &[Branch] {
        &self.branches[self.starts[self.closed() - 1] as usize..]
    }

    /// Adds a whole row: an earlier one with other targets, which must rise strictly.
    #[inline(always)]
    pub(crate) fn push_row(&mut self, row: &[Branch]) -> Result<()> {
        // Most rows are too short to pay for a call of `memcpy`.
        for &branch in row {
            self.branches.push(branch)?;
        }
        self.starts.push(self.branches.len() as u64)
    }

    #[cold]
    fn close_empty_row(&mut self) -> Result<()> {
        if self.has_zeros && !self.table.has_rates() {
            return Err(sums::refusal(self.state(0), 0.0));
        }
        let target = ChainState(self.state(0) as u32);
        self.deadlocks.push(target)?;
        self.branches.push(Branch {
            target,
            probability: ProbabilityTable::CERTAIN,
        })
    }

    /// Enters the open row again by rising target, adding up the entries of each.
    #[cold]
    fn sort_row(&mut self) -> Result<()> {
        let start = self.starts[self.closed()] as usize;
        let mut entries = Array::<[u64; 2]>::new(self.starts.resources());
        entries.reserve(self.branches.len() - start)?;
        for branch in &self.branches[start..] {
            // Runs are numbered as they came, so the entries of a target keep their order.
            let key = u64::from(branch.target.0) << 32 | u64::from(branch.probability.0);
            entries.push([key, self.pattern[branch.probability.0 as usize].number.0])?;
        }
        entries.sort_unstable();
        self.branches.truncate(start);
        self.pattern.clear();
        self.next_target = 0;
        for parallel in entries.chunk_by(|a, b| a[0] >> 32 == b[0] >> 32) {
            let [key, number] = parallel[0];
            let (target, mut number) = (ChainState((key >> 32) as u32), Number(number));
            if parallel.len() > 1 {
                let edge = [ChainState(self.state(0) as u32), target];
                if let Some(kept) = &mut self.parallel {
                    let mut numbers = parallel.iter().map(|entry| Number(entry[1]));
                    numbers.try_for_each(|number| kept.push(Parallel { edge, number }))?;
                }
                let numbers = &mut self.table.numbers;
                let terms = parallel.iter().map(|entry| numbers.exact(Number(entry[1])));
                number = numbers.rational(&balanced_sum(terms))?.into();
            }
            self.push(target, number)?;
        }
        Ok(())
    }

    #[cold]
    fn too_long(&self) -> Error {
        let error = Error::too_many("entries in a row", u32::MAX.into());
        self.starts.resources().raise(error)
    }

    /// The chain of the closed rows. `labels` must be for as many states, and `initial` must
    /// rise.
    pub(crate) fn finish(self, mut labels: Labels, initial: Array<ChainState>) -> Result<Chain> {
        let deadlock = labels.declare(Labels::DEADLOCK)?;
        for &state in self.deadlocks.iter() {
            labels.insert(deadlock, state);
        }
        if let Some(ChainState(first)) = self.deadlocks.first() {
            let which = match self.deadlocks.len() {
                1 => format!("state {first} has no transitions; it gets"),
                n => format!("{n} states have no transitions, first state {first}; each gets"),
            };
            let warning = format!("{which} a self-loop and the label `deadlock`");
            self.starts.resources().warn(&warning);
        }
        self.into_chain(labels, initial)
    }

    /// Collective. This rank's part of the spread chain of all ranks' rows, none of which may have
    /// been empty. Only rank 0 needs labels and initial states.
    pub(crate) fn finish_part(
        mut self,
        ranks: &Ranks,
        labels: Labels,
        initial: Array<ChainState>,
    ) -> Result<Chain> {
        let Some((intervals, _)) = self.part else {
            return self.finish(labels, initial);
        };
        self.table.stray_sum.unite(ranks)?;
        let mut chain = self.into_chain(labels, initial)?;
        chain.join(ranks, intervals)?;
        Ok(chain)
    }

    fn into_chain(mut self, labels: Labels, initial: Array<ChainState>) -> Result<Chain> {
        if let Some(warning) = self.table.stray_sum.warning() {
            self.starts.resources().warn(&warning);
        }
        let rows = &self.starts[..self.starts.len() - 1];
        let firsts = rows
            .iter()
            .map(|&at| self.branches[at as usize].probability);
        let exit_rates = self.table.exit_rates(firsts)?;
        // Large rows are mostly read in order, so they leave the RAM to what is read at random.
        let bytes = size_of_val(&*self.starts) + size_of_val(&*self.branches);
        if bytes > self.starts.resources().memory() / 2 {
            self.starts.spill()?;
            self.branches.spill()?;
        }
        let rows = StoredRows {
            starts: self.starts,
            branches: self.branches,
        };
        let mut chain = Chain::new(rows, self.table, labels, initial);
        (chain.parallel, chain.annotations.exit_rates) = (self.parallel, exit_rates);
        Ok(chain)
    }
}

/// Between rows. It loads into a new assembler of the same kind.
impl Persist for Assembler {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.starts)?;
        tape.array(&mut self.branches)?;
        tape.array(&mut self.deadlocks)?;
        self.parallel
            .iter_mut()
            .try_for_each(|all| tape.array(all))?;
        self.table.persist(tape)
    }
}
