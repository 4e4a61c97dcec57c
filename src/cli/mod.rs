//! The subcommands, one to a file, and the exit status.

mod accepts;
mod and;
mod bound;
mod check;
mod checking;
mod common;
mod completions;
mod convert;
mod disambiguate;
mod generate;
mod ifa;
mod info;
mod launch;
mod ltl;
mod man;
mod merge;
mod not;
mod or;
mod product;
mod solve;
mod trim;

use std::process::ExitCode;

use clap::Parser;
use iba::{Error, Resources, Result};

/// With what probability does this Markov chain satisfy this property?
#[derive(Parser)]
#[command(
    name = "iba",
    // Only the chosen subcommand's flags are built. A doc comment on a struct of flags would then
    // replace the subcommand's description, so those have plain comments.
    defer = true,
    version,
    after_help = "Examples:
  iba check brp.pm --const N=16,MAX=3 --property 'P=? [ F s=5 ]'
  iba check chain.umb --ltl 'G (\"req\" => F \"ack\")'
  iba bound spec.hoa | iba disambiguate | iba product chain.umb -o system && iba solve system

Exit status: 0 done; 1 the answer is no; 2 bad input or usage; 3 a limit was reached."
)]
enum Command {
    /// Check properties or automata on a model or a chain
    Check(check::Args),
    /// Make a Büchi automaton finitely ambiguous
    Bound(bound::Args),
    /// Make a finitely ambiguous automaton image-binary
    Disambiguate(disambiguate::Args),
    /// Drop states that are unreachable or reach no accepting loop
    Trim(trim::Args),
    /// Join the shards of a disambiguation
    Merge(merge::Args),
    /// Write the linear system of a chain and an automaton
    Product(product::Args),
    /// Solve a linear system
    Solve(solve::Args),
    /// Verify a file or stream and describe it
    Info(info::Args),
    /// Write a model, an automaton or a system in another format
    Convert(convert::Args),
    /// Weight of a lasso word
    Accepts(accepts::Args),
    /// Complement an image-binary automaton
    Not(not::Args),
    /// Intersect image-binary automata
    And(and::Args),
    /// Unite image-binary automata
    Or(or::Args),
    /// Write a benchmark automaton or chain
    Generate(generate::Args),
    /// Translate an LTL formula to an unambiguous automaton
    Ltl(ltl::Args),
    /// Image-binary automata on finite words
    Ifa(ifa::Args),
    /// Write completions for a shell
    Completions(completions::Args),
    /// Write the manual page
    Man(man::Args),
}

/// How a command that did its work ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done = 0,
    /// The answer to a yes/no question is no.
    No = 1,
    /// Some property uses a feature that the program lacks, or a faulty part of a chain file.
    Unanswered = 2,
    /// Bounds were printed, but they are wider than was asked; or a limit stopped some property.
    Imprecise = 3,
}

pub fn main() -> ExitCode {
    let launch = launch::among_several();
    let is_follower = launch.is_some_and(|launch| launch.rank > 0);
    let command = match Command::try_parse() {
        Ok(command) => command,
        Err(usage) if is_follower => return launch::end_with_all(usage.exit_code() as u8),
        Err(usage) => usage.exit(),
    };
    // A shard is one process's part of a job already.
    let is_shard = matches!(&command, Command::Disambiguate(args) if args.shard.is_some());
    let launch = launch.filter(|_| !is_shard);
    if is_follower && !is_shard {
        common::silence();
    }
    let resources = match command.resources() {
        Ok(resources) => resources,
        Err(error) => return status(Err(error)),
    };
    match launch {
        None => status(run(command, &resources)),
        Some(launch) => launch::run(launch, &resources, |resources| {
            status(resources.and_then(|resources| run(command, resources)))
        }),
    }
}

impl Command {
    /// The resources of a command that can use several ranks. The others make their own.
    fn resources(&self) -> Result<Resources> {
        match self {
            Self::Check(check::Args { resources, .. })
            | Self::Bound(bound::Args { resources, .. })
            | Self::Disambiguate(disambiguate::Args { resources, .. })
            | Self::Product(product::Args { resources, .. })
            | Self::Solve(solve::Args { resources, .. }) => resources.resources(),
            _ => Ok(Resources::default()),
        }
    }
}

fn run(command: Command, resources: &Resources) -> Result<Outcome> {
    match command {
        Command::Check(args) => check::run(args, resources),
        Command::Bound(args) => bound::run(args, resources),
        Command::Disambiguate(args) => disambiguate::run(args, resources),
        Command::Trim(args) => trim::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Product(args) => product::run(args, resources),
        Command::Solve(args) => solve::run(args, resources),
        Command::Info(args) => info::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Accepts(args) => accepts::run(args),
        Command::Not(args) => not::run(args),
        Command::And(args) => and::run(args),
        Command::Or(args) => or::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Ltl(args) => ltl::run(args),
        Command::Ifa(args) => ifa::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Man(args) => man::run(args),
    }
}

/// Reports an error, and gives the exit status.
fn status(result: Result<Outcome>) -> ExitCode {
    ExitCode::from(match result {
        Ok(outcome) => outcome as u8,
        Err(Error::ClosedPipe) => 0,
        Err(error) => {
            common::report(format_args!("error: {}", common::with_advice(&error)));
            match error {
                _ if error.is_limit() => 3,
                Error::Interrupted => 130,
                _ => 2,
            }
        }
    })
}
