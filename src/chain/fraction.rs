//! Exact fractions that cost no allocation while they are short.

use std::fmt;

use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::{Number, Numbers};
use crate::Result;

/// A fraction in lowest terms with a positive denominator. Equal values have equal forms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fraction {
    Short(i64, i64),
    Long(Box<BigRational>),
}

impl Fraction {
    /// The denominator must be positive.
    pub(crate) fn new(numerator: i128, denominator: i128) -> Self {
        match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(numerator), Ok(1)) => Self::Short(numerator, 1),
            (Ok(numerator), Ok(denominator)) => {
                let common = numerator.unsigned_abs().gcd(&denominator.unsigned_abs()) as i64;
                Self::Short(numerator / common, denominator / common)
            }
            _ => BigRational::new(numerator.into(), denominator.into()).into(),
        }
    }

    pub(crate) fn to_rational(&self) -> BigRational {
        match self {
            Self::Short(above, below) => BigRational::new_raw((*above).into(), (*below).into()),
            Self::Long(value) => (**value).clone(),
        }
    }

    pub(crate) fn is_negative(&self) -> bool {
        match self {
            Self::Short(numerator, _) => *numerator < 0,
            Self::Long(value) => value.is_negative(),
        }
    }

    /// Whether it differs from 1 by at most one part in `parts`.
    pub(crate) fn is_near_one(&self, parts: u32) -> bool {
        match *self {
            Self::Short(above, below) => {
                u128::from(above.abs_diff(below)) * u128::from(parts) <= below as u128
            }
            Self::Long(ref value) => {
                (value.numer() - value.denom()).abs() * parts <= *value.denom()
            }
        }
    }

    /// The bytes it takes on the heap.
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Short(..) => 0,
            Self::Long(value) => 128 + (value.numer().bits() + value.denom().bits()) as usize / 8,
        }
    }

    fn both_short(&self, other: &Self) -> Option<[i128; 4]> {
        match (self, other) {
            (&Self::Short(a, b), &Self::Short(c, d)) => Some([a, b, c, d].map(i128::from)),
            _ => None,
        }
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        match self.both_short(other) {
            Some([a, b, c, d]) if b == d => Self::new(a + c, b),
            Some([a, b, c, d]) => Self::new(a * d + c * b, b * d),
            None => (self.to_rational() + other.to_rational()).into(),
        }
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        match self.both_short(other) {
            Some([a, b, c, d]) => Self::new(a * c, b * d),
            None => (self.to_rational() * other.to_rational()).into(),
        }
    }

    /// `other` must be positive.
    pub(crate) fn over(&self, other: &Self) -> Self {
        match self.both_short(other) {
            Some([a, b, c, d]) => Self::new(a * d, b * c),
            None => (self.to_rational() / other.to_rational()).into(),
        }
    }

    /// Its handle among `numbers`. A negative fraction is an error.
    pub(crate) fn store(&self, numbers: &mut Numbers) -> Result<Number> {
        Ok(match *self {
            Self::Short(0, _) => Number::ZERO,
            Self::Short(1, 1) => Number::ONE,
            Self::Short(above @ 1.., below) => numbers.fraction(above as u64, below as u64)?.into(),
            _ => numbers.rational(&self.to_rational())?.into(),
        })
    }
}

/// The value must be in lowest terms, as all arithmetic leaves it.
impl From<BigRational> for Fraction {
    fn from(value: BigRational) -> Self {
        match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(numerator), Some(denominator)) => Self::Short(numerator, denominator),
            _ => Self::Long(Box::new(value)),
        }
    }
}

/// `BigRational` hashes its continued fraction, which is slow and recurses.
impl std::hash::Hash for Fraction {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        match self {
            Self::Short(numerator, denominator) => (numerator, denominator).hash(state),
            Self::Long(value) => (value.numer(), value.denom()).hash(state),
        }
    }
}

/// For messages: the nearest double.
impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_rational().to_f64().unwrap_or(f64::NAN) {
            value if (1e-5..1e16).contains(&value.abs()) || value == 0.0 => write!(f, "{value}"),
            value => write!(f, "{value:e}"),
        }
    }
}
