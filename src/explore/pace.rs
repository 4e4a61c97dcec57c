//! How large batches are. That affects the time, never the result.

use super::batch::Batch;

/// Less work than this, in nanoseconds, is not worth handing to another thread.
const LEAST_WORK: f64 = 2_000.0;
/// This much outweighs the cost of a batch, and keeps it in the processor's cache.
const AMPLE_WORK: f64 = 40_000.0;
/// Enough for any small input, whatever the budget is.
const MIN_ROOM: usize = 64 << 10;
const MAX_ROOM: usize = 1 << 28;
/// The room of a batch while the visited set is in RAM.
const CACHED_ROOM: usize = 512 << 10;

pub(super) struct BatchSizer {
    threads: usize,
    room: usize,
    /// Running averages.
    nanoseconds_per_state: f64,
    bytes_per_state: f64,
}

impl BatchSizer {
    pub(super) fn new(threads: usize, memory: usize) -> Self {
        let mut pace = Self {
            threads,
            room: 0,
            nanoseconds_per_state: 1_000.0,
            bytes_per_state: 256.0,
        };
        pace.room = (memory / 8 / pace.most_batches()).clamp(MIN_ROOM, MAX_ROOM);
        pace
    }

    /// How many batches may be under way at once.
    pub(super) fn most_batches(&self) -> usize {
        3 * self.threads - 2
    }

    /// With `spilled`, batches are as large as the budget allows, so that each sweep of the scratch
    /// files answers many questions.
    pub(super) fn room(&self, spilled: bool) -> usize {
        match spilled {
            true => self.room,
            false => self.room.min(CACHED_ROOM),
        }
    }

    /// How many of the `waiting` states the next batch takes, while `dealt` others are under way;
    /// 0 if it is better to wait for more.
    pub(super) fn size(&self, waiting: usize, dealt: usize, spilled: bool) -> usize {
        let states = |work| (work / self.nanoseconds_per_state) as usize + 1;
        // Half of the room is kept for states with more edges than those before.
        let mut most = (self.room(spilled) as f64 / 2.0 / self.bytes_per_state) as usize + 1;
        if !spilled {
            most = most.min(states(AMPLE_WORK));
        }
        let least = states(LEAST_WORK).min(most);
        if self.threads == 1 || (dealt == 0 && waiting < 2 * least) {
            waiting.min(most)
        } else if waiting < least {
            0
        } else {
            let share = (waiting + dealt) / self.most_batches();
            share.clamp(least, most).min(waiting)
        }
    }

    pub(super) fn learn<N>(&mut self, batch: &Batch<N>) {
        let Some(time) = batch.time else { return };
        let states = batch.expanded.len().max(1) as f64;
        // A thread that was descheduled must not pass for a slow model.
        let seen = (time.as_nanos() as f64 / states).clamp(1.0, 4.0 * self.nanoseconds_per_state);
        self.nanoseconds_per_state += (seen - self.nanoseconds_per_state) / 4.0;
        self.bytes_per_state += (batch.footprint() as f64 / states - self.bytes_per_state) / 2.0;
    }
}
