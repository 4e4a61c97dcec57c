//! Takes lines apart on all threads, for a reader that takes them in order.
//!
//! The text is cut into pieces of whole lines. Any thread finds the *shape* of each line of a piece,
//! which cannot fail: an unusual line has a shape that sends the reader to its text. So the reader
//! alone judges, and its results and errors are those of one thread. It costs 2 MB a thread.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::lines::{Line, Lines};
use crate::store::Interner;
use crate::{Error, Resources, Result};

/// The most bytes in a piece. From a longer line on, the rest is left to the reader.
const PIECE_BYTES: usize = 64 << 10;
const PIECES_PER_THREAD: usize = 4;
/// One thread cannot take the lines of more.
const MAX_THREADS: usize = 8;
/// So many lines are not worth a thread.
const FEW_LINES: usize = 1 << 14;
/// A glossary starts afresh at this size.
const MAX_PHRASES: usize = 1 << 10;

/// Numbers the parts of lines that recur, so that the reader need work out each only once.
pub(crate) struct Glossary<M> {
    phrases: Interner,
    meanings: Vec<M>,
}

/// Stands for a phrase of a [`Glossary`].
#[derive(Clone, Copy)]
pub(crate) struct Phrase(u32);

impl<M: Default> Glossary<M> {
    /// `None` if there is no room.
    #[inline]
    pub(crate) fn phrase(&mut self, text: &[u8]) -> Option<Phrase> {
        let id = self.phrases.intern(text).ok()?;
        if id as usize == self.meanings.len() {
            self.meanings.push(M::default());
        }
        Some(Phrase(id))
    }

    /// What the reader has noted of a phrase.
    #[inline]
    pub(crate) fn meaning(&mut self, phrase: Phrase) -> &mut M {
        &mut self.meanings[phrase.0 as usize]
    }
}

/// A line that matters, within its piece.
struct Scanned<S> {
    shape: S,
    bytes: Range<u32>,
    /// How many lines come before it.
    index: u32,
}

struct TextPiece<S, M> {
    bytes: Vec<u8>,
    /// The bytes once they are known to be text; `bytes` is then empty.
    text: String,
    scanned: Vec<Scanned<S>>,
    lines: u32,
    glossary: Glossary<M>,
}

impl<S, M: Default> TextPiece<S, M> {
    fn new(resources: &Resources) -> Self {
        Self {
            bytes: Vec::new(),
            text: String::new(),
            scanned: Vec::new(),
            lines: 0,
            glossary: Glossary {
                phrases: Interner::new(resources),
                meanings: Vec::new(),
            },
        }
    }

    fn scan(&mut self, shape: impl Fn(&[u8], &mut Glossary<M>) -> Option<S>) {
        if self.bytes.last() != Some(&b'\n') || memchr::memchr(0, &self.bytes).is_some() {
            return;
        }
        match String::from_utf8(std::mem::take(&mut self.bytes)) {
            Ok(text) => self.text = text,
            Err(error) => return self.bytes = error.into_bytes(),
        }
        if self.glossary.meanings.len() > MAX_PHRASES {
            self.glossary.phrases.clear();
            self.glossary.meanings.clear();
        }
        let (text, mut start) = (self.text.as_bytes(), 0);
        for end in memchr::memchr_iter(b'\n', text) {
            let line = text[start..end].trim_ascii_start();
            let (first, line) = ((end - line.len()) as u32, line.trim_ascii_end());
            if !line.is_empty()
                && let Some(shape) = shape(line, &mut self.glossary)
            {
                let (bytes, index) = (first..first + line.len() as u32, self.lines);
                self.scanned.push(Scanned {
                    shape,
                    bytes,
                    index,
                });
            }
            (start, self.lines) = (end + 1, self.lines + 1);
        }
    }

    /// Gives up all its bytes.
    fn empty(&mut self) -> Vec<u8> {
        self.scanned.clear();
        self.lines = 0;
        match self.text.is_empty() {
            true => std::mem::take(&mut self.bytes),
            false => std::mem::take(&mut self.text).into_bytes(),
        }
    }
}

/// Where the cutting of the text stands.
#[derive(Default)]
struct Cutter {
    /// What was read but is in no piece.
    rest: Vec<u8>,
    has_ended: bool,
    /// Counts once the lines before it have been taken.
    failure: Option<Error>,
}

impl Cutter {
    /// Fills a piece up to its last line end. If it has none, no more is read.
    fn cut(&mut self, lines: &mut Lines, mut bytes: Vec<u8>, size: usize) -> Vec<u8> {
        let mut length = self.rest.len();
        if self.has_ended {
            return Vec::new();
        }
        bytes.resize(size.max(length), 0);
        bytes[..length].copy_from_slice(&self.rest);
        while length < size && !self.has_ended {
            match lines.read(&mut bytes[length..]) {
                Ok(count) => (length, self.has_ended) = (length + count, count == 0),
                Err(error) => (self.failure, self.has_ended) = (Some(error), true),
            }
        }
        let whole = memchr::memrchr(b'\n', &bytes[..length]).map_or(0, |end| end + 1);
        self.has_ended |= whole == 0;
        bytes[whole..length].clone_into(&mut self.rest);
        bytes.truncate(whole);
        bytes
    }
}

impl Lines {
    /// Whether so many lines have been read that the rest is worth a [`scan`](Self::scan).
    #[inline]
    pub(crate) fn is_long(&self) -> bool {
        self.number() >= self.resources().threshold(FEW_LINES, 0) as u64
    }

    /// Gives `take` the next lines with their shapes, but for blank ones and those that have none.
    ///
    /// This stops before the line for which `take` says `false`, and may stop at any other: the
    /// caller goes on with [`next`](Self::next).
    pub(crate) fn scan<S: Copy + Send, M: Default + Send>(
        &mut self,
        shape: impl Fn(&[u8], &mut Glossary<M>) -> Option<S> + Sync,
        mut take: impl FnMut(Line, S, &mut Glossary<M>) -> Result<bool>,
    ) -> Result<()> {
        let resources = self.resources().clone();
        let (pool, size) = (resources.pool(), resources.threshold(PIECE_BYTES, 64));
        let threads = pool.threads().min(MAX_THREADS);
        let batch = || -> Vec<TextPiece<S, M>> {
            let pieces = 0..threads * PIECES_PER_THREAD;
            pieces.map(|_| TextPiece::new(&resources)).collect()
        };
        // While `later` is scanned, `earlier` is taken and then filled again.
        let (mut earlier, mut later, mut cutter) = (batch(), batch(), Cutter::default());
        self.unread(&[], None)?;
        loop {
            let queue = Mutex::new(later.iter_mut());
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let work = || std::iter::from_fn(next).for_each(|piece| piece.scan(&shape));
            let left = pool.beside(std::iter::repeat_n(&work, threads - 1), |_| {
                let left = self.take_all(&mut earlier, &mut take)?;
                if left.is_none() {
                    for piece in &mut earlier {
                        piece.bytes = cutter.cut(self, piece.empty(), size);
                    }
                    work();
                }
                Ok(left)
            })?;
            let is_empty = |piece: &TextPiece<S, M>| piece.bytes.len() + piece.text.len() == 0;
            if left.is_some() || earlier.iter().chain(&later).all(is_empty) {
                let mut left = left.unwrap_or_default();
                later
                    .iter_mut()
                    .for_each(|piece| left.extend(piece.empty()));
                left.extend(cutter.rest);
                return self.unread(&left, cutter.failure);
            }
            std::mem::swap(&mut earlier, &mut later);
        }
    }

    /// Gives the bytes from the first line that is not taken, if there is one.
    fn take_all<S: Copy, M: Default>(
        &mut self,
        pieces: &mut [TextPiece<S, M>],
        take: &mut impl FnMut(Line, S, &mut Glossary<M>) -> Result<bool>,
    ) -> Result<Option<Vec<u8>>> {
        for (position, piece) in pieces.iter_mut().enumerate() {
            let before = self.number();
            let mut stop = (!piece.bytes.is_empty()).then_some(0);
            for scanned in &piece.scanned {
                let Range { start, end } = scanned.bytes;
                let text = &piece.text[start as usize..end as usize];
                let number = before + u64::from(scanned.index) + 1;
                self.set_number(number);
                if !take(Line { text, number }, scanned.shape, &mut piece.glossary)? {
                    self.set_number(number - 1);
                    stop = Some(start as usize);
                    break;
                }
            }
            if let Some(stop) = stop {
                let left = pieces[position..].iter_mut().flat_map(TextPiece::empty);
                return Ok(Some(left.skip(stop).collect()));
            }
            self.set_number(before + u64::from(piece.lines));
        }
        Ok(None)
    }
}

/// Takes a number of up to ten digits off the front of a line.
#[inline(always)]
pub(crate) fn leading_number(rest: &mut &[u8]) -> Option<u32> {
    let (mut value, mut digits) = (0u64, 0);
    while let Some(digit @ 0..=9) = rest.get(digits).map(|byte| byte.wrapping_sub(b'0')) {
        (value, digits) = (
            value.wrapping_mul(10).wrapping_add(digit.into()),
            digits + 1,
        );
    }
    *rest = &rest[digits..];
    u32::try_from(value)
        .ok()
        .filter(|_| (1..=10).contains(&digits))
}

/// The same for a number that is a whole word, with the white space after it.
#[inline(always)]
pub(crate) fn leading_word(rest: &mut &[u8]) -> Option<u32> {
    let number = leading_number(rest).filter(|_| rest.first().is_none_or(u8::is_ascii_whitespace));
    *rest = rest.trim_ascii_start();
    number
}
