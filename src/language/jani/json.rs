//! JSON with the place of every value, and numbers kept as text.
//!
//! `serde_json` gives neither, and recurses: JANI writes a sum of n terms n levels deep.

use std::borrow::Cow;
use std::sync::Arc;

use crate::language::definitions::Mention;
use crate::language::source::{Offset, SourceText, quoted};
use crate::{Error, Result};

/// A value. What it contains follows it, with each member's name before its value.
struct Cell {
    start: Offset,
    end: Offset,
    /// The position of the first cell that it does not contain.
    after: u32,
}

pub(super) struct JsonText {
    source: Arc<SourceText>,
    cells: Vec<Cell>,
}

/// A value in a [`JsonText`].
#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    text: &'a JsonText,
    position: usize,
}

impl JsonText {
    pub(super) fn parse(source: &Arc<SourceText>) -> Result<Self> {
        let mut parser = JsonParser {
            source,
            at: 0,
            cells: Vec::new(),
        };
        let mut open = Vec::new();
        loop {
            let mut fresh = parser.value(&mut open)?;
            // Closes what ends here, and stops before the next value.
            loop {
                let Some(&(position, closer)) = open.last() else {
                    return parser.finish();
                };
                if parser.eat(closer) {
                    let after = parser.cells.len() as u32;
                    let cell: &mut Cell = &mut parser.cells[position];
                    (cell.end, cell.after) = (parser.at as Offset, after);
                    open.pop();
                    fresh = false;
                } else if fresh || parser.eat(b',') {
                    if closer == b'}' {
                        parser.member_name()?;
                    }
                    break;
                } else {
                    return Err(parser.expected(&format!("`,` or `{}`", char::from(closer))));
                }
            }
        }
    }

    pub(super) fn root(&self) -> Json<'_> {
        let (text, position) = (self, 0);
        Json { text, position }
    }
}

struct JsonParser<'a> {
    source: &'a Arc<SourceText>,
    at: usize,
    cells: Vec<Cell>,
}

impl<'a> JsonParser<'a> {
    /// Moves past blanks, and returns what follows.
    fn rest(&mut self) -> &'a [u8] {
        let text = self.source.text().as_bytes();
        let rest = text[self.at..].trim_ascii_start();
        self.at = text.len() - rest.len();
        rest
    }

    fn eat(&mut self, sign: u8) -> bool {
        let found = self.rest().first() == Some(&sign);
        self.at += usize::from(found);
        found
    }

    fn expected(&mut self, what: &str) -> Error {
        self.rest();
        let text = self.source.text();
        let found = match text[self.at..].chars().next() {
            Some(next) => quoted(next.encode_utf8(&mut [0; 4])),
            None => "the end of the text".into(),
        };
        let at = self.at.min(text.trim_end().len()) as Offset;
        self.source
            .error(at, format!("expected {what}, found {found}"))
    }

    fn member_name(&mut self) -> Result<()> {
        if self.rest().first() != Some(&b'"') {
            return Err(self.expected("a name in double quotes"));
        }
        self.value(&mut Vec::new())?;
        match self.eat(b':') {
            true => Ok(()),
            false => Err(self.expected("`:`")),
        }
    }

    /// Reads a plain value, or opens an array or an object and then returns `true`.
    fn value(&mut self, open: &mut Vec<(usize, u8)>) -> Result<bool> {
        let rest = self.rest();
        let word = ["true", "false", "null"]
            .into_iter()
            .find(|word| rest.starts_with(word.as_bytes()));
        let depth = open.len();
        let length = match rest.first() {
            Some(&bracket @ (b'[' | b'{')) => {
                open.push((self.cells.len(), if bracket == b'[' { b']' } else { b'}' }));
                1
            }
            Some(b'"') => {
                let mut escaped = false;
                let end = rest[1..].iter().position(|&byte| {
                    let ends = byte == b'\n' || (byte == b'"' && !escaped);
                    escaped = byte == b'\\' && !escaped;
                    ends
                });
                let unclosed = || {
                    self.source
                        .error(self.at as Offset, "this `\"` is never closed")
                };
                end.filter(|&end| rest[end + 1] == b'"')
                    .ok_or_else(unclosed)?
                    + 2
            }
            Some(b'-' | b'0'..=b'9') => rest
                .iter()
                .take_while(|byte| b"0123456789+-.eE".contains(byte))
                .count(),
            _ => word.ok_or_else(|| self.expected("a JSON value"))?.len(),
        };
        self.cells.push(Cell {
            start: self.at as Offset,
            end: (self.at + length) as Offset,
            after: self.cells.len() as u32 + 1,
        });
        self.at += length;
        Ok(open.len() > depth)
    }

    fn finish(mut self) -> Result<JsonText> {
        if !self.rest().is_empty() {
            return Err(self.expected("the end of the text"));
        }
        let (source, cells) = (self.source.clone(), self.cells);
        Ok(JsonText { source, cells })
    }
}

impl<'a> Json<'a> {
    pub(super) fn source(self) -> &'a Arc<SourceText> {
        &self.text.source
    }

    pub(super) fn at(self) -> Offset {
        self.text.cells[self.position].start
    }

    /// The value as it was written.
    pub(super) fn raw(self) -> &'a str {
        let cell = &self.text.cells[self.position];
        &self.source().text()[cell.start as usize..cell.end as usize]
    }

    pub(super) fn error(self, cause: impl std::fmt::Display) -> Error {
        self.source().error(self.at(), cause)
    }

    pub(super) fn unsupported(self, feature: impl Into<String>) -> Error {
        self.source().unsupported(self.at(), feature)
    }

    pub(super) fn is_object(self) -> bool {
        self.raw().starts_with('{')
    }

    pub(super) fn is_string(self) -> bool {
        self.raw().starts_with('"')
    }

    pub(super) fn string(self) -> Result<Cow<'a, str>> {
        let raw = self.raw();
        if !self.is_string() {
            Err(self.error("expected a string"))
        } else if raw.contains('\\') {
            let decoded = serde_json::from_str::<String>(raw).map(Cow::Owned);
            decoded.map_err(|_| self.error("this string has an escape that JSON does not define"))
        } else {
            Ok(Cow::Borrowed(&raw[1..raw.len() - 1]))
        }
    }

    pub(super) fn mention(self) -> Result<Mention> {
        let name = self.string()?;
        if name.contains('\u{FFFD}') {
            return Err(self.error("this name has a byte that is not UTF-8"));
        }
        let (name, at) = (name.into(), self.at());
        Ok(Mention { name, at })
    }

    fn contents(self) -> impl Iterator<Item = Self> {
        let (text, end) = (self.text, self.text.cells[self.position].after as usize);
        let within = move |position: usize| (position < end).then_some(Self { text, position });
        let next = move |last: &Self| within(text.cells[last.position].after as usize);
        std::iter::successors(within(self.position + 1), next)
    }

    pub(super) fn items(self) -> Result<impl Iterator<Item = Self>> {
        match self.raw().starts_with('[') {
            true => Ok(self.contents()),
            false => Err(self.error("expected an array")),
        }
    }

    fn members(self) -> impl Iterator<Item = (Self, Self)> {
        itertools::Itertools::tuples(self.contents().filter(move |_| self.is_object()))
    }

    /// The member called `name`, unless it is `null`.
    pub(super) fn get(self, name: &str) -> Option<Self> {
        let called = |(key, _): &(Self, Self)| key.string().is_ok_and(|key| key == name);
        let (_, value) = self.members().find(called)?;
        (value.raw() != "null").then_some(value)
    }

    pub(super) fn need(self, name: &str) -> Result<Self> {
        self.get(name).ok_or_else(|| match self.is_object() {
            true => self.error(format!("this object has no member `{name}`")),
            false => self.error("expected an object"),
        })
    }

    /// Checks that it is an object with no members but the `known` ones, each at most once. A
    /// misspelt member would otherwise leave its default in force. Comments and `x-…` are free.
    pub(super) fn only(self, known: &[&str]) -> Result<Self> {
        if !self.is_object() {
            return Err(self.error("expected an object"));
        }
        let mut seen = 0u32;
        for (key, _) in self.members() {
            let name = key.string()?;
            match known.iter().position(|other| *other == name) {
                Some(bit) if seen >> bit & 1 == 1 => {
                    return Err(key.error("this member is repeated"));
                }
                Some(bit) => seen |= 1 << bit,
                None if name == "comment" || name.starts_with("x-") => {}
                None => {
                    let (what, known) = ("place here for a member", known.iter().copied());
                    return Err(self.source().unknown(key.at(), what, &name, known));
                }
            }
        }
        Ok(self)
    }

    /// Reads each item of the member `name`, which may be left out.
    pub(super) fn each<T>(self, name: &str, read: impl FnMut(Self) -> Result<T>) -> Result<Vec<T>> {
        match self.get(name) {
            Some(array) => array.items()?.map(read).collect(),
            None => Ok(Vec::new()),
        }
    }

    /// The Boolean member `name`, which is false if it is left out.
    pub(super) fn flag(self, name: &str) -> Result<bool> {
        self.get(name).map_or(Ok(false), |value| {
            value
                .raw()
                .parse()
                .map_err(|_| value.error("expected `true` or `false`"))
        })
    }
}
