//! `iba disambiguate`.

use std::path::PathBuf;

use iba::format::omega::read_automata;
use iba::format::stream::{Shard, Writer};
use iba::plumbing::trim_disambiguation;
use iba::shard::Enumeration;
use iba::{Error, Resources, Result};

use super::Outcome;
use super::common::{self, CheckpointArgs, Checkpoints, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  iba bound spec.hoa | iba disambiguate | iba info
  iba disambiguate large.hoa --memory 256M -o large.iba --resume
  iba disambiguate spec.hoa --enumerate all --k 3 --shard 2/8 -o part2")]
pub struct Args {
    /// Finitely ambiguous automata in any format [default: standard input]
    automaton: Option<PathBuf>,
    /// Which vectors become states
    #[arg(long, value_enum, value_name = "WHICH", default_value_t)]
    enumerate: Vectors,
    /// With --enumerate all: the size of the largest vectors, refused if some word has more
    /// accepting runs [default: auto, a safe one]
    #[arg(short, long, value_name = "K", value_parser = parse_size)]
    k: Option<Size>,
    /// With --enumerate all: write only part I of N, for `iba merge`; I counts from 1 or from 0
    #[arg(long, value_name = "I/N")]
    pub(super) shard: Option<Shard>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    pub(super) resources: ResourceArgs,
    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Vectors {
    /// Those on an accepting path
    #[default]
    Reachable,
    /// All of size at most K, numbered by rank, in constant memory; `iba trim` finishes the job
    All,
}

/// `None` for `auto`.
#[derive(Clone, Copy)]
struct Size(Option<u32>);

fn parse_size(text: &str) -> Result<Size, String> {
    match text.parse() {
        Ok(k) if k > 0 => Ok(Size(Some(k))),
        _ if text == "auto" => Ok(Size(None)),
        _ => Err("expected a positive number or `auto`".into()),
    }
}

pub fn run(args: Args, resources: &Resources) -> Result<Outcome> {
    args.validate()?;
    let mut checkpoints = Checkpoints::new(&args.checkpoint, args.output.file())?;
    args.output.binary(|out| {
        let automata = read_automata(common::open(args.automaton.as_ref())?, resources)?;
        let mut writer = Writer::new(out, resources)?;
        for automaton in automata {
            let automaton = automaton?;
            if args.enumerate == Vectors::All {
                let k = args.k.and_then(|size| size.0);
                Enumeration::new(&automaton, k, resources)?.write(args.shard, &mut writer)?;
                continue;
            }
            let job = || Ok([&b"disambiguate"[..], &automaton.fingerprint()?].concat());
            let trimmed = trim_disambiguation(&automaton, resources, &checkpoints.next(job)?)?;
            writer.write_trimmed(&trimmed)?;
        }
        writer.finish()
    })?;
    checkpoints.remove();
    Ok(Outcome::Done)
}

impl Args {
    fn validate(&self) -> Result<()> {
        let cause = match self.enumerate {
            Vectors::Reachable if self.k.is_some() || self.shard.is_some() => {
                "--k and --shard need --enumerate all; the reachable vectors need no bound"
            }
            Vectors::All if self.checkpoint.is_requested() => {
                "--enumerate all keeps no checkpoints; split it with --shard, and run again the \
                 shards that are missing"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(cause.into()))
    }
}
