//! A buffer pool behind plain slices, which keeps the resident set within the budget.
//!
//! The system maps as much of a file as it likes at each touch, megabytes in a microsecond, so no
//! watcher can bound what a map holds. Here a scratch file is not mapped. It stands behind a range
//! of addresses that is cut into *windows*, and a window that is not in RAM is inaccessible.
//! Touching it raises a signal, whose handler makes room, reads the window and lets the thread go
//! on. Memory is thus given out in step with the work, whatever the work is.
//!
//! A miss costs tens of microseconds and a copy. Runs of misses are read ahead in either direction.
//! A window is written when it leaves RAM, if it has changed, and is read only if it was written.
//!
//! Two things follow from the signal, and so only a program can ask for this, not a library's user.
//! Nobody else may take `SIGSEGV` over later. And the system raises no signal for its own accesses,
//! so it must get such memory through [`Staged`](super::Staged).

mod frame;
mod region;
mod thrashing;
mod trap;
mod windows;

use std::fs::File;
use std::io;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use windows::Pager;

/// The budget of the process, if it has asked for the pager.
static BUDGET: OnceLock<Option<usize>> = OnceLock::new();
/// Started when the first array spills. `None` if the system lacks what it needs.
static PAGER: OnceLock<Option<Pager>> = OnceLock::new();
/// What the arrays in RAM take once all their pages are touched.
static ARRAY_BYTES: AtomicUsize = AtomicUsize::new(0);

/// Sends the arrays that spill from now on through the pager. Only the first call counts.
pub(super) fn enable(budget: Option<usize>) {
    let _ = BUDGET.set(budget);
}

fn start(budget: usize) -> Option<&'static Pager> {
    let start = || Pager::new(budget).filter(|_| frame::can_move() && trap::install());
    PAGER.get_or_init(start).as_ref()
}

fn running() -> Option<&'static Pager> {
    PAGER.get()?.as_ref()
}

/// Whether `bytes` may be inaccessible to the system.
pub(super) fn holds(bytes: &[u8]) -> bool {
    running().is_some_and(|pager| pager.holds(bytes.as_ptr().addr()))
}

/// Gives up windows for `bytes` that an array is about to take in RAM.
pub(super) fn cede(bytes: usize) {
    ARRAY_BYTES.fetch_add(bytes, Relaxed);
    if let Some(pager) = running() {
        pager.shrink();
    }
}

/// Takes back what was [ceded](cede).
pub(super) fn regain(bytes: usize) {
    ARRAY_BYTES.fetch_sub(bytes, Relaxed);
}

/// The bytes of a scratch file, of which some windows are in RAM.
pub(super) struct Paged {
    pager: &'static Pager,
    start: usize,
    len: usize,
}

impl Paged {
    /// What a file's length must be a multiple of, or `None` if files are not paged.
    pub(super) fn granule() -> Option<usize> {
        let budget = BUDGET.get()?.unwrap_or_else(super::machine::default_memory);
        Some(start(budget)?.window())
    }

    /// Pages `file`, which has no name and `len` bytes, all zero.
    pub(super) fn new(file: Arc<File>, len: usize) -> io::Result<Self> {
        let pager = running().ok_or(io::ErrorKind::Unsupported)?;
        let start = pager.add(file, len)?;
        Ok(Self { pager, start, len })
    }

    /// Follows the file, which has grown by zeros to `len` bytes.
    pub(super) fn grow(&mut self, len: usize) -> io::Result<()> {
        self.start = self.pager.lengthen(self.start, len)?;
        self.len = len;
        Ok(())
    }

    /// Says that no byte is read again before it is written, which saves writing and reading them.
    pub(super) fn forget(&mut self) {
        self.pager.forget(self.start);
    }
}

impl Drop for Paged {
    fn drop(&mut self) {
        self.pager.remove(self.start);
    }
}

impl Deref for Paged {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the range is this value's own, and every touch of it finds what was last written.
        unsafe { std::slice::from_raw_parts(frame::pointer(self.start).cast(), self.len) }
    }
}

impl DerefMut for Paged {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`, and `&mut self` makes the access exclusive.
        unsafe { std::slice::from_raw_parts_mut(frame::pointer(self.start).cast(), self.len) }
    }
}

#[cfg(test)]
mod tests;
