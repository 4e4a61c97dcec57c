//! Unambiguous automata as image-binary ones.

use itertools::Itertools;

use crate::Result;
use crate::Weight;
use crate::automaton::{Automaton, Capabilities, Edges, Guard, Header, Round, Semantics, overlay};

/// An unambiguous automaton as an image-binary one with the same states.
///
/// A run of an unweighted automaton is a sequence of states, while a weighted one adds up
/// sequences of edges. So parallel edges become one edge with all their marks.
pub struct Unambiguous {
    header: Header,
    automaton: Box<dyn Automaton>,
    buffer: Edges,
}

impl Unambiguous {
    /// Takes the caller's word that no word has two accepting runs, as
    /// [`classify`](crate::ambiguity::classify) can establish.
    ///
    /// Fails unless `automaton` is unweighted and has generalised Büchi acceptance.
    pub fn assume(automaton: impl Automaton + 'static) -> Result<Self> {
        Round::of(&automaton)?;
        let mut header = automaton.header().clone();
        header.semantics = Semantics::ImageBinary;
        Ok(Self {
            header,
            automaton: Box::new(automaton),
            buffer: Edges::default(),
        })
    }

    fn merge(&self, within: Guard, out: &mut Edges) -> Result<()> {
        let edges = self
            .buffer
            .iter()
            .sorted_by_key(|edge| edge.target)
            .collect_vec();
        let (alphabet, mut parts) = (&self.header.alphabet, Vec::new());
        for parallel in edges.chunk_by(|a, b| a.target == b.target) {
            for edge in parallel {
                let guard = alphabet.and(edge.guard, within)?;
                overlay(alphabet, &mut parts, guard, edge.marks, |&a, &b| a | b)?;
            }
            for (guard, marks) in parts.drain(..) {
                out.push(guard, marks, Weight::ONE, parallel[0].target);
            }
        }
        Ok(())
    }
}

impl Automaton for Unambiguous {
    fn header(&self) -> &Header {
        &self.header
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        self.buffer.clear();
        self.automaton.initial(&mut self.buffer)?;
        self.merge(Guard::TRUE, out)
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        self.buffer.clear();
        self.automaton.edges(state, within, &mut self.buffer)?;
        self.merge(within, out)
    }

    fn name(&mut self, state: &[u8], out: &mut Vec<u8>) {
        self.automaton.name(state, out);
    }

    fn state_count(&self) -> Option<u64> {
        self.automaton.state_count()
    }

    fn capabilities(&self) -> Capabilities {
        self.automaton.capabilities()
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        Some(Box::new(Self {
            header: self.header.clone(),
            automaton: self.automaton.fork()?,
            buffer: Edges::default(),
        }))
    }
}
