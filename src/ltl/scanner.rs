//! The words and signs of formulas, and errors that point at them.

use super::formula::{Infix, Prefix, Steps};
use crate::{Error, Result};

const NOT: &[&str] = &["!", "~", "¬"];
const NEXT: &[&str] = &["()", "○", "◯", "Ⓧ"];
const EVENTUALLY: &[&str] = &["<>", "◇", "⋄", "♢", "Ⓕ"];
const ALWAYS: &[&str] = &["[]", "□", "⬜", "◻", "Ⓖ"];
const BOOLEAN: [(Infix, &[&str]); 5] = [
    (Infix::And, &["&&", "&", "/\\", "*", "∧", "∩"]),
    (Infix::Or, &["||", "|", "\\/", "+", "∨", "∪"]),
    (Infix::Xor, &["^", "⊕"]),
    (Infix::Implies, &["->", "-->", "=>", "→", "⟶", "⇒", "⟹"]),
    (Infix::Iff, &["<->", "<-->", "<=>", "↔", "⇔"]),
];

/// How many characters of a line an error shows on each side of the place.
const EXCERPT: usize = 40;

/// A position in a text. Methods that read something skip blanks and comments first.
pub(super) struct Scanner<'a> {
    file: &'a str,
    text: &'a str,
    /// The offset in bytes.
    pub(super) at: usize,
    /// The value of a name that may stand for a step bound.
    constants: &'a dyn Fn(&str) -> Option<u32>,
    /// False once a comment has turned out to be closed only if comments do not nest.
    comments_nest: bool,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(
        file: &'a str,
        text: &'a str,
        constants: &'a dyn Fn(&str) -> Option<u32>,
    ) -> Self {
        Self {
            file,
            text,
            at: 0,
            constants,
            comments_nest: true,
        }
    }

    /// The text from `start` to here.
    pub(super) fn since(&self, start: usize) -> &'a str {
        &self.text[start..self.at]
    }

    /// Moves past blanks and comments, and returns what follows.
    pub(super) fn rest(&mut self) -> &'a str {
        loop {
            let rest = self.text[self.at..].trim_start();
            self.at = self.text.len() - rest.len();
            if rest.starts_with("//") {
                self.at += rest.find(['\n', '\r']).unwrap_or(rest.len());
            } else if let Some(end) = self.comment_length(rest) {
                self.at += end;
            } else {
                return rest;
            }
        }
    }

    /// The length of the closed `/* */` comment at the start of `rest`. As in Spot, comments nest.
    fn comment_length(&mut self, rest: &str) -> Option<usize> {
        let first_end = rest.strip_prefix("/*")?.find("*/")? + 4;
        let (mut depth, mut at) = (1usize, 2);
        while self.comments_nest && depth > 0 {
            match rest.as_bytes().get(at..at + 2) {
                Some(b"/*") => (depth, at) = (depth + 1, at + 2),
                Some(b"*/") => (depth, at) = (depth - 1, at + 2),
                Some(_) => at += 1,
                None => self.comments_nest = false,
            }
        }
        Some(if depth == 0 { at } else { first_end })
    }

    /// Whether only blanks and comments are left on this line.
    pub(super) fn at_line_end(&mut self) -> bool {
        let start = self.at;
        let ends = self.rest().is_empty() || self.since(start).contains(['\n', '\r']);
        self.at = start;
        ends
    }

    pub(super) fn eat(&mut self, sign: &str) -> bool {
        self.eat_any(&[sign])
    }

    pub(super) fn eat_any(&mut self, signs: &[&str]) -> bool {
        let rest = self.rest();
        let found = signs.iter().find(|&&sign| rest.starts_with(sign));
        self.at += found.map_or(0, |sign| sign.len());
        found.is_some()
    }

    pub(super) fn expect(&mut self, sign: &str) -> Result<()> {
        match self.eat(sign) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{sign}`"))),
        }
    }

    /// The name or number that comes next, without taking it; empty if there is none.
    pub(super) fn word(&mut self) -> &'a str {
        let rest = self.rest();
        let end = rest.find(|c| !is_word_character(c));
        &rest[..end.unwrap_or(rest.len())]
    }

    /// Whether this place is between two characters of a word.
    pub(super) fn is_in_word(&self) -> bool {
        let (before, after) = self.text.split_at(self.at);
        before.ends_with(is_word_character) && after.starts_with(is_word_character)
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        let after = self.rest().strip_prefix(word);
        after.is_some_and(|after| !after.starts_with(is_word_character)) && self.eat(word)
    }

    /// Takes the constant `0` or `1`, unless it begins a number or a name. As in Spot, a binary
    /// operator may follow without a blank.
    pub(super) fn digit(&mut self) -> Option<bool> {
        let rest = self.rest();
        let after = rest.strip_prefix(['0', '1'])?;
        let is_operator = after.starts_with(['U', 'W', 'R', 'V', 'M']) || after.starts_with("xor");
        (is_operator || !after.starts_with(is_word_character)).then(|| {
            self.at += 1;
            rest.starts_with('1')
        })
    }

    /// Takes `False` or `FALSE`. As in Spot, its `F` is no operator, whatever follows the word.
    pub(super) fn eat_capital_false(&mut self) -> bool {
        let word = self.rest().get(.."False".len()).unwrap_or_default();
        word.starts_with('F') && word.eq_ignore_ascii_case("false") && self.eat(word)
    }

    /// Takes a name in double quotes, if one comes next.
    pub(super) fn quoted(&mut self) -> Result<Option<String>> {
        let Some(rest) = self.rest().strip_prefix('"') else {
            return Ok(None);
        };
        let mut name = String::new();
        let mut characters = rest.chars();
        loop {
            match characters.next() {
                Some('"') => break,
                Some('\\') if !characters.as_str().starts_with(['\n', '\r']) => {
                    name.extend(characters.next());
                }
                None | Some('\n' | '\r') => return Err(self.error("this `\"` is never closed")),
                Some(other) => name.push(other),
            }
        }
        self.at = self.text.len() - characters.as_str().len();
        Ok(Some(name))
    }

    /// Takes a property's name and its colon, if they come next.
    pub(super) fn name(&mut self) -> Result<Option<String>> {
        let start = self.at;
        let name = self.quoted()?.filter(|_| self.eat(":"));
        if name.is_none() {
            self.at = start;
        }
        Ok(name)
    }

    /// Takes a unary operator with its bounds, if one comes next.
    pub(super) fn prefix(&mut self) -> Result<Option<Prefix>> {
        Ok(Some(if self.eat_any(NOT) {
            Prefix::Not
        } else if self.eat_operator_letter('X') || self.eat_any(NEXT) {
            Prefix::Next(self.repetitions()?)
        } else if self.eat_operator_letter('F') || self.eat_any(EVENTUALLY) {
            Prefix::Eventually(self.steps()?)
        } else if self.eat_operator_letter('G') || self.eat_any(ALWAYS) {
            Prefix::Always(self.steps()?)
        } else {
            return Ok(None);
        }))
    }

    /// As in Spot, `Fa` is an operator and a label, and `F1` is a label.
    fn eat_operator_letter(&mut self, letter: char) -> bool {
        let after = self.rest().strip_prefix(letter);
        let found = after.is_some_and(|after| !after.starts_with(|c: char| c.is_ascii_digit()));
        self.at += usize::from(found);
        found
    }

    /// Takes a binary operator with its bounds, if one comes next.
    pub(super) fn infix(&mut self) -> Result<Option<Infix>> {
        if let Some((infix, _)) = BOOLEAN.iter().find(|(_, signs)| self.eat_any(signs)) {
            return Ok(Some(*infix));
        }
        Ok(Some(if self.eat_word("xor") {
            Infix::Xor
        } else if self.eat_any(&["U", "Ⓤ"]) {
            Infix::Until(self.steps()?)
        } else if self.eat_any(&["R", "V", "Ⓡ"]) {
            Infix::Release(self.steps()?)
        } else if self.eat_any(&["W", "Ⓦ"]) {
            Infix::WeakUntil(self.steps_from_now()?)
        } else if self.eat_any(&["M", "Ⓜ"]) {
            Infix::StrongRelease(self.steps_from_now()?)
        } else {
            return Ok(None);
        }))
    }

    /// Takes the `[` of a bound, but not that of the operator `[]`.
    fn eat_bracket(&mut self) -> bool {
        !self.rest().starts_with("[]") && self.eat("[")
    }

    /// The `[k]` after `X`. Spot's `!` for a strong next means nothing on infinite words.
    fn repetitions(&mut self) -> Result<u32> {
        if !self.eat_bracket() {
            return Ok(1);
        }
        let strong_only = self.rest().starts_with('!');
        let count = if strong_only { 1 } else { self.number()? };
        self.eat("!");
        self.expect("]")?;
        Ok(count)
    }

    fn steps_from_now(&mut self) -> Result<Steps> {
        let start = self.at;
        let steps = self.steps()?;
        if steps.first > 0 {
            return Err(self.error_at(start, "`W` and `M` take only an upper bound"));
        }
        Ok(steps)
    }

    fn steps(&mut self) -> Result<Steps> {
        let is_operator = self.rest().starts_with("<>");
        let start = self.at;
        let steps = if self.eat_bracket() {
            Some(self.range()?)
        } else if self.eat("<=") {
            Some(Steps::new(0, self.number()?))
        } else if !is_operator && self.eat("<") {
            let last = self.number()?.checked_sub(1);
            last.map(|last| Steps::new(0, last))
        } else if self.eat(">=") {
            Some(Steps::new(self.number()?, Steps::ENDLESS))
        } else if self.eat(">") {
            Some(Steps::new(self.number()? + 1, Steps::ENDLESS))
        } else if self.eat("=") {
            let step = self.number()?;
            Some(Steps::new(step, step))
        } else {
            Some(Steps::ALL)
        };
        let steps = steps.filter(|steps| steps.first <= steps.last.min(Steps::LIMIT));
        steps.ok_or_else(|| self.error_at(start, "no step lies within these bounds"))
    }

    /// What follows the `[` of `[1,2]`, `[1:2]`, `[1..2]`, `[1:]` or `[1:inf]`.
    fn range(&mut self) -> Result<Steps> {
        let first = self.number()?;
        if !self.eat_any(&[",", ":", "..", "to"]) {
            return Err(self.expected("`,` or `:` and an upper bound"));
        }
        let is_infinity = (self.constants)("inf").is_none() && self.eat_word("inf");
        let endless = is_infinity || self.eat("$") || self.rest().starts_with([']', '!']);
        let last = match endless {
            true => Steps::ENDLESS,
            false => self.number()?,
        };
        self.eat("!");
        self.expect("]")?;
        Ok(Steps::new(first, last))
    }

    /// Takes a number of steps or the name of one, perhaps in parentheses.
    pub(super) fn number(&mut self) -> Result<u32> {
        let bracketed = self.eat("(");
        let word = self.word();
        let word = word.split("..").next().unwrap_or(word);
        let digits = word.find(|c: char| !c.is_ascii_digit() && c != '.');
        let digits = &word[..digits.unwrap_or(word.len())];
        let (length, value) = match (self.constants)(word).filter(|_| digits.is_empty()) {
            Some(value) => (word.len(), Some(value)),
            None => (digits.len(), digits.parse().ok()),
        };
        let Some(value) = value.filter(|&value| value <= Steps::LIMIT) else {
            let limit = Steps::LIMIT;
            return Err(self.expected(&format!("a whole number of steps up to {limit}")));
        };
        self.at += length;
        if bracketed {
            self.expect(")")?;
        }
        Ok(value)
    }

    /// The error that something other than `what` comes next.
    pub(super) fn expected(&mut self, what: &str) -> Error {
        let found = match (self.word(), self.rest()) {
            (_, "") => "the end of the text".into(),
            (_, rest) if rest.starts_with("/*") => "a comment that is never closed".into(),
            ("", rest) => format!("`{}`", printable(rest.chars().take(1))),
            (word, _) => format!("`{}`", printable(word.chars().take(EXCERPT))),
        };
        let at = self.at.min(self.text.trim_end().len());
        self.error_at(at, &format!("expected {what}, found {found}"))
    }

    pub(super) fn error(&self, cause: &str) -> Error {
        self.error_at(self.at, cause)
    }

    /// An error that shows the line around the offset `at`, with a caret under it.
    pub(super) fn error_at(&self, at: usize, cause: &str) -> Error {
        let (before, after) = self.text.split_at(at);
        let breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        let before = before.rsplit(['\n', '\r']).next().unwrap_or_default();
        let after = after.split(['\n', '\r']).next().unwrap_or_default();
        let column = before.chars().count();
        let left = printable(before.chars().skip(column.saturating_sub(EXCERPT)));
        let right = printable(after.chars().take(EXCERPT));
        let indent = " ".repeat(column.min(EXCERPT));
        let cause = format!("{cause}\n  {left}{right}\n  {indent}^");
        Error::at(self.file, breaks as u64 + 1, column as u64 + 1, cause)
    }
}

fn is_word_character(c: char) -> bool {
    // Circled letters are operators.
    c.is_alphanumeric() && !('Ⓐ'..='Ⓩ').contains(&c) || c == '_' || c == '.'
}

fn printable(characters: impl Iterator<Item = char>) -> String {
    let replace = |c: char| match c {
        '\t' => ' ',
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    characters.map(replace).collect()
}
