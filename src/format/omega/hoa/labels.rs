//! Reads label expressions into guards.

use rustc_hash::FxHashMap;

use super::lexer::{Lexer, Parsed, Stop, Token};
use crate::automaton::{Alphabet, Guard};
use crate::{Error, Result};

const MAX_NESTING: usize = 10_000;
const MAX_REMEMBERED: usize = 1 << 16;

/// The aliases of one automaton and the labels it has used.
pub(super) struct Labels<'a> {
    pub(super) alphabet: Alphabet,
    aliases: FxHashMap<&'a str, Guard>,
    by_text: FxHashMap<&'a str, Guard>,
    by_position: FxHashMap<u64, Guard>,
}

/// An open parenthesis: its finished terms and the factors of the term being read.
#[derive(Default)]
struct Group {
    negated: bool,
    terms: Vec<Guard>,
    factors: Vec<Guard>,
    literals: Vec<(u32, bool)>,
}

impl Group {
    fn end_term(&mut self, alphabet: &Alphabet) -> Result<()> {
        if !self.literals.is_empty() {
            self.factors.push(alphabet.cube(&self.literals)?);
        }
        self.terms.push(alphabet.all(&self.factors)?);
        self.factors.clear();
        self.literals.clear();
        Ok(())
    }

    fn close(mut self, alphabet: &Alphabet) -> Result<Guard> {
        self.end_term(alphabet)?;
        signed(alphabet, alphabet.any(&self.terms)?, self.negated)
    }
}

fn signed(alphabet: &Alphabet, guard: Guard, negated: bool) -> Result<Guard> {
    if negated {
        alphabet.not(guard)
    } else {
        Ok(guard)
    }
}

impl<'a> Labels<'a> {
    pub(super) fn new(alphabet: Alphabet) -> Self {
        Self {
            alphabet,
            aliases: FxHashMap::default(),
            by_text: FxHashMap::default(),
            by_position: FxHashMap::default(),
        }
    }

    /// Takes `@name expression`.
    pub(super) fn define(&mut self, lexer: &mut Lexer<'a>) -> Parsed<()> {
        let Token::Alias(name) = lexer.token else {
            return Err(lexer.expected("an alias such as `@a`"));
        };
        if self.aliases.contains_key(name) {
            return Err(lexer.fail(format!("the alias `@{name}` is defined twice")));
        }
        lexer.advance()?;
        let guard = self.expression(lexer)?;
        self.aliases.insert(name, guard);
        Ok(())
    }

    /// Takes `[expression]` if it is there.
    pub(super) fn read(&mut self, lexer: &mut Lexer<'a>) -> Parsed<Option<Guard>> {
        if !matches!(lexer.token, Token::Symbol(b'[')) {
            return Ok(None);
        }
        let (begin, text) = (lexer.offset(), lexer.through_bracket().unwrap_or(""));
        if let Some(&known) = self.by_text.get(text) {
            return lexer.skip(text.len()).map(|()| Some(known));
        }
        lexer.advance()?;
        let guard = self.expression(lexer)?;
        // The first `]` may have been in a comment.
        let whole = lexer.offset() == begin + text.len();
        lexer.expect(b']')?;
        if whole && self.by_text.len() < MAX_REMEMBERED {
            self.by_text.insert(text, guard);
        }
        Ok(Some(guard))
    }

    /// The number of edges of a state with implicit labels.
    pub(super) fn implicit_count(&self) -> Option<u64> {
        let count = self.alphabet.propositions().len() as u32;
        match self.alphabet.is_exclusive() {
            true => Some(count.into()),
            false => 1u64.checked_shl(count),
        }
    }

    /// The implicit label of a state's edge at `position`; no letter once all are used up.
    pub(super) fn implicit(&mut self, position: u64) -> Result<Guard> {
        if self.implicit_count().is_none_or(|count| position >= count) {
            return Ok(Guard::FALSE);
        }
        if let Some(&known) = self.by_position.get(&position) {
            return Ok(known);
        }
        let bit = |index: usize| position.checked_shr(index as u32).unwrap_or(0) & 1 == 1;
        let guard = match self.alphabet.is_exclusive() {
            true => self.alphabet.proposition(position as usize)?,
            false => self.alphabet.letter(bit)?,
        };
        self.by_position.insert(position, guard);
        Ok(guard)
    }

    fn expression(&self, lexer: &mut Lexer<'a>) -> Parsed<Guard> {
        let start = lexer.start();
        self.evaluate(lexer).map_err(|stop| match stop {
            // Alphabets have no resources, so their limits always come as text.
            Stop::Failed(error) if error.is_limit() => {
                Error::Limit(format!("{}: {error}", lexer.location(start))).into()
            }
            other => other,
        })
    }

    fn evaluate(&self, lexer: &mut Lexer<'a>) -> Parsed<Guard> {
        let (mut outer, mut group) = (Vec::new(), Group::default());
        loop {
            let mut negated = false;
            while lexer.eat(b'!')? {
                negated = !negated;
            }
            if lexer.eat(b'(')? {
                if outer.len() == MAX_NESTING {
                    return Err(lexer.fail(format!(
                        "a label is nested deeper than the limit of {MAX_NESTING}"
                    )));
                }
                outer.push(std::mem::take(&mut group));
                group.negated = negated;
                continue;
            }
            self.atom(lexer, negated, &mut group)?;
            while !lexer.eat(b'&')? {
                if lexer.eat(b'|')? {
                    group.end_term(&self.alphabet)?;
                    break;
                }
                let guard = group.close(&self.alphabet)?;
                let Some(parent) = outer.pop() else {
                    return Ok(guard);
                };
                lexer.expect(b')')?;
                group = parent;
                group.factors.push(guard);
            }
        }
    }

    fn atom(&self, lexer: &mut Lexer<'a>, negated: bool, group: &mut Group) -> Parsed<()> {
        let guard = match lexer.token {
            Token::Number(_) => {
                let count = self.alphabet.propositions().len() as u32;
                let index = match self.alphabet.is_exclusive() {
                    true => lexer.index("letter", count, "Letters")?,
                    false => lexer.index("proposition", count, "AP")?,
                };
                group.literals.push((index, !negated));
                return Ok(());
            }
            Token::Word("t") => Guard::TRUE,
            Token::Word("f") => Guard::FALSE,
            Token::Alias(name) => *(self.aliases.get(name)).ok_or_else(|| {
                lexer.fail(format!(
                    "the alias `@{name}` is not defined before this use"
                ))
            })?,
            _ => {
                return Err(
                    lexer.expected("a proposition's number, an alias, `t`, `f`, `!` or `(`")
                );
            }
        };
        group.factors.push(signed(&self.alphabet, guard, negated)?);
        lexer.advance()
    }
}
