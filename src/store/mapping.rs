//! Memory maps: anonymous ones and scratch files.
//!
//! A file that has a name is never mapped. Another process could rewrite it, which would change
//! bytes behind a shared reference, or shorten it, which would end this process with a signal.

use std::fs::File;
use std::io;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use rustix::io::Errno;

use super::janitor::Watch;

/// How systems say that they cannot claim blocks in advance. The first two differ on macOS.
const NO_PREALLOCATION: [Errno; 4] = [Errno::OPNOTSUPP, Errno::NOTSUP, Errno::INVAL, Errno::NOSYS];

/// A map of a scratch file, whose pages do not pile up in the resident set.
pub(super) struct Mapped {
    /// Comes first, so that it is dropped first.
    _watch: Watch,
    map: MmapMut,
}

impl Deref for Mapped {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.map
    }
}

impl DerefMut for Mapped {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.map
    }
}

/// Maps `bytes` of zeroed RAM.
pub(super) fn map_anonymous(bytes: usize) -> io::Result<MmapMut> {
    let map = MmapMut::map_anon(bytes)?;
    // Huge pages only save time, so a refusal is no error.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}

/// Lengthens an anonymous map; the new part is zeroed.
pub(super) fn grow_anonymous(map: &mut MmapMut, bytes: usize) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    // SAFETY: an anonymous map has no file whose end it could pass, and `&mut` shows that nothing
    // borrows the old address.
    return unsafe { map.remap(bytes, memmap2::RemapOptions::new().may_move(true)) };
    #[cfg(not(target_os = "linux"))]
    {
        let mut larger = map_anonymous(bytes)?;
        larger[..map.len()].copy_from_slice(map);
        *map = larger;
        Ok(())
    }
}

/// Lengthens a file to `bytes`. The blocks are allocated, so a full disk is an error here and not
/// in the middle of an access.
pub(super) fn lengthen(file: &File, bytes: usize) -> io::Result<()> {
    let flags = rustix::fs::FallocateFlags::empty();
    match rustix::fs::fallocate(file, flags, 0, bytes as u64) {
        Err(error) if NO_PREALLOCATION.contains(&error) => append_zeros(file, bytes as u64),
        other => Ok(other?),
    }
}

/// Maps an unnamed scratch file.
pub(super) fn map_scratch(file: &File) -> io::Result<Mapped> {
    // SAFETY: the file has no name, so no other process changes it, and it never shrinks.
    let map = unsafe { MmapMut::map_mut(file) }?;
    // SAFETY: the map is shared, and is dropped after the watch.
    let _watch = unsafe { Watch::new(&map) };
    Ok(Mapped { _watch, map })
}

fn append_zeros(mut file: &File, length: u64) -> io::Result<()> {
    use io::{Read, Seek};
    let end = file.seek(io::SeekFrom::End(0))?;
    io::copy(&mut io::repeat(0).take(length - end), &mut file)?;
    // A plain sync finds a full disk too; `sync_data` is a full one on macOS, which may be refused.
    Ok(rustix::fs::fsync(file)?)
}

/// Asks the processor to bring `place` into its cache.
#[inline]
pub(crate) fn prefetch<T>(place: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch changes nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(place).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = place;
}

/// Has the system start to write what has changed in `file` to its disk.
pub(super) fn start_writing(file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call touches no memory. A failure shows when the file is synced.
    unsafe {
        use std::os::fd::AsRawFd;
        libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = file;
}
