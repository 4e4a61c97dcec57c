//! A text, and errors that point into it.

use std::sync::Arc;

use crate::error::nearest;
use crate::input::{Input, Text};
use crate::{Error, Location, Resources, Result};

/// The most bytes of a model or a property file.
const MAX_LENGTH: usize = 1 << 28;
/// The bytes between two places whose line and column are kept.
const STRIDE: usize = 256;
/// How many characters of a line an error shows on each side of the place.
const CONTEXT: usize = 60;

/// A position in a [`SourceText`], in bytes.
pub(super) type Offset = u32;

enum Held {
    Read(Text),
    Given(String),
}

/// A named text. Finding a line and a column takes constant time, however long the lines are.
pub(super) struct SourceText {
    name: String,
    held: Held,
    /// The line and column at each multiple of [`STRIDE`].
    marks: Vec<[u32; 2]>,
}

impl SourceText {
    pub(super) fn read(input: Input, resources: &Resources) -> Result<Arc<Self>> {
        let text = input.into_source(resources)?;
        Self::new(text.name.clone(), Held::Read(text))
    }

    pub(super) fn given(name: &str, text: &str) -> Result<Arc<Self>> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Self::new(name.to_owned(), Held::Given(text))
    }

    fn new(name: String, held: Held) -> Result<Arc<Self>> {
        let marks = Vec::new();
        let mut source = Self { name, held, marks };
        if source.text().len() > MAX_LENGTH {
            let cause = format!("the text is longer than the limit of {MAX_LENGTH} bytes");
            return Err(Error::in_file(&source.name, cause));
        }
        let mut marks = vec![[1, 1]];
        for chunk in source.text().as_bytes().chunks(STRIDE) {
            marks.push(advanced(marks[marks.len() - 1], chunk));
        }
        source.marks = marks;
        Ok(Arc::new(source))
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn text(&self) -> &str {
        match &self.held {
            Held::Read(text) => text.as_str(),
            Held::Given(text) => text,
        }
    }

    pub(super) fn fingerprint(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(self.text().as_bytes())
    }

    pub(super) fn place(&self, at: Offset) -> Location {
        let (at, mark) = (at as usize, at as usize / STRIDE);
        let [line, column] = advanced(self.marks[mark], &self.text().as_bytes()[mark * STRIDE..at]);
        Location {
            file: self.name.clone(),
            line: Some(line.into()),
            column: Some(column.into()),
        }
    }

    /// An error that shows the line around `at`, with a caret under it.
    #[cold]
    pub(super) fn error(&self, at: Offset, cause: impl std::fmt::Display) -> Error {
        let (before, after) = self.text().split_at(at as usize);
        let shown = |side: &mut dyn Iterator<Item = char>| -> Vec<char> {
            let line = side.take_while(|&c| c != '\n').take(CONTEXT);
            line.map(|c| if c.is_control() { ' ' } else { c }).collect()
        };
        let left = shown(&mut before.chars().rev());
        let right = shown(&mut after.chars());
        let line: String = left.iter().rev().chain(&right).collect();
        let width = left.len() + 1;
        Error::placed_at(
            self.place(at),
            format!("{cause}\n  {line}\n  {:>width$}", '^'),
        )
    }

    /// The error that there is no `what` called `name`, with the nearest of the `known` names.
    #[cold]
    pub(super) fn unknown<'a>(
        &self,
        at: Offset,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Error {
        let mut known: Vec<_> = known.into_iter().collect();
        known.sort_unstable();
        let near = |other: &String| {
            let length = name.len().max(other.len());
            let edits = || strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
            length <= CONTEXT && edits() <= length.div_ceil(3)
        };
        let advice = match nearest(name, known).into_iter().find(near) {
            Some(other) => format!("; did you mean {}?", quoted(&other)),
            None => String::new(),
        };
        self.error(at, format!("there is no {what} {}{advice}", quoted(name)))
    }

    pub(super) fn unsupported(&self, at: Offset, feature: impl Into<String>) -> Error {
        Error::unsupported(self.place(at), feature)
    }
}

/// The line and column after `bytes`.
fn advanced(start: [u32; 2], bytes: &[u8]) -> [u32; 2] {
    bytes.iter().fold(start, |[line, column], byte| match byte {
        b'\n' => [line + 1, 1],
        0x80..0xC0 => [line, column],
        _ => [line, column + 1],
    })
}

/// A user's text for a message: in backticks, short, and without control characters.
pub(super) fn quoted(text: &str) -> String {
    let shown = text.chars().take(CONTEXT);
    let shown: String = shown
        .map(|c| if c.is_control() { '\u{FFFD}' } else { c })
        .collect();
    let more = text.chars().nth(CONTEXT).map_or("", |_| "...");
    format!("`{shown}{more}`")
}
