//! Nodes that rank 0 solves alone: it gets their rows and the values that those read, runs the
//! ordinary pass on them, and hands the bounds back.

use std::ops::Range;

use num_rational::BigRational;

use super::halo::{ask, batch_length};
use super::pass::{SharedPass, blocks_from};
use super::rows::{ReceivedRows, pack};
use crate::solve::equations::{Block, CoefficientId, Entries, Equations, ONE, Query};
use crate::solve::float::Pass;
use crate::store::Array;
use crate::{Checkpoint, Error, Result};

/// The gathered nodes as a system. Its first nodes stand for the values that they read.
struct Excerpt<'a> {
    source: &'a dyn Equations,
    /// The nodes before the gathered ones.
    given: u32,
    rows: ReceivedRows,
    blocks: Array<Block>,
    cuts: Array<u32>,
    is_loose: bool,
}

impl Excerpt<'_> {
    /// The number here of a gathered node.
    fn number(&self, node: u32) -> u32 {
        let position = self.rows.position(node).expect("the node was gathered");
        self.given + position as u32
    }

    /// Numbers the columns, and returns the nodes that those before the gathered ones stand for.
    fn renumber(&mut self) -> Result<Array<u32>> {
        let mut given = Array::new(self.cuts.resources());
        given.push(ONE)?;
        for column in self.rows.entries.iter().map(|entry| entry.column) {
            if column != ONE && self.rows.position(column).is_none() {
                given.push(column)?;
            }
        }
        given.sort_unstable();
        let mut distinct = 1;
        for index in 1..given.len() {
            given[distinct] = given[index];
            distinct += usize::from(given[index] != given[distinct - 1]);
        }
        given.truncate(distinct);
        self.given = distinct as u32;
        for index in 0..self.rows.entries.len() {
            let column = self.rows.entries[index].column;
            self.rows.entries[index].column = match self.rows.position(column) {
                Some(position) => self.given + position as u32,
                None => given.partition_point(|&node| node < column) as u32,
            };
        }
        Ok(given)
    }

    /// Takes over the blocks of a `section`, or else makes one transient block of all nodes.
    fn set_blocks(&mut self, section: Option<Range<u32>>) -> Result<()> {
        let Some(section) = section else {
            return self.blocks.push(Block {
                start: self.given,
                end: self.nodes(),
                cut_start: 0,
                cut_end: 0,
            });
        };
        let blocks = blocks_from(self.source, section.start).iter();
        for block in blocks.take_while(|block| block.start < section.end) {
            let (start, cut_start) = (self.number(block.start), self.cuts.len() as u32);
            for &node in &self.source.cuts()[block.cut()] {
                self.cuts.push(self.number(node))?;
            }
            self.blocks.push(Block {
                start,
                end: start + (block.end - block.start),
                cut_start,
                cut_end: self.cuts.len() as u32,
            })?;
        }
        Ok(())
    }
}

impl Equations for Excerpt<'_> {
    fn nodes(&self) -> u32 {
        self.given + self.rows.len() as u32
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn has_loose_blocks(&self) -> bool {
        self.is_loose
    }

    fn exceeds_budget(&self) -> bool {
        self.rows.entries.is_spilled()
    }

    fn cuts(&self) -> &[u32] {
        &self.cuts
    }

    fn row(&self, node: u32, out: &mut Entries) {
        if let Some(position) = node.checked_sub(self.given) {
            out.extend(self.rows.row(position as usize).iter().copied());
        }
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        self.source.exact(coefficient)
    }

    fn queries(&self) -> &[Query] {
        &[]
    }
}

impl SharedPass<'_> {
    /// Bounds the nodes of which this rank has `own`: a whole `section`, or else the open nodes of a
    /// transient block. Returns `false` if a block is not what it claims. The error for that is left
    /// to the ordinary solver, which knows the block by its true numbers.
    pub(super) fn gather(&mut self, own: &[u32], section: Option<Range<u32>>) -> Result<bool> {
        let (layout, ranks, resources) = (self.layout, self.layout.ranks, self.resources);
        let mut excerpt = Excerpt {
            source: self.equations,
            given: 0,
            rows: ReceivedRows::new(resources),
            blocks: Array::sequential(resources),
            cuts: Array::sequential(resources),
            is_loose: section.is_none() || self.equations.has_loose_blocks(),
        };
        let (mut runs, mut made) = (layout.runs(own).peekable(), Entries::new(resources));
        while ranks.any(runs.peek().is_some())? {
            let batch = pack(self.equations, &mut runs, batch_length(ranks), &mut made)?;
            for batch in ranks.gather(&batch)? {
                excerpt.rows.absorb(&batch)?;
                self.meter.tick(batch.len())?;
            }
        }
        excerpt.rows.sort();
        let given = excerpt.renumber()?;
        let mut values = Array::zeroed(resources, given.len())?;
        layout.fetch(&self.values, |index| given[index], &mut values)?;
        let mut solved = None;
        if ranks.rank() == 0 {
            excerpt.set_blocks(section)?;
            let never = Checkpoint::default();
            solved = match Pass::after(values, &excerpt, self.tolerance, &never, resources) {
                Err(Error::Invalid(_)) => None,
                pass => Some(pass?),
            };
        }
        if !ranks.any(solved.is_some())? {
            return Ok(false);
        }
        #[cfg(test)]
        {
            self.gathered += excerpt.rows.len();
        }
        self.worst = (solved.as_ref()).map_or(0.0, |pass| self.worst.max(pass.worst));
        let mut bounds = Array::sequential(resources);
        bounds.resize(own.len())?;
        let answer = |node| {
            let pass = solved.as_ref().expect("only rank 0 is asked");
            Ok(pass.value(excerpt.number(node)))
        };
        ask(ranks, |index| (0, own[index]), answer, &mut bounds)?;
        self.settle(own, &bounds);
        Ok(true)
    }
}
