//! Numbers that every layer shares: edge weights, fractions, residues and variable-length integers.

mod euclid;
pub(crate) mod fraction;
pub(crate) mod modular;
mod text;
pub(crate) mod varint;
mod weight;

pub(crate) use fraction::{gcd, reduced};
pub(crate) use text::parse_rational;
pub use weight::Weight;
