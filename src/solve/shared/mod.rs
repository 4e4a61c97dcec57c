//! The pass in doubles on several ranks.
//!
//! Each rank makes the rows of its own nodes and keeps their bounds. The nodes are taken in order:
//!
//! - Whatever depends on known values only is substituted, inside a transient block too.
//! - For the rest of a large block, PETSc or plain sweeps find a candidate and a witness. The
//!   certificate of the ordinary solver proves the bounds, each rank testing its own rows.
//! - Small blocks, and those that iteration fails on, are gathered on rank 0 for the ordinary
//!   solver.
//!
//! A rank holds 16 bytes for each of its nodes, and for the block in work its own rows and a copy
//! of each value that they read. Every method that takes `&Ranks`, or whose type holds them, is
//! collective unless it says otherwise.

mod block;
mod deal;
#[cfg(any(test, feature = "cluster"))]
#[cfg_attr(not(feature = "cluster"), expect(dead_code))]
mod footprint;
mod gather;
mod halo;
mod layout;
mod pass;
mod peel;
#[cfg(feature = "cluster")]
#[allow(unsafe_code)]
mod petsc;
mod remainder;
mod rows;
mod search;
#[cfg(test)]
mod tests;
mod window;

use num_traits::One;

pub(super) use deal::deal_and_solve;
pub(crate) use deal::serve_solve;
use layout::Layout;
pub(crate) use layout::Share;
use pass::SharedPass;
#[cfg(feature = "cluster")]
pub(crate) use petsc::finalize_petsc;

use super::Options;
use super::equations::{CoefficientId, Coefficients, Entries, Equations, ONE};
use super::float::Tolerance;
use super::numbers::{Interval, Value, Values};
use crate::store::{Array, Ranks};
use crate::{Resources, Result};

/// Bounds for the queries, on rank 0, if they all meet the precision. `None` there means that the
/// ordinary solver must take over. The other ranks always get `None`.
///
/// `shares` is the same on all ranks. Only the blocks, cuts, queries and options of rank 0 are read.
/// A rank is asked for rows inside one of its own shares at a time, and for the exact coefficients
/// of its loops. Rank 0 must know the exact coefficients of all ranks.
pub(crate) fn solve_on_ranks(
    ranks: &Ranks,
    equations: &dyn Equations,
    shares: &[Share],
    options: &Options,
    resources: &Resources,
) -> Result<Option<Values>> {
    let precision = ranks.each(precision_in_doubles(options).unwrap_or(0.0))?[0];
    if precision == 0.0 {
        return Ok(None);
    }
    let layout = Layout::new(ranks, shares, resources)?;
    let checkpoint = ranks.checkpoint(&options.checkpoint)?;
    let mut tolerance = Tolerance::first(precision);
    loop {
        let mut pass = SharedPass::new(&layout, equations, tolerance, resources)?;
        if !pass.run(&checkpoint)? {
            return Ok(None);
        }
        let (mut values, mut widest) = (Values::new(resources), 0.0f64);
        for &bounds in bounds_of_queries(&pass)?.iter() {
            let value = Value::between(bounds, precision);
            if !value.precise {
                widest = widest.max(bounds.relative_width());
            }
            values.push(&value)?;
        }
        let [worst, widest] = ranks.each([pass.worst, widest])?[0];
        if widest == 0.0 {
            return Ok((ranks.rank() == 0).then_some(values));
        }
        match tolerance.stricter(worst, widest) {
            Some(stricter) => tolerance = stricter,
            None => return Ok(None),
        }
    }
}

/// The precision, if the options ask for one that doubles may give.
fn precision_in_doubles(options: &Options) -> Option<f64> {
    (!options.exact && options.precision > 0.0).then(|| options.precision.min(0.5))
}

/// The bounds of each query on rank 0. A node whose row is the constant 1 gets exactly that.
fn bounds_of_queries(pass: &SharedPass) -> Result<Array<Interval>> {
    let (layout, equations, resources) = (pass.layout, pass.equations, pass.resources);
    let queries = match layout.ranks.rank() {
        0 => equations.queries(),
        _ => &[],
    };
    let mut bounds = Array::sequential(resources);
    bounds.resize(queries.len())?;
    layout.fetch(&pass.values, |index| queries[index].node, &mut bounds)?;

    let mut near_one = Array::sequential(resources);
    (0..queries.len())
        .filter(|&index| queries[index].node != ONE && bounds[index].contains(1.0))
        .try_for_each(|index| near_one.push(index))?;
    let (mut entries, mut constants) = (Entries::new(resources), Array::sequential(resources));
    constants.resize(near_one.len())?;
    let question = |index: usize| {
        let node = queries[near_one[index]].node;
        (layout.locate(node).0, node)
    };
    let constant = |node| {
        Ok(match entries.read(equations, node)? {
            [entry] if entry.column == ONE => [1, { entry.coefficient }.0],
            _ => [0, 0],
        })
    };
    halo::ask(layout.ranks, question, constant, &mut constants)?;
    let exact = Coefficients::new(equations);
    for (&index, &[is_constant, id]) in near_one.iter().zip(constants.iter()) {
        if is_constant == 1 && exact.get(CoefficientId(id)).is_one() {
            bounds[index] = Interval::point(1.0);
        }
    }
    Ok(bounds)
}
