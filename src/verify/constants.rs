//! Values for open constants, and sweeps over them.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive};

use super::Literal;
use crate::language;
use crate::{Error, Result};

/// The most combinations of values in one sweep.
const MAX_COMBINATIONS: u64 = 1_000_000;

/// Values for the open constants of a model and its properties.
///
/// A constant that is given a range is *swept*: properties are checked for every combination of
/// values, up to a million. Ranges are exact, so `0:0.1:1` ends at 1.
///
/// ```
/// use iba::verify::{Constants, Literal};
///
/// let mut constants: Constants = "N=16:16:64,p=0:0.1:1".parse()?;
/// constants.set("lossy", Literal::Bool(true))?;
/// assert_eq!(constants.combinations(), 4 * 11);
/// assert!(constants.swept().eq(["N", "p"]));
/// assert!(constants.read("N=3").is_err());
/// # Ok::<(), iba::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Constants {
    pub(super) axes: Vec<Axis>,
}

/// The values of one constant.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) name: String,
    values: AxisValues,
    pub(super) count: u64,
}

#[derive(Clone, Debug)]
enum AxisValues {
    Single(Literal),
    Range { first: Literal, step: Literal },
    Listed(Arc<[Literal]>),
}

impl Axis {
    pub(super) fn is_swept(&self) -> bool {
        !matches!(self.values, AxisValues::Single(_))
    }

    fn value(&self, index: u64) -> Literal {
        match &self.values {
            AxisValues::Single(only) => only.clone(),
            AxisValues::Range {
                first: Literal::Int(first),
                step: Literal::Int(step),
            } => Literal::Int((i128::from(*first) + i128::from(*step) * i128::from(index)) as i64),
            AxisValues::Range { first, step } => {
                let [first, step] = [first, step].map(|v| v.to_rational().unwrap_or_default());
                Literal::Real(first + step * BigInt::from(index))
            }
            AxisValues::Listed(values) => values[index as usize].clone(),
        }
    }
}

impl Constants {
    /// Gives a constant its value. Fails if it has one already.
    pub fn set(&mut self, name: &str, value: Literal) -> Result<()> {
        self.add(name, AxisValues::Single(value), 1)
    }

    /// Sweeps a constant from `low` in steps of `step`, as far as `high` allows.
    pub fn sweep(&mut self, name: &str, low: Literal, step: Literal, high: Literal) -> Result<()> {
        let refuse = |why| Err(Error::Invalid(format!("the range of {name} {why}")));
        let [Some(from), Some(by), Some(to)] = [&low, &step, &high].map(Literal::to_rational)
        else {
            return refuse("must consist of numbers");
        };
        if !by.is_positive() {
            return refuse("needs a step above 0; write low:step:high");
        }
        if from > to {
            return refuse("is empty; write low:high or low:step:high");
        }
        let steps = ((to - &from) / &by).floor();
        let last = (from + by * &steps).to_integer();
        if matches!((&low, &step), (Literal::Int(_), Literal::Int(_))) && last.to_i64().is_none() {
            return refuse("goes beyond the integers of 64 bits");
        }
        let count = (steps.to_integer() + BigInt::one()).to_u64();
        let range = AxisValues::Range { first: low, step };
        self.add(name, range, count.unwrap_or(u64::MAX))
    }

    /// Sweeps a constant over `values`, in their order. There must be at least one.
    pub fn sweep_over(&mut self, name: &str, values: Vec<Literal>) -> Result<()> {
        match values.len() {
            0 => Err(Error::Invalid(format!("the range of {name} is empty"))),
            count => self.add(name, AxisValues::Listed(values.into()), count as u64),
        }
    }

    /// Adds definitions in PRISM's form: `A=1,p=0.5`, with `low:high` or `low:step:high` for a
    /// range.
    pub fn read(&mut self, text: &str) -> Result<()> {
        for definition in text.split(',').filter(|part| !part.trim().is_empty()) {
            let refuse = |cause: &dyn fmt::Display| {
                Error::Invalid(format!("the constant definition {definition:?}: {cause}"))
            };
            let shape = || refuse(&"expected NAME=VALUE, NAME=LOW:HIGH or NAME=LOW:STEP:HIGH");
            let (name, values) = definition.split_once('=').ok_or_else(shape)?;
            let values: Result<Vec<Literal>> = values.split(':').map(str::parse).collect();
            match (name.trim(), &values.map_err(|error| refuse(&error))?[..]) {
                ("", _) => Err(shape()),
                (name, [value]) => self.set(name, value.clone()),
                (name, [low, high]) => self.sweep(name, low.clone(), Literal::Int(1), high.clone()),
                (name, [low, step, high]) => {
                    self.sweep(name, low.clone(), step.clone(), high.clone())
                }
                _ => Err(shape()),
            }?;
        }
        Ok(())
    }

    /// The names of the swept constants, in the order they were given.
    pub fn swept(&self) -> impl Iterator<Item = &str> {
        let swept = self.axes.iter().filter(|axis| axis.is_swept());
        swept.map(|axis| axis.name.as_str())
    }

    /// The number of combinations of values: 1 if nothing is swept.
    pub fn combinations(&self) -> u64 {
        self.axes.iter().map(|axis| axis.count).product()
    }

    /// Each combination of values, with the constant that was given first changing least often.
    pub fn each(&self) -> impl Iterator<Item = Self> {
        let slow = vec![true; self.axes.len()];
        (0..self.combinations()).map(move |index| {
            let single = |(name, value)| Axis {
                name,
                values: AxisValues::Single(value),
                count: 1,
            };
            let axes = self
                .combination(index, &slow)
                .into_iter()
                .map(single)
                .collect();
            Self { axes }
        })
    }

    /// The name and value of each constant, with the first value of those that are swept.
    pub fn first(&self) -> Vec<(String, Literal)> {
        let first = |axis: &Axis| (axis.name.clone(), axis.value(0));
        self.axes.iter().map(first).collect()
    }

    fn add(&mut self, name: &str, values: AxisValues, count: u64) -> Result<()> {
        if self.axes.iter().any(|axis| axis.name == name) {
            let cause = format!("the constant {name} is given twice");
            return Err(Error::Invalid(cause));
        }
        if self.combinations().saturating_mul(count) > MAX_COMBINATIONS {
            return Err(Error::Invalid(format!(
                "with the range of {name}, the sweep passes the limit of {MAX_COMBINATIONS} \
                 combinations of values"
            )));
        }
        self.axes.push(Axis {
            name: name.into(),
            values,
            count,
        });
        Ok(())
    }

    /// Combination number `index`, if the constants that are `slow` change least often and
    /// otherwise those that were given first.
    pub(super) fn combination(&self, mut index: u64, slow: &[bool]) -> Vec<(String, Literal)> {
        let mut positions = vec![0; self.axes.len()];
        for group in [false, true] {
            for at in (0..slow.len()).rev().filter(|&at| slow[at] == group) {
                (index, positions[at]) = index.div_rem(&self.axes[at].count);
            }
        }
        let values = self.axes.iter().zip(positions);
        (values.map(|(axis, position)| (axis.name.clone(), axis.value(position)))).collect()
    }
}

/// One combination of values, as the languages take it.
pub(super) fn bindings(values: &[(String, Literal)]) -> language::Bindings {
    let binding = |(name, value): &(String, Literal)| (name.clone(), value.to_scalar());
    values.iter().map(binding).collect()
}

impl FromStr for Constants {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut constants = Self::default();
        constants.read(text)?;
        Ok(constants)
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn all(text: &str, slow: &[bool]) -> String {
        let constants: Constants = text.parse().unwrap();
        let show = |index| {
            let values = constants.combination(index, slow);
            values.iter().map(|(_, value)| value).join(",")
        };
        (0..constants.combinations()).map(show).join(" ")
    }

    #[test]
    fn ranges_are_exact() {
        assert_eq!(all("p=0.1:0.1:0.3", &[true]), "0.1 0.2 0.3");
        assert_eq!(all("p=-1/3:1/3:0.9", &[true]), "-1/3 0 1/3 2/3");
        assert_eq!(all("p = -0.0625 : 2", &[true]), "-0.0625 0.9375 1.9375");
        assert_eq!(all("N=16:16:63", &[true]), "16 32 48");
        let widest = format!("N={}:{1}:{1}", i64::MIN, i64::MAX);
        assert!(all(&widest, &[true]).ends_with(&format!(" -1 {}", i64::MAX - 1)));
    }

    #[test]
    fn listed_values_keep_their_order() -> Result<()> {
        let mut constants: Constants = "a=1:2".parse()?;
        constants.sweep_over("b", vec!["0.5".parse()?, "-3".parse()?])?;
        let show = |one: Constants| one.first().iter().map(|(_, value)| value).join(",");
        assert_eq!(
            constants.each().map(show).join(" "),
            "1,0.5 1,-3 2,0.5 2,-3"
        );
        assert!(constants.sweep_over("c", Vec::new()).is_err());
        Ok(())
    }

    #[test]
    fn slow_constants_change_least_often() {
        assert_eq!(all("a=1:2,b=3:4", &[true, true]), "1,3 1,4 2,3 2,4");
        assert_eq!(all("a=1:2,b=3:4", &[false, true]), "1,3 2,3 1,4 2,4");
    }

    #[test]
    fn bad_definitions_say_why() {
        for (text, cause) in [
            ("N", "NAME=VALUE"),
            ("=3", "NAME=VALUE"),
            ("N=1:2:3:4", "NAME=VALUE"),
            ("N=x", "\"N=x\""),
            ("N=1,N=1", "twice"),
            ("N=3:2", "empty"),
            ("N=1:0:2", "step"),
            ("b=false:true", "numbers"),
            ("N=9223372036854775807:1e19", "64 bits"),
            ("N=0:1e-30:1", "limit"),
            ("N=1:1000,K=0:1000", "limit"),
        ] {
            let error = text.parse::<Constants>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
