//! Writes PRISM's explicit files.

use itertools::Itertools;

use super::spelling::{SpeltAmounts, Weights};
use super::{Labelling, Sink, check_name, states, structures};
use crate::Result;
use crate::chain::{Chain, Rewards, Valuations};
use crate::expression::Type;
use crate::format::chain::beside::REWARDS;
use crate::format::chain::explicit::{LABELS, STATES};
use crate::format::chain::rew::{HEADINGS, RewardPlace, STRUCTURE};

/// One of the files, or a section of their combined form.
#[derive(Clone, Copy)]
pub(super) enum Section<'a> {
    Transitions,
    States(&'a Valuations),
    Labels,
    /// With the structure's number, unless it is the only one.
    Rewards(&'a Rewards, RewardPlace, Option<usize>),
}

/// The sections of a chain, with the transitions first.
pub(super) fn sections(chain: &Chain) -> Vec<Section<'_>> {
    let mut all = vec![Section::Transitions];
    all.extend(chain.annotations.valuations.as_ref().map(Section::States));
    all.push(Section::Labels);
    let structures = structures(chain);
    for (rewards, number) in structures.iter().zip(1..) {
        let number = (structures.len() > 1).then_some(number);
        all.extend(RewardPlace::BOTH.map(|place| Section::Rewards(rewards, place, number)));
    }
    all
}

pub(super) fn check_names(chain: &Chain) -> Result<()> {
    let check = |name, banned, what| check_name(name, banned, what, "PRISM's explicit format");
    chain
        .labels()
        .try_for_each(|name| check(name, "\"", "label"))?;
    let variables = chain
        .annotations
        .valuations
        .iter()
        .flat_map(|all| &all.packing.variables);
    for variable in variables {
        check(&variable.name, ", ", "variable")?;
    }
    let mut names = structures(chain)
        .into_iter()
        .filter_map(|r| r.name.as_deref());
    names.try_for_each(|name| check(name, "", "reward structure"))
}

pub(super) fn write_combined(chain: &Chain, out: &mut Sink) -> Result<()> {
    check_names(chain)?;
    for (index, section) in sections(chain).into_iter().enumerate() {
        section.write(chain, out.put(if index > 0 { "\n" } else { "" })?)?;
    }
    Ok(())
}

impl Section<'_> {
    /// The number and the extension of its file.
    pub(super) fn ending(self) -> (Option<usize>, &'static str) {
        match self {
            Self::Transitions => (None, "tra"),
            Self::States(_) => (None, "sta"),
            Self::Labels => (None, "lab"),
            Self::Rewards(_, place, number) => (number, REWARDS[place as usize]),
        }
    }

    pub(super) fn write(self, chain: &Chain, out: &mut Sink) -> Result<()> {
        match self {
            Self::Transitions => write_transitions(chain, out),
            Self::States(valuations) => write_states(chain, valuations, out),
            Self::Labels => write_labels(chain, out),
            Self::Rewards(rewards, place, _) => write_rewards(chain, rewards, place, out),
        }
    }
}

fn write_transitions(chain: &Chain, out: &mut Sink) -> Result<()> {
    let kind = if chain.annotations.exit_rates.is_some() {
        "CTMC"
    } else {
        "DTMC"
    };
    let (count, transitions) = (chain.states(), chain.transitions());
    out.put(format!("# Transitions ({kind})\n{count} {transitions}\n"))?;
    let mut weights = Weights::new(chain);
    for state in states(chain) {
        for branch in chain.row(state) {
            out.integer(state.0)?.put(" ")?.integer(branch.target.0)?;
            out.put(" ")?.put(weights.of(state, branch))?.put("\n")?;
        }
    }
    Ok(())
}

fn write_states(chain: &Chain, all: &Valuations, out: &mut Sink) -> Result<()> {
    let variables = &all.packing.variables;
    out.put(format!(
        "{STATES}\n({})\n",
        variables.iter().map(|v| &v.name).join(",")
    ))?;
    for state in states(chain) {
        out.integer(state.0)?.put(":(")?;
        for (index, value) in all.packing.unpack(all.of(state)).enumerate() {
            out.put(if index > 0 { "," } else { "" })?;
            match variables[index].ty {
                Type::Bool => out.put(if value != 0 { "true" } else { "false" })?,
                _ => out.integer(value)?,
            };
        }
        out.put(")\n")?;
    }
    Ok(())
}

fn write_labels(chain: &Chain, out: &mut Sink) -> Result<()> {
    let mut labelling = Labelling::new(chain);
    // PRISM numbers these two first.
    labelling
        .0
        .sort_by_key(|&(name, _)| (name != "init", name != "deadlock"));
    let numbered = labelling.0.iter().enumerate();
    let mut names = numbered.map(|(index, (name, _))| format!("{index}=\"{name}\""));
    out.put(format!("{LABELS}\n{}\n", names.join(" ")))?;
    for state in states(chain) {
        let mut labels = labelling.of(state).peekable();
        if labels.peek().is_some() {
            out.integer(state.0)?.put(":")?;
            labels.try_for_each(|(index, _)| out.put(" ")?.integer(index).map(drop))?;
            out.put("\n")?;
        }
    }
    Ok(())
}

/// Each transition of a state gets the expected reward of its step.
fn write_rewards(
    chain: &Chain,
    rewards: &Rewards,
    place: RewardPlace,
    out: &mut Sink,
) -> Result<()> {
    let name = rewards
        .name
        .as_ref()
        .map(|name| format!(" \"{name}\""))
        .unwrap_or_default();
    let mut amounts = SpeltAmounts::new([&rewards.state, &rewards.step][place as usize]);
    let lines = |state| match place {
        _ if amounts.is_zero(state) => 0,
        RewardPlace::States => 1,
        RewardPlace::Transitions => chain.row(state).len(),
    };
    let (heading, count) = (
        HEADINGS[place as usize],
        states(chain).map(lines).sum::<usize>(),
    );
    out.put(format!(
        "{STRUCTURE}{name}\n{heading}\n{} {count}\n",
        chain.states()
    ))?;
    for state in states(chain) {
        if amounts.is_zero(state) {
            continue;
        }
        let amount = amounts.of(state);
        if place == RewardPlace::States {
            out.integer(state.0)?.put(" ")?.put(amount)?.put("\n")?;
            continue;
        }
        for branch in chain.row(state) {
            out.integer(state.0)?.put(" ")?.integer(branch.target.0)?;
            out.put(" ")?.put(amount)?.put("\n")?;
        }
    }
    Ok(())
}
