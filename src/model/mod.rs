//! Typed models, and the way from one to its chain.

mod network;

pub(crate) use network::*;

use crate::expression::Expr;

/// How much of a model's chain is needed. The default is all states, and nothing about them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand {
    /// States that satisfy this get a self-loop in place of their successors.
    pub(crate) stop: Option<Expr>,
    /// So do states that take this many steps or more to reach.
    pub(crate) depth: Option<u64>,
    /// The model's labels to put on the chain.
    pub(crate) labels: Vec<String>,
    /// The reward structures to put on the chain. The others are there by name, and empty.
    pub(crate) rewards: Vec<RewardId>,
}
