//! The valuations of a UMB model's states: for each state, a record of bit fields.

use std::sync::Arc;

use serde_json::Value;

use super::archive::Archive;
use super::index::{Index, count, fault};
use super::{VALUATIONS, required};
use crate::chain::{Packing, Valuations};
use crate::expression::{Type, Variable};
use crate::format::chain::file::Loader;
use crate::format::chain::sta::check_names;
use crate::format::chain::text::quote;
use crate::store::Array;
use crate::{Error, Resources, Result};

const CLASSES: &str = "valuations/states/valuation-to-class.bin";
/// The most bits in the record of one state.
const MAX_BITS: u64 = 1 << 23;

/// Where a variable is in a record, and how it is coded.
struct BitField {
    start: usize,
    /// From 1 to 64.
    width: u32,
    code: ValueCoding,
    offset: i64,
    /// Whether the bit before it says if it has a value.
    is_optional: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum ValueCoding {
    Bool,
    Unsigned,
    Signed,
}

impl BitField {
    /// The value that these bits stand for.
    #[inline]
    fn decode(&self, bits: u64) -> i128 {
        let spare = u64::BITS - self.width;
        match self.code {
            ValueCoding::Bool => (bits << spare != 0).into(),
            ValueCoding::Unsigned => i128::from(bits << spare >> spare) + i128::from(self.offset),
            ValueCoding::Signed => {
                i128::from((bits << spare) as i64 >> spare) + i128::from(self.offset)
            }
        }
    }

    /// A variable with all the values that the field can hold, since a file may break its bounds.
    fn variable(&self, name: &str) -> Variable {
        let sign = u64::from(self.code == ValueCoding::Signed) << (self.width - 1);
        let end = |bits| self.decode(bits).clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Variable {
            name: name.into(),
            ty: if self.code == ValueCoding::Bool {
                Type::Bool
            } else {
                Type::Int
            },
            low: end(sign),
            high: end(!sign),
        }
    }
}

/// The 64 bits of a record from `start` on. The record must be followed by 16 spare bytes.
#[inline]
fn bits_at(record: &[u8], start: usize) -> u64 {
    let window: u128 = bytemuck::pod_read_unaligned(&record[start / 8..][..16]);
    (u128::from_le(window) >> (start % 8)) as u64
}

/// Reads the description. Variables that are neither Booleans nor integers of up to 64 bits are
/// left out, with a warning.
pub(super) fn open(
    archive: &Arc<Archive>,
    index: &Arc<Index>,
    resources: &Resources,
) -> Result<Option<(Vec<Variable>, Loader<Valuations>)>> {
    let classes = &index.valuations["classes"];
    if index.valuations.is_null() {
        return Ok(None);
    } else if !classes[1].is_null() && archive.length(CLASSES)?.is_some() {
        return Err(fault(
            "states with different sets of variables are not supported",
        ));
    }
    let malformed = || fault("the description of the states' valuations is malformed");
    let (mut variables, mut fields, mut skipped, mut bits) =
        (Vec::new(), Vec::new(), Vec::new(), 0);
    for about in classes[0]["variables"].as_array().ok_or_else(malformed)? {
        let is_optional = about["is-optional"] == true;
        let (start, width) = (bits + u64::from(is_optional), width(about)?);
        bits = start.saturating_add(width);
        if bits > MAX_BITS {
            return Err(fault(format!(
                "the limit is {MAX_BITS} bits for a state's valuation"
            )));
        }
        let Some(name) = about["name"].as_str() else {
            continue;
        };
        let code = match (about["type"]["type"].as_str(), width) {
            (Some("bool"), 1..=64) => ValueCoding::Bool,
            (Some("uint"), 1..=64) => ValueCoding::Unsigned,
            (Some("int"), 1..=64) => ValueCoding::Signed,
            _ => {
                skipped.push(name);
                continue;
            }
        };
        let offset = match &about["offset"] {
            Value::Null => 0,
            offset => offset.as_i64().ok_or_else(malformed)?,
        };
        let field = BitField {
            start: start as usize,
            width: width as u32,
            code,
            offset,
            is_optional,
        };
        variables.push(field.variable(name));
        fields.push(field);
    }
    if bits % 8 != 0 {
        return Err(malformed());
    }
    check_names(&variables)?;
    if let Some(first) = skipped.first() {
        resources.warn(&format!(
            "variables that are not Booleans or integers of up to 64 bits are left out, such as {}",
            quote(first)
        ));
    }
    let (archive, packing) = (archive.clone(), Packing::new(variables.clone()));
    let loader: Loader<_> = Box::new(move |chain, resources| {
        load(
            &archive,
            &fields,
            bits as usize / 8,
            packing,
            chain.states(),
            resources,
        )
    });
    Ok(Some((variables, loader)))
}

/// The bits of a variable or of a padding.
fn width(about: &Value) -> Result<u64> {
    match (about["type"]["type"].as_str(), &about["type"]["size"]) {
        (None, _) => count(about, "padding"),
        (Some("bool"), Value::Null) => Ok(1),
        (Some("rational"), Value::Null) => Ok(128),
        (Some("int" | "uint" | "double" | "string"), Value::Null) => Ok(64),
        _ => count(&about["type"], "size"),
    }
}

fn load(
    archive: &Archive,
    fields: &[BitField],
    size: usize,
    packing: Packing,
    states: usize,
    resources: &Resources,
) -> Result<Valuations> {
    let mut items = required(archive, VALUATIONS, states as u64, size)?;
    let mut words = Array::zeroed(resources, states * packing.words)?;
    let (mut record, mut meter) = (vec![0; size + 16], resources.meter("chain", "states"));
    for (state, packed) in words.chunks_exact_mut(packing.words).enumerate() {
        record[..size].copy_from_slice(items.next(size)?);
        for (index, (from, to)) in fields.iter().zip(&packing.fields).enumerate() {
            let is_absent = from.is_optional && bits_at(&record, from.start - 1) & 1 == 0;
            match i64::try_from(from.decode(bits_at(&record, from.start))) {
                Ok(value) if !is_absent => packed[to.word as usize] |= to.bits(value),
                _ => {
                    let name = quote(&packing.variables[index].name);
                    let cause = format!("{name} has no value of 64 bits in state {state}");
                    return Err(Error::Invalid(cause));
                }
            }
        }
        meter.tick(1)?;
    }
    Ok(Valuations { packing, words })
}
