//! Work on a thread of its own.
//!
//! Python's thread only waits, a moment at a time and without the GIL. So it runs signal handlers
//! and the progress callback itself, the size of its stack does not matter, and it can leave a
//! task behind that waits for a pipe or for memory.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use iba::{Error, Observer, Progress, Resources, Result};
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, exceptions::PyRuntimeError};

use crate::allocator::{refusals, set_ballast};
use crate::budget::Budget;
use crate::failure::Failure;

/// As much as the program's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Makes a task's result a Python object.
type Delivery = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

/// Work that has been started. Dropping it stops the work.
#[pyclass(frozen, module = "iba._native")]
pub struct Task {
    link: Arc<Link>,
    refusals: u64,
}

/// What a task's threads and Python's share.
#[derive(Default)]
pub struct Link {
    stopped: AtomicBool,
    state: Mutex<State>,
    ended: Condvar,
}

#[derive(Default)]
struct State {
    progress: Option<Progress>,
    warnings: Vec<String>,
    outcome: Option<Result<Delivery, Failure>>,
    has_ended: bool,
}

impl Link {
    /// Fails once the task has been told to stop. Loops outside the library call this.
    pub fn go_on(&self) -> Result<()> {
        match self.stopped.load(Relaxed) {
            true => Err(Error::Interrupted),
            false => Ok(()),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn end(&self, outcome: Result<Delivery, Failure>) {
        let mut state = self.state();
        (state.outcome, state.has_ended) = (Some(outcome), true);
        self.stopped.store(false, Relaxed);
        drop(state);
        self.ended.notify_all();
    }
}

impl Observer for Link {
    // A `Cancel` stays cancelled, and a chain keeps the resources of the task that built it. This
    // way of stopping ends with the task, so an interrupted model can be checked again.
    fn progress(&self, progress: &Progress) -> ControlFlow<()> {
        if let Ok(mut state) = self.state.try_lock() {
            state.progress = Some(*progress);
        }
        match self.go_on() {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }

    fn warning(&self, message: &str) {
        // A thread that waits for memory must not hold the lock.
        let message = message.to_owned();
        let mut warnings = std::mem::take(&mut self.state().warnings);
        warnings.push(message);
        let later = std::mem::replace(&mut self.state().warnings, warnings);
        later.iter().for_each(|message| self.warning(message));
    }
}

impl Task {
    pub fn start<T>(
        budget: &Budget,
        work: impl FnOnce(&Resources, &Link) -> Result<T> + Send + 'static,
    ) -> Self
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        set_ballast(true);
        let task = Self {
            link: Arc::default(),
            refusals: refusals(),
        };
        let link = task.link.clone();
        let resources = budget.0.clone().with_observer(link.clone());
        let run = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&resources, &link)));
            link.end(match outcome {
                Ok(Ok(value)) => Ok(Box::new(|py| value.into_py_any(py))),
                Ok(Err(error)) => Err(Failure::from(error)),
                Err(panic) => Err(Failure::of_panic(&*panic)),
            });
        };
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        if let Err(error) = thread.spawn(run) {
            let cause = format!("the system refused a thread: {error}");
            task.link.end(Err(Error::Limit(cause).into()));
        }
        task
    }
}

#[pymethods]
impl Task {
    /// Waits at most this long, and tells whether `result` is ready.
    fn wait(&self, py: Python<'_>, milliseconds: u64) -> bool {
        let (link, time) = (&*self.link, Duration::from_millis(milliseconds));
        py.detach(|| {
            let waited = (link.ended).wait_timeout_while(link.state(), time, |s| !s.has_ended);
            let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
            state.has_ended || refusals() != self.refusals
        })
    }

    /// The phase, its count and its unit, if there has been a report since the last call.
    fn progress(&self) -> Option<(&'static str, u64, &'static str)> {
        let progress = self.link.state().progress.take()?;
        Some((progress.phase, progress.done, progress.unit))
    }

    /// The warnings since the last call.
    fn warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.link.state().warnings)
    }

    /// Tells the work to stop, unless it has ended.
    fn stop(&self) {
        let state = self.link.state();
        self.link.stopped.store(!state.has_ended, Relaxed);
    }

    /// What the work gave, or its exception. It can be taken once.
    fn result(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        if refusals() != self.refusals {
            self.stop();
            set_ballast(false);
            return Err(Failure::of_refusal().raised(py));
        }
        let outcome = self.link.state().outcome.take();
        match outcome {
            Some(Ok(deliver)) => deliver(py),
            Some(Err(failure)) => Err(failure.raised(py)),
            None => Err(PyRuntimeError::new_err("the task has no result")),
        }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.stop();
    }
}
