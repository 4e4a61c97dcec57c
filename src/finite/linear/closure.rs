//! Tzeng's algorithm: a breadth-first search over words that follows only independent vectors.
//!
//! In dimension n with k letters and m edges it costs O(n·m + k·n³) field operations, and far
//! fewer while the vectors stay sparse.

use super::echelon::Echelon;
use super::{Accumulator, LetterMatrices, Prime, Residues, Vector};
use crate::finite::word::trace;
use crate::finite::{Budget, Letter};
use crate::{Resources, Result};

/// A basis, over a prime field, of the span of the vectors `seed · M(word)`.
pub(in crate::finite) struct Closure {
    /// Vectors of that form, shortest words first.
    pub vectors: Vec<Residues>,
    /// For each vector but a seed, the earlier vector and the letter that gave it.
    pub origins: Vec<Option<(usize, Letter)>>,
    pub transitions: LetterMatrices<Residues>,
    /// Whether the search ended early, because its last vector is not orthogonal to the goal.
    pub(super) reached_goal: bool,
    pub(super) echelon: Echelon,
}

impl Closure {
    /// Gives `None` if `prime` divides a denominator of the input.
    pub fn new(
        prime: Prime,
        seeds: &[Vector],
        transitions: &LetterMatrices<Vector>,
        goal: Option<&Vector>,
        resources: &Resources,
    ) -> Result<Option<Self>> {
        let seeds: Option<Vec<_>> = seeds.iter().map(|seed| seed.residues(prime)).collect();
        let goal = goal.map_or(Some(Vec::new()), |goal| goal.residues(prime));
        let (Some(seeds), Some(goal), Some(transitions)) =
            (seeds, goal, transitions.residues(prime))
        else {
            return Ok(None);
        };
        let mut closure = Self {
            vectors: Vec::new(),
            origins: Vec::new(),
            reached_goal: false,
            echelon: Echelon::new(prime, transitions.dimension(), resources)?,
            transitions,
        };
        closure.search(prime, seeds, &goal, resources)?;
        Ok(Some(closure))
    }

    fn search(
        &mut self,
        prime: Prime,
        seeds: Vec<Residues>,
        goal: &Residues,
        resources: &Resources,
    ) -> Result<()> {
        let dimension = self.transitions.dimension();
        let mut sum = Accumulator::new(prime, dimension, resources)?;
        let mut budget = Budget::new(resources, "the basis");
        let mut meter = resources.meter("span", "entries");
        let mut candidates: Vec<_> = seeds.into_iter().map(|seed| (None, seed)).collect();
        for next in 0.. {
            for (origin, vector) in candidates {
                meter.tick(vector.len() + 1)?;
                if !self.echelon.insert(&vector)? {
                    continue;
                }
                budget.charge(vector.capacity() + 4, size_of::<(u32, u64)>())?;
                self.reached_goal = dot(prime, &vector, goal) != 0;
                self.vectors.push(vector);
                self.origins.push(origin);
                if self.reached_goal || self.vectors.len() == dimension {
                    return Ok(());
                }
            }
            let Some(vector) = self.vectors.get(next) else {
                break;
            };
            let successors = self.transitions.successors(vector, &mut sum).into_iter();
            candidates = successors.map(|(a, v)| (Some((next, a)), v)).collect();
        }
        Ok(())
    }

    /// The word that leads from a seed to the vector of this number.
    pub fn word(&self, vector: usize) -> Vec<Letter> {
        trace(&self.origins, vector)
    }
}

fn dot(prime: Prime, a: &Residues, b: &Residues) -> u64 {
    let term = |(index, value): &(u32, u64)| {
        let at = b.binary_search_by_key(index, |entry| entry.0).ok()?;
        Some(u128::from(*value) * u128::from(b[at].1))
    };
    prime.reduce(a.iter().filter_map(term).sum())
}
