//! Edge weights: machine integers that widen to big rationals.

use std::fmt;
use std::ops::{Add, Mul, Neg};
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

/// An exact rational that costs no allocation while it is a 64-bit integer.
///
/// ```
/// use iba::Weight;
///
/// let beyond = &Weight::from(i64::MAX) + &Weight::ONE;
/// assert_eq!(beyond.to_i64(), None);
/// assert_eq!(beyond.to_string(), "9223372036854775808");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Weight(WeightForm);

/// `Big` never holds what `Small` could, so equality is structural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum WeightForm {
    Small(i64),
    Big(Arc<BigRational>),
}

impl Weight {
    /// The weight of no path.
    pub const ZERO: Self = Self(WeightForm::Small(0));
    /// The weight of an ordinary edge.
    pub const ONE: Self = Self(WeightForm::Small(1));

    /// Whether this is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, WeightForm::Small(0))
    }

    /// Whether this is 1.
    #[inline]
    pub fn is_one(&self) -> bool {
        matches!(self.0, WeightForm::Small(1))
    }

    /// The value, if it is an integer that fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            WeightForm::Small(value) => Some(value),
            WeightForm::Big(_) => None,
        }
    }

    /// The value as a fraction.
    pub fn to_rational(&self) -> BigRational {
        match &self.0 {
            WeightForm::Small(value) => BigRational::from_integer((*value).into()),
            WeightForm::Big(value) => (**value).clone(),
        }
    }
}

impl From<i64> for Weight {
    #[inline]
    fn from(value: i64) -> Self {
        Self(WeightForm::Small(value))
    }
}

impl From<BigInt> for Weight {
    fn from(value: BigInt) -> Self {
        BigRational::from_integer(value).into()
    }
}

impl From<BigRational> for Weight {
    fn from(value: BigRational) -> Self {
        let small = value.is_integer().then(|| value.numer().to_i64()).flatten();
        Self(small.map_or_else(|| WeightForm::Big(Arc::new(value)), WeightForm::Small))
    }
}

impl Add for &Weight {
    type Output = Weight;

    #[inline]
    fn add(self, other: Self) -> Weight {
        let small = self.to_i64().zip(other.to_i64());
        match small.and_then(|(a, b)| a.checked_add(b)) {
            Some(sum) => sum.into(),
            None => (self.to_rational() + other.to_rational()).into(),
        }
    }
}

impl Mul for &Weight {
    type Output = Weight;

    #[inline]
    fn mul(self, other: Self) -> Weight {
        let small = self.to_i64().zip(other.to_i64());
        match small.and_then(|(a, b)| a.checked_mul(b)) {
            Some(product) => product.into(),
            None => (self.to_rational() * other.to_rational()).into(),
        }
    }
}

impl Neg for &Weight {
    type Output = Weight;

    #[inline]
    fn neg(self) -> Weight {
        self * &Weight::from(-1)
    }
}

impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            WeightForm::Small(value) => value.fmt(f),
            WeightForm::Big(value) => value.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overflow_widens_and_narrows_again() {
        let wide = &Weight::from(i64::MAX) + &Weight::ONE;
        assert_eq!(wide.to_string(), "9223372036854775808");
        assert_eq!(-&wide, Weight::from(i64::MIN));
        assert_eq!(&wide * &Weight::ZERO, Weight::ZERO);
    }
}
