//! Right-hand sides and solutions, as intervals of doubles or of long numbers.

use super::methods::Method;
use crate::solve::numbers::{BoundPart, Dyadic, Enclosure, Interval, Rounding};

/// A lower and an upper bound, which are solved for in [`BoundPart`]s.
pub(in crate::solve) trait Bounds: Clone {
    fn zero() -> Self;

    /// Whether the part is not 0.
    fn has(&self, part: BoundPart) -> bool;

    /// The size of a part, which must be finite.
    fn size_of<M: Method>(&self, part: BoundPart, method: &M) -> M::Number;

    /// Adds a part whose size lies within the relative `error` of `size`, or, if that is 0, on the
    /// side of `size` that [`BoundPart::rounds_up`] asks for.
    fn add<M: Method>(&mut self, part: BoundPart, method: &M, size: &M::Number, error: f64);
}

impl Bounds for Interval {
    fn zero() -> Self {
        Self::ZERO
    }

    fn has(&self, part: BoundPart) -> bool {
        self.part(part) > 0.0
    }

    fn size_of<M: Method>(&self, part: BoundPart, method: &M) -> M::Number {
        method.import_double(self.part(part))
    }

    fn add<M: Method>(&mut self, part: BoundPart, method: &M, size: &M::Number, error: f64) {
        let Self { lower, upper } = method.enclose(size);
        let mut size = Self::outward(lower - lower * error, upper + upper * error);
        size.lower = size.lower.max(0.0);
        self.add_part(part, size);
    }
}

impl Bounds for Enclosure {
    fn zero() -> Self {
        Self::default()
    }

    fn has(&self, part: BoundPart) -> bool {
        let bound = &self.0[usize::from(part.upper)];
        !bound.is_zero() && bound.is_positive() != part.negative
    }

    fn size_of<M: Method>(&self, part: BoundPart, method: &M) -> M::Number {
        match &self.0[usize::from(part.upper)] {
            _ if !self.has(part) => M::Number::default(),
            bound if part.negative => method.import(&bound.negated()),
            bound => method.import(bound),
        }
    }

    fn add<M: Method>(&mut self, part: BoundPart, method: &M, size: &M::Number, error: f64) {
        let ways = Rounding::both(method.rounding().bits + 8);
        let (size, end) = (method.export(size), usize::from(part.upper));
        let radius = ways[1].mul(&size, &Dyadic::from_f64(error));
        let size = match part.rounds_up() {
            true => ways[1].add(&size, &radius),
            false => ways[0].sub(&size, &radius),
        };
        self.0[end] = match part.negative {
            true => ways[end].sub(&self.0[end], &size),
            false => ways[end].add(&self.0[end], &size),
        };
    }
}
