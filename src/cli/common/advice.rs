//! The flags that help with an error. The library knows of none.

use std::io::ErrorKind;

use iba::ltl::Formula;
use iba::{Error, Shortage};

/// The labels that every chain has.
const BUILT_IN_LABELS: usize = 2;

/// How the library begins to say that a text stands in the wrong place, and the right place.
const SLIPS: [(&str, &str); 6] = [
    (
        "this is a formula",
        "give it with --ltl or its file with --props, or translate it with `iba ltl`",
    ),
    ("this is a property file", "give it with --props"),
    (
        "these are the labels of",
        "they are read from beside the .tra file, or with --labels",
    ),
    (
        "a formula has no name",
        "named properties go into a file for --props, or into `iba check --property`",
    ),
    ("HOA has no weights, and", "use `--to weighted`"),
    (
        "the weighted text form adds up",
        "`iba disambiguate` does that, or use `--to hoa`",
    ),
];

/// What the library says of a formula that is a property in PRISM's syntax.
const BEYOND_LTL: [&str; 3] = ["not supported", "over variables", "conditional probability"];

/// The error's message, and what to do about it if a flag can help.
pub fn with_advice(error: &Error) -> String {
    match advice(error) {
        Some(advice) => {
            // Further lines quote the input.
            let message = error.to_string();
            let (first, rest) = message.split_at(message.find('\n').unwrap_or(message.len()));
            format!("{first}; {advice}{rest}")
        }
        None => error.to_string(),
    }
}

fn advice(error: &Error) -> Option<String> {
    Some(match error {
        Error::Exhausted(shortage) => match **shortage {
            Shortage::Memory { .. } => "raise --memory".into(),
            Shortage::Allocation { .. } => "lower --memory or raise the process's limit".into(),
            Shortage::Disk { ref path, .. } if path.starts_with("scratch folder") => {
                "raise --memory, or choose a larger disk with --scratch".into()
            }
            Shortage::Size { ref what, .. } if what.starts_with("vectors of size") => {
                "leave out --enumerate to build the reachable ones only".into()
            }
            _ => return None,
        },
        Error::MissingLabel(label) => {
            let files = match label.known.len() {
                ..=BUILT_IN_LABELS => {
                    "a .tra file takes its other labels from the .lab file beside it or from \
                     --labels; "
                }
                _ => "",
            };
            let name = &label.name;
            format!("{files}if no state carries it, say so with --assume-false {name:?}")
        }
        Error::MissingConstants { names, .. } => {
            let settings: Vec<_> = names.iter().map(|name| format!("{name}=VALUE")).collect();
            format!("use --const {}", settings.join(","))
        }
        Error::CheckpointInUse { .. } => {
            "wait for it to end, or give this run another -o or --checkpoint".into()
        }
        Error::Io { path, source } if source.kind() == ErrorKind::NotFound && is_property(path) => {
            "this looks like a property: give it with --property, or a formula with --ltl".into()
        }
        Error::Input { location, cause }
            if location.file == "<formula>"
                && BEYOND_LTL.iter().any(|words| cause.contains(words)) =>
        {
            "`iba check --property` takes any property in PRISM's syntax".into()
        }
        Error::Io { path, source } if source.kind() == ErrorKind::NotFound && is_formula(path) => {
            "this looks like a formula: give it with --ltl, or translate it with `iba ltl`".into()
        }
        Error::Inexact => "leave out --exact".into(),
        Error::Input { cause, .. } if cause.contains("rates of a CTMC") => {
            "if so, give --ctmc".into()
        }
        Error::Input { cause, .. } | Error::Invalid(cause) => {
            let (_, flags) = SLIPS.iter().find(|(start, _)| cause.starts_with(start))?;
            (*flags).into()
        }
        Error::UnboundedAmbiguity { .. } => "run `iba bound` on it first".into(),
        Error::NoInitialState => "choose one with --state".into(),
        Error::UnusableCheckpoint { .. } => "run without --resume to start afresh".into(),
        _ => return None,
    })
}

/// Whether a path that leads nowhere was probably meant as a formula.
fn is_formula(path: &str) -> bool {
    let has_operator = path.contains([' ', '(', '!', '&', '|', '>', '"']);
    let is_compact =
        ["GF", "FG"].iter().any(|start| path.starts_with(start)) && !path.contains('.');
    (has_operator || is_compact) && Formula::parse(path).is_ok()
}

/// Whether such a path was probably meant as a property in PRISM's syntax.
fn is_property(path: &str) -> bool {
    let has_query = path.contains("=?") || path.starts_with("filter(");
    has_query || path.starts_with(['P', 'R', 'S', 'E', 'A']) && path.trim_end().ends_with(']')
}
