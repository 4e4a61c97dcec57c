//! Component numbers for graphs whose nodes are `0..n`.

use super::{Component, ComponentSearch, Flags, Graph, Status};
use crate::store::{Array, Meter};
use crate::{Resources, Result};

const OPEN: u64 = 1 << 63;

/// The components of a graph, numbered so that edges never lead to a higher number.
pub(crate) struct Components {
    /// 0 for a new node, `OPEN` plus the position, or the component's number plus 1.
    marks: Array<u64>,
    count: u64,
}

impl Components {
    pub(crate) fn of(&self, node: u64) -> u64 {
        self.marks[node as usize] - 1
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }
}

/// Finds the components of all `nodes`; `successors` appends those of one node.
pub(crate) fn components(
    nodes: u64,
    resources: &Resources,
    successors: impl FnMut(u64, &mut Vec<u64>) -> Result<()>,
) -> Result<Components> {
    let marks = Array::zeroed(resources, nodes as usize)?;
    let mut graph = ComponentNumbering {
        found: Components { marks, count: 0 },
        successors,
        buffer: Vec::new(),
        meter: resources.meter("components", "states"),
    };
    let mut search = ComponentSearch::new(resources);
    (0..nodes).try_for_each(|root| search.visit(&mut graph, root))?;
    Ok(graph.found)
}

struct ComponentNumbering<F> {
    found: Components,
    successors: F,
    buffer: Vec<u64>,
    meter: Meter,
}

impl<F: FnMut(u64, &mut Vec<u64>) -> Result<()>> Graph for ComponentNumbering<F> {
    type Node = u64;

    fn status(&self, node: u64) -> Status {
        match self.found.marks[node as usize] {
            0 => Status::New,
            mark if mark >= OPEN => Status::Open(mark as u32),
            _ => Status::Closed(0),
        }
    }

    fn open(&mut self, node: u64, position: u32, successors: &mut Array<u64>) -> Result<Flags> {
        self.meter.tick(1)?;
        self.found.marks[node as usize] = OPEN | u64::from(position);
        self.buffer.clear();
        (self.successors)(node, &mut self.buffer)?;
        successors.extend_from_slice(&self.buffer).map(|()| 0)
    }

    fn close(&mut self, component: &Component<'_, u64>) -> Result<Flags> {
        self.found.count += 1;
        for &node in component.nodes {
            self.found.marks[node as usize] = self.found.count;
        }
        Ok(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn successors_come_first() {
        let edges: [&[u64]; 5] = [&[1], &[2, 3], &[0], &[4, 3], &[]];
        let found = components(5, &Resources::default(), |node, out| {
            out.extend(edges[node as usize]);
            Ok(())
        })
        .unwrap();
        assert_eq!([0, 1, 2, 3, 4].map(|node| found.of(node)), [2, 2, 2, 1, 0]);
    }
}
