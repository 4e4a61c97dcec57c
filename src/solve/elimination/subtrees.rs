//! Subtrees of fronts, which threads eliminate and substitute in at once.
//!
//! They are chosen from the plan alone, so no result depends on the number of threads.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::EliminationPlan;
use super::dissection::cost;
use crate::store::Array;
use crate::{Resources, Result};

/// A subtree has between these shares of all work. Smaller ones stay with the fronts above them.
const SHARES: Range<f64> = 1.0 / 2048.0..1.0 / 24.0;
/// Moving a cell into a front and out again takes as long as this many products.
const CELL: f64 = 16.0;

/// Consecutive fronts, and the places and factors that they have.
#[derive(Clone)]
pub(super) struct Span {
    pub fronts: Range<usize>,
    pub places: Range<usize>,
    pub stored: Range<usize>,
}

/// A front with all that pass their remainders to it, directly or not.
pub(super) struct Subtree {
    pub span: Span,
    pub work: f64,
}

/// The front, place and factor at which a span starts or ends.
type Boundary = [usize; 3];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    start: Boundary,
    end: Boundary,
    work: f64,
}

impl Span {
    fn between(start: Boundary, end: Boundary) -> Self {
        let [fronts, places, stored] = [0, 1, 2].map(|index| start[index]..end[index]);
        Self {
            fronts,
            places,
            stored,
        }
    }
}

impl EliminationPlan {
    /// The greatest subtrees that are small enough, in order; none if the whole is little work.
    pub(super) fn find_subtrees(&self, resources: &Resources) -> Result<Vec<Subtree>> {
        let work = |size: usize, pivots| cost(pivots, size - pivots) + CELL * (size * size) as f64;
        let total: f64 = self.fronts.iter().map(|f| work(f.size, f.pivots)).sum();
        let mut subtrees = Vec::new();
        if total < resources.threshold(1 << 24, 0) as f64 {
            return Ok(subtrees);
        }
        let mut consider = |&Candidate { start, end, work }: &Candidate| {
            if SHARES.contains(&(work / total)) {
                let span = Span::between(start, end);
                subtrees.push(Subtree { span, work });
            }
        };
        let (mut waiting, mut end) = (Array::<Candidate>::new(resources), [0; 3]);
        for front in self.fronts.iter() {
            let others = waiting.len() - front.children;
            let children = &waiting[others..];
            let start = children.first().map_or(end, |child| child.start);
            let below: f64 = children.iter().map(|child| child.work).sum();
            end = [end[0] + 1, end[1] + front.pivots, end[2] + front.stored()];
            let work = below + work(front.size, front.pivots);
            if work / total >= SHARES.end {
                children.iter().for_each(&mut consider);
            }
            waiting.truncate(others);
            match front.size > front.pivots {
                true => waiting.push(Candidate { start, end, work })?,
                false => consider(&Candidate { start, end, work }),
            }
        }
        subtrees.sort_by_key(|subtree| subtree.span.fronts.start);
        if subtrees.len() == 1 {
            subtrees.clear();
        }
        Ok(subtrees)
    }

    /// The fronts before the subtree with this index and after the one before it. The index after
    /// the last gives the rest. `stored` is the number of all factors.
    pub(super) fn before(&self, index: usize, stored: usize) -> Span {
        let start = index.checked_sub(1).map_or([0; 3], |index| {
            let span = &self.subtrees[index].span;
            [span.fronts.end, span.places.end, span.stored.end]
        });
        let all = [self.fronts.len(), self.size(), stored];
        let end = self
            .subtrees
            .get(index)
            .map_or(all, |Subtree { span, .. }| {
                [span.fronts.start, span.places.start, span.stored.start]
            });
        Span::between(start, end)
    }

    /// The places after a subtree that its fronts have: the remainder of the last.
    pub(super) fn border(&self, subtree: &Subtree) -> &[u32] {
        let root = &self.fronts[subtree.span.fronts.end - 1];
        &self.places(root)[root.pivots..]
    }
}

/// The parts of `all` in `ranges`, which rise and do not overlap.
pub(super) fn carve<T>(
    mut all: &mut [T],
    ranges: impl Iterator<Item = Range<usize>>,
) -> impl Iterator<Item = &mut [T]> {
    let mut end = 0;
    ranges.map(move |range| {
        let part;
        (part, all) = std::mem::take(&mut all)[range.start - end..].split_at_mut(range.len());
        end = range.end;
        part
    })
}

/// Ranges of these lengths, one after the other.
pub(super) fn end_to_end(
    lengths: impl Iterator<Item = usize>,
) -> impl Iterator<Item = Range<usize>> {
    lengths.scan(0, |end, length| {
        *end += length;
        Some(*end - length..*end)
    })
}
