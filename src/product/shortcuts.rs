//! The marks along a long row, at two look-ups for each move in place of four.
//!
//! Where a state has few classes to read, it pays to work out once for the whole row which marks
//! each class leads to. That covers the moves with one plain step into a dense row of marks.

use super::{ClassId, NodeMark, StepperState, Worths};
use crate::chain::{Branch, ChainState};

const MOST_CLASSES: usize = 16;
/// A row must have so many moves, and one more for each class.
const LEAST_MOVES: usize = 12;
/// The start for a class that has no shortcut. No mark lies there or after it.
const NOWHERE: usize = usize::MAX / 2;

/// Counts how often shortcuts have led nowhere along one row. A row with few is better without.
pub(super) struct Patience(u8);

impl Patience {
    pub(super) const FULL: Self = Self(3);

    /// Whether shortcuts are worth a try on the `rest` of the row.
    #[inline(always)]
    pub(super) fn allows(&self, rest: &[Branch]) -> bool {
        rest.len() > LEAST_MOVES && self.0 > 0
    }

    /// Hears that a try has covered so many moves.
    #[inline(always)]
    pub(super) fn learn(&mut self, moves: usize) {
        self.0 -= u8::from(moves < LEAST_MOVES / 2);
    }
}

pub(super) struct Shortcuts<'a> {
    classes: &'a [u8],
    /// For each class, where the marks of its target begin.
    starts: [usize; MOST_CLASSES],
    marks: &'a [u32],
}

impl<'a> Shortcuts<'a> {
    /// The shortcuts from `state`, if they pay for `row`. They give the marks that are stored.
    #[inline(always)]
    pub(super) fn new(worths: &'a Worths, state: StepperState, row: &[Branch]) -> Option<Self> {
        let (steps, count) = (&worths.steps, worths.steps.classes.count() as usize);
        let mut starts = [NOWHERE; MOST_CLASSES];
        if row.len() < LEAST_MOVES + count {
            return None;
        }
        for (start, class) in starts.get_mut(..count)?.iter_mut().zip(0..) {
            let target = steps.code(state, ClassId(class)).plain();
            let dense = target.and_then(|target| worths.marks.dense_start(target.0));
            *start = dense.unwrap_or(NOWHERE);
        }
        Some(Self {
            classes: steps.classes.narrow(),
            starts,
            marks: worths.marks.words(),
        })
    }

    /// The mark of the node that the move to `next` leads to, if it has a shortcut.
    #[inline(always)]
    pub(super) fn mark(&self, next: ChainState) -> Option<NodeMark> {
        let class = usize::from(*self.classes.get(next.0 as usize)?) % MOST_CLASSES;
        (self.marks.get(self.starts[class] + next.0 as usize)).map(|&mark| NodeMark(mark))
    }
}
