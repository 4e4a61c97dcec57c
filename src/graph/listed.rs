//! Graphs that list all successors of a node when it is opened.

use bytemuck::Pod;

use super::{Component, Flags, PathNode, Searchable};
use crate::Result;
use crate::store::Array;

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

/// The edges from the current path that the search has not taken yet.
pub(crate) struct Untaken<N: Pod> {
    /// Their targets, the next one last. A node's cursor is the length before its own were added.
    pub(super) pending: Array<N>,
    pub(super) successors: Array<N>,
}

impl<N: Pod, G: Graph<Node = N>> Searchable<N> for G {
    #[inline]
    fn is_new(&self, node: N) -> bool {
        self.status(node) == Status::New
    }

    #[inline]
    fn enter(&mut self, node: N, frame: &mut PathNode, edges: &mut Untaken<N>) -> Result<()> {
        edges.successors.clear();
        frame.cursor = edges.pending.len() as u64;
        frame.flags = self.open(node, frame.position, &mut edges.successors)?;
        for &successor in edges.successors.iter().rev() {
            if !absorb(frame, self.status(successor)) {
                self.expect(successor);
                edges.pending.push(successor)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn next_new(
        &mut self,
        _: N,
        frame: &mut PathNode,
        edges: &mut Untaken<N>,
    ) -> Result<Option<N>> {
        while edges.pending.len() as u64 > frame.cursor
            && let Some(node) = edges.pending.pop()
        {
            if !absorb(frame, self.status(node)) {
                return Ok(Some(node));
            }
        }
        Ok(None)
    }

    #[inline]
    fn complete(&mut self, component: &Component<'_, N>) -> Result<Flags> {
        self.close(component)
    }
}

/// Accounts for an edge to a node that has been seen; `false` if the node is new.
#[inline]
fn absorb(frame: &mut PathNode, status: Status) -> bool {
    match status {
        Status::New => return false,
        Status::Open(position) => frame.low = frame.low.min(position),
        Status::Closed(flags) => frame.flags |= flags,
    }
    true
}
