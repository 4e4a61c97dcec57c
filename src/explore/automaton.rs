//! The explorer's view of an automaton.

use std::ops::{ControlFlow, DerefMut, Range};

use super::{Expand, Expansions, Explorer, Record, Task};
use crate::automaton::{Automaton, Builder, Edges, Explicit, StateId};
use crate::store::visited::{KeyWidth, Keys};
use crate::{Checkpoint, Resources, Result};

/// Stores the reachable states, numbered in breadth-first order.
///
/// The result is the same for any budget and any number of threads. The automaton's
/// [capabilities](Automaton::capabilities) say whether threads and `checkpoint` can be used.
pub fn explore(
    mut automaton: &mut dyn Automaton,
    resources: &Resources,
    checkpoint: &Checkpoint,
) -> Result<Explicit> {
    let builder = Builder::new(automaton.header().clone(), resources);
    let mut explorer = Explorer::new(KeyWidth::Any, builder, resources);
    if !(automaton.capabilities().fixed_states && explorer.resume(checkpoint, "explore")?) {
        let (mut initial, mut keys) = (Edges::default(), Keys::new(KeyWidth::Any, resources));
        automaton.initial(&mut initial)?;
        initial.iter().try_for_each(|edge| keys.push(edge.target))?;
        let numbers = explorer.seed(&keys)?.to_vec();
        for (edge, number) in initial.iter().zip(numbers) {
            explorer.store.initial(StateId(number), edge.weight.clone());
        }
    }
    explorer.run(&mut automaton)?.finish()
}

impl<'a, A: DerefMut<Target = dyn Automaton + 'a> + Send> Expand<'static, Expansions> for A {
    fn expand(&mut self, task: Task<'_>, notes: &mut Expansions) -> Result<usize> {
        notes.clear();
        for source in task.sources.clone() {
            notes.begin(&mut **self, task.keys.get(source))?;
            notes.finish(|target| {
                task.targets.push(target)?;
                Ok(task.targets.len() as u64 - 1)
            })?;
            if task.is_full() {
                break;
            }
        }
        Ok(notes.len())
    }

    fn fork(&self) -> Option<Box<dyn Expand<'static, Expansions>>> {
        let automaton: &dyn Automaton = &**self;
        let copy = automaton.capabilities().forks.then(|| automaton.fork())??;
        Some(Box::new(copy))
    }
}

impl Record for Builder {
    type Notes = Expansions;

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
            let (name, edges) = notes.take(index, &mut self.kinds);
            for &(kind, target) in edges {
                self.edge_of_kind(kind, StateId(targets[target as usize]));
            }
            self.end_state(name)?;
        }
        Ok(ControlFlow::Continue(()))
    }
}
