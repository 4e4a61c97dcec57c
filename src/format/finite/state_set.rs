//! The values of `%Initial` and `%Final`.
//!
//! VATA lists states. Mata also writes `q0 | q1` for a list, `!q0 & !q1` for all states but these,
//! and `\true` and `\false` for all and none. Its other formulas need alternating automata.

use rustc_hash::FxHashSet;

use super::invalid;
use super::states::StateNames;
use super::tokens::{split, split_formula};
use crate::{Error, Result};

/// The listed states, or all the others.
#[derive(Default)]
pub(super) struct ListedStates {
    names: Vec<String>,
    complemented: bool,
}

impl ListedStates {
    /// Takes in the values of one line, which may be a formula if `formulas` is set.
    pub(super) fn add(&mut self, values: &str, formulas: bool) -> Result<()> {
        let (names, shape) = lex(values, formulas)?;
        let complemented = match shape.as_str() {
            "" | "F" => return Ok(()),
            "T" => true,
            _ if shape.split('&').all(|literal| literal == "!q") => true,
            _ if is_list(&shape) => false,
            _ => return invalid("expected states, `q0 | q1`, `!q0 & !q1`, `\\true` or `\\false`"),
        };
        if self.complemented || (complemented && !self.names.is_empty()) {
            return invalid("a set that excludes states must be given on one line");
        }
        self.complemented = complemented;
        self.names.extend(names);
        Ok(())
    }

    /// Creates the states that only this set names.
    pub(super) fn declare(&self, states: &mut StateNames) -> Result<()> {
        self.listed(states).map(drop)
    }

    /// The members, once all states are known.
    pub(super) fn members(&self, states: &mut StateNames) -> Result<FxHashSet<u32>> {
        let listed = self.listed(states)?;
        let all = 0..states.len() as u32;
        Ok(all
            .filter(|state| listed.contains(state) != self.complemented)
            .collect())
    }

    fn listed(&self, states: &mut StateNames) -> Result<FxHashSet<u32>> {
        self.names.iter().map(|name| states.number(name)).collect()
    }
}

/// The names of a list, between which `|` may stand if `formulas` is set.
pub(super) fn names(values: &str, formulas: bool) -> Result<Vec<String>> {
    match lex(values, formulas)? {
        (names, shape) if is_list(&shape) => Ok(names),
        _ => invalid("expected a list such as `a b` or `a | b`"),
    }
}

fn is_list(shape: &str) -> bool {
    shape.chars().all(|mark| matches!(mark, 'q' | '|'))
}

/// The names in a formula, and its shape: `q` for each name, `T` and `F` for the constants, and the
/// operators. Parentheses count only after `!`, since no accepted shape depends on the others.
fn lex(values: &str, formulas: bool) -> Result<(Vec<String>, String)> {
    let tokens = match formulas {
        true => split_formula(values),
        false => split(values, |_| true),
    };
    let (mut names, mut shape) = (Vec::new(), String::new());
    for token in tokens.map_err(Error::Invalid)? {
        match token.bare().filter(|_| formulas) {
            Some("\\true" | "true") => shape.push('T'),
            Some("\\false" | "false") => shape.push('F'),
            Some("(" | ")") if !shape.ends_with('!') => {}
            Some(operator @ ("(" | ")" | "&" | "|" | "!")) => shape += operator,
            _ => {
                names.push(token.text.into_owned());
                shape.push('q');
            }
        }
    }
    Ok((names, shape))
}
