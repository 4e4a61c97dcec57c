//! `iba generate`.

use std::io::Write;

use iba::format::finite;
use iba::generate::{self, Kozen, RandomAutomaton, RandomChain};
use iba::{Resources, Result};

use super::Outcome;
use super::common::{OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(
    subcommand_value_name = "FAMILY",
    subcommand_help_heading = "Families",
    after_help = "Example:\n  iba generate chain 1000 --seed 7 -o chain.drn\n  \
                  iba generate window 12 | iba check chain.drn"
)]
pub struct Args {
    #[command(subcommand)]
    family: Family,
}

#[derive(clap::Subcommand)]
enum Family {
    /// Union of counters that advance on `a`; huge disambiguations (HOA)
    #[command(after_help = "Example:\n  iba generate counters 2 3 5 | iba disambiguate | iba info")]
    Counters {
        /// The length of each counter
        #[arg(required = true, value_name = "LENGTH")]
        lengths: Vec<u64>,
        #[command(flatten)]
        common: Common,
    },
    /// One proposition holds exactly K steps before another first does (HOA)
    #[command(after_help = "Example:\n  iba generate window 40 --early token --late stable")]
    Window {
        /// The distance
        #[arg(value_name = "K")]
        distance: u64,
        /// The proposition that comes K steps earlier
        #[arg(long, value_name = "NAME", default_value = "a0")]
        early: String,
        /// The proposition whose first occurrence counts
        #[arg(long, value_name = "NAME", default_value = "b0")]
        late: String,
        #[command(flatten)]
        common: Common,
    },
    /// Union of M windows, over a0 and b0, a1 and b1, and so on (HOA)
    #[command(after_help = "Example:\n  iba generate union 3 12 | iba check chain.drn")]
    Union {
        /// The number of windows
        #[arg(value_name = "M")]
        count: u16,
        /// The distance
        #[arg(value_name = "K")]
        distance: u64,
        #[command(flatten)]
        common: Common,
    },
    /// Guesses a proposition for the next K steps; cuts of 2^K states (HOA)
    #[command(after_help = "Example:\n  iba generate lookahead 10 | iba check chain.drn")]
    Lookahead {
        /// How far it looks
        #[arg(value_name = "K")]
        depth: u32,
        /// The proposition that it guesses
        #[arg(long, value_name = "NAME", default_value = "a0")]
        proposition: String,
        #[command(flatten)]
        common: Common,
    },
    /// Random Büchi automaton in the model of Tabakov and Vardi (HOA)
    #[command(
        after_help = "Example:\n  iba generate random 15 --density 1.5 --seed 3 | iba bound | iba info"
    )]
    Random {
        /// The number of states
        states: u64,
        /// The number of propositions a0, a1, ...; each set of them is a letter
        #[arg(long, value_name = "N", default_value_t = RandomAutomaton::new(1).propositions)]
        propositions: u32,
        /// Edges per state and letter
        #[arg(long, value_name = "R", default_value_t = RandomAutomaton::new(1).density)]
        density: f64,
        /// The share of states that accept
        #[arg(long, value_name = "F", default_value_t = RandomAutomaton::new(1).acceptance)]
        acceptance: f64,
        #[command(flatten)]
        seeded: Seeded,
    },
    /// Kozen's intersection problem: union of the complements of K random DFAs (HOA)
    #[command(after_help = "Example:\n  iba generate kozen 4 5 --seed 1 | iba check chain.drn")]
    Kozen {
        /// The number of DFAs
        #[arg(value_name = "K")]
        automata: u64,
        /// The number of states of each
        states: u64,
        /// The chance that a state is final in its DFA
        #[arg(long, value_name = "F", default_value_t = Kozen::new(1, 1).acceptance)]
        acceptance: f64,
        #[command(flatten)]
        seeded: Seeded,
    },
    /// Leung's exponentially ambiguous NFA (finite words, or HOA)
    #[command(
        after_help = "Example:\n  iba generate leung 5 | iba ifa from-nfa | iba ifa minimize"
    )]
    Leung {
        /// The number of states
        states: u32,
        /// Write it as a Büchi automaton in HOA
        #[arg(long)]
        buchi: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Shift register of period 2^D - 1 (finite words, mod 2)
    #[command(after_help = "Example:\n  iba generate shift-register 4 | iba ifa to-dfa")]
    ShiftRegister {
        /// The number of cells
        #[arg(value_name = "D")]
        dimension: u32,
        #[command(flatten)]
        common: Common,
    },
    /// Random Markov chain (DRN)
    #[command(
        after_help = "Example:\n  iba generate chain 1000 --sinks 2 --label ready=0.1 -o chain.drn"
    )]
    Chain {
        /// The number of states
        states: u64,
        /// Successors per state
        #[arg(long, value_name = "N", default_value_t = RandomChain::new(1).degree)]
        degree: u64,
        /// Absorbing states; with none the chain is strongly connected
        #[arg(long, value_name = "N", default_value_t = RandomChain::new(1).sinks)]
        sinks: u64,
        /// A label and the chance that a state carries it; may be repeated [default: a, a0, a1 and
        /// a2 with 0.4; b0, b1 and b2 with 0.06]
        #[arg(long = "label", value_name = "NAME=CHANCE", value_parser = parse_label)]
        labels: Vec<(String, f64)>,
        #[command(flatten)]
        seeded: Seeded,
    },
}

#[derive(clap::Args)]
struct Common {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Common {
    fn write(
        &self,
        write: impl FnOnce(&mut dyn Write, &Resources) -> Result<()>,
    ) -> Result<Outcome> {
        let resources = self.resources.resources()?;
        self.output.stage(|out| write(out, &resources))?;
        Ok(Outcome::Done)
    }

    fn buchi(&self, automaton: Result<generate::Buchi>) -> Result<Outcome> {
        self.write(|out, resources| automaton?.write(out, resources))
    }
}

#[derive(clap::Args)]
struct Seeded {
    /// The same seed gives the same output
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    common: Common,
}

fn parse_label(text: &str) -> Result<(String, f64), &'static str> {
    let expected = "expected a name and a chance, like ready=0.1";
    let (name, chance) = text.rsplit_once('=').ok_or(expected)?;
    Ok((name.into(), chance.parse().map_err(|_| expected)?))
}

pub fn run(args: Args) -> Result<Outcome> {
    match args.family {
        Family::Counters { lengths, common } => common.buchi(generate::counters(&lengths)),
        Family::Window {
            distance,
            early,
            late,
            common,
        } => common.buchi(generate::windows(distance, &[(early, late)])),
        Family::Union {
            count,
            distance,
            common,
        } => {
            let pairs = (0..count).map(|i| (format!("a{i}"), format!("b{i}")));
            common.buchi(generate::windows(distance, &pairs.collect::<Vec<_>>()))
        }
        Family::Lookahead {
            depth,
            proposition,
            common,
        } => common.buchi(generate::lookahead(depth, &proposition)),
        Family::Random {
            states,
            propositions,
            density,
            acceptance,
            seeded,
        } => {
            let mut random = RandomAutomaton::new(states);
            (random.propositions, random.seed) = (propositions, seeded.seed);
            (random.density, random.acceptance) = (density, acceptance);
            seeded
                .common
                .write(|out, resources| random.build(resources)?.write(out, resources))
        }
        Family::Kozen {
            automata,
            states,
            acceptance,
            seeded,
        } => {
            let mut kozen = Kozen::new(automata, states);
            (kozen.acceptance, kozen.seed) = (acceptance, seeded.seed);
            seeded.common.buchi(kozen.build())
        }
        Family::Leung {
            states,
            buchi,
            common,
        } if buchi => common.buchi(generate::leung_buchi(states.into())),
        Family::Leung { states, common, .. } => {
            common.write(|out, resources| finite::write(&generate::leung(states, resources)?, out))
        }
        Family::ShiftRegister { dimension, common } => common.write(|out, resources| {
            finite::write(&generate::shift_register(dimension, resources)?, out)
        }),
        Family::Chain {
            states,
            degree,
            sinks,
            labels,
            seeded,
        } => {
            let mut chain = RandomChain::new(states);
            (chain.degree, chain.sinks, chain.seed) = (degree, sinks, seeded.seed);
            if !labels.is_empty() {
                chain.labels = labels;
            }
            seeded
                .common
                .write(|out, resources| chain.write(out, resources))
        }
    }
}
