//! Reads text line by line, however large it is.

use std::io::Read;
use std::ops::Range;

use super::decode::{UnixLines, check_text};
use super::{Reader, read_error};
use crate::store::{Array, Meter, Utf8};
use crate::{Error, Resources, Result};

/// The most bytes on one line.
const MAX_LINE: usize = 64 << 20;
/// With the start of a line before it, this still fits an array that needs no scratch file.
const CHUNK: usize = 28 << 10;

/// The lines of an input that are not blank. However long a line is, it is within the budget.
pub(crate) struct Lines {
    name: String,
    reader: UnixLines<Reader>,
    /// What comes before the reader's bytes, and how much of that has been read.
    returned: (Array<u8>, usize),
    /// What comes in place of the reader's bytes.
    failure: Option<Error>,
    /// Whole lines, of which those before `position` have been given out.
    text: Utf8,
    position: usize,
    /// The start of the line after `text`.
    pending: Array<u8>,
    /// The last line given out, in `text`.
    last: Range<usize>,
    repeats: bool,
    number: u64,
    meter: Meter,
}

/// A line without the white space around it. It is not empty.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) text: &'a str,
    /// Counted from 1.
    pub(crate) number: u64,
}

impl Lines {
    pub(super) fn new(name: String, reader: Reader, resources: &Resources) -> Self {
        Self {
            name,
            reader: UnixLines::new(reader),
            returned: (Array::sequential(resources), 0),
            failure: None,
            text: Utf8::empty(resources),
            position: 0,
            pending: Array::sequential(resources),
            last: 0..0,
            repeats: false,
            number: 0,
            meter: resources.meter("read", "bytes"),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The number of the last line read.
    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    #[inline]
    pub(super) fn set_number(&mut self, number: u64) {
        self.number = number;
    }

    pub(super) fn resources(&self) -> &Resources {
        self.pending.resources()
    }

    /// Reads bytes that are not held as lines.
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let (returned, used) = &mut self.returned;
        let count = buffer.len().min(returned.len() - *used);
        if count > 0 {
            buffer[..count].copy_from_slice(&returned[*used..][..count]);
            *used += count;
            return Ok(count);
        }
        self.failure.take().map_or(Ok(()), Err)?;
        let count = (self.reader.read(buffer)).map_err(|error| read_error(&self.name, error))?;
        self.meter.tick(count).map(|()| count)
    }

    /// Holds no lines any more. [`read`](Self::read) will give those that were not given out, then
    /// `bytes`, and then all else up to `failure`. No line may have been put back.
    pub(super) fn unread(&mut self, bytes: &[u8], failure: Option<Error>) -> Result<()> {
        let mut all = Array::sequential(self.resources());
        let held = self.text.take();
        all.extend_from_slice(held.get(self.position..).unwrap_or_default())?;
        all.extend_from_slice(&self.pending)?;
        all.extend_from_slice(bytes)?;
        all.extend_from_slice(&self.returned.0[self.returned.1..])?;
        self.pending.clear();
        (self.returned, self.position, self.last) = ((all, 0), 0, 0..0);
        self.failure = failure.or(self.failure.take());
        Ok(())
    }

    /// The next line that is not blank and does not start with `comment`.
    #[inline]
    pub(crate) fn next(&mut self, comment: Option<&str>) -> Result<Option<Line<'_>>> {
        loop {
            if !std::mem::take(&mut self.repeats) && !self.advance()? {
                return Ok(None);
            }
            let text = &self.text.as_str().as_bytes()[self.last.clone()];
            if !text.is_empty() && comment.is_none_or(|c| !text.starts_with(c.as_bytes())) {
                let (text, number) = (&self.text.as_str()[self.last.clone()], self.number);
                return Ok(Some(Line { text, number }));
            }
        }
    }

    /// The line that [`next`](Self::next) has just given, with the white space around it.
    pub(crate) fn untrimmed(&self) -> &str {
        let upto = &self.text.as_str()[..self.position - 1];
        upto.rsplit('\n').next().unwrap_or(upto)
    }

    /// Sets aside the lines up to one that `is_end`, to be read later under the same numbers.
    pub(crate) fn split_off(&mut self, mut is_end: impl FnMut(&str) -> bool) -> Result<Self> {
        let resources = self.pending.resources().clone();
        let mut part = Self::new(self.name.clone(), Box::new(std::io::empty()), &resources);
        let (mut bytes, mut number) = (
            Array::sequential(&resources),
            self.number - u64::from(self.repeats),
        );
        part.number = number;
        while let Some(line) = self.next(None)? {
            if is_end(line.text) {
                self.put_back();
                break;
            }
            (number + 1..line.number).try_for_each(|_| bytes.push(b'\n'))?;
            bytes.extend_from_slice(line.text.as_bytes())?;
            bytes.push(b'\n')?;
            number = line.number;
        }
        part.text = Utf8::new(bytes, |all| check_text(all, &self.name, part.number + 1))?;
        Ok(part)
    }

    /// Puts back the line that [`next`](Self::next) has just given.
    pub(crate) fn put_back(&mut self) {
        self.repeats = true;
    }

    #[inline]
    fn advance(&mut self) -> Result<bool> {
        if self.position >= self.text.as_str().len() && !self.refill()? {
            return Ok(false);
        }
        let rest = &self.text.as_str().as_bytes()[self.position..];
        let line = &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())];
        let start = self.position + line.len() - line.trim_ascii_start().len();
        self.last = start..start + line.trim_ascii().len();
        self.position += line.len() + 1;
        self.number += 1;
        Ok(true)
    }

    /// Reads up to a line end; `false` at the end of the input.
    #[inline(never)]
    fn refill(&mut self) -> Result<bool> {
        let whole = loop {
            let held = self.pending.len();
            if held > MAX_LINE {
                let cause = format!("the line is longer than the limit of {MAX_LINE} bytes");
                return Err(Error::on_line(&self.name, self.number + 1, cause));
            }
            let mut chunk = [0; CHUNK];
            let count = self.read(&mut chunk)?;
            self.pending.extend_from_slice(&chunk[..count])?;
            match memchr::memrchr(b'\n', &self.pending[held..]) {
                Some(end) => break held + end + 1,
                None if count == 0 => break held,
                None => {}
            }
        };
        // The two buffers change places, so only the start of the next line is copied.
        let mut next = self.text.take();
        next.clear();
        next.extend_from_slice(&self.pending[whole..])?;
        let mut lines = std::mem::replace(&mut self.pending, next);
        lines.truncate(whole);
        self.text = Utf8::new(lines, |all| check_text(all, &self.name, self.number + 1))?;
        (self.position, self.last) = (0, 0..0);
        Ok(whole > 0)
    }
}
