//! The one pool of threads, on top of `rayon`.
//!
//! The caller always works too, and a job goes only to a thread that is free. So a job starts at
//! once and may wait for its caller, and no use of the pool can block another. A job that runs on
//! one of the pool's threads gets no helpers itself.
//!
//! A thread that sleeps takes up to milliseconds to run again on a virtual machine, and is often
//! woken on the core that is busy already. So threads here poll for a moment before they sleep.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::{Error, Result};

const POLLING: Duration = Duration::from_millis(10);
/// What a thread is taken to cost: its stack, its buffers and its caches.
const THREAD_BYTES: usize = 8 << 20;
const MAX_THREADS: usize = 256;

/// The threads of a pool. They are started when first needed, and end when this is dropped.
#[derive(Default)]
pub(super) struct Helpers {
    /// `None` if the system refused them, which only costs time.
    threads: OnceLock<Option<ThreadPool>>,
    /// How many have a job. It never exceeds their number.
    busy: AtomicUsize,
}

/// The pool of some [`Resources`](crate::Resources).
#[derive(Clone, Copy)]
pub(crate) struct Pool<'a> {
    helpers: &'a Helpers,
    threads: usize,
}

impl<'a> Pool<'a> {
    pub(super) fn new(helpers: &'a Helpers, threads: usize, memory: usize) -> Self {
        let threads = threads.min((memory / THREAD_BYTES).clamp(2, MAX_THREADS));
        Self { helpers, threads }
    }

    /// The most threads that work at once, the caller included. Asking starts none.
    pub(crate) fn threads(self) -> usize {
        self.threads
    }

    /// Whether a job would find a thread now. That may change at any moment.
    pub(crate) fn has_free_thread(self) -> bool {
        self.helpers.busy.load(SeqCst) + 1 < self.threads
    }

    /// Runs `own` here, and beside it as many of the first `jobs` as there are free threads. `own`
    /// is told their number. All have ended when this returns or passes on a panic.
    pub(crate) fn beside<R>(
        self,
        jobs: impl IntoIterator<Item = impl FnOnce() + Send>,
        own: impl FnOnce(usize) -> R,
    ) -> R {
        self.run(self.threads - 1, jobs.into_iter(), own)
    }

    /// Runs `own` here and `partner` beside it, or neither if no thread is free. This works in a
    /// pool of one thread too, where the two must see to it that they take turns.
    pub(crate) fn with_partner<R>(
        self,
        partner: impl FnOnce() + Send,
        own: impl FnOnce() -> R,
    ) -> Option<R> {
        let own = |started| (started == 1).then(own);
        self.run(self.size(), std::iter::once(partner), own)
    }

    /// Runs `work` here and on up to `helpers` other threads at once. It must be such that one
    /// call alone does all there is to do.
    pub(crate) fn share(self, helpers: usize, work: &(dyn Fn() + Sync)) {
        self.beside(std::iter::repeat_n(work, helpers), |_| work());
    }

    /// Runs `work` on the items, on any threads. The error is that of the first item that fails;
    /// later items may then be left out.
    pub(crate) fn for_each<T: Send>(
        self,
        items: &mut [T],
        work: impl Fn(&mut T) -> Result<()> + Sync,
    ) -> Result<()> {
        let helpers = items.len().saturating_sub(1);
        let state = Mutex::new((items.iter_mut().enumerate(), Vec::<(usize, Error)>::new()));
        let lock = || state.lock().unwrap_or_else(PoisonError::into_inner);
        // Items are taken in order, so all before one that fails have been taken.
        let next = || {
            let (items, errors) = &mut *lock();
            items.next().filter(|_| errors.is_empty())
        };
        self.share(helpers, &|| {
            while let Some((index, item)) = next() {
                if let Err(error) = work(item) {
                    lock().1.push((index, error));
                }
            }
        });
        let first = lock().1.drain(..).min_by_key(|&(index, _)| index);
        first.map_or(Ok(()), |(_, error)| Err(error))
    }

    /// The number of helpers to start.
    fn size(self) -> usize {
        (self.threads - 1).max(1)
    }

    /// As [`beside`](Self::beside), while at most `most` helpers are busy.
    fn run<R>(
        self,
        most: usize,
        mut jobs: impl Iterator<Item = impl FnOnce() + Send>,
        own: impl FnOnce(usize) -> R,
    ) -> R {
        if most == 0 || jobs.size_hint().1 == Some(0) {
            return own(0);
        }
        let start = || ThreadPoolBuilder::new().num_threads(self.size()).build();
        let threads = self.helpers.threads.get_or_init(|| start().ok()).as_ref();
        // A job that a helper spawns is not sure to wake another.
        let Some(threads) = threads.filter(|all| all.current_thread_index().is_none()) else {
            return own(0);
        };
        let (most, running) = (most.min(threads.current_num_threads()), AtomicUsize::new(0));
        threads.in_place_scope(|scope| {
            let mut started = 0;
            while let Some(claim) = Claim::new(&self.helpers.busy, most, &running)
                && let Some(job) = jobs.next()
            {
                started += 1;
                scope.spawn(move |_| {
                    let _claim = claim;
                    job();
                    stay_awake();
                });
            }
            let result = own(started);
            let start = Instant::now();
            while running.load(SeqCst) > 0 && start.elapsed() < POLLING {
                thread::yield_now();
            }
            result
        })
    }
}

/// The right to one helper, counted for the pool and for one caller.
struct Claim<'a>([&'a AtomicUsize; 2]);

impl<'a> Claim<'a> {
    fn new(busy: &'a AtomicUsize, most: usize, running: &'a AtomicUsize) -> Option<Self> {
        let one_more = |count| (count < most).then_some(count + 1);
        busy.fetch_update(SeqCst, SeqCst, one_more).ok()?;
        running.fetch_add(1, SeqCst);
        Some(Self([busy, running]))
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        for count in self.0 {
            count.fetch_sub(1, SeqCst);
        }
    }
}

/// Makes this helper poll for jobs once its present one has ended.
fn stay_awake() {
    thread_local!(static IS_POLLING: Cell<bool> = const { Cell::new(false) });
    if IS_POLLING.get() {
        return;
    }
    // This goes to the helper's own queue. Polling runs the jobs that it finds, so it delays none.
    rayon::spawn(|| {
        if IS_POLLING.replace(true) {
            return;
        }
        let mut last = Instant::now();
        while last.elapsed() < POLLING {
            match rayon::yield_now() {
                Some(Yield::Executed) => last = Instant::now(),
                _ => thread::yield_now(),
            }
        }
        IS_POLLING.set(false);
    });
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
    use std::sync::Barrier;

    use super::*;
    use crate::Resources;

    fn resources(threads: usize) -> Resources {
        Resources::default()
            .with_memory(1 << 30)
            .with_threads(threads)
    }

    #[test]
    fn all_calls_end_before_a_panic_is_passed_on() {
        let (resources, all, ended) = (resources(3), Barrier::new(3), AtomicUsize::new(0));
        let work = || {
            if all.wait().is_leader() {
                resume_unwind(Box::new(()));
            }
            thread::sleep(Duration::from_millis(5));
            ended.fetch_add(1, SeqCst);
        };
        for round in 1..=5 {
            assert!(catch_unwind(AssertUnwindSafe(|| resources.pool().share(2, &work))).is_err());
            assert_eq!(ended.load(SeqCst), 2 * round);
        }
    }

    #[test]
    fn jobs_go_only_to_free_threads() {
        for threads in 1..=3 {
            let (resources, all) = (resources(threads), Barrier::new(threads));
            let pool = resources.pool();
            let spare = || pool.beside(std::iter::repeat(|| ()), |started| started);
            let job = || {
                assert_eq!(spare(), 0);
                all.wait();
            };
            pool.beside(std::iter::repeat(job), |started| {
                assert_eq!(started, threads - 1);
                job();
            });
        }
    }

    #[test]
    fn the_first_error_is_the_same_on_any_threads() {
        for threads in 1..=3 {
            let mut items: Vec<u32> = (0..1000).collect();
            let result = resources(threads).pool().for_each(&mut items, |item| {
                *item += 1;
                match *item % 300 {
                    0 => Err(Error::Invalid(item.to_string())),
                    _ => Ok(()),
                }
            });
            assert_eq!(result.unwrap_err().to_string(), "300");
            assert!(items[..300].iter().copied().eq(1..=300));
        }
    }

    #[test]
    fn no_thread_starts_before_it_is_needed() {
        let resources = resources(4);
        let pool = resources.pool();
        pool.for_each(&mut [()], |()| Ok(())).unwrap();
        assert!(pool.helpers.threads.get().is_none());
    }
}
