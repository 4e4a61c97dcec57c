//! A stretch of nodes outside large blocks, on all threads.
//!
//! Each thread makes the rows of the next few nodes, waits until the nodes that those read are
//! known, and substitutes. So wide layers are done side by side, and in a narrow one the threads
//! at least make rows at once. A value does not depend on who computes it, or when.

use std::ops::Range;
use std::sync::Mutex;

use super::Context;
use super::block::BlockSolver;
use super::matrix::lock;
use super::rows::{Known, RowBatch};
use crate::solve::numbers::Interval;
use crate::store::{Leg, Meter, Relay};
use crate::{Error, Result};

/// How far a stretch has come.
#[derive(Default)]
pub(super) struct Reached {
    /// The first node that is not done.
    pub end: usize,
    /// Whether that node is in a large loose block, and reads a later one.
    pub is_blocked: bool,
    /// The greatest relative error that a block has added.
    pub worst: f64,
}

struct Stretch<'a> {
    context: Context<'a>,
    relay: Relay<'a, Interval>,
    far: usize,
    meter: Mutex<&'a mut Meter>,
    reached: Mutex<Reached>,
    /// The error at the lowest node.
    failure: Mutex<Option<(usize, Error)>>,
}

/// Fills `values` from the node `first` on, until a checkpoint is due. The nodes must end with a
/// small block or outside all, and any large block among them must be loose. If `far` is not 0,
/// `values` has the sums of the terms with columns below it.
pub(super) fn substitute(
    context: Context,
    values: &mut [Interval],
    (far, first): (usize, usize),
    meter: &mut Meter,
) -> Result<Reached> {
    let (resources, end) = (context.resources, values.len());
    let stretch = Stretch {
        context,
        relay: Relay::new(values, first),
        far,
        meter: Mutex::new(meter),
        reached: Mutex::default(),
        failure: Mutex::default(),
    };
    // Little work does not repay a thread.
    if stretch.work(resources.threshold(1 << 16, 0)) && stretch.relay.finished().len() < end {
        let helpers = resources.pool().threads() - 1;
        resources
            .pool()
            .share(helpers, &|| _ = stretch.work(usize::MAX));
    }
    if let Some((_, error)) = lock(&stretch.failure).take() {
        return Err(error);
    }
    let reached = std::mem::take(&mut *lock(&stretch.reached));
    Ok(Reached {
        end: stretch.relay.finished().len(),
        ..reached
    })
}

impl Stretch<'_> {
    /// Takes legs until there are none, or their rows and entries reach `most`. Returns whether it
    /// stopped for the latter.
    fn work(&self, most: usize) -> bool {
        let (mut batch, mut solver) = (RowBatch::new(self.context.resources), None);
        let (mut work, mut counted) = (0, 0);
        while work < most {
            let length = batch.next_length();
            let end = |start| self.context.outside_small_blocks(start + length);
            let Some(mut leg) = self.relay.take(end) else {
                break;
            };
            let outcome = self.run(&mut leg, &mut batch, &mut solver);
            let node = leg.range().start + leg.filled;
            drop(leg);
            work += batch.work();
            self.note(node, outcome);
            if work - counted >= self.context.resources.threshold(1 << 14, 0) {
                self.count(node, work - std::mem::replace(&mut counted, work));
                if self.context.checkpoint.due() {
                    self.relay.close();
                }
            }
        }
        self.count(usize::MAX, work - counted);
        work >= most
    }

    fn count(&self, node: usize, work: usize) {
        let outcome = lock(&self.meter).tick(work);
        self.note(node, outcome);
    }

    fn note(&self, node: usize, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.relay.close();
            let mut failure = lock(&self.failure);
            if failure.as_ref().is_none_or(|&(first, _)| node < first) {
                *failure = Some((node, error));
            }
        }
    }

    /// Fills the leg, or as much as comes before a row that reads a later node of a large block.
    fn run<'a>(
        &'a self,
        leg: &mut Leg<Interval>,
        batch: &mut RowBatch,
        solver: &mut Option<BlockSolver<'a>>,
    ) -> Result<()> {
        let Range { start, end } = leg.range();
        batch.fill(self.context.equations, start as u32..end as u32)?;
        let Some(early) = self.relay.wait_for(batch.prepare(self.relay.finished())) else {
            return Ok(());
        };
        let mut blocks = self.context.blocks_from(start);
        while start + leg.filled < end {
            let (filled, node) = (leg.filled, (start + leg.filled) as u32);
            blocks = &blocks[usize::from(blocks.first().is_some_and(|b| b.end == node))..];
            let (late, own) = leg.elements().split_at_mut(filled);
            let (known, row) = (
                Known {
                    early,
                    start,
                    late,
                    far: self.far,
                },
                batch.row(node),
            );
            let block = match blocks.first().filter(|block| block.start <= node) {
                Some(&block) if self.context.is_small(block) => Some(block),
                Some(&block) => match row.iter().fold(0, |last, entry| last.max(entry.column)) {
                    last if last < node => None,
                    last if last == node => Some(block.part(node..node + 1)),
                    _ => {
                        lock(&self.reached).is_blocked = true;
                        return Ok(());
                    }
                },
                None => None,
            };
            let Some(block) = block else {
                own[0] = known.complete(&own[0], row);
                leg.filled += 1;
                continue;
            };
            let solver = solver.get_or_insert_with(|| BlockSolver::for_small_blocks(self.context));
            let error = solver.solve_small(block, batch, known, &mut own[..block.nodes().len()])?;
            leg.filled += block.nodes().len();
            if let Some(error) = error.filter(|_| blocks[0] == block) {
                let worst = &mut lock(&self.reached).worst;
                *worst = error.max(*worst);
            }
        }
        Ok(())
    }
}
