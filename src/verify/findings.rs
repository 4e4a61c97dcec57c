//! The answers to one property.

use std::fmt;

use super::{Finding, Literal};
use crate::Result;
use crate::chain::{ChainState, Valuations};
use crate::check::{Answers, Evaluation, Statistics};
use crate::expression::Type;
use crate::property::Outcomes;

/// The answers to one property: one for each state asked about, in rising order, or the single
/// value of a filter. They move to disk with the rest if the memory budget runs out.
///
/// ```
/// use iba::verify::{Model, Options, Selection};
///
/// let source = "dtmc module m x : [0..2]; [] x<2 -> (x'=x+1); endmodule";
/// let mut options = Options::default();
/// options.states = Selection::All;
/// let findings = Model::parse(source, &Default::default())?.check("P>0 [ F x=1 ]", &options)?;
/// let mut rows = Vec::new();
/// for index in 0..findings.len() {
///     let (name, value) = findings.variables(index).next().unwrap();
///     rows.push(format!("{name}={value}: {}", findings.get(index)?));
/// }
/// assert_eq!(rows, ["x=0: true", "x=1: true", "x=2: false"]);
/// # Ok::<(), iba::Error>(())
/// ```
///
/// # Panics
///
/// The methods that take an index panic unless it is below [`len`](Self::len).
pub struct Findings {
    pub(super) stored: Stored,
    /// By index, not by state.
    pub(super) valuations: Option<Valuations>,
    pub(super) statistics: Statistics,
    pub(super) listing: bool,
}

pub(super) enum Stored {
    OfProperty(Box<Outcomes>),
    OfAutomaton(Box<Answers>),
}

impl Findings {
    /// The number of answers.
    pub fn len(&self) -> usize {
        match &self.stored {
            Stored::OfProperty(outcomes) => outcomes.len(),
            Stored::OfAutomaton(answers) => answers.len(),
        }
    }

    /// Whether there is none, as for a filter that lists no state.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// An answer.
    pub fn get(&self, index: usize) -> Result<Finding> {
        match &self.stored {
            Stored::OfProperty(outcomes) => outcomes.get(index),
            Stored::OfAutomaton(answers) => Ok(Finding::Number(answers.get(index))),
        }
    }

    /// The state that an answer is for. The value of a filter is for none.
    pub fn state(&self, index: usize) -> Option<ChainState> {
        match &self.stored {
            Stored::OfProperty(outcomes) => outcomes.state(index),
            Stored::OfAutomaton(answers) => Some(answers.get(index).state()),
        }
    }

    /// The names and values of that state's [variables](super::Checks::variables).
    pub fn variables(&self, index: usize) -> impl Iterator<Item = (&str, Literal)> {
        let valuations = self.valuations.as_ref();
        let known = valuations.filter(|_| self.state(index).is_some());
        known.into_iter().flat_map(move |valuations| {
            let (packing, state) = (&valuations.packing, valuations.of(ChainState(index as u32)));
            let variables = packing.variables.iter().zip(packing.unpack(state));
            variables.map(|(variable, value)| match variable.ty {
                Type::Bool => (variable.name.as_str(), Literal::Bool(value != 0)),
                _ => (variable.name.as_str(), Literal::Int(value)),
            })
        })
    }

    /// Whether the answers are probabilities.
    pub fn is_probability(&self) -> bool {
        match &self.stored {
            Stored::OfProperty(outcomes) => outcomes.is_probability,
            Stored::OfAutomaton(_) => true,
        }
    }

    /// Whether a filter chose the states, in place of [`Options::states`](super::Options::states).
    pub fn is_listing(&self) -> bool {
        self.listing
    }

    /// How they were found.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }
}

impl From<Evaluation> for Findings {
    fn from(evaluation: Evaluation) -> Self {
        Self {
            stored: Stored::OfAutomaton(Box::new(evaluation.answers)),
            valuations: None,
            listing: false,
            statistics: evaluation.statistics,
        }
    }
}

/// Shows a number as [`Answer`](crate::check::Answer) does, and an infinite one as `inf`.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(verdict) => write!(f, "{verdict}"),
            Self::Number(answer) => write!(f, "{answer}"),
            Self::Infinite { negative: false } => f.write_str("inf"),
            Self::Infinite { negative: true } => f.write_str("-inf"),
            Self::Range(ends) => write!(f, "from {} to {}", ends[0], ends[1]),
        }
    }
}

impl fmt::Debug for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Findings")
            .field("len", &self.len())
            .field("first", &(!self.is_empty()).then(|| self.get(0)))
            .finish_non_exhaustive()
    }
}
