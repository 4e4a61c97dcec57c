//! `iba ifa conjugate`.

use std::path::PathBuf;

use iba::Result;
use iba::finite::Direction;
use iba::format::finite::{read_matrix, write, write_matrix};

use super::operands::{One, distinct_sources};
use crate::cli::Outcome;
use crate::cli::common::{OutputArgs, open};

#[derive(clap::Args)]
pub struct Args {
    /// The base F has a column for each state, and F M(a) = M'(a) F; the default
    #[arg(long)]
    forward: bool,
    /// The base B has a row for each state, and M(a) B = B M'(a)
    #[arg(long, conflicts_with = "forward")]
    backward: bool,
    /// Use this base, a file with one row to a line, instead of the smallest one
    #[arg(long, value_name = "PATH")]
    base: Option<PathBuf>,
    /// Write the smallest base to this file
    #[arg(long, value_name = "PATH", conflicts_with = "base")]
    write_base: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    input: One,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        if self.base.is_some() {
            distinct_sources(self.base.as_ref(), self.input.automaton.as_ref())?;
        }
        let direction = if self.backward {
            Direction::Backward
        } else {
            Direction::Forward
        };
        let (operand, resources) = self.input.read()?;
        self.output.stage(|out| {
            if self.base.is_some() {
                let base = read_matrix(open(self.base.as_ref())?, &resources)?;
                return write(
                    &operand.automaton.conjugate(direction, &base, &resources)?,
                    out,
                );
            }
            let smallest = operand
                .automaton
                .smallest_conjugate(direction, &resources)?;
            if let output @ Some(_) = self.write_base {
                OutputArgs { output }.stage(|out| write_matrix(&smallest.base, out))?;
            }
            write(&smallest.automaton, out)
        })?;
        Ok(Outcome::Done)
    }
}
