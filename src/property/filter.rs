//! Filters: one value from those of many states.

use itertools::Itertools;

use super::assessor::Assessor;
use super::bracket::{Bracket, Closeness};
use super::column::Column;
use super::set::ChainSet;
use super::{Form, Reduction, Term};
use crate::Result;
use crate::chain::ChainState;
use crate::store::Array;

impl Assessor<'_> {
    /// The reduction and the operand of a filter, and the states whose values it takes. There is
    /// at least one.
    pub(super) fn filtered<'t>(
        &mut self,
        term: &'t Term,
    ) -> Result<(Reduction, &'t Term, ChainSet)> {
        let Form::Filter {
            reduction,
            value,
            states,
        } = &*term.form
        else {
            return Err(self.mistyped(term));
        };
        let mut chosen = self.uniform(true)?;
        if let Some(condition) = states {
            chosen = self.truth(condition, &chosen)?;
        }
        let Some(lowest) = chosen.first() else {
            return Err(self.fault(term, None, "no state satisfies the filter"));
        };
        if *reduction == Reduction::State && chosen.count() > 1 {
            let count = chosen.count();
            let cause = format!("the filter must hold in exactly one state, and holds in {count}");
            return Err(self.fault(term, None, cause));
        }
        if *reduction == Reduction::First {
            let first = self.chain.annotations.valuations.as_ref().and_then(|all| {
                let values = |state: &ChainState| all.packing.unpack(all.of(*state));
                chosen.members().min_by(|a, b| values(a).cmp(values(b)))
            });
            chosen = self.set_of(&[first.unwrap_or(lowest)])?;
        }
        Ok((*reduction, value, chosen))
    }

    /// A set that agrees on `states` with a Boolean filter.
    pub(super) fn filter_truth(&mut self, term: &Term, states: &ChainSet) -> Result<ChainSet> {
        let (reduction, value, chosen) = self.filtered(term)?;
        match reduction {
            Reduction::Values => self.truth(value, states),
            Reduction::ArgMin | Reduction::ArgMax => {
                let mut best = chosen.list()?;
                for closeness in Closeness::LADDER {
                    let greatest = reduction == Reduction::ArgMax;
                    let (_, are_exact) = self.extreme(value, greatest, &mut best, closeness)?;
                    if are_exact || best.len() == 1 {
                        return self.set_of(&best);
                    }
                }
                Err(self.undecided(term, best[0]))
            }
            Reduction::Exists => {
                let count = self.truth(value, &chosen)?.count();
                self.uniform(count > 0)
            }
            Reduction::ForAll | Reduction::First | Reduction::State => {
                let count = self.truth(value, &chosen)?.count();
                self.uniform(count == chosen.count())
            }
            _ => Err(self.mistyped(term)),
        }
    }

    pub(super) fn filter_numbers(
        &mut self,
        term: &Term,
        states: &[ChainState],
        closeness: Closeness,
    ) -> Result<Column> {
        let (reduction, value, chosen) = self.filtered(term)?;
        let result = match reduction {
            Reduction::Values => {
                let values = self.numbers(value, states, closeness)?;
                return Column::tabulate(states.len(), self.resources, |at| Ok(values.get(at)));
            }
            Reduction::Count => Bracket::point(self.truth(value, &chosen)?.count() as f64),
            Reduction::First | Reduction::State => {
                self.numbers(value, &chosen.list()?, closeness)?.get(0)
            }
            Reduction::Min | Reduction::Max => {
                let (mut best, greatest) = (chosen.list()?, reduction == Reduction::Max);
                // Bounds are far cheaper than fractions, and rule out most states.
                if closeness == Closeness::Exact && best.len() > 1 {
                    self.extreme(value, greatest, &mut best, Closeness::LADDER[0])?;
                }
                self.extreme(value, greatest, &mut best, closeness)?.0
            }
            Reduction::Sum | Reduction::Average => {
                let count = chosen.count();
                let values = self.numbers(value, &chosen.list()?, closeness)?;
                let divisor = if reduction == Reduction::Sum {
                    1
                } else {
                    count
                };
                // Sums in pairs lose less, and few of them meet the common denominator.
                let terms = (0..count).map(|position| Ok(values.get(position)));
                let sum = terms.tree_reduce(|a, b| a?.plus(&b?));
                (sum.unwrap_or(Ok(Bracket::ZERO)))
                    .and_then(|sum| sum.over(&Bracket::point(divisor as f64)))
                    .map_err(|cause| self.fault(term, None, cause))?
            }
            _ => return Err(self.mistyped(term)),
        };
        Ok(Column::constant(result, self.resources))
    }

    /// The least or greatest value in `states`. Leaves only the states that may have it, and tells
    /// whether their values are exact, in which case they all have it.
    fn extreme(
        &mut self,
        value: &Term,
        greatest: bool,
        states: &mut Array<ChainState>,
        closeness: Closeness,
    ) -> Result<(Bracket, bool)> {
        let column = self.numbers(value, states, closeness)?;
        let signed = |value: Bracket| if greatest { value.negated() } else { value };
        let get = |position| signed(column.get(position));
        let least = (1..states.len()).fold(get(0), |least, at| least.least(&get(at)));
        let (mut kept, mut are_exact) = (0, least.is_exact());
        for position in 0..states.len() {
            let value = get(position);
            if value.compare(&least)[0].is_le() {
                are_exact &= value.is_exact();
                states[kept] = states[position];
                kept += 1;
            }
        }
        states.truncate(kept);
        Ok((signed(least), are_exact))
    }
}
