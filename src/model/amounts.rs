//! The exact probabilities, rates and rewards that one thread has met.
//!
//! A model has few distinct ones, so each gets a number, and arithmetic on them is mostly one look
//! into a small cache.

use rustc_hash::FxHashMap;

use crate::chain::Fraction;
use crate::explore::{ChainNotes, Noted};

const CACHE_BITS: u32 = 11;
/// Beyond this many bytes, all but the model's constants are forgotten.
const MAX_BYTES: usize = 1 << 20;
const BYTES_EACH: usize = 96;

/// Stands for a fraction. Equal values have equal amounts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Amount(u32);

impl Amount {
    pub(super) const ZERO: Self = Self(0);
    pub(super) const ONE: Self = Self(1);
}

/// What was asked of the cache: a numerator and a denominator, or two amounts and an operation.
type Asked = (i64, i64);
const PLUS: i64 = -1;
const TIMES: i64 = -2;
const OVER: i64 = -3;

#[derive(Clone)]
pub(super) struct Amounts {
    /// Each value, with the last batch that noted it and its place there.
    values: Vec<(Fraction, u64, Noted)>,
    ids: FxHashMap<Fraction, Amount>,
    cache: Box<[(Asked, Amount); 1 << CACHE_BITS]>,
    /// How many values are never forgotten, and the bytes of the others.
    constants: usize,
    bytes: usize,
    batch: u64,
}

impl Amounts {
    pub(super) fn new() -> Self {
        let mut amounts = Self {
            values: Vec::new(),
            ids: FxHashMap::default(),
            cache: Box::new([Default::default(); 1 << CACHE_BITS]),
            constants: 0,
            bytes: 0,
            batch: 0,
        };
        amounts.constant(Fraction::Short(0, 1));
        amounts.constant(Fraction::Short(1, 1));
        amounts
    }

    /// An amount that stays valid, as do all before it.
    pub(super) fn constant(&mut self, value: Fraction) -> Amount {
        let amount = self.intern(value);
        (self.constants, self.bytes) = (self.values.len(), 0);
        amount
    }

    pub(super) fn intern(&mut self, value: Fraction) -> Amount {
        *self.ids.entry(value).or_insert_with_key(|value| {
            self.bytes += BYTES_EACH + 3 * value.heap_bytes();
            (self.values).push((value.clone(), 0, bytemuck::Zeroable::zeroed()));
            Amount(self.values.len() as u32 - 1)
        })
    }

    #[inline]
    pub(super) fn value(&self, amount: Amount) -> &Fraction {
        &self.values[amount.0 as usize].0
    }

    /// Whether the batch should end, so that amounts can be forgotten.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.bytes > MAX_BYTES
    }

    /// Only constants are sure to outlast this call.
    pub(super) fn begin_batch(&mut self) {
        self.batch += 1;
        if self.is_full() {
            for (value, ..) in self.values.drain(self.constants..) {
                self.ids.remove(&value);
            }
            self.cache.fill(Default::default());
            self.bytes = 0;
        }
    }

    /// The amount's place in the notes of the current batch.
    #[inline(always)]
    pub(super) fn note(&mut self, amount: Amount, notes: &mut ChainNotes) -> Noted {
        let (value, batch, noted) = &mut self.values[amount.0 as usize];
        if *batch != self.batch {
            (*batch, *noted) = (self.batch, notes.note(value.clone()));
        }
        *noted
    }

    /// The denominator must be positive.
    #[inline(always)]
    pub(super) fn ratio(&mut self, numerator: i64, denominator: i64) -> Amount {
        self.cached((numerator, denominator))
    }

    #[inline(always)]
    pub(super) fn plus(&mut self, a: Amount, b: Amount) -> Amount {
        match a {
            Amount::ZERO => b,
            _ => self.cached((pair(a, b), PLUS)),
        }
    }

    #[inline(always)]
    pub(super) fn times(&mut self, a: Amount, b: Amount) -> Amount {
        match (a, b) {
            (Amount::ONE, other) | (other, Amount::ONE) => other,
            _ => self.cached((pair(a, b), TIMES)),
        }
    }

    /// `b` must be positive.
    #[inline]
    pub(super) fn over(&mut self, a: Amount, b: Amount) -> Amount {
        self.cached((pair(a, b), OVER))
    }

    #[inline(always)]
    fn cached(&mut self, asked: Asked) -> Amount {
        let mixed = (asked.0 as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            ^ (asked.1 as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        let place = (mixed >> (u64::BITS - CACHE_BITS)) as usize;
        if self.cache[place].0 != asked {
            self.cache[place] = (asked, self.compute(asked));
        }
        self.cache[place].1
    }

    #[inline(never)]
    fn compute(&mut self, (operands, operation): Asked) -> Amount {
        let value = |shift: u32| self.value(Amount((operands >> shift) as u32));
        let result = match operation {
            PLUS => value(32).plus(value(0)),
            TIMES => value(32).times(value(0)),
            OVER => value(32).over(value(0)),
            denominator => Fraction::new(operands.into(), denominator.into()),
        };
        self.intern(result)
    }
}

#[inline(always)]
fn pair(a: Amount, b: Amount) -> i64 {
    i64::from(a.0) << 32 | i64::from(b.0)
}
