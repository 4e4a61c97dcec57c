//! Liveness by one depth-first search, with 4 bytes per state besides its stacks.

use super::StateSet;
use crate::automaton::cycles::{Cycles, Link};
use crate::automaton::{Automaton, Explicit, Marks, StateId};
use crate::graph::{Component, ComponentSearch, Flags, Graph, Status};
use crate::store::{Array, Meter};
use crate::{Resources, Result};

const NEW: u32 = 0;
const CLOSED: u32 = 1;
/// Plus the position on the search's stack.
const OPEN: u32 = 2;

const REACHES_ACCEPTANCE: Flags = 1;

/// Removes the states that reach no accepting loop from `kept`, whose states are all reachable
/// and include every one that does.
pub(super) fn drop_dead(
    automaton: &Explicit,
    kept: &mut StateSet,
    resources: &Resources,
) -> Result<()> {
    let mut liveness = Liveness {
        automaton,
        kept,
        marks: Array::zeroed(resources, automaton.states() as usize)?,
        meter: resources.meter("components", "states"),
    };
    let mut search = ComponentSearch::new(resources);
    (0..automaton.states()).try_for_each(|state| search.visit(&mut liveness, state))
}

struct Liveness<'a> {
    automaton: &'a Explicit,
    kept: &'a mut StateSet,
    marks: Array<u32>,
    meter: Meter,
}

impl Liveness<'_> {
    /// The source, the target and the marks of each edge inside a component that is being closed.
    /// States go by their place in it.
    fn inner_edges(&self, component: &Component<u64>) -> impl Iterator<Item = (u64, u64, Marks)> {
        let lowest = OPEN + component.base;
        (component.nodes.iter().zip(0..)).flat_map(move |(&node, source)| {
            let edges = self.automaton.transitions(StateId(node));
            edges.filter_map(move |edge| {
                let target = self.marks[edge.target.0 as usize].checked_sub(lowest)?;
                Some((source, target.into(), edge.marks))
            })
        })
    }

    fn has_accepting_loop(&self, component: &Component<u64>) -> Result<bool> {
        let acceptance = &self.automaton.header().acceptance;
        if let Some(required) = acceptance.required_marks() {
            let mut met = Marks::NONE;
            return Ok(self.inner_edges(component).any(|(.., marks)| {
                met |= marks;
                met | required == met
            }));
        }
        let mut links = Array::new(self.marks.resources());
        for ((source, target, marks), id) in self.inner_edges(component).zip(0..) {
            links.push(Link::new(id, source, target, marks))?;
        }
        let mut cycles = Cycles::new(links, acceptance)?;
        while let Some(part) = cycles.next()? {
            if part.condition.accepts(part.marks) {
                return Ok(true);
            }
            cycles.refine(&part)?;
        }
        Ok(false)
    }
}

impl Graph for Liveness<'_> {
    type Node = u64;

    #[inline]
    fn status(&self, node: u64) -> Status {
        if !self.kept.contains(StateId(node)) {
            return Status::Closed(0);
        }
        match self.marks[node as usize] {
            NEW => Status::New,
            CLOSED => Status::Closed(REACHES_ACCEPTANCE),
            mark => Status::Open(mark - OPEN),
        }
    }

    #[inline]
    fn open(&mut self, node: u64, position: u32, successors: &mut Array<u64>) -> Result<Flags> {
        self.meter.tick(1)?;
        self.marks[node as usize] = OPEN + position;
        let mut row = self.automaton.row(StateId(node));
        row.try_for_each(|(_, target)| successors.push(target.0))?;
        Ok(0)
    }

    #[inline]
    fn close(&mut self, component: &Component<'_, u64>) -> Result<Flags> {
        let live = component.flags == REACHES_ACCEPTANCE
            || (component.cyclic && self.has_accepting_loop(component)?);
        for &node in component.nodes {
            self.marks[node as usize] = CLOSED;
            if !live {
                self.kept.remove(StateId(node));
            }
        }
        Ok(if live { REACHES_ACCEPTANCE } else { 0 })
    }
}
