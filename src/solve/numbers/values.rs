//! What the solver returns.

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::Interval;
use crate::number::fraction;
use crate::store::{Array, Persist, Tape};
use crate::{Resources, Result};

/// The share of the precision that the solver uses; the rest is for rounding the bounds to print.
const SHARE: f64 = 0.9;

/// A number between proved bounds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Value {
    /// At most the true value.
    pub lower: f64,
    /// The best guess, between the bounds.
    pub estimate: f64,
    /// At least the true value.
    pub upper: f64,
    /// The true value, if [`Options::exact`](crate::solve::Options::exact) asked for it.
    pub exact: Option<Box<BigRational>>,
    /// Whether the bounds meet [`Options::precision`](crate::solve::Options::precision), or the value is
    /// exact.
    pub precise: bool,
}

impl Value {
    /// A value of which only bounds are known.
    pub(crate) fn between(bounds: Interval, precision: f64) -> Self {
        Self {
            lower: bounds.lower,
            estimate: bounds.middle(),
            upper: bounds.upper,
            exact: None,
            precise: bounds.relative_width() <= SHARE * precision,
        }
    }

    /// A fraction, with the nearest doubles on both sides.
    pub(crate) fn exactly(value: BigRational) -> Self {
        let bounds = Interval::of_ratio(value.numer(), value.denom());
        let nearest = value.to_f64().unwrap_or(bounds.lower);
        Self {
            lower: bounds.lower,
            estimate: nearest.clamp(bounds.lower, bounds.upper),
            upper: bounds.upper,
            exact: Some(Box::new(value)),
            precise: true,
        }
    }

    pub(crate) fn bounds(&self) -> Interval {
        Interval {
            lower: self.lower,
            upper: self.upper,
        }
    }
}

/// A [`Value`] as plain data.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ValueRecord {
    bounds: Interval,
    estimate: f64,
    /// Where its fraction begins, or one of the two marks for a value that has none.
    fraction: u64,
}

const PRECISE: u64 = u64::MAX;
const IMPRECISE: u64 = u64::MAX - 1;

/// A list of values within the memory budget: 32 bytes each, and the digits of its fraction.
pub(crate) struct Values {
    records: Array<ValueRecord>,
    fractions: Array<u8>,
}

impl Values {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            records: Array::sequential(resources),
            fractions: Array::sequential(resources),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.records.len()
    }

    pub(crate) fn get(&self, index: usize) -> Value {
        let record = self.records[index];
        let exact = (record.fraction < IMPRECISE).then(|| {
            let value = fraction::take(&mut &self.fractions[record.fraction as usize..]);
            Box::new(value.expect("`push` wrote a fraction here"))
        });
        Value {
            lower: record.bounds.lower,
            estimate: record.estimate,
            upper: record.bounds.upper,
            exact,
            precise: record.fraction != IMPRECISE,
        }
    }

    /// The bounds of a value, without reading its fraction.
    pub(crate) fn bounds(&self, index: usize) -> Interval {
        self.records[index].bounds
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Value> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(crate) fn push(&mut self, value: &Value) -> Result<()> {
        let record = self.record(value)?;
        self.records.push(record)
    }

    pub(in crate::solve) fn set(&mut self, index: usize, value: &Value) -> Result<()> {
        self.records[index] = self.record(value)?;
        Ok(())
    }

    fn record(&mut self, value: &Value) -> Result<ValueRecord> {
        let fraction = match &value.exact {
            Some(exact) => {
                let (start, mut bytes) = (self.fractions.len(), Vec::new());
                fraction::push(&mut bytes, exact);
                self.fractions.extend_from_slice(&bytes)?;
                start as u64
            }
            None if value.precise => PRECISE,
            None => IMPRECISE,
        };
        Ok(ValueRecord {
            bounds: value.bounds(),
            estimate: value.estimate,
            fraction,
        })
    }
}

impl Persist for Values {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.records)?;
        tape.array(&mut self.fractions)
    }
}
