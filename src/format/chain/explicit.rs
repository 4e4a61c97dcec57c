//! A `.tra` file with its labels, variables and rewards. Those are files beside it, or sections
//! after the transitions in PRISM's combined `.pexp` form.

use std::path::{Path, PathBuf};

use super::beside::{Beside, is_present};
use super::file::{Extras, Request, or_warn, self_contained};
use super::rew::{self, RewardFile, RewardPlace};
use super::text::{Kind, located};
use super::{lab, place, sta, tra};
use crate::chain::{Chain, ChainBuilder, ChainState};
use crate::input::{Input, Lines};
use crate::{Error, Result};

pub(super) const LABELS: &str = "# Labels";
pub(super) const STATES: &str = "# States";

/// Whether a line is one of the comments that start the sections.
pub(super) fn is_section(line: &str) -> bool {
    let starts = [
        LABELS,
        STATES,
        rew::STRUCTURE,
        rew::HEADINGS[0],
        rew::HEADINGS[1],
    ];
    starts.iter().any(|start| line.starts_with(start))
}

/// What follows the transitions.
#[derive(Default)]
struct Sections {
    has_labels: bool,
    states: Option<Lines>,
    rewards: Vec<Lines>,
}

pub(super) fn read(
    lines: &mut Lines,
    declared: Option<Kind>,
    labels: Option<Input>,
    request: &Request,
) -> Result<(Chain, Extras)> {
    let Request {
        options, resources, ..
    } = *request;
    let mut builder = ChainBuilder::new(resources)?;
    let layout = located(lines, |lines| {
        tra::read(lines, declared, &mut builder, request)
    })?;
    let sections = located(lines, |lines| sections(lines, &mut builder, request))?;
    let path = request.path.filter(|&path| path != Path::new("-"));
    let beside = path.map(|path| Beside::new(path, &is_present));
    let find = |extension| beside.as_ref()?.find(None, extension);
    let mut extras = Extras::default();

    let labels = match labels {
        Some(_) if sections.has_labels => return Err(self_contained("combined", "labels")),
        None if !sections.has_labels => {
            extras.paths.extend(find("lab"));
            extras.paths.last().map(Input::open).transpose()?
        }
        given => given,
    };
    if let Some(labels) = labels {
        let read = |lines: &mut Lines| lab::read(lines, &mut builder, options, |_| false);
        located(&mut labels.into_lines(resources), read)?;
    } else if !sections.has_labels && !builder.has_initial() {
        builder.add_initial(ChainState(0))?;
    }

    if request.wants_extras {
        add_variables(sections.states, find("sta"), request, &mut extras)?;
        let files = reward_files(sections.rewards, beside, request, &mut extras)?;
        extras.rewards = rew::structures(files, layout);
    }
    if !extras.rewards.is_empty() {
        builder.keep_parallel();
    }
    let chain = builder.build_with(|error, line| place(error, lines.name(), line))?;
    Ok((chain, extras))
}

fn open(path: &Path, request: &Request) -> Result<Lines> {
    Ok(Input::open(path)?.into_lines(request.resources))
}

/// Takes the variables from the file that was named, else the section, else the file `found`.
fn add_variables(
    section: Option<Lines>,
    found: Option<PathBuf>,
    request: &Request,
    extras: &mut Extras,
) -> Result<()> {
    let lines = match (&request.options.variables, section, found) {
        (Some(named), ..) => {
            extras.valuations = Some(sta::open(open(named, request)?)?);
            return Ok(());
        }
        (_, Some(section), _) => Ok(section),
        (_, _, Some(found)) => {
            extras.paths.push(found.clone());
            open(&found, request)
        }
        _ => return Ok(()),
    };
    extras.valuations = or_warn(
        lines.and_then(sta::open),
        "the variables",
        request.resources,
    )?;
    Ok(())
}

/// The files that were named, else the sections, else the files beside the chain.
fn reward_files(
    sections: Vec<Lines>,
    beside: Option<Beside>,
    request: &Request,
    extras: &mut Extras,
) -> Result<Vec<RewardFile>> {
    let (named, mut files) = (&request.options.rewards, Vec::new());
    if !named.is_empty() {
        for path in named {
            files.push(RewardFile::open(
                open(path, request),
                RewardPlace::of(path),
                None,
            ));
        }
        return files.into_iter().map(RewardFile::checked).collect();
    }
    if !sections.is_empty() {
        let open = |section| RewardFile::open(Ok(section), None, None);
        return Ok(sections.into_iter().map(open).collect());
    }
    for (slot, pair) in beside.iter().flat_map(Beside::rewards).enumerate() {
        for (path, place) in pair.into_iter().zip(RewardPlace::BOTH) {
            if let Some(path) = path {
                files.push(RewardFile::open(
                    open(&path, request),
                    Some(place),
                    Some(slot),
                ));
                extras.paths.push(path);
            }
        }
    }
    Ok(files)
}

/// Reads the labels, and sets the other sections aside.
fn sections(lines: &mut Lines, builder: &mut ChainBuilder, request: &Request) -> Result<Sections> {
    let mut sections = Sections::default();
    while let Some(line) = lines.next(None)? {
        let text = line.text;
        if text == LABELS {
            if std::mem::replace(&mut sections.has_labels, true) {
                return Err(Error::Invalid("the labels are given twice".into()));
            }
            lab::read(lines, builder, request.options, is_section)?;
        } else if request.wants_extras && text == STATES {
            sections.states = Some(lines.split_off(is_section)?);
        } else if request.wants_extras
            && (text.starts_with(rew::STRUCTURE) || rew::HEADINGS.contains(&text))
        {
            // The section is this heading, the second one that may follow, and the numbers.
            let mut headings = if text.starts_with(rew::STRUCTURE) {
                2
            } else {
                1
            };
            let mut is_first = true;
            lines.put_back();
            sections.rewards.push(lines.split_off(|line| {
                let is_own = std::mem::take(&mut is_first)
                    || (headings > 0 && rew::HEADINGS.contains(&line));
                headings = if is_own { headings - 1 } else { 0 };
                !is_own && is_section(line)
            })?);
        }
    }
    Ok(sections)
}
