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

    /// Calls `work` on each piece of `rows` with its part of each of `outputs`, which begin at
    /// `rows.start`, and merges the results in order.
    #[inline]
    pub fn fold<const N: usize, R: Send>(
        &self,
        rows: Range<usize>,
        mut outputs: [&mut [f64]; N],
        work: impl Fn(Range<usize>, [&mut [f64]; N]) -> R + Sync,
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
}
