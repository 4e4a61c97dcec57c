//! Intervals of doubles, rounded outwards.

#[cfg(test)]
mod tests;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::{Enclosure, Rounding};
use crate::solve::equations::Entry;

/// The greatest relative error of one rounding to nearest.
pub(in crate::solve) const UNIT: f64 = f64::EPSILON / 2.0;

/// The greatest relative error of [`Entry::approximation`].
pub(in crate::solve) const APPROXIMATION: f64 = 8.0 * UNIT;

/// Covers the terms of higher order when relative errors below `2^-20` are added up.
pub(in crate::solve) const SAFETY: f64 = 1.001;

/// The most entries that are summed one after the other.
const SHORT: usize = 32;

/// A closed interval that holds a true value.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const UNKNOWN: Self = Self {
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
    };

    pub const fn point(value: f64) -> Self {
        Self {
            lower: value,
            upper: value,
        }
    }

    /// The nearest doubles on both sides of a fraction with a positive denominator.
    pub fn of_ratio(numerator: &BigInt, denominator: &BigInt) -> Self {
        let short = |value: &BigInt| value.to_f64().filter(|_| value.bits() <= 53);
        let (Some(above), Some(below)) = (short(numerator), short(denominator)) else {
            let ends = Rounding::both(64).map(|way| way.ratio(numerator, denominator));
            return Enclosure(ends).to_interval();
        };
        // A fused operation gives the remainder of a division exactly.
        let nearest = above / below;
        let excess = nearest.mul_add(below, -above);
        Self {
            lower: if excess > 0.0 {
                nearest.next_down()
            } else {
                nearest
            },
            upper: if excess < 0.0 {
                nearest.next_up()
            } else {
                nearest
            },
        }
    }

    /// Widens two results of one rounding each; unknown unless both are finite.
    #[inline]
    pub fn outward(lower: f64, upper: f64) -> Self {
        if !(upper - lower).is_finite() {
            return Self::UNKNOWN;
        }
        Self {
            lower: lower.next_down(),
            upper: upper.next_up(),
        }
    }

    /// The values within `radius` of `centre`.
    #[inline]
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::outward(centre - radius, centre + radius)
    }

    /// Encloses `Σ coefficient · values[column]` over the columns that `values` has.
    #[inline]
    pub fn of_row(entries: &[Entry], values: &[Self]) -> Self {
        Self::of_terms(entries, |column| values.get(column))
    }

    /// The same, with a function that gives the value of a column.
    #[inline]
    pub fn of_terms<'a>(
        entries: &[Entry],
        values: impl Fn(usize) -> Option<&'a Self> + Copy,
    ) -> Self {
        match entries.len() {
            ..=SHORT => Self::of_short_row(entries, values),
            _ => Self::of_long_row(entries, values),
        }
    }

    /// Sums by halves, so that the error grows with the logarithm of the length.
    fn of_long_row<'a>(
        entries: &[Entry],
        values: impl Fn(usize) -> Option<&'a Self> + Copy,
    ) -> Self {
        let (left, right) = entries.split_at(entries.len() / 2);
        Self::of_terms(left, values).plus(Self::of_terms(right, values))
    }

    /// Sums in round-to-nearest and widens once, by a bound on all the errors together.
    #[inline]
    fn of_short_row<'a>(entries: &[Entry], values: impl Fn(usize) -> Option<&'a Self>) -> Self {
        let (mut lower, mut upper, mut size, mut inputs, mut count) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for entry in entries {
            let Some(value) = values(entry.column as usize) else {
                continue;
            };
            let weight = entry.approximation;
            let (a, b) = (weight * value.lower, weight * value.upper);
            let magnitude = larger(value.upper, -value.lower);
            lower += if a < b { a } else { b };
            upper += larger(a, b);
            size += weight.abs() * magnitude;
            inputs += magnitude;
            count += 1.0;
        }
        if inputs == 0.0 {
            return Self::ZERO;
        }
        // The count includes the rounding of the widening itself. The last term covers underflow
        // and the absolute error of the coefficients, and avoids slow subnormal numbers.
        let error = size * ((APPROXIMATION + (count + 1.0) * UNIT) * SAFETY)
            + (inputs + count) * f64::MIN_POSITIVE;
        let (lower, upper) = (lower - error, upper + error);
        if (upper - lower).is_finite() {
            Self { lower, upper }
        } else {
            Self::UNKNOWN
        }
    }

    pub fn plus(self, other: Self) -> Self {
        if self == Self::ZERO || other == Self::ZERO {
            return if self == Self::ZERO { other } else { self };
        }
        Self::outward(self.lower + other.lower, self.upper + other.upper)
    }

    /// Sums in pairs, so that many terms lose little to rounding.
    pub fn sum(indexes: Range<usize>, term: &impl Fn(usize) -> Self) -> Self {
        let middle = indexes.start + indexes.len() / 2;
        match indexes.len() {
            0 => Self::ZERO,
            1 => term(middle),
            _ => Self::sum(indexes.start..middle, term).plus(Self::sum(middle..indexes.end, term)),
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self::outward(self.lower - other.upper, self.upper - other.lower)
    }

    /// The product with a positive interval.
    #[inline]
    pub fn times(self, factor: Self) -> Self {
        if self == Self::ZERO {
            return self;
        }
        let lower = (self.lower * factor.lower).min(self.lower * factor.upper);
        let upper = (self.upper * factor.lower).max(self.upper * factor.upper);
        Self::outward(lower, upper)
    }

    /// The inverse, if the interval is positive and that is finite.
    pub fn inverse(self) -> Option<Self> {
        let inverse = Self::outward(1.0 / self.upper, 1.0 / self.lower);
        (self.lower > 0.0 && inverse.lower > 0.0).then_some(inverse)
    }

    /// What two enclosures of the same value have in common.
    pub fn meet(self, other: Self) -> Self {
        Self {
            lower: self.lower.max(other.lower),
            upper: self.upper.min(other.upper),
        }
    }

    pub fn is_finite(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// The size of a part.
    pub(in crate::solve) fn part(self, part: BoundPart) -> f64 {
        let bound = if part.upper { self.upper } else { self.lower };
        f64::max(if part.negative { -bound } else { bound }, 0.0)
    }

    /// Adds to one bound a part whose size lies in `size`.
    pub(in crate::solve) fn add_part(&mut self, part: BoundPart, size: Self) {
        let term = match part.negative {
            true => Self::ZERO.minus(size),
            false => size,
        };
        match part.upper {
            true => self.upper = Self::point(self.upper).plus(term).upper,
            false => self.lower = Self::point(self.lower).plus(term).lower,
        }
    }

    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// The middle, or the point nearest to 0 if there is none.
    pub fn middle(self) -> f64 {
        let middle = self.lower.midpoint(self.upper);
        let guess = if middle.is_finite() { middle } else { 0.0 };
        guess.max(self.lower).min(self.upper)
    }

    pub fn magnitude(self) -> f64 {
        self.upper.max(-self.lower)
    }

    /// The width over the magnitude: 0 for a point, infinite if a bound is.
    pub fn relative_width(self) -> f64 {
        match self.upper - self.lower {
            0.0 => 0.0,
            width if width.is_finite() => width / self.magnitude(),
            _ => f64::INFINITY,
        }
    }
}

/// The positive or the negative part of one bound.
///
/// The solution of a block is linear in its right-hand side and rises with it, so the four parts
/// of that side, none of which is negative, can be solved apart.
#[derive(Clone, Copy)]
pub(in crate::solve) struct BoundPart {
    pub upper: bool,
    pub negative: bool,
}

impl BoundPart {
    pub const ALL: [Self; 4] = [
        Self::new(false, false),
        Self::new(false, true),
        Self::new(true, false),
        Self::new(true, true),
    ];

    const fn new(upper: bool, negative: bool) -> Self {
        Self { upper, negative }
    }

    /// Whether its bound needs a size that is at least the true one.
    pub fn rounds_up(self) -> bool {
        self.upper != self.negative
    }
}

/// The maximum in one instruction; `b` if either is NaN.
#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The maximum, where NaN counts as infinite: for errors, which must never be overlooked.
#[inline]
pub(in crate::solve) fn worse(worst: f64, error: f64) -> f64 {
    if error <= worst {
        worst
    } else {
        error.min(f64::INFINITY)
    }
}
