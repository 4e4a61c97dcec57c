//! One property or automaton on a chain that is ready for it.

use std::io::Write;

use super::agenda::AgendaItem;
use super::findings::{Findings, Stored};
use super::origin::ChainOrigin;
use super::plan::lists_states;
use super::{Options, Selection};
use crate::automaton::Automaton;
use crate::chain::{Chain, ChainState, Valuations};
use crate::check::{self, Question, Starts, Statistics};
use crate::ltl::Translation;
use crate::model;
use crate::property::{self, Form, Needs, Term};
use crate::store::{Array, members};
use crate::{Checkpoint, Error, Resources, Result};

/// All that a task needs.
pub(super) struct Answering<'a> {
    pub(super) origin: &'a mut ChainOrigin,
    pub(super) starts: &'a [ChainState],
    pub(super) all_states: bool,
    pub(super) options: check::Options,
    /// Whether the answers come with their states' variables.
    pub(super) variables: bool,
    /// Whether no later task needs the chain's variables.
    pub(super) slim: bool,
    pub(super) resources: &'a Resources,
}

impl Answering<'_> {
    pub(super) fn answer(mut self, task: &AgendaItem) -> Result<Findings> {
        match &task.automaton {
            Some(automaton) => self.accepted(&mut automaton.clone(), &task.terms),
            None => self.evaluated(&task.terms[0]),
        }
    }

    fn evaluated(&mut self, term: &Term) -> Result<Findings> {
        let listing = lists_states(term);
        let mut valuations = None;
        if !listing {
            valuations = self.valuations(self.starts.iter().copied())?;
            if self.slim && self.can_do_without_valuations(term)? {
                self.origin.slim()?;
            }
        }
        let (chain, options) = (&*self.origin.chain()?, &self.options);
        let outcomes = property::evaluate(term, chain, self.starts, options, self.resources)?;
        if listing {
            valuations = self.valuations((0..outcomes.len()).map_while(|i| outcomes.state(i)))?;
        }
        Ok(Findings {
            statistics: outcomes.statistics.clone(),
            stored: Stored::OfProperty(Box::new(outcomes)),
            valuations,
            listing,
        })
    }

    /// Puts the conditions of `term` on the chain, if that is all it needs of the variables.
    fn can_do_without_valuations(&mut self, term: &Term) -> Result<bool> {
        let mut needs = Needs::new(Starts::All);
        needs.add(term);
        let (demand, annotations) = (needs.demand(), &mut self.origin.chain()?.annotations);
        let Some(valuations) = &annotations.valuations else {
            return Ok(true);
        };
        if demand.valuations {
            return Ok(false);
        }
        for (condition, place) in demand.conditions {
            if !(annotations.conditions.iter()).any(|(known, _)| *known == condition) {
                match model::select(&condition, valuations, &place, self.resources)? {
                    (states, false) => annotations.conditions.push((condition, states)),
                    // The evaluation must see for itself that a value is irrational.
                    (_, true) => return Ok(false),
                }
            }
        }
        Ok(true)
    }

    fn accepted(&mut self, automaton: &mut dyn Automaton, terms: &[Term]) -> Result<Findings> {
        let valuations = self.valuations(self.starts.iter().copied())?;
        let (mut statistics, resources) = (Statistics::default(), self.resources);
        let answers = self.ask(terms, |chain, question| {
            check::probabilities(chain, automaton, question, &mut statistics, resources)
        })?;
        Ok(Findings {
            stored: Stored::OfAutomaton(Box::new(answers)),
            valuations,
            statistics,
            listing: false,
        })
    }

    pub(super) fn write_system(
        mut self,
        task: &AgendaItem,
        name: Option<String>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let (mut automaton, terms): (Box<dyn Automaton>, _) =
            match (&task.automaton, &task.terms[..]) {
                (Some(automaton), terms) => (Box::new(automaton.clone()), terms),
                (None, terms) => match &*terms[0].form {
                    Form::Probability { path, given: None } => (
                        Box::new(Translation::with_resources(&path.formula, self.resources)?),
                        &path.atoms[..],
                    ),
                    _ => return Err(super::plan::no_system(&terms[0])),
                },
            };
        self.options.name = name;
        let (all_states, resources) = (self.all_states, self.resources);
        self.ask(terms, |chain, question| {
            check::write_question(chain, &mut automaton, question, all_states, out, resources)
        })
    }

    /// Runs `work` on the question whose propositions are `terms`.
    fn ask<T>(
        &mut self,
        terms: &[Term],
        work: impl FnOnce(&Chain, &Question<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut computed = Vec::new();
        for (index, term) in terms.iter().enumerate() {
            if !matches!(*term.form, Form::Label(_)) {
                let mut options = self.options.clone();
                options.solve.checkpoint = options.solve.checkpoint.part(index as u64);
                let chain = self.origin.chain()?;
                computed.push(property::satisfying(term, chain, &options, self.resources)?);
            }
        }
        if self.slim {
            self.origin.slim()?;
        }
        let (chain, mut computed) = (&*self.origin.chain()?, computed.iter());
        let states = |term: &Term| match &*term.form {
            Form::Label(name) => chain.find_label(name),
            _ => Ok(computed.next().map_or(&[][..], |bits| &bits[..])),
        };
        let propositions = terms.iter().map(states).collect::<Result<Vec<_>>>()?;
        let question = Question {
            propositions: &propositions,
            starts: self.starts,
            options: &self.options,
        };
        work(chain, &question)
    }

    /// The variables of `states`, if they are wanted.
    fn valuations(
        &mut self,
        states: impl Iterator<Item = ChainState>,
    ) -> Result<Option<Valuations>> {
        let all = self.origin.chain()?.annotations.valuations.as_ref();
        let Some(all) = all.filter(|_| self.variables) else {
            return Ok(None);
        };
        let mut words = Array::sequential(self.resources);
        for state in states {
            words.extend_from_slice(all.of(state))?;
        }
        let packing = all.packing.clone();
        Ok(Some(Valuations { packing, words }))
    }
}

/// The states to give answers for, in rising order.
pub(super) fn select(
    chain: &Chain,
    options: &Options,
    condition: Option<Term>,
    resources: &Resources,
) -> Result<Array<ChainState>> {
    let mut starts = Array::new(resources);
    match (&options.states, condition) {
        (Selection::Satisfying(text), Some(condition)) => {
            let options = options.for_check(Checkpoint::default());
            let bits = property::satisfying(&condition, chain, &options, resources)?;
            members(&bits).try_for_each(|state| starts.push(ChainState(state)))?;
            if starts.is_empty() {
                let cause = format!("no state of the chain satisfies {text:?}");
                return Err(Error::Invalid(cause));
            }
        }
        (Selection::All, _) => return check::all_states(chain.states(), resources),
        (&Selection::State(state), _) if state.0 as usize >= chain.states() => {
            let (state, states) = (state.0.into(), chain.states() as u64);
            return Err(Error::NoSuchState { state, states });
        }
        (&Selection::State(state), _) => starts.push(state)?,
        _ if chain.initial_states().is_empty() => return Err(Error::NoInitialState),
        _ => starts.extend_from_slice(chain.initial_states())?,
    }
    Ok(starts)
}
