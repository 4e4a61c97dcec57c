//! Strongly connected components of graphs that are given by a successor function.
//!
//! One iterative search serves automata, pairs of states and products, in RAM and on disk. It is
//! Tarjan's algorithm with stack positions as low links. It follows each edge once, and keeps 8
//! bytes per open node and 24 per node on the current path. A [`Graph`] lists the successors of a
//! node at once, which costs 8 bytes more per edge not yet taken. A [`Searchable`] keeps its own
//! place among them.

mod breadth;
mod dense;
mod listed;

pub(crate) use breadth::{Breadth, Triple};
pub(crate) use dense::{Components, components};
pub(crate) use listed::{Graph, Status, Untaken};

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

/// What the search needs of a graph with nodes `N`. The graph stores whether each node is new, open
/// at a position of the stack, or closed with some flags.
pub(crate) trait Searchable<N: Pod> {
    fn is_new(&self, node: N) -> bool;

    /// Makes `node` open at the position of `frame`, whose cursor is 0.
    fn enter(&mut self, node: N, frame: &mut PathNode, edges: &mut Untaken<N>) -> Result<()>;

    /// Follows the edges of `node` from the cursor on, up to and including the first that leads to a
    /// new node. Adds to `frame` the positions and flags that the others lead to, and the node's own
    /// flags by the time it gives `None`.
    fn next_new(
        &mut self,
        node: N,
        frame: &mut PathNode,
        edges: &mut Untaken<N>,
    ) -> Result<Option<N>>;

    /// As [`Graph::close`].
    fn complete(&mut self, component: &Component<'_, N>) -> Result<Flags>;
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

/// A node on the current path.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PathNode {
    /// Which of its edges comes next. Only the graph understands it.
    pub(crate) cursor: u64,
    pub(crate) position: u32,
    /// The lowest open position that an edge from the node's subtree leads to.
    pub(crate) low: u32,
    pub(crate) flags: Flags,
    padding: [u16; 3],
}

/// The stacks of a search. It can be paused, saved, and run from one root after another.
pub(crate) struct ComponentSearch<N: Pod> {
    open: Array<N>,
    path: Array<PathNode>,
    edges: Untaken<N>,
}

impl<N: Pod> ComponentSearch<N> {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            open: Array::sequential(resources),
            path: Array::sequential(resources),
            edges: Untaken {
                pending: Array::sequential(resources),
                successors: Array::sequential(resources),
            },
        }
    }

    /// Closes everything that `root` reaches.
    pub(crate) fn visit(&mut self, graph: &mut impl Searchable<N>, root: N) -> Result<()> {
        self.start(graph, root)?;
        self.advance(graph, usize::MAX).map(drop)
    }

    /// Begins at `root` if it is new. The former root must be finished.
    #[inline]
    pub(crate) fn start(&mut self, graph: &mut impl Searchable<N>, root: N) -> Result<()> {
        if !graph.is_new(root) {
            return Ok(());
        }
        let frame = self.enter(graph, root)?;
        self.path.push(frame)
    }

    /// Enters or leaves at most `steps` nodes, and tells whether the root is finished.
    pub(crate) fn advance(&mut self, graph: &mut impl Searchable<N>, steps: usize) -> Result<bool> {
        // Inside the loop, the last node of the path is held here and not on the stack.
        let Some(mut frame) = self.path.pop() else {
            return Ok(true);
        };
        for _ in 0..steps {
            let node = self.open[frame.position as usize];
            if let Some(next) = graph.next_new(node, &mut frame, &mut self.edges)? {
                self.path.push(frame)?;
                frame = self.enter(graph, next)?;
                continue;
            }
            let (low, flags) = self.leave(graph, frame)?;
            let Some(parent) = self.path.pop() else {
                return Ok(true);
            };
            frame = parent;
            frame.low = frame.low.min(low);
            frame.flags |= flags;
        }
        self.path.push(frame).map(|()| false)
    }

    #[inline(always)]
    fn enter(&mut self, graph: &mut impl Searchable<N>, node: N) -> Result<PathNode> {
        if self.open.len() >= 1 << 31 {
            let error = Error::too_many("open nodes in a search for components", 1 << 31);
            return Err(self.open.resources().raise(error));
        }
        let mut frame = PathNode {
            position: self.open.len() as u32,
            low: u32::MAX,
            ..PathNode::zeroed()
        };
        self.open.push(node)?;
        graph.enter(node, &mut frame, &mut self.edges)?;
        Ok(frame)
    }

    /// Closes the component of a finished node if that is its first. Returns the low link and the
    /// flags that pass to its parent.
    #[inline(always)]
    fn leave(&mut self, graph: &mut impl Searchable<N>, frame: PathNode) -> Result<(u32, Flags)> {
        if frame.low < frame.position {
            return Ok((frame.low, frame.flags));
        }
        let flags = graph.complete(&Component {
            nodes: &self.open[frame.position as usize..],
            base: frame.position,
            flags: frame.flags,
            cyclic: frame.low == frame.position,
        })?;
        self.open.truncate(frame.position as usize);
        Ok((u32::MAX, flags))
    }
}

impl<N: Pod> Persist for ComponentSearch<N> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.open)?;
        tape.array(&mut self.path)?;
        tape.array(&mut self.edges.pending)
    }
}
