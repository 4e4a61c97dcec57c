//! The structure of a JANI file.

use std::sync::Arc;

use super::automata::{AutomatonText, Roster, SyncVector, automaton, vectors};
use super::json::{Json, JsonText};
use super::query::{Accumulated, Accumulations};
use crate::Result;
use crate::expression::Type;
use crate::language::PropertyList;
use crate::language::code::{Instruction, Name, Postfix};
use crate::language::definitions::{Definition, DefinitionKind, Definitions, Mention, Sort};
use crate::language::prism::{EntrySpan, Readings};
use crate::language::properties::KeptProperty;
use crate::language::source::{Offset, SourceText, quoted};
use crate::model::ModelKind;

/// A JANI model as it was written. Actions, locations and automata are referred to by position.
pub(in crate::language) struct Document {
    pub(in crate::language) source: Arc<SourceText>,
    pub(in crate::language) kind: ModelKind,
    pub(in crate::language) definitions: Arc<Definitions>,
    pub(in crate::language) properties: PropertyList,
    /// The constants that have a bound.
    pub(super) bounded: Vec<Declared>,
    pub(super) globals: Declarations,
    pub(super) automata: Vec<AutomatonText>,
    /// Each is an automaton, and the actions that it must never block.
    pub(super) elements: Vec<(usize, Vec<usize>)>,
    pub(super) vectors: Vec<SyncVector>,
    /// One for each global transient number, with its name, and then those of the properties.
    pub(super) measures: Vec<Accumulated>,
    pub(super) measure_names: Vec<Name>,
    /// The positions of the measures that a reward bound is about.
    pub(super) budgets: Vec<usize>,
}

/// The variables of the model or of an automaton.
pub(super) struct Declarations {
    pub(super) variables: Vec<Declared>,
    pub(super) restriction: Option<Postfix>,
}

/// A variable, a constant or a parameter.
pub(super) struct Declared {
    pub(super) mention: Mention,
    pub(super) sort: Sort,
    pub(super) bounds: [Option<Postfix>; 2],
    pub(super) transient: bool,
    pub(super) value: Option<Postfix>,
}

impl Document {
    pub(in crate::language) fn parse(source: &Arc<SourceText>) -> Result<Self> {
        let text = JsonText::parse(source)?;
        let root = text.root();
        let kind = kind(root)?;
        #[rustfmt::skip]
        root.only(&[
            "jani-version", "name", "metadata", "type", "features", "actions", "constants",
            "variables", "restrict-initial", "properties", "automata", "system", "functions",
        ])?;
        let mut definitions = functions(root)?;
        let mut bounded = root.each("constants", |constant| {
            let declared = declared(constant.only(&["name", "type", "value"])?, "value")?;
            if declared.sort.dimensions > 0 && declared.value.is_none() {
                return Err(constant.unsupported("an array constant without a value"));
            }
            definitions.add(Definition {
                source: source.clone(),
                mention: declared.mention.clone(),
                role: DefinitionKind::Constant(declared.sort),
                body: declared.value.clone(),
            })?;
            Ok(declared)
        })?;
        bounded.retain(|constant| constant.bounds.iter().any(Option::is_some));
        let globals = frame(root)?;
        let actions = Roster::new("action", &root.each("actions", Ok)?)?;
        let automata = root.each("automata", Ok)?;
        let system = root.need("system")?.only(&["elements", "syncs"])?;
        let roster = Roster::new("automaton", &automata)?;
        let elements = system.each("elements", |element| {
            let name = element
                .only(&["automaton", "input-enable"])?
                .need("automaton")?;
            Ok((
                roster.find(name)?,
                element.each("input-enable", |name| actions.find(name))?,
            ))
        })?;
        let automata = automata.iter().map(|text| automaton(*text, &actions, kind));
        let numbers = globals.variables.iter().filter(|variable| {
            variable.transient && variable.sort.dimensions == 0 && variable.sort.base != Type::Bool
        });
        let named = numbers.clone().map(|Declared { mention, .. }| Accumulated {
            value: Postfix::single(source, mention.at, Instruction::Name(mention.name.clone())),
            in_state: true,
            on_exit: false,
            on_step: None,
        });
        let mut measures = Accumulations {
            continuous_time: kind == ModelKind::Ctmc,
            all: named.collect(),
            bounded: Vec::new(),
        };
        Ok(Self {
            source: source.clone(),
            kind,
            definitions: Arc::new(definitions),
            properties: PropertyList::kept(
                root.each("properties", |of| property(of, &mut measures))?,
            )?,
            bounded,
            automata: automata.collect::<Result<_>>()?,
            vectors: vectors(system, elements.len(), &actions)?,
            elements,
            measures: measures.all,
            budgets: measures.bounded,
            measure_names: numbers
                .map(|variable| variable.mention.name.clone())
                .collect(),
            globals,
        })
    }
}

fn kind(root: Json<'_>) -> Result<ModelKind> {
    let Some(version) = root.get("jani-version") else {
        return Err(root.error("this JSON is not a JANI model: it has no `jani-version`"));
    };
    if version.raw() != "1" {
        return Err(version.unsupported(format!("JANI version {}", quoted(version.raw()))));
    }
    let declared = root.need("type")?;
    let kind = match &*declared.string()? {
        "dtmc" => ModelKind::Dtmc,
        "ctmc" => ModelKind::Ctmc,
        "mdp" => ModelKind::Mdp,
        other => return Err(declared.unsupported(format!("the model type {}", quoted(other)))),
    };
    match root.get("datatypes") {
        Some(datatypes) => Err(datatypes.unsupported("the extension `datatypes`")),
        None => Ok(kind),
    }
}

/// Its value is the member called `value`.
fn declared(json: Json<'_>, value: &str) -> Result<Declared> {
    let (mut ty, mut dimensions, mut bounds) = (json.need("type")?, 0, [None, None]);
    while ty.is_object() {
        let kind = ty.need("kind")?;
        match &*kind.string()? {
            "array" => dimensions += 1,
            "bounded" => {
                ty.only(&["kind", "base", "lower-bound", "upper-bound"])?;
                bounds = [optional(ty, "lower-bound")?, optional(ty, "upper-bound")?];
                ty.need("base")?.string()?;
            }
            other => return Err(kind.unsupported(format!("the kind of type {}", quoted(other)))),
        }
        ty = ty.need("base")?;
    }
    let base = match &*ty.string()? {
        "bool" if bounds.iter().all(Option::is_none) => Type::Bool,
        "int" => Type::Int,
        "real" => Type::Real,
        other => return Err(ty.unsupported(format!("the type {} here", quoted(other)))),
    };
    Ok(Declared {
        mention: json.need("name")?.mention()?,
        sort: Sort { base, dimensions },
        bounds,
        transient: json.flag("transient")?,
        value: optional(json, value)?,
    })
}

fn optional(json: Json<'_>, name: &str) -> Result<Option<Postfix>> {
    json.get(name).map(Json::expression).transpose()
}

/// The expression in the member `name`, which is an object around it.
pub(super) fn wrapped(json: Json<'_>, name: &str) -> Result<Option<Postfix>> {
    let inner = json
        .get(name)
        .map(|outer| outer.only(&["exp"])?.need("exp")?.expression());
    inner.transpose()
}

pub(super) fn frame(json: Json<'_>) -> Result<Declarations> {
    let members = ["name", "type", "transient", "initial-value"];
    Ok(Declarations {
        variables: json.each("variables", |of| {
            declared(of.only(&members)?, "initial-value")
        })?,
        restriction: wrapped(json, "restrict-initial")?,
    })
}

pub(super) fn functions(json: Json<'_>) -> Result<Definitions> {
    let mut definitions = Definitions::default();
    json.each("functions", |function| {
        let whole = declared(
            function.only(&["name", "type", "parameters", "body"])?,
            "body",
        )?;
        function.need("body")?;
        let parameters = function.each("parameters", |parameter| {
            let parameter = declared(parameter.only(&["name", "type"])?, "value")?;
            Ok((parameter.mention.name, parameter.sort))
        })?;
        definitions.add(Definition {
            source: json.source().clone(),
            mention: whole.mention,
            role: DefinitionKind::Function(parameters, whole.sort),
            body: whole.value,
        })
    })?;
    Ok(definitions)
}

fn property(json: Json<'_>, measures: &mut Accumulations) -> Result<KeptProperty> {
    let (name, expression) = (
        json.only(&["name", "expression"])?.need("name")?,
        json.need("expression")?,
    );
    let span = EntrySpan {
        name: [name.at(); 2],
        start: expression.at(),
        end: expression.at() + expression.raw().len() as Offset,
    };
    Ok(KeptProperty {
        name: Some(name.string()?.into_owned()),
        text: expression.raw().lines().map(str::trim).collect(),
        reading: Readings {
            source: json.source().clone(),
            span,
            code: Some((expression.code(Some(measures), 0)?, Vec::new())),
            formula: None,
        },
    })
}
