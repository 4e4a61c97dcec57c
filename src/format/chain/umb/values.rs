//! The numbers of a UMB model: probabilities, exit rates and rewards.

use serde_json::Value;

use super::archive::{Items, word};
use super::index::{count, fault};
use crate::chain::{Number, Numbers, StateNumbers};
use crate::format::chain::unsupported;
use crate::{Error, Resources, Result};

/// The most bits in one rational, numerator and denominator together.
pub(in crate::format::chain) const MAX_RATIONAL_BITS: u64 = 1 << 20;

/// How numbers are stored.
#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Double,
    Rational {
        bytes: usize,
    },
    /// Storm allows these for rewards.
    Integer {
        is_signed: bool,
    },
}

impl Encoding {
    /// Reads a type of the index, which messages call `what`.
    pub(super) fn of(description: &Value, what: &str) -> Result<Self> {
        let size = match description["size"] {
            Value::Null => None,
            _ => Some(count(description, "size")?),
        };
        match (description["type"].as_str(), size) {
            (Some("double"), None | Some(64)) => Ok(Self::Double),
            (Some(name @ ("int" | "uint")), None | Some(64)) => Ok(Self::Integer {
                is_signed: name == "int",
            }),
            (Some("rational"), Some(bits)) if bits > MAX_RATIONAL_BITS => Err(fault(format!(
                "rationals of {bits} bits are beyond the limit of {MAX_RATIONAL_BITS}"
            ))),
            (Some("rational"), None) => Ok(Self::Rational { bytes: 16 }),
            (Some("rational"), Some(bits)) if bits > 0 && bits % 128 == 0 => Ok(Self::Rational {
                bytes: bits as usize / 8,
            }),
            (Some("double-interval" | "rational-interval"), _) => {
                Err(unsupported("an interval model"))
            }
            _ => Err(fault(format!(
                "{what} must be `double`, or `rational` with a multiple of 128 bits"
            ))),
        }
    }

    /// The bytes of one number.
    #[inline]
    pub(super) fn size(self) -> usize {
        match self {
            Self::Double | Self::Integer { .. } => 8,
            Self::Rational { bytes } => bytes,
        }
    }

    #[inline(always)]
    pub(super) fn decode(self, bytes: &[u8], numbers: &mut Numbers) -> Result<Number> {
        Ok(match self {
            Self::Double => numbers.double(f64::from_bits(word(bytes)))?,
            Self::Rational { .. } => numbers.binary(bytes)?.into(),
            Self::Integer { is_signed: false } => numbers.fraction(word(bytes), 1)?.into(),
            Self::Integer { is_signed: true } => numbers
                .binary(&[bytes, &1u64.to_le_bytes()].concat())?
                .into(),
        })
    }

    /// Whether these are the bytes of a number that is 0.
    pub(super) fn is_zero(self, bytes: &[u8]) -> bool {
        match self {
            Self::Double => f64::from_bits(word(bytes)) == 0.0,
            Self::Rational { .. } => bytes[..bytes.len() / 2].iter().all(|&byte| byte == 0),
            Self::Integer { .. } => word(bytes) == 0,
        }
    }

    /// Reads a number for each state. Messages call it `noun`.
    pub(super) fn read_all(
        self,
        mut items: Items,
        states: usize,
        noun: &'static str,
        resources: &Resources,
    ) -> Result<StateNumbers> {
        let mut all = StateNumbers::of(noun, resources);
        let mut meter = resources.meter("chain", "states");
        for state in 0..states {
            let number = self.decode(items.next(self.size())?, &mut all.numbers);
            all.push(number.map_err(|error| in_row(state, error))?)?;
            meter.tick(1)?;
        }
        Ok(all)
    }
}

#[cold]
pub(super) fn in_row(state: usize, error: Error) -> Error {
    match error {
        Error::Invalid(cause) => Error::Invalid(format!("in the row of state {state}: {cause}")),
        other => other,
    }
}
