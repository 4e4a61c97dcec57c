//! What a computation may use.

use std::fmt;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::governor::WorkLimit;
use super::pool::{Helpers, Pool};
use super::ranks::Cluster;
use super::{Cancel, Governor, Meter, Observer, janitor, machine};
use crate::{Error, Result};

/// The share of the budget that arrays may take; the rest is for buffers and mapped pages.
pub(super) const RANDOM_EIGHTHS: usize = 6;

/// The memory budget, scratch folder, threads and progress observer of a computation.
///
/// By default the budget is half of what the machine, the container and the process's limits allow,
/// scratch files go to a temporary folder that is on a disk, and all cores are used. Clones share
/// one budget and one pool of threads.
///
/// Automata, fractions and verdicts do not depend on these settings, and nothing depends
/// on the number of threads. Bounds hold under every budget, but their digits can differ, since
/// the budget decides which methods the solver can afford.
#[derive(Clone, Default)]
pub struct Resources(Arc<Settings>);

#[derive(Clone, Default)]
struct Settings {
    memory: Option<usize>,
    shared: Arc<Ledger>,
    scratch: Option<PathBuf>,
    threads: Option<usize>,
    helpers: Arc<Helpers>,
    observer: Option<Arc<dyn Observer>>,
    /// Each hears of all work, in this order.
    governors: Vec<Arc<dyn Governor>>,
    typed_errors: bool,
    low_thresholds: bool,
    /// The other ranks, on rank 0.
    cluster: Option<Arc<Cluster>>,
    /// Which rank this is, if there are several.
    rank: Option<usize>,
}

#[derive(Default)]
struct Ledger {
    reserved: AtomicUsize,
    janitor: OnceLock<()>,
}

impl Resources {
    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(Arc::make_mut(&mut self.0));
        self
    }

    /// Sets the memory budget in bytes.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        self.with(|settings| settings.memory = Some(bytes))
    }

    /// Sets the folder for data that exceeds the budget.
    #[must_use]
    pub fn with_scratch(self, folder: impl Into<PathBuf>) -> Self {
        self.with(|settings| settings.scratch = Some(folder.into()))
    }

    /// Sets the number of threads that work at once; 0 counts as 1. They are started when there is
    /// first enough work for them, and end with the last clone.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        self.with(|settings| {
            settings.threads = Some(threads.max(1));
            settings.helpers = Arc::default();
        })
    }

    /// Sets who hears of progress and warnings.
    #[must_use]
    pub fn with_observer(self, observer: Arc<dyn Observer>) -> Self {
        self.with(|settings| settings.observer = Some(observer))
    }

    /// Lets `cancel` stop the work, as can any handle that was given before.
    #[must_use]
    pub fn with_cancel(self, cancel: Cancel) -> Self {
        self.governed(Arc::new(cancel))
    }

    /// Ends the work with [`Shortage::Work`](crate::Shortage::Work) once these resources and their
    /// clones have counted more than `steps`. A step is what [`Progress`](crate::Progress) counts:
    /// an edge, a state or an entry of a row. The count is looked at every few thousand steps.
    #[must_use]
    pub fn with_work_limit(self, steps: u64) -> Self {
        self.governed(Arc::new(WorkLimit::new(steps)))
    }

    /// Asks for the variants of [`Error`] that carry data, such as [`Error::Exhausted`] in place of
    /// [`Error::Limit`].
    #[must_use]
    pub fn with_typed_errors(self) -> Self {
        match self.0.typed_errors {
            true => self,
            false => self.with(|settings| settings.typed_errors = true),
        }
    }

    /// For tests: small inputs then take the paths that are meant for large ones.
    #[doc(hidden)]
    #[must_use]
    pub fn with_low_thresholds(self) -> Self {
        self.with(|settings| settings.low_thresholds = true)
    }

    /// A size at which another path is taken: `usual`, unless a test has asked for low thresholds.
    pub(crate) fn threshold(&self, usual: usize, lowered: usize) -> usize {
        match self.0.low_thresholds {
            true => lowered,
            false => usual,
        }
    }

    /// Adds one more who hears of all work.
    pub(crate) fn governed(self, governor: Arc<dyn Governor>) -> Self {
        self.with(|settings| settings.governors.push(governor))
    }

    /// Lets [jobs](Self::job) use the ranks of `cluster`.
    pub(crate) fn commanding(self, cluster: Arc<Cluster>) -> Self {
        self.with(|settings| settings.cluster = Some(cluster))
    }

    /// The same resources without the other ranks, for work that stays on this one.
    pub(crate) fn alone(&self) -> Self {
        match self.0.cluster {
            Some(_) => self.clone().with(|settings| settings.cluster = None),
            None => self.clone(),
        }
    }

    /// The same settings, with a budget and threads of their own and nobody who hears of the work.
    pub(crate) fn of_another_rank(&self) -> Self {
        self.alone().with(|settings| {
            settings.shared = Arc::default();
            settings.helpers = Arc::default();
            settings.observer = None;
            settings.governors.clear();
        })
    }

    /// The resources of a rank that is one of `on_machine` on its machine, and one of `on_cores`
    /// that are bound to the same cores. They share whatever has not been set.
    #[cfg(feature = "cluster")]
    pub(crate) fn of_rank(self, rank: usize, on_machine: usize, on_cores: usize) -> Self {
        let memory = (self.0.memory).unwrap_or_else(|| machine::default_memory() / on_machine);
        let threads = (self.0.threads).unwrap_or_else(|| machine::default_threads() / on_cores);
        let shared = self.with_memory(memory).with_threads(threads);
        shared.with(|settings| settings.rank = Some(rank))
    }

    pub(super) fn cluster(&self) -> Option<&Arc<Cluster>> {
        self.0.cluster.as_ref()
    }

    /// A typed error in the form that the caller asked for.
    #[cold]
    pub(crate) fn raise(&self, error: Error) -> Error {
        match self.0.typed_errors {
            true => error,
            false => error.released(),
        }
    }

    /// Runs `job` with typed errors, and gives its error the form that the caller asked for.
    pub(crate) fn typed<T>(&self, job: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        job(&self.clone().with_typed_errors()).map_err(|error| self.raise(error))
    }

    pub(crate) fn memory(&self) -> usize {
        self.0.memory.unwrap_or_else(machine::default_memory)
    }

    pub(crate) fn scratch(&self) -> &Path {
        (self.0.scratch.as_deref()).unwrap_or_else(|| machine::default_scratch())
    }

    pub(crate) fn threads(&self) -> usize {
        self.0.threads.unwrap_or_else(machine::default_threads)
    }

    /// The threads that these resources and their clones share.
    pub(crate) fn pool(&self) -> Pool<'_> {
        Pool::new(&self.0.helpers, self.threads(), self.memory())
    }

    pub(super) fn observer(&self) -> Option<&dyn Observer> {
        self.0.observer.as_deref()
    }

    pub(super) fn governors(&self) -> &[Arc<dyn Governor>] {
        &self.0.governors
    }

    /// Starts counting the work of a phase, in `unit`s such as `"states"`.
    pub(crate) fn meter(&self, phase: &'static str, unit: &'static str) -> Meter {
        self.watch_maps();
        Meter::new(self.clone(), phase, unit)
    }

    pub(crate) fn warn(&self, message: &str) {
        if let Some(observer) = self.observer() {
            observer.warning(message);
        }
    }

    /// Starts the janitor once enough is mapped to matter.
    pub(crate) fn watch_maps(&self) {
        if self.0.shared.janitor.get().is_none()
            && let mapped @ 1.. = janitor::mapped_bytes()
            && mapped > self.memory() / 4
        {
            let start = || janitor::start(self.memory(), Arc::downgrade(&self.0.shared));
            self.0.shared.janitor.get_or_init(start);
        }
    }

    /// A new file with no name in the scratch folder.
    pub(super) fn scratch_file(&self) -> Result<File> {
        tempfile::tempfile_in(self.scratch()).map_err(|error| self.scratch_error(error))
    }

    pub(super) fn scratch_error(&self, error: io::Error) -> Error {
        let mut name = format!("scratch folder {}", self.scratch().display());
        name.extend(self.0.rank.map(|rank| format!(" of rank {rank}")));
        self.raise(Error::from_io(name, error))
    }

    /// The RAM that arrays for random access can still claim.
    pub(crate) fn available(&self) -> usize {
        let used = self.0.shared.reserved.load(Ordering::Relaxed);
        (self.memory() / 8 * RANDOM_EIGHTHS).saturating_sub(used)
    }

    /// Claims RAM for an array if the total then stays within `eighths` of the budget.
    pub(super) fn reserve(&self, bytes: usize, eighths: usize) -> bool {
        let limit = self.memory() / 8 * eighths;
        let claim = |used: usize| used.checked_add(bytes).filter(|&total| total <= limit);
        self.0
            .shared
            .reserved
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim)
            .is_ok()
    }

    pub(super) fn release(&self, bytes: usize) {
        self.0.shared.reserved.fetch_sub(bytes, Ordering::Relaxed);
    }
}

impl fmt::Debug for Resources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resources")
            .field("memory", &self.memory())
            .field("scratch", &self.scratch())
            .field("threads", &self.threads())
            .finish_non_exhaustive()
    }
}
