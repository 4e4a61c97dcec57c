//! Rational answers.
//!
//! Fractions are not kept in lowest terms, since a divisor of two long, unrelated numbers costs far
//! more than all else. Small blocks are eliminated without fractions, large ones lifted p-adically.

mod bareiss;
mod integers;
mod lifting;

use std::rc::Rc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use integers::IntegerMatrix;
#[cfg(test)]
pub(super) use lifting::PRIME_BITS;

use crate::Result;
use crate::number::{gcd, reduced};
use crate::solve::elimination::Subsystem;
use crate::solve::equations::{Allowance, Attempt, Coefficients};
use crate::solve::numbers::Value;
use crate::solve::walk::Domain;
use crate::store::{Persist, Tape};

/// Blocks of more nodes are lifted.
const SMALL: usize = 10;

/// A rational that may not be in lowest terms.
#[derive(Clone, Default)]
pub(super) struct LazyFraction {
    numerator: BigInt,
    /// Positive, except that it means nothing for the value zero.
    denominator: BigInt,
    /// The bits of the denominator when this value, or one it was made from, was last reduced.
    reduced_bits: u64,
}

impl LazyFraction {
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

impl Persist for LazyFraction {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        for integer in [&mut self.numerator, &mut self.denominator] {
            let mut bytes = integer.to_signed_bytes_le();
            tape.vec(&mut bytes)?;
            if tape.is_loading() {
                *integer = BigInt::from_signed_bytes_le(&bytes);
            }
        }
        tape.value(&mut self.reduced_bits)
    }
}

/// The domain of [`LazyFraction`]s.
pub(super) struct Exact;

impl Domain for Exact {
    type Number = LazyFraction;

    fn one(&self) -> LazyFraction {
        LazyFraction {
            numerator: BigInt::one(),
            denominator: BigInt::one(),
            reduced_bits: 1,
        }
    }

    fn combine<'a>(
        &self,
        terms: impl Iterator<Item = (Rc<BigRational>, &'a LazyFraction)>,
    ) -> LazyFraction {
        let mut sum = LazyFraction::default();
        for (weight, value) in terms.filter(|(_, v)| !v.numerator.is_zero()) {
            sum.add(LazyFraction {
                numerator: &value.numerator * weight.numer(),
                denominator: &value.denominator * weight.denom(),
                reduced_bits: value.reduced_bits,
            });
        }
        // Reducing when the length has doubled keeps numbers short at a small share of the cost.
        if sum.denominator.bits() > 2 * sum.reduced_bits + 64 || sum.numerator == sum.denominator {
            if sum.numerator.is_zero() {
                return LazyFraction::default();
            }
            sum.reduce();
        }
        sum
    }

    fn solve(
        &self,
        (system, exact): (&Subsystem, &Coefficients),
        b: Vec<LazyFraction>,
        allowance: &mut Allowance,
    ) -> Attempt<Vec<LazyFraction>> {
        let nonzero = || b.iter().filter(|value| !value.numerator.is_zero());
        let Some(reduced_bits) = nonzero().map(|value| value.reduced_bits).max() else {
            return Ok(b);
        };
        let mut common = BigInt::one();
        for value in nonzero() {
            common *= &value.denominator / gcd(&common, &value.denominator);
            allowance.spend(common.bits() as f64, common.bits() as usize / 8 * b.len())?;
        }
        let scale = |(value, row): (LazyFraction, &BigInt)| match value.numerator.is_zero() {
            true => value.numerator,
            false => &common / value.denominator * value.numerator * row,
        };
        let matrix = IntegerMatrix::new(system, exact, allowance)?;
        let right = b.into_iter().zip(&matrix.denominators).map(scale).collect();
        let solution = if system.size() <= SMALL {
            bareiss::solve(&matrix, right, allowance)?
        } else {
            lifting::solve(&matrix, right, allowance)?
        };
        let reduced_bits = reduced_bits + solution.denominator.bits() / 4;
        let denominator = solution.denominator * common;
        let fraction = |numerator| LazyFraction {
            numerator,
            denominator: denominator.clone(),
            reduced_bits,
        };
        Ok(solution.numerators.into_iter().map(fraction).collect())
    }

    fn divide(&self, values: &mut [LazyFraction], divisor: &LazyFraction) -> Attempt<()> {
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

    fn may_be_one(&self, value: &LazyFraction) -> bool {
        value.numerator.is_positive() && value.numerator == value.denominator
    }

    fn conclude(&self, value: LazyFraction) -> Value {
        Value::exactly(reduced(value.numerator, value.denominator))
    }

    fn bytes(value: &LazyFraction) -> usize {
        // Half as much again, for spare capacity and the allocator's headers.
        let bits = value.numerator.bits() + value.denominator.bits();
        (bits * 3 / 16) as usize + if bits > 0 { 48 } else { 0 }
    }
}
