//! Sweeps that take out one slow mode, with no vector of their own.
//!
//! A block that mixes quickly but is left slowly has one eigenvalue near 1, and sweeps spend their
//! time on filling it up. Here the vector keeps its sum instead, and the right-hand side is scaled
//! until it just makes up for what leaks. Dividing by that scale gives the solution.

use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::solve::float::matrix::{BlockMatrix, Right};
use crate::store::Meter;

/// The sweeps that are judged together.
pub(super) const WINDOW: usize = 4;
/// What they must cut the change by.
const GAIN: f64 = 4.0;
/// The windows of one call.
const WINDOWS: usize = 5;

/// Zeros stand for sweeps that are not balanced.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Balance {
    /// What the right-hand side adds to the vector's sum in a sweep.
    inflow: f64,
    /// That sum, and its latest change.
    sum: f64,
    drift: f64,
    /// The relative change at the end of the last window.
    judged: f64,
}

/// How some balanced sweeps went.
pub(super) struct Balanced {
    pub sweeps: u64,
    pub change: f64,
    /// Whether they have met the target or are worth going on with.
    pub quick: bool,
}

impl Balance {
    /// From the changes of the sum in the first sweeps from 0, if those fall slowly.
    pub fn after(drifts: [f64; WINDOW]) -> Option<Self> {
        let (drift, sum) = (drifts[WINDOW - 1], drifts.iter().sum::<f64>());
        (sum.is_finite() && drift > drifts[WINDOW - 2] / 2.0).then(|| Self {
            inflow: drifts.into_iter().fold(0.0, f64::max),
            sum,
            drift,
            judged: f64::INFINITY,
        })
    }

    pub fn is_in_use(&self) -> bool {
        self.inflow > 0.0
    }

    /// About the expected number of steps in the block; a sweep makes two.
    pub fn steps(&self) -> f64 {
        2.0 * self.sum / self.inflow
    }

    /// Sweeps until the change is at most `target`, which may depend on the [`steps`](Self::steps),
    /// or falls too slowly, or for some windows.
    pub fn run(
        &mut self,
        matrix: &BlockMatrix,
        (x, right): (&mut [f64], Right),
        target: impl Fn(f64) -> f64,
        meter: &mut Meter,
    ) -> Result<Balanced> {
        let (mut scale, mut sweeps) = (1.0f64, 0);
        let (change, quick) = loop {
            scale = (scale - self.drift / self.inflow).clamp(scale / 64.0, scale * 64.0);
            let change = matrix.sweep(x, right.times(scale));
            meter.tick(matrix.work())?;
            (self.sum, self.drift, sweeps) = (self.sum + change.drift, change.drift, sweeps + 1);
            if change.worst <= target(self.steps() / scale) || change.worst.is_infinite() {
                break (change.worst, change.worst.is_finite());
            }
            if sweeps % WINDOW == 0 {
                let quick =
                    change.worst <= std::mem::replace(&mut self.judged, change.worst) / GAIN;
                if !quick || sweeps == WINDOW * WINDOWS {
                    break (change.worst, quick);
                }
            }
        };
        matrix.pieces.update(x, |_, x| *x /= scale);
        (self.sum, self.drift) = (self.sum / scale, self.drift / scale);
        Ok(Balanced {
            sweeps: sweeps as u64,
            change,
            quick,
        })
    }
}
