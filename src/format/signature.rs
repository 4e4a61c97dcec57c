//! Recognises texts that are no automata at all, so that their readers can say what they are.

use crate::ltl::Formula;

pub(super) const CHAIN: &str = "this is a Markov chain, where an automaton is expected";
pub(super) const FORMULA: &str = "this is a formula, where an automaton is expected";
pub(super) const UNKNOWN: &str =
    "this is no automaton in HOA, BA, the weighted text form or the stream format";
const LABELS: &str = "these are the labels of a Markov chain, where an automaton is expected";
const PRISM: &str = "this is a model in the PRISM language, where an automaton is expected";
const PROPERTIES: &str = "this is a property file, where an automaton is expected";

/// The cause for refusing a text of a known other format, even if some line of it looks like BA.
pub(super) fn signature(text: &str) -> Option<&'static str> {
    let line = first_line(text)?;
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| line.starts_with(prefix));
    if matches!(line, "dtmc" | "mdp" | "ctmc" | "probabilistic") || starts(&["const "]) {
        Some(match text.contains("endmodule") {
            true => PRISM,
            false if starts(&["const "]) => PROPERTIES,
            false => CHAIN,
        })
    } else if starts(&["@type:"]) {
        Some(CHAIN)
    } else if starts(&["0=\"", "#DECLARATION"]) {
        Some(LABELS)
    } else if starts(&["never {", "never{"]) {
        Some("this is a never claim; Spot's `autfilt` converts it to HOA")
    } else if starts(&["DRA v2", "DSA v2"]) {
        Some("this is ltl2dstar's format; Spot's `autfilt` converts it to HOA")
    } else if starts(&["digraph ", "<?xml", "<structure"]) {
        Some(UNKNOWN)
    } else if is_property(line) {
        Some(PROPERTIES)
    } else if line.contains("->") && is_formula(text) {
        Some(FORMULA)
    } else if text.contains("--BODY--") {
        Some("a HOA file must begin with `HOA: v1`")
    } else {
        None
    }
}

/// Whether the text begins with a formula that is more than a name.
pub(super) fn is_formula(text: &str) -> bool {
    let formula = first_line(text).and_then(|line| Formula::parse(line).ok());
    formula.is_some_and(|formula| formula.symbols().len() > 1)
}

pub(super) fn is_property(line: &str) -> bool {
    let starts = ["P>", "P<", "R{", "S>", "S<", "filter(", "label \""];
    let is_named = line.starts_with('"') && line.contains("\":");
    is_named || line.contains("=?") || starts.iter().any(|start| line.starts_with(start))
}

fn first_line(text: &str) -> Option<&str> {
    let is_comment = |line: &str| line.starts_with("//") || line.starts_with("# ");
    text.lines()
        .map(str::trim)
        .find(|line| !line.is_empty() && !is_comment(line))
}
