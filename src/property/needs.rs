//! How little of a model's chain is enough for some properties.

use rustc_hash::FxHashSet;

use super::cutoff::cutoff;
use super::{Accumulation, Form, Path, Reduction, Term};
use crate::chain::Labels;
use crate::check::Starts;
use crate::expression::{Expr, Operator, Shape, Type};
use crate::model::Demand;

/// Past so many conditions, keeping the valuations is the cheaper way to all of them.
const MOST_CONDITIONS: usize = 64;
/// Past so many different cut-offs, few states meet them all.
const MOST_CUTOFFS: usize = 16;

/// Gathers what properties need, in a space that does not grow with their number.
///
/// Each term that was added has, in the initial states of the chain of [`demand`](Self::demand),
/// the value that it has in those of the whole chain.
pub(crate) struct Needs {
    demand: Demand,
    /// A state may be cut off if it meets all of these; `None` if no state may.
    cutoffs: Option<Vec<Expr>>,
    /// A state may also be cut off at this depth.
    depth: Option<u64>,
    is_empty: bool,
}

impl Needs {
    pub(crate) fn new(starts: Starts) -> Self {
        let initial = starts == Starts::Initial;
        Self {
            demand: Demand::default(),
            cutoffs: initial.then(Vec::new),
            depth: initial.then_some(0),
            is_empty: true,
        }
    }

    pub(crate) fn add(&mut self, term: &Term) {
        self.is_empty = false;
        self.note_annotations(term, &mut FxHashSet::default());
        self.note_extent(term, &mut FxHashSet::default());
    }

    pub(crate) fn demand(&self) -> Demand {
        let mut demand = self.demand.clone();
        if !self.is_empty {
            demand.stop = self.cutoffs.clone().and_then(|all| Expr::all(all).ok());
            demand.depth = self.depth;
        }
        demand
    }

    fn note_annotations(&mut self, term: &Term, seen: &mut FxHashSet<usize>) {
        if !seen.insert(term.address()) {
            return;
        }
        let demand = &mut self.demand;
        match &*term.form {
            Form::State(expr) if expr.as_constant().is_some() => {}
            Form::State(expr) if demand.conditions.iter().any(|known| known.0 == *expr) => {}
            Form::State(expr)
                if expr.ty() == Type::Bool
                    && demand.conditions.len() < MOST_CONDITIONS
                    && is_total(expr) =>
            {
                demand.conditions.push((expr.clone(), term.place.clone()));
            }
            Form::State(_) => demand.valuations = true,
            // An error names its state by the variables.
            Form::Probability { given: Some(_), .. } => demand.valuations = true,
            Form::Apply(Operator::Divide, operands) if operands[1].as_constant().is_none() => {
                demand.valuations = true;
            }
            Form::Label(name) if name == Labels::INIT || name == Labels::DEADLOCK => {}
            Form::Label(name) if !demand.labels.contains(name) => demand.labels.push(name.clone()),
            Form::Reward(id, _) if !demand.rewards.contains(id) => demand.rewards.push(*id),
            Form::Filter {
                reduction, states, ..
            } => {
                demand.valuations |= *reduction == Reduction::First
                    || *reduction == Reduction::Values && !is_initial(states.as_ref());
            }
            _ => {}
        }
        for operand in term.operands() {
            self.note_annotations(operand, seen);
        }
    }

    /// Notes how far the chain must go for the value of `term` in the initial states.
    fn note_extent(&mut self, term: &Term, seen: &mut FxHashSet<usize>) {
        if !seen.insert(term.address()) {
            return;
        }
        match &*term.form {
            Form::State(_) => {}
            Form::Label(name) if name == Labels::DEADLOCK => self.allow(None, Some(1)),
            Form::Label(_) => {}
            Form::Filter { states, .. } if !is_initial(states.as_ref()) => self.allow(None, None),
            Form::Apply(..) | Form::Filter { .. } => {
                term.operands().for_each(|t| self.note_extent(t, seen));
            }
            Form::Probability { path, given } => {
                given.iter().chain([path]).for_each(|p| self.note_path(p));
            }
            Form::Exists(path) => self.note_path(path),
            Form::Time(path) | Form::Reward(_, Accumulation::Until(path))
                if path.target().is_some() =>
            {
                self.note_path(path);
            }
            Form::Reward(_, Accumulation::Cumulative(k) | Accumulation::Instantaneous(k)) => {
                self.allow(None, Some(*k));
            }
            Form::Reward(..) | Form::Time(_) | Form::LongRun(_) => self.allow(None, None),
        }
    }

    fn note_path(&mut self, path: &Path) {
        let (mut stack, mut seen) = (Vec::from_iter(&path.atoms), FxHashSet::default());
        let mut beyond = 0;
        while let Some(term) = stack.pop() {
            match &*term.form {
                _ if !seen.insert(term.address()) => {}
                Form::Label(name) if name == Labels::DEADLOCK => beyond = 1,
                Form::State(_) | Form::Label(_) | Form::Apply(..) => stack.extend(term.operands()),
                _ => return self.allow(None, None),
            }
        }
        self.allow(cutoff(path), path.horizon().map(|last| last + beyond));
    }

    /// Keeps only the cuts that an operator with these limits can bear too.
    fn allow(&mut self, cutoff: Option<Expr>, depth: Option<u64>) {
        self.depth = self.depth.zip(depth).map(|(a, b)| a.max(b));
        match (&mut self.cutoffs, cutoff) {
            (Some(all), Some(new)) if all.contains(&new) => {}
            (Some(all), Some(new)) if all.len() < MOST_CUTOFFS => all.push(new),
            _ => self.cutoffs = None,
        }
    }
}

/// Whether the states of a filter are the initial ones.
fn is_initial(states: Option<&Term>) -> bool {
    states.is_some_and(|term| matches!(&*term.form, Form::Label(name) if name == Labels::INIT))
}

/// Whether `expr` has a value in every state, overflow aside. Any other expression is evaluated
/// only where it is needed.
pub(super) fn is_total(expr: &Expr) -> bool {
    let Shape::Apply(operator, operands) = expr.shape() else {
        return true;
    };
    let defined = match operator {
        Operator::Divide | Operator::Modulo => operands[1]
            .as_constant()
            .is_some_and(|divisor| num_traits::Signed::is_positive(&divisor.to_rational())),
        Operator::Power | Operator::Log | Operator::Select => false,
        _ => true,
    };
    defined && operands.iter().all(is_total)
}
