//! What a thread that has expanded some states of a chain tells their store.

use super::oddities::{Met, Oddity, Sighting};
use crate::Resources;
use crate::chain::Fraction;
use crate::store::{Array, take_back};

/// A position in [`ChainNotes::fractions`].
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Noted(pub(super) u32);

/// What there is to say about a batch of a chain's states, besides their targets.
pub(crate) struct ChainNotes {
    /// How many targets each state has.
    pub(crate) degrees: Vec<u32>,
    /// The positive probability or rate of each target.
    pub(crate) weights: Array<Noted>,
    /// A state's place in the batch and a set that holds it, by rising place.
    pub(crate) marks: Array<[u32; 2]>,
    /// For each state, a number for each column.
    pub(crate) columns: Vec<Noted>,
    pub(super) fractions: Vec<Fraction>,
    /// States go by their place in the batch.
    pub(super) oddities: Vec<Sighting>,
    /// What the store has met already.
    met: Met,
    /// Set to abandon the search.
    pub(crate) abandon: bool,
}

impl ChainNotes {
    pub(super) fn new(met: Met, resources: &Resources) -> Self {
        Self {
            degrees: Vec::new(),
            weights: Array::new(resources),
            marks: Array::new(resources),
            columns: Vec::new(),
            fractions: Vec::new(),
            oddities: Vec::new(),
            met,
            abandon: false,
        }
    }

    pub(crate) fn clear(&mut self) {
        take_back(&mut self.degrees);
        take_back(&mut self.weights);
        self.degrees.clear();
        self.weights.clear();
        self.marks.clear();
        self.columns.clear();
        self.fractions.clear();
        self.oddities.clear();
    }

    /// Whether a warning of this kind would be the first.
    #[inline]
    pub(crate) fn is_news(&self, oddity: Oddity) -> bool {
        !self.met.contains(oddity) && self.oddities.iter().all(|noted| noted.1 != oddity)
    }

    /// Notes a warning about the state that is being expanded.
    pub(crate) fn warn(&mut self, oddity: Oddity, warning: String) {
        (self.oddities).push((self.degrees.len() as u64, oddity, warning));
    }

    pub(crate) fn note(&mut self, fraction: Fraction) -> Noted {
        self.fractions.push(fraction);
        Noted(self.fractions.len() as u32 - 1)
    }
}
