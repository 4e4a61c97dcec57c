//! BiCGSTAB, with the Gauss-Seidel sweep `G` as its preconditioner.

use std::ops::Range;

use itertools::izip;

use crate::solve::elimination::Buffer;
use crate::solve::float::matrix::{BlockMatrix, Right};
use crate::solve::numbers::worse;
use crate::store::{Array, Meter};
use crate::{Resources, Result};

/// The vectors of the method, which solves `(I - G) · step = residual`.
pub(super) struct Krylov {
    step: Array<f64>,
    residual: Array<f64>,
    direction: Array<f64>,
    /// `(I - G) · direction`.
    image: Array<f64>,
    /// `(I - G) · residual`.
    smoothed: Array<f64>,
}

/// One run of the method on a candidate.
pub(super) struct KrylovRound<'a> {
    pub matrix: &'a BlockMatrix,
    pub x: &'a mut [f64],
    pub b: Right<'a>,
    /// Inner products divide each node by its value plus this.
    pub floor: f64,
    /// The relative residual that ends the round.
    pub target: f64,
    /// Whether `x` is a witness. Its residual must then also be small beside `b`, which may be far
    /// less than `x`. Reaching that in the same round keeps what the method has learnt.
    pub witness: bool,
    /// After this many iterations without a tenfold gain, the round ends at the first new low of
    /// the residual; after twice as many, in any case.
    pub patience: u64,
    /// The most iterations.
    pub limit: u64,
}

/// How a round went.
pub(super) struct RoundOutcome {
    pub sweeps: u64,
    /// The factor by which the residual fell: 0 if to the target, 1 if the round was discarded.
    pub reduction: f64,
}

/// The relative residual at which a vector of up to `spread` times its right-hand side is a witness.
pub(super) fn witness_target(matrix: &BlockMatrix, spread: f64) -> f64 {
    (0.25 / spread.max(0.0)).max(matrix.noise())
}

/// The shadow residual: scattered numbers make breakdowns unlikely, and need no memory.
#[inline]
fn shadow(row: usize) -> f64 {
    let mixed = ((row + 1) as u32).wrapping_mul(0x9e37_79b9);
    f64::from((mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 8)
}

/// Adds two sums, and takes the worse of two errors, twice.
fn merge(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    [
        a[0] + b[0],
        a[1] + b[1],
        worse(a[2], b[2]),
        worse(a[3], b[3]),
    ]
}

impl Krylov {
    pub fn new(resources: &Resources) -> Self {
        Self {
            step: Array::sequential(resources),
            residual: Array::sequential(resources),
            direction: Array::sequential(resources),
            image: Array::new(resources),
            smoothed: Array::new(resources),
        }
    }

    /// Improves the candidate, or leaves it as it is.
    pub fn run(&mut self, round: &mut KrylovRound, meter: &mut Meter) -> Result<RoundOutcome> {
        let size = round.x.len();
        for vector in [&mut self.step, &mut self.direction, &mut self.image] {
            vector.reset(size)?;
        }
        self.residual.reset(size)?;
        self.smoothed.resize(size)?;
        self.smoothed.copy_from_slice(round.x);
        (round.matrix).sweep(&mut self.smoothed, round.b);
        for (out, swept, x) in izip!(&mut *self.residual, &*self.smoothed, &*round.x) {
            *out = swept - x;
        }
        let [mut rho, first, ..] = self.descend(round, 0.0);
        let (mut beta, mut omega, mut least, mut norm) = (0.0, 0.0, first, first);
        let (mut count, mut milestone, mut idle) = (0, first, 0);
        while idle < 2 * round.patience && norm.is_finite() && norm > first * 1e-32 {
            count += 1;
            meter.tick(2 * round.matrix.work())?;
            let alpha = rho / self.turn(round, beta, omega);
            omega = self.advance(round, alpha);
            let [next, now, relative, spread] = self.descend(round, omega);
            (beta, rho) = (next / rho * alpha / omega, next);
            let target = round.target.min(witness_target(round.matrix, spread) / 2.0);
            norm = if relative <= target { 0.0 } else { now };
            (milestone, idle) = match norm < milestone / 100.0 {
                true => (norm, 0),
                false => (milestone, idle + 1),
            };
            if (idle >= round.patience || count >= round.limit) && norm <= least {
                break;
            }
            least = least.min(norm);
        }
        let improved = norm < first;
        if improved {
            izip!(&mut *round.x, &*self.step).for_each(|(x, step)| *x = (*x + step).max(0.0));
        }
        Ok(RoundOutcome {
            sweeps: 2 * count + 1,
            reduction: if improved { (norm / first).sqrt() } else { 1.0 },
        })
    }

    /// Chooses the next direction, and returns its image's product with the shadow.
    fn turn(&mut self, round: &mut KrylovRound, beta: f64, omega: f64) -> f64 {
        let (pieces, all) = (&round.matrix.pieces, 0..round.x.len());
        let work = |rows: Range<usize>, [direction, image]: [&mut [f64]; 2]| {
            for (p, v, r) in izip!(direction, image, &self.residual[rows]) {
                *p = r + beta * (*p - omega * *v);
                *v = *p;
            }
        };
        let outputs = [&mut self.direction[..], &mut self.image];
        pieces.fold(all.clone(), outputs, work, |(), ()| ());
        round.matrix.sweep(&mut self.image, Right::ZERO);
        let work = |rows: Range<usize>, [image]: [&mut [f64]; 1]| {
            let terms = izip!(
                rows.clone(),
                image,
                &self.direction[rows.clone()],
                &round.x[rows]
            );
            terms.fold(0.0, |sum, (row, v, p, x)| {
                *v = p - *v;
                sum + shadow(row) * (*v / (x + round.floor))
            })
        };
        pieces.fold(all, [&mut self.image], work, |a, b| a + b)
    }

    /// Moves along the direction, and returns how far to move along the new residual.
    fn advance(&mut self, round: &mut KrylovRound, alpha: f64) -> f64 {
        let (pieces, all) = (&round.matrix.pieces, 0..round.x.len());
        let work = |rows: Range<usize>, [step, residual, smoothed]: [&mut [f64]; 3]| {
            let known = self.direction[rows.clone()].iter().zip(&self.image[rows]);
            for (d, r, t, (p, v)) in izip!(step, residual, smoothed, known) {
                *d += alpha * p;
                *r -= alpha * v;
                *t = *r;
            }
        };
        let outputs = [&mut self.step[..], &mut self.residual, &mut self.smoothed];
        pieces.fold(all.clone(), outputs, work, |(), ()| ());
        round.matrix.sweep(&mut self.smoothed, Right::ZERO);
        let work = |rows: Range<usize>, [smoothed]: [&mut [f64]; 1]| {
            let terms = izip!(smoothed, &self.residual[rows.clone()], &round.x[rows]);
            terms.fold([0.0; 4], |[along, square, ..], (t, r, x)| {
                *t = r - *t;
                let weight = 1.0 / (x + round.floor);
                let (t, r) = (*t * weight, r * weight);
                [along + t * r, square + t * t, 0.0, 0.0]
            })
        };
        let [along, square, ..] = pieces.fold(all, [&mut self.smoothed], work, merge);
        if square > 0.0 { along / square } else { 0.0 }
    }

    /// Moves along the residual. Returns the new one's product with the shadow, its square, its
    /// greatest size relative to the candidate, and the greatest ratio of a witness to `b`.
    fn descend(&mut self, round: &KrylovRound, omega: f64) -> [f64; 4] {
        let work = |rows: Range<usize>, [step, residual]: [&mut [f64]; 2]| {
            let known = self.smoothed[rows.clone()]
                .iter()
                .zip(&round.x[rows.clone()]);
            izip!(rows, step, residual, known).fold([0.0; 4], |sums, (row, d, r, (t, x))| {
                *d += omega * *r;
                *r -= omega * t;
                let weighted = *r / (x + round.floor);
                let relative = r.abs() / ((x + *d).max(0.0) + round.matrix.floor);
                let spread = if round.witness {
                    (x + *d) / round.b.at(row)
                } else {
                    0.0
                };
                merge(
                    sums,
                    [
                        shadow(row) * weighted,
                        weighted * weighted,
                        relative,
                        spread,
                    ],
                )
            })
        };
        let outputs = [&mut self.step[..], &mut self.residual];
        (round.matrix.pieces).fold(0..round.x.len(), outputs, work, merge)
    }
}
