//! The explorer's view of a lazy chain.

use super::{ChainNotes, ChainStore, Expand, Explorer, Task};
use crate::chain::{Assembler, Chain, Labels, LazyChain, Transitions};
use crate::store::visited::{KeyWidth, Keys};
use crate::{Checkpoint, Error, Resources, Result};

/// Stores the reachable states of a chain, numbered in breadth-first order.
///
/// The result is the same for any budget and any number of threads. `checkpoint` needs the states
/// to have the same bytes in every process. A chain has fewer than 2^32 states.
pub fn explore_chain(
    chain: &dyn LazyChain,
    resources: &Resources,
    checkpoint: &Checkpoint,
) -> Result<Chain> {
    let labels = chain.labels();
    let mut taken = rustc_hash::FxHashSet::from_iter([Labels::INIT, Labels::DEADLOCK]);
    if let Some(name) = labels.iter().find(|name| !taken.insert(name)) {
        return Err(Error::Invalid(format!("the label {name:?} exists already")));
    }
    let store = ChainStore::new(Assembler::new(resources)?, labels.len(), 0, resources);
    let mut explorer = Explorer::new(KeyWidth::Any, store, resources);
    if !explorer.resume(checkpoint, "lazy chain")? {
        let mut keys = Keys::new(KeyWidth::Any, resources);
        (chain.initial()?.iter()).try_for_each(|state| keys.push(state))?;
        explorer.seed(&keys)?;
        explorer.store.initial = explorer.states();
    }
    if explorer.states() == 0 {
        return Err(resources.raise(Error::NoInitialState));
    }
    let mut asker = Asker {
        chain,
        labels: labels.len(),
    };
    let mut store = explorer.run(&mut asker)?;
    store.finish(&Vec::from_iter(labels.iter().map(String::as_str)))
}

#[derive(Clone, Copy)]
struct Asker<'a> {
    chain: &'a dyn LazyChain,
    labels: usize,
}

impl<'a> Expand<'a, ChainNotes> for Asker<'a> {
    fn expand(&mut self, task: Task<'_>, notes: &mut ChainNotes) -> Result<usize> {
        let mut out = Transitions::default();
        notes.clear();
        for source in task.sources.clone() {
            self.chain.transitions(task.keys.get(source), &mut out)?;
            for label in out.labels.drain(..) {
                if label >= self.labels {
                    let cause = format!("the chain has no label at position {label}");
                    return Err(Error::Invalid(cause));
                }
                notes
                    .marks
                    .push([notes.degrees.len() as u32, label as u32])?;
            }
            notes.degrees.push(out.items.len() as u32);
            let mut start = 0;
            for (probability, end) in out.items.drain(..) {
                task.targets.push(&out.targets[start..end])?;
                let noted = notes.note(probability);
                notes.weights.push(noted)?;
                start = end;
            }
            out.targets.clear();
            if task.is_full() {
                break;
            }
        }
        Ok(notes.degrees.len())
    }

    fn fork(&self) -> Option<Box<dyn Expand<'a, ChainNotes> + 'a>> {
        Some(Box::new(*self))
    }
}
