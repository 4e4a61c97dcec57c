//! Substitution in order, for a window of consecutive nodes.
//!
//! A rank first makes all its rows in the window, fetches the values before the window that they
//! read, and subscribes to those inside. Then, in each round, it substitutes until a row needs a
//! value that has not come, and sends what it has found. The rank that is furthest behind never
//! waits, and a round costs only the rows and values that are new in it.
//!
//! A node that reads a later one, or an [open](OPEN) one, is left open.

use std::collections::VecDeque;
use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast};

use super::layout::{Layout, RUN};
use super::pass::{OPEN, SharedPass, is_open};
use crate::solve::equations::{Block, Entries, Entry, ONE};
use crate::solve::float::load::{BlockLoader, Fit};
use crate::solve::numbers::Interval;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// Values are subscribed to in pages of this many nodes.
const PAGE: u32 = 16;
/// The column of a loop. No slot has this number.
const LOOP: u32 = u32::MAX - 1;

/// Some consecutive nodes of this rank.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Run {
    start: u32,
    end: u32,
    /// The other ranks must have done their nodes before this one.
    needs: u32,
    /// The number of its entries that are loops.
    loops: u32,
}

/// The work space, which is kept from one window to the next.
pub(super) struct Window {
    nodes: Range<u32>,
    /// The values of `nodes`, of [`ONE`], [`OPEN`], and those of `earlier`.
    slots: Array<Interval>,
    /// The column of each entry that reads a node before the window.
    earlier: Array<u32>,
    /// The rows of this rank, with slots for columns.
    entries: Array<Entry>,
    ends: Array<usize>,
    runs: Array<Run>,
    /// Whether some row reads each page.
    read: Vec<bool>,
    /// No open node of this rank reads a node from here on. 0 if there is none.
    reach: u32,
}

impl Window {
    pub fn new(resources: &Resources) -> Self {
        Self {
            nodes: 0..0,
            slots: Array::new(resources),
            earlier: Array::new(resources),
            entries: Array::new(resources),
            ends: Array::new(resources),
            runs: Array::new(resources),
            read: Vec::new(),
            reach: 0,
        }
    }

    /// Appends the values of this rank's `nodes` to those of `pass`, and the open ones to `open`.
    /// Returns a node before which all columns of the open nodes of all ranks lie, or 0 if no node
    /// is left open.
    pub fn substitute(
        &mut self,
        pass: &mut SharedPass,
        nodes: Range<u32>,
        open: &mut Array<u32>,
    ) -> Result<u32> {
        let (layout, ranks) = (pass.layout, pass.layout.ranks);
        (self.nodes, self.reach) = (nodes.clone(), 0);
        self.make_rows(pass)?;
        self.slots.resize(nodes.len() + 2 + self.earlier.len())?;
        let (constants, fetched) = self.slots[nodes.len()..].split_at_mut(2);
        constants.copy_from_slice(&[Interval::point(1.0), OPEN]);
        layout.fetch(&pass.values, |index| self.earlier[index], fetched)?;
        let awaited = self.subscriptions(layout);
        let owed = ranks.exchange(&awaited)?;
        let [mut awaited, mut owed]: [Vec<VecDeque<_>>; 2] =
            [awaited, owed].map(|lists| lists.into_iter().map(VecDeque::from).collect());

        let (mut run, mut row, mut arrived) = (0, 0, nodes.start);
        let mut batches = vec![Vec::new(); ranks.size()];
        loop {
            while let Some(&next) = self.runs.get(run).filter(|next| next.needs <= arrived) {
                self.substitute_run(next, row, &pass.loader, open)?;
                let slots = self.slot(next.start)..self.slot(next.end);
                (run, row) = (run + 1, row + slots.len());
                pass.values.extend_from_slice(&self.slots[slots])?;
            }
            let done = self.runs.get(run).map_or(nodes.end, |next| next.start);
            for (batch, owed) in batches.iter_mut().zip(&mut owed) {
                batch.clear();
                batch.push(cast([done, self.reach, 0, 0]));
                while let Some(due) = take_before(owed, done) {
                    batch.extend_from_slice(&self.slots[self.slot(due.start)..self.slot(due.end)]);
                }
            }
            let mut reach = 0;
            arrived = nodes.end;
            let received = ranks.exchange::<Interval>(&batches)?;
            for (rank, batch) in received.iter().enumerate() {
                let ([its_done, its_reach, _, _], mut values) = (cast(batch[0]), &batch[1..]);
                reach = u32::max(reach, its_reach);
                if rank != ranks.rank() {
                    arrived = arrived.min(its_done);
                }
                while let Some(due) = take_before(&mut awaited[rank], its_done) {
                    let slots = self.slot(due.start)..self.slot(due.end);
                    self.slots[slots].copy_from_slice(&values[..due.len()]);
                    values = &values[due.len()..];
                }
            }
            if arrived.min(done) == nodes.end {
                return Ok(reach);
            }
        }
    }

    fn slot(&self, node: u32) -> usize {
        (node - self.nodes.start) as usize
    }

    fn make_rows(&mut self, pass: &mut SharedPass) -> Result<()> {
        let (first, length) = (self.nodes.start, self.nodes.len() as u32);
        self.earlier.clear();
        self.entries.clear();
        self.ends.clear();
        self.ends.push(0)?;
        self.runs.clear();
        self.read.clear();
        self.read.resize(length.div_ceil(PAGE) as usize, false);
        let (mut made, mut ends) = (Entries::new(pass.resources), Vec::new());
        for part in pass.layout.own(self.nodes.clone()) {
            for start in part.clone().step_by(RUN) {
                let end = part.end.min(start.saturating_add(RUN as u32));
                ends.clear();
                made.read_all(pass.equations, start..end, &mut ends)?;
                let offset = self.entries.len();
                self.entries.extend_from_slice(&made)?;
                let (entries, mut begin) = (&mut self.entries[offset..], 0);
                let (mut needs, mut loops) = (first, 0);
                for (node, &end) in (start..end).zip(&ends) {
                    for entry in &mut entries[begin..end] {
                        let column = entry.column;
                        entry.column = if (first..node).contains(&column) {
                            // A share reads its own nodes without waiting.
                            needs = needs.max(if column < part.start { column + 1 } else { 0 });
                            self.read[((column - first) / PAGE) as usize] = true;
                            column - first
                        } else if column == ONE {
                            length
                        } else if column < first {
                            self.earlier.push(column)?;
                            (length + 1).wrapping_add(self.earlier.len() as u32)
                        } else if column == node {
                            loops = u32::saturating_add(loops, 1);
                            LOOP
                        } else {
                            self.reach = self.reach.max(column + 1);
                            length + 1
                        };
                    }
                    self.ends.push(offset + end)?;
                    begin = end;
                }
                self.runs.push(Run {
                    start,
                    end,
                    needs,
                    loops,
                })?;
                pass.meter.tick(made.len() + ends.len())?;
            }
        }
        let most = LOOP - length - 2;
        match self.earlier.len() <= most as usize {
            true => Ok(()),
            false => Err(Error::too_many("entries in neighbouring rows", most.into())),
        }
    }

    /// For each rank, the ranges of its nodes that this one reads, in rising order.
    fn subscriptions(&self, layout: &Layout) -> Vec<Vec<[u32; 2]>> {
        let mut lists = vec![Vec::new(); layout.ranks.size()];
        let node = |page: usize| {
            let node = self.nodes.start.saturating_add(page as u32 * PAGE);
            node.min(self.nodes.end)
        };
        let mut page = 0;
        for pages in self.read.chunk_by(|a, b| a == b) {
            if pages[0] {
                for (part, owner) in layout.parts(node(page)..node(page + pages.len())) {
                    if owner != layout.ranks.rank() {
                        lists[owner].push([part.start, part.end]);
                    }
                }
            }
            page += pages.len();
        }
        lists
    }

    /// Fills the slots of a run, whose first row has the number `row`.
    fn substitute_run(
        &mut self,
        run: Run,
        row: usize,
        loader: &BlockLoader,
        open: &mut Array<u32>,
    ) -> Result<()> {
        let (slots, entries, first) = (&mut *self.slots, &*self.entries, self.nodes.start);
        for (node, ends) in (run.start..run.end).zip(self.ends[row..].windows(2)) {
            let row = &entries[ends[0]..ends[1]];
            let mut value = Interval::of_row(row, slots);
            // A sum with an open term is unknown.
            if run.loops > 0 || !value.is_finite() {
                value = conclude(row, value, slots, loader)?;
                if is_open(value) {
                    open.push(node)?;
                    self.reach = self.reach.max(node + 1);
                }
            }
            slots[(node - first) as usize] = value;
        }
        Ok(())
    }
}

/// The value of a row that may have a loop or open terms, given the `sum` of all but the loop.
fn conclude(
    row: &[Entry],
    sum: Interval,
    slots: &[Interval],
    loader: &BlockLoader,
) -> Result<Interval> {
    let mut values = row.iter().filter_map(|e| slots.get(e.column as usize));
    if values.any(|&value| is_open(value)) {
        return Ok(OPEN);
    }
    let alone = Block {
        start: LOOP,
        end: LOOP + 1,
        cut_start: 0,
        cut_end: 0,
    };
    let mut fit = Fit::default();
    let value = loader.row(alone, LOOP, row, sum, &mut fit, |_, _| Ok(()))?;
    Ok(fit.error().map_or(OPEN, |_| value))
}

/// Takes what the first of `ranges` has before `end`, if anything.
fn take_before(ranges: &mut VecDeque<[u32; 2]>, end: u32) -> Option<Range<u32>> {
    let first = ranges.front_mut().filter(|first| first[0] < end)?;
    let taken = first[0]..first[1].min(end);
    first[0] = taken.end;
    if first[0] == first[1] {
        ranges.pop_front();
    }
    Some(taken)
}
