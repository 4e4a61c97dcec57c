//! Exports a system as a square matrix `A`, for which its values solve `Ax = (1, 0, …, 0)`.

use std::io::{BufWriter, Write};

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use crate::solve::{Entries, Entry, Equations, ONE};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// Writes Matrix Market's coordinate format. Node `n` is row and column `n + 1`.
pub(crate) fn write_matrix_market(
    out: impl Write,
    equations: &dyn Equations,
    resources: &Resources,
) -> Result<()> {
    let mut count = 0u64;
    for_each_cell(equations, resources, |_, _, _| {
        count += 1;
        Ok(())
    })?;
    let (mut out, size) = (BufWriter::new(out), equations.nodes());
    let mut line = |text: std::fmt::Arguments| writeln!(out, "{text}").map_err(Error::output);
    line(format_args!(
        "%%MatrixMarket matrix coordinate real general"
    ))?;
    line(format_args!("% Solve A x = (1, 0, ..., 0)."))?;
    for query in equations.queries() {
        line(format_args!(
            "% state {} is row {}",
            query.label,
            query.node + 1
        ))?;
    }
    line(format_args!("{size} {size} {count}"))?;
    for_each_cell(equations, resources, |row, column, value| {
        line(format_args!("{} {} {value:?}", row + 1, column + 1))
    })?;
    out.flush().map_err(Error::output)
}

/// Visits the cells of `I - B` that are not zero. The first node of each cut has the normaliser in
/// place of its own equation, which the others of its block imply.
fn for_each_cell(
    equations: &dyn Equations,
    resources: &Resources,
    mut visit: impl FnMut(u32, u32, f64) -> Result<()>,
) -> Result<()> {
    let cuts = equations
        .blocks()
        .iter()
        .map(|b| &equations.cuts()[b.cut()]);
    let mut cuts = cuts.filter(|cut| !cut.is_empty()).peekable();
    let (mut meter, mut row) = (resources.meter("export", "entries"), Array::new(resources));
    let mut entries = Entries::new(resources);
    visit(ONE, ONE, 1.0)?;
    for node in ONE + 1..equations.nodes() {
        if let Some(cut) = cuts.next_if(|cut| cut[0] == node) {
            let mut cut = cut.to_vec();
            cut.sort_unstable();
            visit(node, ONE, -1.0)?;
            for same in cut.chunk_by(|a, b| a == b) {
                visit(node, same[0], same.len() as f64)?;
            }
            continue;
        }
        row.clear();
        row.extend_from_slice(entries.read(equations, node)?)?;
        row.sort_unstable_by_key(|entry| entry.column);
        if row.iter().all(|entry| entry.column != node) {
            visit(node, node, 1.0)?;
        }
        for same in row.chunk_by(|a, b| a.column == b.column) {
            let value = cell(equations, node, same)?;
            if !value.is_zero() {
                visit(node, same[0].column, value)?;
            }
        }
        meter.tick(row.len() + 1)?;
    }
    Ok(())
}

/// The cell for entries of one column. Sums are exact and rounded once, so that a small leak from a
/// loop is not lost.
fn cell(equations: &dyn Equations, node: u32, entries: &[Entry]) -> Result<f64> {
    let value = match entries {
        [only] if only.column != node && !only.approximation.is_nan() => Some(-only.approximation),
        _ => {
            let identity = BigRational::from_integer(u8::from(entries[0].column == node).into());
            let terms = entries.iter().map(|e| equations.exact(e.coefficient));
            (identity - terms.sum::<BigRational>()).to_f64()
        }
    };
    value.filter(|value| value.is_finite()).ok_or_else(|| {
        Error::Invalid(format!(
            "a coefficient of node {node} is too large for a double"
        ))
    })
}
