//! What can be wrong or odd in a state, and how that is told.

use super::amounts::Amount;
use super::evaluate::in_state;
use super::program::{Assignment, Slot};
use super::successors::{DEADLOCKS, MAX_SUCCESSORS, StateExpander, WeighedUpdate};
use super::{CommandId, ModelKind};
use crate::chain::{CLOSE_PARTS, TOLERATED_PARTS};
use crate::explore::{ChainNotes, Oddity};
use crate::{Error, Location, Result};

impl StateExpander<'_> {
    /// Refuses negative weights from `start` on, and makes probabilities sum to exactly 1.
    pub(super) fn check_weights(
        &mut self,
        command: CommandId,
        start: usize,
        state: &[u64],
        notes: &mut ChainNotes,
    ) -> Result<()> {
        let is_rate = self.program.network.kind == ModelKind::Ctmc;
        let (amounts, mut sum) = (&mut self.evaluator.amounts, Amount::ZERO);
        for &WeighedUpdate { weight, .. } in &self.outcomes[start..] {
            if amounts.value(weight).is_negative() {
                let what = if is_rate { "rate" } else { "probability" };
                let cause = format!("the {what} {} is negative", amounts.value(weight));
                return Err(self.fail_in(command, cause, state));
            }
            sum = if is_rate {
                Amount::ONE
            } else {
                amounts.plus(sum, weight)
            };
        }
        if is_rate || sum == Amount::ONE {
            return Ok(());
        }
        let value = amounts.value(sum).clone();
        if !value.is_near_one(TOLERATED_PARTS) {
            let cause = format!("the probabilities sum to {value}, which is not within 1e-5 of 1");
            return Err(self.fail_in(command, cause, state));
        }
        for outcome in &mut self.outcomes[start..] {
            outcome.weight = amounts.over(outcome.weight, sum);
        }
        if !value.is_near_one(CLOSE_PARTS) && notes.is_news(Oddity::StraySum) {
            let cause = format!("the probabilities sum to {value}; each is divided by that sum");
            let warning = self.fail_in(command, cause, state).to_string();
            notes.warn(Oddity::StraySum, warning);
        }
        Ok(())
    }

    pub(super) fn refuse_clashes(&self, first_part: usize, state: &[u64]) -> Result<()> {
        let network = self.program.network;
        let mut writers = rustc_hash::FxHashMap::default();
        for (part, range) in self.parts[first_part..].iter().enumerate() {
            for outcome in &self.outcomes[range.clone()] {
                let command = &network.commands[outcome.command.0 as usize];
                for (variable, _) in &command.updates[outcome.update as usize].assignments {
                    let (other, place) = *writers.entry(variable).or_insert((part, &command.place));
                    if other != part {
                        let name = &network.variables[variable.0 as usize].name;
                        let cause = format!(
                            "this command and the one at {place} run together, and both assign {name}"
                        );
                        return Err(self.fail_in(outcome.command, cause, state));
                    }
                }
            }
        }
        Ok(())
    }

    /// The probability of each of several combinations.
    pub(super) fn share_out(
        &mut self,
        count: u64,
        state: &[u64],
        notes: &mut ChainNotes,
    ) -> Result<Amount> {
        let first = &self.program.slots[self.enabled[0] as usize];
        if self.program.network.kind == ModelKind::Mdp {
            let cause = format!(
                "this MDP has a choice between {count} commands; only an MDP with one choice in \
                 every state is a Markov chain"
            );
            return Err(self.fail_in(first.command, cause, state));
        }
        if count > MAX_SUCCESSORS {
            return Err(self.too_many_successors(first));
        }
        if notes.is_news(Oddity::SeveralCommands) {
            let cause = format!(
                "{count} commands or combinations are enabled; wherever there are several, each \
                 is taken with equal probability"
            );
            let warning = self.fail_in(first.command, cause, state).to_string();
            notes.warn(Oddity::SeveralCommands, warning);
        }
        Ok(self.evaluator.amounts.ratio(1, count as i64))
    }

    pub(super) fn note_deadlock(&mut self, state: &[u64], notes: &mut ChainNotes) -> Result<()> {
        if notes.is_news(Oddity::Deadlock) {
            let (file, state) = (
                &self.program.network.file,
                self.program.packing.describe(state),
            );
            let warning = format!(
                "{file}: the state ({state}) has no transitions; each such state gets a self-loop \
                 and the label `deadlock`"
            );
            notes.warn(Oddity::Deadlock, warning);
        }
        notes.marks.push([notes.degrees.len() as u32, DEADLOCKS])
    }

    #[cold]
    pub(super) fn out_of_range(
        &mut self,
        id: CommandId,
        to: &Assignment,
        value: i64,
        state: &[u64],
    ) -> Error {
        let variable = &self.program.network.variables[to.variable.0 as usize];
        let (name, low, high) = (&variable.name, variable.low, variable.high);
        self.outgrown = (low..=high).contains(&value);
        let cause = format!("{name} is set to {value}, which is outside its range [{low}..{high}]");
        self.fail_in(id, cause, state)
    }

    #[cold]
    pub(super) fn too_many_successors(&self, slot: &Slot) -> Error {
        let place = self.program.place(slot.command).clone();
        Error::too_many("successors of one state", MAX_SUCCESSORS).placed(place)
    }

    #[cold]
    pub(super) fn fail_in(&self, id: CommandId, cause: impl ToString, state: &[u64]) -> Error {
        self.fail(self.program.place(id), cause, state)
    }

    #[cold]
    pub(super) fn fail(&self, place: &Location, cause: impl ToString, state: &[u64]) -> Error {
        in_state(place, cause.to_string(), self.program.packing, state)
    }
}
