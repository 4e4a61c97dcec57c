//! Non-negative numbers of 127 bits with directed rounding.
//!
//! `dashu` has them too, but these are plain data, so they can move to scratch files.

use bytemuck::{Pod, Zeroable};

use super::{Dyadic, Rounding};

/// The number `mantissa · 2^exponent`, with a mantissa of 0 or of exactly [`BITS`](Self::BITS)
/// bits. An operation errs by less than `2^(2 - BITS)`, relatively.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed(8))]
pub(in crate::solve) struct Quad {
    mantissa: u128,
    exponent: i64,
}

impl Quad {
    pub const BITS: u64 = 127;

    /// Takes a mantissa that is at most one bit too long.
    #[inline]
    fn new(mut mantissa: u128, mut exponent: i64, up: bool) -> Self {
        // Rounding up can carry once more, but that second step is exact.
        while mantissa >> Self::BITS != 0 {
            mantissa = (mantissa >> 1) + (mantissa & u128::from(up));
            exponent += 1;
        }
        Self { mantissa, exponent }
    }

    /// Rounds a number that is not negative.
    pub fn from_dyadic(value: &Dyadic, up: bool) -> Self {
        let bits = Self::BITS;
        let value = Rounding { bits, up }.round(value);
        match u128::try_from(value.mantissa()) {
            Ok(mantissa @ 1..) => {
                let shift = mantissa.leading_zeros() - 1;
                Self::new(mantissa << shift, value.exponent() - i64::from(shift), up)
            }
            _ => Self::default(),
        }
    }

    pub fn to_dyadic(self) -> Dyadic {
        Dyadic::new({ self.mantissa }.into(), self.exponent)
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0
    }

    #[inline]
    pub fn add(self, other: Self, up: bool) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        let (high, low) = match self.exponent >= other.exponent {
            true => (self, other),
            false => (other, self),
        };
        let shift = (high.exponent - low.exponent).min(Self::BITS as i64);
        let aligned = low.mantissa >> shift;
        let carry = u128::from(up && aligned << shift != low.mantissa);
        Self::new(high.mantissa + aligned + carry, high.exponent, up)
    }

    #[inline]
    pub fn mul(self, other: Self, up: bool) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::default();
        }
        let halves = |value: u128| (value >> 64, u128::from(value as u64));
        let ((a, b), (c, d)) = (halves(self.mantissa), halves(other.mantissa));
        // The product is `high · 2^128 + low`. The upper halves have 63 bits, so `middle` fits.
        let middle = a * d + b * c;
        let (low, overflow) = (b * d).overflowing_add(middle << 64);
        let high = a * c + (middle >> 64) + u128::from(overflow);
        let carry = u128::from(up && low << 2 != 0);
        let exponent = self.exponent + other.exponent + 126;
        Self::new((high << 2 | low >> 126) + carry, exponent, up)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn operations_round_as_long_numbers_do() {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..3000 {
            let [a, b] = [(); 2].map(|()| {
                let choices = [
                    0,
                    1,
                    u128::MAX >> 1,
                    (1 << 126) + 1,
                    rng.random::<u128>() >> 1,
                ];
                let mantissa = choices[rng.random_range(0..8).min(4)];
                Dyadic::new(mantissa.into(), rng.random_range(-80..80))
            });
            for way in Rounding::both(Quad::BITS) {
                let [x, y] = [&a, &b].map(|value| Quad::from_dyadic(value, way.up));
                let sum = way.round(&way.add(&a, &b));
                for (found, truth) in [(x.add(y, way.up), sum), (x.mul(y, way.up), way.mul(&a, &b))]
                {
                    assert!(way.sub(&found.to_dyadic(), &truth).is_zero());
                }
            }
        }
    }
}
