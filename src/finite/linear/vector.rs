//! Sparse rational vectors over a common denominator, so that sums of products need no gcds.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::{Prime, Residues};
use crate::Weight;
use crate::finite::Edge;
use crate::finite::budget::integer_bytes;
use crate::number::gcd;

/// Always in lowest terms, so equality is structural.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::finite) struct Vector {
    /// Numerators other than 0, by rising index.
    entries: Vec<(u32, BigInt)>,
    /// Positive.
    denominator: BigInt,
}

impl Vector {
    /// Takes numerators at distinct indices, in any order, and a positive denominator.
    pub fn new(mut entries: Vec<(u32, BigInt)>, mut denominator: BigInt) -> Self {
        entries.retain(|(_, value)| !value.is_zero());
        entries.sort_unstable_by_key(|&(index, _)| index);
        let mut content = denominator.clone();
        for (_, value) in &entries {
            if content.is_one() {
                break;
            }
            content = gcd(value, &content);
        }
        if !content.is_one() {
            entries.iter_mut().for_each(|(_, value)| *value /= &content);
            denominator /= content;
        }
        Self {
            entries,
            denominator,
        }
    }

    pub fn unit(index: u32) -> Self {
        Self::new(vec![(index, BigInt::one())], BigInt::one())
    }

    pub fn from_weights<'a>(weights: impl IntoIterator<Item = (u32, &'a Weight)>) -> Self {
        let fraction = |(index, weight): (u32, &Weight)| (index, weight.to_rational());
        let values: Vec<_> = weights.into_iter().map(fraction).collect();
        Self::from_fractions(values.iter().map(|(i, v)| (*i, v.numer(), v.denom())))
    }

    /// The row that edges with one source and one letter form.
    pub fn from_edges(edges: &[Edge]) -> Self {
        Self::from_weights(edges.iter().map(|edge| (edge.target, &edge.weight)))
    }

    fn from_fractions<'a>(
        fractions: impl Iterator<Item = (u32, &'a BigInt, &'a BigInt)> + Clone,
    ) -> Self {
        let common = lcm(fractions.clone().map(|(_, _, denominator)| denominator));
        let entries = fractions.map(|(index, above, below)| (index, above * (&common / below)));
        Self::new(entries.collect(), common)
    }

    /// The sum of each factor times its vector, divided by `divisor`.
    pub fn combine<'a>(
        terms: impl Iterator<Item = (&'a BigInt, &'a Self)> + Clone,
        divisor: &BigInt,
    ) -> Self {
        let common = lcm(terms.clone().map(|(_, vector)| &vector.denominator));
        let mut sums = FxHashMap::<u32, BigInt>::default();
        for (factor, vector) in terms {
            let factor = factor * (&common / &vector.denominator);
            for (index, value) in &vector.entries {
                *sums.entry(*index).or_default() += &factor * value;
            }
        }
        Self::new(sums.into_iter().collect(), common * divisor)
    }

    /// The columns of the matrix with these rows.
    pub fn transpose<'a>(rows: impl Iterator<Item = &'a Self>, width: usize) -> Vec<Self> {
        let mut columns = vec![Vec::new(); width];
        for (number, row) in (0..).zip(rows) {
            for (index, value) in &row.entries {
                columns[*index as usize].push((number, value, &row.denominator));
            }
        }
        let vector = |column: Vec<_>| Self::from_fractions(column.into_iter());
        columns.into_iter().map(vector).collect()
    }

    pub fn numerators(&self) -> &[(u32, BigInt)] {
        &self.entries
    }

    pub fn denominator(&self) -> &BigInt {
        &self.denominator
    }

    /// The entries other than 0.
    pub fn weights(&self) -> impl Iterator<Item = (u32, Weight)> {
        let entries = self.entries.iter();
        entries.map(|(index, value)| (*index, fraction(value, &self.denominator)))
    }

    /// Moves each entry to the index that `place` gives it, or drops it.
    pub fn select(&self, place: impl Fn(u32) -> Option<u32>) -> Self {
        let entries = self.entries.iter();
        let kept = entries.filter_map(|(index, value)| Some((place(*index)?, value.clone())));
        Self::new(kept.collect(), self.denominator.clone())
    }

    pub fn dot(&self, other: &Self) -> Weight {
        let term = |(index, value): &(u32, BigInt)| {
            let at = other.entries.binary_search_by_key(index, |entry| entry.0);
            at.ok().map(|at| value * &other.entries[at].1)
        };
        let sum: BigInt = self.entries.iter().filter_map(term).sum();
        fraction(&sum, &(&self.denominator * &other.denominator))
    }

    /// The image modulo `prime`; there is none if that divides the denominator.
    pub fn residues(&self, prime: Prime) -> Option<Residues> {
        let scale = prime.inverse(prime.residue(&self.denominator))?;
        let entries = self.entries.iter();
        let images = entries.map(|(index, value)| (*index, prime.mul(prime.residue(value), scale)));
        Some(images.filter(|&(_, value)| value != 0).collect())
    }

    /// Reduces a vector of integers mod 2.
    pub fn parities(&self) -> Self {
        let odd = self.entries.iter().filter(|(_, value)| value.is_odd());
        let ones = odd.map(|(index, _)| (*index, BigInt::one()));
        Self::new(ones.collect(), BigInt::one())
    }

    pub fn bytes(&self) -> usize {
        let entries = self.entries.iter();
        let sizes = entries.map(|entry| size_of_val(entry) + integer_bytes(&entry.1));
        size_of::<Self>() + integer_bytes(&self.denominator) + sizes.sum::<usize>()
    }
}

fn fraction(numerator: &BigInt, denominator: &BigInt) -> Weight {
    let common = gcd(numerator, denominator);
    BigRational::new_raw(numerator / &common, denominator / &common).into()
}

fn lcm<'a>(values: impl Iterator<Item = &'a BigInt>) -> BigInt {
    values.fold(BigInt::one(), |multiple, value| {
        if value.is_one() || *value == multiple {
            return multiple;
        }
        value / gcd(&multiple, value) * multiple
    })
}
