//! Tells the formats apart, and says what to do with files that are something else.

use super::text::{Kind, other_model, quote, word};
use crate::format::signature::is_property;
use crate::input::{Lines, is_tar};
use crate::{Error, Result};

/// The text formats.
pub(super) enum Format {
    Drn,
    /// With the kind of model that a comment declares.
    Tra(Option<Kind>),
}

/// Words that start a file in the PRISM language, besides the kinds of model.
const PRISM_KEYWORDS: [&str; 11] = [
    "const",
    "formula",
    "global",
    "label",
    "module",
    "nondeterministic",
    "probabilistic",
    "pta",
    "rewards",
    "stochastic",
    "system",
];

/// Whether an input that starts with `head` is a chain, or a model of a kind that
/// [`read_chain`](super::read_chain) refuses by name.
pub fn is_chain(head: &[u8]) -> bool {
    if is_tar(head) {
        return true;
    }
    let text = String::from_utf8_lossy(head);
    let is_comment = |line: &str| line.starts_with('#') || line.starts_with("//");
    let mut lines = text.lines().map(str::trim_ascii);
    if lines.clone().any(|line| line.starts_with("# Transitions")) {
        return true;
    }
    let mut next = || lines.find(|line| !line.is_empty() && !is_comment(line));
    let (Some(first), second) = (next(), next()) else {
        return false;
    };
    let is_numbers = |line: &str, counts: std::ops::RangeInclusive<usize>| {
        let mut words = line.split_ascii_whitespace();
        counts.contains(&words.clone().count()) && words.all(super::text::is_integer)
    };
    let is_row = |line: &str| line.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let is_keyword = |word: &str| is_model_kind(word) || PRISM_KEYWORDS.contains(&word);
    // A line of RABIT's BA format can be any name, but the next has an arrow.
    let is_ba = [Some(first), second]
        .iter()
        .flatten()
        .any(|line| is_ba_edge(line));
    !is_ba
        && (["@type", "@value_type"]
            .iter()
            .any(|k| first.starts_with(k))
            || is_keyword(word(&mut { first }))
            || (is_numbers(first, 2..=3) && second.is_none_or(is_row)))
}

fn is_model_kind(word: &str) -> bool {
    Kind::of(word).is_ok() || other_model(word).is_some()
}

fn is_ba_edge(line: &str) -> bool {
    let arrow = line.split_once("->");
    arrow.is_some_and(|(before, after)| before.contains(',') && !after.contains(';'))
}

/// Refuses an input that is not text, now that it is known not to be UMB.
pub(super) fn refuse_binary(head: &[u8]) -> Result<()> {
    if !head.iter().take(64).any(|byte| matches!(byte, 0..=8)) {
        return Ok(());
    }
    Err(Error::Invalid(
        "this is binary data but not a UMB file; if it is an automaton, note that the chain comes \
         first, as in `iba check CHAIN AUTOMATON`"
            .into(),
    ))
}

/// Skips the comments at the start and recognises the line after them, which it puts back.
pub(super) fn format(lines: &mut Lines) -> Result<Format> {
    let (file, mut declared) = (lines.name().to_owned(), None);
    loop {
        let Some(line) = lines.next(Some("//"))? else {
            return Err(Error::Invalid("the file holds no chain".into()));
        };
        let text = line.text;
        if let Some(comment) = text.strip_prefix('#') {
            declared = check_comment(comment.trim_ascii())?.or(declared);
            continue;
        }
        let first = word(&mut { text });
        let format = match text.as_bytes()[0] {
            b'@' if !text.starts_with("@NFA") => Format::Drn,
            b'0'..=b'9' if !text.contains("->") && !text.contains('=') => Format::Tra(declared),
            _ if is_model_kind(text) => Format::Tra(declared),
            _ if is_model_kind(first) || PRISM_KEYWORDS.contains(&first) => {
                return Err(prism_language(&file));
            }
            _ => return Err(foreign(text)),
        };
        lines.put_back();
        return Ok(format);
    }
}

/// PRISM says in a comment what a file holds.
fn check_comment(comment: &str) -> Result<Option<Kind>> {
    let kind = comment.strip_prefix("Transitions (");
    match kind.and_then(|rest| rest.strip_suffix(')')) {
        Some(kind) => Kind::of(kind).map(Some),
        None if comment == "DECLARATION" => Err(label_file()),
        None if matches!(comment, "State rewards" | "Transition rewards") => Err(Error::Invalid(
            "this is a file of rewards; give the .tra file".into(),
        )),
        None => Ok(None),
    }
}

pub(super) fn automaton() -> Error {
    Error::Invalid(
        "this is an automaton, but a model or a Markov chain is expected here; the chain comes \
         first, as in `iba check CHAIN AUTOMATON`"
            .into(),
    )
}

fn label_file() -> Error {
    Error::Invalid("this is a file of labels; give the .tra file that goes with it".into())
}

pub(super) fn prism_language(file: &str) -> Error {
    Error::Invalid(format!(
        "this is a model in the PRISM language; export its chain with \
         `prism {file} -exportmodel chain.tra,lab` or \
         `storm --prism {file} --buildfull --exportbuild chain.drn`"
    ))
}

/// The error for a first line that starts no chain.
fn foreign(line: &str) -> Error {
    let is_automaton = ["HOA:", "/*", "[", "@NFA", "never"];
    if is_automaton.iter().any(|start| line.starts_with(start)) || line.contains("->") {
        automaton()
    } else if is_property(line) {
        Error::Invalid("this is a property file, where a model or a chain is expected".into())
    } else if line.contains("=\"") {
        label_file()
    } else if line.starts_with('(') && line.ends_with(')') && !line.contains(' ') {
        Error::Invalid("this is a file of states; give the .tra file that goes with it".into())
    } else if line.starts_with('{') {
        Error::Invalid("this is JSON and no chain; a JANI model is read as a model".into())
    } else if line.starts_with("STATES") {
        Error::Invalid("this is MRMC's format; export the chain in PRISM's plain one".into())
    } else if line.starts_with("version https://git-lfs") {
        Error::Invalid("this is a Git LFS pointer; fetch the file with `git lfs pull`".into())
    } else {
        Error::Invalid(format!(
            "expected a Markov chain (UMB, DRN or .tra) or a model (PRISM or JANI) but found {}",
            quote(line)
        ))
    }
}
