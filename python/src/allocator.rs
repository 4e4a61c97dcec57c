//! Keeps a refused allocation from ending the interpreter.
//!
//! Rust aborts when an allocation fails, and an allocator must not unwind. So a thread of the
//! library that is refused memory waits for it instead, and the refusal is counted. Every
//! [`Task`](crate::task::Task) that sees the count rise fails, and stops its work. It then frees
//! some *ballast*, with which the thread can reach its next report of progress and clean up.
//!
//! Nobody could wake a thread of Python's. Those allocate little here, and fall back on a static
//! *reserve*.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

const RETRY: Duration = Duration::from_millis(100);
/// Neither is touched until it is needed, so they cost only addresses.
const BALLAST_BYTES: usize = 8 << 20;
const RESERVE_BYTES: usize = 1 << 20;

static REFUSALS: AtomicU64 = AtomicU64::new(0);
static BALLAST: Mutex<Vec<u8>> = Mutex::new(Vec::new());
static mut RESERVE: [u8; RESERVE_BYTES] = [0; RESERVE_BYTES];
/// The number of blocks in the reserve, times [`BLOCK`], plus the offset of its free part.
static RESERVE_USE: AtomicU64 = AtomicU64::new(0);
const BLOCK: u64 = 1 << 32;

#[global_allocator]
static ALLOCATOR: WaitWhenExhausted = WaitWhenExhausted;

/// How many allocations the system has refused to the library's threads.
pub fn refusals() -> u64 {
    REFUSALS.load(SeqCst)
}

/// Lays the ballast by if there is room, or frees it. Only Python's threads call this.
pub fn set_ballast(is_held: bool) {
    match BALLAST.try_lock() {
        Ok(mut ballast) if is_held => drop(ballast.try_reserve_exact(BALLAST_BYTES)),
        Ok(mut ballast) => *ballast = Vec::new(),
        Err(_) => {}
    }
}

fn reserve() -> *mut u8 {
    (&raw mut RESERVE).cast()
}

#[inline]
fn is_reserved(memory: *mut u8) -> bool {
    memory.addr().wrapping_sub(reserve().addr()) < RESERVE_BYTES
}

/// A block of the reserve, or null. Blocks follow each other until none is left in use.
fn from_reserve(layout: Layout) -> *mut u8 {
    let (base, mut start) = (reserve().addr(), 0);
    let claim = |used: u64| {
        let free = if used < BLOCK { 0 } else { used % BLOCK };
        start = (base + free as usize).checked_next_multiple_of(layout.align())? - base;
        let end = start.checked_add(layout.size())?;
        (end <= RESERVE_BYTES).then(|| (used / BLOCK + 1) * BLOCK + end as u64)
    };
    match RESERVE_USE.fetch_update(SeqCst, SeqCst, claim) {
        Ok(_) => reserve().wrapping_add(start),
        Err(_) => std::ptr::null_mut(),
    }
}

struct WaitWhenExhausted;

impl WaitWhenExhausted {
    /// # Safety
    ///
    /// As for [`GlobalAlloc::alloc`].
    #[cold]
    unsafe fn after_refusal(layout: Layout) -> *mut u8 {
        // SAFETY: this only reads a thread-local pointer, and any thread may call it at any time.
        if !unsafe { pyo3::ffi::PyGILState_GetThisThreadState() }.is_null() {
            return from_reserve(layout);
        }
        REFUSALS.fetch_add(1, SeqCst);
        loop {
            std::thread::sleep(RETRY);
            // SAFETY: the caller keeps the same contract.
            let memory = unsafe { System.alloc(layout) };
            if !memory.is_null() {
                return memory;
            }
        }
    }
}

// SAFETY: a block is `System`'s, and goes back to it; or it is an aligned part of the reserve that
// no other block in use overlaps. `is_reserved` tells which.
unsafe impl GlobalAlloc for WaitWhenExhausted {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        unsafe {
            match System.alloc(layout) {
                memory if memory.is_null() => Self::after_refusal(layout),
                memory => memory,
            }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and only the new block is written.
        unsafe {
            let mut memory = System.alloc_zeroed(layout);
            if memory.is_null() {
                memory = Self::after_refusal(layout);
                if !memory.is_null() {
                    memory.write_bytes(0, layout.size());
                }
            }
            memory
        }
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the block is in use, and that `size` suits its
        // alignment. A refusal leaves the block as it was, and a new one does not overlap it.
        unsafe {
            if !is_reserved(memory) {
                let moved = System.realloc(memory, layout, size);
                if !moved.is_null() {
                    return moved;
                }
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(memory, size.min(layout.size()));
                self.dealloc(memory, layout);
            }
            moved
        }
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        if is_reserved(memory) {
            RESERVE_USE.fetch_sub(BLOCK, SeqCst);
        } else {
            // SAFETY: the caller keeps the same contract.
            unsafe { System.dealloc(memory, layout) }
        }
    }
}
