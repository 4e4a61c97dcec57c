//! The pass in doubles: an interval for every node, in order.
//!
//! A node outside the blocks costs one substitution. A block gets a candidate by whatever method
//! suits it, and then a certificate that bounds the candidate's error.

mod block;
pub(super) mod certificate;
pub(super) mod load;
pub(super) mod matrix;
mod pieces;
mod rows;
mod search;

use bytemuck::{Pod, Zeroable};

use block::BlockSolver;
use rows::RowReader;

use crate::solve::equations::{Equations, ONE};
use crate::solve::numbers::Interval;
use crate::store::{Array, Persist, Tape, prefetch};
use crate::{Checkpoint, Resources, Result};

/// The relative errors that blocks may add.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tolerance {
    /// The passes before this one.
    pub pass: u64,
    pub precision: f64,
    /// A block with a greater error is solved again by a costlier method.
    pub accepted: f64,
}

impl Tolerance {
    /// Doubles cannot do much better.
    const LEAST: f64 = 16.0 * f64::EPSILON;

    pub fn first(precision: f64) -> Self {
        Self {
            pass: 0,
            precision,
            accepted: (precision / 32.0).max(Self::LEAST),
        }
    }

    /// The tolerance for a second pass after one that reached the relative width `reached`, if
    /// better blocks could help. `worst` is the greatest relative error that a block has added.
    pub fn stricter(self, worst: f64, reached: f64) -> Option<Self> {
        let accepted = (worst * self.precision / reached / 8.0).max(Self::LEAST);
        let helps = self.pass == 0 && reached.is_finite() && accepted < worst / 2.0;
        helps.then_some(Self {
            pass: 1,
            accepted,
            ..self
        })
    }

    /// What iteration aims at in a block with this share of all nodes in blocks. The aims add up
    /// to a part of the precision, however many blocks follow each other.
    pub fn aim(self, share: f64) -> f64 {
        (self.precision / 16.0 * share).min(self.accepted)
    }

    /// What such a block may add before it is eliminated in longer numbers. Those cost many times
    /// more, so the first pass lets large blocks take more than it accepts of others.
    pub fn tolerated(self, share: f64) -> f64 {
        let extra = if self.pass == 0 { 7.0 * share } else { 0.0 };
        self.accepted * (1.0 + extra)
    }
}

/// The bounds of all nodes so far.
pub(super) struct Pass {
    values: Array<Interval>,
    /// The greatest relative error that a block has added.
    pub worst: f64,
}

impl Persist for Pass {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.worst)?;
        tape.array(&mut self.values)
    }
}

impl Pass {
    /// The entries between two looks at the clock.
    const STRIDE: usize = 1 << 14;
    /// A block of this many nodes may need all threads, so no rows are made ahead while it is solved.
    const SHARED: usize = 1 << 10;

    pub fn run(
        equations: &dyn Equations,
        tolerance: Tolerance,
        checkpoint: &Checkpoint,
        resources: &Resources,
    ) -> Result<Self> {
        let one = Array::filled(resources, 1, Interval::point(1.0))?;
        Self::after(one, equations, tolerance, checkpoint, resources)
    }

    /// A pass that is given the `values` of the first nodes, which are in no block.
    pub fn after(
        values: Array<Interval>,
        equations: &dyn Equations,
        tolerance: Tolerance,
        checkpoint: &Checkpoint,
        resources: &Resources,
    ) -> Result<Self> {
        let mut pass = Self { values, worst: 0.0 };
        let name = format!("solve-pass-{}", tolerance.pass);
        checkpoint.load(&name, &mut pass)?;
        let first = pass.values.len() as u32;
        debug_assert!(first > ONE);
        let mut solver = BlockSolver::new(equations, tolerance, checkpoint, resources)?;
        let mut meter = resources.meter("solve", "entries");
        let done = equations.blocks().partition_point(|b| b.start < first);
        let mut blocks = equations.blocks()[done..].iter().peekable();
        while pass.values.len() < equations.nodes() as usize {
            let large = blocks.clone().find(|b| b.nodes().len() >= Self::SHARED);
            let nodes = pass.values.len() as u32..large.map_or(equations.nodes(), |b| b.end);
            RowReader::read(equations, nodes.clone(), resources, |rows| -> Result<()> {
                let mut looked = 0;
                // The values are those of all nodes before the next row.
                while pass.values.len() < nodes.end as usize {
                    let (node, mut save) = (pass.values.len(), false);
                    if let Some(&block) = blocks.next_if(|block| block.start as usize == node) {
                        let error = solver.solve(block, rows, &mut pass.values)?;
                        pass.worst = error.map_or(pass.worst, |error| error.max(pass.worst));
                        save = solver.has_saved();
                    } else {
                        pass.substitute(rows)?;
                    }
                    if save || rows.work() - looked >= Self::STRIDE {
                        meter.tick(rows.work() - looked)?;
                        looked = rows.work();
                        if save || checkpoint.due() {
                            checkpoint.save(&name, &mut pass)?;
                        }
                    }
                }
                meter.tick(rows.work() - looked)
            })?;
            if large.is_some() && checkpoint.due() {
                checkpoint.save(&name, &mut pass)?;
            }
        }
        Ok(pass)
    }

    /// Appends the bounds of a node outside the blocks.
    #[inline]
    fn substitute(&mut self, rows: &mut RowReader) -> Result<()> {
        let row = rows.next()?;
        let (value, length) = (Interval::of_row(row, &self.values), row.len());
        let coming = rows.coming(length).iter();
        coming
            .filter_map(|entry| self.values.get(entry.column as usize))
            .for_each(prefetch);
        self.values.push(value)
    }

    pub fn value(&self, node: u32) -> Interval {
        self.values[node as usize]
    }
}
