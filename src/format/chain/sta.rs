//! PRISM's `.sta` files: the names of the variables, then a line `state:(value,...)` for each state.

use itertools::Itertools;

use super::file::Loader;
use super::text::{self, expected, located, quote};
use crate::chain::{Chain, Packing, Valuations};
use crate::expression::{Type, Variable};
use crate::input::Lines;
use crate::number::varint;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// The most variables of a chain.
pub(super) const MAX_VARIABLES: usize = 1 << 16;

/// Reads the names, and takes the types from the first state.
pub(super) fn open(mut lines: Lines) -> Result<(Vec<Variable>, Loader<Valuations>)> {
    let variables = located(&mut lines, read_variables)?;
    let known = variables.clone();
    let loader: Loader<_> = Box::new(move |chain, resources| {
        located(&mut lines, |lines| {
            read_states(lines, known, chain, resources)
        })
    });
    Ok((variables, loader))
}

/// Refuses a list of variables that properties could not tell apart, or that is too long.
pub(super) fn check_names(variables: &[Variable]) -> Result<()> {
    let cause = match variables.iter().map(|v| &v.name).duplicates().next() {
        _ if variables.len() > MAX_VARIABLES => format!("the limit is {MAX_VARIABLES} variables"),
        Some(name) => format!("two variables are named {}", quote(name)),
        None => return Ok(()),
    };
    Err(Error::Invalid(cause))
}

fn read_variables(lines: &mut Lines) -> Result<Vec<Variable>> {
    let line = lines.next(Some("#"))?.map_or("", |line| line.text);
    let names = tuple(line).ok_or_else(|| expected("the variables, as in `(x,y)`", line))?;
    let variable = |name: &str| Variable {
        name: name.to_owned(),
        ty: Type::Int,
        low: i64::MIN,
        high: i64::MAX,
    };
    let mut variables: Vec<_> = names.take(MAX_VARIABLES + 1).map(variable).collect();
    check_names(&variables)?;
    let Some(first) = lines.next(Some("#"))? else {
        return Ok(variables);
    };
    let values = first.text.split_once(':').and_then(|(_, rest)| tuple(rest));
    for (variable, value) in variables.iter_mut().zip(values.into_iter().flatten()) {
        if matches!(value, "true" | "false") {
            (variable.ty, variable.low, variable.high) = (Type::Bool, 0, 1);
        }
    }
    lines.put_back();
    Ok(variables)
}

/// The items of `(a,b,c)`.
fn tuple(text: &str) -> Option<impl Iterator<Item = &str>> {
    let inside = text.trim_ascii().strip_prefix('(')?.strip_suffix(')')?;
    Some(
        inside
            .trim_ascii()
            .split_terminator(',')
            .map(str::trim_ascii),
    )
}

/// The ranges are known only at the end, so the values wait in a compact list until then.
fn read_states(
    lines: &mut Lines,
    mut variables: Vec<Variable>,
    chain: &Chain,
    resources: &Resources,
) -> Result<Valuations> {
    for variable in variables.iter_mut().filter(|v| v.ty == Type::Int) {
        (variable.low, variable.high) = (i64::MAX, i64::MIN);
    }
    let mut seen = Array::<u64>::zeroed(resources, chain.states().div_ceil(64))?;
    let (mut list, mut record, mut count) = (Array::sequential(resources), Vec::new(), 0);
    while let Some(line) = lines.next(Some("#"))? {
        let parts = line.text.split_once(':');
        let Some((state, mut values)) = parts.and_then(|(s, rest)| Some((s, tuple(rest)?))) else {
            return Err(expected("`state:(values)`", line.text));
        };
        let state = text::state(state.trim_ascii(), chain.states())?.0;
        let (word, bit) = (&mut seen[state as usize / 64], 1 << (state % 64));
        if *word & bit != 0 {
            return Err(Error::Invalid(format!("state {state} is listed twice")));
        }
        (*word, count) = (*word | bit, count + 1);
        record.clear();
        varint::push(&mut record, state.into());
        for variable in &mut variables {
            let value = value(values.next().unwrap_or_default(), variable)?;
            (variable.low, variable.high) = (variable.low.min(value), variable.high.max(value));
            varint::push(&mut record, varint::zigzag(value));
        }
        if values.next().is_some() {
            let cause = format!("state {state} has more values than there are variables");
            return Err(Error::Invalid(cause));
        }
        list.extend_from_slice(&record)?;
    }
    if count < chain.states() {
        return Err(Error::Invalid(format!(
            "the file lists {count} states, but the chain has {}",
            chain.states()
        )));
    }
    pack(&list, Packing::new(variables), count, resources)
}

fn value(text: &str, variable: &Variable) -> Result<i64> {
    let (value, what) = match variable.ty {
        Type::Bool => (
            text.parse::<bool>().ok().map(i64::from),
            "`true` or `false`",
        ),
        _ => (text.parse().ok(), "an integer of 64 bits"),
    };
    value.ok_or_else(|| expected(&format!("{what} for {}", quote(&variable.name)), text))
}

fn pack(
    mut list: &[u8],
    packing: Packing,
    states: usize,
    resources: &Resources,
) -> Result<Valuations> {
    let mut words = Array::zeroed(resources, states * packing.words)?;
    let mut meter = resources.meter("chain", "states");
    while let Some(state) = varint::take(&mut list) {
        let state = &mut words[state as usize * packing.words..][..packing.words];
        for field in &packing.fields {
            let code = varint::take(&mut list).expect("each state has all its values");
            field.set(state, varint::unzigzag(code));
        }
        meter.tick(1)?;
    }
    Ok(Valuations { packing, words })
}
