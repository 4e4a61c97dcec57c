//! Progress on standard error: one changing line on a terminal, a line now and then in a log.

use std::collections::HashSet;
use std::io::IsTerminal;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use iba::{Observer, Progress};
use indicatif::{HumanCount, ProgressBar};

use super::report;

/// Runs shorter than these report nothing.
const TERMINAL_DELAY: Duration = Duration::from_secs(1);
const LOG_DELAY: Duration = Duration::from_secs(5);
const REDRAW: Duration = Duration::from_millis(200);
const LONGEST_LOG_PAUSE: Duration = Duration::from_secs(60);
/// How many warnings are remembered.
const MAX_WARNINGS: usize = 1 << 12;

/// The line on the terminal, if one is showing.
static LINE: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Takes the progress line off the terminal, to make way for other text.
pub fn clear() {
    if let Some(line) = lock(&LINE).take() {
        line.finish_and_clear();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows the library's progress and warnings.
pub struct Reporter {
    /// `None` with `--quiet`.
    state: Option<Mutex<ReporterState>>,
    /// The hashes of the warnings shown. A sweep would repeat each for every value.
    warned: Mutex<HashSet<u64>>,
}

struct ReporterState {
    terminal: bool,
    start: Instant,
    /// When the next report is due, counted from `start`.
    due: Duration,
    phases: Vec<Phase>,
}

/// The work of all threads under one name.
struct Phase {
    name: &'static str,
    done: u64,
    /// The time and the count when it was first heard of.
    origin: (Duration, u64),
}

impl Reporter {
    pub fn new(quiet: bool) -> Self {
        let terminal = std::io::stderr().is_terminal()
            && std::env::var_os("TERM").is_some_and(|name| name != "dumb");
        let state = ReporterState::new(terminal);
        Self {
            state: (!quiet).then(|| Mutex::new(state)),
            warned: Mutex::default(),
        }
    }
}

impl ReporterState {
    fn new(terminal: bool) -> Self {
        Self {
            terminal,
            start: Instant::now(),
            due: if terminal { TERMINAL_DELAY } else { LOG_DELAY },
            phases: Vec::new(),
        }
    }

    /// Counts `step` units of a phase, and returns the text to show if a report is due.
    fn count(
        &mut self,
        name: &'static str,
        unit: &str,
        step: u64,
        now: Duration,
    ) -> Option<String> {
        let Some(phase) = self.phases.iter_mut().find(|phase| phase.name == name) else {
            let (done, origin) = (step, (now, step));
            self.phases.push(Phase { name, done, origin });
            return None;
        };
        phase.done += step;
        let seconds = now.saturating_sub(phase.origin.0).as_secs_f64();
        if now < self.due || seconds < 0.1 {
            return None;
        }
        self.due = match self.terminal {
            true => now + REDRAW,
            false => now + (now / 10).clamp(LOG_DELAY, LONGEST_LOG_PAUSE),
        };
        let rate = HumanCount(((phase.done - phase.origin.1) as f64 / seconds) as u64);
        let (done, time) = (HumanCount(phase.done), now.as_secs());
        let (hours, minutes, seconds) = (time / 3600, time / 60 % 60, time % 60);
        Some(format!(
            "[{hours}:{minutes:02}:{seconds:02}] {name}: {done} {unit}, {rate}/s"
        ))
    }
}

impl Observer for Reporter {
    fn report(&self, progress: &Progress) {
        if let Some(state) = &self.state {
            let mut state = lock(state);
            let now = state.start.elapsed();
            match state.count(progress.phase, progress.unit, progress.step, now) {
                Some(text) if state.terminal => {
                    let mut line = lock(&LINE);
                    let line = line.get_or_insert_with(ProgressBar::new_spinner);
                    line.set_message(text);
                    line.tick();
                }
                Some(text) => report(text),
                None => {}
            }
        }
    }

    fn warning(&self, message: &str) {
        let mut warned = lock(&self.warned);
        if warned.len() >= MAX_WARNINGS {
            warned.clear();
        }
        if warned.insert(xxhash_rust::xxh3::xxh3_64(message.as_bytes())) {
            report(format_args!("warning: {message}"));
        }
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_gets_counts_and_rates_now_and_then() {
        let mut state = ReporterState::new(false);
        let count = |second| state.count("explore", "states", 2000, Duration::from_secs(second));
        let lines: Vec<_> = (0..12).filter_map(count).collect();
        let expected = [
            "[0:00:05] explore: 12,000 states, 2,000/s",
            "[0:00:10] explore: 22,000 states, 2,000/s",
        ];
        assert_eq!(lines, expected);
    }
}
