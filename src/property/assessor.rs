//! The walk over a term: which operator is asked what, and what is remembered.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::Xxh3;

use super::bracket::{Bracket, Closeness};
use super::column::Column;
use super::set::ChainSet;
use super::{Form, Term};
use crate::chain::{Chain, ChainState, Valuations};
use crate::check::{Options, Statistics};
use crate::expression::{Expr, Scalar, Type};
use crate::{Error, Resources, Result, model};

/// Evaluates the terms that it was made for, and those inside them.
///
/// Lists of states are rising, and a [`Column`] has their numbers by position.
pub(super) struct Assessor<'a> {
    pub(super) chain: &'a Chain,
    pub(super) resources: &'a Resources,
    pub(super) statistics: Statistics,
    options: &'a Options,
    visits: FxHashMap<usize, Visits>,
    /// By a term's address, the states where it is decided and those where it holds.
    truths: FxHashMap<usize, [ChainSet; 2]>,
    /// The numbers of shared terms, by [`key`](Self::key).
    columns: FxHashMap<u128, Arc<Column>>,
    has_warned: bool,
}

/// How a walk from the top meets a term.
#[derive(Clone, Copy)]
struct Visits {
    /// Unlike its address, this is the same in every process.
    rank: u64,
    is_shared: bool,
}

impl<'a> Assessor<'a> {
    pub(super) fn new(
        terms: &[Term],
        chain: &'a Chain,
        options: &'a Options,
        resources: &'a Resources,
    ) -> Self {
        let (mut visits, mut stack) = (FxHashMap::default(), Vec::from_iter(terms));
        while let Some(term) = stack.pop() {
            let first = Visits {
                rank: visits.len() as u64,
                is_shared: false,
            };
            let entry = visits.entry(term.address());
            let entry = entry.and_modify(|known: &mut Visits| known.is_shared = true);
            if !entry.or_insert(first).is_shared {
                stack.extend(term.operands());
            }
        }
        Self {
            chain,
            resources,
            statistics: Statistics::default(),
            options,
            visits,
            truths: FxHashMap::default(),
            columns: FxHashMap::default(),
            has_warned: false,
        }
    }

    /// Those of `states` where a Boolean term holds.
    pub(super) fn truth(&mut self, term: &Term, states: &ChainSet) -> Result<ChainSet> {
        let is_cheap = match &*term.form {
            Form::State(_) | Form::Label(_) => true,
            Form::Apply(_, operands) => {
                operands[0].ty == Type::Bool && !self.visits[&term.address()].is_shared
            }
            _ => false,
        };
        if is_cheap {
            return self.decide(term, states);
        }
        let [mut decided, mut holds] = match self.truths.remove(&term.address()) {
            Some(known) => known,
            None => [self.uniform(false)?, self.uniform(false)?],
        };
        let mut open = states.copy()?;
        open.remove(&decided);
        holds.add(&self.decide(term, &open)?);
        decided.add(&open);
        let mut found = states.copy()?;
        found.keep(&holds);
        self.truths.insert(term.address(), [decided, holds]);
        Ok(found)
    }

    fn decide(&mut self, term: &Term, states: &ChainSet) -> Result<ChainSet> {
        let mut holds = match &*term.form {
            _ if states.first().is_none() => self.uniform(false)?,
            Form::State(expr) => self.condition(term, expr, states)?,
            Form::Label(name) => self.set(self.chain.find_label(name)?)?,
            Form::Apply(operator, operands) => self.connect(term, *operator, operands, states)?,
            Form::Exists(path) => self.exists(term, path, states)?,
            Form::Filter { .. } => self.filter_truth(term, states)?,
            _ => return Err(self.mistyped(term)),
        };
        holds.keep(states);
        Ok(holds)
    }

    /// The values of a numeric term.
    pub(super) fn numbers(
        &mut self,
        term: &Term,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Arc<Column>> {
        let is_shared = self.visits[&term.address()].is_shared;
        let key = is_shared.then(|| self.key(term, states, closeness));
        if let Some(known) = key.and_then(|key| self.columns.get(&key)) {
            return Ok(known.clone());
        }
        let column = Arc::new(match &*term.form {
            _ if states.is_empty() => Column::new(self.resources),
            Form::State(expr) => self.expression(term, expr, states)?,
            Form::Apply(operator, operands) => {
                self.combine(term, *operator, operands, states, closeness)?
            }
            Form::Probability { path, given: None } => {
                self.probability(term, path, states, closeness)?
            }
            Form::Probability {
                path,
                given: Some(condition),
            } => self.conditional(term, [path, condition], states, closeness)?,
            Form::LongRun(condition) => self.long_run(term, condition, states, closeness)?,
            Form::Reward(id, kind) => self.reward(term, *id, kind, states, closeness)?,
            Form::Time(path) => self.time(term, path, states, closeness)?,
            Form::Filter { .. } => self.filter_numbers(term, states, closeness)?,
            Form::Label(_) | Form::Exists(_) => return Err(self.mistyped(term)),
        });
        self.columns.extend(key.map(|key| (key, column.clone())));
        Ok(column)
    }

    /// The states, `states` among them, where an expression holds.
    fn condition(&mut self, term: &Term, expr: &Expr, states: &ChainSet) -> Result<ChainSet> {
        if expr.is_inexact() {
            self.note_irrational(term)?;
        }
        if let Some(value) = expr.as_constant() {
            return self.uniform(value.is_true());
        }
        let conditions = &self.chain.annotations.conditions;
        if let Some((_, words)) = conditions.iter().find(|known| known.0 == *expr) {
            return self.set(words);
        }
        let valuations = self.valuations(term)?;
        if super::needs::is_total(expr) {
            let (words, _) = model::select(expr, valuations, &term.place, self.resources)?;
            return self.set(&words);
        }
        let (mut holds, mut values) = (self.uniform(false)?, Vec::new());
        let mut meter = self.resources.meter("values", "states");
        for state in states.members() {
            meter.tick(1)?;
            if self.interpret(term, expr, state, &mut values)?.is_true() {
                holds.insert(state);
            }
        }
        Ok(holds)
    }

    fn expression(&mut self, term: &Term, expr: &Expr, states: &[ChainState]) -> Result<Column> {
        if expr.is_inexact() {
            self.note_irrational(term)?;
        }
        if let Some(value) = expr.as_constant() {
            return Ok(Column::constant(value.into(), self.resources));
        }
        let mut values = Vec::new();
        Column::tabulate(states.len(), self.resources, |position| {
            let value = self.interpret(term, expr, states[position], &mut values)?;
            Ok(Bracket::from(&value))
        })
    }

    fn interpret(
        &mut self,
        term: &Term,
        expr: &Expr,
        state: ChainState,
        values: &mut Vec<i64>,
    ) -> Result<Scalar> {
        let (valuations, mut irrational) = (self.valuations(term)?, false);
        values.clear();
        values.extend(valuations.packing.unpack(valuations.of(state)));
        let value = expr.evaluate(values, &mut irrational);
        if irrational {
            self.note_irrational(term)?;
        }
        value.map_err(|fault| self.fault(term, Some(state), fault))
    }

    fn valuations(&self, term: &Term) -> Result<&'a Valuations> {
        let missing = || self.fault(term, None, "the chain has no values of variables");
        self.chain
            .annotations
            .valuations
            .as_ref()
            .ok_or_else(missing)
    }

    /// Whether the property's own value is wanted as a fraction.
    pub(super) fn is_exact(&self) -> bool {
        self.options.solve.exact
    }

    pub(super) fn note_irrational(&mut self, term: &Term) -> Result<()> {
        if self.is_exact() {
            return Err(self.fault(term, None, "an irrational value has no exact fraction"));
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            let place = &term.place;
            let warning = format!("{place}: an irrational value is replaced by the nearest double");
            self.resources.warn(&warning);
        }
        Ok(())
    }

    /// Names a question about a term, in the same way in every process.
    fn key(&self, term: &Term, states: &[ChainState], closeness: Closeness) -> u128 {
        let precision = match closeness {
            Closeness::Within(precision) => precision.to_bits(),
            Closeness::Exact => 0,
        };
        let mut hasher = Xxh3::new();
        hasher.update(bytemuck::bytes_of(&[
            self.visits[&term.address()].rank,
            precision,
        ]));
        hasher.update(bytemuck::cast_slice(states));
        hasher.digest128()
    }

    /// The options for one question about a term, with a checkpoint that no other question has.
    pub(super) fn options(
        &self,
        term: &Term,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Options {
        let mut options = self.options.clone();
        let key = self.key(term, states, closeness) as u64;
        options.solve.checkpoint = options.solve.checkpoint.part(key);
        options.solve.exact = closeness == Closeness::Exact;
        if let Closeness::Within(precision) = closeness {
            options.solve.precision = precision;
        }
        options
    }

    /// All states, or none.
    pub(super) fn uniform(&self, all: bool) -> Result<ChainSet> {
        ChainSet::uniform(self.chain.states(), all, self.resources)
    }

    pub(super) fn set(&self, words: &[u64]) -> Result<ChainSet> {
        ChainSet::from_words(self.chain.states(), words, self.resources)
    }

    pub(super) fn set_of(&self, list: &[ChainState]) -> Result<ChainSet> {
        ChainSet::from_list(self.chain.states(), list, self.resources)
    }

    /// A state as errors name it.
    pub(super) fn describe(&self, state: ChainState) -> String {
        match &self.chain.annotations.valuations {
            Some(all) => format!("state ({})", all.packing.describe(all.of(state))),
            None => format!("state {}", state.0),
        }
    }

    /// The error for a term that has no value, in `state` or anywhere.
    pub(super) fn fault(
        &self,
        term: &Term,
        state: Option<ChainState>,
        cause: impl std::fmt::Display,
    ) -> Error {
        let cause = match state {
            Some(state) => format!("{cause}, in {}", self.describe(state)),
            None => cause.to_string(),
        };
        Error::placed_at(term.place.clone(), cause)
    }

    pub(super) fn mistyped(&self, term: &Term) -> Error {
        self.fault(term, None, "this value cannot be an operand here")
    }
}
