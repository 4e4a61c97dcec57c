//! Cuts a text after each `--END--`, so that an automaton is read as soon as it has arrived and
//! only one is held at a time.
//!
//! A cut is made only where the lexer would find that token. Where one is missed, a piece holds
//! several automata, which does no harm.

use std::io::Read;

use memchr::{memchr_iter, memchr2, memchr3};

use super::lexer::is_name;
use crate::input::{Input, check_text, read_error};
use crate::store::{Meter, Utf8};
use crate::{Resources, Result};

const END: &[u8] = b"--END--";
const CHUNK: usize = 64 << 10;

/// How many lines come before a piece, and how many characters on its first line.
#[derive(Clone, Copy, Default)]
pub(super) struct PieceStart {
    lines: u64,
    characters: u64,
}

impl PieceStart {
    /// The origin of what follows `text`.
    pub(super) fn after(self, text: &str) -> Self {
        let last = text.rsplit('\n').next().unwrap_or_default();
        let lines = memchr_iter(b'\n', text.as_bytes()).count() as u64;
        let earlier = if lines == 0 { self.characters } else { 0 };
        Self {
            lines: self.lines + lines,
            characters: earlier + last.chars().count() as u64,
        }
    }

    /// The line and the column, counted from 1.
    pub(super) fn place(self) -> (u64, u64) {
        (self.lines + 1, self.characters + 1)
    }
}

/// The pieces of an input.
pub(super) struct TextPieces {
    pub(super) name: String,
    pub(super) origin: PieceStart,
    /// The present piece; empty at first.
    pub(super) text: Utf8,
    reader: Box<dyn Read + Send>,
    /// What has been read, of which the part from `taken` on belongs to no piece yet.
    buffer: Vec<u8>,
    taken: usize,
    context: Context,
    meter: Meter,
}

/// What is open at a place in the text.
#[derive(Default)]
struct Context {
    string: bool,
    comments: usize,
}

impl TextPieces {
    pub(super) fn new(input: Input, resources: &Resources) -> Self {
        Self {
            name: input.name().to_owned(),
            origin: PieceStart::default(),
            text: Utf8::empty(resources),
            reader: input.into_text_reader(),
            buffer: Vec::new(),
            taken: 0,
            context: Context::default(),
            meter: resources.meter("read", "bytes"),
        }
    }

    /// Moves to the next piece, and waits for no byte after it. It is empty at the end of the input.
    pub(super) fn advance(&mut self) -> Result<()> {
        self.origin = self.origin.after(self.text.as_str());
        let mut piece = self.text.take();
        piece.clear();
        loop {
            let rest = &self.buffer[self.taken..];
            let (length, has_end) = self.context.scan(rest);
            piece.extend_from_slice(&rest[..length])?;
            self.taken += length;
            if has_end {
                // After a name, the dashes and letters would be a part of it.
                let mut before = piece[..piece.len() - END.len()].iter();
                let last = before.rfind(|byte| !byte.is_ascii_digit());
                if last.is_none_or(|&byte| !is_name(byte) && !b".@".contains(&byte)) {
                    break;
                }
            } else if !self.refill()? {
                piece.extend_from_slice(&std::mem::take(&mut self.buffer))?;
                break;
            }
        }
        let line = self.origin.place().0;
        self.text = Utf8::new(piece, |bytes| check_text(bytes, &self.name, line))?;
        Ok(())
    }

    /// Adds what the input has ready to the bytes not yet taken. False at its end.
    fn refill(&mut self) -> Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        let held = self.buffer.len();
        self.buffer.resize(held + CHUNK, 0);
        let count = self.reader.read(&mut self.buffer[held..]);
        let count = count.map_err(|error| read_error(&self.name, error))?;
        self.buffer.truncate(held + count);
        self.meter.tick(count)?;
        Ok(count > 0)
    }
}

impl Context {
    /// Moves through `bytes` to the end of the first `--END--` outside strings and comments, or
    /// else up to a sign that they may end in the middle of. Gives the distance, and which it was.
    fn scan(&mut self, bytes: &[u8]) -> (usize, bool) {
        let mut at = 0;
        loop {
            let found = match (self.string, self.comments) {
                (true, _) => memchr2(b'"', b'\\', &bytes[at..]),
                (false, 0) => memchr3(b'"', b'/', b'-', &bytes[at..]),
                (false, _) => memchr2(b'*', b'/', &bytes[at..]),
            };
            let Some(distance) = found else {
                return (bytes.len(), false);
            };
            at += distance;
            at += match &bytes[at..] {
                rest if rest.starts_with(END) => return (at + END.len(), true),
                rest if rest.len() == 1 || END.starts_with(rest) => return (at, false),
                [b'"', ..] => {
                    self.string = !self.string;
                    1
                }
                [b'/', b'*', ..] => {
                    self.comments += 1;
                    2
                }
                [b'*', b'/', ..] => {
                    self.comments -= 1;
                    2
                }
                [b'\\', ..] => 2,
                _ => 1,
            };
        }
    }
}
