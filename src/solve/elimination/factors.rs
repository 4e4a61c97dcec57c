//! The numeric half of an elimination: multifrontal factorisation and substitution.
//!
//! Threads first take whole subtrees. The fronts above those are large, and threads share their rows.

use std::mem::{needs_drop, take};
use std::sync::{Mutex, PoisonError};

use itertools::{Itertools, izip};

use super::crew::Crew;
use super::frontal::{Frontal, Source};
use super::substitution::{Unknowns, backward, forward};
use super::subtrees::{Span, Subtree, carve, end_to_end};
use super::{Arithmetic, Buffer, Element, EliminationPlan};
use crate::store::Meter;
use crate::{Resources, Result};

/// The triangular factors of `I - B`, computed in numbers `N` and kept as `S`.
///
/// Each front stores its pivot rows (multipliers, the inverse pivot, and the rest of the row times
/// that inverse), then the multipliers of its other rows. All are non-negative if `B` is.
pub(in crate::solve) struct Factors<N: Element, S: Element = N> {
    stored: S::Buffer,
    frontal: Frontal<N>,
    /// The vector being solved for, by place.
    vector: N::Buffer,
    /// A number for each place on the border of each subtree.
    borders: N::Buffer,
    /// The values of a front's places.
    gathered: Vec<N>,
    resources: Resources,
}

/// A subtree for a thread to eliminate.
struct Task<'a, N, S> {
    subtree: &'a Subtree,
    stored: &'a mut [S],
    remainder: &'a mut [N],
    /// The place at which it has failed.
    outcome: Result<Option<usize>>,
}

impl<N: Element + From<S>, S: Element + From<N>> Factors<N, S> {
    pub fn new(resources: &Resources) -> Self {
        Self {
            stored: Buffer::empty(resources),
            frontal: Frontal::new(resources),
            vector: Buffer::empty(resources),
            borders: Buffer::empty(resources),
            gathered: Vec::new(),
            resources: resources.clone(),
        }
    }

    /// Factorises the matrix that has `weight(entry)` at each entry of the plan's pattern.
    /// `slack(node)` is passed on to [`Arithmetic::inverse_pivot`]. Returns how many pivots were
    /// found before one was not usable or a factor not safe; the factors need all of them.
    pub fn factorise<A: Arithmetic<Number = N>>(
        &mut self,
        arithmetic: &A,
        plan: &EliminationPlan,
        weight: impl Fn(usize) -> N,
        slack: impl Fn(usize) -> N,
        meter: &mut Meter,
    ) -> Result<usize> {
        self.stored.set_len(plan.stored())?;
        self.vector.set_len(plan.size())?;
        self.borders.set_len(plan.borders())?;
        self.frontal.clear()?;
        let source = Source {
            arithmetic,
            plan,
            weight: &|link| weight(plan.links[link].entry as usize),
            slack: &|place| slack(plan.nodes[place] as usize),
        };
        let meter = Mutex::new(meter);
        // The remainders of all subtrees at once would be more than numbers on the heap are allowed.
        let is_alone =
            plan.subtrees.is_empty() || needs_drop::<N>() || self.resources.pool().threads() == 1;
        let failed = if is_alone {
            let all = Span {
                fronts: 0..plan.fronts.len(),
                places: 0..plan.size(),
                stored: 0..self.stored.len(),
            };
            let mut crew = Crew::new(&meter, Some(&self.resources));
            let failed = (self.frontal).run(&source, &all, &mut self.stored, &mut crew)?;
            crew.report().map(|()| failed)?
        } else {
            self.factorise_by_subtrees(&source, &meter)?
        };
        if !plan.subtrees.is_empty() {
            self.frontal = Frontal::new(&self.resources);
        }
        Ok(failed.unwrap_or(plan.size()))
    }

    /// Every front gets the same numbers in the same order as on one thread.
    fn factorise_by_subtrees<A: Arithmetic<Number = N>>(
        &mut self,
        source: &Source<A>,
        meter: &Mutex<&mut Meter>,
    ) -> Result<Option<usize>> {
        let (arithmetic, plan, resources) = (source.arithmetic, source.plan, &self.resources);
        // The source may remember what it has computed, so only this thread can ask it.
        let (mut weights, slacks) = (N::Buffer::empty(resources), &mut *self.vector);
        weights.set_len(plan.links.len())?;
        (0..weights.len()).for_each(|link| weights[link] = (source.weight)(link));
        (0..slacks.len()).for_each(|place| slacks[place] = (source.slack)(place));
        let (weights, slacks) = (&*weights, &*slacks);
        let (weight, slack) = (
            |link: usize| weights[link].clone(),
            |place: usize| slacks[place].clone(),
        );
        let source = || Source {
            arithmetic,
            plan,
            weight: &weight,
            slack: &slack,
        };
        let root = |subtree: &Subtree| &plan.fronts[subtree.span.fronts.end - 1];
        let lengths = || plan.subtrees.iter().map(|tree| root(tree).passed_on());
        let mut remainders = N::Buffer::empty(resources);
        remainders.set_len(lengths().sum())?;

        let stored = plan.subtrees.iter().map(|tree| tree.span.stored.clone());
        let parts = izip!(
            &plan.subtrees,
            carve(&mut self.stored, stored),
            carve(&mut remainders, end_to_end(lengths()))
        );
        let task = |(subtree, stored, remainder)| Task {
            subtree,
            stored,
            remainder,
            outcome: Ok(None),
        };
        let mut tasks: Vec<_> = parts.map(task).collect();
        let helpers = tasks.len() - 1;
        let queue = (tasks.iter_mut()).sorted_by(|a, b| b.subtree.work.total_cmp(&a.subtree.work));
        let queue = Mutex::new(queue);
        let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        resources.pool().share(helpers, &|| {
            let (mut frontal, mut crew) = (Frontal::new(resources), Crew::new(meter, None));
            for task in std::iter::from_fn(|| lock().next()) {
                let failed = frontal.run(&source(), &task.subtree.span, task.stored, &mut crew);
                task.outcome = failed.and_then(|failed| {
                    match failed {
                        None => frontal.hand_over(task.remainder),
                        Some(_) => frontal.clear()?,
                    }
                    crew.report().map(|()| failed)
                });
                if task.outcome.is_err() {
                    lock().by_ref().for_each(drop);
                }
            }
        });
        let outcomes: Vec<_> = tasks.into_iter().map(|task| task.outcome).try_collect()?;

        let (mut crew, mut failed) = (Crew::new(meter, Some(resources)), None);
        let mut remainders = carve(&mut remainders, end_to_end(lengths()));
        for index in 0..=plan.subtrees.len() {
            let span = plan.before(index, self.stored.len());
            let stored = &mut self.stored[span.stored.clone()];
            failed = self.frontal.run(&source(), &span, stored, &mut crew)?;
            failed = failed.or(outcomes.get(index).copied().flatten());
            match (failed, remainders.next()) {
                (None, Some(cells)) => {
                    (self.frontal).take_over(root(&plan.subtrees[index]), cells)?
                }
                _ => break,
            }
        }
        crew.report().map(|()| failed)
    }

    /// Replaces `b` by the solution of `x = Bx + b`. Returns whether all numbers were safe.
    pub fn solve(
        &mut self,
        arithmetic: &impl Arithmetic<Number = N>,
        plan: &EliminationPlan,
        b: &mut [N],
    ) -> bool {
        for (target, &node) in self.vector.iter_mut().zip(plan.nodes.iter()) {
            *target = take(&mut b[node as usize]);
        }
        let border_places = || plan.subtrees.iter().flat_map(|tree| plan.border(tree));
        let stored = self.stored.len();
        let above = (0..=plan.subtrees.len()).map(|index| plan.before(index, stored));

        self.borders.fill(N::default());
        self.in_subtrees(plan, |span, stored, x| {
            forward(arithmetic, plan, span, stored, x)
        });
        for (&place, part) in border_places().zip(self.borders.iter()) {
            self.vector[place as usize] = arithmetic.add(&self.vector[place as usize], part);
        }
        for span in above.clone() {
            let x = Unknowns::all(&mut self.vector);
            forward(arithmetic, plan, &span, &self.stored, x);
        }
        let mut safe = self.vector.iter().all(|number| arithmetic.is_safe(number));

        for span in above.rev() {
            let x = Unknowns::all(&mut self.vector);
            backward(arithmetic, plan, &span, &self.stored, x, &mut self.gathered);
        }
        for (&place, copy) in border_places().zip(self.borders.iter_mut()) {
            *copy = self.vector[place as usize].clone();
        }
        self.in_subtrees(plan, |span, stored, x| {
            backward(arithmetic, plan, span, stored, x, &mut Vec::new())
        });
        for (number, &node) in self.vector.iter_mut().zip(plan.nodes.iter()) {
            safe &= arithmetic.is_safe(number);
            b[node as usize] = take(number);
        }
        safe
    }

    /// Runs `work` on all threads, for each subtree with its own unknowns and its border.
    fn in_subtrees(
        &mut self,
        plan: &EliminationPlan,
        work: impl Fn(&Span, &[S], Unknowns<N>) + Sync,
    ) {
        let Some(helpers) = plan.subtrees.len().checked_sub(1) else {
            return;
        };
        let places = plan.subtrees.iter().map(|tree| tree.span.places.clone());
        let lengths = plan.subtrees.iter().map(|tree| plan.border(tree).len());
        let parts = Mutex::new(izip!(
            &plan.subtrees,
            carve(&mut self.vector, places),
            carve(&mut self.borders, end_to_end(lengths))
        ));
        let next = || parts.lock().unwrap_or_else(PoisonError::into_inner).next();
        let stored = &*self.stored;
        self.resources.pool().share(helpers, &|| {
            while let Some((subtree, own, outer)) = next() {
                let x = Unknowns {
                    first: subtree.span.places.start,
                    own,
                    border: plan.border(subtree),
                    outer,
                };
                work(&subtree.span, stored, x);
            }
        });
    }
}
