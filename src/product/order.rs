//! The nodes of a product that have a row in its system.

use super::{ProductNode, StepperState};
use crate::chain::ChainState;
use crate::store::{Array, Persist, Tape};
use crate::{Resources, Result};

/// A list of nodes. They take 4 bytes each until one needs 8.
pub(super) struct NodeOrder {
    /// The first nodes, each with its automaton state above the lowest `shift` bits.
    narrow: Array<u32>,
    wide: Array<ProductNode>,
    shift: u32,
}

impl NodeOrder {
    pub(super) fn new(chain_states: usize, resources: &Resources) -> Self {
        Self {
            narrow: Array::sequential(resources),
            wide: Array::sequential(resources),
            shift: (chain_states as u64).next_power_of_two().ilog2(),
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.narrow.len() + self.wide.len()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, node: ProductNode) -> Result<()> {
        let (state, at) = node.parts();
        match u32::try_from(u64::from(state.0) << self.shift | u64::from(at.0)) {
            Ok(packed) if self.wide.is_empty() => self.narrow.push(packed),
            _ => self.wide.push(node),
        }
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Option<ProductNode> {
        let Some(&packed) = self.narrow.get(index) else {
            return self.wide.get(index - self.narrow.len()).copied();
        };
        let state = u64::from(packed) >> self.shift;
        let at = u64::from(packed) ^ state << self.shift;
        Some(ProductNode::new(
            StepperState(state as u32),
            ChainState(at as u32),
        ))
    }
}

impl Persist for NodeOrder {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.narrow)?;
        tape.array(&mut self.wide)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_come_back_whether_they_fit_in_a_word_or_not() {
        for states in [1, 1000, 1024, u32::MAX] {
            let node = |state| ProductNode::new(StepperState(state), ChainState(states - 1));
            let nodes = [0, 1, (1 << 22) - 1, 1 << 22, 1, u32::MAX - 1, 0].map(node);
            let mut order = NodeOrder::new(states as usize, &Resources::default());
            nodes.iter().for_each(|&node| order.push(node).unwrap());
            assert!((0..9).map_while(|index| order.get(index)).eq(nodes));
        }
    }
}
