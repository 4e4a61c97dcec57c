//! The operators of expressions, on operands that are results.
//!
//! As in expressions, an operand is evaluated only in the states that need it.

use std::cmp::Ordering;

use itertools::Itertools;

use super::arithmetic::calculate;
use super::assessor::Assessor;
use super::bracket::{Bracket, Closeness};
use super::column::Column;
use super::set::ChainSet;
use super::{Form, Term};
use crate::chain::ChainState;
use crate::expression::{Fault, Operator, Type};
use crate::store::Array;
use crate::{Error, Result};

/// Whether a comparison holds, if it does for all orders from `least` to `greatest` or for none.
fn verdict(operator: Operator, [least, greatest]: [Ordering; 2]) -> Option<bool> {
    let holds = |order: Ordering| match operator {
        Operator::Less => order.is_lt(),
        Operator::LessOrEqual => order.is_le(),
        Operator::Greater => order.is_gt(),
        Operator::GreaterOrEqual => order.is_ge(),
        Operator::NotEqual => order.is_ne(),
        _ => order.is_eq(),
    };
    let orders = [least, Ordering::Equal.max(least).min(greatest), greatest];
    orders.into_iter().map(holds).all_equal_value().ok()
}

impl Assessor<'_> {
    /// Those of `states` where an operator with a Boolean value holds.
    pub(super) fn connect(
        &mut self,
        term: &Term,
        operator: Operator,
        operands: &[Term],
        states: &ChainSet,
    ) -> Result<ChainSet> {
        match operator {
            Operator::Not => self.truth(&operands[0], states)?.complement(),
            Operator::And => {
                let all = states.copy()?;
                (operands.iter()).try_fold(all, |all, operand| self.truth(operand, &all))
            }
            Operator::Or => {
                let mut none = states.copy()?;
                for operand in operands {
                    none.remove(&self.truth(operand, &none)?);
                }
                none.complement()
            }
            Operator::Implies => {
                let mut broken = self.truth(&operands[0], states)?;
                broken.remove(&self.truth(&operands[1], &broken)?);
                broken.complement()
            }
            Operator::IfThenElse | Operator::Select => {
                let mut holds = self.uniform(false)?;
                self.branch(term, operands, states, |this, operand, states| {
                    this.truth(operand, states).map(|part| holds.add(&part))
                })?;
                Ok(holds)
            }
            _ if operands[0].ty == Type::Bool => {
                let left = self.truth(&operands[0], states)?;
                let right = self.truth(&operands[1], states)?;
                let [both, mut differ] = left.divided(&right)?;
                differ.add(&right);
                differ.remove(&both);
                match operator {
                    Operator::Equal => differ.complement(),
                    _ => Ok(differ),
                }
            }
            _ => self.compare(term, operator, [&operands[0], &operands[1]], states),
        }
    }

    /// Calls `visit` with each operand after the first and the states in which the first picks it.
    fn branch(
        &mut self,
        term: &Term,
        operands: &[Term],
        states: &ChainSet,
        mut visit: impl FnMut(&mut Self, &Term, &ChainSet) -> Result<()>,
    ) -> Result<()> {
        let (selector, choices) = (&operands[0], &operands[1..]);
        if selector.ty == Type::Bool {
            let parts = states.divided(&self.truth(selector, states)?)?;
            return (choices.iter().zip(&parts)).try_for_each(|(t, part)| visit(self, t, part));
        }
        let mut picks = Array::<[u32; 2]>::new(self.resources);
        self.settle(term, &[selector], states, |this, state, values| {
            let Some(index) = values[0].to_scalar(Type::Int).and_then(|i| i.to_stored()) else {
                return Ok(false);
            };
            let length = choices.len();
            if !(0..length as i64).contains(&index) {
                return Err(this.fault(term, Some(state), Fault::Index { index, length }));
            }
            picks.push([index as u32, state.0]).map(|()| true)
        })?;
        picks.sort_unstable();
        for alike in picks.chunk_by(|a, b| a[0] == b[0]) {
            let mut part = self.uniform(false)?;
            alike
                .iter()
                .for_each(|pick| part.insert(ChainState(pick[1])));
            visit(self, &choices[alike[0][0] as usize], &part)?;
        }
        Ok(())
    }

    fn compare(
        &mut self,
        term: &Term,
        operator: Operator,
        sides: [&Term; 2],
        states: &ChainSet,
    ) -> Result<ChainSet> {
        if let Some(holds) = self.compare_on_graph(operator, sides, states)? {
            return Ok(holds);
        }
        let mut holds = self.uniform(false)?;
        self.settle(term, &sides, states, |_, state, values| {
            let known = !values.contains(&Bracket::UNKNOWN);
            let verdict = verdict(operator, values[0].compare(&values[1])).filter(|_| known);
            if verdict == Some(true) {
                holds.insert(state);
            }
            Ok(verdict.is_some())
        })?;
        Ok(holds)
    }

    /// Compares a probability with a constant that is not strictly between 0 and 1. All
    /// probabilities that are compare alike, so the graph decides.
    fn compare_on_graph(
        &mut self,
        operator: Operator,
        [left, right]: [&Term; 2],
        states: &ChainSet,
    ) -> Result<Option<ChainSet>> {
        let (term, constant, is_left) = match (left.as_constant(), right.as_constant()) {
            (None, Some(constant)) => (left, Bracket::from(constant), true),
            (Some(constant), None) => (right, Bracket::from(constant), false),
            _ => return Ok(None),
        };
        let Form::Probability { path, given } = &*term.form else {
            return Ok(None);
        };
        if constant.upper > 0.0 && constant.lower < 1.0 {
            return Ok(None);
        }
        let [positive, certain] = self.support(term, path, given.as_ref(), states)?;
        let [_, between] = positive.divided(&certain)?;
        let mut holds = self.uniform(false)?;
        for (value, part) in [
            (0.0, positive.complement()?),
            (0.5, between),
            (1.0, certain),
        ] {
            let orders = match is_left {
                true => Bracket::point(value).compare(&constant),
                false => constant.compare(&Bracket::point(value)),
            };
            if verdict(operator, orders) == Some(true) {
                holds.add(&part);
            }
        }
        Ok(Some(holds))
    }

    /// Shows `decide` the values of `operands` in each state, closer each time, until it returns
    /// `true`. Only the states that are still open are computed again.
    fn settle(
        &mut self,
        term: &Term,
        operands: &[&Term],
        states: &ChainSet,
        mut decide: impl FnMut(&Self, ChainState, &[Bracket]) -> Result<bool>,
    ) -> Result<()> {
        let (mut open, mut values) = (states.list()?, Vec::new());
        let mut meter = self.resources.meter("thresholds", "states");
        for closeness in Closeness::LADDER {
            let column = |operand: &&Term| self.numbers(operand, &open, closeness);
            let columns: Vec<_> = operands.iter().map(column).try_collect()?;
            let mut kept = 0;
            for position in 0..open.len() {
                meter.tick(1)?;
                values.clear();
                values.extend(columns.iter().map(|column| column.get(position)));
                if !decide(self, open[position], &values)? {
                    open[kept] = open[position];
                    kept += 1;
                }
            }
            open.truncate(kept);
            if kept == 0 {
                return Ok(());
            }
        }
        Err(self.undecided(term, open[0]))
    }

    /// The error for a question that no bounds decide and for which there are no fractions.
    pub(super) fn undecided(&self, term: &Term, state: ChainState) -> Error {
        let (place, state) = (&term.place, self.describe(state));
        Error::work(format!("{place}: deciding this in {state}"))
    }

    /// The values of an operator with a numeric value.
    pub(super) fn combine(
        &mut self,
        term: &Term,
        operator: Operator,
        operands: &[Term],
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        if matches!(operator, Operator::IfThenElse | Operator::Select) {
            let mut column = Column::new(self.resources);
            self.branch(
                term,
                operands,
                &self.set_of(states)?,
                |this, operand, part| {
                    let part = part.list()?;
                    let values = this.numbers(operand, &part, closeness)?;
                    part.iter().enumerate().try_for_each(|(position, state)| {
                        column.set(states.partition_point(|s| s < state), &values.get(position))
                    })
                },
            )?;
            return Ok(column);
        }
        let column = |operand| self.numbers(operand, states, closeness);
        let columns: Vec<_> = operands.iter().map(column).try_collect()?;
        let (mut values, mut irrational) = (Vec::new(), false);
        let column = Column::tabulate(states.len(), self.resources, |position| {
            let typed = columns.iter().zip(operands);
            values.clear();
            values.extend(typed.map(|(column, operand)| (column.get(position), operand.ty)));
            let value = calculate(operator, &values, &mut irrational);
            value.map_err(|cause| self.fault(term, Some(states[position]), cause))
        })?;
        if irrational {
            self.note_irrational(term)?;
        }
        Ok(column)
    }
}
