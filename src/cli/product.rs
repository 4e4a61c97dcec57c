//! `iba product`.

use iba::check::write_system;

use super::Outcome;
use super::checking::ProblemArgs;
use super::common::{CheckpointArgs, Checkpoints, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Example:
  iba bound spec.hoa | iba disambiguate | iba product chain.umb -o system && iba solve system")]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

pub fn run(args: Args) -> iba::Result<Outcome> {
    let resources = args.resources.resources()?;
    let mut options = args.problem.options();
    let mut checkpoints = Checkpoints::new(&args.checkpoint, args.output.file())?;
    args.output.binary(|out| {
        let (chain, properties) = args.problem.read(&resources)?;
        for property in properties {
            let property = property?;
            options.name = property.name().map(Into::into);
            options.solve.checkpoint = checkpoints.next(|| {
                let (route, starts) = (options.route, options.starts);
                let job = format!("product {route} {starts:?} {}", chain.fingerprint());
                Ok([job.into_bytes(), property.fingerprint()?].concat())
            })?;
            write_system(
                &chain,
                &mut property.automaton()?,
                &options,
                out,
                &resources,
            )
            .map_err(|error| args.problem.blame(&property, error))?;
        }
        Ok(())
    })?;
    checkpoints.remove();
    Ok(Outcome::Done)
}
