//! Expected rewards and times.

use std::rc::Rc;

use super::assessor::Assessor;
use super::bracket::{Bracket, Closeness};
use super::column::Column;
use super::earnings::{Earnings, Income};
use super::expectation::{Course, Expectation, Provenance};
use super::monitor::Monitor;
use super::paths::{SECOND, part};
use super::schedule::Stage;
use super::sweeps::Sweeps;
use super::{Accumulation, Path, Term};
use crate::chain::ChainState;
use crate::check::Options;
use crate::ltl::Steps;
use crate::model::RewardId;
use crate::solve::{Equations, solve_equations};
use crate::{Error, Result};

/// The most that the step bounds of a co-safe formula may add up to. Its monitor is built whole.
const MONITORED_STEPS: u64 = 1 << 20;
/// The most steps of `C<=k` and `I=k` in fractions, whose length grows with each.
const COUNTED_STEPS: u64 = 1 << 24;

impl Assessor<'_> {
    pub(super) fn reward(
        &mut self,
        term: &Term,
        id: RewardId,
        kind: &Accumulation,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        let annotations = &self.chain.annotations;
        let rewards = annotations.rewards.get(id.0 as usize);
        let Some(rewards) = rewards.filter(|rewards| !rewards.unread) else {
            return Err(self.fault(term, None, "the chain does not have this reward structure"));
        };
        let earnings = Earnings {
            income: rewards
                .state
                .as_ref()
                .map_or(Income::Nothing, Income::Listed),
            step: rewards.step.as_ref(),
            exit_rates: annotations.exit_rates.as_ref(),
        };
        let options = self.options(term, states, closeness);
        match *kind {
            Accumulation::Until(ref path) => self.until(term, path, earnings, states, &options),
            Accumulation::Total => self.expect(Course::Total, earnings, states, &options),
            Accumulation::LongRun => self.average(earnings, false, states, &options),
            Accumulation::Cumulative(steps) => {
                self.within_steps(term, (steps, true), earnings, states, closeness)
            }
            Accumulation::Instantaneous(steps) => {
                let step = None;
                let earnings = Earnings { step, ..earnings };
                self.within_steps(term, (steps, false), earnings, states, closeness)
            }
        }
    }

    pub(super) fn time(
        &mut self,
        term: &Term,
        path: &Path,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        let earnings = Earnings::of_time(self.chain, Income::One);
        self.until(
            term,
            path,
            earnings,
            states,
            &self.options(term, states, closeness),
        )
    }

    fn until(
        &mut self,
        term: &Term,
        path: &Path,
        earnings: Earnings<'_>,
        states: &[ChainState],
        options: &Options,
    ) -> Result<Column> {
        if let Some(atom) = path.target() {
            let event = self.event(term, path, &self.set_of(states)?)?;
            return self.expect(Course::Until(&event.atoms[atom]), earnings, states, options);
        }
        if !path.is_co_safe() {
            return Err(self.fault(term, None, "a reward needs a co-safe formula"));
        }
        let last = |steps: Steps| {
            if steps.is_bounded() {
                steps.last
            } else {
                steps.first
            }
        };
        if path.step_bounds().map(last).map(u64::from).sum::<u64>() > MONITORED_STEPS {
            let limit = Error::too_many("steps in the formula of a reward", MONITORED_STEPS);
            return Err(limit.placed(term.place.clone()));
        }
        let event = self.event(term, path, &self.uniform(true)?)?;
        let monitor = Monitor::new(&event, self.chain, self.resources)?;
        self.expect(Course::Watched(&monitor), earnings, states, options)
    }

    /// The rewards of `each_step` before so many `steps`, or those of the state after them.
    fn within_steps(
        &mut self,
        term: &Term,
        (steps, each_step): (u64, bool),
        earnings: Earnings<'_>,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        self.require_discrete_time(term)?;
        let unrolled = |this: &mut Self, states: &[ChainState]| {
            if steps > COUNTED_STEPS {
                let limit = Error::too_many("steps of an exact reward", COUNTED_STEPS);
                return Err(limit.placed(term.place.clone()));
            }
            let course = Course::Steps {
                count: steps as u32 + u32::from(!each_step),
                only_last: !each_step,
            };
            let options = part(&this.options(term, states, closeness), SECOND);
            this.expect(course, earnings, states, &options)
        };
        let stages = [Stage::plain(steps, Rc::new(self.uniform(true)?))];
        if closeness == Closeness::Exact || steps == 0 {
            self.afford_fractions(term, &stages, states)?;
            return unrolled(self, states);
        }
        let mut sweeps = Sweeps::new(self.chain, &stages, states, self.resources)?;
        sweeps.earn(each_step, |state| earnings.approximate(state))?;
        let options = self.options(term, states, closeness);
        let column = self.finish_sweeps(&mut sweeps, states, f64::INFINITY, &options)?;
        let can_unroll = sweeps.can_unroll();
        drop(sweeps);
        self.or_unrolled(column, can_unroll, states, closeness, unrolled)
    }

    pub(super) fn system<'e>(
        &mut self,
        course: Course<'e>,
        earnings: Earnings<'e>,
        states: &[ChainState],
    ) -> Result<Expectation<'e>>
    where
        Self: 'e,
    {
        let build =
            |_: &mut _| Expectation::new(self.chain, course, earnings, states, self.resources);
        let system = self.statistics.time("components", build)?;
        (self.statistics.nodes, self.statistics.edges) = (system.nodes, system.edges);
        Ok(system)
    }

    /// The values of the queries, none of which is negative.
    pub(super) fn solve(&mut self, system: &impl Equations, options: &Options) -> Result<Column> {
        if system.queries().is_empty() {
            return Ok(Column::new(self.resources));
        }
        let sizes = system.blocks().iter().map(|block| block.nodes().len());
        self.statistics.largest_block = sizes.max().unwrap_or(0) as u64;
        self.statistics.unknowns = u64::from(system.nodes() - 1);
        let solve = |_: &mut _| solve_equations(system, &options.solve, self.resources);
        let values = self.statistics.time("solve", solve)?;
        Column::tabulate(values.len(), self.resources, |query| {
            Ok(Bracket::from(values.get(query)).up_to(f64::INFINITY))
        })
    }

    /// The value of each state, from those of the system's queries and bottoms.
    pub(super) fn gather(
        &self,
        system: &Expectation<'_>,
        states: &[ChainState],
        query: impl Fn(usize) -> Bracket,
        bottom: impl Fn(usize) -> Bracket,
    ) -> Result<Column> {
        let mut asked = 0;
        Column::tabulate(states.len(), self.resources, |position| {
            Ok(match system.provenance(states[position]) {
                Provenance::Graph(value) => value,
                Provenance::Bottom(index) => bottom(index),
                Provenance::Query(_) => {
                    asked += 1;
                    query(asked - 1)
                }
            })
        })
    }

    fn expect(
        &mut self,
        course: Course<'_>,
        earnings: Earnings<'_>,
        states: &[ChainState],
        options: &Options,
    ) -> Result<Column> {
        let system = self.system(course, earnings, states)?;
        let values = self.solve(&system, options)?;
        self.gather(
            &system,
            states,
            |query| values.get(query),
            |_| Bracket::UNKNOWN,
        )
    }
}
