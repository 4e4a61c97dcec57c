//! The rows of a system in order, made ahead on a second thread if one is free.

use std::ops::Range;

use crossbeam::channel::{Receiver, Sender, bounded};

use crate::solve::equations::{Entries, Entry, Equations};
use crate::store::receive;
use crate::{Resources, Result};

/// A batch ends with the row that brings it to this many entries and rows.
const BATCH: usize = 2800;
/// The entries that a batch has room for: few enough to stay outside the memory budget.
const ROOM: usize = 3200;
/// The batches that circulate between the threads.
const BATCHES: usize = 12;
/// How many entries ahead values are prefetched.
const AHEAD: usize = 32;
/// Fewer nodes do not repay a thread.
const THREADED: usize = 1 << 12;

struct RowBatch {
    entries: Entries,
    ends: Vec<usize>,
}

impl RowBatch {
    fn new(resources: &Resources) -> Self {
        Self {
            entries: Entries::new(resources),
            ends: Vec::new(),
        }
    }

    /// Takes the rows of the first `nodes`.
    fn fill(&mut self, equations: &dyn Equations, nodes: &mut Range<u32>) -> Result<()> {
        if self.entries.len() > 16 * ROOM {
            // The room for a very long row is given back.
            self.entries = Entries::new(self.entries.resources());
        }
        self.entries.restart(ROOM.min(16 * nodes.len()))?;
        self.ends.clear();
        while self.entries.len() + self.ends.len() < BATCH && nodes.start < nodes.end {
            let some = nodes.start..nodes.start + (nodes.end - nodes.start).min(64);
            nodes.start = some.end;
            equations.rows(some, &mut self.entries, &mut self.ends);
        }
        self.entries.check()
    }
}

pub(super) struct RowReader<'a> {
    equations: &'a dyn Equations,
    /// The nodes that are in no batch yet, if there is no helper.
    nodes: Range<u32>,
    /// Takes used batches to the other thread and brings full ones.
    helper: Option<(Sender<RowBatch>, Receiver<Result<RowBatch>>)>,
    batch: RowBatch,
    row: usize,
    start: usize,
    work: usize,
}

impl RowReader<'_> {
    /// Gives `consume` the rows of `nodes`. The helper ends with the last of them, so its thread is
    /// free again for whatever `consume` does after that.
    pub fn read<R>(
        equations: &dyn Equations,
        nodes: Range<u32>,
        resources: &Resources,
        consume: impl FnOnce(&mut RowReader) -> R,
    ) -> R {
        let (first, end) = (nodes.start, nodes.end);
        let consume = |helper| {
            // Dropping the reader closes the channels, which ends a helper that is not done.
            consume(&mut RowReader {
                equations,
                nodes: first..end,
                helper,
                batch: RowBatch::new(resources),
                row: 0,
                start: 0,
                work: 0,
            })
        };
        if nodes.len() < THREADED {
            return consume(None);
        }
        let ((give, used), (deliver, full)) = (bounded(BATCHES), bounded(BATCHES));
        let make = move || {
            let mut nodes = nodes;
            let fresh = std::iter::repeat_with(|| RowBatch::new(resources)).take(BATCHES - 1);
            for mut batch in fresh.chain(std::iter::from_fn(|| receive(&used))) {
                let filled = batch.fill(equations, &mut nodes);
                if deliver.send(filled.map(|()| batch)).is_err() || nodes.is_empty() {
                    break;
                }
            }
        };
        let own = |helpers| consume((helpers > 0).then_some((give, full)));
        resources.pool().beside([make], own)
    }

    /// The next row. There must be one.
    #[inline]
    pub fn next(&mut self) -> Result<&[Entry]> {
        if self.row == self.batch.ends.len() {
            self.refill()?;
        }
        let row = self.start..self.batch.ends[self.row];
        (self.row, self.start) = (self.row + 1, row.end);
        self.work += row.len() + 1;
        Ok(&self.batch.entries[row])
    }

    /// Some entries of the rows that come a little later.
    #[inline]
    pub fn coming(&self, count: usize) -> &[Entry] {
        let rest = self.batch.entries.get(self.start + AHEAD..);
        let rest = rest.unwrap_or_default();
        &rest[..count.min(rest.len())]
    }

    /// The rows and entries read so far.
    pub fn work(&self) -> usize {
        self.work
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        (self.row, self.start) = (0, 0);
        let Some((give, full)) = &self.helper else {
            return self.batch.fill(self.equations, &mut self.nodes);
        };
        let next = receive(full).expect("the helper makes every row")?;
        // The channel has room for every batch, and a helper that has ended needs none.
        let _ = give.send(std::mem::replace(&mut self.batch, next));
        Ok(())
    }
}
