//! `iba product`.

use iba::Resources;

use super::Outcome;
use super::checking::ProblemArgs;
use super::common::{CheckpointArgs, Checkpoints, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  iba bound spec.hoa | iba disambiguate | iba product chain.umb -o system && iba solve system
  iba product brp.pm --const N=16,MAX=3 --property 'P=? [ F s=5 ]' -o system")]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    pub(super) resources: ResourceArgs,
    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

pub fn run(args: Args, resources: &Resources) -> iba::Result<Outcome> {
    let problem = &args.problem;
    let mut checkpoints = Checkpoints::new(&args.checkpoint, args.output.file())?;
    args.output.binary(|out| {
        problem.with_checks(&problem.options(), resources, |mut checks| {
            let checkpoint = checkpoints.next(|| checks.fingerprint())?;
            checks.set_checkpoint(checkpoint);
            (checks.write_systems(out)).map_err(|error| problem.blame(None, error))
        })
    })?;
    checkpoints.remove();
    Ok(Outcome::Done)
}
