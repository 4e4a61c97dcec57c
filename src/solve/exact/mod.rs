//! Rational answers.
//!
//! Fractions are not kept in lowest terms, since a divisor of two long, unrelated numbers costs far
//! more than all else. Small blocks are eliminated without fractions, large ones lifted p-adically.

mod bareiss;
mod lifting;

use std::rc::Rc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::interval::Interval;
use super::subsystem::Subsystem;
use super::walk::{Domain, Effort};
use super::wide::enclose_ratio;
use crate::Result;
use crate::number::gcd;
use crate::store::{Persist, Tape};

/// Blocks of more nodes are lifted.
const SMALL: usize = 10;

/// A rational that may not be in lowest terms.
#[derive(Clone, Default)]
pub(super) struct Fraction {
    numerator: BigInt,
    /// Positive, except that it means nothing for the value zero.
    denominator: BigInt,
    /// The bits of the denominator when this value, or one it was made from, was last reduced.
    reduced_bits: u64,
}

impl Fraction {
    pub fn into_rational(mut self) -> BigRational {
        if self.numerator.is_zero() {
            return BigRational::zero();
        }
        self.reduce();
        BigRational::new_raw(self.numerator, self.denominator)
    }

    pub fn to_interval(&self) -> Interval {
        match self.numerator.is_zero() {
            true => Interval::ZERO,
            false => enclose_ratio(&self.numerator, &self.denominator),
        }
    }

    fn reduce(&mut self) {
        let divisor = gcd(&self.numerator, &self.denominator);
        self.numerator /= &divisor;
        self.denominator /= &divisor;
        self.reduced_bits = self.denominator.bits();
    }

    fn add(&mut self, other: Self) {
        if self.numerator.is_zero() {
            *self = other;
            return;
        }
        self.reduced_bits = self.reduced_bits.max(other.reduced_bits);
        if self.denominator == other.denominator {
            self.numerator += other.numerator;
            return;
        }
        let common = gcd(&self.denominator, &other.denominator);
        let lacking = other.denominator / &common;
        self.numerator *= &lacking;
        self.numerator += other.numerator * (&self.denominator / common);
        self.denominator *= lacking;
    }
}

impl Persist for Fraction {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.numerator.persist(tape)?;
        self.denominator.persist(tape)?;
        tape.value(&mut self.reduced_bits)
    }
}

/// Integers over one positive denominator.
struct Solution {
    numerators: Vec<BigInt>,
    denominator: BigInt,
}

/// The domain of [`Fraction`]s.
pub(super) struct Exact;

impl Domain for Exact {
    type Value = Fraction;

    fn one(&self) -> Fraction {
        Fraction {
            numerator: BigInt::one(),
            denominator: BigInt::one(),
            reduced_bits: 1,
        }
    }

    fn combine(&self, terms: &[(Rc<BigRational>, &Fraction)]) -> Fraction {
        let mut sum = Fraction::default();
        for (weight, value) in terms.iter().filter(|(_, v)| !v.numerator.is_zero()) {
            sum.add(Fraction {
                numerator: &value.numerator * weight.numer(),
                denominator: &value.denominator * weight.denom(),
                reduced_bits: value.reduced_bits,
            });
        }
        // Reducing when the length has doubled keeps numbers short at a small share of the cost.
        if sum.denominator.bits() > 2 * sum.reduced_bits + 64 || sum.numerator == sum.denominator {
            if sum.numerator.is_zero() {
                return Fraction::default();
            }
            sum.reduce();
        }
        sum
    }

    fn solve(
        &self,
        system: &Subsystem,
        b: Vec<Fraction>,
        effort: &mut Effort,
    ) -> Result<Vec<Fraction>> {
        let nonzero = || b.iter().filter(|value| !value.numerator.is_zero());
        let Some(reduced_bits) = nonzero().map(|value| value.reduced_bits).max() else {
            return Ok(b);
        };
        let mut common = BigInt::one();
        for value in nonzero() {
            common *= &value.denominator / gcd(&common, &value.denominator);
            effort.spend(common.bits() as f64, common.bits() as usize / 8 * b.len())?;
        }
        let scale = |(value, row): (Fraction, &BigInt)| match value.numerator.is_zero() {
            true => value.numerator,
            false => &common / value.denominator * value.numerator * row,
        };
        let right = b.into_iter().zip(&system.denominators).map(scale).collect();
        let solution = if system.size() <= SMALL {
            bareiss::solve(system, right, effort)?
        } else {
            lifting::solve(system, right, effort)?
        };
        let reduced_bits = reduced_bits + solution.denominator.bits() / 4;
        let denominator = solution.denominator * common;
        let fraction = |numerator| Fraction {
            numerator,
            denominator: denominator.clone(),
            reduced_bits,
        };
        Ok(solution.numerators.into_iter().map(fraction).collect())
    }

    fn divide(&self, values: &mut [Fraction], divisor: &Fraction) -> Result<()> {
        debug_assert!(divisor.numerator.is_positive());
        for value in values {
            if value.denominator == divisor.denominator {
                value.denominator.clone_from(&divisor.numerator);
            } else {
                value.numerator *= &divisor.denominator;
                value.denominator *= &divisor.numerator;
            }
        }
        Ok(())
    }

    fn may_be_one(&self, value: &Fraction) -> bool {
        value.numerator.is_positive() && value.numerator == value.denominator
    }

    fn bytes(value: &Fraction) -> usize {
        // Half as much again, for spare capacity and the allocator's headers.
        let bits = value.numerator.bits() + value.denominator.bits();
        (bits * 3 / 16) as usize + if bits > 0 { 48 } else { 0 }
    }
}
