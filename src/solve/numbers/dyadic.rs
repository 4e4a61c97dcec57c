//! Floating-point numbers of any length with directed rounding, on top of `dashu`.

use dashu_float::round::mode::{Down, Up};
use dashu_float::{Context, Repr};
use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, Sign};
use num_bigint::BigInt;
use num_traits::Float;

use super::Interval;
use crate::Result;
use crate::number::fraction::to_dashu;
use crate::store::{Persist, Tape};

/// A finite number `mantissa · 2^exponent`.
#[derive(Clone, Debug)]
pub(in crate::solve) struct Dyadic(Repr<2>);

impl Default for Dyadic {
    fn default() -> Self {
        Self(Repr::zero())
    }
}

impl Dyadic {
    pub fn new(mantissa: IBig, exponent: i64) -> Self {
        match mantissa.is_zero() {
            true => Self::default(),
            false => Self(Repr::new(mantissa, exponent as isize)),
        }
    }

    pub fn one() -> Self {
        Self(Repr::one())
    }

    pub fn from_integer(value: &BigInt) -> Self {
        Self::new(to_dashu(value), 0)
    }

    /// The value of a finite double.
    pub fn from_f64(value: f64) -> Self {
        let (mantissa, exponent, sign) = value.integer_decode();
        Self::new((mantissa as i64 * i64::from(sign)).into(), exponent.into())
    }

    pub fn mantissa(&self) -> &IBig {
        self.0.significand()
    }

    pub fn exponent(&self) -> i64 {
        self.0.exponent() as i64
    }

    pub fn is_zero(&self) -> bool {
        self.mantissa().is_zero()
    }

    pub fn is_positive(&self) -> bool {
        !self.is_zero() && self.mantissa().sign() == Sign::Positive
    }

    pub fn negated(&self) -> Self {
        Self::new(-self.mantissa(), self.exponent())
    }

    /// The product with `2^shift`.
    pub fn shifted(&self, shift: i64) -> Self {
        match self.is_zero() {
            true => Self::default(),
            false => Self::new(self.mantissa().clone(), self.exponent() + shift),
        }
    }

    /// The length of the mantissa.
    pub fn bits(&self) -> usize {
        self.0.digits()
    }

    /// The least `k` for which the size is below `2^k`; very low for zero.
    pub fn order(&self) -> i64 {
        match self.is_zero() {
            true => i64::MIN / 4,
            false => self.exponent() + self.bits() as i64,
        }
    }

    /// The nearest double above, with `up`, or else below.
    pub fn to_f64(&self, up: bool) -> f64 {
        if self.is_zero() {
            return 0.0;
        }
        let sign = if self.is_positive() { 1.0 } else { -1.0 };
        let away = up == self.is_positive();
        if self.order() > 1024 {
            return sign * if away { f64::INFINITY } else { f64::MAX };
        }
        // The result is a whole number of units `2^last`, and at most `2^53` of them.
        let (last, size) = (
            (self.order() - 53).max(-1074),
            self.mantissa().unsigned_abs(),
        );
        let units = match last - self.exponent() {
            shift @ ..=0 => size << -shift as usize,
            // A mantissa is odd, so something is always lost.
            shift => {
                let shift = size.bit_len().min(shift as usize);
                (size >> shift) + u8::from(away)
            }
        };
        let unit = match last + 1074 {
            subnormal @ ..52 => 1 << subnormal,
            normal => (normal as u64 - 51) << 52,
        };
        sign * units.to_f64().value() * f64::from_bits(unit)
    }
}

/// Operations that err only in one direction, and by a factor within `1 ± 2^(2 - bits)`.
#[derive(Clone, Copy)]
pub(in crate::solve) struct Rounding {
    pub bits: u64,
    pub up: bool,
}

/// Calls an operation of `dashu`, whose direction is a type.
macro_rules! directed {
    ($way:expr, $operation:ident, $a:expr, $b:expr) => {{
        let bits = $way.bits as usize;
        let result =
            match $way.up {
                true => (Context::<Up>::new(bits).$operation(&$a.0, &$b.0))
                    .map(|r| r.value().into_repr()),
                false => (Context::<Down>::new(bits).$operation(&$a.0, &$b.0))
                    .map(|r| r.value().into_repr()),
            };
        Dyadic(result.expect("operands are finite, and their exponents far from the limit"))
    }};
}

impl Rounding {
    /// Downward and upward.
    pub fn both(bits: u64) -> [Self; 2] {
        [false, true].map(|up| Self { bits, up })
    }

    pub fn opposite(self) -> Self {
        Self {
            up: !self.up,
            ..self
        }
    }

    /// The nearest number of at most `bits` bits on this side.
    pub fn round(self, value: &Dyadic) -> Dyadic {
        self.mul(value, &Dyadic::one())
    }

    pub fn add(self, a: &Dyadic, b: &Dyadic) -> Dyadic {
        directed!(self, add, a, b)
    }

    pub fn sub(self, a: &Dyadic, b: &Dyadic) -> Dyadic {
        directed!(self, sub, a, b)
    }

    pub fn mul(self, a: &Dyadic, b: &Dyadic) -> Dyadic {
        directed!(self, mul, a, b)
    }

    /// Divides by a positive number.
    pub fn div(self, a: &Dyadic, b: &Dyadic) -> Dyadic {
        directed!(self, div, a, b)
    }

    /// Rounds a fraction with a positive denominator.
    pub fn ratio(self, numerator: &BigInt, denominator: &BigInt) -> Dyadic {
        let [above, below] = [numerator, denominator].map(Dyadic::from_integer);
        self.div(&above, &below)
    }
}

/// Two doubles whose sum is within `2^-103` of a fraction, relatively, unless they underflow.
pub(in crate::solve) fn split_ratio(numerator: &BigInt, denominator: &BigInt) -> [f64; 2] {
    let [down, _] = Rounding::both(128);
    let value = down.ratio(numerator, denominator);
    let high = value.to_f64(false);
    [
        high,
        down.sub(&value, &Dyadic::from_f64(high)).to_f64(false),
    ]
}

/// A lower and an upper bound.
#[derive(Clone, Default)]
pub(in crate::solve) struct Enclosure(pub [Dyadic; 2]);

impl Enclosure {
    pub fn to_interval(&self) -> Interval {
        Interval {
            lower: self.0[0].to_f64(false),
            upper: self.0[1].to_f64(true),
        }
    }

    /// Whether the relative width is at most about `2^-accuracy`.
    pub fn is_within(&self, accuracy: u64) -> bool {
        let [lower, upper] = &self.0;
        let [_, up] = Rounding::both(accuracy + 8);
        let width = up.sub(upper, lower);
        width.is_zero() || width.order() + accuracy as i64 <= lower.order().max(upper.order())
    }
}

impl Persist for Enclosure {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        for end in &mut self.0 {
            let (mut bytes, mut exponent) = (end.mantissa().to_le_bytes().into(), end.exponent());
            tape.vec(&mut bytes)?;
            tape.value(&mut exponent)?;
            *end = Dyadic::new(IBig::from_le_bytes(&bytes), exponent);
        }
        Ok(())
    }
}

#[cfg(test)]
impl Dyadic {
    pub fn to_rational(&self) -> num_rational::BigRational {
        let mantissa = BigInt::from_signed_bytes_le(&self.mantissa().to_le_bytes());
        let two = num_rational::BigRational::from_integer(2.into());
        two.pow(if self.is_zero() {
            0
        } else {
            self.exponent() as i32
        }) * mantissa
    }
}

#[cfg(test)]
mod tests {
    use num_traits::Signed;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn doubles_survive_a_round_trip() {
        for value in [1.0, -0.3, 5e-324, -3e-310, f64::MIN_POSITIVE, f64::MAX] {
            for up in [false, true] {
                assert_eq!(Dyadic::from_f64(value).to_f64(up), value);
            }
        }
    }

    #[test]
    fn values_beyond_the_doubles_round_outwards() {
        let bounds = |value: Dyadic| [false, true].map(|up| value.to_f64(up));
        assert_eq!(bounds(Dyadic::one().shifted(-5000)), [0.0, 5e-324]);
        let huge = Dyadic::one().shifted(1024);
        assert_eq!(bounds(huge.negated()), [f64::NEG_INFINITY, f64::MIN]);
        assert_eq!(bounds(huge), [f64::MAX, f64::INFINITY]);
    }

    /// The proofs rest on this, so it is checked of whichever version of `dashu` is in use.
    #[test]
    fn operations_err_little_and_to_their_side() {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..1500 {
            let [a, b] = [(); 2].map(|()| {
                let sparse = (IBig::ONE << rng.random_range(0..150)) + rng.random_range(-2..3);
                let dense = IBig::from(rng.random::<i128>() >> rng.random_range(0..127));
                let mantissa = if rng.random() { sparse } else { dense };
                Dyadic::new(mantissa, rng.random_range(-100..100))
            });
            let (x, y, bits) = (a.to_rational(), b.to_rational(), rng.random_range(20..130));
            for way in Rounding::both(bits) {
                let check = |found: Dyadic, truth: num_rational::BigRational| {
                    let excess = found.to_rational() - &truth;
                    let error = if way.up { excess } else { -excess };
                    assert!(!error.is_negative());
                    assert!(error * (BigInt::from(1) << (bits - 2)) <= truth.abs());
                };
                check(way.add(&a, &b), &x + &y);
                check(way.sub(&a, &b), &x - &y);
                check(way.mul(&a, &b), &x * &y);
                if b.is_positive() {
                    check(way.div(&a, &b), &x / &y);
                }
                assert!(way.round(&a).bits() <= bits as usize);
            }
        }
    }
}
