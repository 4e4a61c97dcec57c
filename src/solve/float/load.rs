//! Turns the rows of a block into a matrix and a right-hand side.
//!
//! A row with a loop of weight `d` is divided by `1 - d`, which leaves its solution as it is. That
//! speeds up iteration, and a node that is left only once in 1e40 steps loses no precision.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use num_bigint::BigInt;
use num_traits::Signed;

use super::rows::Known;
use crate::Result;
use crate::solve::equations::{Block, CoefficientId, Coefficients, Entry, RowMemo};
use crate::solve::numbers::{APPROXIMATION, Interval, SAFETY, UNIT, worse};

/// Above this weight, `1 - d` is computed exactly.
const HEAVY: f64 = 15.0 / 16.0;

/// Weights outside this range may have lost their relative precision, or may overflow.
const WEIGHTS: Range<f64> = 1e-270..1e270;

/// How well doubles represent some rows: the greatest relative error of a divisor, which is infinite
/// if they cannot. The default is that of no rows.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(in crate::solve) struct Fit(f64);

impl Fit {
    #[inline]
    pub fn merge(self, other: Self) -> Self {
        Self(worse(self.0, other.0))
    }

    /// The greatest relative error of a weight, if doubles can represent the rows.
    pub fn error(self) -> Option<f64> {
        (self.0 < 1e-9).then_some((APPROXIMATION + self.0) * SAFETY)
    }
}

/// How close the ends of a right-hand side are: the least ratio of a lower end to its upper one.
/// The default is that of the side 0.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(in crate::solve) struct RightSide(f64);

impl Default for RightSide {
    fn default() -> Self {
        Self(f64::INFINITY)
    }
}

impl RightSide {
    #[inline]
    pub fn of(row: Interval) -> Self {
        match row {
            Interval::ZERO => Self::default(),
            b if b.lower > 0.0 => Self(b.lower / b.upper),
            _ => Self(0.0),
        }
    }

    #[inline]
    pub fn merge(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    pub fn is_zero(self) -> bool {
        self.0 == f64::INFINITY
    }

    /// A `q` with `q · upper ≤ lower` in every row, if one is so near 1 that a solve for the upper
    /// ends is enough.
    pub fn factor(self, precision: f64) -> Option<f64> {
        (self.0 >= 1.0 - precision / 4.0).then(|| self.0.min(1.0).next_down())
    }

    /// Turns bounds from a solve for the upper ends into bounds for the whole side.
    #[inline]
    pub fn widen(factor: f64, bounds: Interval) -> Interval {
        Interval {
            lower: (bounds.lower * factor).next_down(),
            ..bounds
        }
    }
}

/// Reads exact coefficients on demand.
pub(in crate::solve) struct BlockLoader<'a> {
    pub exact: Coefficients<'a>,
    /// `1 / (1 - d)` for heavy loops.
    inverses: RowMemo<Option<Interval>>,
}

impl<'a> BlockLoader<'a> {
    pub fn new(exact: Coefficients<'a>) -> Self {
        let inverses = RowMemo::new();
        Self { exact, inverses }
    }

    /// Gives `push` each entry of the matrix in the row of `node`, with its column counted from the
    /// block's start. Returns the right-hand side, given the sum of the terms `outside` the block.
    #[inline]
    pub fn row(
        &self,
        block: Block,
        node: u32,
        row: &[Entry],
        outside: Interval,
        fit: &mut Fit,
        mut push: impl FnMut(u32, f64) -> Result<()>,
    ) -> Result<Interval> {
        let (mut right, mut scale, mut skipped, mut fits) = (outside, 1.0, None, true);
        if let Some(weight) = loop_weight(block, node, row) {
            let inverse = self.inverse_slack(node, row, weight);
            fits = inverse.is_some();
            let inverse = inverse.unwrap_or(Interval::point(1.0));
            right = right.times(inverse);
            *fit = fit.merge(Fit(inverse.relative_width() + UNIT));
            (scale, skipped) = (inverse.lower, Some(node));
        }
        for entry in row {
            if entry.column >= block.start && Some(entry.column) != skipped {
                let weight = entry.approximation * scale;
                fits &= entry.approximation >= WEIGHTS.start && weight < WEIGHTS.end;
                push(entry.column - block.start, weight)?;
            }
        }
        if !fits {
            *fit = Fit(f64::INFINITY);
        }
        Ok(right)
    }

    /// Encloses `1 / (1 - d)`, if that is a positive double. `weight` encloses `d`.
    fn inverse_slack(&self, node: u32, row: &[Entry], weight: Interval) -> Option<Interval> {
        if weight.upper <= HEAVY {
            return Interval::point(1.0).minus(weight).inverse();
        }
        self.inverses.get(&weights(row, node..node + 1), || {
            let [top, bottom] = self.loop_slack(node, row);
            let inverse = (top.is_positive()).then(|| Interval::of_ratio(&bottom, &top));
            inverse.filter(|inverse| inverse.upper.is_finite())
        })
    }

    /// The numerator and denominator of `1 - d`.
    pub fn loop_slack(&self, node: u32, row: &[Entry]) -> [BigInt; 2] {
        self.exact.slack(&weights(row, node..node + 1))
    }

    /// Divides a number of a row as [`row`](Self::row) has divided the row.
    fn divided(&self, block: Block, node: u32, row: &[Entry], number: Interval) -> Interval {
        let inverse = loop_weight(block, node, row).and_then(|d| self.inverse_slack(node, row, d));
        inverse.map_or(number, |by| number.times(by))
    }

    /// Encloses the right-hand side of a row of a block that has been loaded.
    pub(super) fn right_side(
        &self,
        block: Block,
        node: u32,
        row: &[Entry],
        known: Known,
    ) -> Interval {
        self.divided(block, node, row, known.sum(row))
    }

    /// Encloses what such a row lacks of summing to 1.
    pub fn slack(
        &self,
        block: Block,
        node: u32,
        row: &[Entry],
        known: &RowMemo<Interval>,
    ) -> Interval {
        let inside = weights(row, block.nodes());
        let slack = known.get(&inside, || {
            let [top, bottom] = self.exact.slack(&inside);
            Interval::of_ratio(&top, &bottom)
        });
        self.divided(block, node, row, slack)
    }
}

fn weights(row: &[Entry], columns: Range<u32>) -> Vec<CoefficientId> {
    let entries = row
        .iter()
        .filter(|entry| columns.contains(&{ entry.column }));
    entries.map(|entry| entry.coefficient).collect()
}

/// Encloses the weight of the row's loop, if the row is to be divided.
///
/// Light loops stay in recurrent blocks, where they help the power method.
#[inline]
pub(super) fn loop_weight(block: Block, node: u32, row: &[Entry]) -> Option<Interval> {
    let loops = row.iter().filter(|entry| entry.column == node);
    let (weight, count) = loops.fold((0.0, 0.0), |(w, n), e| (w + e.approximation, n + 1.0));
    if count == 0.0 || weight <= HEAVY && !block.cut().is_empty() {
        return None;
    }
    let error = weight * (APPROXIMATION + count * UNIT) * SAFETY + f64::MIN_POSITIVE;
    Some(Interval::around(weight, error))
}
