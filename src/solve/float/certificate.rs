//! The proof that a candidate is close to the solution of `x = Bx + b`.
//!
//! Let `t ≥ 0` be a *witness*: `t - Bt > 0` in every row. Then the spectral radius of `B` is below
//! 1, and if the residual of a candidate is at most `ratio · (t - Bt)` in size, the candidate is
//! within `ratio · t` of the solution. This file alone decides what is true of a block in doubles;
//! the methods that find candidates and witnesses need not be right.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use itertools::izip;

use super::matrix::BlockMatrix;
use crate::solve::numbers::{Interval, SAFETY, UNIT, worse};

/// The test of one row. A product with the row may be summed in any order.
#[derive(Clone, Copy)]
pub(in crate::solve) struct RowTest {
    /// The greatest relative error of a weight.
    pub error: f64,
    /// Errors are measured against a value plus this. No bound depends on it for its truth.
    pub floor: f64,
}

impl RowTest {
    /// Bounds the relative error of `length` products with a non-negative vector, summed with two
    /// more terms.
    #[inline(always)]
    fn rounding(self, length: usize) -> f64 {
        (self.error + (length + 2) as f64 * UNIT) * SAFETY
    }

    /// Bounds `t - Bt` from below in a row of `length` entries.
    #[inline(always)]
    pub fn margin(self, length: usize, t: f64, bt: f64) -> f64 {
        // The smallest normal number covers the underflow of all products.
        (t - bt) - (self.rounding(length) * t + f64::MIN_POSITIVE)
    }

    /// What that row shows, given its [`margin`](Self::margin). `b ≥ 0` is exact.
    #[inline(always)]
    pub fn row(self, length: usize, b: f64, [x, bx]: [f64; 2], [t, margin]: [f64; 2]) -> Evidence {
        let image = bx + b;
        let residual = (image - x).abs() + (self.rounding(length) * image + f64::MIN_POSITIVE);
        let valid = margin > 0.0 && t >= 0.0 && x >= 0.0;
        Evidence {
            ratio: if valid { residual / margin } else { f64::NAN },
            spread: t / (x + self.floor),
        }
    }
}

/// The worst that some rows have shown. The default is that of no rows.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::solve) struct Evidence {
    /// Of the residual to the margin.
    ratio: f64,
    /// Of the witness to the candidate.
    spread: f64,
}

impl Evidence {
    #[inline(always)]
    pub fn merge(self, other: Self) -> Self {
        Self {
            ratio: worse(self.ratio, other.ratio),
            spread: worse(self.spread, other.spread),
        }
    }

    /// What this proves if it is merged from all rows of a block: nothing, unless `t` is a witness
    /// and `x` is a non-negative vector.
    pub fn certificate(self) -> Option<Certificate> {
        let Self { ratio, spread } = Self::default().merge(self);
        let ratio = ratio.max(f64::MIN_POSITIVE) * SAFETY;
        let error = ratio * spread;
        error.is_finite().then_some(Certificate { ratio, error })
    }
}

#[derive(Clone, Copy)]
pub(in crate::solve) struct Certificate {
    ratio: f64,
    /// The greatest error relative to the candidate.
    pub error: f64,
}

impl Certificate {
    /// Returns `None` if `t` is not a witness or `x` is not a non-negative vector. `b ≥ 0` is exact.
    /// `spare` is work space as long as `x`.
    pub(super) fn check(
        matrix: &BlockMatrix,
        b: &[f64],
        [x, t]: [&[f64]; 2],
        spare: &mut [f64],
    ) -> Option<Self> {
        let test = RowTest {
            error: matrix.error,
            floor: matrix.floor,
        };
        let margins = |rows: Range<usize>, t: &[f64], bt: &[f64], out: &mut [f64]| {
            for (length, &t, &bt, margin) in izip!(matrix.lengths(&rows), t, bt, out) {
                *margin = test.margin(length, t, bt);
            }
        };
        matrix.multiply(t, spare, margins, |(), ()| ());
        let work = |rows: Range<usize>, x: &[f64], bx: &[f64], margins: &mut [f64]| {
            let (lengths, b, t) = (matrix.lengths(&rows), &b[rows.clone()], &t[rows.clone()]);
            let rows = izip!(lengths, b, x, bx, t, &*margins);
            rows.map(|(length, &b, &x, &bx, &t, &margin)| test.row(length, b, [x, bx], [t, margin]))
                .fold(Evidence::default(), Evidence::merge)
        };
        (matrix.multiply(x, spare, work, Evidence::merge)).certificate()
    }

    /// The bounds of a node with this candidate and witness.
    #[inline]
    pub fn bounds(self, x: f64, t: f64) -> Interval {
        let bounds = Interval::around(x, self.ratio * t);
        Interval {
            lower: bounds.lower.max(0.0),
            ..bounds
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Resources;
    use crate::solve::float::matrix::Shape;

    fn certify(matrix: &BlockMatrix, b: &[f64], x: &[f64], t: &[f64]) -> Option<Certificate> {
        Certificate::check(matrix, b, [x, t], &mut [0.0; 2])
    }

    /// `x[0] = weight · x[1] + b[0]` and `x[1] = weight · x[0] + b[1]`, with the weights known to
    /// within the relative `error`.
    fn pair(weight: f64, error: f64) -> BlockMatrix {
        let rows = [vec![(1, weight)], vec![(0, weight)]];
        let mut matrix = BlockMatrix::of_rows(&rows, Shape::whole(2), &Resources::default());
        matrix.error = error;
        matrix
    }

    #[test]
    fn the_bounds_just_reach_the_solution() {
        // The solution is (12, 12), and these candidates make the certificate sharp.
        for x in [11.0, 12.5] {
            let certificate = certify(&pair(0.75, 0.0), &[3.0; 2], &[x; 2], &[5.0; 2]);
            let (certificate, distance) = (certificate.unwrap(), (x - 12.0).abs());
            let bounds = certificate.bounds(x, 5.0);
            assert!(bounds.contains(12.0) && bounds.upper - bounds.lower < 2.01 * distance);
            assert!((1.0..1.01).contains(&(certificate.error * x / distance)));
        }
    }

    #[test]
    fn the_worst_row_decides() {
        // The solution is (8, 4).
        for x in [[8.0, 0.0], [0.0, 4.0]] {
            let certificate = certify(&pair(0.5, 0.0), &[6.0, 0.0], &x, &[3.0, 2.0]).unwrap();
            let bounds = [certificate.bounds(x[0], 3.0), certificate.bounds(x[1], 2.0)];
            assert!(bounds[0].contains(8.0) && bounds[1].contains(4.0));
            assert!(bounds.iter().all(|bounds| bounds.lower == 0.0));
            // No relative error holds of a candidate that is 0.
            assert!(certificate.error > 1e280);
        }
    }

    #[test]
    fn every_matrix_within_the_error_is_covered() {
        let certificate = certify(&pair(0.99, 0.005), &[3.0; 2], &[300.0; 2], &[7.0; 2]);
        let bounds = certificate.unwrap().bounds(300.0, 7.0);
        assert!(bounds.contains(3.0 / (1.0 - 0.99 * 1.005)) && bounds.upper < 610.0);
    }

    #[test]
    fn rounding_and_underflow_are_covered() {
        // In doubles, the first candidate seems to have no residual.
        let weight = 1.0 - 0.5f64.powi(40);
        let (b, x) = (1.0 + 0.5f64.powi(20), 2f64.powi(40));
        let certificate = certify(&pair(weight, 0.0), &[b; 2], &[x; 2], &[x; 2]);
        assert!(certificate.unwrap().bounds(x, x).contains(b * x));
        let (least, t) = (f64::from_bits(1), 1e-290);
        let certificate = certify(
            &pair(0.999, 0.0),
            &[least; 2],
            &[1500.0 * least; 2],
            &[t; 2],
        );
        assert!(
            certificate
                .unwrap()
                .bounds(1500.0 * least, t)
                .contains(1000.0 * least)
        );
    }

    #[test]
    fn only_a_witness_and_a_candidate_that_is_not_negative_are_accepted() {
        let check =
            |weight, error, x, t| certify(&pair(weight, error), &[1.0; 2], &[2.0, x], &[t; 2]);
        assert!(check(0.5, 0.0, 2.0, 1.0).is_some());
        for (weight, error, x, t) in [
            (1.0, 0.0, 2.0, 1.0),
            (2.0, 0.0, 2.0, 1.0),
            (2.0, 0.0, 2.0, -1.0),
            (0.999, 0.002, 2.0, 1.0),
            (0.5, 0.0, 2.0, 0.0),
            (0.5, 0.0, 2.0, 1e-320),
            (0.5, 0.0, 2.0, f64::NAN),
            (0.5, 0.0, -1.0, 1.0),
            (0.5, 0.0, f64::NAN, 1.0),
            (0.5, 0.0, f64::INFINITY, 1.0),
        ] {
            assert!(
                check(weight, error, x, t).is_none(),
                "{weight} {error} {x} {t}"
            );
        }
    }
}
