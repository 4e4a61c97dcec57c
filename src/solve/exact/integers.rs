//! The matrix of a block in integers.

use num_bigint::BigInt;
use num_traits::{One, Zero};

use crate::number::gcd;
use crate::solve::elimination::Subsystem;
use crate::solve::equations::{Allowance, Attempt, Coefficients};

/// Each row of a block over a common denominator.
pub(super) struct IntegerMatrix<'a> {
    pub system: &'a Subsystem,
    /// One for each entry.
    pub numerators: Vec<BigInt>,
    /// One for each row.
    pub denominators: Vec<BigInt>,
}

/// Integers over one positive denominator.
pub(super) struct IntegerSolution {
    pub numerators: Vec<BigInt>,
    pub denominator: BigInt,
}

impl<'a> IntegerMatrix<'a> {
    pub fn new(
        system: &'a Subsystem,
        exact: &Coefficients,
        allowance: &mut Allowance,
    ) -> Attempt<Self> {
        let (mut numerators, mut denominators, mut bytes) = (Vec::new(), Vec::new(), 0);
        for node in 0..system.size() {
            let row = || {
                system.weights[system.row(node)]
                    .iter()
                    .map(|&id| exact.get(id))
            };
            let mut common = BigInt::one();
            for weight in row() {
                if !(&common % weight.denom()).is_zero() {
                    common *= weight.denom() / gcd(&common, weight.denom());
                }
            }
            bytes += (row().len() + 1) * (64 + common.bits() as usize / 8);
            allowance.spend(0.0, bytes)?;
            numerators.extend(row().map(|weight| &common / weight.denom() * weight.numer()));
            denominators.push(common);
        }
        Ok(Self {
            system,
            numerators,
            denominators,
        })
    }

    pub fn size(&self) -> usize {
        self.denominators.len()
    }

    /// The columns and numerators of a row.
    pub fn row(&self, node: usize) -> impl Iterator<Item = (usize, &BigInt)> {
        let entries = self.system.row(node);
        entries.map(|entry| (self.system.columns[entry] as usize, &self.numerators[entry]))
    }

    /// What a row lacks of summing to 1, over its denominator.
    pub fn slack(&self, node: usize) -> BigInt {
        &self.denominators[node] - self.row(node).map(|(_, weight)| weight).sum::<BigInt>()
    }

    /// Every minor of `denominators - numerators` is below 2 to this power, by Hadamard's bound.
    pub fn minor_bits(&self) -> u64 {
        // The sum of the sizes in a row is at least its length as a vector, and at least 1.
        let length = |node: usize| &self.denominators[node] * 2u8 - self.slack(node);
        (0..self.size()).map(|node| length(node).bits()).sum()
    }
}
