//! `iba ifa`: weighted and image-binary automata on finite words.

mod conjugate;
mod construct;
mod decide;
mod eval;
mod operands;

use iba::Result;
use iba::finite::WeightedAutomaton;

use super::Outcome;
use construct::{Boolean, Not, OfOne, OfTwo, Print, ToDfa};
use decide::{AboutOne, AboutTwo, Includes};

#[derive(clap::Args)]
#[command(after_help = "\
Automata are AT&T text with rational weights, or NFAs in the BA, VATA or Mata format.

Example:
  iba ifa from-nfa words.vtf | iba ifa not | iba ifa minimize")]
pub struct Args {
    #[command(subcommand)]
    command: IfaCommand,
}

#[derive(clap::Subcommand)]
enum IfaCommand {
    /// Weights of words
    #[command(after_help = "Example:\n  iba ifa eval even.ifa aab 'a a a' ε")]
    Eval(eval::Args),
    /// Write an automaton as text, with its states numbered
    #[command(after_help = "Example:\n  iba ifa print words.mata --alphabet a --alphabet b")]
    Print(Print),
    /// Drop states that lie on no path from an initial state to a final one
    #[command(after_help = "Example:\n  iba ifa and a.ifa b.ifa | iba ifa trim")]
    Trim(OfOne),
    /// Negate the weight of every word
    #[command(after_help = "Example:\n  iba ifa neg b.ifa | iba ifa sum a.ifa")]
    Neg(OfOne),
    /// Add the weights that two automata give each word
    #[command(after_help = "Example:\n  iba ifa sum a.ifa b.ifa -o sum.ifa")]
    Sum(OfTwo),
    /// Multiply the weights that two automata give each word
    #[command(after_help = "Example:\n  iba ifa hadamard a.ifa b.ifa -o product.ifa")]
    Hadamard(OfTwo),
    /// Does every word have weight 0 or 1?
    #[command(after_help = "Example:\n  iba ifa is-binary a.ifa --witness | iba ifa eval a.ifa")]
    IsBinary(AboutOne),
    /// Does every word have weight 0?
    #[command(after_help = "Example:\n  iba ifa and a.ifa b.ifa | iba ifa is-empty")]
    IsEmpty(AboutOne),
    /// Does every word have weight 1?
    #[command(after_help = "Example:\n  iba ifa or a.ifa b.ifa | iba ifa is-universal")]
    IsUniversal(AboutOne),
    /// Do two automata give every word the same weight?
    #[command(after_help = "Example:\n  iba ifa minimize a.ifa | iba ifa equiv a.ifa")]
    Equiv(AboutTwo),
    /// Does the first language include the second?
    #[command(after_help = "Example:\n  iba ifa includes specification.ifa system.ifa")]
    Includes(Includes),
    /// Complement an image-binary automaton
    #[command(after_help = "Example:\n  iba ifa not a.ifa --alphabet c")]
    Not(Not),
    /// Intersect two image-binary automata
    #[command(after_help = "Example:\n  iba ifa not b.ifa | iba ifa and a.ifa")]
    And(Boolean),
    /// Unite two image-binary automata
    #[command(after_help = "Example:\n  iba ifa or a.ifa b.ifa | iba ifa minimize")]
    Or(Boolean),
    /// Reduce the states to the rank of the Hankel matrix
    #[command(visible_alias = "minimise")]
    #[command(after_help = "Example:\n  iba ifa minimize a.ifa | iba info")]
    Minimize(OfOne),
    /// Forward or backward conjugate, with a given base or the smallest one
    #[command(after_help = "\
Examples:
  iba ifa conjugate a.ifa --base F.txt
  iba ifa conjugate a.ifa --backward --write-base B.txt")]
    Conjugate(conjugate::Args),
    /// Minimal DFA of an image-binary or mod-2 automaton
    #[command(after_help = "Example:\n  iba ifa to-dfa a.ifa | iba convert --to dot")]
    ToDfa(ToDfa),
    /// Image-binary automaton for the language of an NFA
    #[command(after_help = "Example:\n  iba ifa from-nfa words.ba | iba ifa minimize")]
    FromNfa(OfOne),
    /// Minimal mod-2 automaton of an image-binary automaton
    #[command(after_help = "Example:\n  iba ifa to-mod2 a.ifa -o a.mod2")]
    ToMod2(OfOne),
    /// Image-binary automaton for the language of a mod-2 automaton
    #[command(after_help = "Example:\n  iba ifa from-mod2 a.mod2 | iba ifa minimize")]
    FromMod2(OfOne),
}

pub fn run(args: Args) -> Result<Outcome> {
    match args.command {
        IfaCommand::Eval(args) => args.run(),
        IfaCommand::Print(args) => args.run(),
        IfaCommand::Trim(args) => args.run(WeightedAutomaton::trim),
        IfaCommand::Neg(args) => args.run(|automaton, _| Ok(automaton.negated())),
        IfaCommand::Sum(args) => args.run(WeightedAutomaton::sum),
        IfaCommand::Hadamard(args) => args.run(WeightedAutomaton::hadamard),
        IfaCommand::IsBinary(args) => args.run(WeightedAutomaton::non_binary_witness),
        IfaCommand::IsEmpty(args) => args.run(WeightedAutomaton::nonzero_witness),
        IfaCommand::IsUniversal(args) => args.run(WeightedAutomaton::rejected_witness),
        IfaCommand::Equiv(args) => args.run(),
        IfaCommand::Includes(args) => args.run(),
        IfaCommand::Not(args) => args.run(),
        IfaCommand::And(args) => args.run(iba::finite::ImageBinary::intersection),
        IfaCommand::Or(args) => args.run(iba::finite::ImageBinary::union),
        IfaCommand::Minimize(args) => args.run(WeightedAutomaton::minimize),
        IfaCommand::Conjugate(args) => args.run(),
        IfaCommand::ToDfa(args) => args.run(),
        IfaCommand::FromNfa(args) => args.run(WeightedAutomaton::disambiguate),
        IfaCommand::ToMod2(args) => args.run(WeightedAutomaton::to_mod2),
        IfaCommand::FromMod2(args) => args.run(WeightedAutomaton::to_rational),
    }
}
