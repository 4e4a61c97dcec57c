//! The numbers that the solver computes in. Each kind says how much one of its operations can err.

mod dyadic;
mod interval;
mod quad;
mod scaled;
mod values;

pub(super) use dyadic::{Dyadic, Enclosure, Rounding, split_ratio};
pub(crate) use interval::Interval;
pub(super) use interval::{APPROXIMATION, BoundPart, SAFETY, UNIT, worse};
pub(super) use quad::Quad;
pub(super) use scaled::Scaled;
pub(crate) use values::{Value, Values};
