//! Finds the regions of a block that are almost never left.
//!
//! Sweeps spread the chance of having reached an exit, or a pinned node, by now. The nodes where it
//! stays tiny are *far*. While the chance is only slow to arrive, twice the sweeps bring many more
//! nodes near. When they bring hardly any, the far nodes are trapped. No bound rests on any of this.

use itertools::izip;

use super::power;
use crate::solve::float::matrix::{BlockMatrix, Right};
use crate::store::{Array, Meter};
use crate::{Resources, Result};

const FIRST_WINDOW: u64 = 4;

/// Where some more sweeps have led.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::solve::float) enum Spreading {
    /// No node is far.
    Complete,
    Growing,
    /// The far nodes are trapped.
    Stalled,
}

pub(in crate::solve::float) struct Regions {
    /// The chance of leaving in one step.
    exits: Array<f64>,
    /// The chance of having left.
    reached: Array<f64>,
    /// Where a walk from anywhere tends to be; empty until a node is asked for.
    mass: Array<f64>,
    spare: Array<f64>,
    /// A node is far if it takes more steps than this to leave.
    stay: f64,
    pub sweeps: u64,
    /// The sweeps of the next step.
    window: u64,
    pub far: usize,
    /// The far nodes when the last pin was set.
    far_before: usize,
}

impl Regions {
    /// With `eager`, a shorter stay counts as a trap: about what it takes to find one given node.
    pub fn new(matrix: &BlockMatrix, eager: bool, resources: &Resources) -> Result<Self> {
        let (size, mut exits) = (matrix.size(), Array::sequential(resources));
        exits.resize(size)?;
        let slacks = |_, _: &[f64], sums: &[f64], exits: &mut [f64]| {
            izip!(exits, sums).for_each(|(exit, sum)| *exit = (1.0 - sum).max(0.0));
        };
        let ones = Array::filled(resources, size, 1.0)?;
        matrix.multiply(&ones, &mut exits, slacks, |(), ()| ());
        drop(ones);
        Ok(Self {
            exits,
            reached: Array::zeroed(resources, size)?,
            mass: Array::new(resources),
            spare: Array::zeroed(resources, size)?,
            stay: if eager {
                size as f64 / 2.0
            } else {
                (100.0 * size as f64).max(1e6)
            },
            sweeps: 0,
            window: FIRST_WINDOW,
            far: size,
            far_before: size,
        })
    }

    /// A node is far while its chance is below this.
    fn threshold(&self) -> f64 {
        self.sweeps as f64 / self.stay
    }

    /// Sweeps twice as often as the last time, or a few times after a new pin.
    pub fn spread(&mut self, matrix: &BlockMatrix, meter: &mut Meter) -> Result<Spreading> {
        for _ in 0..self.window {
            matrix.sweep(&mut self.reached, Right::new(&self.exits, 0.0));
            meter.tick(matrix.work())?;
        }
        self.sweeps += self.window;
        self.window *= 2;
        let threshold = self.threshold();
        let far = self.reached.iter().filter(|&&y| y < threshold).count();
        let gain = std::mem::replace(&mut self.far, far).saturating_sub(far);
        Ok(match far {
            0 => Spreading::Complete,
            _ if 8 * gain > self.far_before.saturating_sub(far) => Spreading::Growing,
            _ => Spreading::Stalled,
        })
    }

    /// The most visited node that is far, or of all if none is. From now on it counts as an exit,
    /// so the caller must take its row out of the matrix.
    pub fn choose_pin(&mut self, matrix: &BlockMatrix, meter: &mut Meter) -> Result<usize> {
        let steps = if self.mass.is_empty() { 16 } else { 2 };
        if self.mass.is_empty() {
            self.mass = Array::filled(self.spare.resources(), matrix.size(), 1.0)?;
        }
        for _ in 0..steps {
            power::step_left(matrix, &self.mass, &mut self.spare);
            std::mem::swap(&mut self.mass, &mut self.spare);
            meter.tick(matrix.work())?;
        }
        let threshold = self.threshold();
        let nodes = izip!(0.., &*self.reached, &*self.mass);
        let far = nodes.filter(|&(_, &y, _)| y < threshold || self.far == 0);
        let best = far.max_by(|a, b| a.2.total_cmp(b.2));
        let pin = best.map_or(0, |(node, ..)| node);
        self.exits[pin] = 1.0;
        (self.window, self.far_before) = (FIRST_WINDOW, self.far);
        Ok(pin)
    }
}
