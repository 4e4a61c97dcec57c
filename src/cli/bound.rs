//! `iba bound`.

use std::path::PathBuf;

use iba::Resources;
use iba::format::{omega::read_automata, stream};
use iba::plumbing::trim_bound;

use super::Outcome;
use super::common::{self, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  iba bound spec.hoa | iba disambiguate -o spec.iba")]
pub struct Args {
    /// The automata, in HOA, BA or as a stream; standard input if `-` or left out
    automaton: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    pub(super) resources: ResourceArgs,
}

pub fn run(args: Args, resources: &Resources) -> iba::Result<Outcome> {
    args.output.binary(|out| {
        let input = common::open(args.automaton.as_ref())?;
        let mut writer = stream::Writer::new(out, resources)?;
        for automaton in read_automata(input, resources)? {
            writer.write_trimmed(&trim_bound(&automaton?, resources)?)?;
        }
        writer.finish().map(|()| Outcome::Done)
    })
}
