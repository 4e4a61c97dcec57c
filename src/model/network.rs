//! The typed model that the PRISM language and JANI are both read into.

use bincode::{Decode, Encode};

use crate::Location;
use crate::expression::{Expr, Variable, VariableId};

/// Guarded commands over one vector of variables, with every constant given its value.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    /// The name of the source, for errors that have no line.
    pub(crate) file: String,
    pub(crate) kind: ModelKind,
    pub(crate) variables: Vec<Variable>,
    pub(crate) initial: Initial,
    pub(crate) commands: Vec<Command>,
    /// The ways in which commands run. A command that is in none never does.
    pub(crate) synchronisations: Vec<Synchronisation>,
    pub(crate) labels: Vec<Label>,
    pub(crate) rewards: Vec<RewardStructure>,
    /// Whether an irrational constant was replaced by the nearest double.
    pub(crate) inexact: bool,
}

/// What the weights of updates are, and what several enabled commands mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum ModelKind {
    /// Probabilities; each of `k` enabled combinations is taken with probability `1/k`.
    Dtmc,
    /// Rates, which multiply within a combination and add between them.
    Ctmc,
    /// Probabilities; a state with two enabled combinations is refused.
    Mdp,
}

/// Where the chain starts.
#[derive(Clone, Debug)]
pub(crate) enum Initial {
    /// In the one state with these values, which are within their ranges.
    Values(Vec<i64>),
    /// In every state within the variables' ranges that satisfies this.
    Condition(Expr, Location),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) struct CommandId(pub(crate) u32);

/// Stands for an action's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) struct ActionId(pub(crate) u32);

/// A position in [`Network::rewards`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) struct RewardId(pub(crate) u32);

#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub(crate) place: Location,
    pub(crate) guard: Expr,
    pub(crate) updates: Vec<Update>,
}

/// One outcome of a command. All its expressions read the state before the step.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Update {
    /// A probability or a rate.
    pub(crate) weight: Expr,
    /// At most one for each variable.
    pub(crate) assignments: Vec<(VariableId, Expr)>,
    /// What taking it earns. The rewards of synchronised updates add up.
    pub(crate) rewards: Vec<(RewardId, Expr)>,
}

/// One enabled command from each part makes a *combination*, whose commands run together.
///
/// Commands that run alone are a synchronisation with a single part. Two commands of a combination
/// must not assign one variable; the explorer reports it if they do.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Synchronisation {
    /// The action that transition rewards see; `None` is the silent one.
    pub(crate) action: Option<ActionId>,
    pub(crate) parts: Vec<Vec<CommandId>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub(crate) place: Location,
    pub(crate) name: String,
    pub(crate) condition: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct RewardStructure {
    pub(crate) name: Option<String>,
    pub(crate) items: Vec<RewardItem>,
}

/// Items whose guards hold add up.
#[derive(Clone, Debug)]
pub(crate) struct RewardItem {
    pub(crate) place: Location,
    pub(crate) earned: Earned,
    pub(crate) guard: Expr,
    pub(crate) value: Expr,
}

/// When a reward is earned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum Earned {
    /// In a state: for each step of a DTMC, or each unit of time of a CTMC.
    InState,
    /// Once for each step out of a state, whatever its action. A deadlock's loop is none.
    OnExit,
    /// On a step with this action.
    OnAction(Option<ActionId>),
}
