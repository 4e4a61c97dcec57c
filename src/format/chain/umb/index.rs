//! The description of a model in `index.json`.

use serde_json::Value;

use super::values::Encoding;
use crate::chain::Chain;
use crate::format::chain::text::{Kind, quote};
use crate::{Error, Result};

/// What the index says of a Markov chain. The counts are claims until the files bear them out.
pub(super) struct Index {
    pub(super) kind: Kind,
    pub(super) states: usize,
    pub(super) choices: u64,
    pub(super) branches: u64,
    pub(super) initial_states: Option<u64>,
    pub(super) encoding: Encoding,
    /// The type of the exit rates of a CTMC.
    pub(super) rates: Value,
    /// The description of the states' valuations.
    pub(super) valuations: Value,
    /// The identifier and the description of each reward structure, in order.
    pub(super) rewards: Vec<(String, Value)>,
    /// The name of each atomic proposition and the path of its file.
    pub(super) labels: Vec<(String, String)>,
}

impl Index {
    pub(super) fn parse(json: &[u8]) -> Result<Self> {
        let index: Value = serde_json::from_slice(json).map_err(fault)?;
        match count(&index, "format-version")? {
            1 => {}
            other => {
                return Err(fault(format!(
                    "this is UMB version {other}; only 1 is read"
                )));
            }
        }
        let system = &index["transition-system"];
        let rewards = member(json, "annotations").and_then(|all| member(all, "rewards"));
        let described = |(id, about)| Some((id, serde_json::from_slice(about).ok()?));
        let mut rewards: Vec<(String, Value)> = rewards
            .into_iter()
            .flat_map(members)
            .filter_map(described)
            .collect();
        // A property that names no structure means the first. Storm sorts them, and means this one.
        if index["file-data"]["tool"] == "Storm" {
            rewards.sort_by_key(|(id, about)| id != "default" || !about["alias"].is_null());
        }
        Ok(Self {
            kind: kind(system)?,
            encoding: Encoding::of(
                &system["branch-probability-type"],
                "`branch-probability-type`",
            )?,
            rates: system["exit-rate-type"].clone(),
            valuations: index["valuations"]["states"].clone(),
            rewards,
            states: Chain::check_states(count(system, "#states")?)?,
            choices: count(system, "#choices")?,
            branches: count(system, "#branches")?,
            initial_states: system["#initial-states"].as_u64(),
            labels: labels(&index["annotations"]["aps"])?,
        })
    }
}

/// The keys of a well-formed object with the text of their values. Unlike a [`Value`] this keeps
/// their order, which tells what the first reward structure is.
fn members(object: &[u8]) -> impl Iterator<Item = (String, &[u8])> {
    /// Takes one of the `marks` and a value off the front of `rest`.
    fn take<'a>(rest: &mut &'a [u8], marks: &[u8]) -> Option<(Value, &'a [u8])> {
        let (mark, after) = rest.trim_ascii_start().split_first()?;
        let mut values = serde_json::Deserializer::from_slice(after).into_iter::<Value>();
        let value = marks.contains(mark).then(|| values.next()?.ok())??;
        let text;
        (text, *rest) = after.split_at(values.byte_offset());
        Some((value, text))
    }
    let mut rest = object;
    std::iter::from_fn(move || {
        let (key, _) = take(&mut rest, b"{,")?;
        Some((key.as_str()?.to_owned(), take(&mut rest, b":")?.1))
    })
}

fn member<'a>(object: &'a [u8], key: &str) -> Option<&'a [u8]> {
    members(object).find_map(|(found, value)| (found == key).then_some(value))
}

pub(super) fn fault(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("index.json: {cause}"))
}

pub(super) fn count(object: &Value, key: &str) -> Result<u64> {
    let missing = || fault(format!("`{key}` is missing or is not a natural number"));
    object[key].as_u64().ok_or_else(missing)
}

fn kind(system: &Value) -> Result<Kind> {
    let has_probabilities = !system["branch-probability-type"].is_null();
    let is_observed = system["#observations"].as_u64().unwrap_or(0) > 0;
    Kind::of(
        match (system["time"].as_str(), count(system, "#players")?) {
            (Some("discrete"), 0) => "dtmc",
            (Some("discrete"), 1) if !has_probabilities => "lts",
            (Some("discrete"), 1) if is_observed => "pomdp",
            (Some("discrete"), 1) => "mdp",
            (Some("discrete"), _) => "smg",
            (Some("stochastic"), 0) => "ctmc",
            (Some("stochastic"), _) => "ctmdp",
            (Some("urgent-stochastic"), _) => "ma",
            _ => return Err(fault("`time` is missing or not known")),
        },
    )
}

fn labels(propositions: &Value) -> Result<Vec<(String, String)>> {
    let label = |(id, about): (&String, &Value)| {
        let entities = about["applies-to"].as_array();
        let on_states = entities.is_some_and(|all| all.iter().any(|e| e == "states"));
        let is_bit =
            about["type"]["type"] == "bool" && about["type"]["size"].as_u64().unwrap_or(1) == 1;
        // A stochastic annotation has values for the outcomes of distributions, not for states.
        let is_stochastic = !about["probability-type"].is_null();
        if !on_states || !is_bit || is_stochastic {
            return Err(fault(format!(
                "the proposition {} is not one bit per state",
                quote(id)
            )));
        }
        let name = about["alias"].as_str().unwrap_or(id);
        Ok((name.into(), super::values_path("aps", id, "states")))
    };
    match propositions {
        Value::Null => Ok(Vec::new()),
        Value::Object(all) => all.iter().map(label).collect(),
        _ => Err(fault("`aps` is not an object")),
    }
}
