//! A model's source, with the chain that was last built from it.

use xxhash_rust::xxh3::xxh3_64;

use crate::chain::Chain;
use crate::language::{self, Instance};
use crate::model::{self, Demand};
use crate::{Checkpoint, Error, Resources, Result};

/// A chain is built beyond the demand for at most this many steps of work, or for this many for
/// each transition of the part that was built before.
const EFFORT: u64 = 1 << 18;
const EFFORT_FACTOR: u64 = 4;

/// A source with values for its constants.
pub(super) struct BoundSource {
    pub(super) instance: Instance,
    values: language::Bindings,
    built: Option<BuiltChain>,
    has_tried_whole: bool,
}

/// A chain, and how much of the model it holds.
struct BuiltChain {
    chain: Chain,
    demand: Demand,
}

impl BoundSource {
    pub(super) fn new(parsed: &language::ParsedModel, values: &language::Bindings) -> Result<Self> {
        Ok(Self {
            instance: parsed.bind(values)?,
            values: values.clone(),
            built: None,
            has_tried_whole: false,
        })
    }

    /// Whether `values` make the same network.
    pub(super) fn serves(&self, values: &language::Bindings) -> bool {
        let same = |name: &String| self.values.get(name) == values.get(name);
        let mut names = self.values.keys().chain(values.keys());
        names.all(|name| same(name) || !self.instance.depends_on(name))
    }

    pub(super) fn chain(&mut self) -> Option<&mut Chain> {
        self.built.as_mut().map(|built| &mut built.chain)
    }

    /// Builds the chain, unless the last one meets the demand.
    pub(super) fn provide(
        &mut self,
        demand: &Demand,
        checkpoint: &Checkpoint,
        resources: &Resources,
    ) -> Result<()> {
        if self.built.as_ref().is_some_and(|built| built.meets(demand)) {
            return Ok(());
        }
        let mut demand = demand.clone();
        if let Some(BuiltChain { chain, demand: had }) = self.built.take() {
            let effort = EFFORT.max(EFFORT_FACTOR * chain.transitions() as u64);
            drop(chain);
            unite(&mut demand.labels, had.labels);
            unite(&mut demand.rewards, had.rewards);
            if self.try_whole(&demand, effort, resources)? {
                return Ok(());
            }
        }
        let extent = (
            demand.stop.is_some(),
            demand.depth,
            demand.valuations,
            &demand.rewards,
        );
        let checkpoint = checkpoint.part(xxh3_64(format!("{extent:?}").as_bytes()));
        let chain = model::build(self.instance.network(), &demand, &checkpoint, resources)?;
        self.built = Some(BuiltChain { chain, demand });
        Ok(())
    }

    /// Properties that take turns would each build their own part. So the second part that is asked
    /// for becomes the whole chain, unless that is much larger, or faulty beyond the part.
    fn try_whole(&mut self, part: &Demand, effort: u64, resources: &Resources) -> Result<bool> {
        let is_whole = part.stop.is_none() && part.depth.is_none();
        if is_whole || std::mem::replace(&mut self.has_tried_whole, true) {
            return Ok(false);
        }
        let demand = Demand {
            stop: None,
            depth: None,
            ..part.clone()
        };
        let briefly = resources.clone().with_work_limit(effort);
        match model::build(
            self.instance.network(),
            &demand,
            &Checkpoint::default(),
            &briefly,
        ) {
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            // An irrational value beyond the part must not cost it its exact answers.
            built => {
                let chain = built.ok().filter(|chain| !chain.annotations.inexact);
                self.built = chain.map(|chain| BuiltChain { chain, demand });
            }
        }
        self.has_tried_whole = self.built.is_none();
        Ok(self.built.is_some())
    }
}

impl BuiltChain {
    fn meets(&self, wanted: &Demand) -> bool {
        let has = &self.demand;
        let needs_valuations = wanted.valuations || !wanted.conditions.is_empty();
        (has.stop.is_none() || has.stop == wanted.stop)
            && (has.depth).is_none_or(|depth| wanted.depth.is_some_and(|wanted| wanted <= depth))
            && (self.chain.annotations.valuations.is_some() || !needs_valuations)
            && (has.unrewarded_deadlocks == wanted.unrewarded_deadlocks
                || wanted.rewards.is_empty())
            && wanted.labels.iter().all(|label| has.labels.contains(label))
            && wanted.rewards.iter().all(|id| has.rewards.contains(id))
    }
}

fn unite<T: PartialEq>(all: &mut Vec<T>, more: Vec<T>) {
    for item in more {
        if !all.contains(&item) {
            all.push(item);
        }
    }
}
