//! What is to be checked for each combination of constants: properties or automata.

use xxhash_rust::xxh3::Xxh3;

use super::Properties;
use crate::Result;
use crate::automaton::{Automaton, Explicit};
use crate::language::{Scope, Typed};
use crate::property::Term;

pub(super) enum Agenda<'a> {
    Written(Properties),
    Automata {
        /// The first automaton, or all if they are needed more than once.
        read: Vec<Explicit>,
        rest: Option<Box<dyn Iterator<Item = Result<Explicit>> + 'a>>,
    },
}

/// One entry of an agenda, with its names resolved.
pub(super) struct AgendaItem {
    pub(super) automaton: Option<Explicit>,
    /// The property, or one term for each proposition of the automaton.
    pub(super) terms: Vec<Term>,
    pub(super) warnings: Vec<String>,
    /// Whether an irrational value was rounded.
    pub(super) inexact: bool,
}

impl AgendaItem {
    fn new(automaton: Option<Explicit>, mut typed: Vec<Typed>) -> Self {
        Self {
            automaton,
            inexact: typed.iter().any(|typed| typed.inexact),
            warnings: (typed.iter_mut().flat_map(|typed| typed.warnings.drain(..))).collect(),
            terms: typed.into_iter().map(|typed| typed.term).collect(),
        }
    }

    fn of_automaton(automaton: Explicit, scope: &mut Scope) -> Result<Self> {
        let names = automaton.header().alphabet.propositions().iter();
        let typed: Result<_> = names.map(|name| scope.proposition(name)).collect();
        Ok(Self::new(Some(automaton), typed?))
    }
}

impl<'a> Agenda<'a> {
    pub(super) fn of_automata(automata: impl IntoIterator<Item = Result<Explicit>> + 'a) -> Self {
        let rest: Box<dyn Iterator<Item = _>> = Box::new(automata.into_iter());
        Self::Automata {
            read: Vec::new(),
            rest: Some(rest),
        }
    }

    /// Reads the first automaton, or `all`.
    pub(super) fn read_ahead(&mut self, all: bool) -> Result<()> {
        if let Self::Automata { read, rest } = self {
            let automata = rest.iter_mut().flatten();
            *read = (automata.take(if all { usize::MAX } else { 1 })).collect::<Result<_>>()?;
            rest.take_if(|rest| all || rest.size_hint().1 == Some(0));
        }
        Ok(())
    }

    /// The properties; none for automata.
    pub(super) fn properties(&self) -> Properties {
        match self {
            Self::Written(properties) => properties.clone(),
            Self::Automata { .. } => Properties::of(Default::default(), false),
        }
    }

    /// The number of entries that can be asked for in any order.
    pub(super) fn known(&self) -> usize {
        match self {
            Self::Written(properties) => properties.len(),
            Self::Automata { read, .. } => read.len(),
        }
    }

    /// Whether no entry follows the known ones.
    pub(super) fn is_complete(&self) -> bool {
        !matches!(self, Self::Automata { rest: Some(_), .. })
    }

    /// Entry number `index`. Those after the known ones must be asked for once, and in order.
    pub(super) fn task(&mut self, index: usize, scope: &mut Scope) -> Option<Result<AgendaItem>> {
        match self {
            Self::Written(properties) if index >= properties.len() => None,
            Self::Written(properties) => {
                let typed = scope.property(properties.position(index));
                Some(typed.map(|typed| AgendaItem::new(None, vec![typed])))
            }
            Self::Automata { read, rest } => {
                let automaton = match read.get(index) {
                    Some(automaton) => Ok(automaton.clone()),
                    None => rest.as_mut()?.next()?,
                };
                Some(automaton.and_then(|automaton| AgendaItem::of_automaton(automaton, scope)))
            }
        }
    }

    /// The position, the name and the title of an entry.
    pub(super) fn heading(&self, index: usize) -> (usize, Option<String>, String) {
        match self {
            Self::Written(properties) => {
                let position = properties.position(index);
                let name = properties.name(position).map(str::to_owned);
                (position, name, properties.title(position).into())
            }
            Self::Automata { read, .. } => {
                let title = read.get(index).and_then(|a| a.header().title.clone());
                let numbered = || format!("automaton {}", index + 1);
                (index, None, title.unwrap_or_else(numbered))
            }
        }
    }

    /// Hashes the known entries.
    pub(super) fn hash(&self, hasher: &mut Xxh3) -> Result<()> {
        match self {
            Self::Written(properties) => {
                let identity = (properties.list.fingerprint(), &properties.chosen);
                hasher.update(format!("{identity:?}").as_bytes());
            }
            Self::Automata { read, .. } => {
                for automaton in read {
                    hasher.update(&automaton.fingerprint()?);
                }
            }
        }
        Ok(())
    }
}
