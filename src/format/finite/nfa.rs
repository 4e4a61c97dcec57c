//! What the NFA formats share: transitions form a set, and ε-transitions are removed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::on_line;
use super::states::StateNames;
use crate::finite::{Budget, Builder, Field, Letter, WeightedAutomaton};
use crate::format::ba;
use crate::input::Text;
use crate::{Resources, Result, Weight};

/// An NFA while it is being read.
pub(super) struct Nfa {
    pub(super) states: StateNames,
    pub(super) initial: FxHashSet<u32>,
    pub(super) accepting: FxHashSet<u32>,
    builder: Builder,
    moves: Vec<(u32, Letter, u32)>,
    silent: FxHashMap<u32, Vec<u32>>,
    budget: Budget,
}

impl Nfa {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            states: StateNames::new(resources),
            initial: FxHashSet::default(),
            accepting: FxHashSet::default(),
            builder: Builder::new(Field::Rationals, resources),
            moves: Vec::new(),
            silent: FxHashMap::default(),
            budget: Budget::new(resources, "the NFA"),
        }
    }

    pub(super) fn letter(&mut self, name: &str) -> Result<Letter> {
        self.builder.letter(name)
    }

    /// Adds a transition; one without a letter is an ε-transition.
    pub(super) fn add(&mut self, source: &str, letter: Option<Letter>, target: &str) -> Result<()> {
        let (source, target) = (self.states.number(source)?, self.states.number(target)?);
        self.budget.charge(1, 24)?;
        match letter {
            Some(letter) => self.moves.push((source, letter, target)),
            None => self.silent.entry(source).or_default().push(target),
        }
        Ok(())
    }

    /// Gives each state the transitions and the acceptance of those it reaches silently.
    pub(super) fn finish(mut self, resources: &Resources) -> Result<WeightedAutomaton> {
        self.moves.sort_unstable();
        let mut meter = resources.meter("reading", "states");
        for state in 0..self.states.len() as u32 {
            let closure = self.silent_closure(state);
            meter.tick(closure.len())?;
            let moves = closure.iter().flat_map(|&via| self.moves_from(via));
            let moves: FxHashSet<_> = moves.map(|&(_, letter, to)| (letter, to)).collect();
            for (letter, target) in moves {
                self.builder.add_edge(state, letter, target, Weight::ONE)?;
            }
            if self.initial.contains(&state) {
                self.builder.add_initial(state, Weight::ONE)?;
            }
            if !closure.is_disjoint(&self.accepting) {
                self.builder.add_final(state, Weight::ONE)?;
            }
        }
        self.builder.name_states(self.states.into_names())?;
        Ok(self.builder.build())
    }

    fn moves_from(&self, state: u32) -> &[(u32, Letter, u32)] {
        let rest = &self.moves[self.moves.partition_point(|m| m.0 < state)..];
        &rest[..rest.partition_point(|m| m.0 == state)]
    }

    fn silent_closure(&self, state: u32) -> FxHashSet<u32> {
        let (mut closure, mut stack) = (FxHashSet::default(), vec![state]);
        while let Some(state) = stack.pop() {
            if closure.insert(state) {
                stack.extend(self.silent.get(&state).into_iter().flatten());
            }
        }
        closure
    }
}

/// Reads RABIT's BA. The first state is initial; if no others are listed, all states accept.
pub(super) fn read_ba(text: &Text, resources: &Resources) -> Result<WeightedAutomaton> {
    let mut nfa = Nfa::new(resources);
    for item in ba::items(text) {
        let (number, item) = item?;
        add_ba_item(&mut nfa, item).map_err(|error| on_line(&text.name, number, error))?;
    }
    nfa.initial.insert(0);
    if nfa.accepting.is_empty() {
        nfa.accepting.extend(0..nfa.states.len() as u32);
    }
    nfa.finish(resources)
}

fn add_ba_item(nfa: &mut Nfa, item: ba::BaItem<'_>) -> Result<()> {
    match item {
        ba::BaItem::Initial(name) => nfa.states.number(name).map(drop),
        ba::BaItem::Transition([letter, source, target]) => {
            let letter = nfa.letter(letter)?;
            nfa.add(source, Some(letter), target)
        }
        ba::BaItem::Accepting(name) => {
            nfa.accepting.insert(nfa.states.number(name)?);
            Ok(())
        }
    }
}
