//! `iba solve`.

use std::path::PathBuf;

use iba::Resources;
use iba::check::evaluate_system;
use iba::format::system;

use super::Outcome;
use super::checking::{AnswerArgs, Heading, Printer};
use super::common::{self, CheckpointArgs, Checkpoints, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Example:
  iba product chain.umb spec.hoa -o system && iba solve system --precision 1e-9")]
pub struct Args {
    /// What `iba product` wrote; standard input if `-` or left out
    system: Option<PathBuf>,
    #[command(flatten)]
    answer: AnswerArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    pub(super) resources: ResourceArgs,
    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

pub fn run(args: Args, resources: &Resources) -> iba::Result<Outcome> {
    let mut options = iba::solve::Options::default();
    (options.exact, options.precision) = (args.answer.exact, args.answer.precision);
    let input = args.system.as_deref().filter(|path| path.is_file());
    let mut checkpoints = match args.output.file() {
        None => Checkpoints::beside_input(&args.checkpoint, input)?,
        output => Checkpoints::new(&args.checkpoint, output)?,
    };
    let outcome = args.output.text(|out| {
        let mut printer = Printer::new(&args.answer, out);
        let systems = system::read(common::open(args.system.as_ref())?, resources)?;
        for (position, system) in systems.enumerate() {
            let system = system?;
            options.checkpoint = checkpoints.next(|| {
                let (exact, precision) = (options.exact, options.precision);
                Ok(format!("solve {exact} {precision} {:?}", system.fingerprint()).into_bytes())
            })?;
            let mut evaluation = evaluate_system(&system, &options, resources)?;
            let (name, form) = (
                evaluation.name.take(),
                args.answer.form(evaluation.all_states),
            );
            let heading = Heading {
                position,
                name: name.as_deref(),
                constants: &[],
            };
            printer.print(form, &heading, &evaluation.into())?;
        }
        Ok(printer.finish())
    })?;
    checkpoints.remove();
    Ok(outcome)
}
