//! Counting work. The count goes to the observer, who only listens, and to each
//! [`Governor`](super::Governor), which may stop the work.

use std::ops::ControlFlow;

use crate::{Error, Resources, Result};

/// Hears how a computation is going.
pub trait Observer: Send + Sync {
    /// Called every few thousand steps, from any thread, so it should be quick.
    fn report(&self, _progress: &Progress) {}

    /// Called after [`report`](Self::report). `Break` ends the computation with
    /// [`Error::Interrupted`].
    #[deprecated(note = "implement `report`, and stop the work with a `Cancel`")]
    fn progress(&self, _progress: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Called for something the user should know that does not stop the work.
    fn warning(&self, _message: &str) {}
}

/// How far one phase has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, such as `"product"`.
    pub phase: &'static str,
    /// What is counted, such as `"states"`.
    pub unit: &'static str,
    /// The count since the phase began.
    pub done: u64,
    /// The part of `done` that is new since the last report.
    pub step: u64,
}

/// Counts the work of one phase and reports it now and then.
pub(crate) struct Meter {
    resources: Resources,
    progress: Progress,
}

impl Meter {
    const STRIDE: u64 = 4096;

    pub(super) fn new(resources: Resources, phase: &'static str, unit: &'static str) -> Self {
        let progress = Progress {
            phase,
            unit,
            done: 0,
            step: 0,
        };
        Self {
            resources,
            progress,
        }
    }

    /// Adds `count` units of work. Every loop that can run long calls this.
    #[inline]
    pub(crate) fn tick(&mut self, count: usize) -> Result<()> {
        self.progress.step += count as u64;
        if self.progress.step < Self::STRIDE {
            return Ok(());
        }
        self.report()
    }

    /// Takes up the count of a phase that was resumed after `done` units. Reports go on from there,
    /// and none has those units as a step. Limits on work count them.
    pub(crate) fn restore(&mut self, done: u64) -> Result<()> {
        self.progress.done += done;
        self.admit(done)
    }

    #[cold]
    fn report(&mut self) -> Result<()> {
        self.progress.done += self.progress.step;
        let progress = self.progress;
        self.progress.step = 0;
        if let Some(observer) = self.resources.observer() {
            observer.report(&progress);
            #[allow(deprecated)]
            if observer.progress(&progress).is_break() {
                return Err(Error::Interrupted);
            }
        }
        self.admit(progress.step)
    }

    fn admit(&self, work: u64) -> Result<()> {
        (self.resources.governors().iter())
            .try_for_each(|governor| governor.admit(work))
            .map_err(|error| self.resources.raise(error))
    }
}
