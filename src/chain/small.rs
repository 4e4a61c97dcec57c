//! Fractions in machine words. Nearly all of a chain's numbers fit, and so do the sums of its rows,
//! which spares the greatest common divisors of big numbers.

use num_integer::Integer;
use num_rational::BigRational;

/// A fraction that need not be in lowest terms. Whatever would overflow gives `None`.
#[derive(Clone, Copy)]
pub(super) struct SmallFraction {
    above: u128,
    /// Not 0.
    below: u128,
}

impl SmallFraction {
    pub(super) const ZERO: Self = Self { above: 0, below: 1 };

    fn new(above: u128, below: u128) -> Option<Self> {
        (below != 0).then_some(Self { above, below })
    }

    /// `digits` times `base` to the power `exponent`.
    fn scaled(digits: u128, base: u128, exponent: i32) -> Option<Self> {
        let scale = base.checked_pow(exponent.unsigned_abs())?;
        match exponent < 0 {
            true => Self::new(digits, scale),
            false => Self::new(digits.checked_mul(scale)?, 1),
        }
    }

    /// The value of a double that is finite and not negative.
    pub(super) fn of_double(value: f64) -> Option<Self> {
        if value == 0.0 {
            return Some(Self::ZERO);
        }
        let (digits, exponent, _) = num_traits::Float::integer_decode(value);
        let zeros = digits.trailing_zeros();
        Self::scaled(
            (digits >> zeros).into(),
            2,
            i32::from(exponent) + zeros as i32,
        )
    }

    /// The value of a decimal, or of a fraction of integers, that is known to be well formed.
    pub(super) fn of_text(text: &str) -> Option<Self> {
        if let Some((above, below)) = text.split_once('/') {
            return Self::new(above.parse().ok()?, below.parse().ok()?);
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, places) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let append = |value: u128, digit: char| {
            value
                .checked_mul(10)?
                .checked_add(digit.to_digit(10)?.into())
        };
        let digits = whole.chars().chain(places.chars()).try_fold(0, append)?;
        let exponent = i32::from(exponent.parse::<i16>().ok()?) - places.len() as i32;
        Self::scaled(digits, 10, exponent)
    }

    /// The value of a signed numerator and an unsigned denominator, little-endian and equally
    /// long. There is none if it is negative or divides by 0.
    pub(super) fn of_halves(halves: &[u8]) -> Option<Self> {
        let (above, below) = halves.split_at(halves.len() / 2);
        let word = |half: &[u8]| {
            let mut bytes = [0; 16];
            bytes.get_mut(..half.len())?.copy_from_slice(half);
            Some(u128::from_le_bytes(bytes))
        };
        Self::new(word(above)?, word(below)?).filter(|_| above.last() < Some(&0x80))
    }

    /// Adds `times` copies of `other`, over the least common denominator.
    pub(super) fn add(self, other: Self, times: u32) -> Option<Self> {
        let below = match (self.below, other.below) {
            (a, b) if a % b == 0 => a,
            (a, b) if b % a == 0 => b,
            (a, b) => (a / a.gcd(&b)).checked_mul(b)?,
        };
        let added = other.over(below)?.checked_mul(times.into())?;
        Self::new(self.over(below)?.checked_add(added)?, below)
    }

    /// The quotient by a sum to which `self` was added.
    pub(super) fn share_of(self, sum: Self) -> Option<Self> {
        Self::new(self.over(sum.below)?, sum.above)
    }

    /// The numerator that goes with a multiple of the denominator.
    fn over(self, below: u128) -> Option<u128> {
        self.above.checked_mul(below / self.below)
    }

    /// How many times it holds the `parts`-th part of 1, if that is a whole number.
    pub(super) fn in_units(self, parts: u64) -> Option<u64> {
        let scaled = self.above.checked_mul(parts.into())?;
        u64::try_from(scaled / self.below)
            .ok()
            .filter(|_| scaled.is_multiple_of(self.below))
    }

    /// The nearest double, if one division gives it.
    pub(super) fn nearest(self) -> Option<f64> {
        (self.above.max(self.below) <= 1 << 53).then(|| self.above as f64 / self.below as f64)
    }

    pub(super) fn reduced(self) -> BigRational {
        let common = self.above.gcd(&self.below);
        BigRational::new_raw((self.above / common).into(), (self.below / common).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_rational;

    #[test]
    fn values_agree_with_big_numbers_or_are_absent() {
        for text in ["0", ".5", "5.", "0.250", "12E+3", "1.5e-20", "6/4", "1e38"] {
            let small = SmallFraction::of_text(text).map(SmallFraction::reduced);
            assert_eq!(small, parse_rational(text).ok(), "{text}");
        }
        for text in ["4e38", "1e-39", "0.5/2", "+1"] {
            assert!(SmallFraction::of_text(text).is_none(), "{text}");
        }
        for value in [0.0, 0.1, 3.0, 1e-20, 1e38] {
            let small = SmallFraction::of_double(value).map(SmallFraction::reduced);
            assert_eq!(small, BigRational::from_float(value));
        }
        assert!(SmallFraction::of_double(f64::from_bits(1)).is_none());
        assert!(SmallFraction::of_halves(&[0xFF, 1]).is_none());
    }
}
