//! Writes UMB. The length of each file is known beforehand, so the archive is written in one pass.

mod valuations;
mod width;

use serde_json::{Map, Value, json};

use super::spelling::Memo;
use super::{Labelling, Sink, states, structures};
use crate::chain::{Chain, ChainState, Labels, ProbabilityId, Rewards, StateNumbers, Valuations};
use crate::format::chain::umb::{
    BRANCHES, INDEX, INITIAL, PROBABILITIES, RATES, TARGETS, values_path,
};
use crate::{Error, Result};
use width::Width;

const BLOCK: usize = 512;

pub(super) fn write(chain: &Chain, out: &mut Sink) -> Result<()> {
    let plan = UmbLayout::new(chain, out)?;
    let (count, branches) = (chain.states(), chain.transitions());
    let index = format!("{:#}\n", plan.index());
    file(out, INDEX, index.len(), |out| out.put(&index).map(drop))?;

    let mut initial = chain.initial_states().iter().peekable();
    let word = |index: u32| {
        let own = std::iter::from_fn(|| initial.next_if(|state| state.0 / 64 == index));
        own.fold(0, |word, state| word | 1 << (state.0 % 64))
    };
    let sets = count.div_ceil(64);
    words(out, INITIAL, sets, (0..sets as u32).map(word))?;
    let ends = states(chain).scan(0, |end, state| {
        *end += chain.row(state).len() as u64;
        Some(*end)
    });
    words(out, BRANCHES, count + 1, [0].into_iter().chain(ends))?;
    let all = || states(chain).flat_map(|state| chain.row(state));
    words(
        out,
        TARGETS,
        branches,
        all().map(|branch| branch.target.0.into()),
    )?;
    let ids = all().map(|branch| (branch.probability.0.into(), branch.probability));
    plan.probabilities
        .write(out, PROBABILITIES, branches, ids, |id| chain.exact(id))?;

    let of_states = |out: &mut Sink, path: &str, numbers: &StateNumbers, width: Width| {
        width.write(out, path, count, handles(chain, numbers), |state| {
            numbers.exact(state)
        })
    };
    if let Some((rates, width)) = plan.rates {
        of_states(out, RATES, rates, width)?;
    }
    for (number, (_, bits)) in plan.labels.iter().enumerate() {
        let path = values_path("aps", &id("label", number, plan.labels.len()), "states");
        words(out, &path, sets, bits.iter().copied())?;
    }
    for (number, &(rewards, width)) in plan.rewards.iter().enumerate() {
        let path = |entities| {
            values_path(
                "rewards",
                &id("reward", number, plan.rewards.len()),
                entities,
            )
        };
        for (entities, numbers) in parts(rewards) {
            match numbers {
                Some(numbers) => of_states(out, &path(entities), numbers, width)?,
                None => words(out, &path(entities), count, states(chain).map(|_| 0))?,
            }
        }
    }
    if let Some(valuations) = plan.valuations {
        valuations::write(chain, valuations, out)?;
    }
    out.put([0; 2 * BLOCK]).map(drop)
}

/// What the archive will hold.
struct UmbLayout<'a> {
    chain: &'a Chain,
    probabilities: Width,
    rates: Option<(&'a StateNumbers, Width)>,
    /// Without `init`, which Storm makes from the initial states and refuses to find again.
    labels: Vec<(&'a str, &'a [u64])>,
    rewards: Vec<(&'a Rewards, Width)>,
    valuations: Option<&'a Valuations>,
}

impl<'a> UmbLayout<'a> {
    fn new(chain: &'a Chain, out: &mut Sink) -> Result<Self> {
        let mut probabilities = Width::DOUBLE;
        for id in (0..chain.probabilities() as u32).map(ProbabilityId) {
            probabilities = probabilities.max(Width::of(&chain.exact(id))?);
            out.meter.tick(1)?;
        }
        let mut width = |all: &[&Option<StateNumbers>]| {
            let mut width = Width::DOUBLE;
            for numbers in all.iter().copied().flatten() {
                let mut seen = Memo::new(12);
                for (key, state) in handles(chain, numbers) {
                    let mut is_new = false;
                    seen.get([key, 0], || is_new = true);
                    if is_new {
                        width = width.max(Width::of(&numbers.exact(state))?);
                        out.meter.tick(1)?;
                    }
                }
            }
            Ok::<_, Error>(width)
        };
        let rates = &chain.annotations.exit_rates;
        let rates = rates.as_ref().zip(Some(width(&[rates])?));
        let sized = |rewards: &'a Rewards| Ok((rewards, width(&[&rewards.state, &rewards.step])?));
        let mut labels = Labelling::new(chain).0;
        labels.retain(|&(name, _)| name != Labels::INIT);
        let valuations = chain.annotations.valuations.as_ref();
        Ok(Self {
            chain,
            probabilities,
            rates,
            labels,
            rewards: structures(chain)
                .into_iter()
                .map(sized)
                .collect::<Result<_>>()?,
            valuations: valuations.filter(|all| !all.packing.variables.is_empty()),
        })
    }

    fn index(&self) -> Value {
        let chain = self.chain;
        let mut index = json!({
            "format-version": 1,
            "format-revision": 0,
            "file-data": {"tool": "iba", "tool-version": env!("CARGO_PKG_VERSION")},
            "transition-system": {
                "time": if self.rates.is_some() { "stochastic" } else { "discrete" },
                "#players": 0,
                "#states": chain.states(),
                "#initial-states": chain.initial_states().len(),
                "#choices": chain.states(),
                "#choice-actions": 0,
                "#branches": chain.transitions(),
                "#branch-actions": 0,
                "#observations": 0,
                "branch-probability-type": self.probabilities.describe(),
            },
        });
        if let Some((_, width)) = self.rates {
            index["transition-system"]["exit-rate-type"] = width.describe();
        }
        for (number, (name, _)) in self.labels.iter().enumerate() {
            index["annotations"]["aps"][id("label", number, self.labels.len())] = json!({"alias": name, "applies-to": ["states"], "type": {"type": "bool", "size": 1}});
        }
        // Aliases must differ, so only one structure can have the empty name.
        let mut empty = Some("");
        for (number, (rewards, width)) in self.rewards.iter().enumerate() {
            let mut about = Map::new();
            let alias = rewards.name.as_deref().or_else(|| empty.take());
            about.extend(alias.map(|alias| ("alias".into(), alias.into())));
            about.insert(
                "applies-to".into(),
                parts(rewards).map(|(entities, _)| entities).collect(),
            );
            about.insert("type".into(), width.describe());
            index["annotations"]["rewards"][id("reward", number, self.rewards.len())] =
                about.into();
        }
        if let Some(valuations) = self.valuations {
            index["valuations"]["states"] = valuations::describe(&valuations.packing.variables);
        }
        index
    }
}

/// An identifier. Those of a group have the same order by number and by spelling.
fn id(prefix: &str, number: usize, count: usize) -> String {
    format!(
        "{prefix}{:0width$}",
        number + 1,
        width = count.to_string().len()
    )
}

/// The entities of a structure with their rewards. It needs some, so one with none has zeros.
fn parts(rewards: &Rewards) -> impl Iterator<Item = (&'static str, Option<&StateNumbers>)> {
    let (state, step) = (rewards.state.as_ref(), rewards.step.as_ref());
    let states = (state.is_some() || step.is_none()).then_some(("states", state));
    states.into_iter().chain(step.map(|_| ("choices", step)))
}

/// Each state with a key that only equal numbers share.
fn handles(chain: &Chain, numbers: &StateNumbers) -> impl Iterator<Item = (u64, ChainState)> {
    states(chain).map(|state| (bytemuck::cast(numbers.handle(state)), state))
}

fn words(
    out: &mut Sink,
    path: &str,
    count: usize,
    mut all: impl Iterator<Item = u64>,
) -> Result<()> {
    file(out, path, 8 * count, |out| {
        all.try_for_each(|word| out.put(word.to_le_bytes()).map(drop))
    })
}

/// Adds a file whose `content` has `length` bytes. A length of 8 GiB or more is given in base 256.
fn file(
    out: &mut Sink,
    path: &str,
    length: usize,
    content: impl FnOnce(&mut Sink) -> Result<()>,
) -> Result<()> {
    let mut header = tar::Header::new_ustar();
    header.set_path(path).map_err(Error::output)?;
    header.set_entry_type(tar::EntryType::Regular);
    header.set_size(length as u64);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_cksum();
    content(out.put(header.as_bytes())?)?;
    out.put(&[0; BLOCK][..length.wrapping_neg() % BLOCK])
        .map(drop)
}
