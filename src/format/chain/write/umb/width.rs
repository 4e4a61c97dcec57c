//! The narrowest type of UMB that holds some numbers exactly.

use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde_json::{Value, json};

use super::file;
use crate::format::chain::umb::MAX_RATIONAL_BITS;
use crate::format::chain::write::Sink;
use crate::format::chain::write::spelling::Memo;
use crate::{Error, Result};

/// What holds some numbers exactly.
#[derive(Clone, Copy)]
pub(super) struct Width {
    are_doubles: bool,
    /// The bytes of a numerator, and of a denominator.
    half: usize,
}

impl Width {
    pub(super) const DOUBLE: Self = Self {
        are_doubles: true,
        half: 8,
    };

    pub(super) fn of(value: &BigRational) -> Result<Self> {
        let (above, below) = (value.numer(), value.denom());
        let bits = (above.bits() + 1).max(below.bits()).next_multiple_of(64);
        if 2 * bits > MAX_RATIONAL_BITS {
            let cause = format!("a number is beyond UMB's limit of {MAX_RATIONAL_BITS} bits");
            return Err(Error::Invalid(cause));
        }
        let digits = above.bits() - above.trailing_zeros().unwrap_or(0);
        let are_doubles = digits <= 53 && below.magnitude().count_ones() == 1 && bits < 1000;
        Ok(Self {
            are_doubles,
            half: bits as usize / 8,
        })
    }

    pub(super) fn max(self, other: Self) -> Self {
        Self {
            are_doubles: self.are_doubles && other.are_doubles,
            half: self.half.max(other.half),
        }
    }

    fn size(self) -> usize {
        if self.are_doubles { 8 } else { 2 * self.half }
    }

    pub(super) fn describe(self) -> Value {
        json!({"type": if self.are_doubles { "double" } else { "rational" }, "size": 8 * self.size()})
    }

    fn encode(self, value: &BigRational) -> Vec<u8> {
        if self.are_doubles {
            return value.to_f64().expect("it is a double").to_le_bytes().into();
        }
        let mut bytes = value.numer().magnitude().to_bytes_le();
        bytes.resize(self.half, 0);
        bytes.extend(value.denom().magnitude().to_bytes_le());
        bytes.resize(2 * self.half, 0);
        bytes
    }

    /// Writes a file of `count` numbers. Items with the same key have the same `exact` value.
    pub(super) fn write<T>(
        self,
        out: &mut Sink,
        path: &str,
        count: usize,
        mut items: impl Iterator<Item = (u64, T)>,
        exact: impl Fn(T) -> BigRational,
    ) -> Result<()> {
        let mut known = Memo::new(if self.size() <= 64 { 12 } else { 4 });
        file(out, path, count * self.size(), |out| {
            items.try_for_each(|(key, item)| {
                out.put(known.get([key, 0], || self.encode(&exact(item))))
                    .map(drop)
            })
        })
    }
}
