//! Candidates by elimination in doubles, with iterative refinement.

use bytemuck::{Pod, Zeroable};

use crate::solve::elimination::{
    Arithmetic, Element, EliminationPlan, Factors, Order, Panel, substitute_doubles,
};
use crate::solve::float::matrix::{BlockMatrix, ByRows, Right};
use crate::store::{Array, Meter};
use crate::{Resources, Result};

/// Factors with more numbers are first tried in [`Half`]s.
const COMPACT: usize = if cfg!(test) { 1 << 11 } else { 1 << 20 };

struct Doubles;

impl Arithmetic for Doubles {
    type Number = f64;

    #[inline]
    fn is_zero(&self, a: &f64) -> bool {
        *a == 0.0
    }

    #[inline]
    fn add(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }

    #[inline]
    fn mul(&self, a: &f64, b: &f64) -> f64 {
        a * b
    }

    #[inline]
    fn substitute(&self, rows: &mut [f64], panel: Panel<f64>) {
        substitute_doubles(self, rows, panel);
    }

    fn inverse_pivot(&self, diagonal: &f64, _: &[f64]) -> Option<f64> {
        (*diagonal < 1.0).then(|| 1.0 / (1.0 - diagonal))
    }
}

/// The upper half of a double: its whole range, which `f32` lacks, and six digits.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
struct Half(u32);

impl From<f64> for Half {
    #[inline]
    fn from(value: f64) -> Self {
        Self((value.to_bits().wrapping_add(1 << 31) >> 32) as u32)
    }
}

impl From<Half> for f64 {
    #[inline]
    fn from(half: Half) -> Self {
        Self::from_bits(u64::from(half.0) << 32)
    }
}

impl Element for Half {
    type Buffer = Array<Self>;
}

/// The factors of the current block.
pub(super) struct Direct {
    rows: ByRows,
    plan: EliminationPlan,
    full: Factors<f64>,
    /// Used in place of `full` while refinement makes up for the lost digits.
    compact: Option<Factors<f64, Half>>,
}

impl Direct {
    pub fn new(resources: &Resources) -> Self {
        Self {
            rows: ByRows::new(resources),
            plan: EliminationPlan::empty(resources),
            full: Factors::new(resources),
            compact: None,
        }
    }

    /// Factorises in `order`, or without one as a dense matrix. Returns whether that worked.
    pub fn factorise(
        &mut self,
        matrix: &BlockMatrix,
        order: Option<Order>,
        resources: &Resources,
        meter: &mut Meter,
    ) -> Result<bool> {
        self.rows.copy(matrix, true)?;
        let pattern = self.rows.pattern();
        match order {
            Some(order) => self.plan = EliminationPlan::sparse(pattern, &order, resources)?,
            None => self.plan.make_dense(pattern)?,
        }
        self.compact = (self.plan.stored() > COMPACT).then(|| Factors::new(resources));
        self.compute(meter)
    }

    fn compute(&mut self, meter: &mut Meter) -> Result<bool> {
        let (weight, slack) = (|entry| self.rows.weights[entry], |_| 0.0);
        let pivots = match &mut self.compact {
            Some(factors) => factors.factorise(&Doubles, &self.plan, weight, slack, meter)?,
            None => (self.full).factorise(&Doubles, &self.plan, weight, slack, meter)?,
        };
        Ok(pivots == self.plan.size())
    }

    /// Solves for `x`, and refines it until its residual stops falling or is small: beside `b` for a
    /// witness, and otherwise as small as rounding allows.
    pub fn refine(
        &mut self,
        matrix: &BlockMatrix,
        (x, b): (&mut [f64], Right),
        witness: bool,
        spare: &mut [f64],
        meter: &mut Meter,
    ) -> Result<()> {
        let target = if witness { 0.05 } else { matrix.noise() };
        loop {
            x.fill(0.0);
            b.write(0, spare);
            let mut previous = f64::INFINITY;
            let reached = loop {
                match &mut self.compact {
                    Some(factors) => factors.solve(&Doubles, &self.plan, spare),
                    None => self.full.solve(&Doubles, &self.plan, spare),
                };
                (x.iter_mut().zip(&*spare)).for_each(|(x, step)| *x = (*x + step).max(0.0));
                meter.tick(matrix.work())?;
                let residual = matrix.residual(
                    x,
                    b,
                    if witness {
                        b
                    } else {
                        Right::new(x, matrix.floor)
                    },
                    spare,
                );
                if residual <= target || residual >= previous / 4.0 {
                    break residual;
                }
                previous = residual;
            };
            let lacks_digits = reached > 16.0 * target && self.compact.take().is_some();
            if !lacks_digits || !self.compute(meter)? {
                return Ok(());
            }
        }
    }
}
