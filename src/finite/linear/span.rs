//! Invariant spaces over the rationals, found modulo primes and then proved.
//!
//! The proof has two halves. Exact arithmetic shows that the reconstructed rows span a space that
//! holds the seeds and is closed under the matrices, so it holds the true span. And vectors that
//! are independent modulo a prime are independent, so the true span is no smaller.

use num_bigint::BigInt;
use num_traits::One;

use super::lift::Lift;
use super::{Closure, LetterMatrices, Prime, Vector, primes};
use crate::finite::{Field, Letter};
use crate::{Error, Resources, Result};

/// The span of the vectors `seed · M(word)`.
pub(in crate::finite) struct InvariantSpace<'a> {
    pub field: Field,
    pub seeds: &'a [Vector],
    pub transitions: &'a LetterMatrices<Vector>,
    pub resources: &'a Resources,
}

enum SpanOutcome {
    Basis(Basis),
    Word(Vec<Letter>),
}

impl InvariantSpace<'_> {
    pub fn basis(&self) -> Result<Basis> {
        match self.search(None)? {
            SpanOutcome::Basis(basis) => Ok(basis),
            SpanOutcome::Word(_) => unreachable!("only a goal ends the search early"),
        }
    }

    /// A word with `seed · M(word) · goal ≠ 0`, if there is one. It is shorter than the dimension.
    pub fn word_to(&self, goal: &Vector) -> Result<Option<Vec<Letter>>> {
        Ok(match self.search(Some(goal))? {
            SpanOutcome::Basis(_) => None,
            SpanOutcome::Word(word) => Some(word),
        })
    }

    fn search(&self, goal: Option<&Vector>) -> Result<SpanOutcome> {
        if self.field == Field::Mod2 {
            return self.search_mod2(goal);
        }
        let mut lift = Lift::new(Vec::new());
        for prime in primes() {
            let Some(closure) = self.close(prime, goal)? else {
                continue;
            };
            // What is not 0 modulo a prime is not 0.
            if closure.reached_goal {
                return Ok(SpanOutcome::Word(closure.word(closure.vectors.len() - 1)));
            }
            let image = closure.echelon.into_reduced(self.resources)?;
            if lift.add(prime, &image, self.resources)?
                && let Some(basis) = lift.rows().map(Basis::new)
                && goal.is_none_or(|goal| basis.rows.iter().all(|row| row.dot(goal).is_zero()))
                && self.lies_in(&basis)?
            {
                return Ok(SpanOutcome::Basis(basis));
            }
        }
        Err(self.resources.raise(Error::work("the search for a prime")))
    }

    fn search_mod2(&self, goal: Option<&Vector>) -> Result<SpanOutcome> {
        let closure = self.close(Prime::TWO, goal)?.ok_or_else(|| {
            Error::Invalid("a fraction with an even denominator has no value mod 2".into())
        })?;
        if closure.reached_goal {
            return Ok(SpanOutcome::Word(closure.word(closure.vectors.len() - 1)));
        }
        let image = closure.echelon.into_reduced(self.resources)?;
        let rows = image.into_iter().map(|(pivot, tail)| {
            let indices = tail.into_iter().map(|(index, _)| index).chain([pivot]);
            Vector::new(indices.map(|i| (i, BigInt::one())).collect(), BigInt::one())
        });
        Ok(SpanOutcome::Basis(Basis::new(rows.collect())))
    }

    fn close(&self, prime: Prime, goal: Option<&Vector>) -> Result<Option<Closure>> {
        Closure::new(prime, self.seeds, self.transitions, goal, self.resources)
    }

    /// Whether the space of `basis` holds the seeds and is closed under the matrices.
    fn lies_in(&self, basis: &Basis) -> Result<bool> {
        if basis.rows.len() == self.transitions.dimension() {
            return Ok(true);
        }
        let mut meter = self.resources.meter("verification", "entries");
        let rows = basis.rows.iter();
        let successors = rows.flat_map(|row| self.transitions.successors(row));
        let seeds = self.seeds.iter().cloned();
        for vector in seeds.chain(successors.map(|(_, vector)| vector)) {
            meter.tick(vector.numerators().len() + 1)?;
            if !basis.contains(&vector) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// A basis in reduced row echelon form.
pub(in crate::finite) struct Basis {
    pub rows: Vec<Vector>,
    pivots: Vec<u32>,
}

impl Basis {
    fn new(rows: Vec<Vector>) -> Self {
        let pivots = rows.iter().map(|row| row.numerators()[0].0).collect();
        Self { rows, pivots }
    }

    /// The factors that make `vector` from the rows, provided that it lies in their span.
    pub fn coordinates(&self, vector: &Vector) -> Vector {
        vector.select(|index| self.pivots.binary_search(&index).ok().map(|i| i as u32))
    }

    fn contains(&self, vector: &Vector) -> bool {
        let factors = self.coordinates(vector);
        let terms = factors.numerators().iter();
        let terms = terms.map(|(row, factor)| (factor, &self.rows[*row as usize]));
        Vector::combine(terms, factors.denominator()) == *vector
    }
}

/// Writes each of `targets` as a combination of `rows`, or gives the number of the first one that
/// is none. A row that depends on earlier ones gets the factor 0.
pub(in crate::finite) fn solve(
    field: Field,
    rows: &[Vector],
    targets: &[Vector],
    width: usize,
    resources: &Resources,
) -> Result<Result<Vec<Vector>, usize>> {
    // Reduce the matrix whose columns are the rows and then the targets.
    let columns = rows.len() + targets.len();
    let span = InvariantSpace {
        field,
        seeds: &Vector::transpose(rows.iter().chain(targets), width),
        transitions: &LetterMatrices::none(columns),
        resources,
    };
    let basis = span.basis()?;
    if let Some(&pivot) = basis.pivots.iter().find(|&&p| p as usize >= rows.len()) {
        return Ok(Err(pivot as usize - rows.len()));
    }
    let factors = Vector::transpose(basis.rows.iter(), columns).split_off(rows.len());
    let by_row = |factors: &Vector| factors.select(|i| Some(basis.pivots[i as usize]));
    Ok(Ok(factors.iter().map(by_row).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Weight;
    use crate::finite::support;

    fn vector(entries: &[i64]) -> Vector {
        let weights: Vec<_> = entries.iter().copied().map(Weight::from).collect();
        Vector::from_weights(support(&weights))
    }

    fn reduced(seeds: &[Vector]) -> Vec<Vector> {
        let span = InvariantSpace {
            field: Field::Rationals,
            seeds,
            transitions: &LetterMatrices::none(3),
            resources: &Resources::default(),
        };
        span.basis().unwrap().rows
    }

    #[test]
    fn unlucky_primes_change_nothing() {
        for prime in primes().take(3) {
            let p = prime.get() as i64;
            let loses_rank = [vector(&[1, 1, 0]), vector(&[1, 1 + p, 0])];
            assert_eq!(reduced(&loses_rank), [Vector::unit(0), Vector::unit(1)]);

            let over_p = Vector::new(vec![(0, p.into()), (1, 1.into())], p.into());
            let expected = [over_p];
            assert_eq!(reduced(&[vector(&[p, 1, 0])]), expected, "the pivot moves");
            assert_eq!(reduced(&expected), expected, "a denominator vanishes");

            let loses_an_entry = [vector(&[1, p, 2])];
            assert_eq!(reduced(&loses_an_entry), loses_an_entry);
        }
    }
}
