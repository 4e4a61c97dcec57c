//! A chain from the entries of a matrix.

use std::collections::HashMap;

use iba::chain::{ChainBuilder, ChainState};
use iba::{BigInt, BigRational, Error, verify};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::budget::Budget;
use crate::model::Model;
use crate::task::Task;

/// How many distinct probabilities are remembered as fractions.
const REMEMBERED: usize = 1 << 12;

/// States are `u32`s below `states`. Values are finite, positive doubles.
#[pyfunction]
pub fn from_matrix(
    states: u32,
    sources: PyBackedBytes,
    targets: PyBackedBytes,
    values: PyBackedBytes,
    labels: Vec<(String, PyBackedBytes)>,
    budget: &Budget,
) -> Task {
    Task::start(budget, move |resources, link| {
        let (mut builder, mut known) = (ChainBuilder::new(resources)?, HashMap::new());
        let values = values.as_chunks().0.iter();
        for ((source, target), value) in members(&sources).zip(members(&targets)).zip(values) {
            link.go_on()?;
            if known.len() == REMEMBERED {
                known.clear();
            }
            let exact = (known.entry(value)).or_insert_with(|| decimal(f64::from_ne_bytes(*value)));
            builder.add_transition(source, target, exact)?;
        }
        let empty = || Error::Invalid("the chain has no states".into());
        let last = ChainState(states.checked_sub(1).ok_or_else(empty)?);
        if !members(&sources).any(|source| source == last) {
            // It gets this label anyway, but the builder must hear that the state exists.
            builder.add_label("deadlock", last)?;
        }
        for (name, carriers) in &labels {
            builder.declare_label(name)?;
            members(carriers).try_for_each(|state| builder.add_label(name, state))?;
        }
        let chain = builder.build()?;
        Ok(Model::new(verify::Model::of_chain(chain, resources)))
    })
}

fn members(bytes: &[u8]) -> impl Iterator<Item = ChainState> {
    let numbers = bytes.as_chunks().0.iter();
    numbers.map(|number| ChainState(u32::from_ne_bytes(*number)))
}

/// The shortest decimal that denotes `value`, which must be finite and positive.
fn decimal(value: f64) -> BigRational {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e').expect("the value is finite");
    let digits = mantissa.bytes().filter(u8::is_ascii_digit);
    let (mut numerator, places) = digits.fold((0u64, -1), |(number, places), digit| {
        (10 * number + u64::from(digit - b'0'), places + 1)
    });
    let shift = exponent.parse::<i32>().expect("an exponent is an integer") - places;
    if shift >= 0 {
        return (BigInt::from(10).pow(shift as u32) * numerator).into();
    }
    // This is much quicker than a greatest common divisor.
    let [twos, fives] = [2u64, 5].map(|prime| {
        let mut power = shift.unsigned_abs();
        while power > 0 && numerator % prime == 0 {
            (numerator, power) = (numerator / prime, power - 1);
        }
        power
    });
    BigRational::new_raw(numerator.into(), BigInt::from(5).pow(fives) << twos)
}
