//! Labelled discrete-time Markov chains with exact probabilities.
//!
//! A [`Chain`] comes from a [`ChainBuilder`] or from a file, through
//! [`format::chain`](crate::format::chain). Every row is divided by its exact sum, so the chain is
//! stochastic exactly. It costs 8 bytes per state, 8 per transition and a bit per label and state.
//! Rows with the same probabilities share their entries in a table, at 24 bytes an entry.
//!
//! ```
//! use iba::chain::{ChainBuilder, ChainState};
//! use iba::{BigRational, Resources};
//!
//! // Three times 0.333333 is close enough to 1, and each becomes exactly a third.
//! let rounded = BigRational::new(333_333.into(), 1_000_000.into());
//! let mut builder = ChainBuilder::new(&Resources::default())?;
//! for target in (0..3).map(ChainState) {
//!     builder.add_transition(ChainState(0), target, &rounded)?;
//! }
//! let chain = builder.build()?;
//! assert!(chain.successors(ChainState(0)).all(|(_, p)| p.to_string() == "1/3"));
//! assert!(chain.has_label(ChainState(2), "deadlock"));
//! # Ok::<(), iba::Error>(())
//! ```

mod access;
mod annotations;
mod assembler;
mod builder;
mod fraction;
mod labels;
mod lazy;
mod numbers;
mod rows;
mod small;
pub(crate) mod spread;
mod steps;
mod sums;
mod table;
mod valuations;

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;
use xxhash_rust::xxh3::Xxh3;

use crate::store::{Array, prefetch};
use crate::{Error, Result};
pub(crate) use access::{RandomAccessChain, SequentialChain};
pub(crate) use annotations::{Annotations, Rewards, StateNumbers};
pub(crate) use assembler::Assembler;
pub use builder::ChainBuilder;
pub(crate) use fraction::Fraction;
pub(crate) use labels::{LabelId, Labels};
pub use lazy::{LazyChain, Transitions};
pub(crate) use numbers::{Number, NumberId, Numbers};
use rows::StoredRows;
pub(crate) use steps::{EdgeReward, StepRewards};
pub(crate) use sums::{CLOSE_PARTS, TOLERATED_PARTS};
use table::ProbabilityTable;
pub(crate) use valuations::{Field, Packing, Valuations};

/// The number of a state of a [`Chain`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct ChainState(pub u32);

/// Stands for a probability in its chain's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct ProbabilityId(pub(crate) u32);

/// A transition of positive probability.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Branch {
    pub(crate) target: ChainState,
    pub(crate) probability: ProbabilityId,
}

/// A Markov chain. Each row has strictly rising targets and sums to exactly 1. The labels
/// `init` and `deadlock` always exist. There is an initial state, unless the chain was read with
/// leave to have none.
pub struct Chain {
    states: usize,
    transitions: usize,
    /// All rows, or none if they were only ever spread.
    rows: StoredRows,
    spread: OnceLock<spread::Spread>,
    table: ProbabilityTable,
    labels: Labels,
    initial: Array<ChainState>,
    /// The entries of its file that were added up, by source and target, if they were kept.
    parallel: Option<Array<steps::Parallel>>,
    pub(crate) annotations: Annotations,
}

impl Chain {
    fn new(
        rows: StoredRows,
        table: ProbabilityTable,
        labels: Labels,
        initial: Array<ChainState>,
    ) -> Self {
        Self {
            states: rows.len(),
            transitions: rows.branches.len(),
            rows,
            spread: OnceLock::new(),
            table,
            labels,
            initial,
            parallel: None,
            annotations: Annotations::default(),
        }
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The number of transitions.
    pub fn transitions(&self) -> usize {
        self.transitions
    }

    /// The initial states, in rising order.
    pub fn initial_states(&self) -> &[ChainState] {
        &self.initial
    }

    /// The names of the labels.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.labels.names()
    }

    /// Whether `state` carries the label `name`.
    pub fn has_label(&self, state: ChainState, name: &str) -> bool {
        let word = self
            .label(name)
            .and_then(|bits| bits.get(state.0 as usize / 64));
        word.is_some_and(|word| word >> (state.0 % 64) & 1 == 1)
    }

    /// The targets of a state in rising order, with their exact probabilities.
    ///
    /// # Panics
    ///
    /// If `state` is not a state of this chain.
    pub fn successors(&self, state: ChainState) -> impl Iterator<Item = (ChainState, BigRational)> {
        let exact = |branch: &Branch| (branch.target, self.exact(branch.probability));
        self.row(state).iter().map(exact)
    }

    /// If this is the embedded chain of a CTMC: the sum of the rates out of `state`, self-loops
    /// included. A deadlock has rate 1.
    ///
    /// # Panics
    ///
    /// If `state` is not a state of this chain.
    pub fn exit_rate(&self, state: ChainState) -> Option<BigRational> {
        let rates = self.annotations.exit_rates.as_ref();
        rates.map(|rates| rates.exact(state))
    }

    /// A hash of the content, computed in one pass. Reading the same file again gives the same
    /// value; the same chain spelt another way may not.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = Xxh3::new();
        let sizes = [self.states(), self.probabilities(), self.initial.len()];
        hasher.update(bytemuck::bytes_of(&sizes));
        hasher.update(bytemuck::cast_slice(&self.rows.starts));
        hasher.update(bytemuck::cast_slice(&self.rows.branches));
        hasher.update(bytemuck::cast_slice(&self.initial));
        self.table.hash(&mut hasher);
        self.labels.hash(&mut hasher);
        self.annotations.hash(&mut hasher);
        hasher.digest()
    }

    /// Makes sure that the chain has a label. If it is new, no state carries it.
    pub fn declare_label(&mut self, name: &str) -> Result<()> {
        self.labels.declare(name).map(drop)
    }

    /// The states that carry a label: state `s` is bit `s % 64` of word `s / 64`.
    pub(crate) fn label(&self, name: &str) -> Option<&[u64]> {
        self.labels.id(name).map(|id| self.labels.bits(id))
    }

    /// As [`label`](Self::label), with an error that suggests the nearest name.
    pub(crate) fn find_label(&self, name: &str) -> Result<&[u64]> {
        self.label(name).ok_or_else(|| self.labels.missing(name))
    }

    /// The transitions of `state`. Panics if they are on [another rank](spread).
    #[inline]
    pub(crate) fn row(&self, state: ChainState) -> &[Branch] {
        (self.rows.get(state.0 as usize)).unwrap_or_else(|| self.spread_row(state))
    }

    /// The rows of a range of states. Unless all rows are here, it must lie in one of this rank's
    /// intervals.
    #[inline]
    pub(crate) fn rows(
        &self,
        states: Range<u32>,
    ) -> impl DoubleEndedIterator<Item = (ChainState, &[Branch])> + ExactSizeIterator {
        let (rows, places) = self.locate(&states);
        states.map(ChainState).zip(rows.range(places))
    }

    /// Starts to fetch where the row of `state` is.
    #[inline]
    pub(crate) fn prefetch_start(&self, state: ChainState) {
        (self.rows.starts.get(state.0 as usize).into_iter()).for_each(prefetch);
    }

    /// Starts to fetch the row of `state`.
    #[inline]
    pub(crate) fn prefetch_row(&self, state: ChainState) {
        let row = self.rows.get(state.0 as usize).unwrap_or_default();
        row.first().into_iter().for_each(prefetch);
    }

    /// The numbers that the rows were made from.
    pub(crate) fn numbers(&self) -> &Numbers {
        &self.table.numbers
    }

    /// The size of the table of probabilities. Equal values may have several ids.
    pub(crate) fn probabilities(&self) -> usize {
        self.table.len()
    }

    /// A double within `2^-51 * p + 2^-1074` of the probability `p`.
    #[inline]
    pub(crate) fn approximate(&self, id: ProbabilityId) -> f64 {
        self.table.approximate(id)
    }

    /// The probability in lowest terms. It is worked out on each call, so keep what is reused.
    pub(crate) fn exact(&self, id: ProbabilityId) -> BigRational {
        self.table.exact(id)
    }

    /// Refuses a number of states that no chain can have.
    pub(crate) fn check_states(states: u64) -> Result<usize> {
        match u32::try_from(states) {
            Ok(0) => Err(Error::Invalid("the chain has no states".into())),
            Ok(states) => Ok(states as usize),
            Err(_) => Err(Error::Invalid(format!(
                "the chain claims {states} states; the limit is {}",
                u32::MAX
            ))),
        }
    }
}

impl fmt::Debug for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("states", &self.states())
            .field("transitions", &self.transitions())
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use num_traits::{One, Signed};
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Resources;

    /// A chain whose state 0 has these probabilities, as text or as doubles.
    fn one_row(numbers: &[String], as_doubles: bool, as_rates: bool) -> Result<Chain> {
        let resources = Resources::default();
        let mut rows = match as_rates {
            true => Assembler::for_rates(&resources)?,
            false => Assembler::new(&resources)?,
        };
        for (target, text) in numbers.iter().enumerate() {
            let number = match as_doubles {
                true => rows.numbers().double(text.parse().unwrap())?,
                false => rows.numbers().text(text)?.into(),
            };
            rows.push(ChainState(target as u32), number)?;
        }
        rows.end_row()?;
        rows.finish(Labels::new(&resources), Array::new(&resources))
    }

    #[test]
    fn approximations_keep_their_bound_and_rows_sum_to_one() -> Result<()> {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let exact = |double| BigRational::from_float(double).unwrap();
        for round in 0..1200 {
            let weights: Vec<f64> = (0..rng.random_range(1..9))
                .map(|_| rng.random_range(1..4).into())
                .collect();
            let excess = rng.random_range(-0.99..0.99) * 0.1f64.powi(rng.random_range(5..18));
            let as_rates = round % 3 == 0;
            let sum = match as_rates {
                true => 10f64.powf(rng.random_range(-3.0..300.0)),
                false => 1.0 + excess,
            };
            let scale = sum / weights.iter().sum::<f64>();
            let mut numbers: Vec<_> = weights
                .iter()
                .map(|w| format!("{:.20}", w * scale))
                .collect();
            if round % 10 < 2 {
                numbers.push(format!("7e-{}", rng.random_range(280..340)));
            }
            let chain = one_row(&numbers, round % 2 == 0, as_rates)?;
            for branch in chain.row(ChainState(0)) {
                let value = chain.exact(branch.probability);
                let error = (exact(chain.approximate(branch.probability)) - &value).abs();
                assert!(error <= value * exact(0.5f64.powi(51)) + exact(f64::from_bits(1)));
            }
            let row = chain.successors(ChainState(0));
            assert!(row.map(|(_, p)| p).sum::<BigRational>().is_one());
        }
        Ok(())
    }

    #[test]
    fn rows_with_one_pattern_share_their_probabilities() -> Result<()> {
        let mut builder = ChainBuilder::new(&Resources::default())?;
        for source in (0..100).map(ChainState) {
            for (target, sixths) in [(0, 1), (1, 1), (2, 4)] {
                let probability = BigRational::new(sixths.into(), 6.into());
                builder.add_transition(source, ChainState(target), &probability)?;
            }
        }
        assert_eq!(builder.build()?.probabilities(), 3);
        Ok(())
    }

    #[test]
    fn a_missing_label_suggests_the_nearest() -> Result<()> {
        let mut builder = ChainBuilder::new(&Resources::default())?;
        builder.add_label("fail", ChainState(0))?;
        builder.add_label("goal", ChainState(65))?;
        let chain = builder.build()?;
        assert_eq!(chain.find_label("goal")?, [0, 2]);
        let error = chain.find_label("gaol").unwrap_err().to_string();
        assert!(
            error.contains(r#""gaol"; the nearest is "goal""#),
            "{error}"
        );
        Ok(())
    }
}
