//! Transition files: PRISM's, which start with counts, and Storm's, which start with the kind of
//! model.

use super::explicit::is_section;
use super::file::Request;
use super::sniff::{automaton, prism_language};
use super::text::{self, Kind, expected, integer, is_integer, word};
use super::{nondeterministic, unsupported};
use crate::chain::{Chain, ChainBuilder, ChainState, NumberId};
use crate::input::{Glossary, Line, Lines, Phrase, leading_word};
use crate::{Error, Result};

const HEADER: &str = "a header (the numbers of states and transitions, or `dtmc`)";

/// The dialect of a file, which its rewards share.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Whether it starts with counts, as PRISM's do.
    pub(super) is_counted: bool,
    /// Whether the number of a choice follows each source, as in an MDP.
    pub(super) has_choices: bool,
}

/// What the first line says.
struct TraHeader {
    kind: Option<Kind>,
    /// No state's number reaches this.
    states: usize,
    choices: Option<u64>,
    transitions: Option<u64>,
}

/// Reads the transitions, up to the next section of a combined file. `declared` is the kind of
/// model that a comment gave.
pub(super) fn read(
    lines: &mut Lines,
    declared: Option<Kind>,
    builder: &mut ChainBuilder,
    request: &Request,
) -> Result<Layout> {
    let header = header(lines)?;
    let kind = header.kind.or(declared);
    if declared.is_some_and(|declared| kind != Some(declared))
        || (kind == Some(Kind::Mdp) && header.kind.is_none())
    {
        let cause = "this header is not that of the kind of model which the comment declares";
        return Err(Error::Invalid(cause.into()));
    }
    if request.has_rates(kind)? {
        builder.take_rates()?;
    }
    let layout = Layout {
        is_counted: header.transitions.is_some(),
        has_choices: kind == Some(Kind::Mdp),
    };
    let mut reader = TraReader {
        parser: LineParser::new(header.states, layout),
        header: &header,
        builder,
        transitions: 0,
        number: None,
    };
    let mut is_scanned = false;
    while let Some(line) = lines.next(None)? {
        if !reader.line(line)? {
            lines.put_back();
            break;
        }
        if !is_scanned && lines.is_long() {
            is_scanned = true;
            lines.scan(
                |line, glossary| Some(shape(line, layout, glossary)),
                |line, shape, glossary| reader.shaped_line(line, shape, glossary),
            )?;
        }
    }
    header.check_counts(reader.transitions)?;
    builder.require_states(if layout.is_counted { header.states } else { 0 });
    Ok(layout)
}

struct TraReader<'a> {
    header: &'a TraHeader,
    parser: LineParser,
    builder: &'a mut ChainBuilder,
    transitions: u64,
    /// That of the last transition that the parser read.
    number: Option<NumberId>,
}

/// The source and target of a line with one transition, and what follows them.
type TraShape = Option<([u32; 2], Phrase)>;

#[inline]
fn shape(mut rest: &[u8], layout: Layout, glossary: &mut Glossary<Option<NumberId>>) -> TraShape {
    let source = leading_word(&mut rest)?;
    if layout.has_choices && leading_word(&mut rest)? > 0 {
        return None;
    }
    let target = leading_word(&mut rest)?;
    Some(([source, target], glossary.phrase(rest)?))
}

impl TraReader<'_> {
    /// False if the line starts the next section.
    #[inline]
    fn line(&mut self, Line { text, number: line }: Line) -> Result<bool> {
        let (builder, parser) = (&mut *self.builder, &mut self.parser);
        let is_complete = self.header.transitions == Some(self.transitions);
        match text.as_bytes()[0] {
            b'#' => return Ok(!(is_complete && is_section(text))),
            b'-' if self.transitions == 0 => builder.add_initial(parser.initial_state(text)?)?,
            _ => {
                self.transitions += parser.entries(text, |[source, target], number| {
                    let number = text::number(number, builder.numbers())?;
                    self.number = Some(number);
                    builder.add_entry(source, target, number, line)
                })?;
            }
        }
        match self.header.transitions {
            Some(declared) if self.transitions > declared => Err(Error::Invalid(format!(
                "the header declares {declared} transitions but there are more"
            ))),
            _ => Ok(true),
        }
    }

    /// The same for a scanned line. Only a sound one whose end was met before skips the parser.
    #[inline(always)]
    fn shaped_line(
        &mut self,
        line: Line,
        shape: TraShape,
        glossary: &mut Glossary<Option<NumberId>>,
    ) -> Result<bool> {
        let Some(([source, target], phrase)) = shape else {
            return self.line(line);
        };
        let is_sound = (source.max(target) as usize) < self.header.states
            && self.header.transitions != Some(self.transitions);
        match glossary.meaning(phrase) {
            &mut Some(number) if is_sound => {
                self.transitions += 1;
                let [source, target] = [source, target].map(ChainState);
                (self.builder).add_entry(source, target, number, line.number)?;
            }
            meaning => {
                self.line(line)?;
                *meaning = self.number;
            }
        }
        Ok(true)
    }
}

impl TraHeader {
    fn check_counts(&self, transitions: u64) -> Result<()> {
        Err(Error::Invalid(match (self.transitions, self.choices) {
            (Some(declared), _) if transitions < declared => format!(
                "the header declares {declared} transitions but the file ends after \
                 {transitions}; is it truncated?"
            ),
            (_, Some(choices)) if choices > self.states as u64 => format!(
                "the header declares {choices} choices, but no state of the MDP has more than one"
            ),
            (None, _) if transitions == 0 => "the file has no transitions".into(),
            _ => return Ok(()),
        }))
    }
}

fn header(lines: &mut Lines) -> Result<TraHeader> {
    let line = lines.next(Some("#"))?.map_or("", |line| line.text);
    let words: Vec<&str> = line.split_ascii_whitespace().take(5).collect();
    let counted = |states, choices: Option<&str>, transitions| {
        Ok(TraHeader {
            kind: choices.map(|_| Kind::Mdp),
            states: Chain::check_states(integer(states, "the number of states")?)?,
            choices: choices
                .map(|c| integer(c, "the number of choices"))
                .transpose()?,
            transitions: Some(integer(transitions, "the number of transitions")?),
        })
    };
    // A file without a header starts with a transition from state 0.
    let has_counts = !line.starts_with('0') && words.iter().all(|word| is_integer(word));
    match words[..] {
        [states, transitions] if is_integer(states) => counted(states, None, transitions),
        _ if line.starts_with(char::is_alphabetic) => {
            let kind = line.to_owned();
            storm_header(&kind, lines)
        }
        [states, choices, transitions] if has_counts => counted(states, Some(choices), transitions),
        [_, _, _, _] if has_counts => Err(unsupported("a POMDP (its header counts observations)")),
        [_] => {
            // This may be the initial state of an automaton in RABIT's format.
            let error = expected(HEADER, line);
            let is_edge = lines
                .next(None)?
                .is_some_and(|line| line.text.contains("->"));
            Err(if is_edge { automaton() } else { error })
        }
        _ => Err(expected(HEADER, line)),
    }
}

/// A model in the PRISM language starts with its kind too, so this looks at the next line.
fn storm_header(kind: &str, lines: &mut Lines) -> Result<TraHeader> {
    let is_data = |line: Line| {
        line.text
            .starts_with(|c: char| c.is_ascii_digit() || c == '#')
    };
    match lines.next(Some("//"))?.map(is_data) {
        Some(false) => return Err(prism_language(lines.name())),
        Some(true) => lines.put_back(),
        None => {}
    }
    Ok(TraHeader {
        kind: Some(Kind::of(kind)?),
        states: u32::MAX as usize,
        choices: None,
        transitions: None,
    })
}

/// Takes apart the lines of transitions, or of their rewards.
pub(super) struct LineParser {
    states: usize,
    has_choices: bool,
    /// The source of the last line that was a whole row.
    last_row: Option<ChainState>,
}

impl LineParser {
    pub(super) fn new(states: usize, layout: Layout) -> Self {
        Self {
            states,
            has_choices: layout.has_choices,
            last_row: None,
        }
    }

    /// Reads `- state -`, with which PRISM can mark initial states before the transitions.
    fn initial_state(&self, mut rest: &str) -> Result<ChainState> {
        for _ in 0..=usize::from(self.has_choices) {
            match word(&mut rest) {
                "-" => {}
                other => return Err(expected("a state", other)),
            }
        }
        text::state(word(&mut rest), self.states)
    }

    /// Reads `source target number` or `source number:target ...`, either with an action after it.
    /// `visit` gets each source and target with the number. The result is how many there were.
    #[inline]
    pub(super) fn entries(
        &mut self,
        mut rest: &str,
        mut visit: impl FnMut([ChainState; 2], &str) -> Result<()>,
    ) -> Result<u64> {
        let source = text::state(word(&mut rest), self.states)?;
        let mut next = word(&mut rest);
        let mut count = 0;
        if is_integer(next) {
            if self.has_choices {
                next = only_choice(source, next, &mut rest)?;
            }
            visit([source, text::state(next, self.states)?], word(&mut rest))?;
            (next, count) = (word(&mut rest), 1);
        } else {
            // Each choice of an MDP has a line.
            if self.has_choices && self.last_row.replace(source) == Some(source) {
                return Err(nondeterministic(source));
            }
            while let Some((number, target)) = next.split_once(':') {
                let (target, action) = target.split_once(':').unwrap_or((target, ""));
                check_action(action)?;
                visit([source, text::state(target, self.states)?], number)?;
                (next, count) = (word(&mut rest), count + 1);
            }
            if count == 0 && !next.is_empty() {
                return Err(expected("a target state", next));
            }
        }
        if !next.is_empty() && !next.starts_with('#') {
            if count == 1 && !self.has_choices && next.parse::<f64>().is_ok_and(f64::is_finite) {
                let cause = "the line has four numbers, as in an MDP, but the header is a chain's";
                return Err(Error::Invalid(cause.into()));
            }
            check_action(next)?;
            text::end_of_line(rest)?;
        }
        Ok(count)
    }
}

/// Checks the number of a choice, and takes the target that follows it off `rest`.
fn only_choice<'a>(source: ChainState, choice: &str, rest: &mut &'a str) -> Result<&'a str> {
    let target = word(rest);
    if integer(choice, "a choice")? > 0 {
        return Err(nondeterministic(source));
    }
    match rest.is_empty() || rest.starts_with(char::is_alphabetic) {
        true => Err(Error::Invalid(
            "a transition of an MDP is `source choice target probability`; an LTS, which has no \
             probabilities, is not supported"
                .into(),
        )),
        false => Ok(target),
    }
}

/// Actions mean nothing here, but what is not a name may be a piece of a number.
fn check_action(action: &str) -> Result<()> {
    if action.is_empty() || action.starts_with(|c: char| c.is_alphabetic() || "_[\"".contains(c)) {
        return Ok(());
    }
    Err(expected(
        "the name of an action or the end of the line",
        action,
    ))
}
