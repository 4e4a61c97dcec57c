//! Draws a chain for Graphviz.

use itertools::Itertools;

use super::spelling::{SpeltAmounts, Weights};
use super::{Labelling, Sink, states, structures};
use crate::Result;
use crate::chain::{Chain, Labels};
use crate::format::omega::dot::quote;

/// A state shows its number, variables, labels and rewards, and a transition its probability or
/// rate. An arrow from nowhere marks an initial state.
pub(super) fn write(chain: &Chain, out: &mut Sink) -> Result<()> {
    out.put("digraph {\n  rankdir=LR\n  node [shape=box, style=rounded]\n")?;
    if chain.annotations.exit_rates.is_some() {
        out.put("  label=\"The edges show rates.\"\n")?;
    }
    for state in chain.initial_states().iter().map(|state| state.0) {
        out.put(format!(
            "  start{state} [shape=point, style=invis]\n  start{state} -> {state}\n"
        ))?;
    }
    let mut rewards = Vec::new();
    for (structure, number) in structures(chain).into_iter().zip(1..) {
        let name = structure
            .name
            .clone()
            .unwrap_or_else(|| format!("reward {number}"));
        rewards.push((
            format!("{name} per step"),
            SpeltAmounts::new(&structure.step),
        ));
        rewards.push((name, SpeltAmounts::new(&structure.state)));
    }
    let (labelling, mut weights) = (Labelling::new(chain), Weights::new(chain));
    for state in states(chain) {
        let mut lines = vec![state.0.to_string()];
        let valuations = chain.annotations.valuations.as_ref();
        lines.extend(valuations.map(|all| all.packing.describe(all.of(state))));
        let names = labelling.of(state).map(|(_, name)| name);
        let names = names.filter(|&name| name != Labels::INIT).join(", ");
        lines.extend((!names.is_empty()).then(|| format!("{{{names}}}")));
        for (name, amounts) in rewards.iter_mut().filter(|(_, all)| !all.is_zero(state)) {
            lines.push(format!("{name}: {}", amounts.of(state)));
        }
        out.put(format!(
            "  {} [label={}]\n",
            state.0,
            quote(&lines.join("\n"))
        ))?;
        for branch in chain.row(state) {
            out.put("  ")?
                .integer(state.0)?
                .put(" -> ")?
                .integer(branch.target.0)?;
            out.put(" [label=\"")?
                .put(weights.of(state, branch))?
                .put("\"]\n")?;
        }
    }
    out.put("}\n").map(drop)
}
