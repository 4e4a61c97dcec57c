//! A sweep on its own, for benchmarks.

use super::matrix::{BlockMatrix, Right};
use super::rows::Known;
use super::tiling;
use crate::format::system::System;
use crate::solve::equations::Equations;
use crate::solve::numbers::Interval;
use crate::store::Array;
use crate::{Resources, Result};

/// The largest block of a system, loaded as the solver loads it, with two vectors.
pub struct Sweeps {
    matrix: BlockMatrix,
    x: Array<f64>,
    b: Array<f64>,
}

impl Sweeps {
    /// `None` if the system has no block.
    pub fn of(system: &System, resources: &Resources) -> Result<Option<Self>> {
        let Some(&block) = system.blocks().iter().max_by_key(|b| b.nodes().len()) else {
            return Ok(None);
        };
        let (size, mut matrix) = (block.nodes().len(), BlockMatrix::new(resources));

        let mut values = Array::<Interval>::zeroed(resources, block.end as usize)?;
        let (known, own) = values.split_at_mut(block.start as usize);
        let meter = &mut resources.meter("solve", "entries");
        tiling::load_large((system, block, Known::all(known)), own, &mut matrix, meter)?;
        drop(values);
        Ok(Some(Self {
            matrix,
            x: Array::zeroed(resources, size)?,
            b: Array::filled(resources, size, 1.0)?,
        }))
    }

    /// One Gauss-Seidel sweep. Returns the greatest relative change.
    pub fn sweep(&mut self) -> f64 {
        self.matrix
            .sweep(&mut self.x, Right::new(&self.b, 0.0))
            .worst
    }

    /// The entries of the block.
    pub fn entries(&self) -> usize {
        self.matrix.entries()
    }

    /// The least that a sweep must move: it reads the matrix and both vectors, and writes one.
    pub fn bytes(&self) -> usize {
        self.matrix.bytes() + 3 * size_of_val(&*self.x)
    }
}
