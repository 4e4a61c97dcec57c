//! Says what an input is when it is not an automaton on infinite words.

use crate::format::signature::{CHAIN, FORMULA, UNKNOWN, is_formula, signature};
use crate::format::{chain::is_chain, finite::is_finite, system::is_system};

const FINITE: &str = "this is an automaton on finite words, where one on infinite words is expected; `iba ifa` works on it";

/// The cause for refusing a binary input that is not a stream of automata.
pub(super) fn binary(head: &[u8]) -> Option<&'static str> {
    if is_system(head) {
        return Some(
            "this is a linear system, where an automaton is expected; `iba solve` works on it",
        );
    }
    let is_archive = head.get(257..262) == Some(b"ustar") && head.contains(&0);
    is_archive.then_some(
        "this is an archive, such as a Markov chain in UMB, where an automaton is expected",
    )
}

/// The cause for refusing a text that is neither HOA nor BA.
pub(super) fn text(text: &str) -> &'static str {
    let head = &text.as_bytes()[..text.len().min(4096)];
    match signature(text) {
        Some(cause) => cause,
        None if text.trim().is_empty() => "the input is empty",
        None if is_formula(text) => FORMULA,
        None if is_finite(head) => FINITE,
        None if is_chain(head) => CHAIN,
        None => UNKNOWN,
    }
}
