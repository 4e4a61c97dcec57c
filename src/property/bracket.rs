//! What is known of one number.

use std::cmp::Ordering;
use std::sync::Arc;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use crate::expression::{Scalar, Type};
use crate::solve::Value;

/// How closely numbers are wanted. It is a wish: bounds always hold, and may be wider.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Closeness {
    /// The width of the bounds, relative to their size.
    Within(f64),
    Exact,
}

impl Closeness {
    /// What to try, in turn, until bounds decide a question.
    pub(super) const LADDER: [Self; 4] = [
        Self::Within(1e-6),
        Self::Within(1e-10),
        Self::Within(1e-14),
        Self::Exact,
    ];

    /// What each of so many `parts` must meet, if their errors add up.
    pub(super) fn shared(self, parts: u32) -> Self {
        match self {
            Self::Within(precision) => Self::Within(precision / f64::from(parts)),
            Self::Exact => self,
        }
    }
}

/// Below this, the bounds of a number cannot be relatively close.
const TINY: f64 = 1e-305;

/// A number between proved bounds. Equal bounds are the number itself, which may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Bracket {
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// The number, if it is known and no double.
    pub(super) fraction: Option<Arc<BigRational>>,
}

impl Bracket {
    pub(super) const ZERO: Self = Self::point(0.0);
    pub(super) const ONE: Self = Self::point(1.0);
    pub(super) const INFINITY: Self = Self::point(f64::INFINITY);
    /// Stands also for a value that closer bounds may show not to exist.
    pub(super) const UNKNOWN: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY);

    pub(super) const fn point(value: f64) -> Self {
        Self::between(value, value)
    }

    pub(super) const fn between(lower: f64, upper: f64) -> Self {
        Self {
            lower,
            upper,
            fraction: None,
        }
    }

    pub(super) fn exactly(value: BigRational) -> Self {
        Value::exactly(value).into()
    }

    /// The same, for a number that is known to lie between 0 and `most`.
    pub(super) fn up_to(self, most: f64) -> Self {
        Self {
            lower: self.lower.max(0.0),
            upper: self.upper.min(most),
            ..self
        }
    }

    pub(super) fn is_exact(&self) -> bool {
        self.lower == self.upper || self.fraction.is_some()
    }

    pub(super) fn is_infinite(&self) -> bool {
        self.lower == self.upper && self.lower.is_infinite()
    }

    pub(super) fn is_bounded(&self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// Whether it is as close as asked, or as close as doubles allow.
    pub(super) fn meets(&self, closeness: Closeness) -> bool {
        let Closeness::Within(precision) = closeness else {
            return self.is_exact();
        };
        // The margin is for the step outwards that bounds take before they are printed.
        let allowed = 0.95 * precision - 4.0 * f64::EPSILON;
        let size = self.upper.max(-self.lower);
        self.is_exact()
            || size < TINY
            || self.is_bounded() && self.upper - self.lower <= allowed * size
    }

    /// The number, if it is known and finite.
    pub(super) fn to_rational(&self) -> Option<BigRational> {
        match &self.fraction {
            Some(fraction) => Some((**fraction).clone()),
            None if self.lower == self.upper => BigRational::from_float(self.lower),
            None => None,
        }
    }

    /// The number as an expression of type `ty` has it, if it is known and finite.
    pub(super) fn to_scalar(&self, ty: Type) -> Option<Scalar> {
        let value = self.to_rational()?;
        match ty {
            Type::Int => value.to_integer().to_i64().map(Scalar::Int),
            _ => Some(Scalar::Real(value)),
        }
    }

    /// The least and the greatest order in which it can stand to `other`.
    pub(super) fn compare(&self, other: &Self) -> [Ordering; 2] {
        let order = |a: f64, b: f64| a.partial_cmp(&b).unwrap_or(Ordering::Equal);
        let range = [
            order(self.lower, other.upper),
            order(self.upper, other.lower),
        ];
        if range[0] == range[1] || !self.is_exact() || !other.is_exact() {
            return range;
        }
        let exact = match (self.to_scalar(Type::Real), other.to_scalar(Type::Real)) {
            (Some(left), Some(right)) => left.compare(&right),
            (None, _) => order(self.lower, 0.0),
            (_, None) => order(0.0, other.lower),
        };
        [exact; 2]
    }

    /// As the solver gives numbers, with the fraction if `exact` asks for it.
    pub(super) fn to_value(&self, exact: bool) -> Value {
        match self.to_rational() {
            Some(fraction) if exact || self.fraction.is_some() => Value::exactly(fraction),
            _ => {
                let middle = Some(self.lower.midpoint(self.upper)).filter(|m| m.is_finite());
                Value {
                    lower: self.lower,
                    estimate: middle.unwrap_or(0.0).clamp(self.lower, self.upper),
                    upper: self.upper,
                    exact: None,
                    precise: false,
                }
            }
        }
    }

    /// -1, 0 or 1, if that is known.
    pub(super) fn sign(&self) -> Option<f64> {
        match &self.fraction {
            Some(fraction) => fraction.numer().signum().to_f64(),
            None if self.lower > 0.0 => Some(1.0),
            None if self.upper < 0.0 => Some(-1.0),
            None => (self.lower == self.upper).then_some(0.0),
        }
    }
}

impl From<Value> for Bracket {
    fn from(value: Value) -> Self {
        let fraction = value.exact.filter(|_| value.lower != value.upper);
        Self {
            lower: value.lower,
            upper: value.upper,
            fraction: fraction.map(Arc::from),
        }
    }
}

impl From<&Scalar> for Bracket {
    fn from(value: &Scalar) -> Self {
        match value.to_stored() {
            Some(small) if small.unsigned_abs() <= 1 << 53 => Self::point(small as f64),
            _ => Self::exactly(value.to_rational()),
        }
    }
}
