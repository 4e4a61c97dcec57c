//! Automata on infinite words: letters, acceptance, the lazy interface and stored automata.
//!
//! Algorithms take an [`Automaton`], which computes its edges on demand. An [`Explicit`] one holds
//! them within the memory budget; it comes from a file, from [`explore`](crate::explore::explore)
//! or from a [`Builder`].
//!
//! ```
//! use iba::automaton::{Acceptance, Alphabet, Builder, Header, Marks, Semantics, StateId};
//! use iba::{Resources, Weight};
//!
//! // One state, whose loop on `a` must be taken infinitely often.
//! let alphabet = Alphabet::new(["a"])?;
//! let a = alphabet.proposition(0)?;
//! let not_a = alphabet.not(a)?;
//! let header = Header::new(alphabet, Acceptance::Inf(0), Semantics::Nondeterministic);
//! let mut builder = Builder::new(header, &Resources::default());
//! builder.initial(StateId(0), Weight::ONE);
//! builder.edge(a, Marks::only(0), Weight::ONE, StateId(0));
//! builder.edge(not_a, Marks::NONE, Weight::ONE, StateId(0));
//! builder.end_state(b"")?;
//! let automaton = builder.finish()?;
//! assert_eq!((automaton.states(), automaton.edge_count()), (1, 2));
//! # Ok::<(), iba::Error>(())
//! ```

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
