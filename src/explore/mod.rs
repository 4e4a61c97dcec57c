//! Storing the reachable part of a lazy automaton, and trimming a stored one.
//!
//! Both take time linear in the number of edges and stay within the memory budget. Their results
//! depend on neither the budget nor the number of threads. The same search builds
//! [lazy chains](crate::chain::LazyChain) and the chains of models.
//!
//! ```
//! use iba::explore::{explore, trim};
//! use iba::ltl::{Formula, Translation};
//! use iba::{Checkpoint, Resources};
//!
//! let resources = Resources::default();
//! let mut lazy = Translation::new(&Formula::parse("a & X (G b & F !b)")?)?;
//! let stored = explore(&mut lazy, &resources, &Checkpoint::default())?;
//! assert_eq!(trim(&stored, &resources)?.states(), 0);
//! # Ok::<(), iba::Error>(())
//! ```

mod automaton;
mod batch;
mod chain;
mod chain_notes;
mod chain_store;
mod courier;
mod crew;
mod expansions;
mod frontier;
mod oddities;
mod pace;
mod parcel;
mod scout;
mod scouting;
mod search;
mod team;
#[cfg(test)]
mod tests;
mod trim;
mod waves;

pub use automaton::explore;
pub(crate) use automaton::explore_on;
pub(crate) use batch::{Expand, Record, Task};
pub use chain::explore_chain;
pub(crate) use chain_notes::{ChainNotes, Noted};
pub(crate) use chain_store::ChainStore;
pub(crate) use expansions::Expansions;
pub(crate) use oddities::Oddity;
pub(crate) use search::Explorer;
#[doc(hidden)]
pub use trim::Trimmed;
pub use trim::trim;
pub(crate) use trim::{Pruned, Renumbering, first_states, trim_and_list};
