//! Typed models, and the way from one to its chain.
//!
//! A state is packed into machine words, and guards, updates and rewards are compiled for that
//! packing once. Exact numbers are interned, so the inner loop sees none. The one explorer numbers
//! the states, on all threads and ranks, and within the memory budget.

mod amounts;
mod build;
mod code;
mod evaluate;
mod execute;
mod faults;
mod guards;
mod initial;
mod network;
mod portable;
mod program;
mod rewards;
mod seeds;
mod successors;
#[cfg(any(test, feature = "arbitrary"))]
pub(crate) mod trial;

pub(crate) use build::{build, serve};
pub(crate) use evaluate::select;
pub(crate) use network::*;

use crate::Location;
use crate::expression::Expr;

/// How much of a model's chain is needed. The default is all states, and nothing about them.
///
/// A state that is cut off gets a self-loop that earns nothing, and is no `deadlock`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand {
    /// States that satisfy this are cut off.
    pub(crate) stop: Option<Expr>,
    /// So are states that take this many steps to reach.
    pub(crate) depth: Option<u64>,
    /// The model's labels to put on the chain.
    pub(crate) labels: Vec<String>,
    /// The reward structures to put on the chain, each once. The others are there by name, unread.
    pub(crate) rewards: Vec<RewardId>,
    /// Boolean expressions whose states are to be listed in the chain's annotations.
    pub(crate) conditions: Vec<(Expr, Location)>,
    /// Whether the chain keeps the values of its variables.
    pub(crate) valuations: bool,
    /// Whether a deadlock earns no state reward, as in Storm. In PRISM it earns like any state.
    pub(crate) unrewarded_deadlocks: bool,
}

impl Demand {
    /// All states, with all that the model says about them.
    pub(crate) fn everything(network: &Network) -> Self {
        Self {
            labels: network
                .labels
                .iter()
                .map(|label| label.name.clone())
                .collect(),
            rewards: (0..network.rewards.len() as u32).map(RewardId).collect(),
            valuations: true,
            ..Self::default()
        }
    }
}
