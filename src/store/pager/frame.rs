//! The system calls that move memory in and out of windows.
//!
//! A *frame* is the RAM of one window. It is filled and written out at an address of its own, and
//! enters and leaves a window in one step, so no thread sees a window half read.

use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::ops::{Deref, DerefMut};

use rustix::mm::{self, MapFlags, MprotectFlags, MremapFlags, ProtFlags};

/// What may be done to a window.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Permit {
    Nothing,
    Read,
    Write,
}

const READ_WRITE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);
const UNBACKED: MapFlags = MapFlags::PRIVATE.union(MapFlags::NORESERVE);

pub(super) fn pointer(address: usize) -> *mut c_void {
    std::ptr::with_exposed_provenance_mut(address)
}

/// Whether the system can move memory and keep its old addresses reserved, as Linux 5.7 can.
pub(super) fn can_move() -> bool {
    let Ok(frame) = Frame::new(rustix::param::page_size()) else {
        return false;
    };
    // SAFETY: the frame is not used again, and is unmapped when it is dropped.
    unsafe { Frame::take(frame.start, frame.len) }.is_ok()
}

/// Reserves `len` inaccessible addresses, and gives the first.
pub(super) fn reserve(len: usize) -> io::Result<usize> {
    // SAFETY: the system picks addresses that are not in use.
    let start = unsafe { mm::mmap_anonymous(pointer(0), len, ProtFlags::empty(), UNBACKED) }?;
    Ok(start.expose_provenance())
}

/// Frees addresses, and the memory at them.
///
/// # Safety
///
/// They must be the caller's, and never be used again.
pub(super) unsafe fn release(start: usize, len: usize) {
    // SAFETY: the caller vouches for the range. A failure only leaks it.
    let _ = unsafe { mm::munmap(pointer(start), len) };
}

/// Sets what may be done to a range without a signal.
///
/// # Safety
///
/// It must be a frame, or a window that holds one.
pub(super) unsafe fn permit(start: usize, len: usize, permit: Permit) -> io::Result<()> {
    let flags = match permit {
        Permit::Nothing => MprotectFlags::empty(),
        Permit::Read => MprotectFlags::READ,
        Permit::Write => MprotectFlags::READ | MprotectFlags::WRITE,
    };
    // SAFETY: the content stays, and the handler serves every access that is now refused.
    Ok(unsafe { mm::mprotect(pointer(start), len, flags) }?)
}

/// Maps the start of `file` over a reserved range.
///
/// # Safety
///
/// The file must have no name, and hold what the range is meant to.
pub(super) unsafe fn map_over(start: usize, len: usize, file: &File) -> io::Result<()> {
    let flags = MapFlags::SHARED | MapFlags::FIXED;
    // SAFETY: the caller vouches for the range and its content.
    unsafe { mm::mmap(pointer(start), len, READ_WRITE, flags, file, 0) }?;
    Ok(())
}

/// Moves a frame from one place to another, with its permit. The first is then no longer reserved.
///
/// # Safety
///
/// Both must be the caller's, and the first must never be used again.
pub(super) unsafe fn shift(from: usize, to: usize, len: usize) -> io::Result<()> {
    // SAFETY: the caller vouches for both ranges.
    unsafe { mm::mremap_fixed(pointer(from), len, len, MremapFlags::MAYMOVE, pointer(to)) }?;
    Ok(())
}

/// A frame outside any window.
pub(super) struct Frame {
    start: usize,
    len: usize,
}

impl Frame {
    /// A frame of zeros.
    pub(super) fn new(len: usize) -> io::Result<Self> {
        let flags = MapFlags::PRIVATE | MapFlags::POPULATE;
        // SAFETY: the system picks addresses that are not in use.
        let start = unsafe { mm::mmap_anonymous(pointer(0), len, READ_WRITE, flags) }?;
        let start = start.expose_provenance();
        Ok(Self { start, len })
    }

    /// Takes the frame out of a window, which stays reserved.
    ///
    /// # Safety
    ///
    /// No access to the window may succeed from before this call until it has its content again.
    pub(super) unsafe fn take(window: usize, len: usize) -> io::Result<Self> {
        let moving = MremapFlags::MAYMOVE | MremapFlags::DONTUNMAP;
        // SAFETY: nobody sees the window meanwhile, and the frame goes to unused addresses.
        unsafe {
            // With these flags the last argument is a hint, and must be given.
            let start = libc::mremap(pointer(window), len, len, moving.bits() as i32, pointer(0));
            if start == libc::MAP_FAILED {
                return Err(io::Error::last_os_error());
            }
            let start = start.expose_provenance();
            let frame = Self { start, len };
            // What is left would not merge with its neighbours, and a process has only so many maps.
            let flags = UNBACKED | MapFlags::FIXED;
            mm::mmap_anonymous(pointer(window), len, ProtFlags::empty(), flags)?;
            permit(start, len, Permit::Write)?;
            Ok(frame)
        }
    }

    /// Puts the frame into a window.
    ///
    /// # Safety
    ///
    /// The window must be reserved, and the frame must hold what the window is meant to.
    pub(super) unsafe fn put(self, window: usize, allowed: Permit) -> io::Result<()> {
        // SAFETY: the frame is consumed, and the caller vouches for the window.
        unsafe {
            if allowed != Permit::Write {
                permit(self.start, self.len, allowed)?;
            }
            shift(self.start, window, self.len)?;
        }
        std::mem::forget(self);
        Ok(())
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // SAFETY: the frame owns its addresses.
        unsafe { release(self.start, self.len) }
    }
}

impl Deref for Frame {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the frame owns these bytes, and they are accessible.
        unsafe { std::slice::from_raw_parts(pointer(self.start).cast(), self.len) }
    }
}

impl DerefMut for Frame {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`, and `&mut self` makes the access exclusive.
        unsafe { std::slice::from_raw_parts_mut(pointer(self.start).cast(), self.len) }
    }
}
