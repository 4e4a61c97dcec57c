//! Probabilities, rates and rewards as their source spells them, before any row is normalised.

use std::fmt::Display;

use bytemuck::{Pod, Zeroable};
use itertools::Itertools;
use num_bigint::{BigInt, BigUint};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use xxhash_rust::xxh3::Xxh3;

use super::small::SmallFraction;
use crate::automaton::code;
use crate::number::parse_rational;
use crate::store::{Array, Interner, Persist, Tape};
use crate::{Error, Resources, Result};

/// A non-negative number: the bits of a double, or the sign bit and a [`NumberId`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Number(pub(super) u64);

/// Stands for a number in [`Numbers`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct NumberId(u32);

const STORED: u64 = 1 << 63;

impl Number {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1f64.to_bits());

    #[inline]
    fn stored(self) -> Option<u32> {
        (self.0 >= STORED).then_some(self.0 as u32)
    }
}

impl NumberId {
    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    /// The ids from the index `first` to this one.
    pub(super) fn up_to_here(self, first: usize) -> impl Iterator<Item = Self> {
        (first as u32..=self.0).map(Self)
    }
}

impl From<NumberId> for Number {
    #[inline]
    fn from(id: NumberId) -> Self {
        Self(STORED | u64::from(id.0))
    }
}

/// Starts the spelling of a binary fraction. No UTF-8 text has this byte.
const BINARY: u8 = 0xFF;

/// Each distinct spelling once, with its nearest double. Exact values are worked out on request,
/// so ordinary decimals and fractions cost no big-number arithmetic.
pub(crate) struct Numbers {
    spellings: Interner,
    nearest: Array<f64>,
    key: Vec<u8>,
    /// What messages call one of the numbers.
    noun: &'static str,
}

impl Numbers {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            spellings: Interner::new(resources),
            nearest: Array::new(resources),
            key: Vec::new(),
            noun: "probability",
        }
    }

    /// Has messages call the numbers something other than probabilities.
    pub(crate) fn set_noun(&mut self, noun: &'static str) {
        self.noun = noun;
    }

    pub(crate) fn noun(&self) -> &'static str {
        self.noun
    }

    pub(super) fn resources(&self) -> &Resources {
        self.nearest.resources()
    }

    /// Appends a number to a message for another rank.
    pub(super) fn spell(&self, number: Number, out: &mut Vec<u8>) -> Result<()> {
        let spelling = number.stored().map(|id| self.spellings.get(id));
        code::put(out, (self.nearest(number), spelling))
    }

    /// Takes what [`spell`](Self::spell) wrote off the front of `rest`.
    pub(super) fn take_spelt(&mut self, rest: &mut &[u8]) -> Result<Number> {
        let (nearest, spelling): (f64, Option<&[u8]>) = code::take(rest)?;
        let Some(spelling) = spelling else {
            return self.double(nearest);
        };
        let id = self.spellings.intern(spelling)?;
        if id as usize == self.nearest.len() {
            self.nearest.push(nearest)?;
        }
        Ok(NumberId(id).into())
    }

    /// The exact dyadic value of a double.
    #[inline]
    pub(crate) fn double(&self, value: f64) -> Result<Number> {
        if value.to_bits() < f64::INFINITY.to_bits() || value == 0.0 {
            Ok(Number(value.abs().to_bits()))
        } else {
            Err(improper_double(self.noun, value))
        }
    }

    /// A fraction that need not be in lowest terms.
    pub(crate) fn fraction(&mut self, numerator: u64, denominator: u64) -> Result<NumberId> {
        // The ninth byte of each half leaves room for a sign.
        let mut halves = [0; 18];
        halves[..8].copy_from_slice(&numerator.to_le_bytes());
        halves[9..17].copy_from_slice(&denominator.to_le_bytes());
        self.binary(&halves)
    }

    /// Reads a decimal or a fraction. After an error the table must not be used again.
    #[inline]
    pub(crate) fn text(&mut self, text: &str) -> Result<NumberId> {
        let id = self.spellings.intern(text.as_bytes())?;
        if id as usize == self.nearest.len() {
            let nearest = match nearest_of_plain(text) {
                Some(nearest) => nearest,
                None => self.nearest_of(&parse_rational(text).map_err(Error::Invalid)?, text)?,
            };
            self.nearest.push(nearest)?;
        }
        Ok(NumberId(id))
    }

    /// Reads a signed numerator and an unsigned denominator, little-endian and equally long.
    /// After an error the table must not be used again.
    pub(crate) fn binary(&mut self, halves: &[u8]) -> Result<NumberId> {
        self.key.clear();
        self.key.push(BINARY);
        self.key.extend_from_slice(halves);
        let id = self.spellings.intern(&self.key)?;
        if id as usize == self.nearest.len() {
            let nearest = match SmallFraction::of_halves(halves).and_then(SmallFraction::nearest) {
                Some(nearest) => nearest,
                None => {
                    let value = from_halves(halves);
                    self.nearest_of(&value, &value)?
                }
            };
            self.nearest.push(nearest)?;
        }
        Ok(NumberId(id))
    }

    pub(crate) fn rational(&mut self, value: &BigRational) -> Result<NumberId> {
        if value.is_negative() {
            return Err(negative(self.noun, value));
        }
        let (numerator, denominator) = (value.numer().magnitude(), value.denom().magnitude());
        let half = (numerator.bits().max(denominator.bits()) / 8 + 1) as usize;
        let mut halves = numerator.to_bytes_le();
        halves.resize(half, 0);
        halves.extend(denominator.to_bytes_le());
        halves.resize(2 * half, 0);
        self.binary(&halves)
    }

    /// The nearest double, except that only zero gives 0.
    #[inline]
    pub(crate) fn nearest(&self, number: Number) -> f64 {
        match number.stored() {
            Some(id) => self.nearest[id as usize],
            None => f64::from_bits(number.0),
        }
    }

    pub(super) fn small(&self, number: Number) -> Option<SmallFraction> {
        match number.stored().map(|id| self.spellings.get(id)) {
            None => SmallFraction::of_double(f64::from_bits(number.0)),
            Some([BINARY, halves @ ..]) => SmallFraction::of_halves(halves),
            Some(text) => SmallFraction::of_text(str::from_utf8(text).ok()?),
        }
    }

    pub(crate) fn exact(&self, number: Number) -> BigRational {
        if let Some(small) = self.small(number) {
            return small.reduced();
        }
        let value = match number.stored().map(|id| self.spellings.get(id)) {
            None => BigRational::from_float(f64::from_bits(number.0)),
            Some([BINARY, halves @ ..]) => Some(from_halves(halves).reduced()),
            Some(text) => parse_rational(&String::from_utf8_lossy(text)).ok(),
        };
        value.expect("numbers are checked when they are stored")
    }

    fn nearest_of(&self, value: &BigRational, spelling: impl Display) -> Result<f64> {
        if value.denom().is_zero() {
            return Err(Error::Invalid(format!("a {} has denominator 0", self.noun)));
        }
        if value.is_negative() {
            return Err(negative(self.noun, spelling));
        }
        Ok(if value.is_zero() { 0.0 } else { round(value) })
    }

    pub(super) fn hash(&self, hasher: &mut Xxh3) {
        for id in 0..self.nearest.len() as u32 {
            let spelling = self.spellings.get(id);
            hasher.update(&(spelling.len() as u64).to_le_bytes());
            hasher.update(spelling);
        }
    }
}

impl Persist for Numbers {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.spellings.persist(tape)?;
        tape.array(&mut self.nearest)
    }
}

/// The nearest double to a short positive decimal or a fraction of small integers.
fn nearest_of_plain(text: &str) -> Option<f64> {
    let integer = |text: &str| text.parse::<u64>().ok().filter(|&n| n <= 1 << 53);
    let value = match text.split_once('/') {
        _ if text.len() > 64 => return None,
        Some((above, below)) => integer(above)? as f64 / integer(below)? as f64,
        None => text.parse().ok()?,
    };
    (value.is_normal() && value > 0.0).then_some(value)
}

/// The nearest positive, finite double to a positive number.
pub(super) fn round(value: &BigRational) -> f64 {
    let nearest = value.to_f64().unwrap_or(f64::MAX);
    nearest.clamp(f64::from_bits(1), f64::MAX)
}

/// Adds in pairs, so that few of the additions meet the common denominator of all terms.
pub(super) fn balanced_sum(terms: impl Iterator<Item = BigRational>) -> BigRational {
    terms.tree_reduce(|a, b| a + b).unwrap_or_default()
}

/// The fraction is not reduced, and its denominator may be 0.
fn from_halves(halves: &[u8]) -> BigRational {
    let (numerator, denominator) = halves.split_at(halves.len() / 2);
    BigRational::new_raw(
        BigInt::from_signed_bytes_le(numerator),
        BigUint::from_bytes_le(denominator).into(),
    )
}

fn negative(noun: &str, value: impl Display) -> Error {
    Error::Invalid(format!("the {noun} {value} is negative"))
}

#[cold]
fn improper_double(noun: &str, value: f64) -> Error {
    if value < 0.0 {
        return negative(noun, value);
    }
    Error::Invalid(format!("a {noun} is {value}"))
}
