//! The typed tree that PRISM's and JANI's properties are both read into.

use std::sync::Arc;

use crate::Location;
use crate::expression::{Expr, Operator, Type};
use crate::ltl::Formula;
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
