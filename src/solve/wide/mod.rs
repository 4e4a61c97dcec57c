//! Intervals of long floating-point numbers, for what doubles cannot resolve: deep cancellation and
//! values near the end of their range.

use std::rc::Rc;

use num_rational::BigRational;
use num_traits::Signed;

use crate::solve::elimination::Subsystem;
use crate::solve::equations::{Allowance, Attempt, Coefficients, NoResult};
use crate::solve::numbers::{Dyadic, Enclosure, Rounding, Value};
use crate::solve::stiff::StiffPlan;
use crate::solve::walk::Domain;

/// The domain of [`Enclosure`]s.
pub(super) struct Wide {
    /// Each row and block adds a relative width of about `2^-accuracy`.
    pub accuracy: u64,
}

impl Wide {
    fn roundings(&self) -> [Rounding; 2] {
        Rounding::both(self.accuracy + 32)
    }
}

impl Domain for Wide {
    type Number = Enclosure;

    fn one(&self) -> Enclosure {
        Enclosure([Dyadic::one(), Dyadic::one()])
    }

    fn combine<'a>(
        &self,
        terms: impl Iterator<Item = (Rc<BigRational>, &'a Enclosure)>,
    ) -> Enclosure {
        let mut sum = Enclosure::default();
        for (weight, value) in terms {
            let [above, below] = [weight.numer(), weight.denom()].map(Dyadic::from_integer);
            for (way, sum) in self.roundings().into_iter().zip(&mut sum.0) {
                let end = &value.0[usize::from(way.up != weight.is_negative())];
                *sum = way.add(sum, &way.div(&way.mul(end, &above), &below));
            }
        }
        sum
    }

    fn solve(
        &self,
        (system, exact): (&Subsystem, &Coefficients),
        b: Vec<Enclosure>,
        allowance: &mut Allowance,
    ) -> Attempt<Vec<Enclosure>> {
        if b.iter().flat_map(|b| &b.0).all(Dyadic::is_zero) {
            return Ok(b);
        }
        let plan = StiffPlan::new(system, exact, allowance.left(), &allowance.resources)?;
        let mut x = vec![Enclosure::default(); b.len()];
        let tolerance = 0.5f64.powi(self.accuracy as i32);
        plan.solve((system, exact), (&b, &mut x), tolerance, allowance)?;
        Ok(x)
    }

    /// The values are those of a recurrent block, so none is negative.
    fn divide(&self, values: &mut [Enclosure], divisor: &Enclosure) -> Attempt<()> {
        let ([down, up], [least, most]) = (self.roundings(), &divisor.0);
        if !least.is_positive() {
            return Err(NoResult::too_few_bits());
        }
        for Enclosure([lower, upper]) in values {
            (*lower, *upper) = (down.div(lower, most), up.div(upper, least));
        }
        Ok(())
    }

    fn may_be_one(&self, value: &Enclosure) -> bool {
        let ([down, up], [lower, upper]) = (self.roundings(), &value.0);
        let one = Dyadic::one();
        !down.sub(lower, &one).is_positive() && !up.sub(upper, &one).negated().is_positive()
    }

    fn conclude(&self, value: Enclosure) -> Value {
        Value {
            precise: value.is_within(60),
            ..Value::between(value.to_interval(), 0.0)
        }
    }

    fn bytes(value: &Enclosure) -> usize {
        let bytes = |end: &Dyadic| end.bits().div_ceil(128) * 32;
        value.0.iter().map(bytes).sum()
    }
}
