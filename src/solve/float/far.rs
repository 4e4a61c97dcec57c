//! Terms that read earlier values all over, when those do not fit in memory.
//!
//! The terms of a run of rows are sorted into buckets by the interval of their column. Each bucket
//! then reads one interval at random and adds to the rows in order. That writes and reads 20 bytes
//! a term, on one thread.

use std::ops::Range;

use super::matrix::runs;
use super::rows::RowBatch;
use crate::solve::equations::{CoefficientId, Entry, Equations};
use crate::solve::numbers::Interval;
use crate::store::Array;
use crate::{Resources, Result};

/// Each bucket is a file.
const MOST_BUCKETS: usize = 128;
/// The terms that are appended to a bucket at once.
const BUFFERED: usize = 3200;

/// A number of values that can be read at random. It is a power of two.
pub(super) fn interval(resources: &Resources) -> usize {
    let bytes = resources.memory().max(16 << 20) / 4;
    resources.threshold(1 << (bytes / size_of::<Interval>()).ilog2(), 16)
}

/// Whether the rows of `nodes` read more of the first `known` values at a time than fit. The gaps
/// between the columns of a few rows tell how widely those are spread.
pub(super) fn is_scattered(
    equations: &dyn Equations,
    nodes: Range<usize>,
    known: usize,
    resources: &Resources,
) -> Result<bool> {
    let (fitting, mut batch) = (2 * interval(resources), RowBatch::new(resources));
    if known <= fitting {
        return Ok(false);
    }
    for sample in samples(nodes, 64) {
        batch.fill(equations, sample.clone())?;
        let columns = sample
            .flat_map(|node| batch.row(node))
            .map(|entry| entry.column as usize);
        let mut columns: Vec<_> = columns
            .filter(|&column| column < known)
            .take(BUFFERED)
            .collect();
        columns.sort_unstable();
        columns.dedup();
        let mut gaps: Vec<_> = columns.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_unstable();
        if gaps.len() >= 8 && gaps[gaps.len() / 2] * gaps.len() > fitting / 3 * 2 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Up to `length` nodes from the middle of each quarter of `nodes`.
pub(super) fn samples(nodes: Range<usize>, length: usize) -> impl Iterator<Item = Range<u32>> {
    runs(nodes.clone(), nodes.len().div_ceil(4)).map(move |quarter| {
        let middle = quarter.start + quarter.len() / 2;
        middle as u32..quarter.end.min(middle + length) as u32
    })
}

/// Sets each of `sums` to the terms with columns in `known` of one row, from that of `first` on.
pub(super) fn sum(
    equations: &dyn Equations,
    known: &[Interval],
    (first, sums): (usize, &mut [Interval]),
    resources: &Resources,
) -> Result<()> {
    let width = interval(resources).max(known.len().div_ceil(MOST_BUCKETS));
    let bucket = |_| (Vec::new(), Array::<Entry>::sequential(resources));
    let mut buckets: Vec<_> = (0..known.len().div_ceil(width)).map(bucket).collect();
    let (mut batch, mut meter) = (
        RowBatch::new(resources),
        resources.meter("solve", "entries"),
    );
    let (mut start, end) = (first, first + sums.len());
    while start < end {
        let nodes = start as u32..end.min(start + batch.next_length()) as u32;
        batch.fill(equations, nodes.clone())?;
        start = nodes.end as usize;
        for node in nodes {
            for &entry in (batch.row(node).iter()).filter(|e| (e.column as usize) < known.len()) {
                let (buffer, terms) = &mut buckets[entry.column as usize / width];
                // The handle is of no use here, so it gives its place to the row.
                let coefficient = CoefficientId(node.into());
                buffer.push(Entry {
                    coefficient,
                    ..entry
                });
                if buffer.len() == BUFFERED {
                    terms.extend_from_slice(buffer)?;
                    buffer.clear();
                }
            }
        }
        meter.tick(batch.work())?;
    }
    sums.fill(Interval::ZERO);
    for (buffer, mut terms) in buckets {
        terms.extend_from_slice(&buffer)?;
        let node = |term: &Entry| { term.coefficient }.0 as usize;
        for row in terms.chunk_by(|a, b| node(a) == node(b)) {
            let sum = &mut sums[node(&row[0]) - first];
            *sum = sum.plus(Interval::of_row(row, known));
            meter.tick(row.len())?;
        }
    }
    Ok(())
}
