//! Running a computation under a limit on its work, or two against each other.
//!
//! Work is what the computations report to their meters, never time, so the outcome is the same on
//! every run and for every number of threads.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crate::store::Governor;
use crate::{Error, Resources, Result, Shortage};

/// How far ahead a lane may get before it gives up its turn, when the two share one thread.
const TURN: u64 = 1 << 16;

struct Racetrack {
    state: Mutex<Standings>,
    changed: Condvar,
    /// Whether only one lane may run at a time.
    alternate: bool,
}

struct Standings {
    work: [u64; 2],
    ended: [bool; 2],
    /// A lane whose work exceeds this cannot win.
    limit: u64,
    turn: usize,
}

struct Lane(Arc<Racetrack>, usize);

impl Racetrack {
    fn new(limit: u64, alternate: bool) -> Arc<Self> {
        Arc::new(Self {
            state: Mutex::new(Standings {
                work: [0; 2],
                ended: [false; 2],
                limit,
                turn: 0,
            }),
            changed: Condvar::new(),
            alternate,
        })
    }

    fn lock(&self) -> MutexGuard<'_, Standings> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until it is the turn of `lane`, and tells whether that can still win.
    fn proceed(&self, lane: usize, state: MutexGuard<'_, Standings>) -> bool {
        let waits = |s: &mut Standings| self.alternate && s.turn != lane && !s.ended[1 - lane];
        let state = self.changed.wait_while(state, waits);
        let state = state.unwrap_or_else(PoisonError::into_inner);
        state.work[lane] <= state.limit
    }

    /// Runs one lane to its end. `None` if it was stopped for its work.
    fn run<T>(
        self: &Arc<Self>,
        lane: usize,
        resources: &Resources,
        job: impl FnOnce(&Resources) -> Result<T>,
    ) -> Option<Result<T>> {
        let _end = End(self, lane);
        let governor = Arc::new(Lane(self.clone(), lane));
        self.proceed(lane, self.lock());
        let result = job(&resources.clone().governed(governor));
        let mut state = self.lock();
        if state.work[lane] > state.limit {
            return None;
        }
        if !lacks_space(&result) {
            state.limit = state.work[lane];
        }
        Some(result)
    }

    /// The result that took least work, or if all lack space, one of those. `None` if there is
    /// none but that, while a lane was stopped that might yet succeed.
    fn winner<T>(&self, results: [Option<Result<T>>; 2]) -> Option<Result<T>> {
        let all_ended = results.iter().all(Option::is_some);
        let ranked = results.into_iter().zip(self.lock().work);
        let ranked = ranked.filter_map(|(result, work)| Some((result?, work)));
        let (best, _) = ranked.min_by_key(|(result, work)| (lacks_space(result), *work))?;
        (all_ended || !lacks_space(&best)).then_some(best)
    }
}

/// Whether a job ran out of something other than the work that its caller allows.
fn lacks_space<T>(result: &Result<T>) -> bool {
    let shortage = result.as_ref().err().and_then(Error::shortage);
    shortage.is_some_and(|shortage| !matches!(shortage, Shortage::Work { .. }))
}

/// Lets the other lane go on when this one ends, even by a panic.
struct End<'a>(&'a Racetrack, usize);

impl Drop for End<'_> {
    fn drop(&mut self) {
        self.0.lock().ended[self.1] = true;
        self.0.changed.notify_all();
    }
}

impl Governor for Lane {
    fn admit(&self, work: u64) -> Result<()> {
        let Self(track, lane) = self;
        let mut state = track.lock();
        // The job's result may keep its resources, and go on using them.
        if state.ended[*lane] {
            return Ok(());
        }
        state.work[*lane] += work;
        if track.alternate && state.work[*lane] > state.work[1 - lane] + TURN {
            state.turn = 1 - lane;
            track.changed.notify_all();
        }
        match track.proceed(*lane, state) {
            true => Ok(()),
            false => Err(Error::Interrupted),
        }
    }
}

/// The result of `job`, or `None` if it takes more work than `limit` or more space than there is.
pub(super) fn within<T>(
    limit: u64,
    resources: &Resources,
    job: impl FnOnce(&Resources) -> Result<T>,
) -> Result<Option<T>> {
    let result = Racetrack::new(limit, false).run(0, resources, job);
    result.filter(|result| !lacks_space(result)).transpose()
}

/// The result of the job that needs less work; of the first, if they need the same. A job that runs
/// out of space loses. Together they do about twice the winner's work.
///
/// If the pool has no thread to spare, and on a cluster, both start afresh under a limit that keeps doubling. That
/// finds the same winner, at up to seven times its work.
pub(super) fn race<T: Send>(
    resources: &Resources,
    first: impl Fn(&Resources) -> Result<T>,
    second: impl Fn(&Resources) -> Result<T> + Sync,
) -> Result<T> {
    let pool = resources.pool();
    let track = Racetrack::new(u64::MAX, pool.threads() == 1);
    let mut other = None;
    // The ranks serve one job at a time, so a lane must not wait for its turn inside one.
    let own = (resources.ranks() == 1).then(|| {
        pool.with_partner(
            || other = track.run(1, resources, &second),
            || track.run(0, resources, &first),
        )
    });
    let own = own.flatten();
    let (mut winner, mut limit) = (own.and_then(|own| track.winner([own, other])), TURN);
    loop {
        if let Some(result) = winner {
            return result;
        }
        let track = Racetrack::new(limit, false);
        let own = track.run(0, resources, &first);
        winner = track.winner([own, track.run(1, resources, &second)]);
        limit = limit.saturating_mul(2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Does `work` in rounds, each of which it offers to the pool.
    fn job(name: char, work: u64) -> impl Fn(&Resources) -> Result<char> + Sync {
        move |resources| {
            let mut meter = resources.meter("test", "steps");
            for _ in 0..work {
                resources.pool().for_each(&mut [(); 4], |()| Ok(()))?;
                meter.tick(10_000)?;
            }
            Ok(name)
        }
    }

    fn assert_winners(resources: &Resources) {
        let winner = |a, b| race(resources, job('a', a), job('b', b)).unwrap();
        assert_eq!(winner(u64::MAX, 50), 'b');
        assert_eq!(winner(50, u64::MAX), 'a');
        assert_eq!(winner(51, 50), 'b');
        assert_eq!(winner(50, 50), 'a');
        let cramped = |_: &Resources| Err(Error::memory("the job"));
        assert_eq!(race(resources, cramped, job('b', 50)).unwrap(), 'b');
        assert_eq!(race(resources, job('a', 50), cramped).unwrap(), 'a');
        assert!(lacks_space(&race(resources, cramped, cramped)));
    }

    #[test]
    fn less_work_wins_and_stops_an_endless_rival() {
        for threads in [1, 2, 3] {
            assert_winners(&Resources::default().with_threads(threads));
        }
    }

    #[test]
    fn the_winner_is_the_same_when_the_pool_is_busy() {
        for threads in [1, 2] {
            let resources = Resources::default().with_threads(threads);
            let inner = || assert_winners(&resources);
            assert!(resources.pool().with_partner(inner, inner).is_some());
        }
    }

    #[test]
    fn a_limit_stops_a_job() {
        let attempt = |work| within(100_000, &Resources::default(), job('a', work)).unwrap();
        assert_eq!((attempt(10), attempt(u64::MAX)), (Some('a'), None));
    }

    #[test]
    fn the_callers_limit_ends_a_race() {
        let resources = Resources::default()
            .with_typed_errors()
            .with_work_limit(100_000);
        let error = race(&resources, job('a', u64::MAX), job('b', u64::MAX)).unwrap_err();
        assert!(matches!(error.shortage(), Some(Shortage::Work { .. })));
    }
}
