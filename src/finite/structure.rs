//! Constructions that look at the graph of an automaton and not at the values of its weights.

use super::word::trace;
use super::{Builder, Letter, WeightedAutomaton};
use crate::store::Interner;
use crate::{Resources, Result};

/// A breadth-first search from the initial states.
struct WordSearch {
    order: Vec<u32>,
    seen: Vec<bool>,
    origins: Vec<Option<(usize, Letter)>>,
}

impl WeightedAutomaton {
    /// Keeps, in their order, the states on a path from an initial state to a final one.
    pub fn trim(&self, resources: &Resources) -> Result<Self> {
        let (forward, backward) = (self.search().seen, self.reversed(resources)?.search().seen);
        let mut numbers = 0..;
        let useful = forward.into_iter().zip(backward).map(|(a, b)| a && b);
        let places = useful.map(|useful| if useful { numbers.next() } else { None });
        self.quotient(&places.collect::<Vec<_>>(), resources)
    }

    /// The automaton that gives each word the weight of its mirror image.
    pub(super) fn reversed(&self, resources: &Resources) -> Result<Self> {
        let mut builder = Builder::over(self.field, &self.alphabet, resources)?;
        for (state, (initial, accepting)) in (0..).zip(self.initial.iter().zip(&self.accepting)) {
            builder.add_initial(state, accepting.clone())?;
            builder.add_final(state, initial.clone())?;
        }
        for edge in &self.edges {
            builder.add_edge(edge.target, edge.letter, edge.source, edge.weight.clone())?;
        }
        Ok(builder.build())
    }

    /// The minimal DFA without a rejecting sink, if the trim automaton `self` is a DFA.
    ///
    /// Moore's refinement: a pass over the edges for each letter of the longest word needed to tell
    /// two states apart.
    pub(super) fn minimal_dfa(&self, resources: &Resources) -> Result<Option<Self>> {
        if !self.is_deterministic() || !self.is_unweighted() {
            return Ok(None);
        }
        let mut meter = resources.meter("refinement", "states");
        let accepting = self.accepting.iter();
        let mut classes: Vec<u32> = accepting.map(|w| w.is_one().into()).collect();
        let (mut signatures, mut signature) = (Interner::new(resources), Vec::new());
        loop {
            let before = signatures.len();
            signatures.clear();
            let refined = (0..).zip(&classes).map(|(state, &class)| {
                meter.tick(1)?;
                signature.clear();
                signature.push(class);
                for edge in self.edges_from(state) {
                    signature.extend([edge.letter.0, classes[edge.target as usize]]);
                }
                signatures.intern(bytemuck::cast_slice(&signature))
            });
            classes = refined.collect::<Result<_>>()?;
            if signatures.len() == before {
                let places: Vec<_> = classes.into_iter().map(Some).collect();
                return self.quotient(&places, resources).map(Some);
            }
        }
    }

    /// A shortest word with an accepting run.
    pub(super) fn accepted_word(&self) -> Option<Vec<Letter>> {
        let search = self.search();
        let mut states = search.order.into_iter().map(|state| state as usize);
        let last = states.find(|&state| !self.accepting[state].is_zero())?;
        Some(trace(&search.origins, last))
    }

    fn search(&self) -> WordSearch {
        let mut search = WordSearch {
            order: self.initial_states(),
            seen: self.initial.iter().map(|w| !w.is_zero()).collect(),
            origins: vec![None; self.states()],
        };
        let mut next = 0;
        while let Some(&state) = search.order.get(next) {
            for edge in self.edges_from(state) {
                if !std::mem::replace(&mut search.seen[edge.target as usize], true) {
                    search.origins[edge.target as usize] = Some((state as usize, edge.letter));
                    search.order.push(edge.target);
                }
            }
            next += 1;
        }
        search
    }

    /// Moves each state to its place or drops it. Places are numbered in the order of their first
    /// state, which lends its edges and final weight; the others there must behave like it.
    fn quotient(&self, places: &[Option<u32>], resources: &Resources) -> Result<Self> {
        let mut builder = Builder::over(self.field, &self.alphabet, resources)?;
        let mut filled = 0;
        for (state, &place) in places.iter().enumerate() {
            let Some(place) = place else { continue };
            builder.add_initial(place, self.initial[state].clone())?;
            if place < filled {
                continue;
            }
            filled += 1;
            builder.add_final(place, self.accepting[state].clone())?;
            for edge in self.edges_from(state as u32) {
                if let Some(target) = places[edge.target as usize] {
                    builder.add_edge(place, edge.letter, target, edge.weight.clone())?;
                }
            }
        }
        Ok(builder.build())
    }
}
