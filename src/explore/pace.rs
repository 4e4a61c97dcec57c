//! How much is done at once. That affects the time, never the result.

use std::time::Duration;

use crate::Resources;

/// Less work than this, in nanoseconds, is not worth handing to another thread.
const LEAST_WORK: f64 = 6_000.0;
/// This much outweighs the cost of a wave, and keeps it in the processor's cache.
const AMPLE_WORK: f64 = 40_000.0;
/// The same for each thread where threads wait for each other after it.
const SHARED_WORK: f64 = 400_000.0;
/// The same on ranks, where a wave costs six exchanges.
const TEAM_WORK: f64 = 2_000_000.0;
/// A frontier with less work than this is thin: it is better to run ahead of it.
const THIN_WORK: f64 = 30_000.0;
/// The same where threads would wait for each other after every level.
const SHARED_THIN_WORK: f64 = 200_000.0;
/// The work for each thread that runs ahead. What it finds must stay in its own cache.
const SCOUTING_WORK: f64 = 300_000.0;
/// The same on ranks, where a step costs several exchanges.
const TEAM_SCOUTING_WORK: f64 = 1_000_000.0;
/// Enough for any small input, whatever the budget is.
const MIN_ROOM: usize = 64 << 10;
const MAX_ROOM: usize = 1 << 28;
/// The room of a wave for each thread while the visited set is in RAM.
const CACHED_ROOM: usize = 2 << 20;
const TEAM_ROOM: usize = 8 << 20;
/// Up to this part of a step's work, one scout beside the thread that stores beats several.
const LONE_SCOUT_SHARE: f64 = 0.75;

/// What this rank would like, or what all ranks have agreed on: the least of each.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Plan {
    /// How many states a rank expands in a wave.
    pub(super) wave: u64,
    /// How many states a rank's scouts may find; 0 if it has none.
    pub(super) scouted: u64,
    /// A frontier with fewer states is thin.
    pub(super) thin: u64,
    /// 0 if some keys are on disk.
    pub(super) in_ram: u64,
}

impl Plan {
    pub(super) fn meet(self, other: Self) -> Self {
        Self {
            wave: self.wave.min(other.wave),
            scouted: self.scouted.min(other.scouted),
            thin: self.thin.min(other.thin),
            in_ram: self.in_ram.min(other.in_ram),
        }
    }
}

pub(super) struct Pace {
    threads: usize,
    has_team: bool,
    room_in_ram: usize,
    least_work: f64,
    most_scouted: usize,
    /// Running averages.
    nanoseconds_per_state: f64,
    bytes_per_state: f64,
    key_bytes: f64,
    /// The scouts' part of the work in their steps. The rest is numbering and storing.
    scouting_share: f64,
}

impl Pace {
    pub(super) fn new(has_team: bool, resources: &Resources) -> Self {
        let threads = resources.pool().threads();
        let most_room = threads * if has_team { TEAM_ROOM } else { CACHED_ROOM };
        Self {
            threads,
            has_team,
            room_in_ram: (resources.memory() / 16).clamp(MIN_ROOM, most_room),
            least_work: resources.threshold(LEAST_WORK as usize, 1) as f64,
            most_scouted: resources.threshold(1 << 26, 256),
            nanoseconds_per_state: 1_000.0,
            bytes_per_state: 256.0,
            key_bytes: 16.0,
            scouting_share: 1.0,
        }
    }

    /// The bytes for the targets of a wave. With some keys on disk and `spare` bytes for batches,
    /// waves are large, so that each sweep of the scratch files answers many questions.
    pub(super) fn room(&self, spare: Option<usize>) -> usize {
        spare.map_or(self.room_in_ram, |spare| {
            (spare / 2).clamp(MIN_ROOM, MAX_ROOM)
        })
    }

    pub(super) fn plan(&self, spare: Option<usize>, can_scout: bool) -> Plan {
        let states = |work: f64| work / self.nanoseconds_per_state;
        // Half of the room is kept for states with more edges than those before.
        let mut wave = self.room(spare) as f64 / 2.0 / self.bytes_per_state;
        let scouted = match spare {
            Some(spare) => spare.max(MIN_ROOM) as f64 / (64.0 + 2.0 * self.key_bytes),
            None => {
                wave = wave.min(match (self.has_team, self.threads) {
                    (true, threads) => states(TEAM_WORK * threads as f64),
                    (false, 1) => states(AMPLE_WORK),
                    (false, threads) => states(SHARED_WORK * threads as f64),
                });
                let fitting = self.room_in_ram as f64 / self.bytes_per_state;
                let work = match self.has_team {
                    true => TEAM_SCOUTING_WORK,
                    false => SCOUTING_WORK,
                };
                fitting.min(states(work * self.threads as f64))
            }
        };
        Plan {
            wave: wave as u64 + 1,
            scouted: (scouted as usize).min(self.most_scouted) as u64 * u64::from(can_scout),
            thin: states(match self.threads {
                1 => THIN_WORK,
                _ => SHARED_THIN_WORK,
            }) as u64,
            in_ram: spare.is_none().into(),
        }
    }

    /// Into how many batches a wave of so many states is cut.
    pub(super) fn batches(&self, states: usize) -> usize {
        match self.threads {
            1 => 1,
            threads => {
                let worthwhile = states as f64 * self.nanoseconds_per_state / self.least_work;
                (worthwhile as usize).clamp(1, 6 * threads).min(states)
            }
        }
    }

    /// Into how many parts a thin frontier is cut, at most. Several cost more in all, since they
    /// must learn which states meet, so a single scout goes while it keeps the other thread busy.
    pub(super) fn scouts(&self) -> usize {
        match self.threads {
            1 => 1,
            2 if self.scouting_share < LONE_SCOUT_SHARE => 1,
            threads => 3 * threads,
        }
    }

    /// Hears how long scouts took in all, and how long the step before took to number and store.
    pub(super) fn learn_balance(&mut self, scouting: Duration, storing: Duration) {
        let all = (scouting + storing).max(Duration::from_nanos(1));
        self.scouting_share += (scouting.div_duration_f64(all) - self.scouting_share) / 16.0;
    }

    /// Hears how long some states took.
    pub(super) fn learn_time(&mut self, states: usize, time: Duration) {
        // A thread that was descheduled must not pass for a slow model.
        let seen = time.as_nanos() as f64 / states.max(1) as f64;
        let seen = seen.clamp(1.0, 4.0 * self.nanoseconds_per_state);
        self.nanoseconds_per_state += (seen - self.nanoseconds_per_state) / 4.0;
    }

    /// Hears what a state needed with its targets, and for its key alone.
    pub(super) fn learn_bytes(&mut self, bytes_per_state: usize, key_bytes: usize) {
        self.bytes_per_state += (bytes_per_state as f64 - self.bytes_per_state) / 2.0;
        self.key_bytes += (key_bytes as f64 - self.key_bytes) / 2.0;
    }
}
