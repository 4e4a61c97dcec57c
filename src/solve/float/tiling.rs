//! Loads whole blocks, piece by piece.

use std::ops::Range;
use std::sync::Mutex;

use super::far;
use super::load::{BlockLoader, Fit};
use super::matrix::{BlockMatrix, PieceBuilder, Shape, lock, runs};
use super::pieces::Pieces;
use super::rows::{Known, RowBatch};
use crate::solve::equations::{Block, Coefficients, Equations};
use crate::solve::numbers::Interval;
use crate::store::Meter;
use crate::{Resources, Result};

/// What loading has learnt of some rows.
#[derive(Clone, Copy, Default)]
pub(super) struct Loaded {
    pub fit: Fit,
    /// About how far their sums are from 1, all together.
    pub slack: f64,
}

impl Loaded {
    fn merge(self, other: Self) -> Self {
        Self {
            fit: self.fit.merge(other.fit),
            slack: self.slack + other.slack,
        }
    }
}

/// The shape for a large block, going by a few of its rows.
fn shape(equations: &dyn Equations, block: Block, resources: &Resources) -> Result<Shape> {
    let (size, mut batch) = (block.nodes().len(), RowBatch::new(resources));
    let (mut rows, mut work) = (0, 0);
    for sample in far::samples(block.start as usize..block.end as usize, 16) {
        batch.fill(equations, sample.clone())?;
        (rows, work) = (rows + sample.len(), work + batch.work());
    }
    Ok(Shape::new(size, work / rows, resources))
}

/// Loads a block into `right` and `matrix`, on all threads.
pub(super) fn load_large(
    (equations, block, known): (&dyn Equations, Block, Known),
    right: &mut [Interval],
    matrix: &mut BlockMatrix,
    meter: &mut Meter,
) -> Result<Loaded> {
    let resources = matrix.pieces.resources.clone();
    let shape = shape(equations, block, &resources)?;
    matrix.begin(shape)?;
    let (start, mut known) = (block.start as usize, known);
    if far::is_scattered(equations, start..block.end as usize, start, &resources)? {
        far::sum(equations, known.late, (start, right), &resources)?;
        known.far = start;
    }
    let (matrix, meter, idle) = (
        Mutex::new(matrix),
        Mutex::new(meter),
        Mutex::new(Vec::new()),
    );
    let work = |rows: Range<usize>, [mut right]: [&mut [Interval]; 1]| -> Result<Loaded> {
        let fresh = || (PieceBuilder::new(&resources), RowBatch::new(&resources));
        let (mut builder, mut batch) = lock(&idle).pop().unwrap_or_else(fresh);
        let (loader, mut loaded) = (
            BlockLoader::new(Coefficients::new(equations)),
            Loaded::default(),
        );
        let (mut first, mut work) = (block.start + rows.start as u32, 0);
        builder.begin(shape, rows.start);
        while !right.is_empty() {
            let some;
            (some, right) = right.split_at_mut(batch.next_length().min(right.len()));
            batch.fill(equations, first..first + some.len() as u32)?;
            batch.prepare(known.late);
            loader.add_rows(
                (block, &batch, known),
                first,
                some,
                &mut builder,
                &mut loaded,
            )?;
            (first, work) = (first + some.len() as u32, work + batch.work());
        }
        BlockMatrix::add(&matrix, &mut builder)?;
        lock(&idle).push((builder, batch));
        lock(&meter).tick(work)?;
        Ok(loaded)
    };
    let pieces = Pieces {
        length: shape.piece,
        resources: resources.clone(),
    };
    // An error ends the loading within some pieces.
    let loaded =
        runs(0..shape.size, 64 * shape.piece).try_fold(Loaded::default(), |all, rows| {
            let (right, merge) = (
                &mut right[rows.clone()],
                |a: Result<Loaded>, b: Result<Loaded>| Ok(a?.merge(b?)),
            );
            Ok(all.merge(pieces.fold(rows, [right], work, merge)?))
        })?;
    drop(idle);
    lock(&matrix).finish().map(|()| loaded)
}

impl BlockLoader<'_> {
    /// Loads a block of one piece, whose rows are at hand, into `matrix` and `right`.
    pub(super) fn load_small(
        &self,
        (block, rows, known): (Block, &RowBatch, Known),
        right: &mut [Interval],
        builder: &mut PieceBuilder,
        matrix: &mut BlockMatrix,
    ) -> Result<Loaded> {
        let mut loaded = Loaded::default();
        matrix.begin(Shape::whole(right.len()))?;
        let known = Known { far: 0, ..known };
        builder.begin(matrix.shape(), 0);
        self.add_rows(
            (block, rows, known),
            block.start,
            right,
            builder,
            &mut loaded,
        )?;
        BlockMatrix::add(&Mutex::new(&mut *matrix), builder)?;
        matrix.finish().map(|()| loaded)
    }

    /// Adds a row to the piece for each of `right`, from that of the node `first` on.
    fn add_rows(
        &self,
        (block, rows, known): (Block, &RowBatch, Known),
        first: u32,
        right: &mut [Interval],
        builder: &mut PieceBuilder,
        loaded: &mut Loaded,
    ) -> Result<()> {
        for (node, right) in (first..block.end).zip(right) {
            let (row, mut slack) = (rows.row(node), 1.0f64);
            let push = |column, weight| {
                slack -= weight;
                builder.push(column, weight)
            };
            *right = self.row(
                block,
                node,
                row,
                known.complete(right, row),
                &mut loaded.fit,
                push,
            )?;
            loaded.slack += slack.abs();
            builder.end_row();
        }
        Ok(())
    }
}
