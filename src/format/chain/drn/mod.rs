//! Storm's direct encoding, DRN.

mod header;
mod rewards;
mod shapes;

use super::file::{Extras, Request};
use super::text::{self, Kind, expected, located, name, word};
use super::{nondeterministic, place};
use crate::chain::{Chain, ChainBuilder, ChainState, NumberId};
use crate::input::{Line, Lines};
use crate::{Error, Result};
use header::DrnHeader;
use rewards::Brackets;

const COMMENT: Option<&str> = Some("//");
/// How far a stated exit rate may be from the sum of the rates, as a share of it. Each of them may
/// be rounded to six digits.
const RATE_TOLERANCE: f64 = 2e-5;

/// The tool that a file's first line names.
#[derive(Clone, Copy)]
pub(super) enum Exporter {
    Storm,
    Prism,
}

impl Exporter {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head.strip_prefix(b"// Exported by ")?.get(..5)? {
            b"storm" => Some(Self::Storm),
            b"prism" => Some(Self::Prism),
            _ => None,
        }
    }
}

pub(super) fn read(
    lines: &mut Lines,
    exporter: Option<Exporter>,
    request: &Request,
) -> Result<(Chain, Extras)> {
    let resources = request.resources;
    let mut builder = ChainBuilder::new(resources)?;
    let header = located(lines, |lines| {
        DrnHeader::read(lines, builder.numbers(), resources)
    })?;
    if request.has_rates(header.kind)? {
        builder.take_rates()?;
    }
    let mut reader = DrnReader {
        builder,
        header,
        request,
        brackets: [(); 2].map(|()| Brackets::new(resources)),
        states: 0,
        choices: 0,
        seen: Seen::Bare,
        exit_rate: None,
        has_warned: false,
    };
    located(lines, |lines| {
        let mut is_scanned = false;
        while let Some(line) = lines.next(COMMENT)? {
            reader.body_line(line)?;
            if !is_scanned && lines.is_long() {
                is_scanned = true;
                lines.scan(shapes::shape, |line, shape, glossary| {
                    reader.shaped_line(line, shape, glossary).map(|()| true)
                })?;
            }
        }
        reader.check_counts()
    })?;
    reader.check_exit_rate()?;
    if !reader.builder.has_initial() && !request.options.start_given {
        return Err(Error::Invalid("no state has the label `init`".into()));
    }
    let mut extras = Extras::default();
    if request.wants_extras {
        extras.rewards = rewards::structures(reader.header, reader.brackets, lines.name());
    }
    // A property that names no structure means the first. Storm lists them in no order and means
    // the one without a name, and PRISM lists them backwards.
    match exporter {
        Some(Exporter::Storm) => extras.rewards.sort_by_key(|(name, _)| name.is_some()),
        Some(Exporter::Prism) => extras.rewards.reverse(),
        None => {}
    }
    let chain = (reader.builder).build_with(|error, line| place(error, lines.name(), line))?;
    Ok((chain, extras))
}

/// How much the latest state has.
#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Bare,
    Action,
    Entries,
}

struct DrnReader<'a> {
    builder: ChainBuilder,
    header: DrnHeader,
    request: &'a Request<'a>,
    /// The rewards of states and of actions.
    brackets: [Brackets; 2],
    states: usize,
    choices: u64,
    seen: Seen,
    /// The exit rate that the latest state claims, and the sum of its rates so far.
    exit_rate: Option<(f64, f64)>,
    has_warned: bool,
}

impl DrnReader<'_> {
    /// The latest state.
    #[inline]
    fn source(&self) -> ChainState {
        ChainState(self.states as u32 - 1)
    }

    #[inline]
    fn number(&mut self, text: &str) -> Result<NumberId> {
        self.header
            .placeholders
            .number(text, self.builder.numbers())
    }

    #[inline]
    fn body_line(&mut self, line: Line) -> Result<()> {
        if line.text.as_bytes()[0].is_ascii_digit() {
            return self.entry(line).map(drop);
        }
        let mut rest = line.text;
        match word(&mut rest) {
            "state" => self.state(rest, line.number),
            "action" if self.states == 0 => Err(expected("`state 0`", line.text)),
            "action" if self.seen != Seen::Bare => Err(nondeterministic(self.source())),
            "action" => {
                self.begin_action();
                match self.request.wants_extras && rest.contains('[') {
                    true => self.brackets[1].note_action(self.source(), rest, line.number),
                    false => Ok(()),
                }
            }
            _ => Err(expected(
                "`state`, `action` or `target : probability`",
                line.text,
            )),
        }
    }

    #[inline]
    fn begin_state(&mut self) {
        self.builder.close_rows(self.states);
        (self.states, self.seen) = (self.states + 1, Seen::Bare);
        self.builder.require_states(self.states);
    }

    #[inline]
    fn begin_action(&mut self) {
        (self.seen, self.choices) = (Seen::Action, self.choices + 1);
    }

    /// Reads what follows `state`: the number, the exit rate, rewards in brackets, and labels.
    fn state(&mut self, mut rest: &str, line: u64) -> Result<()> {
        self.check_exit_rate()?;
        let state = text::state(word(&mut rest), self.header.states)?;
        if state.0 as usize != self.states {
            return Err(Error::Invalid(format!(
                "expected state {} but found state {}; DRN lists every state, in order",
                self.states, state.0
            )));
        }
        self.begin_state();
        if self.header.kind == Some(Kind::Ctmc) && rest.starts_with('!') {
            let rate = self.number(&word(&mut rest)[1..])?;
            self.exit_rate = Some((self.builder.numbers().nearest(rate.into()), 0.0));
        }
        if rest.starts_with('[') {
            let Some(end) = rest.find(']') else {
                return Err(expected("`]` after the rewards", ""));
            };
            if self.request.wants_extras {
                self.brackets[0].note(state, &rest[..=end], line)?;
            }
            rest = rest[end + 1..].trim_ascii_start();
        }
        self.labels(rest, state)
    }

    /// All the words are labels, as they are for Storm: a comment has a line of its own.
    fn labels(&mut self, mut rest: &str, state: ChainState) -> Result<()> {
        let mut may_be_prose = false;
        while !rest.is_empty() {
            may_be_prose |= rest.starts_with("//");
            let label = match name(&mut rest) {
                Err(_) if may_be_prose => word(&mut rest),
                other => other?,
            };
            if label == "//" && !std::mem::replace(&mut self.has_warned, true) {
                self.request.resources.warn(&format!(
                    "state {} has the label `//`, and what follows are labels too; in DRN a \
                     comment needs a line of its own",
                    state.0
                ));
            }
            self.builder.add_label(label, state)?;
        }
        Ok(())
    }

    /// The rates alone define the chain, so an exit rate that says something else is a fault.
    #[inline]
    fn check_exit_rate(&mut self) -> Result<()> {
        match self.exit_rate.take() {
            Some((stated, sum)) if (stated - sum).abs() > RATE_TOLERANCE * stated => {
                Err(Error::Invalid(format!(
                    "state {} has the exit rate {stated}, but its rates sum to {sum}",
                    self.source().0
                )))
            }
            _ => Ok(()),
        }
    }

    /// Reads `target : probability`, and gives the latter.
    #[inline]
    fn entry(&mut self, line: Line) -> Result<NumberId> {
        let colon = line.text.bytes().position(|byte| byte == b':');
        let Some(colon) = colon.filter(|_| self.states > 0) else {
            let what = if self.states > 0 {
                "`target : probability`"
            } else {
                "`state 0`"
            };
            return Err(expected(what, line.text));
        };
        let target = text::state(line.text[..colon].trim_ascii(), self.header.states)?;
        let number = self.number(line.text[colon + 1..].trim_ascii())?;
        self.add_entry(target, number, line.number).map(|()| number)
    }

    #[inline(always)]
    fn add_entry(&mut self, target: ChainState, number: NumberId, line: u64) -> Result<()> {
        if let Some((_, sum)) = &mut self.exit_rate {
            *sum += self.builder.numbers().nearest(number.into());
        }
        self.choices += u64::from(self.seen == Seen::Bare);
        self.seen = Seen::Entries;
        self.builder.add_entry(self.source(), target, number, line)
    }

    /// A state with no entries is a deadlock. In last place it is also what a cut file ends with,
    /// so there the count of choices must leave it out.
    fn check_counts(&self) -> Result<()> {
        let (states, choices) = (self.header.states, self.choices);
        let cause = match (self.seen, self.header.choices) {
            _ if self.states < states => format!(
                "the header declares {states} states but the file ends after {}; is it truncated?",
                self.states
            ),
            (Seen::Action, _) => "expected a transition but the file ends; is it truncated?".into(),
            (Seen::Entries, Some(declared)) if declared == states as u64 => return Ok(()),
            (_, Some(declared)) if declared > choices => format!(
                "the header declares {declared} choices but the file ends after {choices}; \
                 is it truncated?"
            ),
            (_, Some(declared)) if declared < choices => {
                format!("the header declares {declared} choices but there are {choices}")
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(cause))
    }
}
