//! What the solver sees of a linear system.

mod allowance;
mod coefficients;
mod entries;
mod split;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;

pub(super) use allowance::{Allowance, Attempt, NoResult, heap_limit, if_in_reach};
pub(super) use coefficients::{Coefficients, RowMemo};
pub(crate) use entries::{CoefficientId, Entries, Entry};
pub(super) use split::Split;

use crate::Error;

/// The node whose value is the constant 1. It has no row.
pub(crate) const ONE: u32 = 0;

/// Equations `x[node] = Σ coefficient · x[column]` over the nodes `1..nodes()`, in dependency order.
///
/// A node outside every block has only columns below itself. A node in a block has only columns
/// below the block's end, and its coefficients for columns inside the block are positive. A column
/// may occur twice in a row. An empty row has the value 0. Values may have any sign and size.
///
/// The trait exists so that a product is solved without being stored, by the code that solves a
/// file.
pub(crate) trait Equations: Sync {
    /// The number of nodes, [`ONE`] included.
    fn nodes(&self) -> u32;

    /// Sets of nodes that hold all cycles, in rising order.
    fn blocks(&self) -> &[Block];

    /// Whether a transient block may be *loose*: not strongly connected, or even without a cycle.
    /// The solver then looks for its components when iteration does not suit it. Only speed and
    /// precision depend on the answer.
    fn has_loose_blocks(&self) -> bool {
        false
    }

    /// Whether reading rows at random would wait for a disk. Only speed and precision depend on it.
    fn exceeds_budget(&self) -> bool {
        false
    }

    /// The cuts of all blocks, as nodes.
    fn cuts(&self) -> &[u32];

    /// Appends the entries of `node`.
    fn row(&self, node: u32, out: &mut Entries);

    /// Appends the entries of each of `nodes`, as [`row`](Self::row) does, and after each row pushes
    /// the length of `out` on `ends`. Any thread may ask for any range.
    fn rows(&self, nodes: Range<u32>, out: &mut Entries, ends: &mut Vec<usize>) {
        for node in nodes {
            self.row(node, out);
            ends.push(out.len());
        }
    }

    /// The exact value of an entry's coefficient, not necessarily in lowest terms.
    fn exact(&self, coefficient: CoefficientId) -> BigRational;

    /// The nodes whose values are wanted.
    fn queries(&self) -> &[Query];
}

/// Nodes that may depend on each other.
///
/// With an empty cut the block is transient: its matrix has spectral radius below 1. Otherwise it
/// is recurrent: it is strongly connected, the radius is 1, no column lies outside the block, and its values are the positive
/// solution whose sum over the cut is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Block {
    pub(crate) start: u32,
    pub(crate) end: u32,
    pub(crate) cut_start: u32,
    pub(crate) cut_end: u32,
}

impl Block {
    pub(crate) fn nodes(&self) -> Range<u32> {
        self.start..self.end
    }

    /// Some nodes of a transient block, as a block.
    pub(super) fn part(&self, nodes: Range<u32>) -> Self {
        Self {
            start: nodes.start,
            end: nodes.end,
            ..*self
        }
    }

    /// Its part of [`Equations::cuts`].
    pub(crate) fn cut(&self) -> Range<usize> {
        self.cut_start as usize..self.cut_end as usize
    }

    /// The error for a block that is proved not to be what it claims.
    pub(super) fn false_claim(&self) -> Error {
        let (first, last) = (self.start, self.end - 1);
        let fault = if self.cut().is_empty() {
            "are marked transient, but their spectral radius is not below 1"
        } else {
            "are marked recurrent, but are not strongly connected with spectral radius 1"
        };
        Error::Invalid(format!("nodes {first} to {last} of the system {fault}"))
    }
}

/// A wanted value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Query {
    /// The caller's name for it: the chain state it is about.
    pub(crate) label: u32,
    pub(crate) node: u32,
}
