//! PETSc as the [`Corrector`] of a search.
//!
//! The default is BiCGSTAB, with an incomplete factorisation of each rank's own part, and GMRES once
//! that makes no progress. `PETSC_OPTIONS` overrides all of it.

mod ffi;
mod library;

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use ffi::{Int, Object};
pub(crate) use library::finalize_petsc;
use library::{Calls, agree, call, initialize};

use super::footprint::Footprint;
use super::remainder::Remainder;
use super::search::Corrector;
use crate::store::{Array, Reservation};
use crate::{Resources, Result};

const METHOD: &CStr = c"bcgs";
const SAFE_METHOD: &CStr = c"gmres";
/// The steps between two restarts of the safe method, which then needs no more vectors than counted.
const RESTART: Int = 10;
/// The most steps of one solve. The search goes on from there if they have helped.
const STEPS: Int = 500;
/// A relative tolerance that no user would ask for.
const UNSET: f64 = 0.987_654_321;

/// A matrix, two vectors and a solver. Each is null until it is made.
pub(super) struct Petsc<'a> {
    remainder: &'a Remainder<'a>,
    matrix: Object,
    /// The right-hand side and the solution.
    vectors: [Object; 2],
    solver: Object,
    is_filled: bool,
    /// Whether the user has set the relative tolerance.
    has_tolerance: bool,
    /// Room for the longest row.
    columns: Array<Int>,
    values: Array<f64>,
    _memory: Reservation,
}

impl<'a> Petsc<'a> {
    /// Gives `None` if the ranks are not those of MPI, or if some rank's budget has no room.
    pub fn supply(
        remainder: &'a Remainder<'a>,
        resources: &Resources,
    ) -> Result<Option<Box<dyn Corrector + 'a>>> {
        let (ranks, rows) = (remainder.halo.ranks, remainder.rows());
        if !ranks.is_mpi() {
            return Ok(None);
        }
        let footprint = Footprint::of(remainder, Int::BITS);
        footprint.check_indices()?;
        let memory = Reservation::new(resources, footprint.bytes());
        let (false, Some(memory)) = (ranks.any(memory.is_none())?, memory) else {
            resources.warn("the memory budget has no room for PETSc, so plain sweeps stand in");
            return Ok(None);
        };
        let (mut own, mut others) = (Array::sequential(resources), Array::sequential(resources));
        let mut longest = 0;
        for row in 0..rows {
            let length = remainder.entries(row).len();
            let inside = remainder.terms(row).filter(|term| term.0 < rows).count();
            own.push((inside + 1).min(rows) as Int)?;
            others.push((length - inside).min(remainder.halo.total() - rows) as Int)?;
            longest = longest.max(length + 1);
        }
        let mut petsc = Self {
            remainder,
            matrix: null_mut(),
            vectors: [null_mut(); 2],
            solver: null_mut(),
            is_filled: false,
            has_tolerance: false,
            columns: Array::zeroed(resources, longest)?,
            values: Array::zeroed(resources, longest)?,
            _memory: memory,
        };
        ranks.barrier()?;
        initialize(ranks)?;
        agree(ranks, petsc.create(&own, &others))?;
        Ok(Some(Box::new(petsc)))
    }

    /// Makes the objects, for rows with at most so many entries in `own` columns and in `others`.
    fn create(&mut self, own: &[Int], others: &[Int]) -> Calls {
        let (rows, all) = (own.len() as Int, self.remainder.halo.total() as Int);
        // SAFETY: PETSc runs, both lists have a number for each row, and each object is made before
        // it is used.
        unsafe {
            let (world, own, others) = (ffi::PETSC_COMM_WORLD, own.as_ptr(), others.as_ptr());
            let matrix = &mut self.matrix;
            call(ffi::MatCreateAIJ(
                world, rows, rows, all, all, 0, own, 0, others, matrix,
            ))?;
            for vector in &mut self.vectors {
                call(ffi::VecCreateMPI(world, rows, all, vector))?;
            }
            call(ffi::KSPCreate(world, &mut self.solver))?;
            call(ffi::KSPSetType(self.solver, METHOD.as_ptr()))?;
            call(ffi::KSPSetTolerances(self.solver, UNSET, 0.0, 1e10, STEPS))
        }
    }

    /// Writes `I - S⁻¹BS` to the matrix.
    fn fill(&mut self, sizes: &[f64]) -> Calls {
        let (remainder, matrix) = (self.remainder, self.matrix);
        if self.is_filled {
            // SAFETY: the matrix is assembled.
            call(unsafe { ffi::MatZeroEntries(matrix) })?;
        }
        for row in 0..remainder.rows() {
            let terms = remainder.terms(row);
            let terms = terms.map(|(slot, weight)| (slot, -weight * (sizes[slot] / sizes[row])));
            let mut count = 0;
            for (slot, value) in [(row, 1.0)].into_iter().chain(terms) {
                self.columns[count] = remainder.halo.unknown(slot) as Int;
                self.values[count] = value;
                count += 1;
            }
            let (columns, values) = (self.columns.as_ptr(), self.values.as_ptr());
            // SAFETY: both lists have `count` elements, and the first column is the row.
            call(unsafe {
                let count = count as Int;
                ffi::MatSetValues(matrix, 1, columns, count, columns, values, ffi::ADD_VALUES)
            })?;
        }
        // SAFETY: the matrix and the solver exist.
        unsafe {
            call(ffi::MatAssemblyBegin(matrix, ffi::MAT_FINAL_ASSEMBLY))?;
            call(ffi::MatAssemblyEnd(matrix, ffi::MAT_FINAL_ASSEMBLY))?;
            call(ffi::KSPSetOperators(self.solver, matrix, matrix))?;
            if !std::mem::replace(&mut self.is_filled, true) {
                call(ffi::KSPSetFromOptions(self.solver))?;
                self.has_tolerance = self.tolerances()?.0[0] != UNSET;
            }
        }
        Ok(())
    }

    /// The relative, absolute and divergence tolerances, and the most steps.
    fn tolerances(&self) -> std::result::Result<([f64; 3], Int), ffi::Code> {
        let (mut tolerances, mut steps) = ([0.0; 3], 0);
        let [relative, absolute, divergence] = &mut tolerances;
        // SAFETY: the solver exists, and the four numbers can be written.
        call(unsafe {
            ffi::KSPGetTolerances(self.solver, relative, absolute, divergence, &mut steps)
        })?;
        Ok((tolerances, steps))
    }

    /// Lends `visit` this rank's part of one of the vectors.
    fn with_values(&mut self, vector: usize, visit: impl FnOnce(&mut [f64])) -> Calls {
        let (vector, rows, mut values) = (self.vectors[vector], self.remainder.rows(), null_mut());
        // SAFETY: the vector has `rows` values here, which nothing else uses until they are restored.
        unsafe {
            call(ffi::VecGetArray(vector, &mut values))?;
            if rows > 0 {
                visit(std::slice::from_raw_parts_mut(values, rows));
            }
            call(ffi::VecRestoreArray(vector, &mut values))
        }
    }

    fn iterate(&mut self, r: &[f64], y: &mut [f64], reduction: f64) -> Calls {
        let ([relative, absolute, divergence], steps) = self.tolerances()?;
        let relative = if self.has_tolerance {
            relative
        } else {
            reduction
        };
        self.with_values(0, |right| right.copy_from_slice(r))?;
        self.with_values(1, |solution| solution.fill(0.0))?;
        let (solver, [right, solution]) = (self.solver, self.vectors);
        // SAFETY: all objects exist, and the solver has its matrix.
        unsafe {
            call(ffi::KSPSetTolerances(
                solver, relative, absolute, divergence, steps,
            ))?;
            call(ffi::KSPSolve(solver, right, solution))?;
        }
        self.with_values(1, |solution| y.copy_from_slice(solution))
    }
}

impl Corrector for Petsc<'_> {
    fn scale(&mut self, sizes: &[f64]) -> Result<()> {
        agree(self.remainder.halo.ranks, self.fill(sizes))
    }

    fn solve(&mut self, r: &[f64], y: &mut [f64], reduction: f64) -> Result<()> {
        agree(self.remainder.halo.ranks, self.iterate(r, y, reduction))
    }

    fn retreat(&mut self) -> Result<bool> {
        let (mut name, mut is_default) = (null(), false);
        // SAFETY: the solver exists and has a type, whose name PETSc keeps until it is changed.
        let calls = unsafe {
            call(ffi::KSPGetType(self.solver, &mut name)).and_then(|()| {
                is_default = CStr::from_ptr(name) == METHOD;
                if !is_default {
                    return Ok(());
                }
                call(ffi::KSPSetType(self.solver, SAFE_METHOD.as_ptr()))?;
                call(ffi::KSPGMRESSetRestart(self.solver, RESTART))
            })
        };
        agree(self.remainder.halo.ranks, calls).map(|()| is_default)
    }
}

impl Drop for Petsc<'_> {
    fn drop(&mut self) {
        if self.matrix.is_null() {
            return;
        }
        // SAFETY: PETSc runs, and each object is null or exists and is not used again.
        unsafe {
            ffi::KSPDestroy(&mut self.solver);
            for vector in &mut self.vectors {
                ffi::VecDestroy(vector);
            }
            ffi::MatDestroy(&mut self.matrix);
        }
    }
}
