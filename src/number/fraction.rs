//! Fractions in lowest terms, and as bytes.

use dashu_int::ops::Gcd;
use dashu_int::{IBig, UBig};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// The same integer as `dashu` holds it.
pub(crate) fn to_dashu(value: &BigInt) -> IBig {
    let size = match value.magnitude().to_u128() {
        Some(small) => small.into(),
        None => {
            let digits: Vec<_> = value.iter_u64_digits().map(u64::to_le_bytes).collect();
            UBig::from_le_bytes(digits.as_flattened())
        }
    };
    match value.is_negative() {
        true => -size,
        false => size.into(),
    }
}

/// The non-negative greatest common divisor.
///
/// Two denominators that differ by small factors cost linear time. The binary algorithm of
/// `num-bigint` is quadratic on them, and many times slower on others.
pub(crate) fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    match [a, b].map(|value| value.magnitude().to_u64()) {
        [Some(a), Some(b)] => Integer::gcd(&a, &b).into(),
        [Some(1), _] | [_, Some(1)] => BigInt::one(),
        _ => {
            // `num-bigint` reads words many times faster than bytes.
            let mut bytes = to_dashu(a).gcd(to_dashu(b)).to_le_bytes().into_vec();
            bytes.resize(bytes.len().next_multiple_of(4), 0);
            let words = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes);
            BigUint::new(words.collect()).into()
        }
    }
}

/// A fraction with a positive denominator, in lowest terms.
pub(crate) fn reduced(numerator: BigInt, denominator: BigInt) -> BigRational {
    if numerator.is_zero() {
        return BigRational::zero();
    }
    match gcd(&numerator, &denominator) {
        divisor if divisor.is_one() => BigRational::new_raw(numerator, denominator),
        divisor => BigRational::new_raw(numerator / &divisor, denominator / divisor),
    }
}

/// Appends the numerator and the denominator, each as a 32-bit length and that many bytes of a
/// two's-complement integer. All is little-endian.
pub(crate) fn push(out: &mut Vec<u8>, value: &BigRational) {
    for integer in [value.numer(), value.denom()] {
        let mut push = |bytes: &[u8]| {
            out.extend((bytes.len() as u32).to_le_bytes());
            out.extend(bytes);
        };
        match integer.to_i128() {
            Some(small) => {
                let redundant = (small ^ (small >> 127)).leading_zeros() as usize - 1;
                push(&small.to_le_bytes()[..16 - redundant / 8]);
            }
            None => push(&integer.to_signed_bytes_le()),
        }
    }
}

/// Takes what [`push`] wrote off the front of `bytes`; `None` if it is cut short or the
/// denominator is not positive.
pub(crate) fn take(bytes: &mut &[u8]) -> Option<BigRational> {
    let mut integer = || {
        let (length, rest) = bytes.split_first_chunk()?;
        *bytes = rest;
        let digits = bytes.split_off(..u32::from_le_bytes(*length) as usize)?;
        Some(BigInt::from_signed_bytes_le(digits))
    };
    let (numerator, denominator) = (integer()?, integer()?);
    (denominator.is_positive()).then(|| BigRational::new_raw(numerator, denominator))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn divisors_agree_with_the_binary_algorithm() {
        let power = |base: i32, exponent: u32| BigInt::from(base).pow(exponent);
        for n in 0..120 {
            let common = power(7, n) + 2;
            let (a, b) = (power(-3, 5 * n) * &common, (power(5, 3 * n) - 1) * &common);
            assert_eq!(gcd(&a, &b), Integer::gcd(&a, &b));
            assert_eq!(gcd(&a, &BigInt::zero()), a.abs());
            let fraction = reduced(&a * 10, a.abs() * 4).into_raw();
            assert_eq!(fraction, (a.signum() * 5, 2.into()));
        }
    }

    #[test]
    fn integers_take_their_shortest_bytes() {
        for (bits, offset, sign) in itertools::iproduct!(0..140, [-1, 0], [-1, 1]) {
            let integer: BigInt = ((BigInt::one() << bits) + offset) * sign;
            let (value, mut bytes) = (BigRational::from_integer(integer.clone()), Vec::new());
            push(&mut bytes, &value);
            assert_eq!(bytes[4..bytes.len() - 5], integer.to_signed_bytes_le());
            assert_eq!(take(&mut &bytes[..]), Some(value));
        }
    }
}
