//! Everything before `--BODY--`.

use rustc_hash::FxHashMap;

use super::WEIGHTED;
use super::condition::Condition;
use super::labels::Labels;
use super::lexer::{Lexer, Parsed, Token};
use crate::automaton::Alphabet;
use crate::{Resources, Weight};

/// What the headers of an automaton say.
pub(super) struct Preamble<'a> {
    pub(super) weighted: bool,
    pub(super) title: Option<String>,
    pub(super) states: Option<u32>,
    /// Each state once, in the order of the file.
    pub(super) initial: Vec<(u32, Weight)>,
    pub(super) condition: Condition,
    pub(super) labels: Labels<'a>,
}

/// The headers so far. They come in any order, so aliases wait for the propositions.
#[derive(Default)]
struct HeaderItems<'a> {
    weighted: bool,
    title: Option<String>,
    states: Option<u32>,
    initial: Vec<(u32, Weight)>,
    /// For each initial state, its index in `initial` and its place in the text.
    starts: FxHashMap<u32, (usize, usize)>,
    condition: Option<Condition>,
    alphabet: Option<Alphabet>,
    aliases: Vec<Lexer<'a>>,
}

/// Reads from the first header up to and with `--BODY--`.
pub(super) fn read<'a>(
    lexer: &mut Lexer<'a>,
    weighted: bool,
    resources: &Resources,
) -> Parsed<Preamble<'a>> {
    lexer.advance()?;
    if !matches!(lexer.token, Token::Word("v1" | "v1.1")) {
        return Err(lexer.expected("the format version `v1`"));
    }
    lexer.advance()?;
    let mut items = HeaderItems {
        weighted,
        ..HeaderItems::default()
    };
    while let Token::Header(name) = lexer.token {
        items.read(lexer, name, resources)?;
    }
    if lexer.token != Token::Body {
        return Err(lexer.expected("a header or `--BODY--`"));
    }
    let preamble = items.finish(lexer, resources)?;
    lexer.advance().map(|()| preamble)
}

impl<'a> HeaderItems<'a> {
    fn read(&mut self, lexer: &mut Lexer<'a>, name: &str, resources: &Resources) -> Parsed<()> {
        let start = lexer.start();
        if matches!(name, "HOA" | "State" | WEIGHTED) {
            return Err(lexer.expected("`--BODY--`"));
        }
        lexer.advance()?;
        let repeated = match name {
            "States" => self
                .states
                .replace(lexer.number("the number of states")?)
                .is_some(),
            "Acceptance" => self.condition.replace(Condition::read(lexer)?).is_some(),
            "AP" => self
                .alphabet
                .replace(read_alphabet(lexer, false)?)
                .is_some(),
            "Letters" if self.weighted => {
                self.alphabet.replace(read_alphabet(lexer, true)?).is_some()
            }
            "Start" => return self.read_start(lexer),
            "Alias" => {
                self.aliases.push(lexer.clone());
                return skip(lexer, |token| {
                    !matches!(token, Token::Header(_) | Token::Body | Token::EndOfText)
                });
            }
            "name" => {
                self.title = lexer.string()?.map(Into::into);
                false
            }
            _ => return skip_unknown(lexer, name, start, resources),
        };
        match repeated {
            true => Err(lexer.fail_at(start, format!("`{name}:` is given twice"))),
            false => Ok(()),
        }
    }

    fn read_start(&mut self, lexer: &mut Lexer<'a>) -> Parsed<()> {
        let place = (self.initial.len(), lexer.start());
        let state = lexer.number("a state number")?;
        let weight = lexer.weight_of_target(self.weighted)?;
        let (index, _) = *self.starts.entry(state).or_insert(place);
        match self.initial.get_mut(index) {
            None => self.initial.push((state, weight)),
            Some((_, sum)) if self.weighted => *sum = &*sum + &weight,
            Some(_) => {}
        }
        Ok(())
    }

    fn finish(self, lexer: &Lexer<'a>, resources: &Resources) -> Parsed<Preamble<'a>> {
        let condition =
            (self.condition).ok_or_else(|| lexer.fail("the `Acceptance:` header is missing"))?;
        if self.weighted && condition.acceptance.required_marks().is_none() {
            return Err(lexer.fail("a weighted automaton needs generalised Büchi acceptance"));
        }
        let count = self.states.unwrap_or(u32::MAX);
        if let Some((state, _)) = self.initial.iter().find(|(state, _)| *state >= count) {
            let cause =
                format!("there is no state {state}: `States:` declares {count}, numbered from 0");
            return Err(lexer.fail_at(self.starts[state].1, cause));
        }
        if self.initial.is_empty() && count != 0 {
            resources.warn(&format!(
                "{}: an automaton has no `Start:`, so it accepts nothing",
                lexer.file
            ));
        }
        let mut labels = Labels::new(self.alphabet.map_or_else(|| Alphabet::new([""; 0]), Ok)?);
        let mut meter = resources.meter("reading", "aliases");
        for mut alias in self.aliases {
            meter.tick(1)?;
            labels.define(&mut alias)?;
            if !matches!(alias.token, Token::Header(_) | Token::Body) {
                return Err(alias.expected("`&`, `|`, a header or `--BODY--`"));
            }
        }
        Ok(Preamble {
            weighted: self.weighted,
            title: self.title,
            states: self.states,
            initial: self.initial,
            condition,
            labels,
        })
    }
}

fn read_alphabet(lexer: &mut Lexer<'_>, exclusive: bool) -> Parsed<Alphabet> {
    let start = lexer.start();
    let count = lexer.number("the number of propositions")?;
    let mut names = Vec::new();
    while let Some(name) = lexer.string()? {
        names.push(name);
    }
    if lexer.token == Token::EndOfText {
        return Err(lexer.expected("`--BODY--`"));
    }
    if names.len() != count as usize {
        let cause = format!(
            "{count} names in double quotes are announced, but {} follow",
            names.len()
        );
        return Err(lexer.fail_at(start, cause));
    }
    let alphabet = if exclusive {
        Alphabet::exclusive(names)
    } else {
        Alphabet::new(names)
    };
    alphabet.map_err(|error| lexer.fail_at(start, error.to_string()))
}

/// By the specification, only a header with a capital initial can bear on the meaning.
fn skip_unknown(
    lexer: &mut Lexer<'_>,
    name: &str,
    start: usize,
    resources: &Resources,
) -> Parsed<()> {
    if name.starts_with(|initial: char| initial.is_ascii_uppercase()) {
        if name == "Letters" {
            return Err(lexer.fail_at(
                start,
                "HOA has no `Letters:`; it belongs to the weighted text form",
            ));
        }
        resources.warn(&format!(
            "{}: ignoring the unknown header `{name}:`, which may change the automaton's meaning",
            lexer.file
        ));
    }
    // Spot's version 1.1 negates properties with `!`.
    skip(lexer, |token| {
        matches!(
            token,
            Token::Number(_) | Token::Word(_) | Token::String(_) | Token::Symbol(b'!')
        )
    })
}

fn skip(lexer: &mut Lexer<'_>, belongs: impl Fn(Token<'_>) -> bool) -> Parsed<()> {
    while belongs(lexer.token) {
        lexer.advance()?;
    }
    Ok(())
}
