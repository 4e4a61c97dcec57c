//! Transient blocks of a few dozen nodes, of which a system may have millions.
//!
//! They are eliminated row by row in one buffer, with a word of bits for the pattern of a row, and
//! then certified like any other. What this does not settle goes the usual way.

use multiversion::multiversion;

use crate::Result;
use crate::solve::equations::Block;
use crate::solve::float::Tolerance;
use crate::solve::float::certificate::{Evidence, RowTest};
use crate::solve::float::load::{BlockLoader, Fit, RightSide};
use crate::solve::float::matrix::FLOOR;
use crate::solve::float::rows::{Known, RowBatch};
use crate::solve::numbers::Interval;

const MOST_NODES: usize = u64::BITS as usize;
/// Only rows that name their columns over and over have more.
const MOST_ENTRIES: usize = 4 * MOST_NODES * MOST_NODES;
const LANES: usize = 4;

type Vector = [f64; MOST_NODES];

/// Rows of columns and weights.
#[derive(Default)]
struct SmallRows {
    entries: Vec<(usize, f64)>,
    ends: Vec<usize>,
}

impl SmallRows {
    fn clear(&mut self) {
        self.entries.clear();
        self.ends.clear();
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        let mut start = 0;
        (self.ends.iter()).map(move |&end| &self.entries[std::mem::replace(&mut start, end)..end])
    }
}

#[inline(always)]
fn dot(row: &[(usize, f64)], x: &Vector) -> f64 {
    (row.iter()).fold(0.0, |sum, &(column, w)| sum + w * x[column % MOST_NODES])
}

/// The places of the bits, in rising order.
#[inline(always)]
fn places(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(place)
    })
}

#[derive(Default)]
pub(super) struct SmallSolver {
    matrix: SmallRows,
    /// The multiples of earlier rows that each row took in.
    lower: SmallRows,
    /// Each row in terms of later nodes, its pattern, and the inverse of its pivot.
    upper: Vec<(Vector, u64, f64)>,
}

impl SmallSolver {
    /// Writes the bounds of the block to `own` and returns the relative error added, if the block is
    /// small and that error is accepted.
    pub fn solve(
        &mut self,
        (loader, block, rows): (&BlockLoader, Block, &RowBatch),
        known: Known,
        own: &mut [Interval],
        tolerance: Tolerance,
    ) -> Result<Option<f64>> {
        let entries = || {
            block
                .nodes()
                .map(|node| rows.row(node).len())
                .sum::<usize>()
        };
        if own.len() > MOST_NODES || !block.cut().is_empty() || entries() > MOST_ENTRIES {
            return Ok(None);
        }
        let (mut fit, mut side) = (Fit::default(), RightSide::default());
        self.matrix.clear();
        for (node, right) in block.nodes().zip(&mut *own) {
            let (row, SmallRows { entries, ends }) = (rows.row(node), &mut self.matrix);
            let push = |column: u32, weight| {
                entries.push((column as usize, weight));
                Ok(())
            };
            *right = loader.row(block, node, row, known.sum(row), &mut fit, push)?;
            side = side.merge(RightSide::of(*right));
            ends.push(entries.len());
        }
        Ok(fit.error().and_then(|error| {
            if side.is_zero() || self.matrix.entries.is_empty() {
                return Some(0.0);
            }
            let test = RowTest {
                error,
                floor: FLOOR,
            };
            self.enclose(
                test,
                side.factor(tolerance.precision)?,
                tolerance.accepted,
                own,
            )
        }))
    }

    /// Replaces the right-hand side by the solution.
    fn enclose(
        &mut self,
        test: RowTest,
        factor: f64,
        accepted: f64,
        own: &mut [Interval],
    ) -> Option<f64> {
        factorise(self)?;
        let mut x = [0.0; MOST_NODES];
        x.iter_mut().zip(&*own).for_each(|(x, b)| *x = b.upper);
        self.substitute(&mut x);
        let mut t = x.map(|x| x + FLOOR);
        self.substitute(&mut t);
        let mut evidence = Evidence::default();
        for (node, row) in self.matrix.iter().enumerate() {
            let margin = test.margin(row.len(), t[node], dot(row, &t));
            let (b, candidate) = (own[node].upper, [x[node], dot(row, &x)]);
            evidence = evidence.merge(test.row(row.len(), b, candidate, [t[node], margin]));
        }
        let certificate = evidence.certificate().filter(|c| c.error <= accepted)?;
        for (node, own) in own.iter_mut().enumerate() {
            *own = RightSide::widen(factor, certificate.bounds(x[node], t[node]));
        }
        Some(certificate.error)
    }

    /// Replaces `b` by the solution of `x = Bx + b`.
    fn substitute(&self, b: &mut Vector) {
        for (node, (row, (.., inverse))) in self.lower.iter().zip(&self.upper).enumerate() {
            b[node] = (b[node] + dot(row, b)) * inverse;
        }
        for (node, (row, pattern, _)) in
            self.upper[..self.lower.ends.len()].iter().enumerate().rev()
        {
            b[node] += places(*pattern).fold(0.0, |sum, later| sum + row[later] * b[later]);
        }
    }
}

/// Fails at a pivot that is not positive. A row of `upper` is 0 outside its pattern, at all times
/// between two rows.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt"))]
fn factorise(solver: &mut SmallSolver) -> Option<()> {
    let SmallSolver {
        matrix,
        lower,
        upper,
    } = solver;
    let size = upper.len().max(matrix.ends.len());
    upper.resize(size, ([0.0; MOST_NODES], 0, 0.0));
    lower.clear();
    let lanes = |bits: u64| {
        bits.trailing_zeros() as usize / LANES..(64 - bits.leading_zeros() as usize).div_ceil(LANES)
    };
    for (node, entries) in matrix.iter().enumerate() {
        let (done, [(row, pattern, inverse), ..]) = upper.split_at_mut(node) else {
            unreachable!("there is a row for each node");
        };
        lanes(*pattern).for_each(|at| row.as_chunks_mut().0[at] = [0.0; LANES]);
        let (mut bits, mut finite) = (0u64, true);
        for &(column, weight) in entries {
            row[column] += weight;
            bits |= 1 << column;
        }
        while let Some(earlier) = places(bits).next().filter(|&earlier| earlier < node) {
            let (factor, (other, others, _)) = (std::mem::take(&mut row[earlier]), &done[earlier]);
            lower.entries.push((earlier, factor));
            finite &= factor.is_finite();
            bits = bits & (bits - 1) | others;
            let (row, other) = (row.as_chunks_mut::<LANES>().0, other.as_chunks::<LANES>().0);
            for at in lanes(*others) {
                let (sums, terms) = (row[at], other[at]);
                row[at] = std::array::from_fn(|lane| sums[lane] + factor * terms[lane]);
            }
        }
        lower.ends.push(lower.entries.len());
        let pivot = 1.0 - std::mem::take(&mut row[node]);
        (*pattern, *inverse) = (bits & !(1 << node), 1.0 / pivot);
        places(*pattern).for_each(|later| row[later] *= *inverse);
        if !(finite && pivot > 0.0 && places(*pattern).all(|later| row[later].is_finite())) {
            upper.clear();
            return None;
        }
    }
    Some(())
}
