//! Arithmetic on numbers of which only bounds may be known.
//!
//! Exact operands give an exact result, and others give bounds that are rounded outwards. Where
//! bounds leave open whether there is a result at all, as for a divisor around 0, it is unknown,
//! and so is all that is computed from it. No fault is thus hidden.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::bracket::Bracket;
use crate::expression::{Fault, Operator, Scalar, Type};
use crate::number::reduced;

/// Why an operator has no value.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(super) enum Undefined {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error("this operation has no value for an infinite operand")]
    Infinite,
}

/// The value of a numeric operator that takes no Boolean. Sets `irrational` if that was replaced by
/// the nearest double.
pub(super) fn calculate(
    operator: Operator,
    operands: &[(Bracket, Type)],
    irrational: &mut bool,
) -> Result<Bracket, Undefined> {
    use Operator::{Add, Divide, Max, Min, Multiply, Negate, Subtract};
    let values = || operands.iter().map(|operand| &operand.0);
    if values().any(|value| !value.is_exact() && !value.is_bounded()) {
        return Ok(Bracket::UNKNOWN);
    }
    let (first, second) = (&operands[0].0, &operands[operands.len() - 1].0);
    let real = operands.iter().any(|operand| operand.1 == Type::Real);
    let fold = |step: fn(&Bracket, &Bracket) -> Result<Bracket, Undefined>| {
        values().skip(1).try_fold(first.clone(), |a, b| step(&a, b))
    };
    let scalars = || (operands.iter().map(|(value, ty)| value.to_scalar(*ty))).collect();
    // Results may be longer than an expression's numbers, so real arithmetic is done here.
    let exact: Option<Vec<Scalar>> = match operator {
        Add | Subtract | Multiply | Negate if real => None,
        Divide | Min | Max => None,
        _ => scalars(),
    };
    match (exact, operator) {
        (Some(scalars), _) => Ok((&operator.apply(&scalars, irrational)?).into()),
        (_, Negate) => Ok(first.negated()),
        (_, Add) => fold(Bracket::plus),
        (_, Subtract) => first.plus(&second.negated()),
        (_, Multiply) => fold(Bracket::times),
        (_, Divide) => first.over(second),
        (_, Min) => fold(|a, b| Ok(a.least(b))),
        (_, Max) => fold(|a, b| Ok(a.negated().least(&b.negated()).negated())),
        _ if values().any(Bracket::is_infinite) => Err(Undefined::Infinite),
        (_, Operator::Floor | Operator::Ceil | Operator::Round) => Ok(rounded(operator, first)),
        (_, Operator::Power) if real => Ok(power(first, second)),
        (_, Operator::Log) => Ok(by_corners(operator, first, second)),
        _ => Ok(Bracket::UNKNOWN),
    }
}

/// `a + b` rounded down, by Knuth's exact error of a sum.
fn sum_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let part = sum - a;
    let error = (a - (sum - part)) + (b - part);
    if error >= 0.0 { sum } else { sum.next_down() }
}

/// Bounds, unless one is not finite.
fn finite(lower: f64, upper: f64) -> Bracket {
    match lower.is_finite() && upper.is_finite() {
        true => Bracket::between(lower, upper),
        false => Bracket::UNKNOWN,
    }
}

impl Bracket {
    pub(super) fn negated(&self) -> Self {
        Self {
            lower: -self.upper,
            upper: -self.lower,
            fraction: self.fraction.as_ref().map(|value| (-&**value).into()),
        }
    }

    /// The smaller of the two.
    pub(super) fn least(&self, other: &Self) -> Self {
        match self.compare(other) {
            _ if *self == Self::UNKNOWN || *other == Self::UNKNOWN => Self::UNKNOWN,
            [_, greatest] if greatest.is_le() => self.clone(),
            [least, _] if least.is_ge() => other.clone(),
            _ => Self::between(self.lower.min(other.lower), self.upper.min(other.upper)),
        }
    }

    pub(super) fn plus(&self, other: &Self) -> Result<Self, Undefined> {
        let bounds = finite(
            sum_down(self.lower, other.lower),
            -sum_down(-self.upper, -other.upper),
        );
        Ok(match (self.is_infinite(), other.is_infinite()) {
            _ if *self == Self::UNKNOWN || *other == Self::UNKNOWN => Self::UNKNOWN,
            (true, true) if self != other => return Err(Undefined::Infinite),
            (true, _) => self.clone(),
            (_, true) => other.clone(),
            _ if bounds.is_exact() => bounds,
            _ => self
                .on_fractions(other, |[a, b, c, d]| (a * d + c * b, b * d))
                .unwrap_or(bounds),
        })
    }

    fn times(&self, other: &Self) -> Result<Self, Undefined> {
        let sign = self.sign().zip(other.sign()).map(|(a, b)| a * b);
        Ok(match (self.is_infinite() || other.is_infinite(), sign) {
            (true, Some(0.0)) => return Err(Undefined::Infinite),
            (true, Some(sign)) => Self::point(sign * f64::INFINITY),
            (true, None) => Self::UNKNOWN,
            _ if *self == Self::UNKNOWN || *other == Self::UNKNOWN => Self::UNKNOWN,
            _ if *self == Self::ZERO || *other == Self::ZERO => Self::ZERO,
            _ => (self.on_fractions(other, |[a, b, c, d]| (a * c, b * d)))
                .unwrap_or_else(|| self.on_bounds(other, |a, b| a * b)),
        })
    }

    pub(super) fn over(&self, divisor: &Self) -> Result<Self, Undefined> {
        Ok(match divisor.sign() {
            Some(0.0) => return Err(Fault::DivisionByZero.into()),
            None => Self::UNKNOWN,
            _ if *self == Self::UNKNOWN => Self::UNKNOWN,
            _ if self.is_infinite() && divisor.is_infinite() => return Err(Undefined::Infinite),
            Some(sign) if self.is_infinite() => Self::point(sign * self.lower),
            _ if divisor.is_infinite() || *self == Self::ZERO => Self::ZERO,
            _ => (self.on_fractions(divisor, |[a, b, c, d]| (a * d * c.signum(), b * c.abs())))
                .unwrap_or_else(|| self.on_bounds(divisor, |a, b| a / b)),
        })
    }

    /// The share of `self` in the sum of two probabilities that are not both 0.
    pub(super) fn share(&self, other: &Self) -> Self {
        if *self == Self::ZERO || *other == Self::ZERO {
            return Self::point(f64::from(*other == Self::ZERO));
        }
        self.on_fractions(other, |[a, b, c, d]| (a * d, a * d + c * b))
            .unwrap_or_else(|| {
                // It rises with `self` and falls with `other`. `up_to` turns 0/0 into 0 or 1.
                let lower = self.lower / -sum_down(-self.lower, -other.upper);
                let upper = self.upper / sum_down(self.upper, other.lower);
                Self::between(lower.next_down(), upper.next_up()).up_to(1.0)
            })
    }

    /// For the exact numbers `a/b` and `c/d`, `operation` gives a numerator and a positive
    /// denominator.
    fn on_fractions(
        &self,
        other: &Self,
        operation: fn([&BigInt; 4]) -> (BigInt, BigInt),
    ) -> Option<Self> {
        let known = self.is_exact() && other.is_exact();
        let (a, b) = known.then(|| self.to_rational().zip(other.to_rational()))??;
        let (above, below) = operation([a.numer(), a.denom(), b.numer(), b.denom()]);
        Some(Self::exactly(reduced(above, below)))
    }

    /// Encloses a product or a quotient, whose extremes lie at the corners.
    fn on_bounds(&self, other: &Self, operation: fn(f64, f64) -> f64) -> Self {
        let corners =
            [self.lower, self.upper].map(|a| [other.lower, other.upper].map(|b| operation(a, b)));
        let corners = corners.as_flattened();
        if corners.iter().any(|corner| !corner.is_finite()) {
            return Self::UNKNOWN;
        }
        let lower = corners.iter().copied().fold(f64::MAX, f64::min).next_down();
        let upper = corners.iter().copied().fold(f64::MIN, f64::max).next_up();
        match self.lower >= 0.0 && other.lower >= 0.0 {
            true => finite(lower.max(0.0), upper),
            false => finite(lower, upper),
        }
    }
}

/// What `operator` gives for doubles, if anything.
fn at(operator: Operator, operands: &[f64]) -> Option<Bracket> {
    let scalar = |&value: &f64| BigRational::from_float(value).map(Scalar::Real);
    let scalars: Option<Vec<_>> = operands.iter().map(scalar).collect();
    Some((&operator.apply(&scalars?, &mut false).ok()?).into())
}

/// Encloses an operator that rises with its one operand.
fn rounded(operator: Operator, value: &Bracket) -> Bracket {
    match [value.lower, value.upper].map(|bound| at(operator, &[bound])) {
        [Some(low), Some(high)] => Bracket::between(low.lower, high.upper),
        _ => Bracket::UNKNOWN,
    }
}

fn power(base: &Bracket, exponent: &Bracket) -> Bracket {
    let whole = exponent.lower == exponent.upper && exponent.lower.fract().is_zero();
    if !whole || exponent.lower.abs() > f64::from(u32::MAX) {
        return by_corners(Operator::Power, base, exponent);
    }
    let count = exponent.lower.abs() as u32;
    let mut result = Ok(Bracket::ONE);
    for bit in (0..u32::BITS - count.leading_zeros()).rev() {
        result = result.and_then(|half| half.times(&half));
        if count >> bit & 1 == 1 {
            result = result.and_then(|even| even.times(base));
        }
    }
    if exponent.lower < 0.0 {
        result = result.and_then(|positive| Bracket::ONE.over(&positive));
    }
    result.unwrap_or(Bracket::UNKNOWN)
}

/// Encloses a power or a logarithm, and the double nearest to it. For a positive first operand and
/// a base other than 1, both are monotone in each operand.
fn by_corners(operator: Operator, first: &Bracket, second: &Bracket) -> Bracket {
    let crosses_one = operator == Operator::Log && second.lower <= 1.0 && 1.0 <= second.upper;
    if first.lower <= 0.0 || crosses_one {
        return Bracket::UNKNOWN;
    }
    let ends = |value: &Bracket| [value.lower, value.upper].into_iter().dedup();
    let (mut lower, mut upper) = (f64::INFINITY, f64::NEG_INFINITY);
    for (a, b) in ends(first).cartesian_product(ends(second)) {
        let corner = at(operator, &[a, b]).unwrap_or(Bracket::UNKNOWN);
        (lower, upper) = (lower.min(corner.lower), upper.max(corner.upper));
    }
    finite(lower.next_down(), upper.next_up())
}
