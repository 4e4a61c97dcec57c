//! What each operator gives for values.

use std::cmp::Ordering;

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::{MAX_BITS, Operator, Scalar, Type, irrational};

/// Why a well-typed expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("division by zero")]
    DivisionByZero,
    #[error("integer overflow: the value does not fit in 64 bits")]
    Overflow,
    #[error("`mod` needs a positive divisor, not {0}")]
    Modulus(i64),
    #[error("an integer has the negative exponent {0}; write the base as a real number, like 2.0")]
    NegativeExponent(i64),
    #[error("a negative number has a fractional exponent")]
    NegativeBase,
    #[error("`log` needs a positive number and a positive base other than 1")]
    Logarithm,
    #[error("an irrational value is beyond the range of a double")]
    BeyondDouble,
    #[error("a number has more than {MAX_BITS} bits, which is the limit")]
    TooLong,
    #[error("the index {index} is outside an array of length {length}")]
    Index { index: i64, length: usize },
}

impl Scalar {
    /// The same value as a `Real`, if `ty` asks for one.
    pub(crate) fn widened(self, ty: Type) -> Self {
        match (&self, ty) {
            (Self::Int(_), Type::Real) => Self::Real(self.to_rational()),
            _ => self,
        }
    }

    /// Which of the `count` operands of `IfThenElse` or `Select` this first one picks.
    pub(super) fn choice(&self, count: usize) -> Result<usize, Fault> {
        let length = count - 1;
        match *self {
            Self::Int(index) => match usize::try_from(index) {
                Ok(position) if position < length => Ok(position + 1),
                _ => Err(Fault::Index { index, length }),
            },
            _ => Ok(if self.is_true() { 1 } else { 2 }),
        }
    }

    /// Compares by value, whatever the types.
    pub(crate) fn compare(&self, other: &Self) -> Ordering {
        if let (Some(left), Some(right)) = (self.to_stored(), other.to_stored()) {
            return left.cmp(&right);
        }
        // `Ord` for fractions recurses once for each term of their continued fractions.
        let (left, right) = (self.to_rational(), other.to_rational());
        (left.numer() * right.denom()).cmp(&(right.numer() * left.denom()))
    }
}

impl Operator {
    /// The value for `operands` whose types [`result_type`](Self::result_type) accepts.
    ///
    /// Sums and products of integers alone run from the left, and each partial result must fit.
    /// Sets `irrational` if the value was replaced by the nearest double.
    pub(crate) fn apply(self, operands: &[Scalar], irrational: &mut bool) -> Result<Scalar, Fault> {
        let order = || operands[0].compare(&operands[1]);
        let real = |operands: &[Scalar]| operands.iter().any(|value| value.ty() == Type::Real);
        let among = |value: &Scalar, all: &[Scalar]| {
            let ty = if real(all) { Type::Real } else { value.ty() };
            Ok(value.clone().widened(ty))
        };
        Ok(Scalar::Bool(match self {
            Self::Not => !operands[0].is_true(),
            Self::And => operands.iter().all(Scalar::is_true),
            Self::Or => operands.iter().any(Scalar::is_true),
            Self::Implies => !operands[0].is_true() || operands[1].is_true(),
            Self::Equal => order().is_eq(),
            Self::NotEqual => order().is_ne(),
            Self::Less => order().is_lt(),
            Self::LessOrEqual => order().is_le(),
            Self::Greater => order().is_gt(),
            Self::GreaterOrEqual => order().is_ge(),
            Self::IfThenElse | Self::Select => {
                let chosen = operands[0].choice(operands.len())?;
                return among(&operands[chosen], &operands[1..]);
            }
            Self::Min | Self::Max => {
                let better = |best: &Scalar, next: &Scalar| {
                    next.compare(best).is_lt() == (self == Self::Min)
                };
                let pick = |best, next| if better(best, next) { next } else { best };
                return among(operands.iter().fold(&operands[0], pick), operands);
            }
            Self::Divide | Self::Log => return self.on_fractions(operands, irrational),
            _ if real(operands) => return self.on_fractions(operands, irrational),
            _ => return self.on_integers(operands).map(Scalar::Int),
        }))
    }

    fn on_integers(self, operands: &[Scalar]) -> Result<i64, Fault> {
        let mut rest = operands.iter().filter_map(Scalar::to_stored);
        let first = rest.next().unwrap_or(0);
        let second = rest.clone().next().unwrap_or(0);
        match self {
            Self::Negate => first.checked_neg(),
            Self::Add => rest.try_fold(first, i64::checked_add),
            Self::Subtract => first.checked_sub(second),
            Self::Multiply => rest.try_fold(first, i64::checked_mul),
            Self::Modulo if second <= 0 => return Err(Fault::Modulus(second)),
            Self::Modulo => Some(first.rem_euclid(second)),
            Self::Power if second < 0 => return Err(Fault::NegativeExponent(second)),
            // Past 64, only the exponent's parity matters to the bases whose powers fit.
            Self::Power => first.checked_pow(second.min(64 + second % 2) as u32),
            _ => Some(first),
        }
        .ok_or(Fault::Overflow)
    }

    fn on_fractions(self, operands: &[Scalar], irrational: &mut bool) -> Result<Scalar, Fault> {
        let first = operands[0].to_rational();
        let mut rest = operands[1..].iter().map(Scalar::to_rational);
        let second = || operands[1].to_rational();
        let whole = |value: BigRational| {
            let value = value.to_integer().to_i64();
            value.map(Scalar::Int).ok_or(Fault::Overflow)
        };
        let value = match self {
            Self::Floor => return whole(first.floor()),
            Self::Ceil => return whole(first.ceil()),
            Self::Round => return whole((first + BigRational::new(1.into(), 2.into())).floor()),
            Self::Negate => -first,
            Self::Add => rest.try_fold(first, |sum, term| bounded(sum + term))?,
            Self::Subtract => first - second(),
            Self::Multiply => rest.try_fold(first, |product, factor| bounded(product * factor))?,
            Self::Divide if second().is_zero() => return Err(Fault::DivisionByZero),
            Self::Divide => first / second(),
            Self::Power => power(&first, &second(), irrational)?,
            Self::Log => irrational::logarithm(&first, &second(), irrational)?,
            _ => first,
        };
        bounded(value).map(Scalar::Real)
    }
}

pub(super) fn bits(value: &BigRational) -> u64 {
    value.numer().bits().max(value.denom().bits())
}

fn bounded(value: BigRational) -> Result<BigRational, Fault> {
    (bits(&value) <= MAX_BITS)
        .then_some(value)
        .ok_or(Fault::TooLong)
}

fn power(
    base: &BigRational,
    exponent: &BigRational,
    irrational: &mut bool,
) -> Result<BigRational, Fault> {
    if exponent.is_zero() || base.is_one() {
        return Ok(BigRational::one());
    }
    if base.is_zero() {
        let zero = exponent.is_positive().then(BigRational::zero);
        return zero.ok_or(Fault::DivisionByZero);
    }
    if base.is_negative() && !exponent.is_integer() {
        return Err(Fault::NegativeBase);
    }
    rational_power(base, exponent).unwrap_or_else(|| {
        *irrational = true;
        irrational::power(base, exponent)
    })
}

/// The power of a `base` other than 0, unless it is irrational. The length is checked first.
pub(super) fn rational_power(
    base: &BigRational,
    exponent: &BigRational,
) -> Option<Result<BigRational, Fault>> {
    let root = if exponent.is_integer() {
        base.clone()
    } else {
        let degree = exponent.denom().to_u32();
        let degree = degree.filter(|&degree| u64::from(degree) <= bits(base))?;
        let [numerator, denominator] = [base.numer(), base.denom()]
            .map(|whole| Some(whole.nth_root(degree)).filter(|root| root.pow(degree) == *whole));
        BigRational::new_raw(numerator?, denominator?)
    };
    if bits(&root) == 1 {
        let odd = exponent.numer().magnitude().bit(0);
        return Some(Ok(if odd { root } else { BigRational::one() }));
    }
    let fits = |times: &i32| (bits(&root) - 1) * u64::from(times.unsigned_abs()) <= MAX_BITS;
    let times = exponent.numer().to_i32().filter(fits);
    Some(times.map(|times| root.pow(times)).ok_or(Fault::TooLong))
}
