//! Logarithms and fractional powers, rounded to a double in the same way on every platform.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use dashu_int::IBig;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::Fault;
use super::arithmetic::{bits, rational_power};

/// The bits carried before the one rounding to a double.
const PRECISION: usize = 160;

fn long_float(value: &BigRational) -> FBig<HalfEven> {
    let whole = |value: &BigInt| {
        let value = IBig::from_le_bytes(&value.to_signed_bytes_le());
        FBig::<HalfEven>::from(value)
            .with_precision(PRECISION)
            .value()
    };
    whole(value.numer()) / whole(value.denom())
}

/// The natural logarithm of a positive `value`, with a small relative error even near 1.
fn ln(value: &BigRational) -> FBig<HalfEven> {
    if value.numer().bits().abs_diff(value.denom().bits()) > 1 {
        return long_float(value).ln();
    }
    let excess = BigRational::new_raw(value.numer() - value.denom(), value.denom().clone());
    long_float(&excess).ln_1p()
}

fn nearest(value: &FBig<HalfEven>) -> Result<BigRational, Fault> {
    let double = BigRational::from_float(value.to_f64().value());
    double
        .filter(|double| !double.is_zero())
        .ok_or(Fault::BeyondDouble)
}

/// The double nearest to an irrational power of a positive `base`.
pub(super) fn power(base: &BigRational, exponent: &BigRational) -> Result<BigRational, Fault> {
    let logarithm = ln(base) * long_float(exponent);
    match logarithm.to_f64().value().abs() {
        size if size > 800.0 => Err(Fault::BeyondDouble),
        size if size < 1e-30 => Ok(BigRational::one()),
        _ => nearest(&logarithm.exp()),
    }
}

/// The logarithm: exact if it is rational, so that `floor(log(8, 2))` is 3.
pub(super) fn logarithm(
    value: &BigRational,
    base: &BigRational,
    irrational: &mut bool,
) -> Result<BigRational, Fault> {
    if !value.is_positive() || !base.is_positive() || base.is_one() {
        return Err(Fault::Logarithm);
    }
    if value.is_one() {
        return Ok(BigRational::zero());
    }
    let double = nearest(&(ln(value) / ln(base)))?;
    // If it is p/q, the base is a q-th power, so q is at most its length.
    let candidate = last_convergent(&double, bits(base));
    if rational_power(base, &candidate).is_some_and(|power| power.as_ref() == Ok(value)) {
        return Ok(candidate);
    }
    *irrational = true;
    Ok(double)
}

/// The last convergent of `value`'s continued fraction whose denominator is at most `limit`.
fn last_convergent(value: &BigRational, limit: u64) -> BigRational {
    let mut before = (BigInt::one(), BigInt::zero());
    let mut last = (value.floor().to_integer(), BigInt::one());
    let mut rest = value - value.floor();
    while !rest.is_zero() {
        rest = rest.recip();
        let term = rest.to_integer();
        rest = rest.fract();
        let next = (&term * &last.0 + before.0, &term * &last.1 + before.1);
        if next.1 > limit.into() {
            break;
        }
        before = std::mem::replace(&mut last, next);
    }
    BigRational::new(last.0, last.1)
}
