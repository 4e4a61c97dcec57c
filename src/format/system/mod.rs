//! The binary format of linear systems, specified in `docs/system-format.md`, and their export.
//!
//! A file holds any number of systems. It is written in one pass, with memory for one chunk and the
//! distinct coefficients. Reading checks every byte and everything that the solver relies on, and
//! then uses a copy of the rows, within the memory budget.
//!
//! ```
//! use iba::check::{Options, solve_system, write_system};
//! use iba::ltl::{Formula, Translation};
//! use iba::{Resources, format::system, generate::RandomChain, input::Input};
//!
//! let (resources, options, mut bytes) = (Resources::default(), Options::default(), Vec::new());
//! let chain = RandomChain::new(50).build(&resources)?;
//! let mut automaton = Translation::new(&Formula::parse("!b0 U b1")?)?;
//! write_system(&chain, &mut automaton, &options, &mut bytes, &resources)?;
//! assert!(system::is_system(&bytes));
//! for system in system::read(Input::from_bytes("stored", &bytes[..])?, &resources)? {
//!     let report = solve_system(&system?, &options.solve, &resources)?;
//!     assert!(report.answers[0].is_precise());
//! }
//! # Ok::<(), iba::Error>(())
//! ```

mod coefficients;
mod matrix_market;
mod reader;
mod stored;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use matrix_market::write_matrix_market;
pub use reader::read;
pub use stored::System;
pub(crate) use writer::write;

use super::stream::frame::{Format, Tag};

/// The version changes whenever a reader of the former one would misread a system. Readers keep
/// accepting every earlier version.
const FORMAT: Format = Format {
    magic: *b"\x89IBAsyst",
    version: 1,
    name: "linear system",
};

/// About how many 32-bit words a writer puts in a chunk.
const CHUNK_WORDS: usize = 1 << 17;

const NOTE: Tag = *b"NOTE";
const BLOCKS: Tag = *b"BLCK";
const CUTS: Tag = *b"CUTS";
const QUERIES: Tag = *b"QURY";
const COEFFICIENTS: Tag = *b"COEF";
const ROWS: Tag = *b"ROWS";

/// Whether an input that begins with `head` is meant to be a linear system.
pub fn is_system(head: &[u8]) -> bool {
    FORMAT.recognises(head)
}
