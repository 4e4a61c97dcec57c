//! Making a guard from the nodes of its diagram.

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable};

use super::{Alphabet, Decision, Guard, GuardOperation};
use crate::{Error, Result};

impl Alphabet {
    /// The inverse of [`decisions`](Self::decisions), in linear time. The nodes need not be
    /// reduced, but each must test an earlier proposition than its children.
    pub(crate) fn rebuild(&self, decisions: impl Iterator<Item = Decision>) -> Result<Guard> {
        let malformed = || Error::Invalid("a guard is malformed".into());
        let count = self.0.variables.num_vars();
        let mut nodes = vec![BddNode::mk_zero(count), BddNode::mk_one(count)];
        for decision in decisions {
            let child = |index: u32| {
                let node = nodes.get(index as usize)?;
                let ordered = (decision.proposition as usize) < node.var.to_index();
                ordered.then(|| BddPointer::from_index(index as usize))
            };
            let children = child(decision.low).zip(child(decision.high));
            let (low, high) = children.ok_or_else(malformed)?;
            let variable = BddVariable::from_index(decision.proposition as usize);
            nodes.push(BddNode::mk_node(variable, low, high));
        }
        let diagram = Bdd::from_nodes(&nodes).map_err(|_| malformed())?;
        // An operation reduces the nodes and puts them in the order that makes equal guards equal.
        let diagram = GuardOperation::And.apply(&diagram, &self.0.variables.mk_true(), false)?;
        let guard = self.table().intern(diagram)?;
        self.is_whole(guard)?.then_some(guard).ok_or_else(malformed)
    }
}
