//! `iba trim`.

use std::path::PathBuf;

use iba::explore::Trimmed;
use iba::format::omega::read_automata;
use iba::format::stream::Writer;

use super::Outcome;
use super::common::{self, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  iba trim spec.hoa | iba convert --to hoa")]
pub struct Args {
    /// Automata in any format [default: standard input]
    automaton: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> iba::Result<Outcome> {
    let resources = args.resources.resources()?;
    args.output.binary(|out| {
        let automata = read_automata(common::open(args.automaton.as_ref())?, &resources)?;
        let mut writer = Writer::new(out, &resources)?;
        for automaton in automata {
            writer.write_trimmed(&Trimmed::of(&automaton?, &resources)?)?;
        }
        writer.finish()
    })?;
    Ok(Outcome::Done)
}
