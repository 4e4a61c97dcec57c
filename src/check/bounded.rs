//! The split-tree construction over useful pairs.

use super::useful::Useful;
use crate::ambiguity::Splitter;
use crate::automaton::Round;
use crate::product::{ClassId, NewStep, SINK, START, Stepper, StepperState};
use crate::store::{Interner, Persist, Tape};
use crate::{Resources, Result, Weight};

/// A state is a node of the split tree, numbered in the order they are met.
pub(super) struct Bounded<'a> {
    useful: &'a Useful<'a>,
    splitter: Splitter,
    known: Interner,
}

impl<'a> Bounded<'a> {
    pub(super) fn new(useful: &'a Useful<'a>, round: Round, resources: &Resources) -> Result<Self> {
        let (splitter, mut known) = (Splitter::new(round), Interner::new(resources));
        known.intern(&splitter.root(&[START.0]))?;
        Ok(Self {
            useful,
            splitter,
            known,
        })
    }
}

impl Stepper for Bounded<'_> {
    fn step(
        &mut self,
        node: StepperState,
        class: ClassId,
        out: &mut Vec<NewStep>,
    ) -> Result<usize> {
        let (useful, mut children) = (self.useful.on(class), Vec::new());
        let successors = |state, moves: &mut _| {
            useful.of(StepperState(state), moves);
            Ok(())
        };
        let child = |code: &[u8], marks| children.push((code.to_vec(), marks));
        let node = self.known.get(node.0);
        let work = 32 + 4 * node.len();
        self.splitter.split(node, successors, child)?;
        for (code, marks) in children {
            let sink = self.splitter.members(&code).find(|&(q, _)| q == SINK.0);
            let leftmost = || self.splitter.members(&code).all(|(_, inside)| inside);
            // A branch at or left of the sink accepts, so the nodes right of it are not needed.
            let target = match sink {
                Some((_, false)) => continue,
                Some((_, true)) if leftmost() => SINK,
                _ => StepperState(self.known.intern(&code)?),
            };
            out.push((target, marks, Weight::ONE));
        }
        Ok(work)
    }
}

impl Persist for Bounded<'_> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.known.persist(tape)
    }
}
