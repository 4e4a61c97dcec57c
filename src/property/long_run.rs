//! Long-run shares and averages, over any number of bottom components.

use xxhash_rust::xxh3::Xxh3;

use super::Term;
use super::assessor::Assessor;
use super::bracket::{Bracket, Closeness};
use super::column::Column;
use super::earnings::{Earnings, Income};
use super::expectation::{Course, Expectation};
use super::paths::part;
use super::stationary::Stationary;
use crate::Result;
use crate::chain::ChainState;
use crate::check::Options;
use crate::solve::Equations;

impl Assessor<'_> {
    pub(super) fn long_run(
        &mut self,
        term: &Term,
        condition: &Term,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        let [reachable, _] =
            (self.set_of(states)?).reach(self.chain, &self.uniform(true)?, u64::MAX)?;
        let inside = self.truth(condition, &reachable)?;
        let earnings = Earnings::of_time(self.chain, Income::Inside(&inside));
        self.average(
            earnings,
            true,
            states,
            &self.options(term, states, closeness),
        )
    }

    /// The long-run averages of the bottom components, weighted by the chances to end in each.
    pub(super) fn average(
        &mut self,
        earnings: Earnings<'_>,
        is_share: bool,
        states: &[ChainState],
        options: &Options,
    ) -> Result<Column> {
        let mut system = self.system(Course::LongRun { is_share }, earnings, states)?;
        let is_mixed = !system.queries().is_empty();
        let parts = 1 + u8::from(is_mixed) + u8::from(earnings.exit_rates.is_some());
        let mut options = options.clone();
        options.solve.precision /= f64::from(parts);
        let gains = {
            let shares = Stationary::new(self.chain, earnings, &system.bottoms, self.resources)?;
            let sums = self.solve(&shares, &options)?;
            shares.gains(|query| sums.get(query), self.resources)?
        };
        // The values rise with the gains, and scale with them.
        let mut least = 1.0f64;
        for gain in (0..system.bottoms.len()).map(|index| gains.get(index)) {
            if !gain.is_exact() {
                least = least.min((gain.lower / gain.upper).next_down().max(0.0));
            }
        }
        let upper = self.mix(&mut system, &gains, 1, &options)?;
        let lower = match least >= 1.0 - 2.0 * options.solve.precision {
            true => None,
            false => Some(self.mix(&mut system, &gains, 0, &options)?),
        };
        let most = if is_share { 1.0 } else { f64::INFINITY };
        let mixed = |query| {
            let [low, high] = upper.bounds(query);
            match &lower {
                Some(lower) => Bracket::between(lower.bounds(query)[0], high),
                None if least == 1.0 => upper.get(query),
                None => Bracket::between((low * least).next_down(), high),
            }
            .up_to(most)
        };
        self.gather(&system, states, mixed, |index| gains.get(index).up_to(most))
    }

    /// Solves `system` with the lower (0) or upper (1) bounds of the gains that are not exact.
    fn mix(
        &mut self,
        system: &mut Expectation<'_>,
        gains: &Column,
        side: usize,
        options: &Options,
    ) -> Result<Column> {
        // The bounds may depend on the budget, so a snapshot is for these alone.
        let mut hasher = Xxh3::new();
        for index in 0..system.bottoms.len() {
            let (gain, bound) = (gains.get(index), gains.bounds(index)[side]);
            hasher.update(&bound.to_le_bytes());
            match gain.is_exact() {
                true => system.gains.set(index, &gain)?,
                false if bound.is_finite() => system.gains.set(index, &Bracket::point(bound))?,
                false => return Ok(Column::new(self.resources)),
            }
        }
        self.solve(system, &part(options, hasher.digest()))
    }
}
