//! One component of a product.

use itertools::Itertools;

use super::fibers::Fibers;
use super::runs::Stretch;
use super::steps::ProductStep;
use super::{ClassId, NodeMark, Product, ProductNode, StepperState, WeightId};
use crate::automaton::{Acceptance, Marks};
use crate::chain::{ChainState, RandomAccessChain};
use crate::store::{Array, Meter, make_set};
use crate::{Error, Resources, Result};

/// How often [`Region::core`] passes over the nodes before it gives up.
const SWEEPS: usize = 4;

/// A strongly connected set of nodes, whose marks are consecutive.
pub(super) struct Region<'a, C> {
    product: &'a Product<'a, C>,
    nodes: &'a [ProductNode],
    first_mark: NodeMark,
}

impl<'a, C: RandomAccessChain> Region<'a, C> {
    /// `nodes[i]` must have the `i`th mark from `first_mark` on. Other nodes that have such a mark
    /// must not be successors of these.
    #[inline]
    pub(super) fn new(
        product: &'a Product<'a, C>,
        nodes: &'a [ProductNode],
        first_mark: NodeMark,
    ) -> Self {
        Self {
            product,
            nodes,
            first_mark,
        }
    }

    pub(super) fn resources(&self) -> &Resources {
        &self.product.resources
    }

    pub(super) fn meter(&self) -> Meter {
        self.resources().meter("recurrence", "steps")
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The node that searches start from.
    pub(super) fn anchor(&self) -> (StepperState, ChainState) {
        self.nodes[0].parts()
    }

    #[inline]
    pub(super) fn next_states(&self, at: ChainState) -> impl ExactSizeIterator<Item = ChainState> {
        self.product
            .chain
            .row(at)
            .iter()
            .map(|branch| branch.target)
    }

    #[inline]
    fn contains(&self, mark: NodeMark) -> bool {
        mark.after(self.first_mark) < self.nodes.len()
    }

    /// The steps from `state` that stay inside when the chain moves to `next`.
    #[inline]
    pub(super) fn inner(
        &self,
        state: StepperState,
        next: ChainState,
    ) -> impl Iterator<Item = &ProductStep> + Clone {
        let steps = self.product.worths.steps.get(state, next).iter();
        steps.filter(move |step| self.contains(self.product.worths.mark(step.target, next)))
    }

    /// Each automaton state with each move of the chain that it must answer.
    fn challenges(&self) -> impl Iterator<Item = (StepperState, ChainState)> {
        self.nodes.iter().enumerate().flat_map(|(index, &node)| {
            self.product
                .look_ahead(|places| self.nodes.get(index + places).copied());

            let (state, at) = node.parts();
            self.next_states(at).map(move |next| (state, next))
        })
    }

    fn inner_steps(&self) -> impl Iterator<Item = &ProductStep> {
        (self.challenges()).flat_map(|(state, next)| self.inner(state, next))
    }

    /// Whether a run that takes every edge inside infinitely often accepts.
    pub(super) fn satisfies(&self, acceptance: &Acceptance) -> bool {
        let mut met = Marks::NONE;
        let required = acceptance.required_marks();
        for step in self.inner_steps() {
            met |= step.marks();
            if required.is_some_and(|required| met | required == met) {
                break;
            }
        }
        acceptance.accepts(met)
    }

    /// Whether every move of the chain has a step that stays inside or becomes certain.
    pub(super) fn is_complete(&self) -> bool {
        self.challenges().all(|(state, next)| {
            self.product
                .worths
                .steps
                .get(state, next)
                .iter()
                .any(|step| {
                    let mark = self.product.worths.mark(step.target, next);
                    mark == NodeMark::CERTAIN || self.contains(mark)
                })
        })
    }

    pub(super) fn is_deterministic(&self) -> bool {
        (self.challenges()).all(|(state, next)| self.inner(state, next).nth(1).is_none())
    }

    /// Fails if an edge inside has a weight other than 1.
    pub(super) fn require_stable(&self) -> Result<()> {
        let Some(step) = self.inner_steps().find(|step| step.weight != WeightId::ONE) else {
            return Ok(());
        };
        Err(Error::Invalid(format!(
            "the automaton is not ultimately stable: an edge on a loop has weight {}",
            self.product.worths.steps.weight(step.weight).0
        )))
    }

    /// Sets `image` to the states that `states` reach inside when the chain moves to `next`, in
    /// rising order. Returns whether two edges led to the same state.
    pub(super) fn image(
        &self,
        states: &[StepperState],
        next: ChainState,
        image: &mut Vec<StepperState>,
    ) -> bool {
        self.targets(states, next, image);
        // With no branch between them, many of these scattered reads are under way at once.
        let mut kept = 0;
        for index in 0..image.len() {
            image[kept] = image[index];
            kept += usize::from(self.contains(self.product.worths.mark(image[kept], next)));
        }
        image.truncate(kept);
        make_set(image)
    }

    /// Sets `targets` to where the steps from `states` lead, inside or not.
    pub(super) fn targets(
        &self,
        states: &[StepperState],
        next: ChainState,
        targets: &mut Vec<StepperState>,
    ) {
        targets.clear();
        let (steps, class) = (
            &self.product.worths.steps,
            self.product.worths.steps.classes.of(next),
        );
        for &state in states {
            steps
                .on(state, class)
                .iter()
                .for_each(|step| targets.push(step.target));
        }
    }

    /// The largest set of nodes that answers every move of the chain inside itself, if a few sweeps
    /// find it. Nothing kills one of its nodes.
    ///
    /// A node is dropped when some move has no answer among those that are left, so that set is
    /// never dropped from. A sweep that drops nothing proves that the rest is that set.
    pub(super) fn core(&self) -> Result<Option<Array<ProductNode>>> {
        let mut dropped = Array::<u8>::zeroed(self.resources(), self.len())?;
        let mut meter = self.meter();
        for _ in 0..SWEEPS {
            let mut changed = false;
            for (index, &node) in self.nodes.iter().enumerate().rev() {
                if dropped[index] != 0 {
                    continue;
                }
                self.product
                    .look_ahead(|places| self.nodes.get(index.wrapping_sub(places)).copied());
                let (state, at) = node.parts();
                let answers = |next| {
                    let mut marks = self
                        .inner(state, next)
                        .map(|step| self.product.worths.mark(step.target, next));
                    marks.any(|mark| dropped[mark.after(self.first_mark)] == 0)
                };
                if !self.next_states(at).all(answers) {
                    (dropped[index], changed) = (1, true);
                }
                meter.tick(1)?;
            }
            if !changed {
                let mut core = Array::sequential(self.resources());
                let mut kept = self
                    .nodes
                    .iter()
                    .zip(dropped.iter())
                    .filter(|node| *node.1 == 0);
                kept.try_for_each(|(&node, _)| core.push(node))?;
                return Ok(Some(core).filter(|core| !core.is_empty()));
            }
        }
        Ok(None)
    }

    /// The automaton states that are inside at `at`, in rising order.
    pub(super) fn fiber(&self, at: ChainState) -> Vec<StepperState> {
        let nodes = self.nodes.iter().map(|&node| node.parts());
        let states = nodes.filter(|node| node.1 == at).map(|node| node.0);
        states.sorted_unstable().collect()
    }

    pub(super) fn fibers(&self) -> Result<Fibers> {
        let (runs, ends) = (&self.product.worths.runs, [0, self.len() - 1]);
        let run_of = |index: usize| {
            let (state, at) = self.nodes[index].parts();
            let column = runs.column(state, at)?;
            match runs.stretches(column..column + 1).next()? {
                Stretch::Run(run, _) => Some(run),
                Stretch::Listed(_) => None,
            }
        };
        match ends.map(run_of) {
            [Some(first), Some(last)] => {
                let states = self.product.chain.states();
                Fibers::of_runs(runs, first..last + 1, states, self.resources())
            }
            _ => Fibers::of_nodes(self.nodes, self.resources()),
        }
    }

    /// The class of a chain state, which decides the steps when the chain moves there.
    pub(super) fn class(&self, at: ChainState) -> ClassId {
        self.product.worths.steps.classes.of(at)
    }
}
