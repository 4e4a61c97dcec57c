//! What the text formats share.

use super::{place, unsupported};
use crate::chain::{ChainState, NumberId, Numbers};
use crate::input::Lines;
use crate::{Error, Result};

/// Runs a reader and places its error on the last line that it read.
pub(super) fn located<T>(
    lines: &mut Lines,
    read: impl FnOnce(&mut Lines) -> Result<T>,
) -> Result<T> {
    let result = read(lines);
    result.map_err(|error| place(error, lines.name(), Some(lines.number().max(1))))
}

/// A piece of the input, quoted for a message and cut to a readable length.
pub(super) fn quote(text: &str) -> String {
    let mut quoted = String::from("`");
    for character in text.chars().take(60) {
        match character {
            '"' | '\'' | '\\' => quoted.push(character),
            _ => quoted.extend(character.escape_debug()),
        }
    }
    let is_cut = text.chars().nth(60).is_some();
    quoted + if is_cut { "...`" } else { "`" }
}

#[cold]
pub(super) fn expected(what: &str, found: &str) -> Error {
    let hint = match found {
        "" => return Error::Invalid(format!("expected {what} but the line ends")),
        _ if found.contains([',', ';']) => "; separate the fields by spaces",
        _ => "",
    };
    Error::Invalid(format!("expected {what} but found {}{hint}", quote(found)))
}

/// Takes the first word off `rest`, which must not start with white space and then does not
/// either. The word is empty at the end of the line.
#[inline]
pub(super) fn word<'a>(rest: &mut &'a str) -> &'a str {
    let end = rest.bytes().position(|byte| byte.is_ascii_whitespace());
    let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
    *rest = after.trim_ascii_start();
    word
}

/// As [`word`], but what stands in double quotes is one word. It has no escapes.
pub(super) fn name<'a>(rest: &mut &'a str) -> Result<&'a str> {
    let Some(quoted) = rest.strip_prefix('"') else {
        return Ok(word(rest));
    };
    let Some((name, after)) = quoted.split_once('"') else {
        return Err(Error::Invalid(format!(
            "{} lacks its closing quote",
            quote(rest)
        )));
    };
    *rest = after.trim_ascii_start();
    Ok(name)
}

pub(super) fn is_integer(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

#[inline(always)]
pub(super) fn integer(word: &str, what: &str) -> Result<u64> {
    let digit = |value: u64, byte: u8| {
        byte.is_ascii_digit()
            .then(|| value * 10 + u64::from(byte - b'0'))
    };
    // Up to 19 digits cannot overflow.
    if (1..=19).contains(&word.len())
        && let Some(value) = word.bytes().try_fold(0, digit)
    {
        return Ok(value);
    }
    unusual_integer(word, what)
}

#[cold]
fn unusual_integer(word: &str, what: &str) -> Result<u64> {
    word.parse().map_err(|_| match is_integer(word) {
        true => Error::Invalid(format!("{} is beyond the limit for {what}", quote(word))),
        false => expected(what, word),
    })
}

/// Reads the number of one of `states` states.
#[inline]
pub(super) fn state(word: &str, states: usize) -> Result<ChainState> {
    match integer(word, "a state")? {
        state if state < states as u64 => Ok(ChainState(state as u32)),
        state => Err(out_of_range(state, states)),
    }
}

#[cold]
pub(super) fn out_of_range(state: u64, states: usize) -> Error {
    let last = states.saturating_sub(1);
    Error::Invalid(format!(
        "state {state} is out of range: the states are 0 to {last}"
    ))
}

#[inline]
pub(super) fn number(text: &str, numbers: &mut Numbers) -> Result<NumberId> {
    let number = numbers.text(text);
    number.map_err(|error| explain(error, text, numbers.noun()))
}

/// Refuses anything but a comment.
#[inline]
pub(super) fn end_of_line(rest: &str) -> Result<()> {
    match rest.is_empty() || rest.starts_with('#') {
        true => Ok(()),
        false => Err(expected("the end of the line", rest)),
    }
}

/// Says what a value that is no number stands for, where that can be told.
#[cold]
fn explain(error: Error, text: &str, noun: &str) -> Error {
    let is_symbol = |c: char| c.is_ascii_alphabetic() && !matches!(c, 'e' | 'E');
    let is_special = text.parse::<f64>().is_ok() || text.starts_with("0x");
    match error {
        Error::Invalid(_) if text.is_empty() => expected(&format!("a {noun}"), text),
        Error::Invalid(_) if text.starts_with('[') => unsupported("an interval model"),
        Error::Invalid(_) if text.contains(is_symbol) && !is_special => Error::Invalid(format!(
            "{} is not a number; parametric models are not supported",
            quote(text)
        )),
        other => other,
    }
}

/// The kinds of model that can be chains.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Dtmc,
    Ctmc,
    /// It is a chain if no state has two choices.
    Mdp,
}

impl Kind {
    /// Takes the name that PRISM or Storm gives a kind, and refuses any other kind by name.
    pub(super) fn of(name: &str) -> Result<Self> {
        match (name.to_ascii_lowercase().as_str(), other_model(name)) {
            ("dtmc", _) => Ok(Self::Dtmc),
            ("ctmc", _) => Ok(Self::Ctmc),
            ("mdp", _) => Ok(Self::Mdp),
            (_, Some(model)) => Err(unsupported(model)),
            _ => Err(Error::Invalid(format!(
                "the model type {} is not known",
                quote(name)
            ))),
        }
    }
}

/// Describes a kind of model that is never a chain.
pub(super) fn other_model(kind: &str) -> Option<&'static str> {
    Some(match kind.to_ascii_lowercase().as_str() {
        "pomdp" => "a POMDP (a model with nondeterminism)",
        "ctmdp" => "a CTMDP (a continuous-time model with nondeterminism)",
        "ma" | "markov automaton" => {
            "a Markov automaton (a continuous-time model with nondeterminism)"
        }
        "idtmc" | "imdp" | "ipomdp" => "an interval model",
        "smg" | "stpg" | "s2pg" | "csg" => "a stochastic game (a model with nondeterminism)",
        "lts" => "an LTS (a model with nondeterminism)",
        _ => return None,
    })
}
