//! The numbers that a product is made of, each with a type of its own.

use bytemuck::{Pod, Zeroable};

use crate::chain::ChainState;
use crate::graph::{join, split};

/// A state of the automaton side of a product, as its [`Stepper`](super::Stepper) numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct StepperState(pub(crate) u32);

/// The state before the first letter.
pub(crate) const START: StepperState = StepperState(0);
/// A state that accepts with probability 1 wherever the chain is. It sorts last.
pub(crate) const SINK: StepperState = StepperState(u32::MAX);

/// A class of a [`Classes`](super::Classes).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct ClassId(pub(crate) u32);

/// Stands for a weight in a [`StepTable`](super::StepTable).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct WeightId(pub(super) u32);

impl WeightId {
    pub(super) const ONE: Self = Self(0);
}

/// An automaton state and the chain state whose label it has just read. Nodes sort by the former,
/// then by the latter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct ProductNode(u64);

impl ProductNode {
    #[inline]
    pub(super) fn new(state: StepperState, at: ChainState) -> Self {
        Self(join(state.0, at.0))
    }

    #[inline]
    pub(super) fn parts(self) -> (StepperState, ChainState) {
        let (state, at) = split(self.0);
        (StepperState(state), ChainState(at))
    }

    #[inline]
    pub(super) fn at(self) -> ChainState {
        self.parts().1
    }
}

/// How far the search has come with a node, and what it has found.
///
/// In rising order, a mark is [`NEW`](Self::NEW), [`SEEN`](Self::SEEN), [`DEAD`](Self::DEAD), a
/// [column](Self::of_column) of the system, or [open](Self::open). Column 0 is the constant 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeMark(pub(super) u32);

impl NodeMark {
    /// Not met yet.
    pub(super) const NEW: Self = Self(0);
    /// Known to be reachable, and listed as a root of the search.
    pub(super) const SEEN: Self = Self(1);
    /// Closed, with the value 0.
    pub(super) const DEAD: Self = Self(2);
    /// Closed, with the value 1.
    pub(super) const CERTAIN: Self = Self(3);
    const OPEN: u32 = 1 << 31;
    /// The most columns that marks can name, besides the constant.
    pub(super) const MAX_COLUMNS: u32 = Self::OPEN - Self::CERTAIN.0 - 2;

    /// Closed, with the value of a column of the system.
    #[inline]
    pub(super) fn of_column(column: u32) -> Self {
        Self(Self::CERTAIN.0 + column)
    }

    /// The column of a node that is not open, unless its value is 0.
    #[inline]
    pub(super) fn column(self) -> Option<u32> {
        self.0.checked_sub(Self::CERTAIN.0)
    }

    /// At this position on the search's stack.
    #[inline]
    pub(super) fn open(position: u32) -> Self {
        Self(Self::OPEN + position)
    }

    /// The position on the search's stack, if the node is open.
    #[inline]
    pub(super) fn position(self) -> Option<u32> {
        self.0.checked_sub(Self::OPEN)
    }

    /// How many marks after `first` this one is. Earlier ones give a number above all others.
    #[inline]
    pub(super) fn after(self, first: Self) -> usize {
        self.0.wrapping_sub(first.0) as usize
    }
}
