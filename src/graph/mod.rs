//! Strongly connected components of graphs that are given by a successor function.
//!
//! One iterative search serves automata, pairs of states and products, in RAM and on disk. It is
//! Tarjan's algorithm with stack positions as low links. It asks for each node's successors once
//! and keeps 8 bytes per open node, 24 per node on the current path and 8 per edge not yet taken.

mod breadth;
mod dense;

pub(crate) use breadth::{Breadth, Triple};
pub(crate) use dense::{Components, components};

use bytemuck::{Pod, Zeroable};

use crate::store::{Array, Persist, Tape};
use crate::{Error, Resources, Result};

/// Facts about what a node can reach. Their meaning is the graph's; they combine by bitwise or.
pub(crate) type Flags = u16;

/// The word for a pair of numbers. Words sort as their pairs do.
#[inline]
pub(crate) fn join(first: u32, second: u32) -> u64 {
    u64::from(first) << 32 | u64::from(second)
}

/// The inverse of [`join`].
#[inline]
pub(crate) fn split(word: u64) -> (u32, u32) {
    ((word >> 32) as u32, word as u32)
}

/// How far the search has come with a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    New,
    /// On the stack at this position.
    Open(u32),
    /// In a finished component, which passes these flags to its predecessors.
    Closed(Flags),
}

/// A graph that also stores the search's [`Status`] of each node.
pub(crate) trait Graph {
    /// What names a node.
    type Node: Pod;

    fn status(&self, node: Self::Node) -> Status;

    /// Tells that `node` will probably be opened soon.
    fn expect(&self, _node: Self::Node) {}

    /// Makes `node` [`Open`](Status::Open), appends its successors and returns its own flags.
    fn open(
        &mut self,
        node: Self::Node,
        position: u32,
        successors: &mut Array<Self::Node>,
    ) -> Result<Flags>;

    /// Makes the component's nodes [`Closed`](Status::Closed) and returns the flags they then
    /// have. All other components that it reaches are closed already; its own nodes are still open.
    fn close(&mut self, component: &Component<'_, Self::Node>) -> Result<Flags>;
}

/// A finished component.
pub(crate) struct Component<'a, N> {
    /// In the order they were found; the node at index `i` is `Open(base + i)`.
    pub(crate) nodes: &'a [N],
    pub(crate) base: u32,
    /// The nodes' own flags and those of the closed nodes they have an edge to.
    pub(crate) flags: Flags,
    /// Whether it has an edge inside.
    pub(crate) cyclic: bool,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PathNode {
    /// The length of `pending` before this node's successors were added.
    pending: u64,
    position: u32,
    /// The lowest open position that an edge from the node's subtree leads to.
    low: u32,
    flags: Flags,
    padding: [u16; 3],
}

/// The stacks of a search. It can be paused, saved, and run from one root after another.
pub(crate) struct ComponentSearch<N: Pod> {
    open: Array<N>,
    path: Array<PathNode>,
    pending: Array<N>,
    successors: Array<N>,
}

impl<N: Pod> ComponentSearch<N> {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            open: Array::sequential(resources),
            path: Array::sequential(resources),
            pending: Array::sequential(resources),
            successors: Array::sequential(resources),
        }
    }

    /// Closes everything that `root` reaches.
    pub(crate) fn visit(&mut self, graph: &mut impl Graph<Node = N>, root: N) -> Result<()> {
        self.start(graph, root)?;
        self.advance(graph, usize::MAX).map(drop)
    }

    /// Begins at `root` if it is new. The former root must be finished.
    #[inline]
    pub(crate) fn start(&mut self, graph: &mut impl Graph<Node = N>, root: N) -> Result<()> {
        match graph.status(root) {
            Status::New => self.enter(graph, root),
            _ => Ok(()),
        }
    }

    /// Takes at most `steps` steps and tells whether the root is finished.
    pub(crate) fn advance(
        &mut self,
        graph: &mut impl Graph<Node = N>,
        steps: usize,
    ) -> Result<bool> {
        for _ in 0..steps {
            let Some(frame) = self.path.last_mut() else {
                break;
            };
            if self.pending.len() as u64 == frame.pending {
                self.leave(graph)?;
            } else if let Some(node) = self.pending.pop()
                && !frame.absorb(graph.status(node))
            {
                self.enter(graph, node)?;
            }
        }
        Ok(self.path.is_empty())
    }

    #[inline]
    fn enter(&mut self, graph: &mut impl Graph<Node = N>, node: N) -> Result<()> {
        if self.open.len() >= 1 << 31 {
            let error = Error::too_many("open nodes in a search for components", 1 << 31);
            return Err(self.open.resources().raise(error));
        }
        let position = self.open.len() as u32;
        self.open.push(node)?;
        self.successors.clear();
        let mut frame = PathNode {
            pending: self.pending.len() as u64,
            position,
            low: u32::MAX,
            flags: graph.open(node, position, &mut self.successors)?,
            padding: [0; 3],
        };
        for &successor in self.successors.iter().rev() {
            if !frame.absorb(graph.status(successor)) {
                graph.expect(successor);
                self.pending.push(successor)?;
            }
        }
        self.path.push(frame)
    }

    #[inline]
    fn leave(&mut self, graph: &mut impl Graph<Node = N>) -> Result<()> {
        let Some(mut frame) = self.path.pop() else {
            return Ok(());
        };
        if frame.low >= frame.position {
            frame.flags = graph.close(&Component {
                nodes: &self.open[frame.position as usize..],
                base: frame.position,
                flags: frame.flags,
                cyclic: frame.low == frame.position,
            })?;
            frame.low = u32::MAX;
            self.open.truncate(frame.position as usize);
        }
        if let Some(parent) = self.path.last_mut() {
            parent.low = parent.low.min(frame.low);
            parent.flags |= frame.flags;
        }
        Ok(())
    }
}

impl PathNode {
    /// Accounts for an edge to a node that has been seen; `false` if the node is new.
    #[inline]
    fn absorb(&mut self, status: Status) -> bool {
        match status {
            Status::New => return false,
            Status::Open(position) => self.low = self.low.min(position),
            Status::Closed(flags) => self.flags |= flags,
        }
        true
    }
}

impl<N: Pod> Persist for ComponentSearch<N> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.open)?;
        tape.array(&mut self.path)?;
        tape.array(&mut self.pending)
    }
}
