//! Work on vectors in fixed pieces, so that results do not depend on the number of threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::Resources;

/// How the rows of a block are divided.
pub(super) struct Pieces {
    /// The rows in each piece but the last.
    pub length: usize,
    pub resources: Resources,
}

impl Pieces {
    /// Fewer pieces do not repay a thread.
    const PER_THREAD: usize = 2;
    /// Nor does copying fewer numbers.
    const SHARED_COPY: usize = 1 << 15;

    /// Calls `work` on each piece of `rows` with its part of each of `outputs`, which begin at
    /// `rows.start`, and merges the results in order.
    #[inline]
    pub fn fold<const N: usize, T: Send, R: Send>(
        &self,
        rows: Range<usize>,
        mut outputs: [&mut [T]; N],
        work: impl Fn(Range<usize>, [&mut [T]; N]) -> R + Sync,
        merge: impl Fn(R, R) -> R,
    ) -> R {
        if rows.len() <= self.length {
            return work(
                rows.clone(),
                outputs.map(|output| &mut output[..rows.len()]),
            );
        }
        let starts = rows.clone().step_by(self.length);
        let mut results: Vec<Option<R>> = starts.clone().map(|_| None).collect();
        let helpers = (results.len() / Self::PER_THREAD).saturating_sub(1);
        let tasks = Mutex::new(starts.zip(&mut results).map(|(start, result)| {
            let piece = start..rows.end.min(start + self.length);
            let parts = outputs.each_mut().map(|output| {
                let (part, rest) = std::mem::take(output).split_at_mut(piece.len());
                *output = rest;
                part
            });
            (piece, parts, result)
        }));
        let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
        self.resources.pool().share(helpers, &|| {
            while let Some((piece, parts, result)) = next() {
                *result = Some(work(piece, parts));
            }
        });
        let merged = results.into_iter().flatten().reduce(merge);
        merged.expect("there are several pieces")
    }

    /// As [`fold`](Self::fold), for work without a result.
    #[inline]
    pub fn each<const N: usize, T: Send>(
        &self,
        rows: Range<usize>,
        outputs: [&mut [T]; N],
        work: impl Fn(Range<usize>, [&mut [T]; N]) + Sync,
    ) {
        self.fold(rows, outputs, work, |(), ()| ());
    }

    /// Changes each element of `vector`, given its row.
    #[inline]
    pub fn update<T: Send>(&self, vector: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
        self.each(0..vector.len(), [vector], |rows, [part]| {
            rows.zip(part)
                .for_each(|(row, element)| change(row, element));
        });
    }

    /// Merges what `value` gives for each of `size` rows.
    #[inline]
    pub fn reduce<R: Send + Default>(
        &self,
        size: usize,
        value: impl Fn(usize) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let work =
            |rows: Range<usize>, []: [&mut [()]; 0]| rows.map(&value).fold(R::default(), &merge);
        self.fold(0..size, [], work, &merge)
    }

    /// Copies `from` to the start of `to`.
    pub fn copy(&self, from: &[f64], to: &mut [f64]) {
        if from.len() < Self::SHARED_COPY {
            return to[..from.len()].copy_from_slice(from);
        }
        self.each(0..from.len(), [to], |rows, [to]| {
            to.copy_from_slice(&from[rows])
        });
    }
}
