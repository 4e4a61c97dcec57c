//! Finite words and the spelling of letters.

use std::fmt::{self, Write};

use super::Letter;

/// How the word without letters is written.
const EMPTY_WORD: &str = "ε";
/// Labels that other tools put on edges that read no letter.
pub(crate) const EPSILON_LABELS: [&str; 5] = [EMPTY_WORD, "<eps>", "<epsilon>", "@0@", "()"];

/// A sequence of letters, given by name so that it means the same to every automaton.
///
/// It prints in the syntax that [`read_word`](crate::format::finite::read_word) reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Word(Vec<String>);

impl Word {
    /// The names of the letters, in order.
    pub fn letters(&self) -> &[String] {
        &self.0
    }
}

impl<S: Into<String>> FromIterator<S> for Word {
    fn from_iter<I: IntoIterator<Item = S>>(letters: I) -> Self {
        Self(letters.into_iter().map(Into::into).collect())
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.letters() {
            [] => f.write_str(EMPTY_WORD),
            // Unquoted, `ab` would be two letters to an automaton over `a` and `b`.
            [only] if only.chars().count() > 1 => write_in_quotes(f, only),
            [first, rest @ ..] => {
                QuotedLetter(first).fmt(f)?;
                rest.iter()
                    .try_for_each(|l| write!(f, " {}", QuotedLetter(l)))
            }
        }
    }
}

/// The word that leads to `node` in a search tree, given each node's parent and letter.
pub(super) fn trace(origins: &[Option<(usize, Letter)>], node: usize) -> Vec<Letter> {
    let steps = std::iter::successors(origins[node], |&(parent, _)| origins[parent]);
    let mut word: Vec<_> = steps.map(|(_, letter)| letter).collect();
    word.reverse();
    word
}

/// A letter's name, in quotes if it could be mistaken for something else.
pub(crate) struct QuotedLetter<'a>(pub(crate) &'a str);

impl fmt::Display for QuotedLetter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let special = self.0.is_empty()
            || self.0.starts_with('#')
            || self.0.contains(|c: char| c.is_whitespace() || c == '"')
            || EPSILON_LABELS.contains(&self.0);
        if special {
            write_in_quotes(f, self.0)
        } else {
            f.write_str(self.0)
        }
    }
}

fn write_in_quotes(f: &mut fmt::Formatter<'_>, name: &str) -> fmt::Result {
    f.write_char('"')?;
    for character in name.chars() {
        if matches!(character, '"' | '\\') {
            f.write_char('\\')?;
        }
        f.write_char(character)?;
    }
    f.write_char('"')
}
