//! The explorer's view of an automaton.

use std::ops::{ControlFlow, DerefMut, Range};

use super::courier::Courier;
use super::{Expand, Expansions, Explorer, Record, Task};
use crate::automaton::{Automaton, Builder, Edges, Explicit, StateId};
use crate::store::visited::{Key, KeyWidth, Keys};
use crate::store::{Intervals, Persist, Ranks, Tape};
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
    let courier = (ranks.size() > 1).then(|| Courier::new(automaton.header().clone(), intervals));
    let store = AutomatonStore { builder, courier };
    let mut explorer = Explorer::on_ranks(ranks, intervals, KeyWidth::Any, store, resources);
    if !(automaton.capabilities().fixed_states && explorer.resume(checkpoint, "explore")?) {
        let (mut initial, mut keys) = (Edges::default(), Keys::new(KeyWidth::Any, resources));
        automaton.initial(&mut initial)?;
        initial.iter().try_for_each(|edge| keys.push(edge.target))?;
        let numbers = explorer.seed(&keys)?.to_vec();
        for (edge, number) in initial.iter().zip(numbers) {
            explorer
                .store
                .builder
                .initial(StateId(number), edge.weight.clone());
        }
    }
    let (store, states) = explorer.run_and_count(&mut automaton)?;
    Ok((
        store.builder,
        states.expect("a builder never abandons a search"),
    ))
}

impl<'a, A: DerefMut<Target = dyn Automaton + 'a> + Send> Expand<'static, Expansions> for A {
    fn expand(&mut self, task: Task<'_>, notes: &mut Expansions) -> Result<usize> {
        if !task.adds_notes {
            notes.clear();
        }
        let (before, bytes) = (notes.len(), notes.bytes());
        for source in task.sources.clone() {
            let keep = |_: &[u8], key: Key| task.targets.push_as(KeyWidth::Any, key);
            notes.add(&mut **self, task.keys.get(source), keep)?;
            // Loops and names take room too.
            if task.is_full() || notes.bytes() - bytes >= task.room {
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

struct AutomatonStore {
    builder: Builder,
    /// With several ranks.
    courier: Option<Courier>,
}

impl Record for AutomatonStore {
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
            let state = self.builder.next_state();
            let (name, edges) = notes.row(index, state, &mut self.builder.kinds, |at| targets[at]);
            self.builder.push_state(name, edges)?;
        }
        Ok(ControlFlow::Continue(()))
    }

    #[inline]
    fn pick(
        &mut self,
        (notes, index): (&mut Expansions, usize),
        state: u64,
        number: impl Fn(usize) -> u64,
    ) -> Result<()> {
        let (name, edges) = notes.row(index, StateId(state), &mut self.builder.kinds, number);
        match &mut self.courier {
            Some(courier) => courier.post(StateId(state), name, edges),
            None => self.builder.push_state(name, edges)?,
        }
        Ok(())
    }

    fn deliver(&mut self, ranks: &Ranks) -> Result<usize> {
        let courier = self.courier.as_mut();
        courier.map_or(Ok(0), |courier| courier.deliver(ranks, &mut self.builder))
    }
}

impl Persist for AutomatonStore {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.builder.persist(tape)
    }
}
