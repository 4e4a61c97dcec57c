//! The subcommands that write an automaton.

use iba::finite::{ImageBinary, WeightedAutomaton};
use iba::format::finite::write;
use iba::{Resources, Result};

use super::operands::{MoreLetters, One, Trust, Two};
use crate::cli::Outcome;
use crate::cli::common::OutputArgs;

#[derive(clap::Args)]
pub struct OfOne {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    input: One,
}

impl OfOne {
    pub fn run(
        &self,
        operation: impl FnOnce(&WeightedAutomaton, &Resources) -> Result<WeightedAutomaton>,
    ) -> Result<Outcome> {
        let (operand, resources) = self.input.read()?;
        (self.output).stage(|out| write(&operation(&operand.automaton, &resources)?, out))?;
        Ok(Outcome::Done)
    }
}

#[derive(clap::Args)]
pub struct OfTwo {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    inputs: Two,
}

impl OfTwo {
    pub fn run(
        &self,
        operation: fn(
            &WeightedAutomaton,
            &WeightedAutomaton,
            &Resources,
        ) -> Result<WeightedAutomaton>,
    ) -> Result<Outcome> {
        let ([a, b], resources) = self.inputs.read()?;
        (self.output)
            .stage(|out| write(&operation(&a.automaton, &b.automaton, &resources)?, out))?;
        Ok(Outcome::Done)
    }
}

#[derive(clap::Args)]
pub struct Print {
    #[command(flatten)]
    letters: MoreLetters,
    #[command(flatten)]
    common: OfOne,
}

impl Print {
    pub fn run(&self) -> Result<Outcome> {
        let letters = &self.letters.alphabet;
        (self.common).run(|automaton, resources| automaton.with_letters(letters, resources))
    }
}

#[derive(clap::Args)]
pub struct ToDfa {
    /// Leave out the state from which no word is accepted
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    common: OfOne,
}

impl ToDfa {
    pub fn run(&self) -> Result<Outcome> {
        self.common.run(|automaton, resources| {
            let dfa = automaton.to_dfa(resources)?;
            if self.partial {
                dfa.trim(resources)
            } else {
                Ok(dfa)
            }
        })
    }
}

#[derive(clap::Args)]
pub struct Not {
    #[command(flatten)]
    trust: Trust,
    #[command(flatten)]
    letters: MoreLetters,
    #[command(flatten)]
    common: OfOne,
}

impl Not {
    pub fn run(&self) -> Result<Outcome> {
        let (mut operand, resources) = self.common.input.read()?;
        operand.automaton = (operand.automaton).with_letters(&self.letters.alphabet, &resources)?;
        self.common.output.stage(|out| {
            let binary = self.trust.admit(operand, &resources)?;
            write(binary.complement(&resources)?.automaton(), out)
        })?;
        Ok(Outcome::Done)
    }
}

#[derive(clap::Args)]
pub struct Boolean {
    #[command(flatten)]
    trust: Trust,
    #[command(flatten)]
    common: OfTwo,
}

impl Boolean {
    pub fn run(
        &self,
        operation: fn(&ImageBinary, &ImageBinary, &Resources) -> Result<ImageBinary>,
    ) -> Result<Outcome> {
        let ([a, b], resources) = self.common.inputs.read()?;
        self.common.output.stage(|out| {
            let a = self.trust.admit(a, &resources)?;
            let b = self.trust.admit(b, &resources)?;
            write(operation(&a, &b, &resources)?.automaton(), out)
        })?;
        Ok(Outcome::Done)
    }
}
