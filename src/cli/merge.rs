//! `iba merge`.

use std::path::PathBuf;

use iba::format::stream::{Writer, merge};

use super::Outcome;
use super::common::{self, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Example:
  for i in 1 2 3; do iba disambiguate spec.hoa --enumerate all --shard $i/3 -o part$i; done
  iba merge part1 part2 part3 | iba trim -o spec.iba")]
pub struct Args {
    /// All shards of one job, in any order [default: standard input]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> iba::Result<Outcome> {
    let resources = args.resources.resources()?;
    (args.shards.iter()).try_for_each(|path| common::protect(path))?;
    let standard = args.shards.is_empty().then_some(None);
    let inputs = (args.shards.iter().map(Some).chain(standard)).map(common::open);
    args.output.binary(|out| {
        let mut writer = Writer::new(out, &resources)?;
        merge(inputs, &mut writer, &resources)?;
        writer.finish()
    })?;
    Ok(Outcome::Done)
}
