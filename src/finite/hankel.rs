//! The form of a minimal automaton that depends only on the weights of words.
//!
//! Take prefixes x₁…xₙ and suffixes y₁…yₙ for which the block H = (L(xᵢ yⱼ)) of the Hankel matrix
//! is invertible. In the basis α M(xᵢ) a letter's matrix is Hₐ H⁻¹ with Hₐ = (L(xᵢ a yⱼ)). If L is
//! image-binary these blocks hold only 0 and 1, so the weights are small however large those of the
//! input were, and a DFA with independent states comes back as itself.

use super::linear::{Accumulator, Closure, LetterMatrices, Prime, Residues, Vector, primes};
use super::{Budget, Direction, Letter, Matrix, WeightedAutomaton};
use crate::{Error, Resources, Result};

impl WeightedAutomaton {
    /// The form of a minimal rational automaton, or a word in its blocks whose weight is neither 0
    /// nor 1. Each state of the form stands for a prefix.
    pub(super) fn hankel_form(&self, resources: &Resources) -> Result<Result<Self, Vec<Letter>>> {
        let blocks = Blocks::new(self, resources)?;
        if let Some(word) = blocks.non_binary_entry(resources)? {
            return Ok(Err(word));
        }
        let mut budget = Budget::new(resources, "the basis of prefixes");
        let mut rows: Vec<Vector> = Vec::new();
        for origin in &blocks.prefixes.origins {
            let row = match *origin {
                Some((from, letter)) => self.step(&rows[from], letter),
                None => self.initial_vector(),
            };
            budget.charge(1, row.bytes())?;
            rows.push(row);
        }
        let width = self.states();
        let form = self.conjugate(Direction::Forward, &Matrix { rows, width }, resources)?;
        Ok(Ok(form))
    }
}

/// Full bases of prefixes and of mirrored suffixes, modulo one prime.
struct Blocks {
    prime: Prime,
    prefixes: Closure,
    suffixes: Closure,
}

impl Blocks {
    fn new(minimal: &WeightedAutomaton, resources: &Resources) -> Result<Self> {
        let full_basis = |automaton: &WeightedAutomaton, prime| -> Result<Option<Closure>> {
            let transitions = LetterMatrices::of(automaton, resources)?;
            let seeds = [automaton.initial_vector()];
            let closure = Closure::new(prime, &seeds, &transitions, None, resources)?;
            Ok(closure.filter(|closure| closure.vectors.len() == automaton.states()))
        };
        let reversed = minimal.reversed(resources)?;
        for prime in primes() {
            if let Some(prefixes) = full_basis(minimal, prime)?
                && let Some(suffixes) = full_basis(&reversed, prime)?
            {
                return Ok(Self {
                    prime,
                    prefixes,
                    suffixes,
                });
            }
        }
        Err(resources.raise(Error::work("the search for a prime")))
    }

    /// A word of H or of some Hₐ whose weight is not 0 or 1 modulo the prime, and so not at all.
    fn non_binary_entry(&self, resources: &Resources) -> Result<Option<Vec<Letter>>> {
        let size = self.prefixes.vectors.len();
        let mut by_state = vec![Residues::new(); size];
        for (suffix, vector) in (0..).zip(&self.suffixes.vectors) {
            for &(state, value) in vector {
                by_state[state as usize].push((suffix, value));
            }
        }
        let mut sum = Accumulator::new(self.prime, size, resources)?;
        let mut meter = resources.meter("Hankel matrix", "entries");
        for (prefix, vector) in self.prefixes.vectors.iter().enumerate() {
            let successors = self.prefixes.transitions.successors(vector, &mut sum);
            // Every prefix but the empty one is also a successor.
            let empty = (prefix == 0).then_some((None, vector));
            let extended = successors.iter().map(|(a, next)| (Some(*a), next));
            for (letter, vector) in empty.into_iter().chain(extended) {
                meter.tick(size)?;
                for &(state, factor) in vector {
                    sum.add(factor, &by_state[state as usize]);
                }
                if let Some(&(suffix, _)) = sum.take().iter().find(|entry| entry.1 != 1) {
                    let mut word = self.prefixes.word(prefix);
                    word.extend(letter);
                    word.extend(self.suffixes.word(suffix as usize).into_iter().rev());
                    return Ok(Some(word));
                }
            }
        }
        Ok(None)
    }
}
