//! One block, as an elimination with exact coefficients reads it.

use std::ops::Range;

use super::Pattern;
use crate::solve::equations::{Block, CoefficientId, Entries, Equations};
use crate::store::Array;
use crate::{Resources, Result};

/// The matrix `B` of one block, with nodes counted from the block's start. It takes 12 bytes an
/// entry and 8 a node.
///
/// One node of a recurrent block is pinned: its row is taken out, so that the block is transient
/// and the right-hand side gives that node its value.
pub(in crate::solve) struct Subsystem {
    starts: Array<usize>,
    /// A row may name a column twice.
    pub columns: Array<u32>,
    pub weights: Array<CoefficientId>,
    pub pinned: Option<usize>,
    pub block: Block,
}

impl Subsystem {
    pub fn load(equations: &dyn Equations, block: Block, resources: &Resources) -> Result<Self> {
        let pinned = equations.cuts()[block.cut()].first().copied();
        let mut this = Self {
            starts: Array::sequential(resources),
            columns: Array::sequential(resources),
            weights: Array::sequential(resources),
            pinned: pinned.map(|node| (node - block.start) as usize),
            block,
        };
        let (mut entries, mut meter) =
            (Entries::new(resources), resources.meter("solve", "entries"));
        this.starts.push(0)?;
        for node in block.nodes() {
            let row = entries.read(equations, node)?;
            for entry in row {
                if entry.column >= block.start && pinned != Some(node) {
                    this.columns.push(entry.column - block.start)?;
                    this.weights.push(entry.coefficient)?;
                }
            }
            this.starts.push(this.columns.len())?;
            meter.tick(row.len())?;
        }
        Ok(this)
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The entries of a row.
    pub fn row(&self, node: usize) -> Range<usize> {
        self.starts[node]..self.starts[node + 1]
    }

    pub fn pattern(&self) -> Pattern<'_> {
        Pattern {
            starts: &self.starts,
            columns: &self.columns,
        }
    }
}
