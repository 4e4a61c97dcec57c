//! From a network to its chain.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::portable::Portable;
use super::program::Program;
use super::seeds::seed;
use super::successors::StateExpander;
use super::{Demand, Initial, ModelKind, Network};
use crate::automaton::code;
use crate::chain::{Annotations, Assembler, Chain, Labels, Packing, Rewards, Valuations};
use crate::explore::{ChainStore, Explorer, Oddity};
use crate::expression::Variable;
use crate::store::visited::KeyWidth;
use crate::store::{Array, Intervals, Ranks};
use crate::{Checkpoint, Resources, Result};

/// A variable with more values than this is packed for those near its initial one at first.
const WIDE: u64 = 1 << 40;
/// The bits that such variables get. The search starts again each time one needs more.
const WIDTHS: [u32; 3] = [6, 16, 64];
/// A chain with about this many states at most is built on rank 0 alone, as is a long, thin one.
const SMALL: usize = 1 << 16;

/// The part of a network's chain that `demand` asks for. With ranks, a large one is
/// [spread](crate::chain::spread).
///
/// States are numbered breadth first, from the initial ones in lexicographic order. The chain is
/// the same for any budget and any number of threads or ranks.
pub(crate) fn build(
    network: &Network,
    demand: &Demand,
    checkpoint: &Checkpoint,
    resources: &Resources,
) -> Result<Chain> {
    let mut builder = ModelBuilder::new(network, demand, resources);
    if resources.ranks() == 1 {
        return builder.build_all(&Ranks::alone(), checkpoint);
    }
    let small = resources.threshold(SMALL, 0);
    if small > 0
        && let Some(chain) = builder.build(&Ranks::alone(), checkpoint, small)?
    {
        return Ok(chain);
    }
    let (lease, mut payload) = (resources.lease(), Vec::new());
    code::put(&mut payload, (lease.id(), builder.width, builder.oddities))?;
    network.put(&mut payload)?;
    demand.put(&mut payload)?;
    let work = |ranks: &Ranks| builder.build_all(ranks, checkpoint);
    let mut chain = resources.job("build model", &payload, work)?;
    chain.own_parts(lease, resources);
    Ok(chain)
}

/// What the other ranks do during [`build`].
pub(crate) fn serve(ranks: &Ranks, mut payload: &[u8], resources: &Resources) -> Result<()> {
    let (id, width, oddities) = code::take(&mut payload)?;
    let (network, demand) = (Network::take(&mut payload)?, Demand::take(&mut payload)?);
    let mut builder = ModelBuilder::new(&network, &demand, resources);
    (builder.width, builder.oddities) = (width, oddities);
    let part = builder.build_all(ranks, &Checkpoint::default())?;
    ranks.keep(id, Arc::new(part));
    Ok(())
}

/// What lasts from one search to the next. It is the same on all ranks.
struct ModelBuilder<'a> {
    network: &'a Network,
    demand: &'a Demand,
    /// The first of the [`WIDTHS`] that no variable has outgrown.
    width: usize,
    /// A bit for each [`Oddity`] that was warned of.
    oddities: u32,
    resources: &'a Resources,
}

/// Why a search gave no chain.
#[derive(Clone, Copy)]
pub(super) enum Setback {
    Outgrown,
    TooLarge,
}

impl<'a> ModelBuilder<'a> {
    fn new(network: &'a Network, demand: &'a Demand, resources: &'a Resources) -> Self {
        Self {
            network,
            demand,
            width: 0,
            oddities: 0,
            resources,
        }
    }

    /// Collective.
    fn build_all(&mut self, ranks: &Ranks, checkpoint: &Checkpoint) -> Result<Chain> {
        let chain = self.build(ranks, checkpoint, usize::MAX)?;
        Ok(chain.expect("no chain has that many states"))
    }

    /// Collective. `None` if the chain has more states than `most`, and a wide level after those.
    fn build(
        &mut self,
        ranks: &Ranks,
        checkpoint: &Checkpoint,
        most: usize,
    ) -> Result<Option<Chain>> {
        while let Some(&bits) = WIDTHS.get(self.width) {
            match self.search(ranks, bits, checkpoint, most)? {
                Ok(chain) => return Ok(Some(chain)),
                Err(Setback::TooLarge) => return Ok(None),
                Err(Setback::Outgrown) => self.width += 1,
            }
        }
        unreachable!("no value outgrows its own range")
    }

    fn search(
        &mut self,
        ranks: &Ranks,
        bits: u32,
        checkpoint: &Checkpoint,
        most: usize,
    ) -> Result<Result<Chain, Setback>> {
        let Self {
            network,
            demand,
            resources,
            ..
        } = *self;
        let packing = Packing::new(narrowed(network, bits));
        let wanted: rustc_hash::FxHashSet<_> = demand.labels.iter().collect();
        let labels = network.labels.iter();
        let labels: Vec<_> = labels
            .filter(|label| wanted.contains(&label.name))
            .collect();
        let sets = labels.iter().map(|label| (&label.condition, &label.place));
        let conditions = (demand.conditions.iter()).map(|(condition, place)| (condition, place));
        let sets: Vec<_> = sets.chain(conditions).collect();
        let program = Program::new(network, &packing, demand, &sets);

        let mut store = self.store(&program)?;
        store.most_states = most;
        let intervals = Intervals::new(ranks.size(), resources);
        if ranks.size() > 1 {
            store.restrict(intervals, ranks.rank());
        }
        let width = KeyWidth::Fixed(8 * packing.words);
        let mut explorer = Explorer::on_ranks(ranks, intervals, width, store, resources);
        if let Some(depth) = demand.depth {
            // Whether a state is a deadlock shows only when it is expanded.
            explorer.limit_depth(depth.saturating_add(demand.unrewarded_deadlocks.into()));
        }
        let snapshot = format!("model in {bits} bits");
        if !explorer.resume(checkpoint, &snapshot)?
            && let ControlFlow::Break(setback) = seed(network, &packing, &mut explorer, resources)?
        {
            self.oddities = explorer.store.oddities.bits();
            return Ok(Err(setback));
        }
        let (mut store, states) = explorer.run_and_count(&mut StateExpander::new(&program))?;
        store.oddities.unite(ranks)?;
        self.oddities = store.oddities.bits();
        match states {
            None if store.is_too_large => return Ok(Err(Setback::TooLarge)),
            None => return Ok(Err(Setback::Outgrown)),
            Some(_) => {}
        }

        let names = labels.iter().map(|label| label.name.as_str());
        let names = Vec::from_iter([Labels::DEADLOCK].into_iter().chain(names));
        let mut chain = match ranks.size() {
            1 => store.finish(&names)?,
            _ => store.finish_part(ranks, intervals, &names, packing.words)?,
        };
        if ranks.rank() == 0 {
            self.annotate(&mut chain.annotations, store, &program);
        }
        Ok(Ok(chain))
    }

    /// An empty store for what `program` notes.
    fn store(&self, program: &Program<'_>) -> Result<ChainStore> {
        let resources = self.resources;
        let rows = match self.network.kind {
            ModelKind::Ctmc => Assembler::for_rates(resources)?,
            ModelKind::Dtmc | ModelKind::Mdp => Assembler::new(resources)?,
        };
        let columns =
            (program.rewards.iter()).flat_map(|code| [code.has_states(), code.has_steps()]);
        let columns = columns.filter(|&has| has).count();
        let mut store = ChainStore::new(rows, 1 + program.sets.len(), columns, resources);
        store.keys = (self.demand.valuations).then(|| Array::sequential(resources));
        store.oddities.include(self.oddities);
        if self.network.inexact {
            (store.oddities).meet(Oddity::Irrational, &irrational_warning(self.network));
        }
        Ok(store)
    }

    /// Moves what is left in a finished store to its chain.
    fn annotate(&self, annotations: &mut Annotations, store: ChainStore, program: &Program<'_>) {
        annotations.inexact = store.oddities.has_met(Oddity::Irrational);
        let conditions = (self.demand.conditions.iter()).map(|(condition, _)| condition.clone());
        annotations.conditions = conditions.zip(store.sets).collect();
        let unread = |structure: &super::RewardStructure| Rewards {
            name: structure.name.clone(),
            unread: true,
            ..Rewards::default()
        };
        annotations.rewards = self.network.rewards.iter().map(unread).collect();
        let mut columns = store.columns.into_iter();
        for code in &program.rewards {
            let rewards = &mut annotations.rewards[code.id.0 as usize];
            rewards.unread = false;
            rewards.state = code.has_states().then(|| columns.next()).flatten();
            rewards.step = code.has_steps().then(|| columns.next()).flatten();
        }
        annotations.valuations = store.keys.map(|words| Valuations {
            packing: program.packing.clone(),
            words,
        });
    }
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

pub(super) fn irrational_warning(network: &Network) -> String {
    let file = &network.file;
    format!("{file}: an irrational value is replaced by the nearest double")
}
