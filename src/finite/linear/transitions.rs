//! The matrices of all letters, stored by rows.

use super::{Accumulator, Prime, Residues, Vector};
use crate::finite::{Budget, Edge, Letter, WeightedAutomaton};
use crate::{Resources, Result};

/// For each state, its rows other than 0, so a large alphabet costs only where it is used.
pub(in crate::finite) struct LetterMatrices<Row>(Vec<Vec<(Letter, Row)>>);

impl<Row> LetterMatrices<Row> {
    /// No letters, on a space of this dimension.
    pub fn none(dimension: usize) -> Self {
        Self((0..dimension).map(|_| Vec::new()).collect())
    }

    pub fn dimension(&self) -> usize {
        self.0.len()
    }

    /// For each letter in turn, what `multiply` makes of the rows that `vector` selects.
    fn products<'a, Factor, Product>(
        &'a self,
        vector: &'a [(u32, Factor)],
        mut multiply: impl FnMut(&[(Letter, &'a Factor, &'a Row)]) -> Product,
    ) -> Vec<(Letter, Product)> {
        let mut terms = Vec::new();
        for (state, factor) in vector {
            let rows = self.0[*state as usize].iter();
            terms.extend(rows.map(|(letter, row)| (*letter, factor, row)));
        }
        terms.sort_by_key(|term| term.0);
        let letters = terms.chunk_by(|a, b| a.0 == b.0);
        letters.map(|terms| (terms[0].0, multiply(terms))).collect()
    }
}

impl LetterMatrices<Vector> {
    pub fn of(automaton: &WeightedAutomaton, resources: &Resources) -> Result<Self> {
        let mut budget = Budget::new(resources, "the table of transitions");
        budget.charge(automaton.states(), size_of::<Vec<Vector>>())?;
        let mut transitions = Self::none(automaton.states());
        let same_row = |a: &Edge, b: &Edge| (a.source, a.letter) == (b.source, b.letter);
        for edges in automaton.edges().chunk_by(same_row) {
            let row = Vector::from_edges(edges);
            budget.charge(1, row.bytes())?;
            let rows = &mut transitions.0[edges[0].source as usize];
            rows.reserve_exact(1);
            rows.push((edges[0].letter, row));
        }
        Ok(transitions)
    }

    /// `vector · M(a)` for each letter `a` that some state of `vector` reads.
    pub fn successors(&self, vector: &Vector) -> Vec<(Letter, Vector)> {
        self.products(vector.numerators(), |terms| {
            let terms = terms.iter().map(|&(_, factor, row)| (factor, row));
            Vector::combine(terms, vector.denominator())
        })
    }

    /// The image modulo `prime`; there is none if that divides a denominator.
    pub fn residues(&self, prime: Prime) -> Option<LetterMatrices<Residues>> {
        let row = |(letter, row): &(Letter, Vector)| Some((*letter, row.residues(prime)?));
        let states = self.0.iter().map(|rows| rows.iter().map(row).collect());
        states.collect::<Option<_>>().map(LetterMatrices)
    }
}

impl LetterMatrices<Residues> {
    /// `vector · M(a)` for each letter `a` that some state of `vector` reads.
    pub fn successors(&self, vector: &Residues, sum: &mut Accumulator) -> Vec<(Letter, Residues)> {
        self.products(vector, |terms| {
            for &(_, &factor, row) in terms {
                sum.add(factor, row);
            }
            sum.take()
        })
    }
}
