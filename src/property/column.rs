//! A number for each of a list of states, within the memory budget.

use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;

use super::bracket::Bracket;
use crate::store::{Array, Interner};
use crate::{Resources, Result};

/// Costs 16 bytes a number, and 4 more and each distinct fraction once there are fractions.
pub(super) struct Column {
    /// The number at the positions past the end of `bounds`.
    rest: Bracket,
    bounds: Array<[f64; 2]>,
    /// One more than the id in `fractions`, or 0. It is only as long as it must be.
    ids: Array<u32>,
    /// The length of the numerator, the numerator and the denominator.
    fractions: Interner,
}

impl Column {
    pub(super) fn new(resources: &Resources) -> Self {
        Self::constant(Bracket::UNKNOWN, resources)
    }

    /// The same number at every position.
    pub(super) fn constant(value: Bracket, resources: &Resources) -> Self {
        Self {
            rest: value,
            bounds: Array::new(resources),
            ids: Array::new(resources),
            fractions: Interner::new(resources),
        }
    }

    /// The numbers that `value` gives for the positions below `len`.
    pub(super) fn tabulate(
        len: usize,
        resources: &Resources,
        mut value: impl FnMut(usize) -> Result<Bracket>,
    ) -> Result<Self> {
        let (mut column, mut meter) = (Self::new(resources), resources.meter("values", "states"));
        column.bounds.reserve(len)?;
        for position in 0..len {
            meter.tick(1)?;
            column.set(position, &value(position)?)?;
        }
        Ok(column)
    }

    /// The positions that it passes over become unknown.
    pub(super) fn set(&mut self, position: usize, value: &Bracket) -> Result<()> {
        while self.bounds.len() <= position {
            self.bounds.push([f64::NEG_INFINITY, f64::INFINITY])?;
        }
        self.bounds[position] = [value.lower, value.upper];
        let id = match &value.fraction {
            Some(fraction) => {
                let [above, below] =
                    [fraction.numer(), fraction.denom()].map(BigInt::to_signed_bytes_le);
                let bytes = [&above.len().to_le_bytes()[..], &above, &below].concat();
                self.ids.resize(self.ids.len().max(position + 1))?;
                self.fractions.intern(&bytes)? + 1
            }
            None => 0,
        };
        if let Some(slot) = self.ids.get_mut(position) {
            *slot = id;
        }
        Ok(())
    }

    /// The lower and the upper bound, at less cost than [`get`](Self::get).
    #[inline]
    pub(super) fn bounds(&self, position: usize) -> [f64; 2] {
        let rest = [self.rest.lower, self.rest.upper];
        self.bounds.get(position).copied().unwrap_or(rest)
    }

    pub(super) fn get(&self, position: usize) -> Bracket {
        let Some(&[lower, upper]) = self.bounds.get(position) else {
            return self.rest.clone();
        };
        let id = self.ids.get(position).and_then(|id| id.checked_sub(1));
        let parts = id.and_then(|id| self.fractions.get(id).split_first_chunk());
        let fraction = parts.map(|(length, digits)| {
            let (above, below) = digits.split_at(usize::from_le_bytes(*length));
            let [above, below] = [above, below].map(BigInt::from_signed_bytes_le);
            Arc::new(BigRational::new_raw(above, below))
        });
        Bracket {
            lower,
            upper,
            fraction,
        }
    }
}
