//! Non-negative doubles with an exponent of their own, which neither overflow nor underflow.

use bytemuck::{Pod, Zeroable};

use super::Dyadic;

const STEP_BITS: i64 = 256;
/// `2^256`.
const STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64) << 52);
/// `2^128`.
const HALF_STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64 / 2) << 52);

/// The number `mantissa · STEP^steps`, with a mantissa of 0 or from `2^-128` to `2^128`. An
/// operation errs as one on doubles does.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::solve) struct Scaled {
    mantissa: f64,
    steps: i64,
}

impl Scaled {
    /// Takes a mantissa that is at most one step out of range.
    #[inline]
    fn new(mantissa: f64, steps: i64) -> Self {
        let (mantissa, steps) = if mantissa > HALF_STEP {
            (mantissa * STEP.recip(), steps + 1)
        } else if mantissa >= HALF_STEP.recip() {
            (mantissa, steps)
        } else if mantissa > 0.0 {
            (mantissa * STEP, steps - 1)
        } else {
            (0.0, 0)
        };
        Self { mantissa, steps }
    }

    /// Rounds down a number that is not negative.
    pub fn from_dyadic(value: &Dyadic) -> Self {
        if value.is_zero() {
            return Self::default();
        }
        let steps = value.order().div_euclid(STEP_BITS);
        Self::new(value.shifted(-steps * STEP_BITS).to_f64(false), steps)
    }

    pub fn to_dyadic(self) -> Dyadic {
        Dyadic::from_f64(self.mantissa).shifted(self.steps * STEP_BITS)
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    #[inline]
    pub fn add(self, other: Self) -> Self {
        if self.steps == other.steps {
            return Self::new(self.mantissa + other.mantissa, self.steps);
        }
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        let (high, low) = match self.steps > other.steps {
            true => (self, other),
            false => (other, self),
        };
        match high.steps - low.steps {
            1 => Self::new(high.mantissa + low.mantissa * STEP.recip(), high.steps),
            _ => high,
        }
    }

    #[inline]
    pub fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.steps + other.steps)
    }

    pub fn inverse(self) -> Option<Self> {
        (!self.is_zero()).then(|| Self::new(self.mantissa.recip(), -self.steps))
    }
}
