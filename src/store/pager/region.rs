//! What is known about the windows of one file.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use super::frame::Permit;

/// This many misses in a row make a stream.
const STREAM: u8 = 3;
/// A falling stream asks for twice this many windows whenever it has passed this many.
const STRIDE: usize = 8;
const MAX_MERIT: u8 = 4;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Presence {
    #[default]
    Absent,
    /// A thread is reading or writing it, without the lock.
    Moving,
    /// In RAM and accessible; for writing only if it is dirty.
    Open,
    /// In RAM but inaccessible, to learn whether it is still in use.
    Closed,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Window {
    pub(super) presence: Presence,
    /// RAM has what the file lacks.
    pub(super) is_dirty: bool,
    /// The file has its content. If neither does, it is zero.
    pub(super) is_stored: bool,
    /// How often it was used again after it was closed.
    merit: u8,
    /// How often the search for a victim will still pass it over.
    pub(super) laps: u8,
    /// The lengths of the rising and of the falling run of misses that end here.
    runs: [u8; 2],
}

impl Window {
    /// It has come into RAM.
    pub(super) fn enter(&mut self, is_write: bool) {
        (self.presence, self.is_dirty) = (Presence::Open, is_write);
    }

    /// It has left RAM, and was written if it was dirty.
    pub(super) fn leave(&mut self) {
        *self = Self {
            is_stored: self.is_stored || self.is_dirty,
            ..Self::default()
        };
    }

    /// An access was refused though it is in RAM. Gives what to allow from now on.
    pub(super) fn reopen(&mut self, is_write: bool) -> Permit {
        // An open window refuses only writes.
        self.is_dirty |= is_write || self.presence == Presence::Open;
        if self.presence == Presence::Closed {
            self.laps = (1 << self.merit) - 1;
            self.merit = MAX_MERIT.min(self.merit + 1);
        }
        self.presence = Presence::Open;
        match self.is_dirty {
            true => Permit::Write,
            false => Permit::Read,
        }
    }
}

pub(super) struct Region {
    /// The address of the first window.
    pub(super) start: usize,
    pub(super) file: Arc<File>,
    pub(super) windows: Vec<Window>,
    /// The file is mapped after all, and the windows are not used.
    pub(super) is_mapped: bool,
}

impl Region {
    pub(super) fn is_moving(&self) -> bool {
        (self.windows.iter()).any(|window| window.presence == Presence::Moving)
    }

    /// Notes a miss. If it continues a stream, gives the windows to read ahead, which may be none.
    /// The system does that itself for a rising one, and better.
    ///
    /// A run is handed on, so misses at random seldom make a long one. It may skip a window, since
    /// threads that share a stream overtake each other.
    pub(super) fn miss(&mut self, index: usize) -> Option<Range<usize>> {
        let behind = [
            [index.wrapping_sub(1), index.wrapping_sub(2)],
            [index + 1, index + 2],
        ];
        let runs = [0, 1].map(|direction| {
            let runs = behind[direction].map(|other| match self.windows.get_mut(other) {
                Some(window) if window.presence != Presence::Absent => {
                    std::mem::take(&mut window.runs[direction])
                }
                _ => 0,
            });
            runs[0].max(runs[1]).saturating_add(1)
        });
        self.windows[index].runs = runs;
        let run = runs[0].max(runs[1]);
        if run < STREAM {
            return None;
        }
        let reach = match runs[1] > runs[0] && (run == STREAM || index.is_multiple_of(STRIDE)) {
            true => (2 * STRIDE).min(run.into()),
            false => 0,
        };
        let ahead = index.saturating_sub(reach)..index;
        let is_wanted = |&index: &usize| {
            self.windows[index].is_stored && self.windows[index].presence == Presence::Absent
        };
        let mut wanted = ahead.filter(is_wanted);
        let first = wanted.next();
        Some(first.map_or(0..0, |first| first..wanted.next_back().unwrap_or(first) + 1))
    }
}
