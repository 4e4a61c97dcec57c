//! The automata of a JANI file, and the vectors that synchronise them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::document::{Declarations, frame, functions, wrapped};
use super::json::Json;
use crate::Result;
use crate::language::code::{Name, Postfix};
use crate::language::definitions::{Definitions, Mention, clash};
use crate::language::source::Offset;
use crate::model::ModelKind;

pub(super) struct AutomatonText {
    pub(super) mention: Mention,
    pub(super) frame: Declarations,
    pub(super) functions: Arc<Definitions>,
    /// What each location gives to transient variables.
    pub(super) locations: Vec<Vec<AssignmentText>>,
    pub(super) starts: Vec<usize>,
    pub(super) edges: Vec<EdgeText>,
}

pub(super) struct AssignmentText {
    pub(super) target: Postfix,
    pub(super) value: Postfix,
    pub(super) index: i64,
}

pub(super) struct EdgeText {
    pub(super) at: Offset,
    pub(super) location: usize,
    pub(super) action: Option<usize>,
    pub(super) rate: Option<Postfix>,
    pub(super) guard: Option<Postfix>,
    /// Storm's way to give the same assignments to all destinations.
    pub(super) assignments: Vec<AssignmentText>,
    pub(super) destinations: Vec<DestinationText>,
}

pub(super) struct DestinationText {
    pub(super) location: usize,
    pub(super) probability: Option<Postfix>,
    pub(super) assignments: Vec<AssignmentText>,
}

pub(super) struct SyncVector {
    /// The elements that take part, each with its action.
    pub(super) parts: Vec<(usize, Option<usize>)>,
    pub(super) result: Option<usize>,
}

/// The positions of things of one kind, by name.
pub(super) struct Roster {
    what: &'static str,
    positions: FxHashMap<Name, usize>,
}

impl Roster {
    pub(super) fn new(what: &'static str, things: &[Json<'_>]) -> Result<Self> {
        let mut positions = FxHashMap::default();
        for (position, thing) in things.iter().enumerate() {
            let mention = thing.need("name")?.mention()?;
            if positions.insert(mention.name.clone(), position).is_some() {
                return Err(clash(thing.source(), &mention));
            }
        }
        Ok(Self { what, positions })
    }

    pub(super) fn find(&self, name: Json<'_>) -> Result<usize> {
        let text = name.string()?;
        self.positions.get(&*text).copied().ok_or_else(|| {
            let known = self.positions.keys().map(|name| &**name);
            name.source().unknown(name.at(), self.what, &text, known)
        })
    }

    /// Storm's name for the silent action may stand where one is optional.
    fn optional(&self, name: Option<Json<'_>>) -> Result<Option<usize>> {
        let name = name.filter(|name| !matches!(name.raw(), "null" | "\"\""));
        name.map(|name| self.find(name)).transpose()
    }
}

fn assignments(json: Json<'_>, name: &str) -> Result<Vec<AssignmentText>> {
    json.each(name, |assignment| {
        let index = assignment.only(&["ref", "value", "index"])?.get("index");
        let index = index.map(|index| {
            index
                .raw()
                .parse()
                .map_err(|_| index.error("expected an integer"))
        });
        Ok(AssignmentText {
            target: assignment.need("ref")?.expression()?,
            value: assignment.need("value")?.expression()?,
            index: index.unwrap_or(Ok(0))?,
        })
    })
}

pub(super) fn automaton(
    json: Json<'_>,
    actions: &Roster,
    kind: ModelKind,
) -> Result<AutomatonText> {
    #[rustfmt::skip]
    json.only(&[
        "name", "variables", "restrict-initial", "locations", "initial-locations", "edges",
        "functions",
    ])?;
    let locations = Roster::new("location", &json.each("locations", Ok)?)?;
    let starts = json.each("initial-locations", |name| locations.find(name))?;
    if starts.is_empty() {
        return Err(json.error("this automaton has no initial location"));
    }
    Ok(AutomatonText {
        mention: json.need("name")?.mention()?,
        frame: frame(json)?,
        functions: Arc::new(functions(json)?),
        locations: json.each("locations", |location| {
            match location.get("time-progress") {
                Some(condition) => {
                    Err(condition.unsupported("a condition on the progress of time"))
                }
                None => assignments(
                    location.only(&["name", "transient-values"])?,
                    "transient-values",
                ),
            }
        })?,
        starts,
        edges: json.each("edges", |text| edge(text, actions, &locations, kind))?,
    })
}

fn edge(json: Json<'_>, actions: &Roster, locations: &Roster, kind: ModelKind) -> Result<EdgeText> {
    json.only(&[
        "location",
        "action",
        "rate",
        "guard",
        "assignments",
        "destinations",
    ])?;
    let edge = EdgeText {
        at: json.at(),
        location: locations.find(json.need("location")?)?,
        action: actions.optional(json.get("action"))?,
        rate: wrapped(json, "rate")?,
        guard: wrapped(json, "guard")?,
        assignments: assignments(json, "assignments")?,
        destinations: json.each("destinations", |destination| {
            destination.only(&["location", "probability", "assignments"])?;
            Ok(DestinationText {
                location: locations.find(destination.need("location")?)?,
                probability: wrapped(destination, "probability")?,
                assignments: assignments(destination, "assignments")?,
            })
        })?,
    };
    match (&edge.rate, kind == ModelKind::Ctmc) {
        _ if edge.destinations.is_empty() => Err(json.error("this edge has no destination")),
        (Some(rate), false) => Err(rate.error("only the edges of a CTMC have rates")),
        (None, true) if edge.action.is_none() => Err(json.error("this edge has no rate")),
        _ => Ok(edge),
    }
}

/// Silent edges run alone. So do all edges of a single automaton that has no vectors.
pub(super) fn vectors(
    system: Json<'_>,
    elements: usize,
    actions: &Roster,
) -> Result<Vec<SyncVector>> {
    if elements == 0 {
        return Err(system.error("the system has no element"));
    }
    let mut vectors = system.each("syncs", |sync| {
        let names = sync.only(&["synchronise", "result"])?.need("synchronise")?;
        let taken = sync.each("synchronise", |name| actions.optional(Some(name)))?;
        if taken.len() != elements || taken.iter().all(Option::is_none) {
            let cause =
                format!("expected {elements} entries, one for each element, and not all `null`");
            return Err(names.error(cause));
        }
        Ok(SyncVector {
            parts: taken
                .into_iter()
                .enumerate()
                .filter(|(_, action)| action.is_some())
                .collect(),
            result: actions.optional(sync.get("result"))?,
        })
    })?;
    let alone = |element, result| SyncVector {
        parts: vec![(element, result)],
        result,
    };
    if elements == 1 && vectors.is_empty() {
        vectors.extend((0..actions.positions.len()).map(|action| alone(0, Some(action))));
    }
    vectors.extend((0..elements).map(|element| alone(element, None)));
    Ok(vectors)
}
