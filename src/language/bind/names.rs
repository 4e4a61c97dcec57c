//! What a name stands for.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::value::Bulk;
use super::{
    Activation, Binder, Denotation, Expansion, Placed, Purpose, Resolved, Site, Toll, Unusable,
};
use crate::expression::{Expr, Operator, Type};
use crate::language::code::Name;
use crate::language::definitions::{
    Definition, DefinitionKind, Definitions, Identifier, Namespace,
};
use crate::language::source::quoted;
use crate::language::{PropertyList, Subject};
use crate::property::Form;
use crate::{Error, Result};

/// PRISM's functions.
const FUNCTIONS: [(&str, Operator); 8] = [
    ("min", Operator::Min),
    ("max", Operator::Max),
    ("floor", Operator::Floor),
    ("ceil", Operator::Ceil),
    ("round", Operator::Round),
    ("pow", Operator::Power),
    ("mod", Operator::Modulo),
    ("log", Operator::Log),
];

/// The new names of a renamed module. Each step applies to the result of the one before.
#[derive(Clone, Default)]
pub(in crate::language) struct Renaming(pub(in crate::language) Vec<Arc<FxHashMap<Name, Name>>>);

impl Renaming {
    pub(in crate::language) fn of(&self, name: &Name) -> Name {
        let steps = self.0.iter();
        steps
            .fold(name, |name, step| step.get(name).unwrap_or(name))
            .clone()
    }
}

/// The names of one module or automaton, which come before the global ones.
#[derive(Default)]
pub(in crate::language) struct Locals {
    pub(in crate::language) renaming: Renaming,
    pub(in crate::language) variables: FxHashMap<Name, Denotation>,
    pub(in crate::language) functions: Arc<Definitions>,
    memos: FxHashMap<Identifier, Expansion>,
}

impl Locals {
    pub(in crate::language) fn new(
        renaming: Renaming,
        variables: FxHashMap<Name, Denotation>,
        functions: Arc<Definitions>,
    ) -> Self {
        let memos = FxHashMap::default();
        Self {
            renaming,
            variables,
            functions,
            memos,
        }
    }
}

/// What properties can refer to besides variables and definitions.
#[derive(Default)]
pub(in crate::language) struct Surroundings {
    pub(in crate::language) subject: Subject,
    pub(in crate::language) continuous_time: bool,
    /// Each label that has no definition, with its condition unless the chain carries it.
    pub(in crate::language) labels: FxHashMap<Name, Option<Expr>>,
    pub(in crate::language) assumed_false: Vec<String>,
    pub(in crate::language) rewards: Vec<Option<String>>,
    /// By position among the rewards.
    pub(in crate::language) unusable: FxHashMap<usize, Unusable>,
    /// By position among the rewards too.
    pub(in crate::language) tolls: FxHashMap<usize, Toll>,
    pub(in crate::language) properties: PropertyList,
}

impl Binder {
    pub(in crate::language) fn is_function(name: &str) -> bool {
        FUNCTIONS.iter().any(|(known, _)| *known == name)
    }

    pub(in crate::language) fn definition(&self, of: &Identifier) -> Option<Arc<Definition>> {
        self.definitions.iter().find_map(|all| all.get(of)).cloned()
    }

    /// Whether there is a label of this name, as opposed to a property.
    pub(in crate::language) fn is_label(&self, name: &Name) -> bool {
        self.surroundings.labels.contains_key(name)
            || self
                .definition(&(Namespace::Quoted, name.clone()))
                .is_some()
            || self
                .surroundings
                .assumed_false
                .iter()
                .any(|other| **other == **name)
    }

    pub(in crate::language) fn labels(&self) -> Vec<&str> {
        let carried = self.surroundings.labels.keys().map(|name| &**name);
        let mut all: Vec<_> = self.defined(Namespace::Quoted).chain(carried).collect();
        all.sort_unstable();
        all
    }

    fn defined(&self, namespace: Namespace) -> impl Iterator<Item = &str> {
        let all = self.definitions.iter().chain([&self.locals.functions]);
        (all.flat_map(|definitions| definitions.iter()))
            .filter(move |definition| definition.identifier().0 == namespace)
            .map(|definition| &*definition.mention.name)
    }

    pub(super) fn memos_mut(&mut self, local: bool) -> &mut FxHashMap<Identifier, Expansion> {
        match local {
            true => &mut self.locals.memos,
            false => &mut self.memos,
        }
    }

    pub(super) fn name(
        &mut self,
        name: &Name,
        frame: &Activation,
        site: Site<'_>,
    ) -> Result<Resolved> {
        self.spend(frame.arguments.len() / 16, site)?;
        if let Some((_, argument)) = frame.arguments.iter().rfind(|(other, _)| other == name) {
            return Ok(Resolved::Known(argument.clone()));
        }
        let mut name = name.clone();
        if frame.local && !self.locals.renaming.0.is_empty() {
            // Formulas are expanded before a module is renamed, so their names are renamed too.
            match self.definition(&(Namespace::Plain, name.clone())) {
                Some(formula) if matches!(formula.role, DefinitionKind::Formula) => {
                    return self.expand(formula, true, site);
                }
                _ => name = self.locals.renaming.of(&name),
            }
        }
        let local = self.locals.variables.get(&name).filter(|_| frame.local);
        if let Some(variable) = local.or(self.variables.get(&name)) {
            return Ok(Resolved::Known(variable.clone()));
        }
        if let Some(definition) = self.definition(&(Namespace::Plain, name.clone())) {
            return self.expand(definition, false, site);
        }
        let (subject, in_property) = (self.surroundings.subject, self.definitions.len() > 1);
        let only_labels = subject == Subject::ChainFile && self.variables.is_empty();
        if in_property && self.is_label(&name) {
            return self.label(&name, site);
        }
        let variables = self.variables.keys().chain(self.locals.variables.keys());
        let known = (variables.map(|name| &**name)).chain(self.defined(Namespace::Plain));
        let (what, labels) = match (in_property, only_labels) {
            (false, _) => ("variable, constant or formula", Vec::new()),
            (true, false) => ("variable, constant or label", self.labels()),
            (true, true) => (
                "variable at all on this chain, and no constant or label",
                self.labels(),
            ),
        };
        Err(site
            .source
            .unknown(site.at, what, &name, known.chain(labels)))
    }

    /// A label, or else a named property.
    pub(super) fn label(&mut self, name: &Name, site: Site<'_>) -> Result<Resolved> {
        let identifier = (Namespace::Quoted, name.clone());
        if let Some(definition) = self.definition(&identifier) {
            return self.expand(definition, false, site);
        }
        let meaning = match self.surroundings.labels.get(name) {
            Some(Some(condition)) => Denotation::State(condition.clone()),
            Some(None) => site.term(Form::Label(name.to_string()), Type::Bool, Bulk::default())?,
            None if self.is_label(name) => Denotation::State(Expr::boolean(false)),
            None => return self.property(identifier, site),
        };
        Ok(Resolved::Known(meaning))
    }

    fn property(&mut self, identifier: Identifier, site: Site<'_>) -> Result<Resolved> {
        if let Some(Expansion::Known(meaning, inexact)) = self.memos.get(&identifier) {
            self.inexact |= inexact;
            return Ok(Resolved::Known(meaning.clone()));
        }
        let (name, properties) = (&identifier.1, &self.surroundings.properties);
        let Some(property) = properties.definition(name)? else {
            return Err(self.missing_label(name, site));
        };
        if let Some(body) = &property.body {
            body.check_support(self.surroundings.continuous_time)?;
        }
        self.expand(property, false, site)
    }

    pub(in crate::language) fn missing_label(&self, name: &str, site: Site<'_>) -> Error {
        let properties = &self.surroundings.properties;
        if self.surroundings.subject == Subject::ChainFile {
            return Error::missing_label(name, self.labels()).placed(site.source.place(site.at));
        }
        let named = (0..properties.len()).filter_map(|index| properties.name(index));
        (site.source).unknown(site.at, "label", name, named.chain(self.labels()))
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        operands: Vec<Placed>,
        local: bool,
        site: Site<'_>,
    ) -> Result<Resolved> {
        let name = match local {
            true => self.locals.renaming.of(name),
            false => name.clone(),
        };
        let identifier = (Namespace::Function, name.clone());
        let own = self.locals.functions.get(&identifier).filter(|_| local);
        let local = own.is_some();
        let definition = own.cloned().or_else(|| self.definition(&identifier));
        if let Some(function) = definition
            && let DefinitionKind::Function(parameters, _) = &function.role
        {
            let (wanted, found) = (parameters.len(), operands.len());
            if wanted != found {
                let name = quoted(&name);
                return Err(site.error(format!("{name} has {wanted} parameters, not {found}")));
            }
            let mut arguments = Vec::new();
            for ((name, sort), operand) in parameters.iter().zip(&operands) {
                let argument = site.converted(operand, *sort, &mut || self.spend(1, site))?;
                arguments.push((name.clone(), argument));
            }
            let mut resolved = self.expand(function, local, site)?;
            if let Resolved::Deferred(callee) = &mut resolved {
                callee.arguments = arguments;
            }
            return Ok(resolved);
        }
        let Some((_, operator)) = FUNCTIONS.iter().find(|(known, _)| **known == *name) else {
            let known = FUNCTIONS.iter().map(|(known, _)| *known);
            let known = known.chain(self.defined(Namespace::Function));
            return Err(site.source.unknown(site.at, "function", &name, known));
        };
        self.apply(*operator, operands, site).map(Resolved::Known)
    }

    fn expand(&mut self, of: Arc<Definition>, local: bool, site: Site<'_>) -> Result<Resolved> {
        let name = &of.mention.name;
        match self.memos_mut(local).get(&of.identifier()).cloned() {
            Some(Expansion::Known(meaning, inexact)) => {
                self.inexact |= inexact;
                return Ok(Resolved::Known(meaning));
            }
            Some(Expansion::Open(names)) => return Err(Error::MissingConstants { names }),
            Some(Expansion::Busy) if matches!(of.role, DefinitionKind::Function(..)) => {
                let feature = format!("the recursive function {}", quoted(name));
                return Err(site.source.unsupported(site.at, feature));
            }
            Some(Expansion::Busy) => {
                let name = quoted(name);
                return Err(site.error(format!("the definition of {name} is circular")));
            }
            None => {}
        }
        let Some(body) = of.body.clone() else {
            return self.open_constant(&of).map(Resolved::Known);
        };
        self.memos_mut(local)
            .insert(of.identifier(), Expansion::Busy);
        let callee = self.activation(body, local, Purpose::Definition(of), site.at);
        Ok(Resolved::Deferred(callee))
    }

    fn open_constant(&mut self, constant: &Definition) -> Result<Denotation> {
        let name = &*constant.mention.name;
        if !self.consulted.contains(name) {
            self.consulted.insert(name.to_owned());
        }
        let (Some(value), DefinitionKind::Constant(sort)) = (self.given.get(name), &constant.role)
        else {
            let names = vec![name.to_owned()];
            return Err(Error::MissingConstants { names });
        };
        if !sort.base.accepts(value.ty()) {
            let (name, wanted, found) = (quoted(name), sort.base, value.ty());
            let cause = format!("{name} is {wanted}, but the value given for it is {found}");
            return Err(constant.source.error(constant.mention.at, cause));
        }
        let value = value.clone().widened(sort.base);
        Ok(Denotation::State(Expr::constant(value)))
    }
}
