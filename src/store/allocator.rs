//! An allocator for programs that report exhausted memory by their exit status.

#![allow(deprecated)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The system's allocator, except that a refusal ends the process with a message and status 3,
/// where Rust would abort.
#[deprecated = "this is a part of the `iba` program, not of the library's interface"]
#[derive(Clone, Copy, Debug)]
pub struct ExitWhenExhausted;

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        let message = b"iba: error: out of memory; lower --memory or raise the process's limit\n";
        let _ = std::io::stderr().write_all(message);
        signal_hook::low_level::exit(3);
    }
    memory
}

// SAFETY: every method hands its arguments to `System` and returns its result, or never returns.
unsafe impl GlobalAlloc for ExitWhenExhausted {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}
