//! The elimination of one dense front.
//!
//! Pivots are taken in panels, and the rows below a panel go to all threads. Every cell gets its
//! products one at a time, in the order of the pivots, with no fused operation. So neither the threads
//! nor the width of the processor's vectors change a bit.

use std::ops::Range;

use itertools::izip;
use multiversion::multiversion;
use multiversion::target::match_target;

use super::Arithmetic;
use super::crew::Crew;
use crate::Result;

/// The pivots whose rows stay in the cache while the others pass.
const PANEL: usize = 32;
/// The rows that are updated together.
const TILE: usize = 4;
/// Shorter rows do not repay vector instructions.
const NARROW: usize = 12;

/// The finished rows of consecutive pivots, each `width` long.
pub(in crate::solve) struct Panel<'a, N> {
    rows: &'a [N],
    width: usize,
    /// The column of the first pivot.
    first: usize,
    count: usize,
}

// Deriving these would ask them of `N`.
impl<N> Copy for Panel<'_, N> {}

impl<N> Clone for Panel<'_, N> {
    fn clone(&self) -> Self {
        *self
    }
}

/// Eliminates the first `pivots` of a square of `size` rows, each of which ends with its slack.
/// Returns the row at which it has failed, if any.
pub(in crate::solve) fn eliminate<A: Arithmetic>(
    arithmetic: &A,
    square: &mut [A::Number],
    [size, pivots]: [usize; 2],
    crew: &mut Crew,
) -> Result<Option<usize>> {
    let width = size + 1;
    let is_safe = |numbers: &[A::Number]| numbers.iter().all(|n| arithmetic.is_safe(n));
    for first in (0..pivots).step_by(PANEL) {
        let end = pivots.min(first + PANEL);
        for start in (first..end).step_by(TILE) {
            let tile = start..end.min(start + TILE);
            let (panel, rows) = split(square, width, first..start);
            if start > first {
                arithmetic.substitute(&mut rows[..tile.len() * width], panel);
            }
            for index in tile {
                let (panel, rows) = split(square, width, start..index);
                let row = &mut rows[..width];
                if index > start {
                    arithmetic.substitute(row, panel);
                }
                if !(divide(arithmetic, row, index) && is_safe(row)) {
                    return Ok(Some(index));
                }
            }
        }
        let (panel, below) = split(square, width, first..end);
        let products = (end - first) * (size - first) * (width - first);
        let parts = below.chunks_mut(crew.rows_in_part() * width);
        crew.each(products / 8, parts, |rows| {
            arithmetic.substitute(rows, panel)
        });
        crew.tick(products)?;
    }
    Ok((pivots..size).find(|row| !is_safe(&square[row * width..][..pivots])))
}

/// The rows of `pivots`, and all below them.
fn split<N>(square: &mut [N], width: usize, pivots: Range<usize>) -> (Panel<'_, N>, &mut [N]) {
    let (above, below) = square.split_at_mut(pivots.end * width);
    let panel = Panel {
        rows: &above[pivots.start * width..],
        width,
        first: pivots.start,
        count: pivots.len(),
    };
    (panel, below)
}

/// Finishes the row of the pivot in column `index`. Returns whether that pivot is usable.
fn divide<A: Arithmetic>(arithmetic: &A, row: &mut [A::Number], index: usize) -> bool {
    let (head, rest) = row.split_at_mut(index + 1);
    let Some(inverse) = arithmetic.inverse_pivot(&head[index], rest) else {
        return false;
    };
    for number in rest {
        *number = arithmetic.mul(number, &inverse);
    }
    head[index] = inverse;
    true
}

/// [`Arithmetic::substitute`] in any numbers.
pub(super) fn substitute<A: Arithmetic + ?Sized>(
    arithmetic: &A,
    rows: &mut [A::Number],
    panel: Panel<A::Number>,
) {
    for row in rows.chunks_mut(panel.width) {
        for (index, pivot) in (panel.first..).zip(panel.rows.chunks(panel.width)) {
            let (head, rest) = row.split_at_mut(index + 1);
            if !arithmetic.is_zero(&head[index]) {
                for (cell, number) in rest.iter_mut().zip(&pivot[index + 1..]) {
                    *cell = arithmetic.add_product(cell, &head[index], number);
                }
            }
        }
    }
}

/// [`Arithmetic::substitute`] for an arithmetic whose sums and products are those of doubles.
#[inline]
pub(in crate::solve) fn substitute_doubles(
    arithmetic: &impl Arithmetic<Number = f64>,
    rows: &mut [f64],
    panel: Panel<f64>,
) {
    match panel.width {
        ..NARROW => substitute(arithmetic, rows, panel),
        _ => substitute_with_vectors(rows, panel),
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
fn substitute_with_vectors(rows: &mut [f64], panel: Panel<'_, f64>) {
    // The sums of a tile take half of the registers, or a quarter of the 32 longest.
    const COLUMNS: usize = match_target! {
        "x86_64+avx512f" => 16,
        "x86_64+avx2" => 8,
        _ => 4,
    };
    substitute_in_tiles::<COLUMNS>(rows, panel);
}

#[inline(always)]
fn substitute_in_tiles<const COLUMNS: usize>(mut rows: &mut [f64], panel: Panel<f64>) {
    let mut factors = [0.0; TILE * PANEL];
    while let Some(tile) = rows.split_off_mut(..TILE * panel.width) {
        substitute_into::<TILE, COLUMNS>(tile, panel, &mut factors);
    }
    while let Some(row) = rows.split_off_mut(..panel.width) {
        substitute_into::<1, COLUMNS>(row, panel, &mut factors);
    }
}

/// First finds the multipliers of `ROWS` rows, and then updates the columns after the panel.
#[inline(always)]
fn substitute_into<const ROWS: usize, const COLUMNS: usize>(
    rows: &mut [f64],
    panel: Panel<f64>,
    space: &mut [f64],
) {
    let (width, first) = (panel.width, panel.first);
    let factors = &mut space.as_chunks_mut::<ROWS>().0[..panel.count];
    for (column, factor) in (first..).zip(&mut *factors) {
        *factor = std::array::from_fn(|row| rows[row * width + column]);
    }
    for pivot in 0..panel.count {
        let (factor, column) = (factors[pivot], first + pivot);
        let numbers = &panel.rows[pivot * width + column + 1..];
        for (later, number) in factors[pivot + 1..].iter_mut().zip(numbers) {
            *later = std::array::from_fn(|row| later[row] + factor[row] * number);
        }
        (0..ROWS).for_each(|row| rows[row * width + column] = factor[row]);
    }
    let column = update::<ROWS, COLUMNS>(rows, panel, factors, first + panel.count);
    let column = update::<ROWS, 4>(rows, panel, factors, column);
    update::<ROWS, 1>(rows, panel, factors, column);
}

/// Updates as many tiles as fit from `column` on, each in registers. Returns where they end.
#[inline(always)]
fn update<const ROWS: usize, const COLUMNS: usize>(
    rows: &mut [f64],
    panel: Panel<f64>,
    factors: &[[f64; ROWS]],
    mut column: usize,
) -> usize {
    let width = panel.width;
    while column + COLUMNS <= width {
        let mut sums = [[0.0; COLUMNS]; ROWS];
        for (row, sums) in sums.iter_mut().enumerate() {
            sums.copy_from_slice(&rows[row * width + column..][..COLUMNS]);
        }
        for (pivot, factor) in factors.iter().enumerate() {
            let numbers = &panel.rows[pivot * width + column..][..COLUMNS];
            for (sums, factor) in izip!(&mut sums, factor) {
                for (sum, number) in izip!(sums, numbers) {
                    *sum += factor * number;
                }
            }
        }
        for (row, sums) in sums.iter().enumerate() {
            rows[row * width + column..][..COLUMNS].copy_from_slice(sums);
        }
        column += COLUMNS;
    }
    column
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::stiff::GuardedDoubles;

    #[test]
    fn tiles_of_every_width_give_the_bits_of_plain_loops() {
        for (width, first, count) in [(12, 0, 1), (13, 3, 9), (71, 5, PANEL), (40, 8, 31)] {
            let number = |index: usize| (index * 7919 % 101) as f64 / 701.0;
            let square: Vec<f64> = (0..(first + count + 7) * width).map(number).collect();
            let after = |step: &dyn Fn(&mut [f64], Panel<f64>)| {
                let mut square = square.clone();
                let (panel, rows) = split(&mut square, width, first..first + count);
                step(rows, panel);
                square
            };
            let plain = after(&|rows, panel| substitute(&GuardedDoubles, rows, panel));
            assert_ne!(plain, square);
            assert_eq!(plain, after(&substitute_with_vectors));
            assert_eq!(plain, after(&substitute_in_tiles::<4>));
            assert_eq!(plain, after(&substitute_in_tiles::<8>));
            assert_eq!(plain, after(&substitute_in_tiles::<16>));
        }
    }
}
