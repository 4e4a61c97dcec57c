//! Probabilities of path formulas, and whether a path exists.

use std::rc::Rc;

use super::assessor::Assessor;
use super::bracket::{Bracket, Closeness};
use super::column::Column;
use super::schedule::Schedule;
use super::set::ChainSet;
use super::{Form, Path, Term};
use crate::automaton::Automaton;
use crate::chain::{Chain, ChainState};
use crate::check::{self, Options, Question, Statistics};
use crate::ltl::{Formula, Infix, Prefix, Steps, Symbol, Translation};
use crate::{Error, Resources, Result};

/// A formula whose labels stand for sets of states.
#[derive(Clone)]
pub(super) struct Event {
    pub(super) formula: Formula,
    pub(super) atoms: Vec<Rc<ChainSet>>,
}

impl Event {
    pub(super) fn new(symbols: Vec<Symbol>, atoms: Vec<Rc<ChainSet>>) -> Self {
        let names = (0..atoms.len()).map(|index| format!("p{index}")).collect();
        let formula = Formula::from_postfix(symbols, names);
        Self { formula, atoms }
    }

    fn negated(&self) -> Self {
        Self {
            formula: self.formula.negated(),
            atoms: self.atoms.clone(),
        }
    }

    /// Atoms that hold in the same states become one.
    fn and(&self, other: &Self) -> Self {
        let mut atoms = self.atoms.clone();
        let mut place = |atom: &Rc<ChainSet>| {
            let known = atoms.iter().position(|known| known[..] == atom[..]);
            atoms.extend(known.is_none().then(|| atom.clone()));
            known.unwrap_or(atoms.len() - 1) as u32
        };
        let places: Vec<_> = other.atoms.iter().map(&mut place).collect();
        let mut symbols = self.formula.symbols().to_vec();
        symbols.extend(other.formula.symbols().iter().map(|&symbol| match symbol {
            Symbol::Label(index) => Symbol::Label(places[index as usize]),
            operator => operator,
        }));
        symbols.push(Symbol::Infix(Infix::And));
        Self::new(symbols, atoms)
    }

    /// What a schedule starts from, unless that is a condition.
    pub(super) fn ending(schedule: &Schedule) -> Option<Self> {
        let until = Symbol::Infix(Infix::Until(Steps::ALL));
        let mut symbols = vec![Symbol::Label(0), Symbol::Label(1), until];
        symbols.extend(schedule.is_negated.then_some(Symbol::Prefix(Prefix::Not)));
        Some(Self::new(
            symbols,
            vec![schedule.hold.clone()?, schedule.goal.clone()],
        ))
    }

    pub(super) fn propositions(&self) -> Vec<&[u64]> {
        self.atoms.iter().map(|atom| &atom[..]).collect()
    }
}

/// The same options, for a part of the work that needs snapshots of its own.
pub(super) fn part(options: &Options, key: u64) -> Options {
    let mut options = options.clone();
    options.solve.checkpoint = options.solve.checkpoint.part(key);
    options
}

/// The keys of the parts of one question.
pub(super) const SECOND: u64 = 1;
pub(super) const ENDING: u64 = 2;
pub(super) const SUPPORT: u64 = 3;

impl Assessor<'_> {
    /// Decides the atoms of `path` wherever a trace from `starts` can read them.
    pub(super) fn event(&mut self, term: &Term, path: &Path, starts: &ChainSet) -> Result<Event> {
        if path.step_bounds().next().is_some() {
            self.require_discrete_time(term)?;
        }
        let is_cheap = |atom: &Term| match &*atom.form {
            Form::State(expr) => super::needs::is_total(expr),
            form => matches!(form, Form::Label(_)),
        };
        let mut states = self.uniform(true)?;
        if !path.atoms.iter().all(is_cheap) {
            let horizon = path.horizon().unwrap_or(u64::MAX);
            [states, _] = starts.reach(self.chain, &states, horizon)?;
        }
        let atom = |atom| self.truth(atom, &states).map(Rc::new);
        Ok(Event {
            formula: path.formula.clone(),
            atoms: path.atoms.iter().map(atom).collect::<Result<_>>()?,
        })
    }

    pub(super) fn require_discrete_time(&self, term: &Term) -> Result<()> {
        match self.chain.annotations.exit_rates {
            Some(_) => Err(Error::unsupported(
                term.place.clone(),
                "a time bound on a CTMC",
            )),
            None => Ok(()),
        }
    }

    fn schedule(&self, event: &Event) -> Result<Option<Schedule>> {
        Schedule::of_formula(&event.formula, self.uniform(true)?, &event.atoms)
    }

    pub(super) fn probability(
        &mut self,
        term: &Term,
        path: &Path,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        let event = self.event(term, path, &self.set_of(states)?)?;
        let options = self.options(term, states, closeness);
        let Some(schedule) = self.schedule(&event)? else {
            return self.solve_product(&event, states, &options);
        };
        if options.solve.exact {
            let event = match self.equivalent_unbounded(&schedule, states, &options)? {
                Some(unbounded) => unbounded,
                None => self
                    .afford_fractions(term, &schedule.stages(), states)
                    .map(|()| event)?,
            };
            return self.solve_product(&event, states, &options);
        }
        let (mut column, can_unroll) = self.sweep_probability(&schedule, states, &options)?;
        let may_be_one = |position| column.bounds(position)[1] == 1.0;
        if (0..states.len()).any(may_be_one) {
            let options = part(&options, SUPPORT);
            let can_fail = self.sweep_support(&schedule.negated(), states, &options)?;
            for position in (0..states.len()).filter(|&at| !can_fail.contains(states[at])) {
                column.set(position, &Bracket::ONE)?;
            }
        }
        self.or_unrolled(column, can_unroll, states, closeness, |this, open| {
            this.solve_product(
                &event,
                open,
                &part(&this.options(term, open, closeness), SECOND),
            )
        })
    }

    pub(super) fn conditional(
        &mut self,
        term: &Term,
        paths: [&Path; 2],
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        let [yes, no] = self.cases(term, paths, &self.set_of(states)?)?;
        let options = self.options(term, states, closeness.shared(3));
        let yes = self.solve_product(&yes, states, &options)?;
        let no = self.solve_product(&no, states, &part(&options, SECOND))?;
        Column::tabulate(states.len(), self.resources, |position| {
            match (yes.get(position), no.get(position)) {
                (yes, no) if yes == Bracket::ZERO && no == yes => {
                    Err(self.impossible(term, states[position]))
                }
                (yes, no) => Ok(yes.share(&no)),
            }
        })
    }

    /// The events that the condition holds with the path, and that it holds without.
    fn cases(&mut self, term: &Term, paths: [&Path; 2], starts: &ChainSet) -> Result<[Event; 2]> {
        let event = self.event(term, paths[0], starts)?;
        let condition = self.event(term, paths[1], starts)?;
        Ok([event.and(&condition), event.negated().and(&condition)])
    }

    fn impossible(&self, term: &Term, state: ChainState) -> Error {
        self.fault(term, Some(state), "the condition has probability 0")
    }

    /// Those of `states` where the probability is positive, and those where it is 1.
    pub(super) fn support(
        &mut self,
        term: &Term,
        path: &Path,
        given: Option<&Path>,
        states: &ChainSet,
    ) -> Result<[ChainSet; 2]> {
        let list = states.list()?;
        let options = part(&self.options(term, &list, Closeness::Exact), SUPPORT);
        let second = part(&options, SECOND);
        let (can_hold, can_fail) = if let Some(condition) = given {
            let [yes, no] = self.cases(term, [path, condition], states)?;
            let [can_hold, _] = self.qualitative(&yes, &list, &options)?;
            let [can_fail, _] = self.qualitative(&no, &list, &second)?;
            let is_void = |&&state: &&_| !can_hold.contains(state) && !can_fail.contains(state);
            if let Some(&state) = list.iter().find(is_void) {
                return Err(self.impossible(term, state));
            }
            (can_hold, can_fail)
        } else {
            let event = self.event(term, path, states)?;
            let Some(schedule) = self.schedule(&event)? else {
                return self.qualitative(&event, &list, &options);
            };
            let can_hold = self.sweep_support(&schedule, &list, &options)?;
            (
                can_hold,
                self.sweep_support(&schedule.negated(), &list, &second)?,
            )
        };
        let [_, certain] = states.divided(&can_fail)?;
        Ok([can_hold, certain])
    }

    /// Those of `states` from which some path of the graph satisfies the formula.
    pub(super) fn exists(
        &mut self,
        term: &Term,
        path: &Path,
        states: &ChainSet,
    ) -> Result<ChainSet> {
        let (event, list) = (self.event(term, path, states)?, states.list()?);
        let options = self.options(term, &list, Closeness::Exact);
        // Every finite path has a positive probability.
        if let Some(schedule) = self.schedule(&event)?.filter(|found| found.hold.is_none()) {
            return self.sweep_support(&schedule, &list, &options);
        }
        let found = self.ask(&event, &list, &options, check::exists)?;
        self.set(&found)
    }

    /// Puts a question about the product with the event's automaton.
    fn ask<T>(
        &mut self,
        event: &Event,
        starts: &[ChainState],
        options: &Options,
        answer: impl FnOnce(
            &Chain,
            &mut dyn Automaton,
            &Question<'_>,
            &mut Statistics,
            &Resources,
        ) -> Result<T>,
    ) -> Result<T> {
        let question = Question {
            propositions: &event.propositions(),
            starts,
            options,
        };
        let automaton = &mut Translation::with_resources(&event.formula, self.resources)?;
        answer(
            self.chain,
            automaton,
            &question,
            &mut self.statistics,
            self.resources,
        )
    }

    pub(super) fn solve_product(
        &mut self,
        event: &Event,
        states: &[ChainState],
        options: &Options,
    ) -> Result<Column> {
        let answers = self.ask(event, states, options, check::probabilities)?;
        Column::tabulate(states.len(), self.resources, |position| {
            Ok(Bracket::from(answers.value(position)).up_to(1.0))
        })
    }

    pub(super) fn qualitative(
        &mut self,
        event: &Event,
        states: &[ChainState],
        options: &Options,
    ) -> Result<[ChainSet; 2]> {
        let found = self.ask(event, states, options, check::qualitative)?;
        Ok([self.set(&found.positive)?, self.set(&found.certain)?])
    }
}
