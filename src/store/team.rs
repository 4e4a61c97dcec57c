//! Threads that stay awake between short pieces of work.
//!
//! A thread that sleeps takes up to milliseconds to run again on a virtual machine, and is often
//! woken on the core that is busy already. So threads here poll for a moment before they sleep.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;
use std::thread;

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::receive;

struct Task {
    work: &'static (dyn Fn() + Sync),
    done: Sender<thread::Result<()>>,
}

/// Helper threads that are started when first needed, and end when the team is dropped.
pub(crate) struct Team {
    helpers: usize,
    tasks: OnceLock<(Sender<Task>, Receiver<Task>)>,
}

impl Team {
    /// A team of `threads`, counting the caller.
    pub(crate) fn new(threads: usize) -> Self {
        Self {
            helpers: threads.saturating_sub(1),
            tasks: OnceLock::new(),
        }
    }

    /// Runs `work` here and on up to `helpers` other threads at once. It must be such that one
    /// call alone does all there is to do.
    pub(crate) fn share(&self, helpers: usize, work: &(dyn Fn() + Sync)) {
        let helpers = helpers.min(self.helpers);
        if helpers == 0 {
            return work();
        }
        let (tasks, unclaimed) = self.tasks.get_or_init(|| self.start());
        let (done, outcomes) = unbounded();
        // SAFETY: only tasks hold the reference, and each keeps a sender of `done` until it has
        // finished with it. Nothing below unwinds or returns before all those senders are gone.
        let lent =
            unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(work) };
        for done in std::iter::repeat_n(done, helpers) {
            let _ = tasks.send(Task { work: lent, done });
        }
        let own = catch_unwind(AssertUnwindSafe(work));
        unclaimed.try_iter().for_each(drop);
        let others: Vec<_> = std::iter::from_fn(|| receive(&outcomes)).collect();
        for outcome in others.into_iter().chain([own]) {
            outcome.unwrap_or_else(|panic| resume_unwind(panic));
        }
    }

    fn start(&self) -> (Sender<Task>, Receiver<Task>) {
        let (sender, receiver) = unbounded::<Task>();
        for tasks in std::iter::repeat_n(receiver.clone(), self.helpers) {
            // The others do the work of a thread that cannot be started.
            let _ = thread::Builder::new().spawn(move || {
                while let Some(task) = receive(&tasks) {
                    let _ = task.done.send(catch_unwind(AssertUnwindSafe(task.work)));
                }
            });
        }
        (sender, receiver)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn all_calls_end_before_a_panic_is_passed_on() {
        let (team, all, ended) = (Team::new(3), Barrier::new(3), AtomicUsize::new(0));
        let work = || {
            if all.wait().is_leader() {
                resume_unwind(Box::new(()));
            }
            thread::sleep(std::time::Duration::from_millis(5));
            ended.fetch_add(1, SeqCst);
        };
        for round in 1..=5 {
            assert!(catch_unwind(AssertUnwindSafe(|| team.share(2, &work))).is_err());
            assert_eq!(ended.load(SeqCst), 2 * round);
        }
    }
}
