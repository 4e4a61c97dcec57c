//! Questions about all words, answered with a witness or with a proof that there is none.

use super::linear::{InvariantSpace, LetterMatrices};
use super::{Field, Letter, WeightedAutomaton, Word};
use crate::{Error, Resources, Result};

impl WeightedAutomaton {
    /// A word whose weight is not 0, or `None` if the automaton is empty.
    pub fn nonzero_witness(&self, resources: &Resources) -> Result<Option<Word>> {
        let word = self.nonzero_word(resources)?;
        Ok(word.map(|word| self.spell(&word)))
    }

    /// A word to which the two automata give different weights, or `None` if they are equivalent.
    pub fn difference_witness(&self, other: &Self, resources: &Resources) -> Result<Option<Word>> {
        let difference = self.sum(&other.negated(), resources)?;
        difference.nonzero_witness(resources)
    }

    /// A word of weight 0, or `None` if every word has weight 1.
    ///
    /// Gives [`Error::Invalid`] if the search first meets a word of any other weight.
    pub fn rejected_witness(&self, resources: &Resources) -> Result<Option<Word>> {
        match self.difference_witness(&self.constant_one(resources)?, resources)? {
            Some(word) if !self.evaluate(&word, resources)?.is_zero() => {
                Err(self.not_binary(&word, resources))
            }
            answer => Ok(answer),
        }
    }

    /// A word whose weight is neither 0 nor 1, or `None` if the automaton is image-binary.
    pub fn non_binary_witness(&self, resources: &Resources) -> Result<Option<Word>> {
        Ok(self.examine(resources)?.err().map(|word| self.spell(&word)))
    }

    /// The simplest equivalent automaton met while proving that this one is image-binary, or else
    /// an error that names a witness.
    pub(super) fn require_binary(&self, resources: &Resources) -> Result<Self> {
        let verdict = self.examine(resources)?;
        verdict.map_err(|word| self.not_binary(&self.spell(&word), resources))
    }

    fn examine(&self, resources: &Resources) -> Result<Result<Self, Vec<Letter>>> {
        let mut simplest = self.trim(resources)?;
        if self.field == Field::Mod2 {
            return Ok(Ok(simplest));
        }
        if !simplest.is_unweighted() && !simplest.has_thin_square(resources)? {
            let form = match simplest.minimize(resources)?.hankel_form(resources)? {
                Ok(form) => form,
                witness => return Ok(witness),
            };
            let cost = |automaton: &Self| automaton.states().saturating_mul(automaton.edges.len());
            if form.is_unweighted() || cost(&form) <= cost(&simplest) {
                simplest = form;
            }
        }
        let witness = if simplest.is_unweighted() {
            simplest.ambiguous_word(resources)?
        } else {
            // Only 0 and 1 equal their squares.
            let excess = simplest.square(resources)?;
            (excess.sum(&simplest.negated(), resources)?).nonzero_word(resources)?
        };
        Ok(witness.map_or(Ok(simplest), Err))
    }

    /// Whether the square is far below its possible size, as for a Boolean combination of a few
    /// DFAs. Testing it at once is then cheaper than minimising first.
    fn has_thin_square(&self, resources: &Resources) -> Result<bool> {
        const PAIRS_PER_STATE: usize = 8;
        let states = self.states();
        Ok(
            states > 4 * PAIRS_PER_STATE
                && self.square_fits(PAIRS_PER_STATE * states, resources)?,
        )
    }

    fn nonzero_word(&self, resources: &Resources) -> Result<Option<Vec<Letter>>> {
        if self.field == Field::Rationals && self.is_unweighted() {
            return Ok(self.accepted_word());
        }
        let trim = self.trim(resources)?;
        let span = InvariantSpace {
            field: trim.field,
            seeds: &[trim.initial_vector()],
            transitions: &LetterMatrices::of(&trim, resources)?,
            resources,
        };
        span.word_to(&trim.final_vector())
    }

    pub(super) fn not_binary(&self, word: &Word, resources: &Resources) -> Error {
        let advice = if self.is_unweighted() {
            "; to read it as an NFA, pass it through `iba ifa from-nfa`"
        } else {
            ""
        };
        match self.evaluate(word, resources) {
            Ok(weight) => Error::Invalid(format!(
                "the automaton is not image-binary: the word `{word}` has weight {weight}{advice}"
            )),
            Err(error) => error,
        }
    }
}
