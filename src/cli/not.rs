//! `iba not`, and what `and` and `or` share with it.

use std::io::Write;
use std::path::PathBuf;

use iba::ambiguity::Ambiguity;
use iba::automaton::Explicit;
use iba::format::{omega::read_automata, stream};
use iba::ops::Combination;
use iba::{Resources, Result, plumbing};

use super::Outcome;
use super::common::{OutputArgs, ResourceArgs, open, report};

#[derive(clap::Args)]
#[command(after_help = "An ambiguous automaton is disambiguated first.

Example:
  iba not spec.hoa | iba check chain.umb")]
pub struct Args {
    /// The automata, as text or as a stream; standard input if `-` or left out
    automaton: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> Result<Outcome> {
    let resources = args.resources.resources()?;
    args.output
        .binary(|out| write_each(args.automaton.as_ref(), out, &resources, Combination::not))
}

/// Writes what `combine` makes of each automaton at `path`, trimmed.
pub fn write_each(
    path: Option<&PathBuf>,
    out: &mut dyn Write,
    resources: &Resources,
    combine: impl Fn(Explicit) -> Result<Combination>,
) -> Result<Outcome> {
    let input = open(path)?;
    let name = input.name().to_owned();
    let automata = read_automata(input, resources)?;
    let mut writer = stream::Writer::new(out, resources)?;
    for automaton in automata {
        let result = combine(image_binary(automaton?, &name, resources)?)?;
        writer.write(&plumbing::stored_trim(result, resources)?)?;
    }
    writer.finish().map(|()| Outcome::Done)
}

/// An operand with the language of `automaton`, which comes from the input called `name`.
pub fn image_binary(automaton: Explicit, name: &str, resources: &Resources) -> Result<Explicit> {
    plumbing::image_binary(automaton, resources, |ambiguity| match ambiguity {
        Ambiguity::Finite => report(format_args!("note: {name} is ambiguous; disambiguating it")),
        _ => report(format_args!(
            "note: {name} has unbounded ambiguity; bounding and disambiguating it"
        )),
    })
}
