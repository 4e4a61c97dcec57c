//! Files of automata on finite words: AT&T text with rational weights, and NFAs in the BA, VATA
//! and Mata formats. Reading takes time linear in the file, apart from sorting the edges.
//!
//! ```
//! use iba::format::finite::{read, read_word};
//! use iba::{Resources, input::Input};
//!
//! let resources = Resources::default();
//! let automaton = read(Input::from_bytes("halves", "0 0 a 1/2\n0\n")?, &resources)?;
//! let word = read_word("aaa", automaton.alphabet())?;
//! assert_eq!(automaton.evaluate(&word, &resources)?.to_string(), "1/8");
//! # Ok::<(), iba::Error>(())
//! ```

mod matrix;
mod nfa;
mod sections;
mod state_set;
mod states;
mod text;
mod tokens;
mod word;
mod write;

pub use matrix::{read_matrix, write_matrix};
pub use word::{for_each_word, read_word};
pub use write::{write, write_dot};

use super::{ba, signature, stream};
use crate::finite::WeightedAutomaton;
use crate::input::Input;
use crate::{Error, Resources, Result};
use states::is_numeral;
use tokens::content_lines;

const INFINITE: &str =
    "this is an automaton on infinite words, where one on finite words is expected";

/// Whether a file that begins with `head` holds an automaton on finite words.
///
/// BA files give `false`, because they usually hold Büchi automata; [`read`] takes them anyway.
pub fn is_finite(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    let Some((_, line)) = content_lines(&head).next() else {
        return false;
    };
    let fields: Vec<_> = (line.split_whitespace().enumerate())
        .take_while(|&(index, field)| index == 2 || !field.starts_with('#'))
        .map(|(_, field)| field)
        .collect();
    match fields.as_slice() {
        [first, ..] if is_section(first) => true,
        [first, ..] if first.starts_with('%') => ["%ifa", "%field", "%alphabet", "%initial"]
            .iter()
            .any(|key| first.eq_ignore_ascii_case(key)),
        // PRISM begins an MDP with three counts, of which the second is never below the first.
        [states, choices, last] if [states, choices, last].iter().all(|f| is_numeral(f)) => {
            *states == "0" || (choices.len(), choices) < (states.len(), states)
        }
        [source, target, _, rest @ ..] => {
            text::is_identifier(source) && text::is_identifier(target) && rest.len() <= 2
        }
        _ => false,
    }
}

/// VATA and Mata name their sections in capitals; DRN's `@type` is in lower case.
fn is_section(line: &str) -> bool {
    line.strip_prefix('@')
        .is_some_and(|kind| kind.starts_with(|c: char| c.is_ascii_uppercase()))
}

/// Reads one automaton, recognising the format by content. An NFA gets weight 1 on every edge, so
/// it gives each word the number of its accepting runs.
pub fn read(input: Input, resources: &Resources) -> Result<WeightedAutomaton> {
    if stream::is_stream(input.head()) {
        return Err(Error::in_file(input.name(), INFINITE));
    }
    let whole = input.into_text(resources)?;
    let (file, text) = (whole.name.as_str(), whole.as_str());
    let Some((_, first)) = content_lines(text).next() else {
        return Err(Error::in_file(file, "the input holds no automaton"));
    };
    if is_section(first) {
        sections::read(file, text, resources)
    } else if let Some(cause) = foreign(first, text) {
        Err(Error::in_file(file, cause))
    } else if !is_finite(first.as_bytes()) && ba::is_ba(&whole) {
        nfa::read_ba(&whole, resources)
    } else {
        text::read(file, text, resources)
    }
}

/// The cause for refusing a file of another kind, given its first line with content.
fn foreign(first: &str, text: &str) -> Option<&'static str> {
    // A `.tra` file is valid AT&T text too, but begins with its numbers of states and edges.
    let counts_its_lines = first.split_once(' ').is_some_and(|(states, edges)| {
        let rest = || content_lines(text).skip(1).map(|(_, line)| line);
        let is_edge = |line: &str| line.split(' ').count() > 2;
        states != "0"
            && is_numeral(states)
            && rest().next().is_some_and(|line| line.starts_with("0 "))
            && rest().all(is_edge)
            && edges.parse() == Ok(rest().count())
    });
    if first.starts_with("HOA:") || first.starts_with("Weighted-Automaton:") {
        Some(INFINITE)
    } else if counts_its_lines || first.starts_with("@type:") || matches!(first, "dtmc" | "mdp") {
        Some(signature::CHAIN)
    } else {
        None
    }
}

/// A fault whose place [`on_line`] adds.
fn invalid<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Invalid(cause.into()))
}

fn on_line(file: &str, line: u64, error: Error) -> Error {
    match error {
        Error::Invalid(cause) => Error::on_line(file, line, cause),
        other => other,
    }
}
