//! HOA's tokens.

use std::borrow::Cow;

use super::pieces::PieceStart;
use crate::format::FAILED_STAGE;
use crate::number::parse_rational;
use crate::{Error, Location, Weight};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Number(u32),
    /// An identifier, `t` or `f`.
    Word(&'a str),
    /// Without its colon.
    Header(&'a str),
    /// Without its `@`.
    Alias(&'a str),
    /// Without its quotes, but with its escapes.
    String(&'a str),
    /// What stands between `<` and `>`.
    Weight(&'a str),
    Symbol(u8),
    Body,
    End,
    EndOfText,
}

/// Why an automaton was not read to its end.
pub(super) enum Stop {
    Aborted,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Parsed<T> = Result<T, Stop>;

/// A text with one token of lookahead.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    pub(super) file: &'a str,
    text: &'a str,
    origin: PieceStart,
    pub(super) token: Token<'a>,
    start: usize,
    end: usize,
}

impl<'a> Lexer<'a> {
    /// The first call of [`advance`](Self::advance) reads the token at `offset`.
    pub(super) fn new(file: &'a str, text: &'a str, origin: PieceStart, offset: usize) -> Self {
        Self {
            file,
            text,
            origin,
            token: Token::EndOfText,
            start: offset,
            end: offset,
        }
    }

    /// Where the token begins.
    pub(super) fn start(&self) -> usize {
        self.start
    }

    /// Where the token ends.
    pub(super) fn offset(&self) -> usize {
        self.end
    }

    /// The text from the end of the token up to and with the next `]`, unless a `[` comes first.
    pub(super) fn through_bracket(&self) -> Option<&'a str> {
        let rest = &self.text[self.end..];
        let text = &rest[..=memchr::memchr2(b']', b'[', rest.as_bytes())?];
        text.ends_with(']').then_some(text)
    }

    /// Advances to the token that begins `length` bytes or more after this one.
    pub(super) fn skip(&mut self, length: usize) -> Parsed<()> {
        self.end += length;
        self.advance()
    }

    pub(super) fn advance(&mut self) -> Parsed<()> {
        self.skip_blanks()?;
        self.start = self.end;
        let Some(first) = self.byte() else {
            self.token = Token::EndOfText;
            return Ok(());
        };
        self.end += 1;
        self.token = match first {
            b'0'..=b'9' => self.scan_number(first)?,
            b'[' | b']' | b'{' | b'}' | b'(' | b')' | b'!' | b'&' | b'|' => Token::Symbol(first),
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => self.scan_word(),
            b'"' => self.scan_string()?,
            b'@' if self.byte().is_some_and(is_name) => Token::Alias(&self.scan(is_name)[1..]),
            b'<' => self.scan_weight()?,
            b'-' => self.scan_separator()?,
            _ => return Err(self.stray()),
        };
        Ok(())
    }

    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.end).copied()
    }

    fn scan(&mut self, belongs: impl Fn(u8) -> bool) -> &'a str {
        while self.byte().is_some_and(&belongs) {
            self.end += 1;
        }
        &self.text[self.start..self.end]
    }

    fn skip_blanks(&mut self) -> Parsed<()> {
        loop {
            match self.byte() {
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.end += 1,
                Some(b'/') if self.text[self.end..].starts_with("/*") => self.skip_comment()?,
                // Concatenated files may each bring a byte-order mark.
                Some(0xef) if self.text[self.end..].starts_with('\u{feff}') => self.end += 3,
                _ => return Ok(()),
            }
        }
    }

    fn skip_comment(&mut self) -> Parsed<()> {
        self.start = self.end;
        let mut depth = 0usize;
        loop {
            match self.text.as_bytes().get(self.end..self.end + 2) {
                None => return Err(self.fail("this comment is never closed")),
                Some(b"/*") => (depth, self.end) = (depth + 1, self.end + 2),
                Some(b"*/") => (depth, self.end) = (depth - 1, self.end + 2),
                Some(_) => self.end += 1,
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn scan_number(&mut self, first: u8) -> Parsed<Token<'a>> {
        let mut value = u64::from(first - b'0');
        while let Some(digit @ b'0'..=b'9') = self.byte() {
            if value == 0 {
                return Err(self.fail("a number must not have a leading zero"));
            }
            value = value * 10 + u64::from(digit - b'0');
            if value >= 1 << 31 {
                return Err(self.fail("this number is beyond HOA's limit of 2^31 - 1"));
            }
            self.end += 1;
        }
        Ok(Token::Number(value as u32))
    }

    fn scan_word(&mut self) -> Token<'a> {
        // Spot writes dots in its version `v1.1` and in the names of its own headers.
        let word = self.scan(|byte| is_name(byte) || byte == b'.');
        if self.byte() != Some(b':') {
            return Token::Word(word);
        }
        self.end += 1;
        Token::Header(word)
    }

    fn scan_string(&mut self) -> Parsed<Token<'a>> {
        loop {
            match self.byte() {
                None => return Err(self.fail("this string is never closed")),
                Some(b'\\') => self.end += 2,
                Some(b'"') => break,
                Some(_) => self.end += 1,
            }
        }
        self.end += 1;
        Ok(Token::String(&self.text[self.start + 1..self.end - 1]))
    }

    fn scan_weight(&mut self) -> Parsed<Token<'a>> {
        let text = &self.scan(|byte| byte != b'>' && byte != b'<')[1..];
        if self.byte() != Some(b'>') {
            return Err(self.fail("this `<` is never closed"));
        }
        self.end += 1;
        Ok(Token::Weight(text.trim()))
    }

    fn scan_separator(&mut self) -> Parsed<Token<'a>> {
        let separators = [
            ("--BODY--", Some(Token::Body)),
            ("--END--", Some(Token::End)),
            ("--ABORT--", None),
        ];
        let rest = &self.text[self.start..];
        if rest.starts_with(FAILED_STAGE) {
            return Err(self.fail("the input is cut short, because the stage that wrote it failed"));
        }
        let Some(&(text, token)) = separators.iter().find(|(text, _)| rest.starts_with(text))
        else {
            let cut = separators
                .iter()
                .any(|(text, _)| text.starts_with(rest.trim_end()));
            return Err(if cut {
                self.fail("the automaton is cut short before `--END--`")
            } else {
                self.stray()
            });
        };
        self.end = self.start + text.len();
        token.ok_or(Stop::Aborted)
    }

    fn stray(&self) -> Stop {
        let found = self.text[self.start..].chars().next().unwrap_or(' ');
        self.fail(format!("unexpected character {found:?}"))
    }

    /// Takes the token if it is `symbol`.
    pub(super) fn eat(&mut self, symbol: u8) -> Parsed<bool> {
        if !matches!(self.token, Token::Symbol(found) if found == symbol) {
            return Ok(false);
        }
        self.advance().map(|()| true)
    }

    pub(super) fn expect(&mut self, symbol: u8) -> Parsed<()> {
        match self.eat(symbol)? {
            true => Ok(()),
            false => Err(self.expected(&format!("`{}`", symbol as char))),
        }
    }

    pub(super) fn number(&mut self, what: &str) -> Parsed<u32> {
        match self.token {
            Token::Number(number) => self.advance().map(|()| number),
            _ => Err(self.expected(what)),
        }
    }

    /// Takes the number of one of `count` things, which `header` declared.
    pub(super) fn index(&mut self, what: &str, count: u32, header: &str) -> Parsed<u32> {
        match self.token {
            Token::Number(number) if number < count => self.advance().map(|()| number),
            Token::Number(number) => Err(self.fail(format!(
                "there is no {what} {number}: `{header}:` declares {count}, numbered from 0"
            ))),
            _ => Err(self.expected(&format!("a {what} number"))),
        }
    }

    /// Takes a string, if there is one.
    pub(super) fn string(&mut self) -> Parsed<Option<Cow<'a, str>>> {
        let Token::String(raw) = self.token else {
            return Ok(None);
        };
        self.advance()?;
        if !raw.contains('\\') {
            return Ok(Some(raw.into()));
        }
        let mut chars = raw.chars();
        let plain = std::iter::from_fn(|| match chars.next()? {
            '\\' => chars.next(),
            other => Some(other),
        });
        Ok(Some(plain.collect()))
    }

    /// Takes what may follow a start or target state: its weight, which is 1 unless written.
    pub(super) fn weight_of_target(&mut self, weighted: bool) -> Parsed<Weight> {
        match self.token {
            Token::Symbol(b'&') => Err(self.fail(
                "universal branching (an alternating automaton) is not supported; \
                 Spot's `autfilt --generalized-buchi` removes it",
            )),
            Token::Weight(text) if weighted => {
                let weight = match text.parse::<i64>() {
                    Ok(small) => small.into(),
                    Err(_) => parse_rational(text)
                        .map_err(|cause| self.fail(cause))?
                        .into(),
                };
                self.advance().map(|()| weight)
            }
            Token::Weight(_) => Err(self.fail(
                "HOA has no weights; a weighted automaton begins with `Weighted-Automaton: v1`",
            )),
            _ => Ok(Weight::ONE),
        }
    }

    pub(super) fn expected(&self, what: &str) -> Stop {
        let is_last =
            matches!(self.token, Token::Word(_)) && self.text[self.end..].trim().is_empty();
        if is_last || self.token == Token::EndOfText {
            return self.fail(format!(
                "the automaton is cut short before `--END--`: expected {what}"
            ));
        }
        let found: String = self.text[self.start..self.end].chars().take(40).collect();
        self.fail(format!("expected {what}, found `{}`", found.escape_debug()))
    }

    pub(super) fn fail(&self, cause: impl Into<String>) -> Stop {
        self.fail_at(self.start, cause)
    }

    pub(super) fn fail_at(&self, offset: usize, cause: impl Into<String>) -> Stop {
        Error::placed_at(self.location(offset), cause).into()
    }

    pub(super) fn location(&self, offset: usize) -> Location {
        let (line, column) = self.origin.after(&self.text[..offset]).place();
        Location {
            file: self.file.to_owned(),
            line: Some(line),
            column: Some(column),
        }
    }
}

pub(super) fn is_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-'
}
