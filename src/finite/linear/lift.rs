//! Recovers a rational reduced row echelon form from its images modulo several primes.

use std::cmp::{Ordering, Reverse};

use itertools::{EitherOrBoth, Itertools};
use num_bigint::BigInt;
use num_traits::{One, Zero};

use super::{Prime, Residues, Vector};
use crate::finite::Budget;
use crate::finite::budget::integer_bytes;
use crate::number::modular::Reconstruction;
use crate::{Resources, Result};

/// An echelon form modulo a product of primes.
pub(super) struct Lift {
    pivots: Vec<u32>,
    tails: Vec<Vec<(u32, BigInt)>>,
    modulus: BigInt,
    primes: usize,
    /// Reconstruction waits for this many primes, so that failed attempts cost a bounded share.
    next_attempt: usize,
}

impl Lift {
    pub fn new(pivots: Vec<u32>) -> Self {
        Self {
            tails: vec![Vec::new(); pivots.len()],
            pivots,
            modulus: BigInt::one(),
            primes: 0,
            next_attempt: 1,
        }
    }

    /// Takes in the form modulo a new prime, and says whether to try [`rows`](Self::rows) now.
    ///
    /// An unlucky prime can only lower the rank or move pivots to the right. So an image that is
    /// worse in this order is ignored, and a better one replaces all before it.
    pub fn add(
        &mut self,
        prime: Prime,
        image: &[(u32, Residues)],
        resources: &Resources,
    ) -> Result<bool> {
        let pivots: Vec<u32> = image.iter().map(|row| row.0).collect();
        match (pivots.len(), Reverse(&pivots)).cmp(&(self.pivots.len(), Reverse(&self.pivots))) {
            Ordering::Less => return Ok(false),
            Ordering::Greater => *self = Self::new(pivots),
            Ordering::Equal => {}
        }
        let mut budget = Budget::new(resources, "the exact basis");
        let entry_bytes = size_of::<(u32, BigInt)>() + integer_bytes(&self.modulus);
        let inverse = prime.inverse(prime.residue(&self.modulus));
        let inverse = inverse.expect("no prime is used twice");
        for (tail, (_, residues)) in self.tails.iter_mut().zip(image) {
            let entries = tail.drain(..).merge_join_by(residues, |a, b| a.0.cmp(&b.0));
            let merged = entries.map(|entry| {
                let (index, old, new) = match entry {
                    EitherOrBoth::Both((index, old), new) => (index, old, new.1),
                    EitherOrBoth::Left((index, old)) => (index, old, 0),
                    EitherOrBoth::Right(&(index, new)) => (index, BigInt::zero(), new),
                };
                let step = prime.mul(new + prime.get() - prime.residue(&old), inverse);
                (index, old + &self.modulus * step)
            });
            *tail = merged.collect();
            budget.charge(tail.len(), entry_bytes)?;
        }
        self.modulus *= prime.get();
        self.primes += 1;
        let due = self.primes >= self.next_attempt;
        if due {
            self.next_attempt += 1 + self.primes / 4;
        }
        Ok(due)
    }

    /// Rows with small fractions that have these residues. They are a guess until verified.
    pub fn rows(&self) -> Option<Vec<Vector>> {
        let rows = self.pivots.iter().zip(&self.tails);
        rows.map(|(&pivot, tail)| self.row(pivot, tail)).collect()
    }

    fn row(&self, pivot: u32, tail: &[(u32, BigInt)]) -> Option<Vector> {
        let mut found = Reconstruction::new(&self.modulus, (self.modulus.bits() - 2) / 2);
        if !tail.iter().all(|(_, residue)| found.push(residue)) {
            return None;
        }
        let entries = tail.iter().map(|entry| entry.0).zip(found.numerators);
        let entries = std::iter::once((pivot, found.denominator.clone())).chain(entries);
        Some(Vector::new(entries.collect(), found.denominator))
    }
}
