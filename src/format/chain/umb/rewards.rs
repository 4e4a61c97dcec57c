//! The rewards of a UMB model, on states, choices and branches.

use std::sync::Arc;

use serde_json::Value;

use super::archive::Archive;
use super::index::{Index, fault};
use super::shape::Shape;
use super::values::{Encoding, in_row};
use super::values_path;
use crate::chain::{Chain, ChainState, EdgeReward, Number, Rewards, StepRewards};
use crate::format::chain::file::Loader;
use crate::format::chain::text::quote;
use crate::store::Array;
use crate::{Resources, Result};

const ENTITIES: [&str; 3] = ["states", "choices", "branches"];

fn applies_to(about: &Value, entities: &str) -> bool {
    let all = about["applies-to"].as_array();
    all.is_some_and(|all| all.iter().any(|one| one == entities))
}

/// Whether any structure has rewards on any of these kinds of entity.
pub(super) fn any_apply_to(index: &Index, kinds: &[&str]) -> bool {
    let applies = |about| kinds.iter().any(|kind| applies_to(about, kind));
    index.rewards.iter().any(|(_, about)| applies(about))
}

/// A structure is named by its alias, or by its identifier if it has none.
pub(super) fn structures(
    archive: &Arc<Archive>,
    index: &Arc<Index>,
) -> Vec<(Option<String>, Loader<Rewards>)> {
    let defer = |(position, (id, about)): (usize, &(String, Value))| {
        let (archive, index) = (archive.clone(), index.clone());
        let name = Some(about["alias"].as_str().unwrap_or(id).to_owned());
        let loader: Loader<Rewards> =
            Box::new(move |chain, resources| load(&archive, &index, position, chain, resources));
        (name.filter(|name| !name.is_empty()), loader)
    };
    index.rewards.iter().enumerate().map(defer).collect()
}

fn load(
    archive: &Archive,
    index: &Index,
    position: usize,
    chain: &Chain,
    resources: &Resources,
) -> Result<Rewards> {
    let (id, about) = &index.rewards[position];
    let entities = about["applies-to"].as_array();
    let are_known = entities.is_some_and(|all| all.iter().all(|e| ENTITIES.iter().any(|k| e == k)));
    if !are_known || !about["probability-type"].is_null() {
        return Err(fault(format!(
            "the rewards {} are not one number per state, choice or branch",
            quote(id)
        )));
    }
    let encoding = Encoding::of(&about["type"], "the type of a reward")?;
    let open = |entities, count| match applies_to(about, entities) {
        true => archive.optional(
            &values_path("rewards", id, entities),
            count,
            encoding.size(),
        ),
        false => Ok(None),
    };
    let of_states = |items| encoding.read_all(items, index.states, "reward", resources);
    let state = open("states", index.states as u64)?
        .map(of_states)
        .transpose()?;
    let (mut choices, mut branches) = (
        open("choices", index.choices)?,
        open("branches", index.branches)?,
    );
    if choices.is_none() && branches.is_none() {
        return Ok(Rewards {
            state,
            ..Rewards::default()
        });
    }

    let (mut shape, mut steps) = (
        Shape::open(archive, index)?,
        StepRewards::new(chain, resources),
    );
    let mut edges = Array::new(resources);
    let mut read_row = |source: usize| {
        let (length, mut always) = (shape.next(source)?, Number::ZERO);
        if let (Some(length), Some(choices)) = (length, &mut choices) {
            let reward = encoding.decode(choices.next(encoding.size())?, steps.numbers())?;
            // A choice without branches is never taken.
            always = if length > 0 { reward } else { always };
        }
        edges.clear();
        if let Some(branches) = &mut branches {
            for position in 0..length.unwrap_or(0) as u64 {
                let edge = [source as u32, shape.targets.word()? as u32].map(ChainState);
                let reward = encoding.decode(branches.next(encoding.size())?, steps.numbers())?;
                if !(index.encoding).is_zero(shape.probabilities.next(index.encoding.size())?) {
                    edges.push(EdgeReward {
                        edge,
                        position,
                        reward,
                    })?;
                }
            }
        }
        steps.push(always, &mut edges)
    };
    let mut meter = resources.meter("chain", "states");
    for source in 0..index.states {
        read_row(source).map_err(|error| in_row(source, error))?;
        meter.tick(1)?;
    }
    Ok(Rewards {
        state,
        step: Some(steps.finish()),
        ..Rewards::default()
    })
}
