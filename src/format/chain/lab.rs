//! Label files: PRISM's, which number their labels, and Storm's, which declare them.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ReadOptions;
use super::text::{self, expected, integer, name, quote, word};
use crate::chain::{ChainBuilder, LabelId};
use crate::input::Lines;
use crate::{Error, Result};

/// Reads labels up to a comment that `is_end`.
pub(super) fn read(
    lines: &mut Lines,
    builder: &mut ChainBuilder,
    options: &ReadOptions,
    is_end: fn(&str) -> bool,
) -> Result<()> {
    let before = builder.take_initial()?;
    loop {
        let Some(line) = lines.next(Some("//"))? else {
            return Err(Error::Invalid("the file declares no labels".into()));
        };
        let mut rest = line.text;
        if word(&mut rest) == "#DECLARATION" {
            let first = rest.to_owned();
            storm_declarations(&first, lines, builder)?;
            storm_states(lines, builder)?;
            break;
        } else if !line.text.starts_with('#') {
            let labels = prism_declarations(line.text, builder)?;
            prism_states(lines, &labels, builder, is_end)?;
            break;
        }
    }
    let labelled = builder.take_initial()?;
    let initial = if labelled.is_empty() {
        &before
    } else {
        &labelled
    };
    let cause = if initial.is_empty() && !options.start_given {
        "no state has the label `init`"
    } else if !before.is_empty() && !before.iter().dedup().eq(initial.iter().dedup()) {
        "the label `init` and the file of transitions give different initial states"
    } else {
        return initial
            .iter()
            .try_for_each(|&state| builder.add_initial(state));
    };
    Err(Error::in_file(lines.name(), cause))
}

/// Reads `0="init" 1="deadlock" ...`.
fn prism_declarations(
    mut rest: &str,
    builder: &mut ChainBuilder,
) -> Result<FxHashMap<u64, LabelId>> {
    let (mut labels, mut names) = (FxHashMap::default(), FxHashSet::default());
    while !rest.is_empty() {
        let Some((index, after)) = rest.split_once('=') else {
            return Err(expected("`0=\"init\"` and so on, or `#DECLARATION`", rest));
        };
        let index = integer(index.trim_ascii(), "the number of a label")?;
        rest = after.trim_ascii_start();
        if !rest.starts_with('"') {
            return Err(expected("a name in straight double quotes", rest));
        }
        let name = name(&mut rest)?;
        if !names.insert(name) {
            return Err(Error::Invalid(format!("{} is declared twice", quote(name))));
        }
        if labels
            .insert(index, builder.labels().declare(name)?)
            .is_some()
        {
            return Err(Error::Invalid(format!("label {index} is declared twice")));
        }
    }
    Ok(labels)
}

/// Reads lines `state: label label ...`.
fn prism_states(
    lines: &mut Lines,
    labels: &FxHashMap<u64, LabelId>,
    builder: &mut ChainBuilder,
    is_end: fn(&str) -> bool,
) -> Result<()> {
    while let Some(line) = lines.next(None)? {
        if is_end(line.text) {
            lines.put_back();
            break;
        } else if line.text.starts_with('#') {
            continue;
        }
        let Some((state, rest)) = line.text.split_once(':') else {
            return Err(expected("`state: labels`", line.text));
        };
        let state = text::state(state.trim_ascii(), builder.states())?;
        for index in rest
            .split_ascii_whitespace()
            .take_while(|w| !w.starts_with('#'))
        {
            let index = integer(index, "the number of a label")?;
            let Some(&label) = labels.get(&index) else {
                return Err(Error::Invalid(format!("label {index} is not declared")));
            };
            builder.mark(label, state)?;
        }
    }
    Ok(())
}

/// Reads names up to `#END`, starting with those in `first`.
fn storm_declarations(first: &str, lines: &mut Lines, builder: &mut ChainBuilder) -> Result<()> {
    let mut rest = first;
    loop {
        while !rest.is_empty() {
            match name(&mut rest)? {
                "#END" if rest.is_empty() => return Ok(()),
                "#END" => return Err(expected("the end of the line", rest)),
                name => builder.declare_label(name)?,
            }
        }
        let Some(line) = lines.next(None)? else {
            let cause = "expected `#END` after the names of the labels but the file ends";
            return Err(Error::Invalid(cause.into()));
        };
        rest = line.text;
    }
}

/// Reads lines `state name name ...`.
fn storm_states(lines: &mut Lines, builder: &mut ChainBuilder) -> Result<()> {
    while let Some(line) = lines.next(Some("#"))? {
        let mut rest = line.text;
        let state = text::state(word(&mut rest), builder.states())?;
        while !rest.is_empty() {
            let name = name(&mut rest)?;
            let Some(label) = builder.labels().id(name) else {
                return Err(Error::Invalid(format!(
                    "the label {} is not declared",
                    quote(name)
                )));
            };
            builder.mark(label, state)?;
        }
    }
    Ok(())
}
