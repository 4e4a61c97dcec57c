//! `system … endsystem`: which commands of which modules run together.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::lexer::{LexemeClass, Lexemes};
use super::model::PrismModel;
use crate::Result;
use crate::language::bind::{Binder, Site};
use crate::language::code::Name;
use crate::language::definitions::{Mention, clash};
use crate::language::source::quoted;

/// The most parentheses, or named systems, inside one another.
const MAX_NESTING: usize = 100;

/// A process-algebraic expression in postfix order.
pub(super) type Composition = Vec<Combinator>;

pub(super) enum Combinator {
    Module(Mention),
    /// Another system, by name.
    Reference(Mention),
    /// On these actions, or with `None` on all that both sides have.
    Parallel(Option<Vec<Mention>>),
    /// Gives actions new names, or with `None` hides them.
    Relabel(Vec<(Mention, Option<Name>)>),
}

impl Lexemes<'_> {
    /// What follows the word `system`.
    pub(super) fn system(&mut self) -> Result<(Option<Mention>, Composition)> {
        let after = self.ahead(1);
        let named = after.is_name() || after.class == LexemeClass::Quoted || after.text == "(";
        let name = named.then(|| self.quoted()).flatten();
        let mut composition = Vec::new();
        self.composed(0, 0, &mut composition)?;
        self.expect("endsystem")?;
        Ok((name, composition))
    }

    /// The levels are `|||`, `||` and `|[a]|`, from the loosest.
    fn composed(&mut self, level: usize, depth: usize, out: &mut Composition) -> Result<()> {
        if level == 3 {
            return self.relabelled(depth, out);
        }
        self.composed(level + 1, depth, out)?;
        loop {
            let actions = match (level, self.next.text, self.ahead(1).text) {
                (0, "||", "|") => {
                    self.take();
                    self.take();
                    Some(Vec::new())
                }
                (1, "||", after) if after != "|" => {
                    self.take();
                    None
                }
                (2, "|", "[") => {
                    self.take();
                    let actions = self.actions("[", "]")?;
                    self.expect("|")?;
                    Some(actions)
                }
                _ => return Ok(()),
            };
            self.composed(level + 1, depth, out)?;
            out.push(Combinator::Parallel(actions));
        }
    }

    fn actions(&mut self, open: &str, close: &str) -> Result<Vec<Mention>> {
        self.expect(open)?;
        let actions = self.list(",", |reader| reader.name("an action"))?;
        self.expect(close)?;
        Ok(actions)
    }

    fn relabelled(&mut self, depth: usize, out: &mut Composition) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(self.error(too_deep()));
        } else if self.eat("(") {
            self.composed(0, depth + 1, out)?;
            self.expect(")")?;
        } else if let Some(system) = self.quoted() {
            out.push(Combinator::Reference(system));
        } else {
            out.push(Combinator::Module(self.name("a module")?));
        }
        loop {
            out.push(Combinator::Relabel(if self.eat("/") {
                let hidden = self.actions("{", "}")?;
                hidden.into_iter().map(|action| (action, None)).collect()
            } else if self.eat("{") {
                let renamed = self.list(",", |reader| {
                    let old = reader.name("an action")?;
                    reader.expect("<")?;
                    reader.expect("-")?;
                    Ok((old, Some(reader.name("an action")?.name)))
                })?;
                self.expect("}")?;
                renamed
            } else {
                return Ok(());
            }));
        }
    }
}

fn too_deep() -> String {
    format!("the system is nested more than {MAX_NESTING} deep, which is the limit")
}

/// For each action of a process, with `None` for the silent one, the ways to take it. A way lists
/// groups of commands, by number, of which each gives one command.
pub(super) type Offers = BTreeMap<Option<Name>, Vec<Vec<usize>>>;

/// Puts the modules together.
pub(super) struct Composer<'a> {
    pub(super) program: &'a PrismModel,
    pub(super) binder: &'a mut Binder,
    /// Each is taken when the system uses it.
    pub(super) modules: FxHashMap<Name, Option<Offers>>,
    /// Every action's name, with those that the system gives.
    pub(super) actions: Vec<Name>,
}

impl Composer<'_> {
    pub(super) fn compose(&mut self) -> Result<Offers> {
        let (source, systems) = (&self.program.source, &self.program.systems);
        let key = |(name, _): &&(Option<Mention>, _)| name.as_ref().map(|name| name.name.clone());
        match systems.iter().duplicates_by(key).next() {
            Some((Some(name), _)) => return Err(clash(source, name)),
            Some(_) => {
                let cause = "the model has two systems without a name";
                return Err(crate::Error::in_file(source.name(), cause));
            }
            None => {}
        }
        for combinator in systems.iter().flat_map(|(_, composition)| composition) {
            if let Combinator::Relabel(pairs) = combinator {
                self.actions
                    .extend(pairs.iter().filter_map(|(_, new)| new.clone()));
            }
        }
        self.actions.sort_unstable();
        self.actions.dedup();
        let mut everything = Vec::new();
        for (position, (module, _)) in self.program.modules.iter().enumerate() {
            everything.push(Combinator::Module(module.clone()));
            everything.extend((position > 0).then_some(Combinator::Parallel(None)));
        }
        let main = systems
            .iter()
            .find(|(name, _)| name.is_none())
            .or(systems.first());
        let offers = self.run(main.map_or(&everything, |(_, composition)| composition), 0)?;
        let mut modules = self.program.modules.iter();
        match modules.find(|(module, _)| self.modules[&module.name].is_some()) {
            Some((unused, _)) => Err(source.error(unused.at, "the system leaves this module out")),
            None => Ok(offers),
        }
    }

    /// The position of `action` among all actions.
    pub(super) fn action(&self, action: &Mention) -> Result<usize> {
        self.actions.binary_search(&action.name).map_err(|_| {
            let known = self.actions.iter().map(|name| &**name);
            self.program
                .source
                .unknown(action.at, "action", &action.name, known)
        })
    }

    fn run(&mut self, composition: &Composition, depth: usize) -> Result<Offers> {
        let source = &*self.program.source;
        let (mut stack, mut at) = (Vec::<Offers>::new(), 0);
        for combinator in composition {
            let offers = match combinator {
                Combinator::Module(module) => {
                    at = module.at;
                    self.module(module)?
                }
                Combinator::Reference(system) if depth >= MAX_NESTING => {
                    return Err(source.error(system.at, too_deep() + ", or it is circular"));
                }
                Combinator::Reference(system) => {
                    let named = self.program.systems.iter();
                    let named =
                        named.filter_map(|(name, body)| Some((&*name.as_ref()?.name, body)));
                    let Some((_, body)) = named.clone().find(|(name, _)| **name == *system.name)
                    else {
                        let known = named.map(|(name, _)| name);
                        return Err(source.unknown(system.at, "system", &system.name, known));
                    };
                    self.run(body, depth + 1)?
                }
                Combinator::Parallel(actions) => {
                    let (right, left) = (stack.pop(), stack.pop());
                    let (left, right) = (left.unwrap_or_default(), right.unwrap_or_default());
                    self.parallel(left, right, actions.as_deref(), Site { source, at })?
                }
                Combinator::Relabel(pairs) => {
                    let mut offers = stack.pop().unwrap_or_default();
                    let mut moved = Vec::new();
                    for (old, new) in pairs {
                        self.action(old)?;
                        moved.extend(
                            offers
                                .remove(&Some(old.name.clone()))
                                .map(|ways| (new, ways)),
                        );
                    }
                    for (new, ways) in moved {
                        offers.entry(new.clone()).or_default().extend(ways);
                    }
                    offers
                }
            };
            stack.push(offers);
        }
        Ok(stack.pop().unwrap_or_default())
    }

    fn module(&mut self, module: &Mention) -> Result<Offers> {
        let source = &self.program.source;
        match self.modules.get_mut(&module.name).map(Option::take) {
            Some(Some(offers)) => Ok(offers),
            Some(None) => {
                let cause = format!("the system has the module {} twice", quoted(&module.name));
                Err(source.error(module.at, cause))
            }
            None => {
                let known = self.modules.keys().map(|name| &**name);
                Err(source.unknown(module.at, "module", &module.name, known))
            }
        }
    }

    /// An action in `listed` that one side lacks stays in the alphabet, and is blocked.
    fn parallel(
        &mut self,
        mut left: Offers,
        mut right: Offers,
        listed: Option<&[Mention]>,
        site: Site<'_>,
    ) -> Result<Offers> {
        let shared: Vec<Option<Name>> = match listed {
            Some(listed) => {
                listed
                    .iter()
                    .try_for_each(|action| self.action(action).map(drop))?;
                listed
                    .iter()
                    .map(|action| Some(action.name.clone()))
                    .unique()
                    .collect()
            }
            None => {
                let common = |action: &&Option<Name>| action.is_some() && left.contains_key(action);
                right.keys().filter(common).cloned().collect()
            }
        };
        for action in shared {
            let (mut ways, theirs) = match (left.remove(&action), right.remove(&action)) {
                (None, None) => continue,
                (ours, theirs) => (ours.unwrap_or_default(), theirs.unwrap_or_default()),
            };
            if let ([way], [other]) = (&mut ways[..], &theirs[..]) {
                way.extend(other);
            } else {
                let mut joint = Vec::new();
                for (way, other) in ways.iter().cartesian_product(&theirs) {
                    self.binder.spend(16 * (way.len() + other.len()), site)?;
                    joint.push([&way[..], other].concat());
                }
                ways = joint;
            }
            left.insert(action, ways);
        }
        for (action, ways) in right {
            left.entry(action).or_default().extend(ways);
        }
        Ok(left)
    }
}
