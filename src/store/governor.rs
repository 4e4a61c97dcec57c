//! Deciding whether work goes on: cancelling it, limiting it, or making it wait for its turn.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// Hears of all work that the meters of some [`Resources`](crate::Resources) count.
pub(crate) trait Governor: Send + Sync {
    /// Takes note of `work` more steps. It may make the caller wait, and an error ends the work.
    fn admit(&self, work: u64) -> Result<()>;
}

/// A handle with which any thread can stop a computation. Clones are the same handle.
///
/// The computation ends with [`Error::Interrupted`] within a few thousand steps.
///
/// ```
/// use iba::explore::explore;
/// use iba::ltl::{Formula, Translation};
/// use iba::{Cancel, Checkpoint, Error, Resources};
///
/// let cancel = Cancel::new();
/// let resources = Resources::default().with_cancel(cancel.clone());
/// cancel.cancel();
/// let mut large = Translation::new(&Formula::parse("G (a -> X[20] b)")?)?;
/// let result = explore(&mut large, &resources, &Checkpoint::default());
/// assert!(matches!(result, Err(Error::Interrupted)));
/// # Ok::<(), iba::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A handle that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops all work that was or will be given this handle. A signal handler may call it.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

impl Governor for Cancel {
    fn admit(&self, _: u64) -> Result<()> {
        match self.is_cancelled() {
            true => Err(Error::Interrupted),
            false => Ok(()),
        }
    }
}

/// Refuses all work past a number of steps.
pub(super) struct WorkLimit {
    done: AtomicU64,
    limit: u64,
}

impl WorkLimit {
    pub(super) fn new(limit: u64) -> Self {
        let done = AtomicU64::new(0);
        Self { done, limit }
    }
}

impl Governor for WorkLimit {
    fn admit(&self, work: u64) -> Result<()> {
        match self.done.fetch_add(work, Relaxed).saturating_add(work) > self.limit {
            true => Err(Error::work("the computation")),
            false => Ok(()),
        }
    }
}
