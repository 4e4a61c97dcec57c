//! The pass in doubles: an interval for every node, in order.
//!
//! A node outside the blocks costs one substitution. A block gets a candidate by whatever method
//! suits it, and then a certificate that bounds the candidate's error. A large loose block is
//! substituted for as long as its rows only look back. The rest of it is iterated, and is split
//! into its components if that does not succeed soon.

mod block;
pub(super) mod certificate;
mod far;
pub(super) mod load;
pub(super) mod matrix;
mod pieces;
mod rows;
mod search;
mod stretch;
mod tiling;
mod timing;
mod tolerance;

use std::ops::Range;

use block::BlockSolver;
use rows::Known;
pub use timing::Sweeps;
pub(super) use tolerance::Tolerance;

use crate::solve::equations::{Block, Equations, ONE, Split};
use crate::solve::numbers::Interval;
use crate::store::{Array, Meter, Persist, Tape};
use crate::{Checkpoint, Resources, Result};

/// What a pass works on and with.
#[derive(Clone, Copy)]
struct Context<'a> {
    equations: &'a dyn Equations,
    tolerance: Tolerance,
    /// The share of the tolerance that goes with one node of a block.
    share: f64,
    checkpoint: &'a Checkpoint,
    resources: &'a Resources,
}

impl<'a> Context<'a> {
    /// A small block is solved by one thread, beside others, and is never split.
    #[inline]
    fn is_small(&self, block: Block) -> bool {
        block.nodes().len() < self.resources.threshold(1 << 10, 6)
    }

    /// The nodes around `node` that read each other's values at random. They depend on nothing else,
    /// so neither do the values.
    fn cell(&self, node: usize) -> Range<usize> {
        let length = far::interval(self.resources).min(1 << 22);
        let start = node / length * length;
        start..(start + length).min(self.equations.nodes() as usize)
    }

    /// The blocks that end after `node`.
    fn blocks_from(&self, node: usize) -> &'a [Block] {
        let blocks = self.equations.blocks();
        &blocks[blocks.partition_point(|block| block.end as usize <= node)..]
    }

    /// `end`, or the end of the small block that it would cut.
    fn outside_small_blocks(&self, end: usize) -> usize {
        let next = self.blocks_from(end).first();
        let cut = next.filter(|&&block| (block.start as usize) < end && self.is_small(block));
        cut.map_or(end, |block| block.end as usize)
    }
}

/// The share of each node, if all blocks together have the share `whole`.
fn share_of_node(equations: &dyn Equations, whole: f64) -> f64 {
    let sizes = equations.blocks().iter().map(|block| block.nodes().len());
    whole / sizes.sum::<usize>().max(1) as f64
}

/// The bounds of all nodes so far.
pub(super) struct Pass {
    values: Array<Interval>,
    /// The greatest relative error that a block has added.
    pub worst: f64,
    /// The block that is being solved by its components. Its values are in their order meanwhile.
    split: Block,
}

impl Persist for Pass {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.worst)?;
        tape.value(&mut self.split)?;
        tape.array(&mut self.values)
    }
}

impl Pass {
    pub fn run(
        equations: &dyn Equations,
        tolerance: Tolerance,
        checkpoint: &Checkpoint,
        resources: &Resources,
    ) -> Result<Self> {
        let (mut values, nodes) = (Array::new(resources), equations.nodes() as usize);
        if nodes > resources.memory() / 4 / size_of::<Interval>() {
            // They would keep RAM from what the blocks read at random.
            values = Array::sequential(resources);
            values.reserve(nodes)?;
        }
        values.push(Interval::point(1.0))?;
        Self::after(values, equations, tolerance, checkpoint, resources)
    }

    /// A pass that is given the `values` of the first nodes, which are in no block.
    pub fn after(
        values: Array<Interval>,
        equations: &dyn Equations,
        tolerance: Tolerance,
        checkpoint: &Checkpoint,
        resources: &Resources,
    ) -> Result<Self> {
        let mut pass = Self {
            values,
            worst: 0.0,
            split: bytemuck::Zeroable::zeroed(),
        };
        checkpoint.load(&Self::snapshot(tolerance), &mut pass)?;
        let context = Context {
            equations,
            tolerance,
            share: share_of_node(equations, 1.0),
            checkpoint,
            resources,
        };
        let meter = &mut resources.meter("solve", "entries");
        if pass.split.start != ONE {
            pass.solve_components(context, pass.split, meter)?;
        }
        pass.complete(context, meter)?;
        Ok(pass)
    }

    fn snapshot(tolerance: Tolerance) -> String {
        format!("solve-pass-{}", tolerance.pass)
    }

    /// Appends the bounds of the nodes that are left.
    fn complete(&mut self, context: Context, meter: &mut Meter) -> Result<()> {
        let (equations, mut solver) = (context.equations, BlockSolver::new(context)?);
        let nodes = equations.nodes() as usize;
        while self.values.len() < nodes {
            let (first, mut save) = (self.values.len(), false);
            let end = context.cell(first).end;
            let blocks = context.blocks_from(first).iter();
            let mut coming = blocks.take_while(|block| (block.start as usize) < end);
            match coming.find(|&&block| !context.is_small(block)).copied() {
                Some(block) if equations.has_loose_blocks() && block.cut().is_empty() => {
                    if self.substitute(context, end.min(block.end as usize), meter)? {
                        let rest = block.part(self.values.len() as u32..block.end);
                        if !self.solve_block(&mut solver, rest, true)? {
                            self.solve_components(context, rest, meter)?;
                        }
                        save = solver.has_saved();
                    }
                }
                Some(block) if block.start as usize == first => {
                    self.solve_block(&mut solver, block, false)?;
                    save = solver.has_saved();
                }
                Some(block) => _ = self.substitute(context, block.start as usize, meter)?,
                None => _ = self.substitute(context, context.outside_small_blocks(end), meter)?,
            }
            if save || context.checkpoint.due() {
                context
                    .checkpoint
                    .save(&Self::snapshot(context.tolerance), self)?;
            }
        }
        Ok(())
    }

    /// Goes on towards the node `end`. Returns whether a cycle in a loose block is in the way.
    fn substitute(&mut self, context: Context, end: usize, meter: &mut Meter) -> Result<bool> {
        let first = self.values.len();
        self.values.resize(end)?;
        let (
            Context {
                equations,
                resources,
                ..
            },
            cell,
        ) = (context, context.cell(first));
        let scattered = far::is_scattered(equations, cell.clone(), cell.start, resources)?;
        if scattered {
            let (known, own) = self.values.split_at_mut(first);
            far::sum(equations, &known[..cell.start], (first, own), resources)?;
        }
        let far = if scattered { cell.start } else { 0 };
        let reached = stretch::substitute(context, &mut self.values, (far, first), meter)?;
        self.values.truncate(reached.end);
        self.worst = self.worst.max(reached.worst);
        Ok(reached.is_blocked)
    }

    /// Appends the bounds of a large block, unless it is `loose` and iteration does not suit it.
    fn solve_block(&mut self, solver: &mut BlockSolver, block: Block, loose: bool) -> Result<bool> {
        self.values.resize(block.end as usize)?;
        let (known, own) = self.values.split_at_mut(block.start as usize);
        let error = solver.solve_large(block, loose, Known::all(known), own)?;
        self.worst = error.map_or(self.worst, |error| error.max(self.worst));
        let is_solved = error.is_some() || !loose;
        if !is_solved {
            self.values.truncate(block.start as usize);
        }
        Ok(is_solved)
    }

    fn solve_components(
        &mut self,
        context: Context,
        block: Block,
        meter: &mut Meter,
    ) -> Result<()> {
        let split = Split::of_block(context.equations, block, context.resources)?;
        let parts = Context {
            equations: &split,
            share: share_of_node(&split, context.share * block.nodes().len() as f64),
            ..context
        };
        self.split = block;
        self.complete(parts, meter)?;
        self.split.start = ONE;
        split.restore(&mut self.values[block.start as usize..])
    }

    pub fn value(&self, node: u32) -> Interval {
        self.values[node as usize]
    }
}
