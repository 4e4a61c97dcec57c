//! How precise each block must be.

use bytemuck::{Pod, Zeroable};

/// The relative errors that blocks may add.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::solve) struct Tolerance {
    /// The passes before this one.
    pub pass: u64,
    pub precision: f64,
    /// A block with a greater error is solved again by a costlier method.
    pub accepted: f64,
}

impl Tolerance {
    /// Doubles cannot do much better.
    const LEAST: f64 = 16.0 * f64::EPSILON;

    pub fn first(precision: f64) -> Self {
        Self {
            pass: 0,
            precision,
            accepted: (precision / 32.0).max(Self::LEAST),
        }
    }

    /// The tolerance for a second pass after one that reached the relative width `reached`, if
    /// better blocks could help. `worst` is the greatest relative error that a block has added.
    pub fn stricter(self, worst: f64, reached: f64) -> Option<Self> {
        let accepted = (worst * self.precision / reached / 8.0).max(Self::LEAST);
        let helps = self.pass == 0 && reached.is_finite() && accepted < worst / 2.0;
        helps.then_some(Self {
            pass: 1,
            accepted,
            ..self
        })
    }

    /// What iteration aims at in a block with this share of all nodes in blocks. The aims add up
    /// to a part of the precision, however many blocks follow each other.
    pub fn aim(self, share: f64) -> f64 {
        (self.precision / 16.0 * share).min(self.accepted)
    }

    /// What such a block may add before it is eliminated in longer numbers. Those cost many times
    /// more, so the first pass lets large blocks take more than it accepts of others.
    pub fn tolerated(self, share: f64) -> f64 {
        let extra = if self.pass == 0 { 7.0 * share } else { 0.0 };
        self.accepted * (1.0 + extra)
    }
}
