//! The entries of a property file, and where each ends.
//!
//! For a chain file, an entry may also be a formula of [`ltl`](crate::ltl), in Spot's syntax or
//! with Spot's spellings. Many entries can be read both ways, and then the names in them decide.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::expression::Permitted;
use super::lexer::{LexemeClass, Lexemes};
use crate::language::Subject;
use crate::language::code::{Instruction, Name, Postfix};
use crate::language::definitions::{DefinitionKind, Definitions};
use crate::language::source::{Offset, SourceText};
use crate::ltl::{self, Formula, Steps};
use crate::{Error, Result};

/// Where a property lies in its source.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::language) struct EntrySpan {
    /// The name with its quotes. Both ends are `start` if there is none.
    pub(in crate::language) name: [Offset; 2],
    pub(in crate::language) start: Offset,
    pub(in crate::language) end: Offset,
}

/// A property, read in one way or both.
#[derive(Clone)]
pub(in crate::language) struct Readings {
    pub(in crate::language) source: Arc<SourceText>,
    pub(in crate::language) span: EntrySpan,
    /// In PRISM's syntax or JANI's, with what to warn of.
    pub(in crate::language) code: Option<(Postfix, Vec<String>)>,
    pub(in crate::language) formula: Option<Formula>,
}

impl Readings {
    /// Whether it has the form `P=? [ … ]`, where a bare name may be a variable.
    pub(in crate::language) fn is_query(&self) -> bool {
        is_query(Lexemes::new(&self.source, self.span.start))
    }

    /// The words that stand in it without quotes.
    pub(in crate::language) fn bare_words(&self) -> impl Iterator<Item = &str> {
        let text = &self.source.text()[self.span.start as usize..self.span.end as usize];
        let words = super::lexemes(text).filter(|token| token.class == LexemeClass::Word);
        words.map(|word| word.text)
    }
}

fn is_query(reader: Lexemes<'_>) -> bool {
    matches!(reader.next.text, "P" | "Pmin" | "Pmax")
        && (reader.ahead(1).text, reader.ahead(2).text) == ("=", "?")
}

/// The one Boolean or number that is all of `source`.
pub(in crate::language) fn condition(
    source: &Arc<SourceText>,
    subject: Subject,
) -> Result<Postfix> {
    let mut reader = Lexemes::new(source, 0);
    let (code, _) = reader.parse(Permitted::State, subject)?;
    match reader.next.class {
        LexemeClass::End => Ok(code),
        _ => Err(reader.expected("an operator or the end of the text")),
    }
}

/// Finds and reads the entries of one source.
pub(in crate::language) struct EntryParser {
    pub(in crate::language) source: Arc<SourceText>,
    subject: Subject,
    /// The constants that are a plain number of steps, which formulas in Spot's syntax may use.
    steps: FxHashMap<Name, u32>,
}

impl EntryParser {
    pub(in crate::language) fn new(source: Arc<SourceText>, subject: Subject) -> Self {
        let steps = FxHashMap::default();
        Self {
            source,
            subject,
            steps,
        }
    }

    /// Parses the whole source, and passes each property's place to `found`.
    pub(in crate::language) fn scan(
        &mut self,
        mut found: impl FnMut(EntrySpan) -> Result<()>,
    ) -> Result<Definitions> {
        let source = self.source.clone();
        let mut reader = Lexemes::new(&source, 0);
        let mut definitions = Definitions::default();
        while reader.next.class != LexemeClass::End {
            if reader.eat(";") {
                continue;
            }
            match reader.definition(Permitted::State, self.subject)? {
                Some(definition) => {
                    if let (DefinitionKind::Constant(_), Some(body)) =
                        (&definition.role, &definition.body)
                    {
                        let steps = self.plain_steps(body);
                        self.steps
                            .extend(steps.map(|steps| (definition.mention.name.clone(), steps)));
                    }
                    definitions.add(definition)?;
                }
                None => found(self.entry(&mut reader)?)?,
            }
        }
        Ok(definitions)
    }

    fn plain_steps(&self, body: &Postfix) -> Option<u32> {
        let value = match &*body.instructions {
            [(Instruction::Literal(value), _)] => value.as_constant()?.to_stored()?,
            [(Instruction::Name(other), _)] => (*self.steps.get(other)?).into(),
            _ => return None,
        };
        u32::try_from(value)
            .ok()
            .filter(|&steps| steps <= Steps::LIMIT)
    }

    /// Reads the one property that is all of the source.
    pub(in crate::language) fn only(&self) -> Result<Readings> {
        let mut reader = Lexemes::new(&self.source, 0);
        let span = self.entry(&mut reader)?;
        while reader.eat(";") {}
        match reader.next.class {
            LexemeClass::End => Ok(self.reading(span)),
            _ => Err(reader.expected("an operator or the end of the property")),
        }
    }

    /// Reads a source that is one path formula: in Spot's syntax, or inside `P=? [ ]`.
    pub(in crate::language) fn formula(&self) -> Result<Readings> {
        let text = self.source.text();
        let formula = Formula::parse(text);
        let span = EntrySpan {
            name: [0; 2],
            start: 0,
            end: text.len() as Offset,
        };
        let mut reading = Readings {
            source: self.source.clone(),
            span,
            code: None,
            formula: None,
        };
        if is_query(Lexemes::new(&self.source, 0)) {
            match self.only() {
                Ok(own) => reading.code = own.code,
                Err(error) if formula.is_err() || self.has_double_bar() => return Err(error),
                Err(_) => {}
            }
        }
        match formula {
            Err(error) if reading.code.is_none() => return Err(error),
            Ok(_) if self.subject == Subject::Model && reading.code.is_some() => {}
            formula => reading.formula = formula.ok(),
        }
        Ok(reading)
    }

    /// Whether this is for a model, and has a `||` outside all parentheses.
    fn has_double_bar(&self) -> bool {
        let mut depth = 0;
        self.subject == Subject::Model
            && super::lexemes(self.source.text()).any(|token| {
                depth += i64::from(token.text == "(") - i64::from(token.text == ")");
                depth == 0 && token.text == "||"
            })
    }

    /// Moves past one property and its name.
    fn entry(&self, reader: &mut Lexemes<'_>) -> Result<EntrySpan> {
        let mut name = [reader.next.at; 2];
        if reader.next.class == LexemeClass::Quoted && reader.ahead(1).text == ":" {
            name[1] = reader.take().end();
            reader.take();
        }
        let start = reader.next.at;
        let own = self.code(reader);
        // As in PRISM, nothing need follow a closing bracket. But `GF a` is not two properties.
        let ended = reader.at_line_end() || reader.is(";");
        let closed = own.as_ref().is_ok_and(|(code, _)| {
            let last = code.instructions.last();
            self.source.text()[..reader.end as usize].ends_with(']')
                || matches!(last, Some((Instruction::Filter { .. }, _)))
        });
        let end = match (own, self.subject) {
            (Ok(_), _) if ended || closed => reader.end,
            (own, subject) => {
                let text = &self.source.text()[start as usize..];
                let other = (subject == Subject::ChainFile).then(|| self.spot(text));
                match (own, other) {
                    (_, Some(Ok((_, length)))) => start + length as Offset,
                    (own, other) => {
                        let own = own
                            .err()
                            .unwrap_or_else(|| reader.expected("an operator or `;`"));
                        return Err(self.likelier(own, other.and_then(Result::err), start));
                    }
                }
            }
        };
        *reader = Lexemes::new(reader.source, end);
        Ok(EntrySpan { name, start, end })
    }

    fn spot(&self, text: &str) -> Result<(Formula, usize)> {
        ltl::read_entry(self.source.name(), text, &|name| {
            self.steps.get(name).copied()
        })
    }

    /// The error of the grammar that got further. `other` counts its place from `start`.
    fn likelier(&self, own: Error, other: Option<Error>, start: Offset) -> Error {
        let (Error::Input { location: ours, .. }, Some(Error::Input { location, cause })) =
            (&own, other)
        else {
            return own;
        };
        let text = &self.source.text()[start as usize..];
        let [line, column] = [location.line, location.column].map(|n| n.unwrap_or(1) as usize - 1);
        let line: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
        let column: usize = text[line..].chars().take(column).map(char::len_utf8).sum();
        let at = start + (line + column) as Offset;
        let theirs = self.source.place(at);
        match (theirs.line, theirs.column) > (ours.line, ours.column) {
            true => self
                .source
                .error(at, cause.lines().next().unwrap_or_default()),
            false => own,
        }
    }

    /// Reads a property in PRISM's syntax. One that is not supported is skipped as a whole.
    fn code(&self, reader: &mut Lexemes<'_>) -> Result<(Postfix, Vec<String>)> {
        let start = *reader;
        let feature = match reader.parse(Permitted::State, self.subject) {
            Err(Error::Unsupported { feature, .. }) => feature,
            other => return other,
        };
        let (at, mut depth) = (reader.next.at, 0);
        *reader = start;
        while reader.end <= at || !(depth <= 0 && reader.at_line_end() || reader.is(";")) {
            match reader.next.text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth -= 1,
                _ if matches!(reader.next.class, LexemeClass::End | LexemeClass::Invalid) => {
                    return Err(reader.expected("the rest of the property"));
                }
                _ => {}
            }
            reader.take();
        }
        Ok((
            Postfix::single(&self.source, at, Instruction::Lacking(feature)),
            Vec::new(),
        ))
    }

    /// The property at a place that [`scan`](Self::scan) has found.
    pub(in crate::language) fn reading(&self, span: EntrySpan) -> Readings {
        let mut reader = Lexemes::new(&self.source, span.start);
        let code = self
            .code(&mut reader)
            .ok()
            .filter(|_| reader.end == span.end);
        let text = &self.source.text()[span.start as usize..span.end as usize];
        let formula = (self.subject == Subject::ChainFile).then(|| self.spot(text).ok());
        let formula = formula
            .flatten()
            .filter(|(_, end)| code.is_none() || *end == text.len());
        Readings {
            source: self.source.clone(),
            span,
            code,
            formula: formula.map(|(formula, _)| formula),
        }
    }
}
