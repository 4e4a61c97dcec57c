//! From a model as it was written to its typed network, for given constants.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::model::{ModuleText, PrismModel};
use super::system::{Composer, Offers};
use crate::Result;
use crate::expression::Type;
use crate::language::bind::{Binder, Locals, Site};
use crate::language::code::{Instruction, Postfix};
use crate::language::definitions::{DefinitionKind, Mention, Namespace, Uses, clash};
use crate::model::{
    ActionId, CommandId, Earned, Initial, Label, Network, RewardItem, RewardStructure,
    Synchronisation,
};

impl PrismModel {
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

    fn labels(&self) -> impl Iterator<Item = (&Mention, &Postfix)> {
        let labels = self
            .definitions
            .iter()
            .filter(|of| matches!(of.role, DefinitionKind::Label));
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
            let code = Postfix::single(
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
