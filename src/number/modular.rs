//! Arithmetic modulo primes, and the way back to fractions.

use num_bigint::BigInt;
use num_integer::Integer;
use num_modular::{ModularCoreOps, ModularPow, ModularUnaryOps};
use num_traits::{One, Signed};

use super::euclid;

/// A prime below 2^63.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Prime(u64);

impl Prime {
    pub const TWO: Self = Self(2);

    /// The primes of exactly this many bits, falling. There are more than any run can use up.
    pub fn with_bits(bits: u32) -> impl Iterator<Item = Self> {
        debug_assert!((40..64).contains(&bits));
        let halves = 1u64 << (bits - 2)..1 << (bits - 1);
        let odd = halves.rev().map(|half| 2 * half + 1);
        odd.filter(|&n| is_prime(n)).map(Self)
    }

    pub fn get(self) -> u64 {
        self.0
    }

    pub fn reduce(self, value: u128) -> u64 {
        (value % u128::from(self.0)) as u64
    }

    pub fn residue(self, value: &BigInt) -> u64 {
        let digits = value.iter_u64_digits().rev();
        let size = digits.fold(0, |high, low| {
            self.reduce(u128::from(high) << 64 | u128::from(low))
        });
        if value.is_negative() {
            size.negm(&self.0)
        } else {
            size
        }
    }

    pub fn mul(self, a: u64, b: u64) -> u64 {
        a.mulm(b, &self.0)
    }

    pub fn inverse(self, value: u64) -> Option<u64> {
        value.invm(&self.0)
    }
}

/// Miller and Rabin's test, which is exact with these bases for odd `n` from 39 to 2^64.
fn is_prime(n: u64) -> bool {
    let twos = (n - 1).trailing_zeros();
    let bases = [2u64, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    bases.into_iter().all(|base| {
        let first = base.powm((n - 1) >> twos, &n);
        let squares = std::iter::successors(Some(first), |x| Some(x.sqm(&n)));
        first == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}

/// Short fractions with given residues, over one denominator. They are a guess until verified.
///
/// The entries of a vector mostly share their denominator. Scaling by the part of it found so far
/// leaves most of them small integers, which need no reconstruction.
pub(crate) struct Reconstruction<'a> {
    modulus: &'a BigInt,
    bits: u64,
    pub numerators: Vec<BigInt>,
    pub denominator: BigInt,
}

impl<'a> Reconstruction<'a> {
    /// Looks for numbers of at most `bits` bits, where `2^(2·bits + 1) ≤ modulus`.
    pub fn new(modulus: &'a BigInt, bits: u64) -> Self {
        Self {
            modulus,
            bits,
            numerators: Vec::new(),
            denominator: BigInt::one(),
        }
    }

    /// Appends the fraction with this residue. Returns `false`, and is of no more use, if the
    /// denominator gets too long.
    pub fn push(&mut self, residue: &BigInt) -> bool {
        let mut numerator = self.centred(residue * &self.denominator);
        if numerator.bits() > self.bits {
            let scaled = numerator.mod_floor(self.modulus);
            let factor = euclid::denominator(&scaled, self.modulus, self.bits);
            self.denominator *= &factor;
            if self.denominator.bits() > self.bits {
                return false;
            }
            self.numerators
                .iter_mut()
                .for_each(|known| *known *= &factor);
            numerator = self.centred(scaled * factor);
        }
        self.numerators.push(numerator);
        true
    }

    /// The residue nearest to 0.
    fn centred(&self, value: BigInt) -> BigInt {
        let residue = value.mod_floor(self.modulus);
        let below = &residue - self.modulus;
        std::cmp::min_by(residue, below, |a, b| a.magnitude().cmp(b.magnitude()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_primes_are_those_that_other_tests_provoke() {
        let first: Vec<_> = Prime::with_bits(47).take(2).map(Prime::get).collect();
        assert_eq!(first, [140_737_488_355_213, 140_737_488_355_201]);
    }

    #[test]
    fn a_composite_that_fools_nine_bases_is_no_prime() {
        assert!(!is_prime(149_491 * 747_451 * 34_233_211) && is_prime((1 << 61) - 1));
    }
}
