//! The variables and commands of modules, renamed ones included.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::model::{CommandText, Declaration, ModuleText, PrismModel, UpdateText};
use crate::Result;
use crate::expression::{Expr, Type, Variable, VariableId};
use crate::language::bind::{Binder, Denotation, Locals, Renaming};
use crate::language::code::Name;
use crate::language::definitions::{DefinitionKind, Mention, Namespace, clash};
use crate::language::source::quoted;
use crate::model::{Command, Update};

/// The most renamed modules that lead from one to a module that is written out.
const MAX_RENAMINGS: usize = 100;

/// The text of a module, or the global variables, with the names it is read under.
pub(super) struct ModuleCopy<'a> {
    pub(super) mention: Option<&'a Mention>,
    pub(super) variables: &'a [Declaration],
    pub(super) commands: &'a [CommandText],
    pub(super) renaming: Renaming,
}

impl ModuleCopy<'_> {
    pub(super) fn enter(&self, binder: &mut Binder) {
        binder.locals = Locals::new(
            self.renaming.clone(),
            Default::default(),
            Default::default(),
        );
    }
}

/// For each variable's name: its number, its type and the position of its part.
pub(super) type Owners = FxHashMap<Name, (VariableId, Type, usize)>;

impl PrismModel {
    /// The global variables, and then each module.
    pub(super) fn parts(&self) -> Result<Vec<ModuleCopy<'_>>> {
        let mut texts = FxHashMap::default();
        for (module, text) in &self.modules {
            if texts.insert(&*module.name, text).is_some() {
                return Err(clash(&self.source, module));
            }
        }
        let mut parts = vec![ModuleCopy {
            mention: None,
            variables: &self.globals,
            commands: &[],
            renaming: Renaming::default(),
        }];
        for (module, mut text) in self.modules.iter().map(|(module, text)| (module, text)) {
            let mut steps = Vec::new();
            let (variables, commands) = loop {
                let (base, names) = match text {
                    ModuleText::Written(variables, commands) => break (variables, commands),
                    ModuleText::Renamed(base, names) => (base, names),
                };
                let unknown = || {
                    self.source
                        .unknown(base.at, "module", &base.name, texts.keys().copied())
                };
                text = texts.get(&*base.name).ok_or_else(unknown)?;
                steps.insert(0, names.clone());
                if steps.len() > MAX_RENAMINGS {
                    let cause = format!(
                        "the renaming is circular, or has more than {MAX_RENAMINGS} steps, which \
                         is the limit"
                    );
                    return Err(self.source.error(module.at, cause));
                }
            };
            let formula = |name: &&Name| {
                let definition = self.definitions.get(&(Namespace::Plain, (*name).clone()));
                definition
                    .is_some_and(|definition| matches!(definition.role, DefinitionKind::Formula))
            };
            if let Some(name) = steps
                .last()
                .and_then(|names| names.keys().filter(formula).min())
            {
                let name = quoted(name);
                let cause =
                    format!("the formula {name} cannot be renamed: formulas are expanded first");
                return Err(self.source.error(module.at, cause));
            }
            parts.push(ModuleCopy {
                mention: Some(module),
                variables,
                commands,
                renaming: Renaming(steps),
            });
        }
        Ok(parts)
    }

    /// Numbers the variables, so that any expression can mention any of them.
    pub(super) fn declare(&self, parts: &[ModuleCopy<'_>], binder: &mut Binder) -> Result<Owners> {
        let mut owners = Owners::default();
        for (position, part) in parts.iter().enumerate() {
            let copy = part.mention.filter(|_| !part.renaming.0.is_empty());
            for Declaration { mention, ty, .. } in part.variables {
                let (name, at) = (part.renaming.of(&mention.name), copy.unwrap_or(mention).at);
                if copy.is_some() && name == mention.name {
                    let cause = format!("this module must rename the variable {}", quoted(&name));
                    return Err(self.source.error(at, cause));
                }
                let id = VariableId(owners.len() as u32);
                if owners.insert(name.clone(), (id, *ty, position)).is_some()
                    || self
                        .definitions
                        .get(&(Namespace::Plain, name.clone()))
                        .is_some()
                {
                    return Err(clash(&self.source, &Mention { name, at }));
                }
                binder
                    .variables
                    .insert(name, Denotation::State(Expr::variable(id, *ty)));
            }
        }
        Ok(owners)
    }

    /// The variable and its initial value.
    pub(super) fn variable(
        &self,
        of: &Declaration,
        binder: &mut Binder,
    ) -> Result<(Variable, i64)> {
        let (name, ty) = (
            binder.locals.renaming.of(&of.mention.name).to_string(),
            of.ty,
        );
        let (low, high) = match &of.range {
            Some([low, high]) => (binder.stored(low, ty)?, binder.stored(high, ty)?),
            None if ty == Type::Bool => (0, 1),
            None => (i64::MIN, i64::MAX),
        };
        let range = || format!("the range [{low}..{high}] of {}", quoted(&name));
        if low > high {
            return Err(self.source.error(of.mention.at, range() + " is empty"));
        }
        let value = match &of.initial {
            Some(code) if self.initial.is_some() => {
                return Err(code.error("a model with `init … endinit` has no other initial values"));
            }
            Some(code) => match binder.stored(code, ty)? {
                value if (low..=high).contains(&value) => value,
                value => return Err(code.error(format!("{value} is outside {}", range()))),
            },
            None if of.range.is_some() => low,
            None => 0,
        };
        Ok((
            Variable {
                name,
                ty,
                low,
                high,
            },
            value,
        ))
    }

    pub(super) fn command(
        &self,
        text: &CommandText,
        part: usize,
        owners: &Owners,
        binder: &mut Binder,
    ) -> Result<Command> {
        binder.spend(16, text.guard.site())?;
        let guard = binder.expression(&text.guard, Type::Bool)?;
        let updates = text
            .updates
            .iter()
            .map(|text| self.update(text, part, owners, binder));
        Ok(Command {
            place: self.source.place(text.at),
            guard,
            updates: updates.collect::<Result<_>>()?,
        })
    }

    fn update(
        &self,
        text: &UpdateText,
        part: usize,
        owners: &Owners,
        binder: &mut Binder,
    ) -> Result<Update> {
        let weight = match &text.weight {
            Some(code) => binder.expression(code, Type::Real)?,
            None => Expr::integer(1),
        };
        let mut assignments = Vec::new();
        for (variable, value) in &text.assignments {
            let name = binder.locals.renaming.of(&variable.name);
            let Some(&(id, ty, owner)) = owners.get(&name) else {
                let known = owners.keys().map(|name| &**name);
                return Err(self.source.unknown(variable.at, "variable", &name, known));
            };
            if owner != part && owner != 0 {
                let cause = format!(
                    "{} belongs to another module, which alone can update it",
                    quoted(&name)
                );
                return Err(self.source.error(variable.at, cause));
            }
            assignments.push((id, binder.expression(value, ty)?));
        }
        let mut both = assignments
            .iter()
            .zip(&text.assignments)
            .duplicates_by(|((id, _), _)| id);
        if let Some((_, (variable, _))) = both.next() {
            return Err(self
                .source
                .error(variable.at, "this variable is updated twice"));
        }
        Ok(Update {
            weight,
            assignments,
            rewards: Vec::new(),
        })
    }
}
