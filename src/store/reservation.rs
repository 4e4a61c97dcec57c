//! Memory that a library allocates by itself, counted against the budget.

use super::Resources;
use super::resources::RANDOM_EIGHTHS;

/// A part of the budget that no array gets until this is dropped.
pub(crate) struct Reservation {
    resources: Resources,
    bytes: usize,
}

impl Reservation {
    /// `None` if the budget has not that much left.
    pub(crate) fn new(resources: &Resources, bytes: usize) -> Option<Self> {
        (resources.reserve(bytes, RANDOM_EIGHTHS)).then(|| Self {
            resources: resources.clone(),
            bytes,
        })
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.resources.release(self.bytes);
    }
}
