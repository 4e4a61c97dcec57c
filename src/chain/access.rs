//! How algorithms see a stored chain.
//!
//! A pass over the rows in order streams them, whether they are in RAM or on a disk. A search that
//! follows edges needs random access, which is slow once the rows have left RAM. The two are
//! separate traits, so that a signature shows which an algorithm needs.

use std::ops::Range;

use num_rational::BigRational;

use super::{Branch, Chain, ChainState, ProbabilityId};
use crate::store::Intervals;
use crate::{Resources, Result};

/// A chain whose rows can be read in order. Each has rising targets and sums to exactly 1.
pub(crate) trait SequentialChain: Sync {
    /// The number of states.
    fn states(&self) -> usize;

    /// The number of transitions.
    fn transitions(&self) -> usize;

    /// See [`Chain::share`].
    fn share(&self, resources: &Resources) -> Result<Option<u64>>;

    /// Who has which rows, if the chain is spread.
    fn intervals(&self) -> Option<Intervals>;

    /// The initial states, in rising order.
    fn initial_states(&self) -> &[ChainState];

    /// The states that carry a label: state `s` is bit `s % 64` of word `s / 64`. If there is no
    /// such label, the error suggests the nearest.
    fn find_label(&self, name: &str) -> Result<&[u64]>;

    /// A double within `2^-51 * p + 2^-1074` of the probability `p`.
    fn approximate(&self, id: ProbabilityId) -> f64;

    /// The probability in lowest terms. It may be worked out on each call.
    fn exact(&self, id: ProbabilityId) -> BigRational;

    /// The rows of an interval of states, in order. If the chain is spread, this rank must have them.
    fn rows(&self, states: Range<u32>) -> impl DoubleEndedIterator<Item = (ChainState, &[Branch])>;

    /// Starts to fetch where the row of `state` is.
    fn prefetch_start(&self, state: ChainState);

    /// Starts to fetch the row of `state`.
    fn prefetch_row(&self, state: ChainState);
}

/// A chain whose rows can be read in any order.
pub(crate) trait RandomAccessChain: SequentialChain {
    /// Brings the rows of a bit set of states, or of all, here from the ranks that have them.
    fn fetch(&self, states: Option<&[u64]>) -> Result<()>;

    /// The transitions of `state`, which must be here.
    fn row(&self, state: ChainState) -> &[Branch];
}

impl SequentialChain for Chain {
    #[inline]
    fn states(&self) -> usize {
        Chain::states(self)
    }

    fn transitions(&self) -> usize {
        Chain::transitions(self)
    }

    fn share(&self, resources: &Resources) -> Result<Option<u64>> {
        Chain::share(self, resources)
    }

    fn intervals(&self) -> Option<Intervals> {
        Chain::intervals(self)
    }

    fn initial_states(&self) -> &[ChainState] {
        Chain::initial_states(self)
    }

    fn find_label(&self, name: &str) -> Result<&[u64]> {
        Chain::find_label(self, name)
    }

    #[inline]
    fn approximate(&self, id: ProbabilityId) -> f64 {
        Chain::approximate(self, id)
    }

    fn exact(&self, id: ProbabilityId) -> BigRational {
        Chain::exact(self, id)
    }

    #[inline]
    fn rows(&self, states: Range<u32>) -> impl DoubleEndedIterator<Item = (ChainState, &[Branch])> {
        Chain::rows(self, states)
    }

    #[inline]
    fn prefetch_start(&self, state: ChainState) {
        Chain::prefetch_start(self, state);
    }

    #[inline]
    fn prefetch_row(&self, state: ChainState) {
        Chain::prefetch_row(self, state);
    }
}

impl RandomAccessChain for Chain {
    fn fetch(&self, states: Option<&[u64]>) -> Result<()> {
        Chain::fetch(self, states)
    }

    #[inline]
    fn row(&self, state: ChainState) -> &[Branch] {
        Chain::row(self, state)
    }
}
