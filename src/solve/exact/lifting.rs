//! Dixon's p-adic lifting, for large blocks.
//!
//! The block is factorised once modulo a prime. Each substitution then gives one more digit of the
//! solution in that base, until fractions can be read off that satisfy the equations.

use std::sync::LazyLock;

use num_bigint::BigInt;
use num_modular::{Montgomery, Reducer};
use num_traits::{Signed, ToPrimitive, Zero};

use super::integers::{IntegerMatrix, IntegerSolution};
use crate::number::modular::{Prime, Reconstruction};
use crate::solve::elimination::{Arithmetic, EliminationPlan, Factors};
use crate::solve::equations::{Allowance, Attempt};

pub(in crate::solve) const PRIME_BITS: u32 = 62;

/// The primes to try. Finding the first takes as long as solving a small block, so it is kept.
fn primes() -> impl Iterator<Item = Prime> {
    static FIRST: LazyLock<Option<Prime>> = LazyLock::new(|| Prime::with_bits(PRIME_BITS).next());
    FIRST
        .into_iter()
        .chain(Prime::with_bits(PRIME_BITS).skip(1))
}

/// Elimination modulo a prime, in Montgomery's form.
struct Modular {
    prime: Prime,
    reducer: Montgomery<u64>,
}

impl Modular {
    fn new(prime: Prime) -> Self {
        let reducer = Reducer::new(&prime.get());
        Self { prime, reducer }
    }

    fn residue(&self, value: &BigInt) -> u64 {
        self.reducer.transform(self.prime.residue(value))
    }
}

impl Arithmetic for Modular {
    type Number = u64;

    fn is_zero(&self, a: &u64) -> bool {
        *a == 0
    }

    #[inline]
    fn add(&self, a: &u64, b: &u64) -> u64 {
        let sum = a + b;
        sum.min(sum.wrapping_sub(self.prime.get()))
    }

    #[inline]
    fn mul(&self, a: &u64, b: &u64) -> u64 {
        self.reducer.mul(a, b)
    }

    /// Works from the slack, which makes the scale of a row immaterial.
    fn inverse_pivot(&self, _: &u64, rest: &[u64]) -> Option<u64> {
        self.reducer.inv(self.sum(rest))
    }
}

/// Solves `(denominators - numerators) · x = right`, and checks that the block is transient.
pub(super) fn solve(
    matrix: &IntegerMatrix,
    right: Vec<BigInt>,
    allowance: &mut Allowance,
) -> Attempt<IntegerSolution> {
    let mut lifter = Lifter::new(matrix, allowance)?;
    let solution = lifter.lift(&right, allowance)?;
    // A positive x ≥ Bx shows that the radius is at most 1, and the pivots that it is not 1.
    let positive = |x: &IntegerSolution| x.numerators.iter().all(Signed::is_positive);
    let transient = positive(&solution) && !right.iter().any(Signed::is_negative)
        || (0..matrix.size()).all(|node| !matrix.slack(node).is_negative())
        || positive(&lifter.lift(&matrix.denominators, allowance)?);
    match transient {
        true => Ok(solution),
        false => Err(matrix.system.block.false_claim().into()),
    }
}

struct Lifter<'a> {
    matrix: &'a IntegerMatrix<'a>,
    plan: EliminationPlan,
    modular: Modular,
    factors: Factors<u64>,
}

impl<'a> Lifter<'a> {
    /// Factorises modulo the first prime that divides no pivot.
    ///
    /// A prime that fails after `k` pivots divides the leading minor of order `k + 1`. No minor of
    /// a transient block is 0, so only finitely many fail. And if the primes that fail at one place
    /// multiply to more than any minor, that minor is 0 and the block not transient.
    fn new(matrix: &'a IntegerMatrix, allowance: &mut Allowance) -> Attempt<Self> {
        let plan = EliminationPlan::new(
            matrix.system.pattern(),
            allowance.left(),
            &allowance.resources,
        )?;
        let mut factors = Factors::new(&allowance.resources);
        let (mut furthest, mut divisor_bits) = (0, 0);
        for prime in primes() {
            allowance.spend(2.0 * plan.products(), 8 * plan.work_space())?;
            let modular = Modular::new(prime);
            let weight = |entry: usize| modular.residue(&matrix.numerators[entry]);
            let slack = |node| modular.residue(&matrix.slack(node));
            let pivots = factors.factorise(&modular, &plan, weight, slack, &mut allowance.meter)?;
            if pivots == plan.size() {
                return Ok(Self {
                    matrix,
                    plan,
                    modular,
                    factors,
                });
            }
            if pivots > furthest {
                (furthest, divisor_bits) = (pivots, 0);
            }
            if pivots == furthest {
                divisor_bits += u64::from(PRIME_BITS - 1);
            }
            let closed = (0..matrix.size()).all(|node| matrix.slack(node).is_zero());
            if closed || divisor_bits >= matrix.minor_bits() {
                break;
            }
        }
        Err(matrix.system.block.false_claim().into())
    }

    /// After `k` digits, `right - A · (the digits so far)` is `prime^k` times the residual.
    fn lift(&mut self, right: &[BigInt], allowance: &mut Allowance) -> Attempt<IntegerSolution> {
        let size = right.len();
        let step_cost = (3 * self.plan.stored() + 40 * self.matrix.numerators.len()) as f64;
        let mut residual = right.to_vec();
        // The digits of all nodes, lowest first.
        let mut digits: Vec<Vec<u64>> = Vec::new();
        let longest = right.iter().map(BigInt::bits).max().unwrap_or(0);
        let mut steps = 2 + longest as usize / 31;
        loop {
            let cost = step_cost * (steps - digits.len()) as f64 + 8.0 * (steps as f64).powi(2);
            allowance.spend(cost, 24 * size * steps)?;
            while digits.len() < steps {
                digits.push(self.next_digits(&mut residual));
                allowance.meter.tick(size)?;
            }
            let found = reconstruct(&digits, self.modular.prime.get(), allowance)?;
            if let Some(solution) = found.filter(|found| self.satisfies(found, right)) {
                return Ok(solution);
            }
            steps += steps / 4 + 1;
        }
    }

    /// Solves for the residual modulo the prime, and divides what is left of it by the prime.
    fn next_digits(&mut self, residual: &mut [BigInt]) -> Vec<u64> {
        let (matrix, modular) = (self.matrix, &self.modular);
        let mut digits: Vec<u64> = residual.iter().map(|r| modular.residue(r)).collect();
        self.factors.solve(modular, &self.plan, &mut digits);
        for digit in &mut digits {
            *digit = modular.reducer.residue(*digit);
        }
        for (node, residual) in residual.iter_mut().enumerate() {
            // A word times a digit takes 125 bits, so most rows need no big integers.
            let product = |a: &BigInt, b: u64| Some(i128::from(a.to_i64()?) * i128::from(b));
            let small = product(&matrix.denominators[node], digits[node]).and_then(|own| {
                matrix.row(node).try_fold(-own, |sum, (column, weight)| {
                    sum.checked_add(product(weight, digits[column])?)
                })
            });
            if let Some(change) = small {
                *residual += change;
            } else {
                *residual -= &matrix.denominators[node] * digits[node];
                for (column, weight) in matrix.row(node) {
                    *residual += weight * digits[column];
                }
            }
            *residual /= modular.prime.get();
        }
        digits
    }

    fn satisfies(&self, solution: &IntegerSolution, right: &[BigInt]) -> bool {
        let (matrix, x) = (self.matrix, &solution.numerators);
        (0..matrix.size()).all(|node| {
            let terms = matrix.row(node).map(|(column, weight)| weight * &x[column]);
            terms.sum::<BigInt>() + &right[node] * &solution.denominator
                == &matrix.denominators[node] * &x[node]
        })
    }
}

/// Finds short fractions with these digits, or gives up at the first node that has none.
fn reconstruct(
    digits: &[Vec<u64>],
    prime: u64,
    allowance: &mut Allowance,
) -> Attempt<Option<IntegerSolution>> {
    let modulus = BigInt::from(prime).pow(digits.len() as u32);
    // The 20 spare bits make it rare that a wrong fraction is short enough.
    let mut found = Reconstruction::new(&modulus, modulus.bits() / 2 - 20);
    for node in 0..digits[0].len() {
        allowance.spend(2.0 * (digits.len() as f64).powi(2), 0)?;
        let horner = |high: BigInt, digits: &Vec<u64>| high * prime + digits[node];
        if !found.push(&digits.iter().rev().fold(BigInt::zero(), horner)) {
            return Ok(None);
        }
    }
    Ok(Some(IntegerSolution {
        numerators: found.numerators,
        denominator: found.denominator,
    }))
}
