//! Writes DRN.

use super::spelling::{SpeltAmounts, Weights};
use super::{Labelling, Sink, check_name, states, structures};
use crate::Result;
use crate::chain::{Chain, ChainState};

pub(super) fn write(chain: &Chain, out: &mut Sink) -> Result<()> {
    let (labelling, rewards) = (Labelling::new(chain), structures(chain));
    let mut labels = Vec::new();
    for (name, _) in &labelling.0 {
        check_name(name, "\"", "label", "DRN")?;
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        labels.push(if is_plain {
            format!(" {name}")
        } else {
            format!(" \"{name}\"")
        });
    }
    let mut names = String::new();
    for rewards in &rewards {
        if let Some(name) = &rewards.name {
            // At the start of the line, the last two would begin a key or a comment.
            let banned = if names.is_empty() && name.starts_with(['@', '/']) {
                " @/"
            } else {
                " "
            };
            check_name(name, banned, "reward structure", "DRN")?;
            names += name;
        }
        names.push(' ');
    }
    let (rates, count) = (&chain.annotations.exit_rates, chain.states());
    let kind = if rates.is_some() { "CTMC" } else { "DTMC" };
    out.put(format!(
        "@type: {kind}\n@value_type: rational\n@parameters\n\n@reward_models\n{names}\n\
         @nr_states\n{count}\n@nr_choices\n{count}\n@model\n"
    ))?;

    let (mut weights, mut exit_rates) = (Weights::new(chain), SpeltAmounts::new(rates));
    let mut of_states: Vec<_> = rewards
        .iter()
        .map(|r| SpeltAmounts::new(&r.state))
        .collect();
    let mut of_steps: Vec<_> = rewards.iter().map(|r| SpeltAmounts::new(&r.step)).collect();
    for state in states(chain) {
        out.put("state ")?.integer(state.0)?;
        if rates.is_some() {
            out.put(" !")?.put(exit_rates.of(state))?;
        }
        bracket(&mut of_states, state, out)?;
        for (index, _) in labelling.of(state) {
            out.put(&labels[index as usize])?;
        }
        if let Some(all) = &chain.annotations.valuations {
            let values = all
                .packing
                .describe(all.of(state))
                .replace(char::is_control, " ");
            out.put("\n//[")?.put(values)?.put("]")?;
        }
        bracket(&mut of_steps, state, out.put("\n\taction 0")?)?;
        for branch in chain.row(state) {
            out.put("\n\t\t")?.integer(branch.target.0)?;
            out.put(" : ")?.put(weights.of(state, branch))?;
        }
        out.put("\n")?;
    }
    Ok(())
}

fn bracket(all: &mut [SpeltAmounts], state: ChainState, out: &mut Sink) -> Result<()> {
    for (index, amounts) in all.iter_mut().enumerate() {
        out.put(if index == 0 { " [" } else { ", " })?
            .put(amounts.of(state))?;
    }
    out.put(if all.is_empty() { "" } else { "]" }).map(drop)
}
