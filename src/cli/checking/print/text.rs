//! Answers for people.

use iba::verify::{Finding, Findings};
use iba::{Error, Result};
use itertools::Itertools;

use super::{Heading, Printer};

impl Printer<'_> {
    pub(super) fn text(&mut self, heading: &Heading<'_>, findings: &Findings) -> Result<()> {
        let swept = self.outline.swept(heading);
        let swept = swept
            .map(|(name, value)| format!("{name}={value}"))
            .join(", ");
        let parts = [Some(swept.as_str()).filter(|s| !s.is_empty()), heading.name];
        let prefix: String = (parts.into_iter().flatten())
            .map(|part| one_line(part) + ": ")
            .collect();
        if findings.len() == 1 && !findings.is_listing() {
            return self.each(findings, |out, _, only| writeln!(out, "{prefix}{only}"));
        }
        let (mut lowest, mut highest, mut held) = (f64::INFINITY, f64::NEG_INFINITY, None);
        self.each(findings, |out, index, finding| {
            let (lower, upper) = match finding {
                Finding::Number(answer) => (answer.lower(), answer.upper()),
                Finding::Infinite { negative: true } => (f64::NEG_INFINITY, f64::NEG_INFINITY),
                _ => (f64::INFINITY, f64::INFINITY),
            };
            (lowest, highest) = (lowest.min(lower), highest.max(upper));
            if let Finding::Bool(verdict) = finding {
                *held.get_or_insert(0) += usize::from(*verdict);
            }
            let state = findings.state(index).map_or(0, |state| state.0);
            let variables = findings.variables(index);
            match &variables.map(|(name, v)| format!("{name}={v}")).join(", ") {
                none if none.is_empty() => writeln!(out, "{prefix}state {state}: {finding}"),
                some => writeln!(out, "{prefix}state {state} ({}): {finding}", one_line(some)),
            }
        })?;
        let count = findings.len();
        let states = match self.outline.initial && !findings.is_listing() {
            true => "initial states",
            false => "states",
        };
        let summary = match held {
            _ if count == 0 => "no state".into(),
            _ if count == 1 => return Ok(()),
            Some(held) => format!("true in {held} of {count} {states}"),
            None => format!("range over {count} {states}: [{lowest:?}, {highest:?}]"),
        };
        writeln!(self.out, "{prefix}{summary}").map_err(Error::output)
    }
}

/// Control characters in a user's text must not reach the terminal.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}
