//! Reading and writing files. Formats are recognised by content.
//!
//! ```
//! use iba::format::{content::Content, omega};
//! use iba::{Resources, input::Input};
//!
//! let input = Input::from_bytes("often.ba", "a,p->q\nb,p->p\na,q->q\nb,q->p\nq\n")?;
//! assert_ne!(Content::of(&input), Content::Chain);
//! let automaton = omega::read_automata(input, &Resources::default())?.single()?;
//! assert_eq!(automaton.states(), 2);
//! # Ok::<(), iba::Error>(())
//! ```

mod ba;
pub mod chain;
pub mod content;
pub mod convert;
pub mod finite;
pub mod omega;
mod signature;
pub mod stream;
pub mod system;

/// The word with which a stage that fails ends the text that it was writing.
#[doc(hidden)]
pub const FAILED_STAGE: &str = "--FAILED--";
