//! Small automata, chains, words and formulas for fuzzing, behind the feature `arbitrary`.
//!
//! Each type implements [`arbitrary::Arbitrary`], and every byte string gives a valid value. All
//! speak of the propositions `a` and `b`, so any of them fit together. Each displays as the text
//! that the `iba` command reads, which turns a finding into a command line.
//!
//! ```
//! use arbitrary::{Arbitrary, Unstructured};
//! use iba::fuzzing::{SmallFormula, SmallLasso};
//!
//! let mut bytes = Unstructured::new(b"any bytes will do");
//! let (formula, word) = <(SmallFormula, SmallLasso)>::arbitrary(&mut bytes).unwrap();
//! let mut automaton = iba::ltl::Translation::new(&formula.build()?)?;
//! let weight = iba::ops::lasso_weight(&mut automaton, &word.build()?, &Default::default())?;
//! assert_eq!(weight.is_one(), formula.holds(&word));
//! # Ok::<(), iba::Error>(())
//! ```

mod automaton;
mod chain;
mod formula;
mod lasso;

pub use automaton::SmallAutomaton;
pub use chain::SmallChain;
pub use formula::SmallFormula;
pub use lasso::SmallLasso;

use std::ops::RangeInclusive;

use arbitrary::{Result, Unstructured};

/// Bit `i` of a letter is the value of proposition `i`.
const PROPOSITIONS: [&str; 2] = ["a", "b"];
const LETTERS: u8 = 1 << PROPOSITIONS.len();

/// Makes a small model of any bytes, and panics if its compiled chain is not the one that a plain
/// interpreter finds. Returns the number of states that were compared.
pub fn compare_explorers(bytes: &[u8]) -> usize {
    crate::model::trial::compare(bytes)
}

/// A list whose length is in `lengths`.
fn list<T>(
    bytes: &mut Unstructured,
    lengths: RangeInclusive<u8>,
    mut item: impl FnMut(&mut Unstructured) -> Result<T>,
) -> Result<Vec<T>> {
    (0..bytes.int_in_range(lengths)?)
        .map(|_| item(bytes))
        .collect()
}

/// A number below `bound`.
fn below(bytes: &mut Unstructured, bound: u8) -> Result<u8> {
    bytes.int_in_range(0..=bound - 1)
}

/// A letter as a conjunction, given what the propositions are called.
fn conjunction(letter: u8, [a, b]: [&str; 2]) -> String {
    let sign = |bit: u8| if letter & bit == 0 { "!" } else { "" };
    format!("{}{a}&{}{b}", sign(1), sign(2))
}

#[cfg(test)]
mod tests {
    use arbitrary::Arbitrary;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Resources;
    use crate::ltl::Translation;
    use crate::ops::lasso_weight;

    #[test]
    fn any_bytes_give_values_that_fit_together() -> crate::Result<()> {
        let (mut rng, resources) = (
            rand_chacha::ChaCha8Rng::seed_from_u64(1),
            Resources::default(),
        );
        for length in 0..300 {
            let bytes: Vec<u8> = (0..length).map(|_| rng.random()).collect();
            type All = (SmallFormula, SmallLasso, SmallChain, SmallAutomaton);
            let (formula, word, chain, automaton) =
                All::arbitrary(&mut Unstructured::new(&bytes)).unwrap();
            let (chain, mut automaton) = (chain.build(&resources)?, automaton.build(&resources)?);
            assert!(PROPOSITIONS.iter().all(|name| chain.label(name).is_some()));
            let lasso = word.build()?;
            lasso_weight(&mut automaton, &lasso, &resources)?;
            let weight = lasso_weight(
                &mut Translation::new(&formula.build()?)?,
                &lasso,
                &resources,
            )?;
            assert_eq!(weight.is_one(), formula.holds(&word), "{formula} on {word}");
        }
        Ok(())
    }
}
