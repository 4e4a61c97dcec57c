//! Eliminations that prove their own bounds, however close to 1 the spectral radius is.
//!
//! If no row sums to more than 1, pivots are sums of the rest of their rows (Grassmann, Taksar and
//! Heyman). Nothing is then subtracted, and the error depends only on the number of operations.
//! Otherwise the block is eliminated twice, rounding down and rounding up, with ever more bits.
//!
//! Up to 127 bits, all that grows with the block stays within the memory budget.

mod methods;
mod rough;
mod sides;
pub(crate) mod timing;

use itertools::izip;
use num_traits::Signed;

pub(super) use methods::GuardedDoubles;
use methods::{Dyadics, Method, Pivoting, Quads, ScaledDoubles};
pub(super) use rough::RoughFactors;
use sides::Bounds;

use crate::solve::elimination::{
    Arithmetic, Buffer, Element, EliminationPlan, Factors, Order, Subsystem,
};
use crate::solve::equations::{Allowance, Attempt, Coefficients, NoResult, RowMemo};
use crate::solve::numbers::{BoundPart, Enclosure, Quad, Rounding, SAFETY};
use crate::{Resources, Result};

/// The longest mantissa that directed elimination tries.
const MOST_BITS: u64 = 1 << 17;
/// Up to this, [`SAFETY`] times a sum of relative errors bounds the error of their product.
const MOST_ERROR: f64 = 1.0 / 4096.0;

type NumbersOf<M> = <<M as Arithmetic>::Number as Element>::Buffer;

/// How a block is eliminated.
pub(super) struct StiffPlan {
    plan: EliminationPlan,
    /// Whether no row sums to more than 1.
    subtraction_free: bool,
}

impl StiffPlan {
    /// Plans an elimination, unless even the quickest would take more than `most` operations.
    pub fn new(
        system: &Subsystem,
        exact: &Coefficients,
        most: f64,
        resources: &Resources,
    ) -> Attempt<Self> {
        let pattern = system.pattern();
        let large = pattern.size() > 1 << 10;
        let thin = large.then(|| Order::thin(pattern, resources)).transpose()?;
        let plan = match thin.flatten() {
            Some(order) => EliminationPlan::sparse(pattern, &order, resources)?,
            None => EliminationPlan::new(pattern, most / GuardedDoubles.cost().0, resources)?,
        };
        let known = RowMemo::new();
        let subtraction_free = (0..system.size()).all(|node| {
            let row = &system.weights[system.row(node)];
            known.get(row, || !exact.slack(row)[0].is_negative())
        });
        Ok(Self {
            plan,
            subtraction_free,
        })
    }

    /// The fewest word operations that [`solve`](Self::solve) takes for this `tolerance`.
    pub fn price(&self, tolerance: f64) -> f64 {
        let rounding = Rounding::both(Quad::BITS)[0];
        let quads = Quads(self.pivoting(rounding)).cost().0;
        let each = match self.subtraction_free {
            true if error(&GuardedDoubles, &self.plan) <= tolerance => GuardedDoubles.cost().0,
            true => quads,
            false => 2.0 * quads,
        };
        each * self.plan.products()
    }

    fn pivoting(&self, rounding: Rounding) -> Pivoting {
        Pivoting {
            rounding,
            subtraction_free: self.subtraction_free,
        }
    }

    /// Encloses in `x` the solution for the finite right-hand side `b`, and returns the relative
    /// error that this has added, which is at most about `tolerance`.
    pub fn solve<B: Bounds>(
        &self,
        (system, exact): (&Subsystem, &Coefficients),
        (b, x): (&[B], &mut [B]),
        tolerance: f64,
        allowance: &mut Allowance,
    ) -> Attempt<f64> {
        let tolerance = tolerance.min(MOST_ERROR);
        let mut work = StiffSolve {
            plan: &self.plan,
            system,
            exact,
            b,
            x,
            allowance,
        };
        let accuracy = (-tolerance.log2()).ceil() as u64;
        if !self.subtraction_free {
            let mut bits = (accuracy + 64).max(Quad::BITS);
            while bits <= MOST_BITS {
                let ways = Rounding::both(bits).map(|way| self.pivoting(way));
                let close = match bits {
                    Quad::BITS => work.directed(ways.map(Quads), accuracy)?,
                    _ => work.directed(ways.map(Dyadics), accuracy)?,
                };
                if close {
                    return Ok(tolerance);
                }
                bits = 2 * bits.next_multiple_of(64);
            }
            return Err(NoResult::too_few_bits());
        }
        let bits = accuracy + self.plan.roundings().log2().ceil() as u64 + 3;
        let pivoting = self.pivoting(Rounding::both(bits.max(Quad::BITS))[0]);
        let error = if error(&GuardedDoubles, &self.plan) <= tolerance {
            match work.subtraction_free(&GuardedDoubles)? {
                None => work.subtraction_free(&ScaledDoubles)?,
                error => error,
            }
        } else if bits <= Quad::BITS {
            work.subtraction_free(&Quads(pivoting))?
        } else {
            work.subtraction_free(&Dyadics(pivoting))?
        };
        // Only `GuardedDoubles` can lose a pivot that is not 0.
        Ok(error.ok_or_else(|| system.block.false_claim())?)
    }
}

/// Bounds the relative error of a subtraction-free elimination, if it is at most [`MOST_ERROR`].
fn error(method: &impl Method, plan: &EliminationPlan) -> f64 {
    plan.roundings() * method.unit() * SAFETY
}

/// One block with its right-hand side, and the place for its solution.
struct StiffSolve<'a, B> {
    plan: &'a EliminationPlan,
    system: &'a Subsystem,
    exact: &'a Coefficients<'a>,
    b: &'a [B],
    x: &'a mut [B],
    allowance: &'a mut Allowance,
}

impl<B: Bounds> StiffSolve<'_, B> {
    /// Returns the error, or `None` if a pivot is 0 or a number unsafe.
    fn subtraction_free<M: Method>(&mut self, method: &M) -> Attempt<Option<f64>> {
        let Some(mut factors) = self.factorise(method, true)? else {
            return Ok(None);
        };
        let (sides, error) = ((self.b, &mut *self.x), error(method, self.plan));
        let resources = &self.allowance.resources;
        let safe = substitute(method, (self.plan, &mut factors), sides, error, resources)?;
        Ok(safe.then_some(error))
    }

    /// The solution rises with every intermediate result, so rounding one way gives a bound. Returns
    /// whether the two agree to `accuracy` bits.
    fn directed<M: Method>(&mut self, methods: [M; 2], accuracy: u64) -> Attempt<bool> {
        let lower = self.factorise(&methods[0], false)?;
        let lower = lower.ok_or_else(|| self.system.block.false_claim())?;
        let Some(upper) = self.factorise(&methods[1], false)? else {
            return Ok(false);
        };
        let mut factors = [lower, upper];
        let mut ends = [(); 2].map(|()| NumbersOf::<M>::empty(&self.allowance.resources));
        self.x.fill(B::zero());
        for part in parts(self.b) {
            for (method, factors, end) in izip!(&methods, &mut factors, &mut ends) {
                import(method, self.b, part, end)?;
                factors.solve(method, self.plan, end);
            }
            for (x, lower, upper) in izip!(&mut *self.x, &*ends[0], &*ends[1]) {
                let method = &methods[0];
                if !Enclosure([lower, upper].map(|end| method.export(end))).is_within(accuracy) {
                    return Ok(false);
                }
                if !method.is_zero(upper) {
                    x.add(
                        part,
                        method,
                        if part.rounds_up() { upper } else { lower },
                        0.0,
                    );
                }
            }
        }
        Ok(true)
    }

    /// Returns `None` if a pivot is not positive or a number unsafe.
    fn factorise<M: Method>(
        &mut self,
        method: &M,
        with_slacks: bool,
    ) -> Attempt<Option<Factors<M::Number>>> {
        let (system, plan, exact) = (self.system, self.plan, self.exact);
        let (operations, bytes) = method.cost();
        let numbers = plan.stored() + plan.work_space() + 4 * system.size();
        // Directed elimination holds two sets of factors.
        let held = if with_slacks { numbers } else { 2 * numbers };
        (self.allowance).spend(
            operations * (plan.products() + numbers as f64),
            bytes * held,
        )?;
        let convert = |above: &_, below: &_| method.import(&method.rounding().ratio(above, below));
        let (weights, slacks) = (RowMemo::new(), RowMemo::new());
        let weight = |entry: usize| {
            weights.get(&system.weights[entry..=entry], || {
                let weight = exact.get(system.weights[entry]);
                convert(weight.numer(), weight.denom())
            })
        };
        let slack = |node: usize| {
            let row = &system.weights[system.row(node)];
            let slack = || {
                let [above, below] = exact.slack(row);
                convert(&above, &below)
            };
            match with_slacks {
                true => slacks.get(row, slack),
                false => M::Number::default(),
            }
        };
        let mut factors = Factors::new(&self.allowance.resources);
        let pivots = factors.factorise(method, plan, weight, slack, &mut self.allowance.meter)?;
        Ok((pivots == plan.size()).then_some(factors))
    }
}

/// The parts that are not 0 everywhere.
fn parts<B: Bounds>(b: &[B]) -> impl Iterator<Item = BoundPart> {
    let occurs = |&part: &BoundPart| b.iter().any(|bounds| bounds.has(part));
    BoundPart::ALL.into_iter().filter(occurs)
}

fn import<M: Method>(
    method: &M,
    b: &[impl Bounds],
    part: BoundPart,
    out: &mut NumbersOf<M>,
) -> Result<()> {
    out.set_len(b.len())?;
    izip!(&mut **out, b).for_each(|(out, b)| *out = b.size_of(part, method));
    Ok(())
}

/// Solves for each part of `b` with subtraction-free factors, and widens by `error`. Returns
/// whether all numbers were safe.
fn substitute<M: Method, B: Bounds>(
    method: &M,
    (plan, factors): (&EliminationPlan, &mut Factors<M::Number>),
    (b, x): (&[B], &mut [B]),
    error: f64,
    resources: &Resources,
) -> Result<bool> {
    let mut sizes = NumbersOf::<M>::empty(resources);
    x.fill(B::zero());
    for part in parts(b) {
        import(method, b, part, &mut sizes)?;
        if !factors.solve(method, plan, &mut sizes) {
            return Ok(false);
        }
        for (x, size) in izip!(&mut *x, &*sizes).filter(|(_, size)| !method.is_zero(size)) {
            x.add(part, method, size, error);
        }
    }
    Ok(true)
}
