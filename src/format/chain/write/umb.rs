//! Writes UMB. The length of each file is known beforehand, so the archive is written in one pass.

use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde_json::{Map, Value, json};

use super::spelling::Memo;
use super::{Labelling, Sink, states, structures};
use crate::chain::{Chain, ChainState, Labels, ProbabilityId, Rewards, StateNumbers, Valuations};
use crate::expression::{Type, Variable};
use crate::format::chain::umb::{
    BRANCHES, INDEX, INITIAL, MAX_RATIONAL_BITS, PROBABILITIES, RATES, TARGETS, VALUATIONS,
    values_path,
};
use crate::{Error, Result};

const BLOCK: usize = 512;

pub(super) fn write(chain: &Chain, out: &mut Sink) -> Result<()> {
    let plan = Plan::new(chain, out)?;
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
        write_valuations(chain, valuations, out)?;
    }
    out.put([0; 2 * BLOCK]).map(drop)
}

/// What the archive will hold.
struct Plan<'a> {
    chain: &'a Chain,
    probabilities: Width,
    rates: Option<(&'a StateNumbers, Width)>,
    /// Without `init`, which Storm makes from the initial states and refuses to find again.
    labels: Vec<(&'a str, &'a [u64])>,
    rewards: Vec<(&'a Rewards, Width)>,
    valuations: Option<&'a Valuations>,
}

impl<'a> Plan<'a> {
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
            let variables = &valuations.packing.variables;
            let mut all: Vec<_> = variables.iter().map(describe_variable).collect();
            let spare = record_bits(variables).wrapping_neg() % 8;
            all.extend((spare > 0).then(|| json!({"padding": spare})));
            index["valuations"]["states"] =
                json!({"unique": false, "classes": [{"variables": all}]});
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

/// What holds some numbers exactly.
#[derive(Clone, Copy)]
struct Width {
    are_doubles: bool,
    /// The bytes of a numerator, and of a denominator.
    half: usize,
}

impl Width {
    const DOUBLE: Self = Self {
        are_doubles: true,
        half: 8,
    };

    fn of(value: &BigRational) -> Result<Self> {
        let (above, below) = (value.numer(), value.denom());
        let bits = (above.bits() + 1).max(below.bits()).next_multiple_of(64);
        if 2 * bits > MAX_RATIONAL_BITS {
            let cause = format!("a number is beyond UMB's limit of {MAX_RATIONAL_BITS} bits");
            return Err(Error::Invalid(cause));
        }
        let digits = above.bits() - above.trailing_zeros().unwrap_or(0);
        let are_doubles = digits <= 53 && below.magnitude().count_ones() == 1 && bits < 1000;
        Ok(Self {
            are_doubles,
            half: bits as usize / 8,
        })
    }

    fn max(self, other: Self) -> Self {
        Self {
            are_doubles: self.are_doubles && other.are_doubles,
            half: self.half.max(other.half),
        }
    }

    fn size(self) -> usize {
        if self.are_doubles { 8 } else { 2 * self.half }
    }

    fn describe(self) -> Value {
        json!({"type": if self.are_doubles { "double" } else { "rational" }, "size": 8 * self.size()})
    }

    fn encode(self, value: &BigRational) -> Vec<u8> {
        if self.are_doubles {
            return value.to_f64().expect("it is a double").to_le_bytes().into();
        }
        let mut bytes = value.numer().magnitude().to_bytes_le();
        bytes.resize(self.half, 0);
        bytes.extend(value.denom().magnitude().to_bytes_le());
        bytes.resize(2 * self.half, 0);
        bytes
    }

    /// Writes a file of `count` numbers. Items with the same key have the same `exact` value.
    fn write<T>(
        self,
        out: &mut Sink,
        path: &str,
        count: usize,
        mut items: impl Iterator<Item = (u64, T)>,
        exact: impl Fn(T) -> BigRational,
    ) -> Result<()> {
        let mut known = Memo::new(if self.size() <= 64 { 12 } else { 4 });
        file(out, path, count * self.size(), |out| {
            items.try_for_each(|(key, item)| {
                out.put(known.get([key, 0], || self.encode(&exact(item))))
                    .map(drop)
            })
        })
    }
}

/// The bits of a variable's distance from its lower end. With all 64, it is stored as it is.
fn field_bits(variable: &Variable) -> u32 {
    (u64::BITS - variable.high.abs_diff(variable.low).leading_zeros()).max(1)
}

fn record_bits(variables: &[Variable]) -> usize {
    variables
        .iter()
        .map(|variable| field_bits(variable) as usize)
        .sum()
}

fn describe_variable(variable: &Variable) -> Value {
    let Variable {
        name, low, high, ..
    } = variable;
    match (variable.ty, field_bits(variable)) {
        (Type::Bool, _) => json!({"name": name, "type": {"type": "bool", "size": 1}}),
        (_, 64) => json!({"name": name, "type": {"type": "int", "size": 64}}),
        (_, size) => json!({
            "name": name, "type": {"type": "uint", "size": size}, "offset": low, "lower": low, "upper": high,
        }),
    }
}

fn write_valuations(chain: &Chain, all: &Valuations, out: &mut Sink) -> Result<()> {
    let variables = &all.packing.variables;
    let field = |variable: &Variable| match (variable.ty, field_bits(variable)) {
        (Type::Bool, bits) | (_, bits @ 64) => (bits, 0),
        (_, bits) => (bits, variable.low),
    };
    let fields: Vec<_> = variables.iter().map(field).collect();
    let size = record_bits(variables).div_ceil(8);
    file(out, VALUATIONS, chain.states() * size, |out| {
        for state in states(chain) {
            // The low `held` bits of `pending` are not written yet; there are fewer than 64.
            let (mut pending, mut held) = (0u128, 0);
            for (&(bits, offset), value) in fields.iter().zip(all.packing.unpack(all.of(state))) {
                pending |= u128::from(value.wrapping_sub(offset) as u64) << held;
                held += bits;
                if held >= 64 {
                    out.put((pending as u64).to_le_bytes())?;
                    (pending, held) = (pending >> 64, held - 64);
                }
            }
            out.put(&pending.to_le_bytes()[..held.div_ceil(8) as usize])?;
        }
        Ok(())
    })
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
