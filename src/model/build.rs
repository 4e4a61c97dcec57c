//! From a network to its chain.

use std::ops::ControlFlow;

use super::program::Program;
use super::successors::StateExpander;
use super::{Demand, Initial, ModelKind, Network, initial};
use crate::chain::{Assembler, Chain, Labels, Packing, Rewards, Valuations};
use crate::explore::{ChainStore, Explorer, Oddity};
use crate::expression::Variable;
use crate::store::visited::{KeyWidth, Keys};
use crate::{Checkpoint, Error, Resources, Result};

/// A variable with more values than this is packed for those near its initial one at first.
const WIDE: u64 = 1 << 40;
/// The bits that such variables get. The search starts again each time one needs more.
const WIDTHS: [u32; 3] = [6, 16, 64];
/// Initial states are numbered so many at a time.
const SEEDS: usize = 1 << 12;

/// The part of a network's chain that `demand` asks for.
///
/// States are numbered breadth first, from the initial ones in lexicographic order. The chain is
/// the same for any budget and any number of threads.
pub(crate) fn build(
    network: &Network,
    demand: &Demand,
    checkpoint: &Checkpoint,
    resources: &Resources,
) -> Result<Chain> {
    let mut oddities = 0;
    for bits in WIDTHS {
        let packing = Packing::new(narrowed(network, bits));
        let name = format!("model in {bits} bits");
        let snapshot = (checkpoint, name.as_str());
        if let Some(chain) = attempt(network, packing, demand, snapshot, &mut oddities, resources)?
        {
            return Ok(chain);
        }
    }
    unreachable!("no value outgrows its own range")
}

fn narrowed(network: &Network, bits: u32) -> Vec<Variable> {
    let mut variables = network.variables.clone();
    for (index, variable) in variables.iter_mut().enumerate() {
        if bits < 64 && variable.high.abs_diff(variable.low) > WIDE {
            let centre = match &network.initial {
                Initial::Values(values) => values[index],
                Initial::Condition(..) => 0.clamp(variable.low, variable.high),
            };
            variable.low = variable.low.max(centre.saturating_sub(1 << (bits - 1)));
            variable.high = variable
                .high
                .min(variable.low.saturating_add((1 << bits) - 1));
        }
    }
    variables
}

/// `None` if a variable outgrows `packing`. `oddities` are those that earlier attempts warned of.
fn attempt(
    network: &Network,
    packing: Packing,
    demand: &Demand,
    (checkpoint, snapshot): (&Checkpoint, &str),
    oddities: &mut u32,
    resources: &Resources,
) -> Result<Option<Chain>> {
    let wanted: rustc_hash::FxHashSet<_> = demand.labels.iter().collect();
    let labels: Vec<_> = (network
        .labels
        .iter()
        .filter(|label| wanted.contains(&label.name)))
    .collect();
    let sets = labels.iter().map(|label| (&label.condition, &label.place));
    let conditions = demand
        .conditions
        .iter()
        .map(|(condition, place)| (condition, place));
    let sets: Vec<_> = sets.chain(conditions).collect();
    let program = Program::new(network, &packing, demand, &sets);

    let rows = match network.kind {
        ModelKind::Ctmc => Assembler::for_rates(resources)?,
        ModelKind::Dtmc | ModelKind::Mdp => Assembler::new(resources)?,
    };
    let columns =
        (program.rewards.iter()).flat_map(|reward| [reward.has_states(), reward.has_steps()]);
    let mut store = ChainStore::new(
        rows,
        1 + sets.len(),
        columns.filter(|&has| has).count(),
        resources,
    );
    store.keys = (demand.valuations).then(|| crate::store::Array::sequential(resources));
    store.oddities = *oddities;
    if network.inexact {
        store.meet(Oddity::Irrational, &irrational_warning(network));
    }
    *oddities = store.oddities;
    let mut explorer = Explorer::new(KeyWidth::Fixed(8 * packing.words), store, resources);
    if let Some(depth) = demand.depth {
        // Whether a state is a deadlock shows only when it is expanded.
        explorer.limit_depth(depth.saturating_add(demand.unrewarded_deadlocks.into()));
    }
    if !explorer.resume(checkpoint, snapshot)?
        && seed(network, &packing, &mut explorer, resources)?.is_break()
    {
        return Ok(None);
    }
    let mut store = explorer.run(&mut StateExpander::new(&program))?;
    *oddities = store.oddities;
    if store.is_abandoned {
        return Ok(None);
    }

    let names = labels.iter().map(|label| label.name.as_str());
    let mut chain = store.finish(&Vec::from_iter([Labels::DEADLOCK].into_iter().chain(names)))?;
    let annotations = &mut chain.annotations;
    annotations.inexact = store.has_met(Oddity::Irrational);
    let conditions = demand
        .conditions
        .iter()
        .map(|(condition, _)| condition.clone());
    annotations.conditions = conditions.zip(store.sets).collect();
    let unread = |structure: &super::RewardStructure| Rewards {
        name: structure.name.clone(),
        unread: true,
        ..Rewards::default()
    };
    annotations.rewards = network.rewards.iter().map(unread).collect();
    let mut columns = store.columns.into_iter();
    for code in &program.rewards {
        let rewards = &mut annotations.rewards[code.id.0 as usize];
        rewards.unread = false;
        rewards.state = code.has_states().then(|| columns.next()).flatten();
        rewards.step = code.has_steps().then(|| columns.next()).flatten();
    }
    drop(program);
    annotations.valuations = store.keys.map(|words| Valuations { packing, words });
    Ok(Some(chain))
}

/// Numbers the initial states. `Break` if one does not fit `packing`.
fn seed(
    network: &Network,
    packing: &Packing,
    explorer: &mut Explorer<'_, ChainStore>,
    resources: &Resources,
) -> Result<ControlFlow<()>> {
    let mut keys = Keys::new(KeyWidth::Fixed(8 * packing.words), resources);
    let (mut state, mut flow) = (vec![0; packing.words], ControlFlow::Continue(()));
    let mut add = |values: &[i64]| {
        for ((field, variable), &value) in packing.fields.iter().zip(&packing.variables).zip(values)
        {
            if !(variable.low..=variable.high).contains(&value) {
                flow = ControlFlow::Break(());
                return Ok(flow);
            }
            field.set(&mut state, value);
        }
        keys.push_words(&state)?;
        if keys.len() == SEEDS {
            explorer.seed(&keys)?;
            keys.clear();
        }
        Ok(flow)
    };
    match &network.initial {
        Initial::Values(values) => drop(add(values)?),
        Initial::Condition(condition, place) => {
            let irrational =
                initial::satisfying(condition, place, &network.variables, resources, add)?;
            if flow.is_continue() && explorer.states() == 0 && keys.len() == 0 {
                return Err(Error::placed_at(
                    place.clone(),
                    "no state satisfies the initial condition",
                ));
            }
            if irrational && flow.is_continue() {
                explorer
                    .store
                    .meet(Oddity::Irrational, &irrational_warning(network));
            }
        }
    }
    explorer.seed(&keys)?;
    explorer.store.initial = explorer.states();
    Ok(flow)
}

pub(super) fn irrational_warning(network: &Network) -> String {
    let file = &network.file;
    format!("{file}: an irrational value is replaced by the nearest double")
}
