//! The jobs that build automata on all ranks.
//!
//! Each rank gets a copy of the source automaton and makes the same lazy construction of it. They
//! explore and trim that together, and each keeps the states of its own intervals. With one rank
//! this is the ordinary search, and the stream that is written is the same for any number.

use crate::ambiguity::{Ambiguity, Analysis, SplitTree};
use crate::automaton::{Automaton, Explicit};
use crate::disambiguate::Disambiguation;
use crate::explore::{Trimmed, explore_on};
use crate::format::stream;
use crate::input::Input;
use crate::store::{Ranks, replicate};
use crate::{Checkpoint, Error, Resources, Result};

/// A job's payload.
const DISAMBIGUATION: &[u8] = b"vectors";
const SPLIT_TREE: &[u8] = b"split tree";

/// The trim [`Disambiguation`] of `source`.
pub fn trim_disambiguation(
    source: &Explicit,
    resources: &Resources,
    checkpoint: &Checkpoint,
) -> Result<Trimmed> {
    lead(DISAMBIGUATION, source, resources, checkpoint)
}

/// The result of [`bound`](crate::ambiguity::bound).
pub fn trim_bound(source: &Explicit, resources: &Resources) -> Result<Trimmed> {
    let Analysis {
        trimmed, ambiguity, ..
    } = { Analysis::of(source, resources)? };
    match ambiguity {
        Ambiguity::Unbounded(_) => lead(SPLIT_TREE, &trimmed, resources, &Checkpoint::default()),
        _ => Trimmed::of(&trimmed, resources),
    }
}

fn lead(
    construction: &[u8],
    source: &Explicit,
    resources: &Resources,
    checkpoint: &Checkpoint,
) -> Result<Trimmed> {
    resources.job("build automaton", construction, |ranks| {
        if ranks.size() > 1 {
            let mut bytes = Vec::new();
            stream::write(source, &mut bytes, resources)?;
            replicate(ranks, &bytes, resources)?;
        }
        build(ranks, construction, source, resources, checkpoint)
    })
}

pub(super) fn serve(ranks: &Ranks, construction: &[u8], resources: &Resources) -> Result<()> {
    let bytes = replicate::<u8>(ranks, &[], resources)?.to_vec();
    let source = stream::read(Input::from_bytes("rank 0", bytes)?, resources)?.next();
    let source =
        source.unwrap_or_else(|| Err(Error::Invalid("rank 0 sent no automaton".into())))?;
    build(
        ranks,
        construction,
        &source,
        resources,
        &Checkpoint::default(),
    )
    .map(drop)
}

fn build(
    ranks: &Ranks,
    construction: &[u8],
    source: &Explicit,
    resources: &Resources,
    checkpoint: &Checkpoint,
) -> Result<Trimmed> {
    let mut lazy: Box<dyn Automaton> = match construction {
        DISAMBIGUATION => Box::new(Disambiguation::new(source, resources)?),
        _ => Box::new(SplitTree::new(source.clone(), resources)?),
    };
    let (builder, states) = explore_on(ranks, &mut *lazy, resources, checkpoint)?;
    drop(lazy);
    Trimmed::on_ranks(ranks, builder, states, resources)
}
