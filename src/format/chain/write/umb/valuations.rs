//! The states' variables as records of bit fields.

use serde_json::{Value, json};

use super::file;
use crate::Result;
use crate::chain::{Chain, Valuations};
use crate::expression::{Type, Variable};
use crate::format::chain::umb::VALUATIONS;
use crate::format::chain::write::{Sink, states};

/// Their part of the index.
pub(super) fn describe(variables: &[Variable]) -> Value {
    let mut all: Vec<_> = variables.iter().map(describe_variable).collect();
    let spare = record_bits(variables).wrapping_neg() % 8;
    all.extend((spare > 0).then(|| json!({"padding": spare})));
    json!({"unique": false, "classes": [{"variables": all}]})
}

/// The bits of a variable's distance from its lower end. With all 64, it is stored as it is.
fn field_bits(variable: &Variable) -> u32 {
    (u64::BITS - variable.high.abs_diff(variable.low).leading_zeros()).max(1)
}

fn record_bits(variables: &[Variable]) -> usize {
    variables
        .iter()
        .map(|variable| field_bits(variable) as usize)
        .sum()
}

fn describe_variable(variable: &Variable) -> Value {
    let Variable {
        name, low, high, ..
    } = variable;
    match (variable.ty, field_bits(variable)) {
        (Type::Bool, _) => json!({"name": name, "type": {"type": "bool", "size": 1}}),
        (_, 64) => json!({"name": name, "type": {"type": "int", "size": 64}}),
        (_, size) => json!({
            "name": name, "type": {"type": "uint", "size": size}, "offset": low, "lower": low, "upper": high,
        }),
    }
}

pub(super) fn write(chain: &Chain, all: &Valuations, out: &mut Sink) -> Result<()> {
    let variables = &all.packing.variables;
    let field = |variable: &Variable| match (variable.ty, field_bits(variable)) {
        (Type::Bool, bits) | (_, bits @ 64) => (bits, 0),
        (_, bits) => (bits, variable.low),
    };
    let fields: Vec<_> = variables.iter().map(field).collect();
    let size = record_bits(variables).div_ceil(8);
    file(out, VALUATIONS, chain.states() * size, |out| {
        for state in states(chain) {
            // The low `held` bits of `pending` are not written yet; there are fewer than 64.
            let (mut pending, mut held) = (0u128, 0);
            for (&(bits, offset), value) in fields.iter().zip(all.packing.unpack(all.of(state))) {
                pending |= u128::from(value.wrapping_sub(offset) as u64) << held;
                held += bits;
                if held >= 64 {
                    out.put((pending as u64).to_le_bytes())?;
                    (pending, held) = (pending >> 64, held - 64);
                }
            }
            out.put(&pending.to_le_bytes()[..held.div_ceil(8) as usize])?;
        }
        Ok(())
    })
}
