//! The threads that work on one front, and the count of their work.

use std::sync::{Mutex, PoisonError};

use crate::store::Meter;
use crate::{Resources, Result};

/// The work that a thread counts by itself before it takes the meter.
const STRIDE: usize = 1 << 14;

/// One thread, which may call on others for the rows of a large front.
pub(in crate::solve) struct Crew<'a, 'm> {
    meter: &'a Mutex<&'m mut Meter>,
    uncounted: usize,
    /// `None` while the other threads have subtrees of their own.
    helpers: Option<&'a Resources>,
}

impl<'a, 'm> Crew<'a, 'm> {
    pub fn new(meter: &'a Mutex<&'m mut Meter>, helpers: Option<&'a Resources>) -> Self {
        Self {
            meter,
            uncounted: 0,
            helpers,
        }
    }

    /// The rows that a thread takes at a time.
    pub(super) fn rows_in_part(&self) -> usize {
        (self.helpers).map_or(32, |resources| resources.threshold(32, 4))
    }

    /// Calls `work` on each part, on several threads if all of them take enough `steps`.
    #[inline]
    pub(super) fn each<T>(
        &self,
        steps: usize,
        parts: impl Iterator<Item = T> + Send,
        work: impl Fn(T) + Sync,
    ) {
        let repays = |resources: &&Resources| steps >= resources.threshold(1 << 15, 32);
        let Some(resources) = self.helpers.filter(repays) else {
            return parts.for_each(work);
        };
        let helpers = parts.size_hint().0.saturating_sub(1);
        let parts = Mutex::new(parts);
        let next = || parts.lock().unwrap_or_else(PoisonError::into_inner).next();
        (resources.pool()).share(helpers, &|| std::iter::from_fn(next).for_each(&work));
    }

    #[inline]
    pub(super) fn tick(&mut self, work: usize) -> Result<()> {
        self.uncounted += work;
        match self.uncounted {
            ..STRIDE => Ok(()),
            _ => self.report(),
        }
    }

    /// Gives the meter the work that it has not heard of.
    pub(super) fn report(&mut self) -> Result<()> {
        let mut meter = self.meter.lock().unwrap_or_else(PoisonError::into_inner);
        meter.tick(std::mem::take(&mut self.uncounted))
    }
}
