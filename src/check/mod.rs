//! The main job: the probability that a chain's trace is accepted.
//!
//! [`check`] first builds the product with the automaton as it is, which shows the *useful pairs*:
//! those from which acceptance has a positive probability. If no word has two useful runs, that
//! product is the linear system. Otherwise a [`Route`] leads from the useful pairs to one.
//!
//! ```
//! use iba::check::{Options, check};
//! use iba::format::chain::read_chain;
//! use iba::input::Input;
//! use iba::ltl::{Formula, Translation};
//!
//! let resources = iba::Resources::default();
//! let tra = Input::from_bytes("coin.tra", "3 4\n0 1 0.3\n0 2 0.7\n1 1 1\n2 2 1\n")?;
//! let lab = Input::from_bytes("coin.lab", "0=\"init\" 1=\"heads\"\n0: 0\n1: 1\n")?;
//! let chain = read_chain(tra, Some(lab), &resources)?;
//! let mut automaton = Translation::new(&Formula::parse("F G heads")?)?;
//!
//! let mut options = Options::default();
//! options.solve.exact = true;
//! let report = check(&chain, &mut automaton, &options, &resources)?;
//! assert_eq!(report.answers[0].exact().unwrap().to_string(), "3/10");
//! # Ok::<(), iba::Error>(())
//! ```

mod answer;
mod answers;
mod base;
mod bonferroni;
mod bounded;
mod plain;
mod question;
mod race;
mod routes;
mod stored;
mod subsets;
#[cfg(test)]
mod tests;
mod useful;
mod validate;
mod vectors;

use std::fmt;
use std::num::NonZeroU32;
use std::time::{Duration, Instant};

pub use answer::Answer;
pub use answers::Answers;
pub(crate) use question::{Question, all_states, exists, probabilities, qualitative};
pub(crate) use stored::write_question;
pub use stored::{evaluate_system, solve_system, write_system};

use crate::automaton::Automaton;
use crate::chain::{Chain, ChainState, RandomAccessChain};
use crate::product::Product;
use crate::{Resources, Result, solve};

/// How an ambiguous automaton becomes a linear system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// Both at once; the one that needs less work wins.
    #[default]
    Auto,
    /// Bounds the ambiguity if need be, then disambiguates. Polynomial for a fixed ambiguity.
    Iba,
    /// The plain subset construction, which useful pairs make sound for Büchi automata.
    Subsets,
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Auto => "auto",
            Self::Iba => "iba",
            Self::Subsets => "subsets",
        })
    }
}

/// The chain states to give answers for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Starts {
    /// The chain's initial states.
    #[default]
    Initial,
    /// This state.
    State(ChainState),
    /// Every state.
    All,
}

/// What to compute, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A name for the property. It is only passed on to the report.
    pub name: Option<String>,
    /// The route for an ambiguous automaton.
    pub route: Route,
    /// The chain states to give answers for.
    pub starts: Starts,
    /// Follows at most this many runs at once, on the `iba` route. If words have more, the answers
    /// are Bonferroni bounds, which may be wider than the precision asks.
    pub max_runs: Option<NonZeroU32>,
    /// The precision, or that the answers are to be exact.
    pub solve: solve::Options,
}

/// The result of a check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The name of the property, if it was given one.
    pub name: Option<String>,
    /// Whether all states of the chain were asked about.
    pub all_states: bool,
    /// One for each chain state asked about, in rising order.
    pub answers: Vec<Answer>,
    /// How they were found.
    pub statistics: Statistics,
}

/// A [`Report`] whose answers stay within the memory budget.
#[derive(Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// The name of the property, if it was given one.
    pub name: Option<String>,
    /// Whether all states of the chain were asked about.
    pub all_states: bool,
    /// One for each chain state asked about, in rising order.
    pub answers: Answers,
    /// How they were found.
    pub statistics: Statistics,
}

impl Evaluation {
    fn into_report(self) -> Report {
        Report {
            name: self.name,
            all_states: self.all_states,
            answers: self.answers.iter().collect(),
            statistics: self.statistics,
        }
    }
}

/// How a check went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// The route taken: never `Auto`.
    pub route: Route,
    /// The ambiguity of the useful runs, as [`Ambiguity`](crate::ambiguity::Ambiguity) prints it,
    /// or `image-binary`; `None` if the answer was found without it.
    pub ambiguity: Option<String>,
    /// The nodes explored in the last product.
    pub nodes: u64,
    /// The edges explored in the last product.
    pub edges: u64,
    /// The nodes among them that are unknowns of the linear system. The graph shows the value of
    /// each other one, or that it equals an unknown.
    pub unknowns: u64,
    /// The nodes in the largest set of unknowns that depend on each other.
    pub largest_block: u64,
    /// The time each phase took.
    pub phases: Vec<(&'static str, Duration)>,
}

impl Statistics {
    /// Runs `work`, and adds its time to that of `phase`.
    pub(crate) fn time<T>(&mut self, phase: &'static str, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = Instant::now();
        let result = work(self);
        match self.phases.iter_mut().find(|(name, _)| *name == phase) {
            Some((_, time)) => *time += start.elapsed(),
            None => self.phases.push((phase, start.elapsed())),
        }
        result
    }

    fn note_size(&mut self, product: &Product<'_, impl RandomAccessChain>) {
        let size = product.worths().size;
        (self.nodes, self.edges) = (size.nodes, size.edges);
    }

    /// Makes a product a system, and notes its size.
    fn complete(&mut self, product: &mut Product<'_, impl RandomAccessChain>) -> Result<()> {
        self.note_size(product);
        self.time("cuts", |_| product.find_cuts())
    }
}

/// The probability that the trace of `chain` is accepted by `automaton`.
///
/// The automaton reads the labels of the chain's states, the start's first. It may be unweighted
/// with any acceptance condition, or image-binary; only its states that meet the chain are built.
/// A weighted automaton that is not ultimately stable, has unboundedly many accepting paths, or has
/// an expected weight outside `[0, 1]` is refused.
///
/// Progress is saved to, and resumed from, the checkpoint in `options.solve`. The report holds its
/// answers outside the memory budget; for millions of them, see [`evaluate`].
pub fn check(
    chain: &Chain,
    automaton: &mut dyn Automaton,
    options: &Options,
    resources: &Resources,
) -> Result<Report> {
    evaluate(chain, automaton, options, resources).map(Evaluation::into_report)
}

/// As [`check`], with answers that stay within the memory budget.
pub fn evaluate(
    chain: &Chain,
    automaton: &mut dyn Automaton,
    options: &Options,
    resources: &Resources,
) -> Result<Evaluation> {
    let mut statistics = Statistics::default();
    let answers = Question::about_labels(
        chain,
        automaton,
        options,
        resources,
        |automaton, question, resources| {
            probabilities(chain, automaton, question, &mut statistics, resources)
        },
    )?;
    Ok(Evaluation {
        name: options.name.clone(),
        all_states: options.starts == Starts::All,
        answers,
        statistics,
    })
}
