//! The values of a chain's variables in each of its states.

use super::ChainState;
use crate::expression::Variable;
use crate::store::Array;

/// Where a variable lies in a packed state, which holds its distance from its lower end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) word: u32,
    pub(crate) shift: u32,
    /// The field's bits, before the shift.
    pub(crate) mask: u64,
    pub(crate) low: i64,
}

impl Field {
    #[inline(always)]
    pub(crate) fn get(&self, state: &[u64]) -> i64 {
        (((state[self.word as usize] >> self.shift) & self.mask) as i64).wrapping_add(self.low)
    }

    /// The bits of its word that stand for `value`, which must be within the variable's range.
    #[inline(always)]
    pub(crate) fn bits(&self, value: i64) -> u64 {
        (value.wrapping_sub(self.low) as u64) << self.shift
    }

    #[inline]
    pub(crate) fn set(&self, state: &mut [u64], value: i64) {
        let word = &mut state[self.word as usize];
        *word = *word & !(self.mask << self.shift) | self.bits(value);
    }
}

/// How variables are packed into machine words. No field crosses from one word to the next.
#[derive(Clone, Debug)]
pub(crate) struct Packing {
    pub(crate) variables: Vec<Variable>,
    pub(crate) fields: Vec<Field>,
    /// The words of one state: at least 1.
    pub(crate) words: usize,
}

impl Packing {
    pub(crate) fn new(variables: Vec<Variable>) -> Self {
        let (mut word, mut used) = (0, 0);
        let place = |variable: &Variable| {
            let width = u64::BITS - variable.high.abs_diff(variable.low).leading_zeros();
            if used + width > u64::BITS {
                (word, used) = (word + 1, 0);
            }
            let shift = if width == 0 { 0 } else { used };
            used += width;
            Field {
                word,
                shift,
                mask: u64::MAX.checked_shr(u64::BITS - width).unwrap_or(0),
                low: variable.low,
            }
        };
        let fields = variables.iter().map(place).collect();
        Self {
            variables,
            fields,
            words: word as usize + 1,
        }
    }

    /// The value of each variable.
    pub(crate) fn unpack(&self, state: &[u64]) -> impl Iterator<Item = i64> {
        self.fields.iter().map(move |field| field.get(state))
    }

    /// The state as `x=3, b=true`.
    pub(crate) fn describe(&self, state: &[u64]) -> String {
        let show = |(variable, value): (&Variable, i64)| match variable.ty {
            crate::expression::Type::Bool => format!("{}={}", variable.name, value != 0),
            _ => format!("{}={value}", variable.name),
        };
        let parts = self.variables.iter().zip(self.unpack(state)).map(show);
        parts.collect::<Vec<_>>().join(", ")
    }
}

/// The packed states of a chain, one after another.
pub(crate) struct Valuations {
    pub(crate) packing: Packing,
    pub(crate) words: Array<u64>,
}

impl Valuations {
    #[inline]
    pub(crate) fn of(&self, state: ChainState) -> &[u64] {
        &self.words[state.0 as usize * self.packing.words..][..self.packing.words]
    }
}
