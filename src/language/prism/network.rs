//! From a model as it was written to its typed network, for given constants.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::model::{CommandText, Declaration, ModuleText, Program, UpdateText};
use super::system::{Composer, Offers};
use crate::Result;
use crate::expression::{Expr, Type, Variable, VariableId};
use crate::language::bind::{Binder, Locals, Meaning, Renaming, Site};
use crate::language::code::{Code, Instruction, Name};
use crate::language::definitions::{Mention, Namespace, Role, Uses, clash};
use crate::language::source::quoted;
use crate::model::{
    ActionId, Command, CommandId, Earned, Initial, Label, Network, RewardItem, RewardStructure,
    Synchronisation, Update,
};

/// The most renamed modules that lead from one to a module that is written out.
const MAX_RENAMINGS: usize = 100;

/// The text of a module, or the global variables, with the names it is read under.
struct Part<'a> {
    mention: Option<&'a Mention>,
    variables: &'a [Declaration],
    commands: &'a [CommandText],
    renaming: Renaming,
}

impl Part<'_> {
    fn enter(&self, binder: &mut Binder) {
        binder.locals = Locals::new(
            self.renaming.clone(),
            Default::default(),
            Default::default(),
        );
    }
}

/// For each variable's name: its number, its type and the position of its part.
type Owners = FxHashMap<Name, (VariableId, Type, usize)>;

impl Program {
    /// Notes every name that the network is made from.
    pub(in crate::language) fn uses(&self, uses: &mut Uses) {
        let mut declarations: Vec<_> = self.globals.iter().collect();
        for (_, module) in &self.modules {
            match module {
                ModuleText::Renamed(_, names) => {
                    names
                        .values()
                        .for_each(|name| uses.name(Namespace::Plain, name));
                }
                ModuleText::Written(variables, commands) => {
                    declarations.extend(variables);
                    commands
                        .iter()
                        .for_each(|command| uses.code(&command.guard));
                    for update in commands.iter().flat_map(|command| &command.updates) {
                        let values = update.assignments.iter().map(|(_, value)| value);
                        values
                            .chain(&update.weight)
                            .for_each(|code| uses.code(code));
                    }
                }
            }
        }
        let ranges = declarations
            .iter()
            .flat_map(|of| of.range.iter().flatten().chain(&of.initial));
        let rewards = self.rewards.iter().flat_map(|(_, items)| items);
        let rewards = rewards.flat_map(|item| [&item.guard, &item.value]);
        let labels = self.labels().map(|(_, condition)| condition);
        (ranges.chain(rewards).chain(labels).chain(&self.initial)).for_each(|code| uses.code(code));
    }

    fn labels(&self) -> impl Iterator<Item = (&Mention, &Code)> {
        let labels = self
            .definitions
            .iter()
            .filter(|of| matches!(of.role, Role::Label));
        labels.filter_map(|label| Some((&label.mention, label.body.as_ref()?)))
    }

    /// Leaves the variables in `binder`.
    pub(in crate::language) fn network(&self, binder: &mut Binder) -> Result<Network> {
        let parts = self.parts()?;
        let owners = self.declare(&parts, binder)?;
        let (mut variables, mut values) = (Vec::new(), Vec::new());
        let (mut commands, mut groups) = (Vec::new(), Vec::new());
        let (mut modules, mut actions) = (FxHashMap::default(), Vec::new());
        for (position, part) in parts.iter().enumerate() {
            part.enter(binder);
            for declaration in part.variables {
                let (variable, value) = self.variable(declaration, binder)?;
                variables.push(variable);
                values.push(value);
            }
            let mut by_action = BTreeMap::<_, Vec<_>>::new();
            for text in part.commands {
                let action = text.action.as_ref().map(|name| part.renaming.of(name));
                by_action
                    .entry(action)
                    .or_default()
                    .push(CommandId(commands.len() as u32));
                commands.push(self.command(text, position, &owners, binder)?);
            }
            let mut offers = Offers::new();
            for (action, group) in by_action {
                actions.extend(action.clone());
                offers.insert(action, vec![vec![groups.len()]]);
                groups.push(group);
            }
            modules.extend(
                part.mention
                    .map(|module| (module.name.clone(), Some(offers))),
            );
        }
        binder.locals = Locals::default();
        let initial = match &self.initial {
            Some(code) => Initial::Condition(
                binder.expression(code, Type::Bool)?,
                self.source.place(code.at),
            ),
            None => Initial::Values(values),
        };
        let mut labels = Vec::new();
        for (label, _) in self.labels() {
            let code = Code::single(
                &self.source,
                label.at,
                Instruction::Quoted(label.name.clone()),
            );
            labels.push(Label {
                place: self.source.place(label.at),
                name: label.name.to_string(),
                condition: binder.expression(&code, Type::Bool)?,
            });
        }
        let mut composer = Composer {
            program: self,
            binder,
            modules,
            actions,
        };
        let synchronisations = self.synchronisations(&mut composer, &groups)?;
        let rewards = self.reward_structures(&mut composer)?;
        Ok(Network {
            file: self.source.name().to_owned(),
            kind: self.kind,
            variables,
            initial,
            commands,
            synchronisations,
            labels,
            rewards,
            inexact: binder.inexact,
        })
    }

    /// The global variables, and then each module.
    fn parts(&self) -> Result<Vec<Part<'_>>> {
        let mut texts = FxHashMap::default();
        for (module, text) in &self.modules {
            if texts.insert(&*module.name, text).is_some() {
                return Err(clash(&self.source, module));
            }
        }
        let mut parts = vec![Part {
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
                definition.is_some_and(|definition| matches!(definition.role, Role::Formula))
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
            parts.push(Part {
                mention: Some(module),
                variables,
                commands,
                renaming: Renaming(steps),
            });
        }
        Ok(parts)
    }

    /// Numbers the variables, so that any expression can mention any of them.
    fn declare(&self, parts: &[Part<'_>], binder: &mut Binder) -> Result<Owners> {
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
                    .insert(name, Meaning::State(Expr::variable(id, *ty)));
            }
        }
        Ok(owners)
    }

    /// The variable and its initial value.
    fn variable(&self, of: &Declaration, binder: &mut Binder) -> Result<(Variable, i64)> {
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

    fn command(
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
            module: part as u32 - 1,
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

    fn synchronisations(
        &self,
        composer: &mut Composer<'_>,
        groups: &[Vec<CommandId>],
    ) -> Result<Vec<Synchronisation>> {
        let (source, at) = (&*self.source, self.modules[0].0.at);
        let mut all = Vec::new();
        for (action, ways) in composer.compose()? {
            let action = action.map(|name| composer.action(&Mention { name, at }));
            let action = action
                .transpose()?
                .map(|position| ActionId(position as u32));
            for way in ways {
                let parts: Vec<_> = way.iter().map(|&group| groups[group].clone()).collect();
                composer
                    .binder
                    .spend(parts.iter().map(Vec::len).sum(), Site { source, at })?;
                all.push(Synchronisation { action, parts });
            }
        }
        Ok(all)
    }

    fn reward_structures(&self, composer: &mut Composer<'_>) -> Result<Vec<RewardStructure>> {
        let names = self.rewards.iter().filter_map(|(name, _)| name.as_ref());
        if let Some(second) = names.duplicates_by(|mention| &mention.name).next() {
            return Err(clash(&self.source, second));
        }
        let mut structures = Vec::new();
        for (name, texts) in &self.rewards {
            let mut items = Vec::new();
            for text in texts {
                let earned = match &text.action {
                    None => Earned::InState,
                    Some(None) => Earned::OnAction(None),
                    Some(Some(name)) => {
                        Earned::OnAction(Some(ActionId(composer.action(name)? as u32)))
                    }
                };
                items.push(RewardItem {
                    place: self.source.place(text.at),
                    earned,
                    guard: composer.binder.expression(&text.guard, Type::Bool)?,
                    value: composer.binder.expression(&text.value, Type::Real)?,
                });
            }
            let name = name.as_ref().map(|mention| mention.name.to_string());
            structures.push(RewardStructure { name, items });
        }
        Ok(structures)
    }
}
