//! Turns text as people save it into UTF-8 with `\n` for line ends.

use std::io::{self, Read};

use super::invalid;
use super::peek::{HEAD, Peek};
use crate::{Error, Result};

/// The order of the two bytes of a UTF-16 code unit.
#[derive(Clone, Copy)]
pub(super) enum Utf16Order {
    Little,
    Big,
}

impl Utf16Order {
    /// Recognises UTF-16 by its byte-order mark, or by a start of three ASCII characters.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        let is_ascii = |bytes: [u8; 3]| bytes.iter().all(|b| matches!(b, 9..=13 | 32..=126));
        match *head {
            [0xFF, 0xFE, ..] => Some(Self::Little),
            [0xFE, 0xFF, ..] => Some(Self::Big),
            [a, 0, b, 0, c, 0, ..] if is_ascii([a, b, c]) => Some(Self::Little),
            [0, a, 0, b, 0, c, ..] if is_ascii([a, b, c]) => Some(Self::Big),
            _ => None,
        }
    }

    fn unit(self, bytes: &[u8]) -> u16 {
        match self {
            Self::Little => u16::from_le_bytes([bytes[0], bytes[1]]),
            Self::Big => u16::from_be_bytes([bytes[0], bytes[1]]),
        }
    }
}

/// Gives UTF-8 for UTF-16. A byte-order mark is passed on.
pub(super) struct Utf16 {
    source: Peek,
    order: Utf16Order,
    /// Bytes that do not make a whole character yet.
    pending: Vec<u8>,
    decoded: io::Cursor<String>,
}

impl Utf16 {
    pub(super) fn new(source: Peek, order: Utf16Order) -> Self {
        Self {
            source,
            order,
            pending: Vec::new(),
            decoded: io::Cursor::default(),
        }
    }

    /// Decodes some more of the source; `false` at its end.
    fn advance(&mut self) -> io::Result<bool> {
        let mut buffer = [0; HEAD];
        let count = self.source.read(&mut buffer)?;
        if count == 0 && !self.pending.is_empty() {
            return Err(invalid("the UTF-16 text is cut short inside a character"));
        }
        self.pending.extend_from_slice(&buffer[..count]);
        let pairs = self.pending.chunks_exact(2);
        let mut units: Vec<u16> = pairs.map(|pair| self.order.unit(pair)).collect();
        units.pop_if(|unit| matches!(unit, 0xD800..0xDC00));
        self.pending.drain(..2 * units.len());
        let text = String::from_utf16(&units);
        let text = text.map_err(|_| invalid("the UTF-16 text has half of a surrogate pair"))?;
        self.decoded = io::Cursor::new(text);
        Ok(count > 0)
    }
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.decoded.read(buffer)?;
            if count > 0 || buffer.is_empty() || !self.advance()? {
                return Ok(count);
            }
        }
    }
}

/// Gives `\n` for `\r\n` and for a lone `\r`.
pub(super) struct UnixLines<R> {
    source: R,
    after_return: bool,
}

impl<R> UnixLines<R> {
    pub(super) fn new(source: R) -> Self {
        Self {
            source,
            after_return: false,
        }
    }

    /// Rewrites `bytes` in place and gives their new length.
    fn rewrite(&mut self, bytes: &mut [u8]) -> usize {
        if !self.after_return && memchr::memchr(b'\r', bytes).is_none() {
            return bytes.len();
        }
        let mut length = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            bytes[length] = if byte == b'\r' { b'\n' } else { byte };
            length += usize::from(!(self.after_return && byte == b'\n'));
            self.after_return = byte == b'\r';
        }
        length
    }
}

impl<R: Read> Read for UnixLines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.source.read(buffer)?;
            let length = self.rewrite(&mut buffer[..count]);
            if length > 0 || count == 0 {
                return Ok(length);
            }
        }
    }
}

/// The head as a parser will see it if it is text, and as it stands otherwise.
pub(super) fn tidy_head(head: &[u8]) -> Vec<u8> {
    let whole = match std::str::from_utf8(head) {
        Ok(_) => head,
        Err(error) if error.error_len().is_none() && head.len() >= HEAD => {
            &head[..error.valid_up_to()]
        }
        Err(_) => return head.to_vec(),
    };
    if whole.iter().any(|byte| matches!(byte, 0..=8 | 14..=31)) {
        return head.to_vec();
    }
    let mut text = whole.to_vec();
    let length = UnixLines::new(()).rewrite(&mut text);
    text.truncate(length);
    text
}

/// Checks a part of `file` that starts on `first_line`.
pub(crate) fn check_text<'a>(bytes: &'a [u8], file: &str, first_line: u64) -> Result<&'a str> {
    let (offset, cause) = match (memchr::memchr(0, bytes), std::str::from_utf8(bytes)) {
        (None, Ok(text)) => return Ok(text),
        (Some(offset), _) => {
            let cause = "expected text but found a zero byte; the file is binary or damaged";
            (offset, cause.to_owned())
        }
        (None, Err(error)) if error.error_len().is_none() => {
            let cause = "the text is cut short inside a character, or is not UTF-8";
            (error.valid_up_to(), cause.to_owned())
        }
        (None, Err(error)) => {
            let cause = format!(
                "the byte 0x{:02X} is not UTF-8; the file may be in a legacy code page such as \
                 Windows-1252: save it as UTF-8, or convert it with `iconv -f CP1252 -t UTF-8`",
                bytes[error.valid_up_to()]
            );
            (error.valid_up_to(), cause)
        }
    };
    let line = first_line + memchr::memchr_iter(b'\n', &bytes[..offset]).count() as u64;
    Err(Error::on_line(file, line, cause))
}
