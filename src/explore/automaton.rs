//! The explorer's view of an automaton.

use std::ops::{ControlFlow, DerefMut, Range};

use super::{Expand, Expansions, Explorer, Record, Task};
use crate::automaton::{Automaton, Builder, Edges, Explicit, StateId};
use crate::store::visited::{KeyWidth, Keys};
use crate::store::{Intervals, Ranks};
use crate::{Checkpoint, Resources, Result};

/// Stores the reachable states, numbered in breadth-first order.
///
/// The result is the same for any budget and any number of threads. The automaton's
/// [capabilities](Automaton::capabilities) say whether threads and `checkpoint` can be used.
pub fn explore(
    automaton: &mut dyn Automaton,
    resources: &Resources,
    checkpoint: &Checkpoint,
) -> Result<Explicit> {
    let (builder, _) = explore_on(&Ranks::alone(), automaton, resources, checkpoint)?;
    builder.finish_reachable()
}

/// Collective: explores an automaton that all ranks have, and whose states are fixed if there are
/// several. Gives the states of this rank's intervals, and the number of all.
pub(crate) fn explore_on(
    ranks: &Ranks,
    mut automaton: &mut dyn Automaton,
    resources: &Resources,
    checkpoint: &Checkpoint,
) -> Result<(Builder, u64)> {
    let intervals = Intervals::new(ranks.size(), resources);
    let builder = Builder::on_rank(
        automaton.header().clone(),
        intervals,
        ranks.rank(),
        resources,
    );
    let mut explorer = Explorer::on_ranks(ranks, intervals, KeyWidth::Any, builder, resources);
    if !(automaton.capabilities().fixed_states && explorer.resume(checkpoint, "explore")?) {
        let (mut initial, mut keys) = (Edges::default(), Keys::new(KeyWidth::Any, resources));
        automaton.initial(&mut initial)?;
        initial.iter().try_for_each(|edge| keys.push(edge.target))?;
        let numbers = explorer.seed(&keys)?.to_vec();
        for (edge, number) in initial.iter().zip(numbers) {
            explorer.store.initial(StateId(number), edge.weight.clone());
        }
    }
    let (builder, states) = explorer.run_and_count(&mut automaton)?;
    Ok((builder, states.expect("a builder never abandons a search")))
}

impl<'a, A: DerefMut<Target = dyn Automaton + 'a> + Send> Expand<'static, Expansions> for A {
    fn expand(&mut self, task: Task<'_>, notes: &mut Expansions) -> Result<usize> {
        if !task.adds_notes {
            notes.clear();
        }
        let before = notes.len();
        for source in task.sources.clone() {
            notes.begin(&mut **self, task.keys.get(source))?;
            notes.finish(|target| task.targets.push_as(KeyWidth::Any, target).map(|()| 0))?;
            if task.is_full() {
                break;
            }
        }
        Ok(notes.len() - before)
    }

    fn fork(&self) -> Option<Box<dyn Expand<'static, Expansions>>> {
        let automaton: &dyn Automaton = &**self;
        let copy = automaton.capabilities().forks.then(|| automaton.fork())??;
        Some(Box::new(copy))
    }
}

impl Record for Builder {
    type Notes = Expansions;

    const PICKS: bool = true;

    fn notes(&self) -> Expansions {
        Expansions::default()
    }

    fn record(
        &mut self,
        _: &Keys,
        _: Range<usize>,
        notes: &mut Expansions,
        targets: &[u64],
    ) -> Result<ControlFlow<()>> {
        for index in 0..notes.len() {
            self.pick(notes, index, |position| targets[position])?;
        }
        Ok(ControlFlow::Continue(()))
    }

    #[inline]
    fn pick(
        &mut self,
        notes: &mut Expansions,
        index: usize,
        number: impl Fn(usize) -> u64,
    ) -> Result<()> {
        let first = notes.first_edge(index);
        let (name, edges) = notes.take(index, &mut self.kinds);
        let edge = |(at, &(kind, _))| (kind, StateId(number(first + at)));
        self.push_state(name, edges.iter().enumerate().map(edge))
    }
}
