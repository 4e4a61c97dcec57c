//! Numbers that every layer shares: edge weights, their text form and variable-length integers.

pub(crate) mod euclid;
pub(crate) mod fraction;
mod text;
pub(crate) mod varint;
mod weight;

pub(crate) use fraction::{gcd, reduced};
pub(crate) use text::parse_rational;
pub use weight::Weight;
