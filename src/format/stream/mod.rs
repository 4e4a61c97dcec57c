//! The binary format in which stages exchange automata, specified in `docs/stream-format.md`.
//!
//! A stream holds any number of automata. Every byte is covered by a checksum and the end is
//! marked, so a stream that is cut or altered is an [`Error::Input`](crate::Error::Input). The
//! bytes depend on the automata alone. Writing and verifying need memory for one chunk and for
//! the distinct guards and weights, and a copy of the rows.
//!
//! ```
//! use iba::format::{omega::read_automata, stream};
//! use iba::{Resources, input::Input};
//!
//! let resources = Resources::default();
//! let text = Input::from_bytes("loop.ba", "a,p->q\nb,q->p\n")?;
//! let mut bytes = Vec::new();
//! let mut writer = stream::Writer::new(&mut bytes, &resources)?;
//! writer.write(&read_automata(text, &resources)?.single()?)?;
//! writer.finish()?;
//!
//! for automaton in stream::read(Input::from_bytes("stream", bytes)?, &resources)? {
//!     assert_eq!(automaton?.states(), 2);
//! }
//! # Ok::<(), iba::Error>(())
//! ```

mod decoder;
pub(crate) mod frame;
mod merge;
mod reader;
mod slice;
mod summary;
mod trimmed;
mod writer;

pub use merge::merge;
pub use reader::{Reader, read};
pub use slice::Shard;
pub(crate) use slice::Slice;
pub use summary::{Summary, summarise};
pub(crate) use trimmed::serve as serve_rows;
pub use writer::{Writer, write};

use frame::{Format, Tag};

/// The version changes whenever a reader of the former one would misread a stream. Readers keep
/// accepting every earlier version.
const FORMAT: Format = Format {
    magic: *b"\x89IBAauto",
    version: 1,
    name: "automaton stream",
};

const HEADER: Tag = *b"HEAD";
const INITIAL: Tag = *b"INIT";
const KINDS: Tag = *b"KIND";
const ROWS: Tag = *b"ROWS";
const DONE: Tag = *b"DONE";

/// A chunk of rows begins with the number of its first state, in this many bytes.
const FIRST: usize = 8;

/// Whether an input that begins with `head` is meant to be a stream of automata.
pub fn is_stream(head: &[u8]) -> bool {
    FORMAT.recognises(head)
}
