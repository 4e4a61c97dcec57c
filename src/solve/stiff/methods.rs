//! The arithmetics of the stiff eliminations, from the quickest to the longest.

use crate::solve::elimination::{Arithmetic, Element, Panel, substitute_doubles};
use crate::solve::numbers::{Dyadic, Interval, Quad, Rounding, Scaled, UNIT};
use crate::store::Array;

/// An arithmetic on non-negative numbers that converts to and from [`Dyadic`].
pub(in crate::solve) trait Method: Arithmetic {
    /// How coefficients are rounded for it.
    fn rounding(&self) -> Rounding;

    /// The greatest relative error of one operation. An import errs by at most three times that.
    fn unit(&self) -> f64 {
        0.5f64.powi(self.rounding().bits as i32 - 2)
    }

    /// The word operations of a product, and the heap bytes of a number.
    fn cost(&self) -> (f64, usize);

    fn import(&self, value: &Dyadic) -> Self::Number;

    fn export(&self, number: &Self::Number) -> Dyadic;

    fn import_double(&self, value: f64) -> Self::Number {
        match value {
            0.0 => Self::Number::default(),
            _ => self.import(&Dyadic::from_f64(value)),
        }
    }

    /// The nearest doubles on both sides.
    fn enclose(&self, number: &Self::Number) -> Interval {
        let value = self.export(number);
        let [lower, upper] = [false, true].map(|up| value.to_f64(up));
        Interval { lower, upper }
    }
}

const DOUBLE: Rounding = Rounding {
    bits: 53,
    up: false,
};

/// Subtraction-free elimination in doubles. It fails as soon as a factor leaves the range in which
/// products of three can neither underflow nor overflow.
pub(in crate::solve) struct GuardedDoubles;

impl GuardedDoubles {
    const RANGE: std::ops::Range<f64> = 1e-90..1e90;
}

impl Arithmetic for GuardedDoubles {
    type Number = f64;

    #[inline]
    fn is_zero(&self, a: &f64) -> bool {
        *a == 0.0
    }

    #[inline]
    fn add(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }

    #[inline]
    fn mul(&self, a: &f64, b: &f64) -> f64 {
        a * b
    }

    #[inline]
    fn substitute(&self, rows: &mut [f64], panel: Panel<f64>) {
        substitute_doubles(self, rows, panel);
    }

    fn inverse_pivot(&self, _: &f64, rest: &[f64]) -> Option<f64> {
        Some(self.sum(rest).recip()).filter(|inverse| Self::RANGE.contains(inverse))
    }

    #[inline]
    fn is_safe(&self, a: &f64) -> bool {
        *a == 0.0 || Self::RANGE.contains(a)
    }
}

impl Method for GuardedDoubles {
    fn rounding(&self) -> Rounding {
        DOUBLE
    }

    fn unit(&self) -> f64 {
        UNIT
    }

    fn cost(&self) -> (f64, usize) {
        (0.25, 0)
    }

    fn import(&self, value: &Dyadic) -> f64 {
        match value.to_f64(false) {
            0.0 if !value.is_zero() => f64::NAN,
            nearest => self.import_double(nearest),
        }
    }

    /// A value out of range becomes NaN, which makes unsafe whatever it is added to.
    fn import_double(&self, value: f64) -> f64 {
        if self.is_safe(&value) {
            value
        } else {
            f64::NAN
        }
    }

    fn export(&self, number: &f64) -> Dyadic {
        Dyadic::from_f64(*number)
    }

    fn enclose(&self, number: &f64) -> Interval {
        Interval::point(*number)
    }
}

/// Subtraction-free elimination in [`Scaled`] numbers.
pub(in crate::solve) struct ScaledDoubles;

impl Element for Scaled {
    type Buffer = Array<Self>;
}

impl Arithmetic for ScaledDoubles {
    type Number = Scaled;

    #[inline]
    fn is_zero(&self, a: &Scaled) -> bool {
        a.is_zero()
    }

    #[inline]
    fn add(&self, a: &Scaled, b: &Scaled) -> Scaled {
        a.add(*b)
    }

    #[inline]
    fn mul(&self, a: &Scaled, b: &Scaled) -> Scaled {
        a.mul(*b)
    }

    fn inverse_pivot(&self, _: &Scaled, rest: &[Scaled]) -> Option<Scaled> {
        self.sum(rest).inverse()
    }
}

impl Method for ScaledDoubles {
    fn rounding(&self) -> Rounding {
        DOUBLE
    }

    fn unit(&self) -> f64 {
        UNIT
    }

    fn cost(&self) -> (f64, usize) {
        (2.0, 0)
    }

    fn import(&self, value: &Dyadic) -> Scaled {
        Scaled::from_dyadic(value)
    }

    fn export(&self, number: &Scaled) -> Dyadic {
        number.to_dyadic()
    }
}

/// How a pivot is found, in numbers with directed rounding.
#[derive(Clone, Copy)]
pub(super) struct Pivoting {
    pub rounding: Rounding,
    /// Whether it is the sum of the rest of its row, and not `1 - d`.
    pub subtraction_free: bool,
}

impl Pivoting {
    fn inverse<M: Method>(
        self,
        method: &M,
        diagonal: &M::Number,
        rest: &[M::Number],
    ) -> Option<M::Number> {
        let pivot = match self.subtraction_free {
            true => method.export(&method.sum(rest)),
            false => (self.rounding.opposite()).sub(&Dyadic::one(), &method.export(diagonal)),
        };
        let inverse = || method.import(&self.rounding.div(&Dyadic::one(), &pivot));
        pivot.is_positive().then(inverse)
    }
}

/// Elimination in [`Quad`] numbers. The rounding must have [`Quad::BITS`].
pub(super) struct Quads(pub Pivoting);

impl Element for Quad {
    type Buffer = Array<Self>;
}

impl Arithmetic for Quads {
    type Number = Quad;

    #[inline]
    fn is_zero(&self, a: &Quad) -> bool {
        a.is_zero()
    }

    #[inline]
    fn add(&self, a: &Quad, b: &Quad) -> Quad {
        a.add(*b, self.0.rounding.up)
    }

    #[inline]
    fn mul(&self, a: &Quad, b: &Quad) -> Quad {
        a.mul(*b, self.0.rounding.up)
    }

    fn inverse_pivot(&self, diagonal: &Quad, rest: &[Quad]) -> Option<Quad> {
        self.0.inverse(self, diagonal, rest)
    }
}

impl Method for Quads {
    fn rounding(&self) -> Rounding {
        self.0.rounding
    }

    fn cost(&self) -> (f64, usize) {
        (10.0, 0)
    }

    fn import(&self, value: &Dyadic) -> Quad {
        Quad::from_dyadic(value, self.0.rounding.up)
    }

    fn export(&self, number: &Quad) -> Dyadic {
        number.to_dyadic()
    }
}

/// Elimination in [`Dyadic`] numbers, which live on the heap.
pub(super) struct Dyadics(pub Pivoting);

impl Element for Dyadic {
    type Buffer = Vec<Self>;
}

impl Arithmetic for Dyadics {
    type Number = Dyadic;

    fn is_zero(&self, a: &Dyadic) -> bool {
        a.is_zero()
    }

    fn add(&self, a: &Dyadic, b: &Dyadic) -> Dyadic {
        self.0.rounding.add(a, b)
    }

    fn mul(&self, a: &Dyadic, b: &Dyadic) -> Dyadic {
        self.0.rounding.mul(a, b)
    }

    fn inverse_pivot(&self, diagonal: &Dyadic, rest: &[Dyadic]) -> Option<Dyadic> {
        self.0.inverse(self, diagonal, rest)
    }
}

impl Method for Dyadics {
    fn rounding(&self) -> Rounding {
        self.0.rounding
    }

    fn cost(&self) -> (f64, usize) {
        let words = self.0.rounding.bits as usize / 64 + 1;
        ((200 + words * words) as f64, 64 + 16 * words)
    }

    fn import(&self, value: &Dyadic) -> Dyadic {
        value.clone()
    }

    fn export(&self, number: &Dyadic) -> Dyadic {
        number.clone()
    }
}
