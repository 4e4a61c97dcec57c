//! The walk through the combinations of constants, and through the properties for each.
//!
//! The plan covers the combinations up to its `end`, and the model is bound for all of those. Its
//! chain is built when the first of them has something to answer.

use std::fmt;
use std::time::Instant;

use xxhash_rust::xxh3::xxh3_64;

use super::{Checked, Checks};
use crate::language::Scope;
use crate::verify::agenda::AgendaItem;
use crate::verify::answering::{Answering, select};
use crate::verify::constants::bindings;
use crate::verify::plan::{ChainPlan, start_condition, vet};
use crate::verify::{Findings, Model, Selection};
use crate::{Error, Result, Shortage};

impl Checks<'_> {
    /// The next entry and its index. A feature that is lacking is reported once.
    pub(super) fn advance(&mut self) -> Option<(usize, Result<AgendaItem>)> {
        while self.combination < self.model.constants.combinations() {
            let index = self.index;
            let mut scope = match self.scope.take().map_or_else(|| self.enter(), Ok) {
                Ok(scope) => scope,
                Err(error) => return Some((index, Err(error))),
            };
            let Some(task) = self.agenda.task(index, &mut scope) else {
                (self.combination, self.index, self.starts) = (self.combination + 1, 0, None);
                continue;
            };
            (self.scope, self.index) = (Some(scope), index + 1);
            let may_recur = self.model.constants.combinations() > 1;
            let is_lacking = matches!(task, Err(Error::Unsupported { .. }));
            if !(may_recur && is_lacking) || self.lacking.insert(index) {
                return Some((index, task));
            }
        }
        None
    }

    /// Begins the current combination.
    fn enter(&mut self) -> Result<Scope> {
        let (model, combination) = (&mut *self.model, self.combination);
        self.constants = model.constants.combination(combination, &self.slow);
        if combination == self.plan.end {
            self.provided = false;
            self.plan = ChainPlan::new(
                model,
                &mut self.agenda,
                &self.options,
                combination,
                &self.slow,
            )?;
        }
        let (list, values) = (self.agenda.properties().list, bindings(&self.constants));
        model.origin.scope(&list, &values, &model.assumed_false)
    }

    /// Makes the chain and the starts ready for a task.
    pub(super) fn prepare(&mut self, index: usize, task: &AgendaItem) -> Result<Answering<'_>> {
        let Model {
            origin, resources, ..
        } = &mut *self.model;
        let part =
            |key: &dyn fmt::Debug| self.checkpoint.part(xxh3_64(format!("{key:?}").as_bytes()));
        if !self.provided {
            origin.provide(&self.plan.demand, &part(&self.plan.end), resources)?;
            if self.options.exact && origin.chain()?.annotations.inexact {
                return Err(Error::Inexact);
            }
            self.provided = true;
        }
        // An automaton from a stream is known to neither the plan nor the fingerprint.
        let mut unplanned = None;
        if let (true, Some(automaton)) = (index >= self.agenda.known(), &task.automaton) {
            vet(task, &self.options, true, resources)?;
            unplanned = Some(automaton.fingerprint()?);
        }
        let starts = match (self.starts.take(), &mut self.scope) {
            (Some(starts), _) => starts,
            (None, scope) => {
                let condition = scope.as_mut().map(|s| start_condition(&self.options, s));
                let condition = condition.transpose()?.flatten();
                origin.provide_for(condition.as_slice())?;
                select(origin.chain()?, &self.options, condition, resources)?
            }
        };
        let size = origin.chain()?.transitions();
        let is_last = self.combination + 1 == self.plan.end
            && self.agenda.is_complete()
            && index + 1 == self.agenda.known();
        Ok(Answering {
            origin,
            starts: self.starts.insert(starts),
            all_states: self.options.states == Selection::All,
            options: (self.options).for_check(part(&(self.combination, index, size, unplanned))),
            variables: self.plan.variables,
            slim: self.options.once && is_last,
            resources,
        })
    }

    /// The findings, and whether an error concerns this task alone.
    fn answer(&mut self, index: usize, task: Result<AgendaItem>) -> (Result<Findings>, bool) {
        let lacking = |error: &Error| matches!(error, Error::Unsupported { .. });
        let task = match task {
            Ok(task) => task,
            Err(error) => {
                let alone = lacking(&error) && self.scope.is_some();
                return (Err(error), alone);
            }
        };
        if let Err(error) = self.model.origin.provide_for(&task.terms) {
            let alone = matches!(error, Error::Input { .. });
            return (Err(error), alone);
        }
        let phase = if self.model.is_source() {
            "build"
        } else {
            "read"
        };
        let clock = self.clock;
        let answering = match self.prepare(index, &task) {
            Ok(answering) => answering,
            Err(error) => return (Err(error), false),
        };
        let waited = clock.elapsed();
        match answering.answer(&task) {
            Ok(mut findings) => {
                findings.statistics.phases.insert(0, (phase, waited));
                (Ok(findings), true)
            }
            Err(error) => {
                let full = matches!(error.shortage(), Some(Shortage::Disk { .. }));
                let alone = lacking(&error) || (error.is_limit() && !full);
                (Err(error), alone)
            }
        }
    }
}

impl Iterator for Checks<'_> {
    type Item = Checked;

    fn next(&mut self) -> Option<Checked> {
        if self.provided {
            self.clock = Instant::now();
        }
        let (index, task) = self.advance()?;
        let (position, name, title) = self.agenda.heading(index);
        let (findings, goes_on) = self.answer(index, task);
        if !goes_on {
            self.combination = u64::MAX;
        }
        Some(Checked {
            position,
            name,
            title,
            constants: self.constants.clone(),
            findings,
            fatal: !goes_on,
        })
    }
}
