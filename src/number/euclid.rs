//! Rational reconstruction by Euclid's algorithm, with Lehmer's speed-up.
//!
//! `dashu` cannot stop halfway, and its single steps are 9 times slower at 10,000 bits.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// How many leading bits predict the next quotients.
const LEADING: u64 = 124;

/// The positive `d` for which `d · residue` is congruent to a number of at most `bits` bits, as the
/// extended algorithm finds it first. If a fraction with numerator and denominator below `2^bits`
/// has this residue, and `2^(2·bits + 1) ≤ modulus`, this is its denominator.
pub(super) fn denominator(residue: &BigInt, modulus: &BigInt, bits: u64) -> BigInt {
    let mut pair = [modulus.clone(), residue.clone()];
    let mut cofactors = [BigInt::zero(), BigInt::one()];
    while pair[1].bits() > bits {
        let far = pair[1].bits() > bits + LEADING;
        advance(&mut pair, &mut cofactors, far);
    }
    cofactors[1].abs()
}

/// Takes one step, or with `leap` as many as the leading bits decide.
fn advance(pair: &mut [BigInt; 2], cofactors: &mut [BigInt; 2], leap: bool) {
    if let Some(matrix) = leap.then(|| predict(pair)).flatten() {
        for pair in [pair, cofactors] {
            *pair = matrix.map(|[a, b]| &pair[0] * a + &pair[1] * b);
        }
        return;
    }
    let (quotient, remainder) = pair[0].div_rem(&pair[1]);
    pair[0] = remainder;
    pair.swap(0, 1);
    cofactors[0] -= quotient * &cofactors[1];
    cofactors.swap(0, 1);
}

/// The product of the steps whose quotients are the same for all pairs with these leading bits.
fn predict(pair: &[BigInt; 2]) -> Option<[[i64; 2]; 2]> {
    let shift = pair[0].bits().saturating_sub(LEADING);
    let (mut x, mut y) = (
        (&pair[0] >> shift).to_i128()?,
        (&pair[1] >> shift).to_i128()?,
    );
    let [mut a, mut b, mut c, mut d] = [1i128, 0, 0, 1];
    while y + c > 0 && y + d > 0 {
        let quotient = (x + a) / (y + c);
        if quotient >> 62 != 0 || quotient != (x + b) / (y + d) {
            break;
        }
        let next = b - quotient * d;
        if next.abs() >> 62 != 0 {
            break;
        }
        [a, b, c, d] = [c, d, a - quotient * c, next];
        (x, y) = (y, x - quotient * y);
    }
    (b != 0).then_some([[a as i64, b as i64], [c as i64, d as i64]])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fractions_are_recovered_from_their_residues() {
        for n in 1..80 {
            let (top, bottom) = (BigInt::from(-3).pow(6 * n), BigInt::from(5).pow(4 * n));
            let modulus = BigInt::from(7).pow(7 * n + 1);
            let residue = (top * bottom.modinv(&modulus).unwrap()).mod_floor(&modulus);
            let bits = (modulus.bits() - 2) / 2;
            assert_eq!(denominator(&residue, &modulus, bits), bottom);
        }
    }
}
