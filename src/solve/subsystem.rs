//! Exact coefficients, and one block with them.

use std::ops::Range;
use std::rc::Rc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::elimination::Pattern;
use super::{Block, CoefficientId, Entry, Equations, heap_limit};
use crate::number::gcd;
use crate::{Error, Resources, Result};

/// Remembers the exact coefficients that were asked for lately.
#[derive(Default)]
pub(super) struct Coefficients(FxHashMap<CoefficientId, Rc<BigRational>>);

impl Coefficients {
    const CAPACITY: usize = 1 << 15;

    pub fn get(&mut self, equations: &dyn Equations, entry: &Entry) -> Rc<BigRational> {
        if self.0.len() == Self::CAPACITY {
            self.0.clear();
        }
        let compute = || Rc::new(equations.exact(entry.coefficient));
        Rc::clone(self.0.entry(entry.coefficient).or_insert_with(compute))
    }
}

/// The matrix `B` of one block, each row as integers over a common denominator.
///
/// One node of a recurrent block is pinned: its row is taken out, so that the block is transient
/// and the right-hand side gives that node its value.
pub(super) struct Subsystem {
    starts: Vec<usize>,
    /// Counted from the block's start. A row names a column at most once.
    pub columns: Vec<u32>,
    pub numerators: Vec<BigInt>,
    /// One for each row.
    pub denominators: Vec<BigInt>,
    pub pinned: Option<Pinned>,
    pub block: Block,
}

/// What a recurrent block has besides its matrix, with nodes counted from the block's start.
pub(super) struct Pinned {
    pub node: usize,
    pub row: Vec<(usize, Rc<BigRational>)>,
    pub cut: Vec<usize>,
}

impl Subsystem {
    pub fn load(
        equations: &dyn Equations,
        block: Block,
        coefficients: &mut Coefficients,
        resources: &Resources,
    ) -> Result<Self> {
        let local = |node: u32| (node - block.start) as usize;
        let cut = equations.cuts()[block.cut()].iter();
        let cut: Vec<usize> = cut.map(|&node| local(node)).collect();
        let mut this = Self {
            starts: vec![0],
            columns: Vec::new(),
            numerators: Vec::new(),
            denominators: Vec::new(),
            pinned: cut.first().copied().map(|node| Pinned {
                node,
                row: Vec::new(),
                cut,
            }),
            block,
        };
        let (mut entries, mut row, mut bytes) = (Vec::new(), Vec::new(), 0);
        for node in block.nodes() {
            entries.clear();
            equations.row(node, &mut entries);
            let inside = entries.iter().filter(|entry| entry.column >= block.start);
            row.extend(inside.map(|e| (local(e.column), coefficients.get(equations, e))));
            if let Some(pinned) = this.pinned.as_mut().filter(|p| p.node == local(node)) {
                pinned.row.append(&mut row);
            }
            bytes += (row.len() + 1) * (64 + this.push_row(&mut row) / 8);
            if bytes > heap_limit(resources) {
                return Err(super::out_of_memory());
            }
        }
        Ok(this)
    }

    /// Empties `row` into the matrix and returns the bits of its denominator.
    fn push_row(&mut self, row: &mut Vec<(usize, Rc<BigRational>)>) -> usize {
        let mut common = BigInt::one();
        for (_, weight) in row.iter() {
            if !(&common % weight.denom()).is_zero() {
                common *= weight.denom() / gcd(&common, weight.denom());
            }
        }
        row.sort_unstable_by_key(|&(column, _)| column);
        for same in row.chunk_by(|a, b| a.0 == b.0) {
            let scaled = same.iter().map(|(_, w)| &common / w.denom() * w.numer());
            self.columns.push(same[0].0 as u32);
            self.numerators.push(scaled.sum());
        }
        row.clear();
        self.starts.push(self.columns.len());
        let bits = common.bits() as usize;
        self.denominators.push(common);
        bits
    }

    pub fn size(&self) -> usize {
        self.denominators.len()
    }

    /// The entries of a row.
    pub fn row(&self, node: usize) -> Range<usize> {
        self.starts[node]..self.starts[node + 1]
    }

    pub fn row_of(&self, entry: usize) -> usize {
        self.starts.partition_point(|&start| start <= entry) - 1
    }

    /// What a row lacks of summing to 1, over its denominator.
    pub fn slack(&self, node: usize) -> BigInt {
        &self.denominators[node] - self.numerators[self.row(node)].iter().sum::<BigInt>()
    }

    pub fn pattern(&self) -> Pattern<'_> {
        Pattern {
            starts: &self.starts,
            columns: &self.columns,
        }
    }
}

/// The error for a block that is proved not to be what it claims.
pub(super) fn false_claim(block: Block) -> Error {
    let (first, last) = (block.start, block.end - 1);
    let fault = if block.cut().is_empty() {
        "are marked transient, but their spectral radius is not below 1"
    } else {
        "are marked recurrent, but are not strongly connected with spectral radius 1"
    };
    Error::Invalid(format!("nodes {first} to {last} of the system {fault}"))
}
