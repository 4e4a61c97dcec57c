//! Properties, and their evaluation on a chain.
//!
//! [`evaluate`] walks a [`Term`] from the top, and asks each operand only about the states that
//! matter. Booleans are always decided exactly. Numbers come between proved bounds, and whoever
//! finds them too wide asks again for closer ones, and at last for fractions.
//!
//! | Operator | Method |
//! | --- | --- |
//! | `P`, `E` | A product with the formula's automaton |
//! | Step bounds outside other temporal operators, `C<=k`, `I=k` | Sweeps over two vectors |
//! | Other rewards, `S` | A linear system over the chain's own rows |
//!
//! All that grows with the chain is within the memory budget. `docs/guarantees.md` says why the
//! bounds hold.

mod arithmetic;
mod assessor;
mod bracket;
mod column;
mod cutoff;
mod deadlines;
mod earnings;
mod expectation;
mod filter;
mod logic;
mod long_run;
mod monitor;
mod needs;
mod operators;
mod outcomes;
mod paths;
mod rewards;
mod schedule;
mod set;
mod stationary;
mod sweeps;
mod tree;

pub(crate) use needs::Needs;
pub use outcomes::Finding;
pub(crate) use outcomes::{Outcomes, evaluate, satisfying};
pub(crate) use tree::*;
