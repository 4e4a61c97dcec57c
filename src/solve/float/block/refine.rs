//! Residuals to twice the precision of a double.
//!
//! The error of a certificate is the rounding of a row times the steps spent in the block. The
//! candidate's own error solves the same equations with the residual as right-hand side, and
//! enclosing that squares the relative error.

use rustc_hash::FxHashSet;

use crate::Result;
use crate::solve::equations::{Block, Entries, Entry, RowMemo};
use crate::solve::float::load::{BlockLoader, loop_weight};
use crate::solve::float::search::CandidateSearch;
use crate::solve::numbers::{Interval, UNIT, split_ratio};

/// Encloses `b + Bx - x` for the candidate of `search`, with the exact coefficients of `B`.
pub(super) fn residual(
    loader: &BlockLoader,
    block: Block,
    search: &mut CandidateSearch,
    out: &mut [Interval],
) -> Result<()> {
    let (mut entries, known) = (Entries::new(search.b.resources()), RowMemo::new());
    let pins: FxHashSet<usize> = search.matrix.pinned_nodes().collect();
    for (index, (node, out)) in block.nodes().zip(out).enumerate() {
        let row = match pins.contains(&index) {
            true => &[],
            false => entries.read(loader.exact.equations, node)?,
        };
        let slack = loop_weight(block, node, row).map(|_| loader.loop_slack(node, row));
        let inside = |e: &&Entry| e.column >= block.start && (slack.is_none() || e.column != node);
        let (x, mut sum) = (search.found().0, Compensated::default());
        sum.add_product([search.b[index], 0.0], 1.0);
        sum.add_product([-1.0, 0.0], x[index]);
        for entry in row.iter().filter(inside) {
            let exact = || loader.exact.get(entry.coefficient);
            let weight = if let Some([top, bottom]) = &slack {
                let exact = exact();
                split_ratio(&(exact.numer() * bottom), &(exact.denom() * top))
            } else {
                known.get(&[entry.coefficient], || {
                    let exact = exact();
                    split_ratio(exact.numer(), exact.denom())
                })
            };
            sum.add_product(weight, x[(entry.column - block.start) as usize]);
        }
        *out = sum.enclose();
        search.meter.tick(row.len() + 1)?;
    }
    Ok(())
}

/// A sum of products that keeps the errors of its roundings (Ogita, Rump and Oishi).
#[derive(Default)]
struct Compensated {
    sum: f64,
    errors: f64,
    size: f64,
    count: f64,
}

impl Compensated {
    fn add_product(&mut self, [high, low]: [f64; 2], x: f64) {
        let product = high * x;
        let sum = self.sum + product;
        let added = sum - self.sum;
        let lost = (self.sum - (sum - added)) + (product - added);
        self.errors += lost + (high.mul_add(x, -product) + low * x);
        self.sum = sum;
        self.size += product.abs();
        self.count += 1.0;
    }

    fn enclose(&self) -> Interval {
        let value = self.sum + self.errors;
        let second_order = (4.0 * (self.count + 2.0) * UNIT).powi(2) * self.size;
        Interval::around(
            value,
            2.0 * UNIT * value.abs() + second_order + f64::MIN_POSITIVE,
        )
    }
}
