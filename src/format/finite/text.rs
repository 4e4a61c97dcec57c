//! Reads AT&T acceptor text with rational weights and `%` directives.
//!
//! A first pass finds the directives, the states and the layout of the edge lines; a second one
//! builds the automaton. So directives may stand anywhere.

use rustc_hash::FxHashSet;

use super::states::{StateNames, is_numeral};
use super::tokens::{Token, content_lines, split};
use super::{invalid, on_line};
use crate::finite::{Builder, EPSILON_LABELS, Field, WeightedAutomaton};
use crate::number::parse_rational;
use crate::{Error, Resources, Result, Weight};

/// The version that is written. It changes only when an old reader would misread a new file, and
/// every earlier version stays readable.
pub(super) const VERSION: &str = "1";

/// What one line says.
enum AttLine<'a> {
    Version,
    Field(Field),
    Alphabet(&'a [Token<'a>]),
    /// A state and its weight; with no state, the line only turns off the default initial state.
    Initial(Option<(&'a str, Option<&'a Token<'a>>)>),
    Final(&'a str, Option<&'a Token<'a>>),
    /// Source, target, and the one to three fields after them.
    Edge(&'a str, &'a str, &'a [Token<'a>]),
    End,
}

pub(super) fn read(file: &str, text: &str, resources: &Resources) -> Result<WeightedAutomaton> {
    let mut survey = Survey::new(resources);
    for_each_line(file, text, |line| survey.note(line))?;
    if survey.versioned && !survey.ended {
        let cause = "the file has `%ifa` but no `%end`, so it may have been cut short";
        return Err(Error::in_file(file, cause));
    }
    if survey.labels_may_be_doubled() {
        resources.warn(&format!(
            "{file}: every edge's weight equals its letter; if the fourth column holds output \
             labels, print the file with `fstprint --acceptor`"
        ));
    }
    survey.states.sort_numerals();
    let mut reader = FiniteTextReader {
        builder: Builder::new(survey.field.unwrap_or(Field::Rationals), resources),
        survey,
        declared_letters: None,
        initial_seen: FxHashSet::default(),
        final_seen: FxHashSet::default(),
    };
    reader.start().map_err(|error| on_line(file, 1, error))?;
    for_each_line(file, text, |line| reader.add(line))?;
    let names = reader.survey.states.into_names();
    reader.builder.name_states(names)?;
    Ok(reader.builder.build())
}

fn for_each_line(
    file: &str,
    text: &str,
    mut visit: impl FnMut(AttLine<'_>) -> Result<()>,
) -> Result<()> {
    content_lines(text).try_for_each(|(number, line)| {
        let tokens = split(line, expects_letter).map_err(Error::Invalid);
        let visited = tokens.and_then(|tokens| visit(classify(&tokens)?));
        visited.map_err(|error| on_line(file, number, error))
    })
}

/// Where a letter belongs, `#` is one.
fn expects_letter(before: &[Token<'_>]) -> bool {
    match before {
        [first, ..] if first.starts_with('%') => first.text.eq_ignore_ascii_case("%alphabet"),
        [_, _, input] => input.starts_with('#'),
        _ => before.len() == 2,
    }
}

fn classify<'a>(tokens: &'a [Token<'a>]) -> Result<AttLine<'a>> {
    match tokens {
        [first, rest @ ..] if first.starts_with('%') => directive(&first.text, rest),
        [state, weight @ ..] if weight.len() <= 1 => {
            Ok(AttLine::Final(name(state)?, weight.first()))
        }
        [source, target, rest @ ..] if rest.len() <= 3 => {
            Ok(AttLine::Edge(name(source)?, name(target)?, rest))
        }
        _ => invalid("expected `SOURCE TARGET LETTER [WEIGHT]` or `STATE [WEIGHT]`"),
    }
}

fn directive<'a>(key: &str, values: &'a [Token<'a>]) -> Result<AttLine<'a>> {
    match (key.to_ascii_lowercase().as_str(), values) {
        ("%ifa", [version]) if version.text == VERSION => Ok(AttLine::Version),
        ("%ifa", _) => invalid(format!("only version {VERSION} of this format is known")),
        ("%field", [name]) if name.text == "rationals" => Ok(AttLine::Field(Field::Rationals)),
        ("%field", [name]) if name.text == "mod2" => Ok(AttLine::Field(Field::Mod2)),
        ("%field", _) => invalid("expected `%field rationals` or `%field mod2`"),
        ("%alphabet", [_, rest @ ..]) if rest.iter().any(|token| token.starts_with('#')) => {
            invalid(
                "`#` could be a letter or a comment; quote it, or give the comment its own line",
            )
        }
        ("%alphabet", letters) => Ok(AttLine::Alphabet(letters)),
        ("%initial", []) => Ok(AttLine::Initial(None)),
        ("%initial", [state, weight @ ..]) if weight.len() <= 1 => {
            Ok(AttLine::Initial(Some((name(state)?, weight.first()))))
        }
        ("%initial", _) => invalid("expected `%initial STATE [WEIGHT]`, one state to a line"),
        ("%end", []) => Ok(AttLine::End),
        _ => invalid(format!(
            "`{}` is not one of %ifa, %field, %alphabet, %initial and %end",
            key.escape_debug()
        )),
    }
}

/// A state's name. The narrow syntax keeps lines of other formats from passing for final states.
fn name<'a>(token: &'a Token<'a>) -> Result<&'a str> {
    let text: &str = &token.text;
    if is_numeral(text) {
        let zeros = text.len() - text.trim_start_matches('0').len();
        Ok(&text[zeros.min(text.len() - 1)..])
    } else if token.quoted || is_identifier(text) {
        Ok(text)
    } else {
        invalid(format!(
            "`{}` is not a state; use digits, letters and `_`, and put spaces or tabs between fields",
            text.escape_debug()
        ))
    }
}

pub(super) fn is_identifier(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// What the first pass learns.
struct Survey {
    states: StateNames,
    first_state: Option<String>,
    field: Option<Field>,
    alphabet: Option<Vec<String>>,
    has_initial: bool,
    versioned: bool,
    ended: bool,
    /// Some edge surely has an output label, as `fstprint` writes by default. Then all must.
    two_labels: bool,
    /// Edge lines in all, and those whose fourth field repeats the third.
    edges: (usize, usize),
}

impl Survey {
    fn new(resources: &Resources) -> Self {
        Self {
            states: StateNames::new(resources),
            first_state: None,
            field: None,
            alphabet: None,
            has_initial: false,
            versioned: false,
            ended: false,
            two_labels: false,
            edges: (0, 0),
        }
    }

    fn note(&mut self, line: AttLine<'_>) -> Result<()> {
        match line {
            _ if self.ended => return invalid("text follows `%end`; a file holds one automaton"),
            AttLine::Version if self.versioned || self.first_state.is_some() => {
                return invalid("a second automaton begins; a file holds one");
            }
            AttLine::Version => self.versioned = true,
            AttLine::End => self.ended = true,
            AttLine::Field(field) => {
                if self.field.replace(field).is_some_and(|old| old != field) {
                    return invalid("`%field` contradicts an earlier line");
                }
            }
            AttLine::Alphabet(letters) => {
                let names = letters.iter().map(|token| token.text.to_string());
                self.alphabet.get_or_insert_default().extend(names);
            }
            AttLine::Initial(entry) => {
                self.has_initial = true;
                entry.map_or(Ok(()), |(state, _)| self.note_state(state))?;
            }
            AttLine::Final(state, _) => self.note_state(state)?,
            AttLine::Edge(source, target, rest) => {
                self.note_state(source)?;
                self.note_state(target)?;
                let doubled = rest.len() > 1 && rest[0].text == rest[1].text;
                self.two_labels |=
                    doubled && (rest.len() == 3 || parse_rational(&rest[1].text).is_err());
                self.edges = (self.edges.0 + 1, self.edges.1 + usize::from(doubled));
            }
        }
        Ok(())
    }

    fn note_state(&mut self, name: &str) -> Result<()> {
        self.first_state.get_or_insert_with(|| name.to_owned());
        self.states.number(name).map(drop)
    }

    fn labels_may_be_doubled(&self) -> bool {
        let (all, doubled) = self.edges;
        !self.versioned && !self.two_labels && all > 0 && doubled == all
    }
}

/// The second pass.
struct FiniteTextReader {
    survey: Survey,
    builder: Builder,
    /// The size of the alphabet, if the file gives one.
    declared_letters: Option<usize>,
    initial_seen: FxHashSet<u32>,
    final_seen: FxHashSet<u32>,
}

impl FiniteTextReader {
    fn start(&mut self) -> Result<()> {
        if let Some(alphabet) = &self.survey.alphabet {
            let mut count = 0;
            for letter in alphabet {
                count = count.max(self.builder.letter(letter)?.index() + 1);
            }
            self.declared_letters = Some(count);
        }
        match &self.survey.first_state {
            Some(name) if !self.survey.has_initial => {
                let state = self.survey.states.number(name)?;
                self.builder.add_initial(state, Weight::ONE)
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, line: AttLine<'_>) -> Result<()> {
        match line {
            AttLine::Initial(Some((name, value))) => {
                let state = self.survey.states.number(name)?;
                if !self.initial_seen.insert(state) {
                    return invalid(format!("state {name} has an initial weight already"));
                }
                self.builder.add_initial(state, weight(value)?)
            }
            AttLine::Final(name, value) => {
                let state = self.survey.states.number(name)?;
                if !self.final_seen.insert(state) {
                    return invalid(format!("state {name} has a final weight already"));
                }
                self.builder.add_final(state, weight(value)?)
            }
            AttLine::Edge(source, target, rest) => self.add_edge(source, target, rest),
            _ => Ok(()),
        }
    }

    fn add_edge(&mut self, source: &str, target: &str, rest: &[Token<'_>]) -> Result<()> {
        let (label, value) = match (rest, self.survey.two_labels) {
            ([label, value @ ..], false) if value.len() <= 1 => (label, value.first()),
            ([input, output, value @ ..], true) if input.text == output.text => {
                (input, value.first())
            }
            ([_], _) => return invalid("this edge lacks the output label that others have"),
            _ => return invalid("input and output label differ; transducers are not supported"),
        };
        if label.bare().is_some_and(|l| EPSILON_LABELS.contains(&l)) {
            return invalid("weighted ε-edges are not supported; remove them with `fstrmepsilon`");
        }
        let letter = self.builder.letter(&label.text)?;
        if self.declared_letters.is_some_and(|n| letter.index() >= n) {
            return invalid(format!("the letter `{}` is not in `%alphabet`", label.text));
        }
        let source = self.survey.states.number(source)?;
        let target = self.survey.states.number(target)?;
        self.builder
            .add_edge(source, letter, target, weight(value)?)
    }
}

/// The value of a weight field; an absent one is 1.
pub(super) fn weight(token: Option<&Token<'_>>) -> Result<Weight> {
    let Some(token) = token else {
        return Ok(Weight::ONE);
    };
    match token.text.parse::<i64>() {
        Ok(integer) => Ok(integer.into()),
        Err(_) => parse_rational(&token.text)
            .map(Weight::from)
            .map_err(|cause| Error::Invalid(format!("bad weight: {cause}"))),
    }
}
