//! `iba check`.

use std::io::Write;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use iba::verify::{Checked, Checks, Plot, Selection};
use iba::{Error, Resources, Result};
use itertools::Itertools;

use super::Outcome;
use super::checking::{AnswerArgs, Heading, Printer, ProblemArgs, about};
use super::common::{self, CheckpointArgs, Checkpoints, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  iba check brp.pm --const N=16,MAX=3 --property 'P=? [ F s=5 ]'
  iba check brp.pm --const N=16:16:64,MAX=2:5 --props brp.props --only p1 --csv --plot p1.svg
  iba check brp.jani --const N=16,MAX=3
  iba check chain.umb spec.hoa
  iba check chain.tra --ltl 'G F \"ready\"' --exact")]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    answer: AnswerArgs,
    /// Draw a sweep as SVG: the first swept constant runs from left to right, with a curve for
    /// each value of the others
    #[arg(long, value_name = "FILE.svg", help_heading = "Answers")]
    plot: Option<PathBuf>,
    /// Follow at most J runs at once, and print Bonferroni bounds if words have more
    #[arg(long, value_name = "J", help_heading = "Answers")]
    max_runs: Option<NonZeroU32>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    pub(super) resources: ResourceArgs,
    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

pub fn run(args: Args, resources: &Resources) -> Result<Outcome> {
    args.vet_plot()?;
    let mut options = args.problem.options();
    (options.exact, options.precision) = (args.answer.exact, args.answer.precision);
    options.max_runs = args.max_runs;
    let mut checkpoints = Checkpoints::new(&args.checkpoint, args.output.file())?;
    let mut tally = Tally::default();
    let outcome = args.output.text(|out| {
        args.with_picture(|picture| {
            args.problem.with_checks(&options, resources, |mut checks| {
                let checkpoint = checkpoints.next(|| checks.fingerprint())?;
                checks.set_checkpoint(checkpoint);
                let initial = options.states == Selection::Initial;
                let printer = Printer::of_checks(&args.answer, out, &checks, initial);
                args.answer_all(checks, printer, picture, &mut tally)
            })
        })
    });
    match outcome {
        Err(_) if tally.abandoned => Ok(tally.outcome(Outcome::Done)),
        Err(error) => Err(error),
        Ok(printed) => {
            checkpoints.remove();
            Ok(tally.outcome(printed))
        }
    }
}

/// What became of the properties.
#[derive(Default)]
struct Tally {
    answered: bool,
    refused: bool,
    limited: bool,
    /// Whether the outputs were given up because there was no answer, all causes being reported.
    abandoned: bool,
}

impl Tally {
    fn outcome(&self, printed: Outcome) -> Outcome {
        match (self.refused, self.limited) {
            (true, _) => Outcome::Unanswered,
            (_, true) => Outcome::Imprecise,
            _ => printed,
        }
    }
}

impl Args {
    fn vet_plot(&self) -> Result<()> {
        let Some(path) = &self.plot else {
            return Ok(());
        };
        let is_standard = |path: &Path| path == Path::new("-");
        let is_other = |end: &std::ffi::OsStr| {
            let others = ["png", "pdf", "jpg", "jpeg", "eps"];
            others.iter().any(|other| end.eq_ignore_ascii_case(other))
        };
        let cause = if path.extension().is_some_and(is_other) {
            "--plot writes SVG; give it a name that ends in .svg"
        } else if is_standard(path) && self.output.output.as_deref().is_none_or(is_standard) {
            "the answers and the plot cannot both go to standard output"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause.into()))
    }

    /// Opens the plot's file first, so that a bad path is noticed before the work.
    fn with_picture<T>(&self, work: impl FnOnce(Option<&mut dyn Write>) -> Result<T>) -> Result<T> {
        match self.plot.clone() {
            None => work(None),
            output => OutputArgs { output }.text(|picture| work(Some(picture))),
        }
    }

    fn answer_all(
        &self,
        checks: Checks<'_>,
        mut printer: Printer<'_>,
        picture: Option<&mut dyn Write>,
        tally: &mut Tally,
    ) -> Result<Outcome> {
        let mut plot = picture.is_some().then(|| Plot::new(&checks)).transpose()?;
        let is_sweep = checks.model().constants().swept().next().is_some();
        let form = self.answer.form(self.problem.all_states);
        for checked in checks {
            plot.iter_mut().try_for_each(|plot| plot.add(&checked))?;
            let Ok(findings) = &checked.findings else {
                self.report_failure(checked, is_sweep, tally)?;
                continue;
            };
            let heading = Heading {
                position: checked.position,
                name: checked.name.as_deref(),
                constants: &checked.constants,
            };
            match printer.print(form, &heading, findings) {
                // The plot is still wanted.
                Err(Error::ClosedPipe) if plot.is_some() => {}
                printed => printed?,
            }
            tally.answered = true;
        }
        if !tally.answered && (tally.refused || tally.limited) {
            tally.abandoned = true;
            return Err(Error::Invalid("no property has an answer".into()));
        }
        if let Some((plot, picture)) = plot.zip(picture) {
            plot.write_svg(picture)?;
        }
        Ok(printer.finish())
    }

    /// Reports why a property has no answer, or returns that if it ends the run.
    fn report_failure(&self, checked: Checked, is_sweep: bool, tally: &mut Tally) -> Result<()> {
        let Err(mut error) = checked.findings else {
            return Ok(());
        };
        let (lacking, limited) = (matches!(error, Error::Unsupported { .. }), error.is_limit());
        error = self.problem.blame(checked.name.as_deref(), error);
        if is_sweep && !lacking {
            let values = checked.constants.iter();
            let values = values.map(|(name, value)| format!("{name}={value}"));
            error = about(format_args!("with {}", values.format(", ")), error);
        }
        if checked.fatal {
            return Err(error);
        }
        common::report(format_args!("error: {}", common::with_advice(&error)));
        tally.refused |= !limited;
        tally.limited |= limited;
        Ok(())
    }
}
