//! Subtraction-free elimination of numbers that are known only roughly.

use super::methods::{Method, ScaledDoubles};
use super::{MOST_ERROR, error, substitute};
use crate::solve::elimination::{EliminationPlan, Factors};
use crate::solve::numbers::{Interval, SAFETY, Scaled};
use crate::{Resources, Result};

/// The factors of a small system, with the error that they add to each solution.
pub(in crate::solve) struct RoughFactors<'a> {
    plan: &'a EliminationPlan,
    factors: Factors<Scaled>,
    error: f64,
}

impl<'a> RoughFactors<'a> {
    /// The true numbers of a row may exceed the given ones by factors up to `1 + spread`. Returns
    /// `None` if a pivot is 0 or the spread too great.
    pub fn new(
        plan: &'a EliminationPlan,
        (weights, slacks): (&[f64], &[f64]),
        spread: f64,
        resources: &Resources,
    ) -> Result<Option<Self>> {
        let (method, mut factors) = (&ScaledDoubles, Factors::new(resources));
        let weight = |entry: usize| method.import_double(weights[entry]);
        let slack = |node: usize| method.import_double(slacks[node]);
        let mut meter = resources.meter("solve", "operations");
        let pivots = factors.factorise(method, plan, weight, slack, &mut meter)?;
        let error = error(method, plan) + plan.size() as f64 * spread * SAFETY;
        let usable = pivots == plan.size() && error <= MOST_ERROR;
        Ok(usable.then_some(Self {
            plan,
            factors,
            error,
        }))
    }

    /// The relative error that [`solve`](Self::solve) adds.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Encloses the solution for a finite right-hand side.
    pub fn solve(&mut self, b: &[Interval], resources: &Resources) -> Result<Vec<Interval>> {
        let (mut x, factors) = (b.to_vec(), (self.plan, &mut self.factors));
        substitute(&ScaledDoubles, factors, (b, &mut x), self.error, resources)?;
        Ok(x)
    }
}
