//! Which windows are in RAM, and how they come and go.
//!
//! A clock chooses victims. Its hand closes an open window, and takes one that is still closed a
//! lap later. A window that is opened again is passed over for more laps each time, so an array
//! that is read at random stays while streams go by. Files are read and written without the lock.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io;
use std::num::NonZeroU64;
use std::os::unix::fs::FileExt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use rustix::fs::{Advice, fadvise};

use super::frame::{self, Frame, Permit};
use super::region::{Presence, Region, Window};
use super::thrashing::Pause;
use super::trap::or_exit;
use crate::store::janitor::resident;

/// However little the budget leaves, this many windows may be in RAM.
const MIN_FRAMES: usize = 32;
/// What the program and its small buffers are taken to need, at least.
const PROGRAM_BYTES: usize = 8 << 20;
/// The resident set is measured at every so many misses.
const MEASURE_EVERY: u64 = 8;

pub(super) struct Pager {
    budget: usize,
    /// The bytes in a window.
    window: usize,
    statm: File,
    table: Mutex<Table>,
    /// Told whenever a window has stopped moving.
    settled: Condvar,
}

#[derive(Default)]
pub(super) struct Table {
    /// By their first address.
    regions: BTreeMap<usize, Region>,
    /// The addresses of the open and closed windows, from the clock's hand on.
    clock: VecDeque<usize>,
    /// Those windows and the moving ones.
    frames: usize,
    /// The resident bytes besides frames and mapped regions, when they were last measured.
    others: usize,
    misses: u64,
    has_mapped: bool,
}

type Locked<'a> = MutexGuard<'a, Table>;

impl Pager {
    pub(super) fn new(budget: usize) -> Option<Self> {
        // Larger windows cost less for each byte, and smaller ones allow more streams.
        let window = (budget / 512).clamp(256 << 10, 1 << 20).max(budget / 8192);
        Some(Self {
            budget,
            window: 1 << window.ilog2(),
            statm: File::open("/proc/self/statm").ok()?,
            table: Mutex::default(),
            settled: Condvar::new(),
        })
    }

    pub(super) fn window(&self) -> usize {
        self.window
    }

    pub(super) fn lock(&self) -> Locked<'_> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until no window of the region at `start` is moving.
    fn settle<'a>(&self, table: Locked<'a>, start: usize) -> Locked<'a> {
        let waited = (self.settled).wait_while(table, |table| table.regions[&start].is_moving());
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    /// The region that has `address`, and the index of its window there.
    fn find<'a>(&self, table: &'a mut Table, address: usize) -> Option<(&'a mut Region, usize)> {
        let (start, region) = table.regions.range_mut(..=address).next_back()?;
        let index = (address - start) / self.window;
        (index < region.windows.len()).then_some((region, index))
    }

    fn window_at<'a>(&self, table: &'a mut Table, address: usize) -> &'a mut Window {
        let (region, index) = self.find(table, address).expect("a window has a region");
        &mut region.windows[index]
    }

    pub(super) fn holds(&self, address: usize) -> bool {
        self.find(&mut self.lock(), address).is_some()
    }

    /// Gives the first address of a new region.
    pub(super) fn add(&self, file: Arc<File>, len: usize) -> io::Result<usize> {
        let start = frame::reserve(len)?;
        let region = Region {
            start,
            file,
            windows: vec![Window::default(); len / self.window],
            is_mapped: false,
        };
        self.lock().regions.insert(start, region);
        Ok(start)
    }

    /// Takes a region that nobody touches out of the table, and gives its length.
    fn withdraw(&self, start: usize) -> (Locked<'_>, Region, usize) {
        let mut table = self.settle(self.lock(), start);
        let region = table.regions.remove(&start).expect("a region starts here");
        let len = region.windows.len() * self.window;
        (table, region, len)
    }

    pub(super) fn remove(&self, start: usize) {
        let (mut table, _region, len) = self.withdraw(start);
        let before = table.clock.len();
        (table.clock).retain(|address| !(start..start + len).contains(address));
        table.frames -= before - table.clock.len();
        // SAFETY: the owner is being dropped, and the table no longer knows the range.
        unsafe { frame::release(start, len) };
        // Closing a large file takes long.
        drop(table);
    }

    /// Moves a region that nobody touches to `len` new addresses, and gives the first.
    pub(super) fn lengthen(&self, old: usize, len: usize) -> io::Result<usize> {
        let new = frame::reserve(len)?;
        let (mut table, mut region, old_len) = self.withdraw(old);
        let mut rest = old;
        for (index, window) in region.windows.iter().enumerate() {
            if window.presence != Presence::Absent {
                let offset = index * self.window;
                // SAFETY: both ranges are the owner's, who takes up the new one. A window that has
                // been shifted is free for others, so only the gaps are released.
                unsafe {
                    or_exit(frame::shift(old + offset, new + offset, self.window));
                    frame::release(rest, old + offset - rest);
                }
                rest = old + offset + self.window;
            }
        }
        // SAFETY: as above; and a region that is mapped has all its content in the file.
        unsafe {
            frame::release(rest, old + old_len - rest);
            if region.is_mapped {
                or_exit(frame::map_over(new, len, &region.file));
            }
        }
        (table.clock.iter_mut())
            .filter(|address| (old..old + old_len).contains(address))
            .for_each(|address| *address = *address - old + new);
        region.windows.resize(len / self.window, Window::default());
        region.start = new;
        table.regions.insert(new, region);
        Ok(new)
    }

    /// Lets the content of the region at `start` be lost.
    pub(super) fn forget(&self, start: usize) {
        let mut table = self.settle(self.lock(), start);
        let region = table.regions.get_mut(&start).expect("a region starts here");
        for window in &mut region.windows {
            window.is_stored = false;
            // One that is open for writing would not tell of the next change.
            window.is_dirty &= window.presence == Presence::Open;
        }
    }

    /// How many frames there may be. An eighth beyond the budget is used, and another is left for
    /// what the heap takes between two misses.
    fn allowance(&self, table: &Table) -> usize {
        let claimed = super::ARRAY_BYTES.load(Relaxed) + PROGRAM_BYTES + self.budget / 32;
        let free = (self.budget + self.budget / 8).saturating_sub(claimed.max(table.others));
        (free / self.window).max(MIN_FRAMES)
    }

    fn measure(&self, table: &mut Table) {
        if let Some((private, shared)) = resident(&self.statm) {
            let code = shared.min(2 * PROGRAM_BYTES);
            table.others = (private + code).saturating_sub(table.frames * self.window);
        }
    }

    /// Frees the frames beyond the allowance.
    pub(super) fn shrink(&self) {
        let mut table = self.lock();
        while table.frames > self.allowance(&table) && !table.clock.is_empty() {
            drop(or_exit(self.evict(table)));
            table = self.lock();
            table.frames -= 1;
        }
    }

    /// Turns the clock, which must not be empty, to a victim, and takes its frame.
    fn evict(&self, mut table: Locked<'_>) -> io::Result<Frame> {
        let address = loop {
            let address = table.clock.pop_front().expect("the clock has a window");
            let window = self.window_at(&mut table, address);
            match (window.presence, window.laps) {
                (Presence::Closed, _) => break address,
                (_, 1..) => window.laps -= 1,
                (_, 0) => self.close(window, address)?,
            }
            table.clock.push_back(address);
        };
        let (region, index) = self.find(&mut table, address).expect("it has a region");
        region.windows[index].presence = Presence::Moving;
        let (file, is_dirty) = (region.file.clone(), region.windows[index].is_dirty);
        drop(table);
        let frame = self.unload(address, is_dirty.then_some((&file, index)))?;
        self.window_at(&mut self.lock(), address).leave();
        self.settled.notify_all();
        Ok(frame)
    }

    fn close(&self, window: &mut Window, address: usize) -> io::Result<()> {
        window.presence = Presence::Closed;
        // SAFETY: the window is in RAM.
        unsafe { frame::permit(address, self.window, Permit::Nothing) }
    }

    /// Takes the frame of a closed window, and writes it to a window of a file.
    fn unload(&self, address: usize, to: Option<(&File, usize)>) -> io::Result<Frame> {
        // SAFETY: the window is inaccessible, and only `load` or `map` changes that.
        let frame = unsafe { Frame::take(address, self.window) }?;
        if let Some((file, index)) = to {
            file.write_all_at(&frame, (index * self.window) as u64)?;
        }
        Ok(frame)
    }

    /// Makes it worth trying a refused access again. False if no region has the address.
    pub(super) fn serve(&self, address: usize, is_write: bool) -> io::Result<bool> {
        let mut pause = Pause::begin();
        let mut table = self.lock();
        // The first array that is mapped breaks the bound, so there is less to lose after it.
        let patience = (self.budget >> 11).clamp(256, 1 << 15) >> (4 * u8::from(table.has_mapped));
        let Some((region, index)) = self.find(&mut table, address) else {
            return Ok(false);
        };
        let (start, address) = (region.start, region.start + index * self.window);
        let window = &mut region.windows[index];
        match window.presence {
            _ if region.is_mapped => {}
            Presence::Moving => drop(self.settled.wait(table)),
            Presence::Open | Presence::Closed => {
                let permit = window.reopen(is_write);
                // SAFETY: the window is in RAM.
                unsafe { frame::permit(address, self.window, permit) }?;
            }
            Presence::Absent => {
                let (ahead, file) = (region.miss(index), region.file.clone());
                if ahead.is_none() && pause.is_one_too_many(patience as u64) {
                    self.map(table, start)?;
                    return Ok(true);
                }
                self.load(table, address, (&file, index), is_write)?;
                let ahead = ahead.unwrap_or_default();
                if let Some(len) = NonZeroU64::new((ahead.len() * self.window) as u64) {
                    let offset = (ahead.start * self.window) as u64;
                    let _ = fadvise(&file, offset, Some(len), Advice::WillNeed);
                }
            }
        }
        Ok(true)
    }

    /// Brings an absent window into RAM.
    fn load(
        &self,
        mut table: Locked<'_>,
        address: usize,
        (file, index): (&File, usize),
        is_write: bool,
    ) -> io::Result<()> {
        let window = self.window_at(&mut table, address);
        window.presence = Presence::Moving;
        let is_stored = window.is_stored;
        if table.misses.is_multiple_of(MEASURE_EVERY) {
            self.measure(&mut table);
        }
        table.misses += 1;
        let allowance = self.allowance(&table);
        let is_crowded = table.frames > allowance;
        let is_reused = table.frames >= allowance && !table.clock.is_empty();
        let mut frame = if is_reused {
            self.evict(table)?
        } else {
            table.frames += 1;
            drop(table);
            Frame::new(self.window)?
        };
        if is_crowded {
            self.shrink();
        }
        if is_stored {
            file.read_exact_at(&mut frame, (index * self.window) as u64)?;
        } else if is_reused {
            frame.fill(0);
        }
        let permit = if is_write {
            Permit::Write
        } else {
            Permit::Read
        };
        // SAFETY: the window is reserved while it moves, and the frame has its content.
        unsafe { frame.put(address, permit) }?;
        let mut table = self.lock();
        self.window_at(&mut table, address).enter(is_write);
        table.clock.push_back(address);
        self.settled.notify_all();
        Ok(())
    }

    /// Maps the file of a region in place of its windows. The system then keeps what it can spare.
    pub(super) fn map(&self, table: Locked<'_>, start: usize) -> io::Result<()> {
        let mut guard = self.settle(table, start);
        let table = &mut *guard;
        let region = table.regions.get_mut(&start).expect("a region starts here");
        let len = region.windows.len() * self.window;
        for (index, window) in region.windows.iter_mut().enumerate() {
            if window.presence != Presence::Absent {
                let address = start + index * self.window;
                self.close(window, address)?;
                self.unload(address, window.is_dirty.then_some((&region.file, index)))?;
                window.leave();
                table.frames -= 1;
            }
        }
        (table.clock).retain(|address| !(start..start + len).contains(address));
        (region.is_mapped, table.has_mapped) = (true, true);
        // SAFETY: the file has no name, and every window has been written to it.
        unsafe { frame::map_over(start, len, &region.file) }
    }
}
