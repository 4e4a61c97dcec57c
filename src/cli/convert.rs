//! `iba convert`.

use std::io::Write;
use std::path::PathBuf;

use iba::format::convert::{Format, convert};

use super::Outcome;
use super::common::{OutputArgs, ResourceArgs, open};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  iba convert --to hoa spec.ba
  iba disambiguate spec.hoa | iba convert --to dot | dot -Tpdf -o spec.pdf")]
pub struct Args {
    /// Automata or a linear system; standard input if absent or `-`
    input: Option<PathBuf>,
    /// The format to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Target,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// HOA v1, if all weights are 1
    Hoa,
    /// Text with rational weights, which every stage reads
    #[value(alias = "text")]
    Weighted,
    /// A Graphviz drawing of an automaton on finite or infinite words
    Dot,
    /// The binary format in which stages exchange automata
    Stream,
    /// A linear system in Matrix Market's coordinate format
    #[value(alias = "matrix-market")]
    Mtx,
}

pub fn run(args: Args) -> iba::Result<Outcome> {
    let resources = args.resources.resources()?;
    let format = match args.to {
        Target::Hoa => Format::Hoa,
        Target::Weighted => Format::Weighted,
        Target::Dot => Format::Dot,
        Target::Stream => Format::Stream,
        Target::Mtx => Format::MatrixMarket,
    };
    let write = |out: &mut dyn Write| convert(open(args.input.as_ref())?, format, out, &resources);
    match format {
        Format::Stream => args.output.binary(write)?,
        _ => args.output.stage(write)?,
    }
    Ok(Outcome::Done)
}
