//! The unified Markov binary format, UMB: a tar archive of arrays that `index.json` describes.

mod archive;
mod index;
mod recent;
mod rewards;
mod rows;
mod shape;
mod stages;
mod valuations;
mod values;

use std::sync::Arc;

use super::file::{Extras, Request, or_warn};
use super::place;
use super::text::quote;
use crate::chain::{Chain, ChainBuilder, ChainState, LabelId, Labels, Number, StateNumbers};
use crate::input::Input;
use crate::store::Array;
use crate::{Error, Resources, Result};
use archive::{Archive, Items};
use index::Index;
use shape::Shape;
use values::Encoding;
pub(super) use values::MAX_RATIONAL_BITS;

pub(super) const INDEX: &str = "index.json";
pub(super) const INITIAL: &str = "state-is-initial.bin";
const CHOICES: &str = "state-to-choices.bin";
pub(super) const BRANCHES: &str = "choice-to-branches.bin";
pub(super) const TARGETS: &str = "branch-to-target.bin";
pub(super) const PROBABILITIES: &str = "branch-to-probability.bin";
pub(super) const RATES: &str = "state-to-exit-rate.bin";
pub(super) const VALUATIONS: &str = "valuations/states/valuations.bin";
/// All that every use of a chain needs besides the labels.
const FILES: [&str; 7] = [
    INDEX,
    INITIAL,
    CHOICES,
    BRANCHES,
    TARGETS,
    PROBABILITIES,
    RATES,
];

/// The most bytes in `index.json`.
const MAX_INDEX: u64 = 16 << 20;

/// The file of an annotation's values for `entities` such as `states`.
pub(super) fn values_path(group: &str, id: &str, entities: &str) -> String {
    format!("annotations/{group}/{id}/{entities}/values.bin")
}

pub(super) fn read(input: Input, request: &Request) -> Result<(Chain, Extras)> {
    let (name, resources) = (input.name().to_owned(), request.resources);
    let mut archive = Archive::open(input, request.wants_extras, resources)?;
    let index = read_index(&archive)?;
    let has_rates = request.has_rates(Some(index.kind))?;
    let (labels, initial) = read_labels(&archive, &index, request)?;
    let has_branch_rewards = request.wants_extras && rewards::any_apply_to(&index, &["branches"]);
    let rows = rows::read(&archive, &index, has_branch_rewards, resources)?;
    let mut chain = rows.finish(labels, initial)?;
    if has_rates {
        chain.annotations.exit_rates = Some(read_exit_rates(&archive, &index, resources)?);
    }
    if !request.wants_extras {
        return Ok((chain, Extras::default()));
    }
    if !rewards::any_apply_to(&index, &["choices", "branches"]) {
        archive.forget_chain();
    }
    let (archive, index) = (Arc::new(archive), Arc::new(index));
    let valuations = valuations::open(&archive, &index, resources);
    let valuations = valuations.map_err(|error| place(error, &name, None));
    let extras = Extras {
        valuations: or_warn(valuations, "the variables", resources)?.flatten(),
        rewards: rewards::structures(&archive, &index),
        paths: Vec::new(),
    };
    Ok((chain, extras))
}

/// A state with no branches is a deadlock, and gets rate 1 with its self-loop.
fn read_exit_rates(
    archive: &Archive,
    index: &Index,
    resources: &Resources,
) -> Result<StateNumbers> {
    let encoding = Encoding::of(&index.rates, "`exit-rate-type`")?;
    let items = required(archive, RATES, index.states as u64, encoding.size())?;
    let mut rates = encoding.read_all(items, index.states, "rate", resources)?;
    let mut shape = Shape::open(archive, index)?;
    for state in (0..index.states as u32).map(ChainState) {
        if shape.next(state.0 as usize)?.unwrap_or(0) == 0 {
            rates.set(state, Number::ONE);
        } else if rates.nearest(state) == 0.0 {
            let cause = format!("state {} has transitions but its exit rate is 0", state.0);
            return Err(Error::Invalid(cause));
        }
    }
    Ok(rates)
}

fn read_index(archive: &Archive) -> Result<Index> {
    let length = archive.length(INDEX)?.unwrap_or(0);
    if length > MAX_INDEX {
        let cause = format!("{INDEX} is longer than the limit of {MAX_INDEX} bytes");
        return Err(Error::Invalid(cause));
    }
    let mut whole = required(archive, INDEX, 1, length as usize)?;
    Index::parse(whole.next(length as usize)?)
}

fn required<'a>(archive: &'a Archive, path: &str, count: u64, size: usize) -> Result<Items<'a>> {
    let missing = || Error::Invalid(format!("the archive has no {path}; is it cut short?"));
    archive.items(path, count, size)?.ok_or_else(missing)
}

fn read_labels(
    archive: &Archive,
    index: &Index,
    request: &Request,
) -> Result<(Labels, Array<ChainState>)> {
    let words = index.states.div_ceil(64) as u64;
    let mut labels = Labels::new(request.resources);
    // One file or another must bear out the number of states.
    let initial_bits = archive.optional(INITIAL, words, 8)?;
    if initial_bits.is_none() {
        required(
            archive,
            PROBABILITIES,
            index.branches,
            index.encoding.size(),
        )?;
        ChainBuilder::check_size(index.states, index.branches as usize)?;
    }
    labels.set_states(index.states)?;
    let init = labels.declare(Labels::INIT)?;
    read_bits(
        initial_bits.unwrap_or_else(Items::zeros),
        &mut labels,
        init,
        index.states,
    )?;
    let initial = labels.members(init)?;
    match (initial.len() as u64, index.initial_states) {
        (0, _) if !request.options.start_given => {
            return Err(Error::Invalid("no state is initial".into()));
        }
        (found, Some(declared)) if found != declared => {
            let cause = format!("{INDEX} declares {declared} initial states but there are {found}");
            return Err(Error::Invalid(cause));
        }
        _ => {}
    }
    for (name, path) in &index.labels {
        if name != Labels::INIT && labels.id(name).is_some() {
            return Err(Error::Invalid(format!(
                "two propositions are named {}",
                quote(name)
            )));
        }
        let label = labels.declare(name)?;
        if let Some(bits) = archive.optional(path, words, 8)? {
            read_bits(bits, &mut labels, label, index.states)?;
        }
    }
    Ok((labels, initial))
}

fn read_bits(mut items: Items, labels: &mut Labels, label: LabelId, states: usize) -> Result<()> {
    let bits = labels.bits_mut(label);
    for word in bits.iter_mut() {
        *word = items.word()?;
    }
    bits[(states - 1) / 64] &= u64::MAX >> (63 - (states - 1) % 64);
    Ok(())
}
