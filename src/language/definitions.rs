//! Constants, formulas, labels and functions, by name.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Instruction, Name, Postfix};
use super::source::{Offset, SourceText, quoted};
use crate::expression::Type;
use crate::{Error, Result};

/// Names in different spaces do not clash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Namespace {
    /// Variables, constants and formulas.
    Plain,
    /// Labels and properties.
    Quoted,
    Function,
}

pub(super) type Identifier = (Namespace, Name);

/// A name and where it stands.
#[derive(Clone)]
pub(super) struct Mention {
    pub(super) name: Name,
    pub(super) at: Offset,
}

/// A declared type: `base` inside as many arrays as there are `dimensions`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Sort {
    pub(super) base: Type,
    pub(super) dimensions: usize,
}

impl From<Type> for Sort {
    fn from(base: Type) -> Self {
        let dimensions = 0;
        Self { base, dimensions }
    }
}

pub(super) enum DefinitionKind {
    Constant(Sort),
    Formula,
    Label,
    Property,
    Function(Vec<(Name, Sort)>, Sort),
}

pub(super) struct Definition {
    pub(super) source: Arc<SourceText>,
    pub(super) mention: Mention,
    pub(super) role: DefinitionKind,
    /// An open constant has none.
    pub(super) body: Option<Postfix>,
}

impl Definition {
    pub(super) fn identifier(&self) -> Identifier {
        let namespace = match self.role {
            DefinitionKind::Constant(..) | DefinitionKind::Formula => Namespace::Plain,
            DefinitionKind::Label | DefinitionKind::Property => Namespace::Quoted,
            DefinitionKind::Function(..) => Namespace::Function,
        };
        (namespace, self.mention.name.clone())
    }

    pub(super) fn clash(&self) -> Error {
        clash(&self.source, &self.mention)
    }
}

pub(super) fn clash(source: &SourceText, second: &Mention) -> Error {
    let cause = format!("the name {} is already in use", quoted(&second.name));
    source.error(second.at, cause)
}

/// The definitions of one file, or of one JANI automaton.
#[derive(Default)]
pub(super) struct Definitions {
    /// In the order of the text.
    all: Vec<Arc<Definition>>,
    positions: FxHashMap<Identifier, usize>,
}

impl Definitions {
    pub(super) fn add(&mut self, definition: Definition) -> Result<()> {
        let earlier = self
            .positions
            .insert(definition.identifier(), self.all.len());
        if earlier.is_some() {
            return Err(definition.clash());
        }
        self.all.push(Arc::new(definition));
        Ok(())
    }

    pub(super) fn get(&self, identifier: &Identifier) -> Option<&Arc<Definition>> {
        self.positions.get(identifier).map(|&at| &self.all[at])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Arc<Definition>> {
        self.all.iter()
    }

    pub(super) fn open_constants(&self) -> Vec<(String, Type)> {
        let open = |definition: &Arc<Definition>| match definition.role {
            DefinitionKind::Constant(sort) if definition.body.is_none() => {
                Some((definition.mention.name.to_string(), sort.base))
            }
            _ => None,
        };
        self.iter().filter_map(open).collect()
    }
}

/// Finds the definitions that some code uses, directly or not. Each is walked once.
#[derive(Default)]
pub(super) struct Uses {
    pub(super) found: FxHashSet<Identifier>,
    pending: Vec<Identifier>,
}

impl Uses {
    pub(super) fn name(&mut self, namespace: Namespace, name: &Name) {
        if self.found.insert((namespace, name.clone())) {
            self.pending.push((namespace, name.clone()));
        }
    }

    pub(super) fn code(&mut self, code: &Postfix) {
        for (instruction, _) in code.instructions.iter() {
            match instruction {
                Instruction::Name(name) => self.name(Namespace::Plain, name),
                Instruction::Quoted(name) => self.name(Namespace::Quoted, name),
                Instruction::Call(name, _) => self.name(Namespace::Function, name),
                Instruction::Generate(_, element) => self.code(element),
                _ => {}
            }
        }
    }

    /// Follows the names found so far into their definitions.
    pub(super) fn close(&mut self, find: impl Fn(&Identifier) -> Option<Arc<Definition>>) {
        while let Some(identifier) = self.pending.pop() {
            if let Some(body) = find(&identifier).and_then(|found| found.body.clone()) {
                self.code(&body);
            }
        }
    }
}
