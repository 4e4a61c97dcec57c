//! Automata on infinite words: letters, acceptance, the lazy interface and stored automata.

mod acceptance;
mod alphabet;
mod builder;
pub(crate) mod code;
pub(crate) mod cycles;
mod explicit;
mod lazy;
mod moves;
pub(crate) mod row;
pub(crate) mod vector;

pub use acceptance::{Acceptance, Marks};
pub(crate) use alphabet::Decision;
pub use alphabet::{Alphabet, Guard};
pub use builder::Builder;
pub use explicit::{Explicit, StateId, Transition};
pub(crate) use explicit::{Parts, Starts};
pub use lazy::{Automaton, Capabilities, Edge, Edges, Header, Names, Semantics};
pub(crate) use moves::{Move, Moves, Numbering, Round, overlay};
