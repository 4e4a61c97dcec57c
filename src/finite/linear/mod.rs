//! Exact linear algebra for weighted automata.
//!
//! Everything rests on one problem: the smallest space that holds some vectors and is closed under
//! some matrices. [`closure`] solves it over a prime field, of which GF(2) is one. [`span`] lifts
//! such solutions to the rationals and proves the lifted one right, so numbers never grow beyond
//! those of the answer and no answer depends on the choice of primes.

mod closure;
mod echelon;
mod lift;
mod span;
mod transitions;
mod vector;

pub(super) use closure::Closure;
pub(super) use echelon::{Accumulator, Residues};
pub(super) use span::{InvariantSpace, solve};
pub(super) use transitions::LetterMatrices;
pub(super) use vector::Vector;

pub(super) use crate::number::modular::Prime;

/// Primes so short that 2^32 products of residues add up within 128 bits.
pub(super) fn primes() -> impl Iterator<Item = Prime> {
    Prime::with_bits(47)
}
