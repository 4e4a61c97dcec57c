//! Answers as text, JSON or CSV. Each is written as it is read, so none of them is held.

mod csv;
mod json;
mod text;

use std::io::{self, Write};

use iba::check::{Route, Statistics};
use iba::verify::{Checks, Finding, Findings, Literal};
use iba::{Error, Result};
pub use json::constants as json_constants;

use super::AnswerArgs;
use crate::cli::{Outcome, common};

#[derive(Clone, Copy)]
pub enum AnswerFormat {
    Text,
    Json,
    Csv,
}

/// What a group of answers is for.
pub struct Heading<'a> {
    /// Counted from 0.
    pub position: usize,
    pub name: Option<&'a str>,
    pub constants: &'a [(String, Literal)],
}

/// What is known of all answers before the first is printed.
#[derive(Default)]
struct Outline {
    swept: Vec<String>,
    variables: Vec<String>,
    /// Whether some are no probabilities.
    quantities: bool,
    /// Whether they are for the initial states.
    initial: bool,
}

impl Outline {
    /// The values of the swept constants.
    fn swept<'a>(&self, heading: &Heading<'a>) -> impl Iterator<Item = &'a (String, Literal)> {
        (heading.constants.iter()).filter(|(name, _)| self.swept.contains(name))
    }
}

/// Prints the answers to one property after another.
pub struct Printer<'a> {
    args: &'a AnswerArgs,
    out: &'a mut dyn Write,
    outline: Outline,
    has_header: bool,
    imprecise: bool,
}

impl<'a> Printer<'a> {
    /// A printer for the probabilities of a chain's initial states.
    pub fn new(args: &'a AnswerArgs, out: &'a mut dyn Write) -> Self {
        Self {
            args,
            out,
            outline: Outline {
                initial: true,
                ..Outline::default()
            },
            has_header: false,
            imprecise: false,
        }
    }

    /// A printer for the results of `checks`.
    pub fn of_checks(
        args: &'a AnswerArgs,
        out: &'a mut dyn Write,
        checks: &Checks<'_>,
        initial: bool,
    ) -> Self {
        let outline = Outline {
            swept: checks.model().constants().swept().map(Into::into).collect(),
            variables: checks.variables().map(Into::into).collect(),
            quantities: !checks.only_probabilities(),
            initial,
        };
        Self {
            outline,
            ..Self::new(args, out)
        }
    }

    pub fn print(
        &mut self,
        form: AnswerFormat,
        heading: &Heading<'_>,
        findings: &Findings,
    ) -> Result<()> {
        common::clear_progress();
        match form {
            AnswerFormat::Text => self.text(heading, findings)?,
            AnswerFormat::Json => self.json(heading, findings)?,
            AnswerFormat::Csv => self.csv(heading, findings)?,
        }
        self.out.flush().map_err(Error::output)?;
        if self.args.stats {
            print_statistics(findings.statistics());
        }
        Ok(())
    }

    pub fn finish(self) -> Outcome {
        if !self.imprecise {
            return Outcome::Done;
        }
        common::report(
            "the bounds hold but are wider than was asked; try --exact, more memory, \
             a larger --precision or a larger --max-runs",
        );
        Outcome::Imprecise
    }

    /// Calls `write` with each answer and its index.
    fn each(
        &mut self,
        findings: &Findings,
        mut write: impl FnMut(&mut dyn Write, usize, &Finding) -> io::Result<()>,
    ) -> Result<()> {
        for index in 0..findings.len() {
            let finding = findings.get(index)?;
            self.imprecise |= ends(&finding).any(|(_, end)| match end {
                Finding::Number(answer) => !answer.is_precise(),
                _ => false,
            });
            write(self.out, index, &finding).map_err(Error::output)?;
        }
        Ok(())
    }
}

/// A finding as single values: itself, or the named ends of a range.
fn ends(finding: &Finding) -> impl Iterator<Item = (Option<&'static str>, &Finding)> {
    let ends = match finding {
        Finding::Range(ends) => [Some((Some("min"), &ends[0])), Some((Some("max"), &ends[1]))],
        single => [Some((None, single)), None],
    };
    ends.into_iter().flatten()
}

fn print_statistics(statistics: &Statistics) {
    let ambiguity = statistics.ambiguity.as_deref().unwrap_or("not determined");
    common::report(format_args!("ambiguity: {ambiguity}"));
    common::report(format_args!("route: {}", route(statistics)));
    common::report(format_args!(
        "product: {} nodes, {} edges",
        statistics.nodes, statistics.edges
    ));
    common::report(format_args!(
        "system: {} unknowns, {} in the largest block",
        statistics.unknowns, statistics.largest_block
    ));
    for (phase, time) in &statistics.phases {
        common::report(format_args!("time, {phase}: {:.3} s", time.as_secs_f64()));
    }
}

/// A property that needs no product makes no choice, like one whose product is the system already.
fn route(statistics: &Statistics) -> Route {
    match statistics.route {
        Route::Auto => Route::Iba,
        taken => taken,
    }
}
