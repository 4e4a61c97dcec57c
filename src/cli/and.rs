//! `iba and`, and the arguments that `or` shares with it.

use std::path::{Path, PathBuf};

use iba::automaton::Explicit;
use iba::format::omega::read_automata;
use iba::ops::Combination;
use iba::{Error, Result};

use super::Outcome;
use super::common::{OutputArgs, ResourceArgs, open, protect};
use super::not::{image_binary, write_each};

#[derive(clap::Args)]
#[command(
    after_help = "Propositions are matched by name. An ambiguous automaton is disambiguated first.

Example:
  iba not goal.hoa | iba and safe.hoa | iba check chain.umb"
)]
pub struct Args {
    #[command(flatten)]
    operands: Operands,
}

#[derive(clap::Args)]
pub struct Operands {
    /// One automaton, as text or as a stream; standard input if `-`
    first: PathBuf,
    /// The automata to combine it with, one by one; standard input if `-` or left out
    second: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> Result<Outcome> {
    args.operands.run(Combination::and)
}

impl Operands {
    pub fn run(self, combine: fn(Explicit, Explicit) -> Result<Combination>) -> Result<Outcome> {
        let standard = Path::new("-");
        if self.first == standard && self.second.as_ref().is_none_or(|path| path == standard) {
            return Err(Error::Invalid(
                "only one operand can come from standard input".into(),
            ));
        }
        protect(self.second.as_deref().unwrap_or(standard))?;
        let resources = self.resources.resources()?;
        self.output.binary(|out| {
            let input = open(Some(&self.first))?;
            let name = input.name().to_owned();
            let first = image_binary(
                read_automata(input, &resources)?.single()?,
                &name,
                &resources,
            )?;
            write_each(self.second.as_ref(), out, &resources, |second| {
                combine(first.clone(), second)
            })
        })
    }
}
