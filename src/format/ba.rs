//! The lines of RABIT's BA format, which serves for finite and for infinite words: the initial
//! state, lines `letter,source->target`, the accepting states.

use super::signature::signature;
use crate::input::Text;
use crate::{Error, Result};

/// What a line says. The state that is mentioned first is the initial one.
pub(super) enum BaItem<'a> {
    Initial(&'a str),
    /// A letter, a source and a target.
    Transition([&'a str; 3]),
    Accepting(&'a str),
}

/// Whether the text has a transition, or else is a list of states that is plainly meant as BA.
/// Any line at all could be the name of a state.
pub(super) fn is_ba(text: &Text) -> bool {
    let mut lines = content(text).map(|(_, line)| line);
    let is_transition = |line: &str| matches!(split(line), Ok(Some(_)));
    let is_bracketed = |line: &str| line.starts_with('[') && line.ends_with(']');
    lines.clone().next().is_some()
        && signature(text.as_str()).is_none()
        && (text.name.ends_with(".ba")
            || lines.clone().any(is_transition)
            || lines.all(is_bracketed))
}

/// The items of a text, with their lines.
pub(super) fn items(text: &Text) -> impl Iterator<Item = Result<(u64, BaItem<'_>)>> {
    let mut has_accepting = false;
    content(text)
        .enumerate()
        .map(move |(index, (number, line))| {
            let failed = |cause: &str| Error::on_line(&text.name, number, cause);
            let item = match split(line).map_err(failed)? {
                // RABIT drops such transitions, and other tools take several states to be initial.
                Some(_) if has_accepting => {
                    return Err(failed(
                        "a transition follows an accepting state; BA has one initial state, then \
                     the transitions, then the accepting states",
                    ));
                }
                Some(fields) => BaItem::Transition(fields),
                None if index == 0 => BaItem::Initial(line),
                None => {
                    has_accepting = true;
                    BaItem::Accepting(line)
                }
            };
            Ok((number, item))
        })
}

/// The numbered lines that are neither blank nor comments.
fn content(text: &Text) -> impl Iterator<Item = (u64, &str)> + Clone {
    let lines = (1..).zip(text.as_str().lines().map(str::trim));
    lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('%'))
}

/// The fields of a transition, or `None` for a state.
fn split(line: &str) -> Result<Option<[&str; 3]>, &'static str> {
    const FORM: &str = "a BA transition has the form `letter,source->target`";
    if line
        .rsplit("->")
        .next()
        .is_some_and(|last| last.starts_with('[') && !last.contains(']'))
    {
        return Err("a state's `[` is never closed; the file may be cut short");
    }
    let Some((left, target)) = line.split_once("->") else {
        return if has_bare_comma(line) {
            Err(FORM)
        } else {
            Ok(None)
        };
    };
    let (letter, source) = left.split_once(',').ok_or(FORM)?;
    let fields = [letter, source, target].map(str::trim);
    if fields.contains(&"")
        || target.contains("->")
        || has_bare_comma(source)
        || has_bare_comma(target)
    {
        return Err(FORM);
    }
    Ok(Some(fields))
}

/// Whether `name` has a comma and is not one bracketed name such as `[1,2]`.
fn has_bare_comma(name: &str) -> bool {
    let inside = name
        .strip_prefix(['[', '(', '{'])
        .and_then(|rest| rest.strip_suffix([']', ')', '}']));
    name.contains(',') && inside.is_none()
}
