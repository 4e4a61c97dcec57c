//! The search for a candidate and a witness, and their certificate.
//!
//! The certificate needs a residual that is small in every row beside that row's value, while a
//! Krylov method makes it small in norm. So the search is an iterative refinement. Each round
//! divides the unknowns by their sizes so far, and has PETSc solve for the correction. An unknown
//! that was lost in the noise of one round is looked for at a smaller size in the next.
//!
//! Without PETSc, or without the memory for it, a round is a number of sweeps.

use itertools::izip;

#[cfg(feature = "cluster")]
use super::petsc::Petsc;
use super::remainder::Remainder;
use crate::solve::float::certificate::{Certificate, Evidence, RowTest};
use crate::solve::float::matrix::FLOOR;
use crate::solve::numbers::{Interval, UNIT, worse};
use crate::store::{Array, Meter};
use crate::{Error, Resources, Result};

/// The most rounds for one vector.
const ROUNDS: usize = 64;
/// The sweeps of a round that has nothing better.
const SWEEPS: usize = 64;
/// The least share of its residual that a round is asked to leave.
const REDUCTION: f64 = 1e-10;
/// An unknown below this share of its size may be noise.
const RESOLUTION: f64 = 1e-7;

/// Solves `(I - S⁻¹BS) y = r` roughly, where `S` is a diagonal of sizes. It is never trusted.
///
/// Dropping one is collective. So it may fail only on all ranks together, and nothing else may fail
/// while it lives.
pub(super) trait Corrector {
    /// Sets the size of each slot.
    fn scale(&mut self, sizes: &[f64]) -> Result<()>;

    /// Aims at leaving the share `reduction` of `r`.
    fn solve(&mut self, r: &[f64], y: &mut [f64], reduction: f64) -> Result<()>;

    /// Changes to a slower method that cannot break down. Returns whether there was one.
    fn retreat(&mut self) -> Result<bool>;
}

/// Makes a corrector for a remainder, or finds on all ranks that there is none.
pub(super) type Supplier =
    for<'a> fn(&'a Remainder<'a>, &Resources) -> Result<Option<Box<dyn Corrector + 'a>>>;

/// Encloses the solution of `x = Bx + b` in `out`, and returns the relative error, which is at most
/// `aim` if doubles allow. `None` means that nothing is proved.
pub(super) fn enclose(
    remainder: &Remainder,
    b: &[f64],
    aim: f64,
    out: &mut [Interval],
    resources: &Resources,
) -> Result<Option<f64>> {
    #[cfg(feature = "cluster")]
    let supplier: Supplier = |remainder, resources| Petsc::supply(remainder, resources);
    #[cfg(not(feature = "cluster"))]
    let supplier: Supplier = |_, _| Ok(None);
    enclose_with(supplier, (remainder, b), aim, out, resources)
}

pub(super) fn enclose_with(
    supplier: Supplier,
    (remainder, b): (&Remainder, &[f64]),
    aim: f64,
    out: &mut [Interval],
    resources: &Resources,
) -> Result<Option<f64>> {
    let (ranks, rows) = (remainder.halo.ranks, remainder.rows());
    let vector = || Array::<f64>::zeroed(resources, remainder.halo.slots());
    let own_part = || {
        let mut part = Array::<f64>::sequential(resources);
        part.resize(rows).map(|()| part)
    };
    let (mut x, mut t, mut w) = (vector()?, vector()?, own_part()?);
    let longest = (0..rows).map(|row| remainder.entries(row).len()).max();
    let longest = ranks.each(longest.unwrap_or(0))?.into_iter().max();
    let mut search = Search {
        remainder,
        sizes: vector()?,
        residual: own_part()?,
        step: own_part()?,
        noise: (4.0 + (longest.unwrap_or(0) as f64).sqrt()) * UNIT,
        meter: resources.meter("solve", "operations"),
        interruption: None,
        corrector: supplier(remainder, resources)?,
    };
    let found = search.run(b, [&mut x, &mut t, &mut w], aim);
    drop(search.corrector);
    search.interruption.map_or(Ok(()), Err)?;
    let Some(certificate) = found? else {
        return Ok(None);
    };
    izip!(out, &x[..rows], &*t).for_each(|(out, &x, &t)| *out = certificate.bounds(x, t));
    Ok(Some(certificate.error))
}

/// How far a vector is from solving its equations.
#[derive(Clone, Copy)]
struct Distance {
    /// The greatest residual, relative to what it is measured against.
    worst: f64,
    /// The Euclidean norm of the residuals over the sizes.
    norm: f64,
}

struct Search<'a> {
    remainder: &'a Remainder<'a>,
    corrector: Option<Box<dyn Corrector + 'a>>,
    /// For each slot.
    sizes: Array<f64>,
    /// Divided by the sizes.
    residual: Array<f64>,
    step: Array<f64>,
    /// A relative residual below which rounding hides all progress.
    noise: f64,
    meter: Meter,
    /// Why the meter has stopped the work. It waits until the corrector is gone on all ranks.
    interruption: Option<Error>,
}

impl Search<'_> {
    fn run(
        &mut self,
        b: &[f64],
        [x, t, w]: [&mut [f64]; 3],
        aim: f64,
    ) -> Result<Option<Certificate>> {
        let greatest = self.greatest(b.iter().copied().fold(FLOOR, f64::max))?;
        self.sizes.fill(greatest);
        if let Some(corrector) = &mut self.corrector {
            corrector.scale(&self.sizes)?;
        }
        let mut reached = self.improve(b, x, None, aim / 32.0)?;
        if reached > 1e-3 {
            return Ok(None);
        }
        izip!(&mut *w, &mut *t, &*x).for_each(|(w, t, x)| (*w, *t) = (x + FLOOR, x + FLOOR));
        self.improve(w, t, Some(w), 0.1)?;
        let mut found = self.certify(b, x, t)?;
        // The error is the residual times the steps in the block, which only the witness has told.
        while let Some(certificate) = found.filter(|found| found.error > aim) {
            let before = reached;
            reached = self.improve(b, x, None, reached * aim / certificate.error / 4.0)?;
            found = self.certify(b, x, t)?;
            if reached >= before / 2.0 {
                break;
            }
        }
        Ok(found)
    }

    /// The only place that decides what is true: each rank tests its rows, and the worst counts.
    fn certify(&self, b: &[f64], x: &mut [f64], t: &mut [f64]) -> Result<Option<Certificate>> {
        let remainder = self.remainder;
        remainder.halo.refresh(x)?;
        remainder.halo.refresh(t)?;
        let test = RowTest {
            error: remainder.error,
            floor: FLOOR,
        };
        let own = (0..b.len()).fold(Evidence::default(), |evidence, row| {
            let (length, bx) = (remainder.entries(row).len(), remainder.product(row, x));
            let margin = test.margin(length, t[row], remainder.product(row, t));
            evidence.merge(test.row(length, b[row], [x[row], bx], [t[row], margin]))
        });
        let all = remainder.halo.ranks.each(own)?.into_iter();
        Ok(all.fold(Evidence::default(), Evidence::merge).certificate())
    }

    /// Brings the residual of `x = Bx + b` below `target`, relative to `against` or else to `x`, for
    /// as long as rounds help. Returns what it has reached.
    fn improve(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        against: Option<&[f64]>,
        target: f64,
    ) -> Result<f64> {
        let target = target.max(self.noise);
        self.sweep(b, x, 2)?;
        let mut now = self.measure(b, x, against)?;
        for round in 0..ROUNDS {
            if now.worst <= target || !now.norm.is_finite() {
                break;
            }
            let mut before = now;
            if self.corrector.is_none() {
                self.sweep(b, x, SWEEPS)?;
                now = self.measure(b, x, against)?;
                if now.norm > before.norm * 0.9 && now.worst > before.worst * 0.9 {
                    break;
                }
                continue;
            }
            let is_blind = round == 0 && against.is_none() && now.worst > 1e-3;
            if !is_blind && self.resize(against.unwrap_or(x))? {
                before = self.measure(b, x, against)?;
            }
            now = self.correct(b, x, against, (before, target))?;
            let has_helped = now.norm <= before.norm / 4.0 || now.worst <= before.worst / 4.0;
            if !has_helped && now.worst > target {
                let corrector = self
                    .corrector
                    .as_mut()
                    .filter(|_| now.worst > 64.0 * self.noise);
                if !corrector.map_or(Ok(false), |corrector| corrector.retreat())? {
                    break;
                }
            }
        }
        Ok(now.worst)
    }

    /// One round of the corrector. A step that makes the residual larger is taken back.
    fn correct(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        against: Option<&[f64]>,
        (before, target): (Distance, f64),
    ) -> Result<Distance> {
        let reduction = (target / before.worst / 32.0).clamp(REDUCTION, 1e-2);
        if let Some(corrector) = &mut self.corrector {
            corrector.solve(&self.residual, &mut self.step, reduction)?;
        }
        // Afterwards `step` holds the former values.
        for (x, step, size) in izip!(&mut *x, &mut *self.step, &*self.sizes) {
            (*x, *step) = ((*x + *step * size).max(0.0), *x);
        }
        self.sweep(b, x, 1)?;
        let now = self.measure(b, x, against)?;
        if now.norm <= before.norm || now.worst < before.worst && now.norm.is_finite() {
            return Ok(now);
        }
        x[..b.len()].copy_from_slice(&self.step);
        self.measure(b, x, against)
    }

    /// Follows `values` with the sizes, if some are far off. Returns whether they have changed.
    fn resize(&mut self, values: &[f64]) -> Result<bool> {
        let (halo, rows) = (&self.remainder.halo, self.remainder.rows());
        let fitting = |value: f64, size: f64| value.max(size * RESOLUTION).max(FLOOR);
        let is_off = |(&value, &size): (&f64, &f64)| {
            !(size / 8.0..=size * 8.0).contains(&fitting(value, size))
        };
        if !(halo.ranks).any(izip!(&values[..rows], &*self.sizes).any(is_off))? {
            return Ok(false);
        }
        izip!(&mut *self.sizes, &values[..rows]).for_each(|(size, &x)| *size = fitting(x, *size));
        halo.refresh(&mut self.sizes)?;
        if let Some(corrector) = &mut self.corrector {
            corrector.scale(&self.sizes)?;
        }
        Ok(true)
    }

    /// Gauss-Seidel sweeps on each rank, which sees the others' values of the sweep before.
    fn sweep(&mut self, b: &[f64], x: &mut [f64], count: usize) -> Result<()> {
        for _ in 0..count {
            self.remainder.halo.refresh(x)?;
            for (row, b) in b.iter().enumerate() {
                x[row] = self.remainder.product(row, x) + b;
            }
            let work = b.len() + self.remainder.columns.len();
            if self.interruption.is_none() {
                self.interruption = self.meter.tick(work).err();
            }
        }
        Ok(())
    }

    /// Computes the residual. After an interruption on any rank, the distance is infinite.
    fn measure(&mut self, b: &[f64], x: &mut [f64], against: Option<&[f64]>) -> Result<Distance> {
        self.remainder.halo.refresh(x)?;
        let (mut worst, mut squares) = (0.0, 0.0);
        for (row, (b, scaled)) in b.iter().zip(&mut *self.residual).enumerate() {
            let residual = b + self.remainder.product(row, x) - x[row];
            let measure = against.map_or(x[row] + FLOOR, |against| against[row]);
            worst = worse(worst, residual.abs() / measure);
            *scaled = residual / self.sizes[row];
            squares += *scaled * *scaled;
        }
        if self.interruption.is_some() {
            (worst, squares) = (f64::INFINITY, f64::INFINITY);
        }
        let all = self.remainder.halo.ranks.each([worst, squares])?;
        Ok(Distance {
            worst: all.iter().map(|own| own[0]).fold(0.0, worse),
            norm: all.iter().map(|own| own[1]).sum::<f64>().sqrt(),
        })
    }

    fn greatest(&self, own: f64) -> Result<f64> {
        let all = self.remainder.halo.ranks.each(own)?;
        Ok(all.into_iter().fold(0.0, worse))
    }
}
