//! Spot's syntax for words.

use std::str::FromStr;

use super::{Lasso, LassoLetter};
use crate::ltl::{Formula, Prefix, Symbol};
use crate::{Error, Result};

const MAX_NESTING: usize = 256;

impl FromStr for Lasso {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parser = Parser {
            text,
            rest: text.trim_start(),
        };
        let mut letters = Vec::new();
        while !parser.open_cycle() {
            letters.push(parser.position()?);
            parser.expect(";", "`;` and then `cycle{…}`")?;
        }
        let cycle_start = letters.len();
        letters.push(parser.position()?);
        while parser.eat(";") {
            letters.push(parser.position()?);
        }
        parser.expect("}", "`;` or `}`")?;
        match parser.rest {
            "" => Ok(Self {
                letters,
                cycle_start,
            }),
            _ => Err(parser.fail("expected nothing after the cycle")),
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    /// What is left, without leading blanks.
    rest: &'a str,
}

/// The distance to the first `;` or `}` outside quotes.
fn letter_length(text: &str) -> usize {
    let (mut quoted, mut escaped) = (false, false);
    let end = text.find(|c| {
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && quoted && !escaped;
        !quoted && matches!(c, ';' | '}')
    });
    end.unwrap_or(text.len())
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        let after = self.rest.strip_prefix(token);
        self.rest = after.map_or(self.rest, str::trim_start);
        after.is_some()
    }

    fn expect(&mut self, token: &str, what: &str) -> Result<()> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.fail(&format!("expected {what}")))
        }
    }

    fn open_cycle(&mut self) -> bool {
        let before = self.rest;
        let found = self.eat("cycle") && self.eat("{");
        if !found {
            self.rest = before;
        }
        found
    }

    /// Takes the letter at one position of the word.
    fn position(&mut self) -> Result<LassoLetter> {
        let (spelled, after) = self.rest.split_at(letter_length(self.rest));
        let plain = self.letter(0);
        let is_boolean = |symbol: &Symbol| match *symbol {
            Symbol::Prefix(prefix) => prefix == Prefix::Not,
            Symbol::Infix(infix) => infix.steps().is_none(),
            Symbol::Constant(_) | Symbol::Label(_) => true,
        };
        let formula = Formula::parse(spelled).ok();
        let Some(formula) = formula.filter(|formula| formula.symbols().iter().all(is_boolean))
        else {
            return plain;
        };
        let label = |text: &String| LassoLetter::Name {
            text: text.clone(),
            quoted: true,
        };
        let labels = formula.labels().iter().map(label).collect();
        let postfix = LassoLetter::Postfix(formula.symbols().to_vec(), labels);
        let is_whole = std::mem::replace(&mut self.rest, after).len() == after.len();
        Ok(match plain {
            Ok(plain) if is_whole => LassoLetter::Either(Box::new([plain, postfix])),
            _ => postfix,
        })
    }

    /// Takes names joined by `!`, `&` and `|`. They may hold signs that are operators to Spot.
    fn letter(&mut self, depth: usize) -> Result<LassoLetter> {
        let (mut terms, mut factors) = (Vec::new(), Vec::new());
        loop {
            factors.push(self.factor(depth)?);
            if !(self.eat("&&") || self.eat("&")) {
                terms.push(LassoLetter::All(std::mem::take(&mut factors)));
                if !(self.eat("||") || self.eat("|")) {
                    return Ok(LassoLetter::Any(terms));
                }
            }
        }
    }

    fn factor(&mut self, depth: usize) -> Result<LassoLetter> {
        if depth > MAX_NESTING {
            return Err(self.fail(&format!(
                "a letter is nested deeper than the limit of {MAX_NESTING}"
            )));
        }
        if self.eat("!") || self.eat("~") {
            return Ok(LassoLetter::Not(Box::new(self.factor(depth + 1)?)));
        }
        if self.eat("(") {
            let inner = self.letter(depth + 1)?;
            return self.expect(")", "`)`").map(|()| inner);
        }
        if self.rest.starts_with('"') {
            return self.quoted();
        }
        let ends = |c: char| c.is_whitespace() || ";{}()&|!~\",^<>".contains(c);
        let (name, rest) = self
            .rest
            .split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        if name.is_empty() {
            return Err(self.fail("expected a letter; a word looks like `a&!b; cycle{b; !a}`"));
        }
        self.rest = rest.trim_start();
        Ok(LassoLetter::Name {
            text: name.into(),
            quoted: false,
        })
    }

    fn quoted(&mut self) -> Result<LassoLetter> {
        let (mut chars, mut text) = (self.rest[1..].chars(), String::new());
        loop {
            match chars.next() {
                None => return Err(self.fail("this string is never closed")),
                Some('"') => break,
                Some('\\') => text.extend(chars.next()),
                Some(other) => text.push(other),
            }
        }
        self.rest = chars.as_str().trim_start();
        Ok(LassoLetter::Name { text, quoted: true })
    }

    fn fail(&self, cause: &str) -> Error {
        let column = self.text[..self.text.len() - self.rest.len()]
            .chars()
            .count()
            + 1;
        Error::at("<word>", 1, column as u64, cause)
    }
}
