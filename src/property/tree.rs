//! The typed tree that PRISM's and JANI's properties are both read into.

use std::sync::Arc;

use crate::Location;
use crate::expression::{Expr, Operator, Scalar, Type};
use crate::ltl::{Formula, Infix, Prefix, Steps, Symbol};
use crate::model::RewardId;

/// A Boolean or a number for each state. References to a named property share its node.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub(crate) place: Location,
    pub(crate) ty: Type,
    pub(crate) form: Arc<Form>,
}

#[derive(Debug)]
pub(crate) enum Form {
    /// Depends on the state's variables alone. Labels with a definition are replaced by it.
    State(Expr),
    /// A label that the chain carries, such as `init` and `deadlock`.
    Label(String),
    /// At least one operand is not a `State`. A threshold is a comparison with a constant.
    Apply(Operator, Vec<Term>),
    /// `P=? [ path ]`, or `P=? [ path given condition ]`.
    Probability { path: Path, given: Option<Path> },
    /// `E [ path ]`. `A [ path ]` is the negation of this for the negated path.
    Exists(Path),
    /// `S=? [ condition ]`.
    LongRun(Term),
    /// `R=? [ … ]`.
    Reward(RewardId, Accumulation),
    /// `T=? [ path ]`: the expected time until a co-safe formula is sure to hold.
    Time(Path),
    /// Reduces `value` over the states that satisfy `states`, or over all.
    Filter {
        reduction: Reduction,
        value: Term,
        states: Option<Term>,
    },
}

/// An LTL formula whose label number `i` stands for the Boolean `atoms[i]`.
///
/// Atoms are as large as they can be, so `F a & b` has one.
#[derive(Debug)]
pub(crate) struct Path {
    pub(crate) formula: Formula,
    pub(crate) atoms: Vec<Term>,
}

/// Which rewards of a trace count.
#[derive(Debug)]
pub(crate) enum Accumulation {
    /// Those before a co-safe formula is sure to hold; `F target` is the usual one.
    Until(Path),
    /// `C<=k`.
    Cumulative(u64),
    /// `C`.
    Total,
    /// `I=k`.
    Instantaneous(u64),
    /// `S`.
    LongRun,
}

/// The operators of PRISM's `filter`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reduction {
    Min,
    Max,
    ArgMin,
    ArgMax,
    Count,
    Sum,
    Average,
    /// The value in the state whose variables come first in lexicographic order.
    First,
    Range,
    ForAll,
    Exists,
    /// The value in the only state.
    State,
    /// The values in each of the states: PRISM's `print` and `printall`, and JANI's `values`.
    Values,
}

impl Term {
    /// Whether its values are probabilities.
    pub(crate) fn is_probability(&self) -> bool {
        use Reduction::{Average, First, Max, Min, Range, State, Values};
        match &*self.form {
            Form::Probability { .. } | Form::LongRun(_) => true,
            Form::Filter {
                reduction: Min | Max | Average | First | Range | State | Values,
                value,
                ..
            } => value.is_probability(),
            _ => false,
        }
    }

    /// Equal for the references to one node, while that lives.
    pub(super) fn address(&self) -> usize {
        Arc::as_ptr(&self.form).addr()
    }

    /// The terms directly inside it.
    pub(super) fn operands(&self) -> impl Iterator<Item = &Self> {
        let (first, second): (&[Self], &[Self]) = match &*self.form {
            Form::Apply(_, operands) => (operands, &[]),
            Form::Probability { path, given } => {
                (&path.atoms, given.as_ref().map_or(&[], |path| &path.atoms))
            }
            Form::Exists(path) | Form::Time(path) | Form::Reward(_, Accumulation::Until(path)) => {
                (&path.atoms, &[])
            }
            Form::LongRun(condition) => (std::slice::from_ref(condition), &[]),
            Form::Filter { value, states, .. } => (std::slice::from_ref(value), states.as_slice()),
            Form::State(_) | Form::Label(_) | Form::Reward(..) => (&[], &[]),
        };
        first.iter().chain(second)
    }

    /// Its value, if that is the same in every state and known without a chain.
    pub(super) fn as_constant(&self) -> Option<&Scalar> {
        match &*self.form {
            Form::State(expr) => expr.as_constant(),
            _ => None,
        }
    }
}

impl Path {
    /// The number of the atom that it waits for, if it is `F atom`.
    pub(super) fn target(&self) -> Option<usize> {
        use Symbol::{Constant, Label};
        const EVENTUALLY: Symbol = Symbol::Prefix(Prefix::Eventually(Steps::ALL));
        const UNTIL: Symbol = Symbol::Infix(Infix::Until(Steps::ALL));
        match *self.formula.symbols() {
            [Label(atom), EVENTUALLY] | [Constant(true), Label(atom), UNTIL] => Some(atom as usize),
            _ => None,
        }
    }

    /// The step bounds that its operators other than `X` have.
    pub(super) fn step_bounds(&self) -> impl Iterator<Item = Steps> {
        let steps = |symbol: &Symbol| match *symbol {
            Symbol::Prefix(Prefix::Eventually(steps) | Prefix::Always(steps)) => Some(steps),
            Symbol::Infix(infix) => infix.steps(),
            _ => None,
        };
        let all = self.formula.symbols().iter().filter_map(steps);
        all.filter(|&steps| steps != Steps::ALL)
    }
}
