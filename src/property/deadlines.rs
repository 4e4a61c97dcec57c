//! Step-bounded operators, by sweeps.

use super::Term;
use super::assessor::Assessor;
use super::bracket::Closeness;
use super::column::Column;
use super::paths::{ENDING, Event, SUPPORT, part};
use super::schedule::{Schedule, Stage};
use super::set::ChainSet;
use super::sweeps::{Aim, Sweeps};
use crate::chain::ChainState;
use crate::check::Options;
use crate::store::Array;
use crate::{Error, Result};

impl Assessor<'_> {
    /// Also tells whether a product with a counter is worth trying.
    pub(super) fn sweep_probability(
        &mut self,
        schedule: &Schedule,
        states: &[ChainState],
        options: &Options,
    ) -> Result<(Column, bool)> {
        let (stages, precision) = (schedule.stages(), options.solve.precision);
        let mut sweeps = Sweeps::new(self.chain, &stages, states, self.resources)?;
        if let Some(ending) = Event::ending(schedule) {
            let mut options = part(options, ENDING);
            options.solve.precision = precision.min(0.5) / 4.0;
            let values = self.solve_product(&ending, sweeps.region(), &options)?;
            sweeps.start_from(options.solve.precision, |position| values.bounds(position));
        } else {
            sweeps.start_in(|state| schedule.goal.contains(state) != schedule.is_negated);
        }
        let column = self.finish_sweeps(&mut sweeps, states, 1.0, options)?;
        Ok((column, sweeps.can_unroll()))
    }

    /// Those of `states` where the probability of a schedule is positive.
    pub(super) fn sweep_support(
        &mut self,
        schedule: &Schedule,
        states: &[ChainState],
        options: &Options,
    ) -> Result<ChainSet> {
        let stages = schedule.stages();
        let mut sweeps = Sweeps::new(self.chain, &stages, states, self.resources)?;
        if let Some(ending) = Event::ending(schedule) {
            let [positive, _] = self.qualitative(&ending, sweeps.region(), options)?;
            sweeps.start_in(|state| positive.contains(state));
        } else {
            sweeps.start_in(|state| schedule.goal.contains(state) != schedule.is_negated);
        }
        let checkpoint = &options.solve.checkpoint;
        (self.statistics).time("sweeps", |_| sweeps.run(Aim::Support, checkpoint))?;
        let mut positive = self.uniform(false)?;
        let found = states.iter().filter(|&&state| sweeps.is_positive(state));
        found.for_each(|&state| positive.insert(state));
        Ok(positive)
    }

    /// The schedule's formula without its step bound, if no path from `states` can tell them apart.
    /// Its fractions cost nothing for the steps.
    pub(super) fn equivalent_unbounded(
        &mut self,
        schedule: &Schedule,
        states: &[ChainState],
        options: &Options,
    ) -> Result<Option<Event>> {
        let Some([unbounded, late]) = schedule.without_bound() else {
            return Ok(None);
        };
        let late = self.sweep_support(&late, states, &part(options, SUPPORT))?;
        Ok(Event::ending(&unbounded).filter(|_| late.first().is_none()))
    }

    /// Refuses fractions that would take very long, unless the user asked for them.
    pub(super) fn afford_fractions(
        &self,
        term: &Term,
        stages: &[Stage],
        states: &[ChainState],
    ) -> Result<()> {
        if self.is_exact()
            || Sweeps::new(self.chain, stages, states, self.resources)?.can_be_exact()
        {
            return Ok(());
        }
        let place = &term.place;
        Err(Error::work(format!(
            "{place}: these steps are past the limit for fractions, and computing them"
        )))
    }

    /// Takes the steps, for values that are known to be at most `most`.
    pub(super) fn finish_sweeps(
        &mut self,
        sweeps: &mut Sweeps<'_>,
        states: &[ChainState],
        most: f64,
        options: &Options,
    ) -> Result<Column> {
        let aim = Aim::Width(options.solve.precision.min(0.5));
        (self.statistics).time("sweeps", |_| sweeps.run(aim, &options.solve.checkpoint))?;
        self.statistics.nodes = sweeps.region().len() as u64;
        self.statistics.edges = sweeps.edges();
        let value = |position: usize| Ok(sweeps.value(states[position]).up_to(most));
        Column::tabulate(states.len(), self.resources, value)
    }

    /// Where doubles leave the bounds too wide, takes those that `unrolled` gets from a system with
    /// a counter, for which the solver has longer numbers.
    pub(super) fn or_unrolled(
        &mut self,
        mut column: Column,
        can_unroll: bool,
        states: &[ChainState],
        closeness: Closeness,
        unrolled: impl FnOnce(&mut Self, &[ChainState]) -> Result<Column>,
    ) -> Result<Column> {
        let mut open = Array::sequential(self.resources);
        for (position, &state) in states.iter().enumerate() {
            if can_unroll && !column.get(position).meets(closeness) {
                open.push(state)?;
            }
        }
        if !open.is_empty() {
            let closer = unrolled(self, &open)?;
            for (position, state) in open.iter().enumerate() {
                column.set(states.partition_point(|s| s < state), &closer.get(position))?;
            }
        }
        Ok(column)
    }
}
