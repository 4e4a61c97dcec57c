//! LTL formulas and their translation to unambiguous automata.
//!
//! [`Formula`] reads Spot's and PRISM's syntax. [`Translation`] is a lazy generalised Büchi
//! automaton in which no word has two accepting runs. It steps deterministically and guesses only
//! where acceptance needs it, or where a guess saves exponentially many states.
//!
//! Nothing here recurses over a formula, so any depth of nesting is safe, and step bounds count
//! down as states are asked for. The automaton can be doubly exponential in the formula; the
//! limits of [`Translation`] turn that into an error.
//!
//! ```
//! use iba::explore::{explore, trim};
//! use iba::ltl::{Formula, Translation};
//! use iba::{Checkpoint, Resources};
//!
//! let resources = Resources::default();
//! let mut lazy = Translation::new(&Formula::parse("G (request -> F<=3 grant)")?)?;
//! let stored = explore(&mut lazy, &resources, &Checkpoint::default())?;
//! assert_eq!(trim(&stored, &resources)?.states(), 4);
//! # Ok::<(), iba::Error>(())
//! ```

mod catalogue;
mod diagram;
mod fairness;
mod formula;
mod implications;
mod lookahead;
mod offsets;
mod parser;
mod precedence;
mod properties;
mod rewriting;
mod scanner;
mod term;
mod track;
mod translation;
mod unfolding;

pub use formula::Formula;
pub(crate) use formula::{Infix, Prefix, Steps, Symbol};
pub(crate) use properties::read_entry;
pub use properties::{Property, read_properties};
pub use translation::Translation;
