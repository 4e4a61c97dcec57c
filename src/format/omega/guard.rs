//! Guards as text for people, with the names of their propositions.

use itertools::Itertools;

use super::label::Formulas;
use crate::automaton::{Alphabet, Guard};

/// A formula for `guard`, such as `a&!b | "x>1"`. A long one names its repeated parts, as in
/// `a&@0 | b&@0; @0 = c | d`, so its length is linear in the guard's decision diagram.
pub fn guard_text(alphabet: &Alphabet, guard: Guard) -> String {
    let mut formulas = Formulas::default();
    let mut text = with_names(alphabet, guard, &mut formulas);
    let parts = formulas.parts.iter().enumerate();
    text.extend(parts.map(|(number, part)| format!("; @{number} = {part}")));
    text
}

/// A formula for `guard` whose repeated parts go to `formulas`.
pub(super) fn with_names(alphabet: &Alphabet, guard: Guard, formulas: &mut Formulas) -> String {
    let spell = |index: u32| {
        let name = &alphabet.propositions()[index as usize];
        let plain = name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if plain && !matches!(name.as_str(), "" | "t" | "f") {
            name.clone()
        } else {
            format!("\"{name}\"")
        }
    };
    if !alphabet.is_exclusive() {
        return formulas.write(alphabet, guard, &spell);
    }
    let letters = alphabet.members(guard).into_iter();
    letters.map(|index| spell(index as u32)).join(" | ")
}
