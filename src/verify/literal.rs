//! The values of constants and variables.

use std::fmt;
use std::str::FromStr;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::expression::Scalar;
use crate::{Error, Result, language};

/// The value of a constant or a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Literal {
    /// `true` or `false`.
    Bool(bool),
    /// An integer. A `double` constant takes one too.
    Int(i64),
    /// An exact fraction, for a `double` constant.
    Real(BigRational),
}

impl Literal {
    /// The nearest double, with 0 and 1 for the Booleans.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Bool(value) => f64::from(*value),
            Self::Int(value) => *value as f64,
            Self::Real(value) => value.to_f64().unwrap_or(f64::NAN),
        }
    }

    pub(super) fn to_rational(&self) -> Option<BigRational> {
        match self {
            Self::Bool(_) => None,
            Self::Int(value) => Some(BigInt::from(*value).into()),
            Self::Real(value) => Some(value.clone()),
        }
    }

    pub(super) fn to_scalar(&self) -> Scalar {
        match self {
            Self::Bool(value) => Scalar::Bool(*value),
            Self::Int(value) => Scalar::Int(*value),
            Self::Real(value) => Scalar::Real(value.clone()),
        }
    }
}

/// Reads `true`, `false`, an integer, a decimal or a fraction such as `1/3`, exactly.
impl FromStr for Literal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match language::parse_value(text).map_err(Error::Invalid)? {
            Scalar::Bool(value) => Self::Bool(value),
            Scalar::Int(value) => Self::Int(value),
            Scalar::Real(value) => Self::Real(value),
        })
    }
}

/// Shows the exact value: as a decimal if it has one, and otherwise as a fraction.
impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = match self {
            Self::Bool(value) => return write!(f, "{value}"),
            Self::Int(value) => return write!(f, "{value}"),
            Self::Real(value) => value,
        };
        // A denominator that divides any power of ten divides this one.
        let places = value.denom().bits() as usize - 1;
        let scaled = value.numer().abs() * BigInt::from(10).pow(places as u32);
        let (digits, rest) = scaled.div_rem(value.denom());
        if places == 0 || !rest.is_zero() {
            return write!(f, "{value}");
        }
        let digits = digits.to_string();
        let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if value.is_negative() { "-" } else { "" };
        write!(f, "{sign}{whole}.{}", fraction.trim_end_matches('0'))
    }
}
