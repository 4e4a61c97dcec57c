//! The threads of a search, each with its own copy of what is explored.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::Expand;
use crate::Resources;

/// Work that is done by now was not worth a thread or a fork.
const DELAY_MICROSECONDS: usize = 2_000;

/// What is explored, and its forks. They are made when first needed.
pub(super) struct Crew<'a, 'l, N> {
    own: &'a mut dyn Expand<'l, N>,
    forks: Vec<Box<dyn Expand<'l, N> + 'l>>,
    /// When forks may be made; `None` once they may.
    start: Option<Instant>,
    can_fork: bool,
    resources: &'a Resources,
}

impl<'a, 'l, N> Crew<'a, 'l, N> {
    pub(super) fn new(own: &'a mut dyn Expand<'l, N>, resources: &'a Resources) -> Self {
        let delay = Duration::from_micros(resources.threshold(DELAY_MICROSECONDS, 0) as u64);
        Self {
            own,
            forks: Vec::new(),
            start: Some(Instant::now() + delay),
            can_fork: true,
            resources,
        }
    }

    /// Reads the clock, if the search is young.
    pub(super) fn age(&mut self) {
        self.start = self.start.filter(|&start| Instant::now() < start);
    }

    /// Whether forks may be tried.
    pub(super) fn may_fork(&self) -> bool {
        self.can_fork && self.start.is_none()
    }

    /// Makes up to `count` forks, and tells how many of them there are.
    pub(super) fn hire(&mut self, count: usize) -> usize {
        while self.may_fork() && self.forks.len() < count {
            let fork = self.own.fork();
            self.can_fork = fork.is_some();
            self.forks.extend(fork);
        }
        self.forks.len().min(count)
    }

    /// Drops the forks for good, since one that has failed cannot be trusted.
    pub(super) fn dismiss(&mut self) {
        self.forks.clear();
        self.can_fork = false;
    }

    pub(super) fn own(&mut self) -> &mut dyn Expand<'l, N> {
        self.own
    }

    /// Runs `work` on the items, on all threads; this one runs `first` before it joins in. With
    /// `only_forks` there must be a fork, and the original is left alone. A thread takes no more
    /// items once `work` has returned `false`, and items are taken in their order.
    pub(super) fn share<I: Iterator + Send, T>(
        &mut self,
        items: I,
        only_forks: bool,
        first: impl FnOnce() -> T,
        work: impl Fn(&mut dyn Expand<'l, N>, I::Item) -> bool + Sync,
    ) -> T {
        let pool = self.resources.pool();
        let count = self.hire(pool.threads() - usize::from(!only_forks));
        let items = Mutex::new(items);
        let serve = &|lazy: &mut dyn Expand<'l, N>| {
            let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
            while next().is_some_and(|item| work(lazy, item)) {}
        };
        let (helpers, own) = match &mut self.forks[..count] {
            [helpers @ .., last] if only_forks => (helpers, &mut **last as &mut dyn Expand<'l, N>),
            helpers => (helpers, &mut *self.own as &mut dyn Expand<'l, N>),
        };
        let jobs = helpers.iter_mut().map(|fork| move || serve(&mut **fork));
        pool.beside(jobs, |_| {
            let result = first();
            serve(own);
            result
        })
    }
}
