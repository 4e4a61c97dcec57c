//! The pass over all properties that comes before a chain is built.

use super::agenda::{Agenda, AgendaItem};
use super::constants::bindings;
use super::{Model, Options, Selection};
use crate::check::Starts;
use crate::language::Scope;
use crate::model::{Demand, Initial};
use crate::property::{Form, Needs, Reduction, Term};
use crate::{Error, Resources, Result};

/// What one chain must offer to the combinations of constants that share it.
pub(super) struct ChainPlan {
    /// The combination after the last of them.
    pub(super) end: u64,
    pub(super) demand: Demand,
    /// Whether every answer is a probability.
    pub(super) probabilities: bool,
    /// Whether answers come with their states' variables.
    pub(super) variables: bool,
    /// Why not every entry is one linear system.
    pub(super) no_system: Option<Error>,
}

impl ChainPlan {
    /// Binds the model for combination `first`, and checks the types of all that its chain serves.
    /// No term is kept, so a long file costs no more memory than its longest property.
    pub(super) fn new(
        model: &mut Model,
        agenda: &mut Agenda<'_>,
        options: &Options,
        first: u64,
        slow: &[bool],
    ) -> Result<Self> {
        let values = |combination| bindings(&model.constants.combination(combination, slow));
        model.origin.bind(&values(first), &model.resources)?;
        let (origin, list) = (&model.origin, agenda.properties().list);
        if options.exact && origin.network().is_some_and(|network| network.inexact) {
            return Err(Error::Inexact);
        }
        let several = |initial: &Initial| matches!(initial, Initial::Condition(..));
        let mut plan = Self {
            end: first,
            demand: Demand::default(),
            probabilities: true,
            variables: match options.states {
                Selection::Initial => origin.network().is_some_and(|n| several(&n.initial)),
                Selection::State(_) => origin.network().is_some(),
                Selection::All | Selection::Satisfying(_) => true,
            },
            no_system: None,
        };
        // Only properties of the initial states can leave a part of the chain out.
        let mut needs = Needs::new(match (&options.states, &agenda) {
            (Selection::Initial, Agenda::Written(_)) => Starts::Initial,
            _ => Starts::All,
        });
        let mut meter = model.resources.meter("type check", "properties");
        while plan.end < model.constants.combinations() {
            let values = values(plan.end);
            if origin.bound().is_some_and(|bound| !bound.serves(&values)) {
                break;
            }
            let mut scope = origin.scope(&list, &values, &model.assumed_false)?;
            if let Some(condition) = start_condition(options, &mut scope)? {
                needs.add(&condition);
            }
            for index in 0..agenda.known() {
                meter.tick(1)?;
                match agenda.task(index, &mut scope) {
                    Some(Ok(task)) => {
                        vet(&task, options, plan.end == 0, &model.resources)?;
                        task.terms.iter().for_each(|term| needs.add(term));
                        plan.note(&task);
                    }
                    Some(Err(error @ Error::Unsupported { .. })) => {
                        plan.no_system.get_or_insert(error);
                    }
                    Some(Err(error)) => return Err(error),
                    None => {}
                }
            }
            plan.end += 1;
        }
        plan.variables &= !origin.variables().is_empty();
        plan.demand = needs.demand();
        plan.demand.unrewarded_deadlocks = model.unrewarded_deadlocks;
        // A file can still give its variables later.
        let later = !options.once || !agenda.is_complete();
        plan.demand.valuations |= model.is_source() && (plan.variables || later);
        Ok(plan)
    }

    fn note(&mut self, task: &AgendaItem) {
        let (None, [term]) = (&task.automaton, &task.terms[..]) else {
            return;
        };
        self.probabilities &= term.is_probability();
        self.variables |= lists_states(term);
        if !matches!(*term.form, Form::Probability { given: None, .. }) {
            self.no_system.get_or_insert_with(|| no_system(term));
        }
    }
}

/// The error for a property that is asked for as a linear system, but is none.
pub(super) fn no_system(term: &Term) -> Error {
    let cause = "only `P=? [ … ]` without a condition is a single linear system";
    Error::placed_at(term.place.clone(), cause)
}

/// Refuses an inexact task if fractions are asked for, and passes on its warnings if it is `new`.
pub(super) fn vet(
    task: &AgendaItem,
    options: &Options,
    new: bool,
    resources: &Resources,
) -> Result<()> {
    if task.inexact && options.exact {
        return Err(Error::Inexact);
    }
    if new {
        (task.warnings.iter()).for_each(|warning| resources.warn(warning));
        if let (true, Some(term)) = (task.inexact, task.terms.first()) {
            let place = &term.place;
            resources.warn(&format!(
                "{place}: an irrational value is replaced by the nearest double"
            ));
        }
    }
    Ok(())
}

/// The condition on the states that answers are given for, if there is one.
pub(super) fn start_condition(options: &Options, scope: &mut Scope) -> Result<Option<Term>> {
    match &options.states {
        Selection::Satisfying(text) => Ok(Some(scope.condition("<state>", text)?.term)),
        _ => Ok(None),
    }
}

/// Whether a property chooses the states that it is answered for.
pub(super) fn lists_states(term: &Term) -> bool {
    matches!(
        *term.form,
        Form::Filter {
            reduction: Reduction::Values,
            ..
        }
    )
}
