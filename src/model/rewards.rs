//! The rewards of a state, and the expected rewards of the step out of it.

use super::amounts::Amount;
use super::program::Earning;
use super::successors::StateExpander;
use crate::Result;
use crate::explore::ChainNotes;

impl StateExpander<'_> {
    /// Notes the columns of a state whose successors have just been found, or were cut off.
    pub(super) fn rewards(
        &mut self,
        state: &[u64],
        is_cut: bool,
        notes: &mut ChainNotes,
    ) -> Result<()> {
        let (program, is_deadlock) = (self.program, self.running.is_empty() && !is_cut);
        for (position, reward) in program.rewards.iter().enumerate() {
            let mut note = |this: &mut Self, amount| {
                let noted = this.evaluator.amounts.note(amount, notes);
                notes.columns.push(noted);
            };
            if reward.has_states() {
                let mut amount = Amount::ZERO;
                if !(is_deadlock && program.unrewarded_deadlocks) {
                    amount = self.earned(&reward.in_state, state)?;
                }
                note(self, amount);
            }
            if reward.has_steps() {
                // The loop of a deadlock or of a state that is cut off is no step of the model.
                let mut amount = Amount::ZERO;
                if !self.running.is_empty() {
                    let (exit, step) = (
                        self.earned(&reward.on_exit, state)?,
                        self.step(position, state)?,
                    );
                    amount = self.evaluator.amounts.plus(exit, step);
                }
                note(self, amount);
            }
        }
        Ok(())
    }

    /// The sum of the items whose guards hold.
    fn earned(&mut self, items: &[Earning<'_>], state: &[u64]) -> Result<Amount> {
        let (mut sum, mut negative) = (Amount::ZERO, None);
        for item in items {
            let value = match self.evaluator.holds(&item.guard, state) {
                Ok(false) => continue,
                holds => holds.and_then(|_| self.evaluator.amount(&item.value, state)),
            };
            let value = value.map_err(|fault| self.fail(item.place, fault, state))?;
            if self.evaluator.amounts.value(value).is_negative() {
                negative = Some(item.place);
            }
            sum = self.evaluator.amounts.plus(sum, value);
        }
        match (negative, self.evaluator.amounts.value(sum)) {
            (Some(place), sum) if sum.is_negative() => {
                Err(self.fail(place, format!("the reward {sum} is negative"), state))
            }
            _ => Ok(sum),
        }
    }

    /// What actions and updates earn, averaged by the weights of the synchronisations that run.
    ///
    /// A synchronisation's weight is the product of its parts' total weights. Given that it runs,
    /// each part picks an outcome in proportion to its weight, whatever the others pick.
    fn step(&mut self, position: usize, state: &[u64]) -> Result<Amount> {
        let (program, mut earned, mut total) = (self.program, Amount::ZERO, Amount::ZERO);
        for index in 0..self.running.len() {
            let (synchronisation, parts) = self.running[index].clone();
            let action = program.network.synchronisations[synchronisation as usize].action;
            let items = program.rewards[position].on_action.get(&action);
            let mut reward = self.earned(items.map_or(&[], Vec::as_slice), state)?;
            let mut weight = Amount::ONE;
            for part in parts {
                let (part_weight, part_earned) = self.part(part, position, state)?;
                let amounts = &mut self.evaluator.amounts;
                weight = amounts.times(weight, part_weight);
                if part_earned != Amount::ZERO {
                    let mean = amounts.over(part_earned, part_weight);
                    reward = amounts.plus(reward, mean);
                }
            }
            let amounts = &mut self.evaluator.amounts;
            total = amounts.plus(total, weight);
            if reward != Amount::ZERO {
                let weighted = amounts.times(weight, reward);
                earned = amounts.plus(earned, weighted);
            }
        }
        Ok(match earned {
            Amount::ZERO => earned,
            _ => self.evaluator.amounts.over(earned, total),
        })
    }

    /// The total weight of a part's outcomes, and the weighted sum of what their updates earn.
    fn part(&mut self, part: usize, position: usize, state: &[u64]) -> Result<(Amount, Amount)> {
        let (mut weight, mut earned) = (Amount::ZERO, Amount::ZERO);
        for index in self.parts[part].clone() {
            let outcome = self.outcomes[index];
            weight = self.evaluator.amounts.plus(weight, outcome.weight);
            let command = &self.program.commands[outcome.command.0 as usize];
            let rewards = command.updates[outcome.update as usize].rewards.iter();
            for (_, value) in rewards.filter(|reward| reward.0 == position) {
                let value = self.evaluator.amount(value, state);
                let value = value.map_err(|fault| self.fail_in(outcome.command, fault, state))?;
                let amounts = &mut self.evaluator.amounts;
                if amounts.value(value).is_negative() {
                    let cause = format!("the reward {} is negative", amounts.value(value));
                    return Err(self.fail_in(outcome.command, cause, state));
                }
                let weighted = amounts.times(outcome.weight, value);
                earned = amounts.plus(earned, weighted);
            }
        }
        Ok((weight, earned))
    }
}
