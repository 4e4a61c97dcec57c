//! How the search for components follows the edges of a product.
//!
//! No successors are listed. A node on the path keeps a cursor: a branch of the chain's row, and a
//! step on that branch. So each edge is looked at once, and most cost no write at all.

use super::judge::{BRANCHING, LEAKY, MARKED, ProductGraph, STUCK, USEFUL, WEIGHTED};
use super::shortcuts::{Patience, Shortcuts};
use super::{FEW, NodeMark, ProductNode, SINK, StepperState, WeightId, Worths};
use crate::Result;
use crate::automaton::Marks;
use crate::chain::{Branch, RandomAccessChain};
use crate::graph::{Component, Flags, PathNode, Searchable, Untaken, join, split};

/// The extremes of the marks of some nodes, each open or closed. They tell all that the search needs.
struct MarkExtremes {
    least: NodeMark,
    /// As signed numbers, open marks keep their order and lie below all closed ones.
    least_signed: i32,
    most_signed: i32,
}

impl MarkExtremes {
    const NONE: Self = Self {
        least: NodeMark(u32::MAX),
        least_signed: 0,
        most_signed: 0,
    };

    #[inline(always)]
    fn add(&mut self, mark: NodeMark) {
        self.least = self.least.min(mark);
        self.least_signed = self.least_signed.min(mark.0 as i32);
        self.most_signed = self.most_signed.max(mark.0 as i32);
    }

    #[inline(always)]
    fn pass_to(self, frame: &mut PathNode) {
        let lowest = NodeMark(self.least_signed as u32).position();
        frame.low = frame.low.min(lowest.unwrap_or(u32::MAX));
        let last_closed = NodeMark(self.most_signed as u32);
        let leaks = (self.least == NodeMark::DEAD) | (last_closed > NodeMark::CERTAIN);
        frame.flags |= flag(USEFUL, last_closed >= NodeMark::CERTAIN) | flag(LEAKY, leaks);
    }
}

/// Takes the marks of the first moves of `row` that have shortcuts to nodes that are not new, and
/// counts those moves.
#[inline(never)]
fn skim(worths: &Worths, state: StepperState, row: &[Branch], frame: &mut PathNode) -> usize {
    let Some(shortcuts) = Shortcuts::new(worths, state, row) else {
        return 0;
    };
    let (mut met, mut count) = (MarkExtremes::NONE, 0);
    for branch in row {
        match shortcuts.mark(branch.target) {
            Some(mark) if mark > NodeMark::SEEN => met.add(mark),
            _ => break,
        }
        count += 1;
    }
    met.pass_to(frame);
    count
}

#[inline(always)]
fn flag(flags: Flags, holds: bool) -> Flags {
    flags * Flags::from(holds)
}

impl<C: RandomAccessChain> Searchable<ProductNode> for ProductGraph<'_, '_, C> {
    #[inline(always)]
    fn is_new(&self, node: ProductNode) -> bool {
        self.product.worths.stored_mark(node) <= NodeMark::SEEN
    }

    /// Counts one edge for each branch; [`next_new`](Self::next_new) corrects that.
    #[inline(always)]
    fn enter(
        &mut self,
        node: ProductNode,
        frame: &mut PathNode,
        _: &mut Untaken<ProductNode>,
    ) -> Result<()> {
        let (chain, (state, at)) = (self.blueprint.chain, node.parts());
        let is_scattered = !self.product.is_sequential && !self.product.is_cached();
        let (row, worths) = (chain.row(at), &mut self.product.worths);
        if is_scattered {
            for next in row.iter().take(FEW).map(|branch| branch.target) {
                worths.steps.classes.prefetch(next);
                worths.prefetch_mark(state, next);
                chain.prefetch_row(next);
            }
        }
        worths.set_mark(node, NodeMark::open(frame.position))?;
        worths.size.nodes += 1;
        worths.size.edges += row.len() as u64;
        self.count_work(row.len() + row.len() / 2)
    }

    #[inline(always)]
    fn next_new(
        &mut self,
        node: ProductNode,
        frame: &mut PathNode,
        _: &mut Untaken<ProductNode>,
    ) -> Result<Option<ProductNode>> {
        self.next_new_among(node, frame, None::<fn(_) -> _>)
    }

    #[inline(always)]
    fn complete(&mut self, component: &Component<'_, ProductNode>) -> Result<Flags> {
        self.close(component)
    }
}

impl<C: RandomAccessChain> ProductGraph<'_, '_, C> {
    /// As [`Searchable::next_new`], where all nodes but the included ones have value 0. `None`
    /// includes all.
    #[inline(always)]
    pub(super) fn next_new_among(
        &mut self,
        node: ProductNode,
        frame: &mut PathNode,
        is_included: Option<impl Fn(ProductNode) -> bool>,
    ) -> Result<Option<ProductNode>> {
        let (state, at) = node.parts();
        let row = self.blueprint.chain.row(at);
        // The branches before `rest` are done, and so are `taken` steps on its first.
        let (done, mut taken) = split(frame.cursor);
        let (mut rest, mut met) = (&row[done as usize..], MarkExtremes::NONE);
        let mut patience = Patience::FULL;
        let found = 'edges: loop {
            let worths = &self.product.worths;
            if is_included.is_none() && taken == 0 && patience.allows(rest) {
                let moves = skim(worths, state, rest, frame);
                patience.learn(moves);
                rest = &rest[moves..];
            }
            let mark_of = |node| match is_included.as_ref().is_none_or(|test| test(node)) {
                true => worths.stored_mark(node),
                false => NodeMark::DEAD,
            };
            let own = worths.steps.of_state(state);
            let (next, code) = loop {
                let Some((branch, later)) = rest.split_first() else {
                    break 'edges None;
                };
                let code = own.code(branch.target);
                let Some(target) = code.plain() else {
                    break (branch.target, code);
                };
                rest = later;
                let successor = ProductNode::new(target, branch.target);
                match mark_of(successor) {
                    mark if mark <= NodeMark::SEEN => break 'edges Some(successor),
                    mark => met.add(mark),
                }
            };
            let Some(steps) = worths.steps.decode(code) else {
                self.load(state, next)?;
                continue;
            };
            let (count, mut edges, mut found) = (steps.len(), 0, None);
            frame.flags |= flag(LEAKY | STUCK, count == 0) | flag(LEAKY | BRANCHING, count > 1);
            for step in &steps[taken as usize..] {
                taken += 1;
                edges += u64::from(step.target != SINK);
                frame.flags |= flag(MARKED, step.marks() != Marks::NONE)
                    | flag(WEIGHTED | LEAKY, step.weight != WeightId::ONE);
                let mark = match step.target {
                    SINK => NodeMark::CERTAIN,
                    target => mark_of(ProductNode::new(target, next)),
                };
                match mark {
                    mark if mark <= NodeMark::SEEN => {
                        found = Some(ProductNode::new(step.target, next));
                        break;
                    }
                    mark => met.add(mark),
                }
            }
            self.product.worths.size.edges += edges;
            if found.is_some() {
                break found;
            }
            (rest, taken) = (&rest[1..], 0);
            self.product.worths.size.edges -= 1;
            if count > 1 {
                self.count_work(count / 2)?;
            }
        };
        met.pass_to(frame);
        frame.cursor = join((row.len() - rest.len()) as u32, taken);
        Ok(found)
    }
}
