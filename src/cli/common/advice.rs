//! The flags that help with an error. The library knows of none.

use iba::{Error, Shortage};

/// The labels that every chain has.
const BUILT_IN_LABELS: usize = 2;

/// The error's message, and what to do about it if a flag can help.
pub fn with_advice(error: &Error) -> String {
    match advice(error) {
        Some(advice) => format!("{error}; {advice}"),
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
        Error::NoInitialState => "choose one with --state".into(),
        Error::UnusableCheckpoint { .. } => "run without --resume to start afresh".into(),
        _ => return None,
    })
}
