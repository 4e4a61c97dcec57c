//! One pass over all nodes, section by section. Rank 0 cuts the sections, since it knows the blocks.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::layout::Layout;
use super::remainder::Remainder;
use super::window::Window;
use crate::solve::equations::{Block, Coefficients, Equations, ONE};
use crate::solve::float::Tolerance;
use crate::solve::float::load::BlockLoader;
use crate::solve::numbers::Interval;
use crate::store::{Array, JointCheckpoint, Meter, Persist, Tape};
use crate::{Resources, Result};

/// Stands for the value of a node that substitution has not settled. The upper end is free to hold
/// the node's number among such nodes.
pub(super) const OPEN: Interval = Interval::point(f64::NAN);

pub(super) fn is_open(value: Interval) -> bool {
    value.lower.is_nan()
}

/// The nodes from which a block is worth the exchanges of an iteration.
pub(super) fn large(resources: &Resources) -> usize {
    resources.threshold(1 << 15, 6)
}

/// Consecutive nodes that are solved in one way. It is no enum, because it travels as plain data.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Section {
    end: u32,
    kind: u32,
}

impl Section {
    /// Nodes outside blocks, or what is left of one large transient block.
    const TRANSIENT: u32 = 0;
    /// One large recurrent block.
    const RECURRENT: u32 = 1;
    /// Small blocks, and the short runs of nodes between them.
    const GATHERED: u32 = 2;

    /// The section that begins at `start`.
    fn at(start: u32, equations: &dyn Equations, resources: &Resources) -> Self {
        let (large, most) = (large(resources), resources.threshold(1 << 18, 40));
        let (mut end, mut kind) = (start, Self::TRANSIENT);
        for block in blocks_from(equations, start) {
            let is_large = block.nodes().len() >= large;
            if is_large && block.start <= start {
                let kind = match block.cut().is_empty() {
                    true => Self::TRANSIENT,
                    false => Self::RECURRENT,
                };
                let end = block.end;
                return Self { end, kind };
            }
            if is_large || (end..block.start).len() >= large || (start..end).len() >= most {
                let end = if end == start { block.start } else { end };
                return Self { end, kind };
            }
            (end, kind) = (block.end, Self::GATHERED);
        }
        let end = if end == start { equations.nodes() } else { end };
        Self { end, kind }
    }
}

/// The blocks that end after `node`.
pub(super) fn blocks_from(equations: &dyn Equations, node: u32) -> &[Block] {
    let blocks = equations.blocks();
    &blocks[blocks.partition_point(|block| block.end <= node)..]
}

/// The bounds of this rank's nodes so far.
pub(super) struct SharedPass<'a> {
    pub layout: &'a Layout<'a>,
    pub equations: &'a dyn Equations,
    pub loader: BlockLoader<'a>,
    pub tolerance: Tolerance,
    /// The nodes in all blocks.
    pub in_blocks: usize,
    /// No node before this one is open.
    next: u32,
    /// By the places of the nodes.
    pub values: Array<Interval>,
    /// On rank 0, the greatest relative error that a block has added.
    pub worst: f64,
    /// On rank 0, the nodes that it has gathered.
    #[cfg(test)]
    pub gathered: usize,
    pub meter: Meter,
    pub resources: &'a Resources,
}

impl Persist for SharedPass<'_> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.next)?;
        tape.value(&mut self.worst)?;
        tape.array(&mut self.values)
    }
}

impl<'a> SharedPass<'a> {
    pub fn new(
        layout: &'a Layout<'a>,
        equations: &'a dyn Equations,
        tolerance: Tolerance,
        resources: &'a Resources,
    ) -> Result<Self> {
        let in_blocks: usize = equations.blocks().iter().map(|b| b.nodes().len()).sum();
        let mut values = Array::new(resources);
        let own = layout.own(ONE..layout.nodes());
        values.reserve(own.map(|part| part.len()).sum())?;
        values.push(Interval::point(1.0))?;
        Ok(Self {
            layout,
            equations,
            loader: BlockLoader::new(Coefficients::new(equations)),
            tolerance,
            in_blocks: layout.ranks.each(in_blocks)?[0],
            next: ONE + 1,
            values,
            worst: 0.0,
            #[cfg(test)]
            gathered: 0,
            meter: resources.meter("solve", "entries"),
            resources,
        })
    }

    /// Bounds all nodes. Returns `false` if a block is not what it claims.
    pub fn run(&mut self, checkpoint: &JointCheckpoint) -> Result<bool> {
        let (ranks, fingerprint) = (self.layout.ranks, self.layout.fingerprint);
        let name = format!("solve-ranks-{}-{fingerprint:x}", self.tolerance.pass);
        checkpoint.load(&name, self)?;
        let mut window = Window::new(self.resources);
        let mut section = Section::zeroed();
        while self.next < self.layout.nodes() {
            if section.end <= self.next {
                if ranks.rank() == 0 {
                    section = Section::at(self.next, self.equations, self.resources);
                }
                section = ranks.each(section)?[0];
            }
            let nodes = self.next..section.end;
            let end = match section.kind {
                Section::TRANSIENT => self.advance(&mut window, nodes)?,
                kind => self.solve_whole(nodes, kind)?.then_some(section.end),
            };
            let Some(end) = end else {
                return Ok(false);
            };
            self.next = end;
            if checkpoint.due()? {
                checkpoint.save(&name, self)?;
            }
        }
        Ok(true)
    }

    /// Takes windows from `nodes` until they read nothing beyond themselves, and bounds their nodes.
    /// Returns the end of the last window.
    fn advance(&mut self, window: &mut Window, nodes: Range<u32>) -> Result<Option<u32>> {
        let length = self.resources.threshold(1 << 15, 24) * self.layout.ranks.size().min(128);
        let (mut open, mut end, mut reach) = (Array::sequential(self.resources), nodes.start, 0);
        while end == nodes.start || end < reach.min(nodes.end) {
            let start = end;
            end = nodes.end.min(start.saturating_add(length as u32));
            reach = reach.max(window.substitute(self, start..end, &mut open)?);
        }
        Ok((reach == 0 || self.solve_open(open)?).then_some(end))
    }

    /// Bounds the open nodes, of which `open` are this rank's.
    fn solve_open(&mut self, mut open: Array<u32>) -> Result<bool> {
        loop {
            let count = self.layout.ranks.sum(open.len() as u64)? as usize;
            if count == 0 {
                return Ok(true);
            }
            if count < large(self.resources) {
                break;
            }
            let Some(remainder) = Remainder::load(self, &open, false)? else {
                break;
            };
            if self.peel(&remainder, &mut open)? {
                continue;
            }
            if self.solve_transient(&remainder, &open)? {
                return Ok(true);
            }
            break;
        }
        self.gather(&open, None)
    }

    /// Bounds a section in which nothing is substituted.
    fn solve_whole(&mut self, nodes: Range<u32>, kind: u32) -> Result<bool> {
        let mut own = Array::sequential(self.resources);
        for node in self.layout.own(nodes.clone()).flatten() {
            own.push(node)?;
            self.values.push(OPEN)?;
        }
        if kind == Section::RECURRENT
            && let Some(mut remainder) = Remainder::load(self, &own, true)?
            && self.solve_recurrent(&mut remainder, &own, nodes.start)?
        {
            return Ok(true);
        }
        self.gather(&own, Some(nodes))
    }

    /// Sets the bounds of some of this rank's nodes. It is not collective.
    pub fn settle(&mut self, nodes: &[u32], bounds: &[Interval]) {
        for (&node, &bounds) in nodes.iter().zip(bounds) {
            self.values[self.layout.place(node)] = bounds;
        }
    }
}
