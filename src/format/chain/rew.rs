//! Reward files: `.srew` for states and `.trew` for transitions.

use std::path::Path;

use super::file::Loader;
use super::place;
use super::text::{self, expected, integer, is_integer, located, quote, word};
use super::tra::{self, Layout};
use crate::chain::{Chain, EdgeReward, Number, Rewards, StateNumbers, StepRewards};
use crate::input::Lines;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// The comment that gives a structure's name.
pub(super) const STRUCTURE: &str = "# Reward structure";
/// The comments that say which [`RewardPlace`] a file is for.
pub(super) const HEADINGS: [&str; 2] = ["# State rewards", "# Transition rewards"];

/// What earns the rewards of a file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RewardPlace {
    States,
    Transitions,
}

impl RewardPlace {
    pub(super) const BOTH: [Self; 2] = [Self::States, Self::Transitions];

    /// What a file's name says, as PRISM or Storm would give it.
    pub(super) fn of(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        name.rsplit('.').find_map(|part| match part {
            "srew" | "state" => Some(Self::States),
            "trew" | "trans" => Some(Self::Transitions),
            _ => None,
        })
    }
}

/// A file whose opening comments have been read.
pub(super) struct RewardFile {
    name: Option<String>,
    place: RewardPlace,
    /// Which structure it is for, if its own name says so.
    slot: Option<usize>,
    lines: Result<Lines>,
}

impl RewardFile {
    /// `place` holds unless the file says otherwise. A fault is kept for whoever needs the file.
    pub(super) fn open(
        lines: Result<Lines>,
        mut place: Option<RewardPlace>,
        slot: Option<usize>,
    ) -> Self {
        let mut name = None;
        let lines = lines.and_then(|mut lines| {
            located(&mut lines, |lines| {
                read_comments(lines, &mut name, &mut place)
            })?;
            let cause = "it is not clear whether these are rewards of states or of transitions; \
                         end the file's name in .srew or .trew";
            place.ok_or_else(|| Error::in_file(lines.name(), cause))?;
            Ok(lines)
        });
        let place = place.unwrap_or(RewardPlace::States);
        Self {
            name,
            place,
            slot,
            lines,
        }
    }

    /// Gives a fault now.
    pub(super) fn checked(self) -> Result<Self> {
        Ok(Self {
            lines: Ok(self.lines?),
            ..self
        })
    }
}

fn read_comments(
    lines: &mut Lines,
    name: &mut Option<String>,
    place: &mut Option<RewardPlace>,
) -> Result<()> {
    while let Some(line) = lines.next(None)? {
        if !line.text.starts_with('#') {
            lines.put_back();
            break;
        } else if let Some(index) = HEADINGS.iter().position(|&heading| heading == line.text) {
            *place = Some(RewardPlace::BOTH[index]);
        } else if let Some(rest) = line.text.strip_prefix(STRUCTURE) {
            let quoted = rest.split_once('"').and_then(|(_, r)| r.rsplit_once('"'));
            *name = quoted
                .map(|(name, _)| name.to_owned())
                .filter(|name| !name.is_empty());
        }
    }
    Ok(())
}

/// The files of one structure.
struct Structure {
    name: Option<String>,
    slot: usize,
    parts: [Option<Result<Lines>>; 2],
}

/// Pairs files of state rewards with those of transition rewards: by their structures' names where
/// both have one, and otherwise by their order.
pub(super) fn structures(
    files: Vec<RewardFile>,
    layout: Layout,
) -> Vec<(Option<String>, Loader<Rewards>)> {
    let (mut all, mut counts) = (Vec::<Structure>::new(), [0, 0]);
    for RewardFile {
        name,
        place,
        slot,
        mut lines,
    } in files
    {
        let part = place as usize;
        let slot = slot.unwrap_or(counts[part]);
        counts[part] += 1;
        let by_name = all.iter().position(|s| name.is_some() && s.name == name);
        let is_partner = |s: &Structure| {
            s.slot == slot && s.parts[part].is_none() && (s.name.is_none() || name.is_none())
        };
        let index = by_name
            .or_else(|| all.iter().position(is_partner))
            .unwrap_or_else(|| {
                all.push(Structure {
                    name: None,
                    slot,
                    parts: [None, None],
                });
                all.len() - 1
            });
        let structure = &mut all[index];
        if let (Some(_), Some(name), Ok(second)) = (&structure.parts[part], &name, &lines) {
            let cause = format!("these rewards of {} are given twice", quote(name));
            lines = Err(Error::in_file(second.name(), cause));
        }
        structure.name = structure.name.take().or(name);
        structure.parts[part] = Some(lines);
    }
    let defer = |Structure {
                     name,
                     parts: [states, steps],
                     ..
                 }| {
        let loader: Loader<Rewards> = Box::new(move |chain, resources| {
            let of_states = |lines: &mut Lines| read_states(lines, layout, chain, resources);
            let of_steps = |lines: Result<Lines>| read_steps(lines?, layout, chain, resources);
            Ok(Rewards {
                state: states
                    .map(|lines| located(&mut lines?, of_states))
                    .transpose()?,
                step: steps.map(of_steps).transpose()?,
                ..Rewards::default()
            })
        });
        (name, loader)
    };
    all.into_iter().map(defer).collect()
}

/// Reads the line of `fields` counts, and gives that of the rewards. Beside Storm's transitions it
/// may be missing, or be the kind of model.
fn header(lines: &mut Lines, fields: usize, layout: Layout, chain: &Chain) -> Result<Option<u64>> {
    let line = lines.next(Some("#"))?.map_or("", |line| line.text);
    let words: Vec<_> = line.split_ascii_whitespace().take(4).collect();
    let has_counts = words.len() == fields && words.iter().all(|word| is_integer(word));
    let states = has_counts
        .then(|| integer(words[0], "the number of states"))
        .transpose()?;
    match states {
        Some(states) if states == chain.states() as u64 => {
            integer(words[fields - 1], "the number of rewards").map(Some)
        }
        _ if !layout.is_counted => {
            if !line.is_empty() && text::Kind::of(line).is_err() {
                lines.put_back();
            }
            Ok(None)
        }
        Some(states) => Err(Error::Invalid(format!(
            "the rewards are for {states} states, but the chain has {}",
            chain.states()
        ))),
        None => Err(expected("the numbers of states and of rewards", line)),
    }
}

fn check_count(declared: Option<u64>, found: usize) -> Result<()> {
    match declared {
        Some(declared) if declared != found as u64 => Err(Error::Invalid(format!(
            "the header declares {declared} rewards but there are {found}"
        ))),
        _ => Ok(()),
    }
}

/// Reads lines `state reward`.
fn read_states(
    lines: &mut Lines,
    layout: Layout,
    chain: &Chain,
    resources: &Resources,
) -> Result<StateNumbers> {
    let declared = header(lines, 2, layout, chain)?;
    let (mut rewards, mut count) = (StateNumbers::of("reward", resources), 0);
    rewards.pad(chain.states())?;
    while let Some(line) = lines.next(Some("#"))? {
        let mut rest = line.text;
        let state = text::state(word(&mut rest), chain.states())?;
        let reward = text::number(word(&mut rest), &mut rewards.numbers)?;
        text::end_of_line(rest)?;
        // Not even a reward of 0 that was read has this handle.
        if rewards.handle(state) != Number::ZERO {
            return Err(Error::Invalid(format!("state {} has two rewards", state.0)));
        }
        rewards.set(state, reward.into());
        count += 1;
    }
    check_count(declared, count)?;
    Ok(rewards)
}

/// Reads lines like those of the transitions, with rewards in place of probabilities.
fn read_steps(
    mut lines: Lines,
    layout: Layout,
    chain: &Chain,
    resources: &Resources,
) -> Result<StateNumbers> {
    let mut steps = StepRewards::new(chain, resources);
    let mut all = Array::<EdgeReward>::sequential(resources);
    located(&mut lines, |lines| {
        let declared = header(lines, 2 + usize::from(layout.has_choices), layout, chain)?;
        let mut parser = tra::LineParser::new(chain.states(), layout);
        while let Some(line) = lines.next(Some("#"))? {
            parser.entries(line.text, |edge, reward| {
                let reward = text::number(reward, steps.numbers())?.into();
                all.push(EdgeReward {
                    edge,
                    position: all.len() as u64,
                    reward,
                })
            })?;
        }
        check_count(declared, all.len())
    })?;
    if !all.is_sorted_by_key(|entry| entry.edge[0]) {
        all.sort_unstable_by_key(|entry| entry.edge[0]);
    }
    let (mut rest, mut meter) = (&mut all[..], resources.meter("chain", "states"));
    for state in 0..chain.states() as u32 {
        let length = rest.iter().take_while(|e| e.edge[0].0 == state).count();
        let row;
        (row, rest) = rest.split_at_mut(length);
        (steps.push(Number::ZERO, row)).map_err(|error| place(error, lines.name(), None))?;
        meter.tick(1)?;
    }
    Ok(steps.finish())
}
