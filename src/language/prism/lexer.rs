//! The tokens of PRISM's models and properties, and a cursor over them.
//!
//! Keywords are words like any other, and the grammar gives them their meaning where it has one.

use std::sync::Arc;

use logos::Logos;

use crate::language::code::Name;
use crate::language::definitions::Mention;
use crate::language::source::{Offset, SourceText, quoted};
use crate::{Error, Result};

/// The words that cannot be names.
#[rustfmt::skip]
const RESERVED: [&str; 20] = [
    "bool", "const", "ctmc", "double", "dtmc", "endinit", "endmodule", "endrewards", "endsystem",
    "false", "formula", "global", "init", "int", "label", "mdp", "module", "rewards", "system",
    "true",
];

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\f\u{A0}\u{FEFF}]+")]
pub(super) enum LexemeClass {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Word,
    #[regex(r"([0-9]+|[0-9]*\.[0-9]+)([eE][-+]?[0-9]+)?")]
    Number,
    #[token("\"", close_quote)]
    Quoted,
    #[regex(r"<=>|=>|->|<=|>=|!=|\.\.|\|\||[-+*/^!&|=<>?:;,'()\[\]{}]")]
    Sign,
    #[token("//", end_line)]
    #[token("/*", close_comment)]
    Comment,
    Invalid,
    End,
}

fn close_quote(lexer: &mut logos::Lexer<'_, LexemeClass>) -> bool {
    let mut escaped = false;
    let end = lexer.remainder().find(|c| {
        let ends = c == '\n' || (c == '"' && !escaped);
        escaped = c == '\\' && !escaped;
        ends
    });
    let end = end.filter(|&end| lexer.remainder()[end..].starts_with('"'));
    end.map(|end| lexer.bump(end + 1)).is_some()
}

fn end_line(lexer: &mut logos::Lexer<'_, LexemeClass>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

fn close_comment(lexer: &mut logos::Lexer<'_, LexemeClass>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    end.is_some()
}

#[derive(Clone, Copy)]
pub(super) struct Lexeme<'a> {
    pub(super) class: LexemeClass,
    pub(super) text: &'a str,
    pub(super) at: Offset,
}

impl<'a> Lexeme<'a> {
    /// The first token of `text` from the offset `from` on.
    pub(super) fn after(text: &'a str, from: Offset) -> Self {
        let mut lexer = LexemeClass::lexer(&text[from as usize..]);
        let class = lexer.find(|class| *class != Ok(LexemeClass::Comment));
        let class = class.map_or(LexemeClass::End, |class| {
            class.unwrap_or(LexemeClass::Invalid)
        });
        let at = from + lexer.span().start as Offset;
        let rest = &text[at as usize..];
        let length = match class {
            LexemeClass::Invalid => rest.chars().next().map_or(0, char::len_utf8),
            _ => lexer.span().len(),
        };
        let text = &rest[..length];
        Self { class, text, at }
    }

    pub(super) fn end(self) -> Offset {
        self.at + self.text.len() as Offset
    }

    pub(super) fn is_name(self) -> bool {
        self.class == LexemeClass::Word && !RESERVED.contains(&self.text)
    }
}

/// The text between quotes, in which `\"` and `\\` stand for their second character.
pub(in crate::language) fn unescaped(inner: &str) -> Name {
    let parts: Vec<_> = inner
        .split("\\\\")
        .map(|part| part.replace("\\\"", "\""))
        .collect();
    parts.join("\\").into()
}

/// A position among the tokens of a source. A copy can look ahead.
#[derive(Clone, Copy)]
pub(super) struct Lexemes<'a> {
    pub(super) source: &'a Arc<SourceText>,
    pub(super) next: Lexeme<'a>,
    /// Where the last token that was taken ends.
    pub(super) end: Offset,
}

impl<'a> Lexemes<'a> {
    pub(super) fn new(source: &'a Arc<SourceText>, end: Offset) -> Self {
        let next = Lexeme::after(source.text(), end);
        Self { source, next, end }
    }

    pub(super) fn take(&mut self) -> Lexeme<'a> {
        let taken = self.next;
        *self = Self::new(self.source, taken.end());
        taken
    }

    /// The token that comes `count` after the next.
    pub(super) fn ahead(mut self, count: usize) -> Lexeme<'a> {
        for _ in 0..count {
            self.take();
        }
        self.next
    }

    pub(super) fn is(&self, text: &str) -> bool {
        self.next.text == text
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.is(text) && self.take().class != LexemeClass::End
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<()> {
        match self.eat(text) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{text}`"))),
        }
    }

    /// Whether the next token is on a later line than the last, or there is none.
    pub(super) fn at_line_end(&self) -> bool {
        let gap = &self.source.text()[self.end as usize..self.next.at as usize];
        self.next.class == LexemeClass::End || gap.contains('\n')
    }

    /// Takes the name of a `what`.
    pub(super) fn name(&mut self, what: &str) -> Result<Mention> {
        if !self.next.is_name() {
            return Err(self.expected(&format!("the name of {what}")));
        }
        let Lexeme { text, at, .. } = self.take();
        let name = text.into();
        Ok(Mention { name, at })
    }

    /// Takes a name in double quotes, if one comes next.
    pub(super) fn quoted(&mut self) -> Option<Mention> {
        let Lexeme { text, at, .. } =
            (self.next.class == LexemeClass::Quoted).then(|| self.take())?;
        let name = unescaped(&text[1..text.len() - 1]);
        Some(Mention { name, at })
    }

    /// One item or more with `separator` between them.
    pub(super) fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.source.error(self.next.at, cause)
    }

    pub(super) fn unsupported(&self, feature: impl Into<String>) -> Error {
        self.source.unsupported(self.next.at, feature)
    }

    /// The error that something other than `what` comes next.
    #[cold]
    pub(super) fn expected(&self, what: &str) -> Error {
        let rest = &self.source.text()[self.next.at as usize..];
        let found = match self.next.class {
            LexemeClass::End => "the end of the text".into(),
            LexemeClass::Invalid if rest.starts_with('"') => "a `\"` that is never closed".into(),
            LexemeClass::Invalid if rest.starts_with("/*") => {
                "a comment that is never closed".into()
            }
            LexemeClass::Invalid if rest.starts_with('\u{FFFD}') => {
                "a byte that is not UTF-8".into()
            }
            LexemeClass::Word if !self.next.is_name() => {
                format!("the keyword `{}`", self.next.text)
            }
            _ => quoted(self.next.text),
        };
        let before = self.source.text()[..self.next.at as usize]
            .chars()
            .next_back();
        let hint = match (before, self.next.text) {
            (Some('='), "=") => "; write `=` to compare",
            (Some('&'), "&") => "; write `&` for \"and\"",
            (_, "->") if what.starts_with("an operator") => "; write `=>` for \"implies\"",
            (_, "“" | "”" | "„") => "; write straight quotes",
            (Some('0'..='9'), ",") if rest[1..].starts_with(|c: char| c.is_ascii_digit()) => {
                "; write a decimal point"
            }
            (_, "U" | "W") => "; a temporal operator must stand inside `P=? [ ]` or its kin",
            _ => "",
        };
        // What is missing at the end of a line is shown there.
        let missing = self.next.class == LexemeClass::End || (what == "`;`" && self.at_line_end());
        let at = if missing { self.end } else { self.next.at };
        self.source
            .error(at, format!("expected {what}, found {found}{hint}"))
    }
}
