//! Automata on infinite words as text: HOA, its weighted variant, RABIT's BA and DOT.
//!
//! Readers keep the numbers and names of states and trust no hint in the file. Apart from the
//! decision diagrams of labels, their time and space are linear in the text, whatever a header
//! claims. Writers stream their output and hold only the text of each distinct label.
//!
//! ```
//! use iba::format::omega::{read_automata, write_hoa};
//! use iba::{Resources, input::Input};
//!
//! let text = "HOA: v1 Start: 0 AP: 1 \"a\" Acceptance: 1 Inf(0)
//!             --BODY-- State: 0 [0] 0 {0} [!0] 0 --END--";
//! let mut tidy = Vec::new();
//! for automaton in read_automata(Input::from_bytes("often", text)?, &Resources::default())? {
//!     write_hoa(&automaton?, &mut tidy)?;
//! }
//! assert!(tidy.starts_with(b"HOA: v1\nStates: 1\n"));
//! # Ok::<(), iba::Error>(())
//! ```

mod ba;
pub(super) mod dot;
mod draft;
mod foreign;
pub(crate) mod guard;
mod hoa;
mod label;
mod names;

pub use dot::write_dot;
pub use hoa::{write_hoa, write_weighted};

use super::{ba::is_ba, stream};
use crate::automaton::Explicit;
use crate::input::Input;
use crate::{Error, Resources, Result};

/// The automata of an input, read one at a time. It ends after the first error.
pub struct Automata {
    file: String,
    source: Source,
    found: bool,
    resources: Resources,
}

enum Source {
    Hoa(Box<hoa::Sequence>),
    Stream(Box<stream::Reader>),
    Last(Option<Explicit>),
}

/// Reads automata in HOA, BA, the weighted text form or the binary stream format.
///
/// Each is given as soon as its end has arrived. There is at least one item:
/// an input without an automaton is an error.
pub fn read_automata(input: Input, resources: &Resources) -> Result<Automata> {
    Ok(Automata {
        file: input.name().to_owned(),
        source: open(input, resources)?,
        found: false,
        resources: resources.clone(),
    })
}

fn open(input: Input, resources: &Resources) -> Result<Source> {
    if stream::is_stream(input.head()) {
        return Ok(Source::Stream(Box::new(stream::read(input, resources)?)));
    }
    if let Some(cause) = foreign::binary(input.head()) {
        return Err(Error::in_file(input.name(), cause));
    }
    let hoa = |input| Source::Hoa(Box::new(hoa::Sequence::new(input, resources)));
    if hoa::is_hoa(&String::from_utf8_lossy(input.head())) {
        return Ok(hoa(input));
    }
    let text = input.into_text(resources)?;
    if hoa::is_hoa(text.as_str()) {
        // The head was all blanks.
        return Input::from_bytes(&text.name, text.as_str()).map(hoa);
    }
    if !is_ba(&text) {
        return Err(Error::in_file(&text.name, foreign::text(text.as_str())));
    }
    Ok(Source::Last(Some(ba::read(&text, resources)?)))
}

impl Automata {
    /// The only automaton of the input. Fails if there are several.
    pub fn single(mut self) -> Result<Explicit> {
        let (first, second) = (self.next().transpose()?, self.next().transpose()?);
        first
            .filter(|_| second.is_none())
            .ok_or_else(|| Error::in_file(&self.file, "expected exactly one automaton"))
    }
}

impl Iterator for Automata {
    type Item = Result<Explicit>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = match &mut self.source {
            Source::Hoa(automata) => automata.read(&self.resources).transpose(),
            Source::Stream(reader) => reader.next(),
            Source::Last(last) => last.take().map(Ok),
        };
        if !matches!(item, Some(Ok(_))) {
            self.source = Source::Last(None);
        }
        let first = !std::mem::replace(&mut self.found, true);
        item.or_else(|| {
            first.then(|| Err(Error::in_file(&self.file, "the input holds no automaton")))
        })
    }
}
