//! Equations whose loose blocks are split into their strongly connected components.
//!
//! The nodes of each block are renumbered in dependency order, and keep their order within a
//! component. That costs one depth-first search, which reads rows at random, and 8 bytes a node.

use std::ops::Range;

use bytemuck::Pod;
use num_rational::BigRational;

use super::{Block, CoefficientId, Entries, Equations, Query};
use crate::graph::{Component, ComponentSearch, Flags, Graph, Status};
use crate::store::{Array, Meter};
use crate::{Resources, Result};

/// The mark of a node whose component is complete. Open positions are below 2^31.
const CLOSED: u32 = u32::MAX;

pub(in crate::solve) struct Split<'a> {
    whole: &'a dyn Equations,
    /// The first node that may have moved.
    first: u32,
    /// The former number of each node from `first` on.
    former: Array<u32>,
    /// The inverse. During the search it holds marks: 0, an open position plus 1, or [`CLOSED`].
    places: Array<u32>,
    end: u32,
    blocks: Array<Block>,
    queries: Array<Query>,
}

impl<'a> Split<'a> {
    /// All of `whole`, if it may have loose blocks.
    pub fn of(whole: &'a dyn Equations, resources: &Resources) -> Result<Option<Self>> {
        if !whole.has_loose_blocks() || whole.blocks().is_empty() {
            return Ok(None);
        }
        let mut split = Self::new(whole, whole.blocks(), resources)?;
        split.end = whole.nodes();
        for &Query { label, node } in whole.queries() {
            let node = split.place(node);
            split.queries.push(Query { label, node })?;
        }
        Ok(Some(split))
    }

    /// The nodes up to the end of `block`, with its components as the only blocks, and no queries.
    pub fn of_block(whole: &'a dyn Equations, block: Block, resources: &Resources) -> Result<Self> {
        Self::new(whole, &[block], resources)
    }

    fn new(whole: &'a dyn Equations, blocks: &[Block], resources: &Resources) -> Result<Self> {
        let (first, end) = (blocks[0].start, blocks[blocks.len() - 1].end);
        let mut graph = BlockGraph {
            split: Self {
                whole,
                first,
                former: Array::sequential(resources),
                places: Array::zeroed(resources, (end - first) as usize)?,
                end,
                blocks: Array::sequential(resources),
                queries: Array::sequential(resources),
            },
            block: blocks[0],
            entries: Entries::new(resources),
            meter: resources.meter("components", "entries"),
        };
        let mut search = ComponentSearch::new(resources);
        for &block in blocks {
            let split = &mut graph.split;
            let kept = if block.cut().is_empty() {
                block.start
            } else {
                block.end
            };
            (split.next()..kept).try_for_each(|node| split.former.push(node))?;
            if kept == block.end {
                split.blocks.push(block)?;
            }
            graph.block = block;
            (kept..block.end).try_for_each(|root| search.visit(&mut graph, root))?;
        }
        let mut split = graph.split;
        for (place, &node) in (first..end).zip(split.former.iter()) {
            split.places[(node - first) as usize] = place;
        }
        Ok(split)
    }

    /// The number that the next node gets.
    fn next(&self) -> u32 {
        self.first + self.former.len() as u32
    }

    #[inline]
    fn renamed(&self, names: &[u32], node: u32) -> u32 {
        let name = node
            .checked_sub(self.first)
            .and_then(|index| names.get(index as usize));
        name.copied().unwrap_or(node)
    }

    #[inline]
    fn place(&self, node: u32) -> u32 {
        self.renamed(&self.places, node)
    }

    /// Puts a value for each node of the split block back in the former order.
    pub fn restore<T: Pod>(self, values: &mut [T]) -> Result<()> {
        let mut moved = Array::sequential(self.former.resources());
        moved.extend_from_slice(values)?;
        for (&node, &value) in self.former.iter().zip(moved.iter()) {
            values[(node - self.first) as usize] = value;
        }
        Ok(())
    }
}

impl Equations for Split<'_> {
    fn nodes(&self) -> u32 {
        self.end
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn cuts(&self) -> &[u32] {
        self.whole.cuts()
    }

    fn row(&self, node: u32, out: &mut Entries) {
        let start = out.len();
        self.whole.row(self.renamed(&self.former, node), out);
        out.rename(start, |column| self.place(column));
    }

    /// Asks for nodes that were neighbours together.
    fn rows(&self, nodes: Range<u32>, out: &mut Entries, ends: &mut Vec<usize>) {
        let (start, mut nodes) = (
            out.len(),
            nodes
                .map(|node| self.renamed(&self.former, node))
                .peekable(),
        );
        while let Some(first) = nodes.next() {
            let mut end = first + 1;
            while nodes.next_if_eq(&end).is_some() {
                end += 1;
            }
            self.whole.rows(first..end, out, ends);
        }
        out.rename(start, |column| self.place(column));
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        self.whole.exact(coefficient)
    }

    fn queries(&self) -> &[Query] {
        &self.queries
    }
}

/// The entries inside one block.
struct BlockGraph<'a> {
    split: Split<'a>,
    block: Block,
    entries: Entries,
    meter: Meter,
}

impl Graph for BlockGraph<'_> {
    type Node = u32;

    #[inline]
    fn status(&self, node: u32) -> Status {
        match self.split.places[(node - self.split.first) as usize] {
            0 => Status::New,
            CLOSED => Status::Closed(0),
            mark => Status::Open(mark - 1),
        }
    }

    fn open(&mut self, node: u32, position: u32, successors: &mut Array<u32>) -> Result<Flags> {
        self.split.places[(node - self.split.first) as usize] = position + 1;
        let row = self.entries.read(self.split.whole, node)?;
        let columns = row.iter().map(|entry| entry.column);
        (columns.filter(|&column| column >= self.block.start))
            .try_for_each(|to| successors.push(to))?;
        self.meter.tick(row.len() + 1).map(|()| 0)
    }

    fn close(&mut self, component: &Component<'_, u32>) -> Result<Flags> {
        let (start, split) = (self.split.next(), &mut self.split);
        split.former.extend_from_slice(component.nodes)?;
        split.former[(start - split.first) as usize..].sort_unstable();
        for &node in component.nodes {
            split.places[(node - split.first) as usize] = CLOSED;
        }
        if component.cyclic {
            split.blocks.push(self.block.part(start..split.next()))?;
        }
        Ok(0)
    }
}
