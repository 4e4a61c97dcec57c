//! A scratch file as a slice of bytes: through the pager if the program has asked for that, and
//! otherwise mapped.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::mapping::{self, Mapped};
#[cfg(target_os = "linux")]
use super::pager::{self, Paged};
#[cfg(target_os = "linux")]
pub(super) use pager::{cede, regain};
#[cfg(not(target_os = "linux"))]
pub(super) use std::mem::{drop as cede, drop as regain};

/// The most bytes that [`Staged`] copies at once.
const STAGE_BYTES: usize = 256 << 10;

/// Keeps the resident set of the process near `budget`, or the default one, on Linux.
///
/// Once data spills, this takes `SIGSEGV` over, and a failure of the scratch disk ends the process
/// with status 3. Every file that the library is given to write to must be [`Staged`].
pub fn bound_resident_set(budget: Option<usize>) {
    #[cfg(target_os = "linux")]
    pager::enable(budget);
    #[cfg(not(target_os = "linux"))]
    let _ = budget;
}

/// The bytes of an unnamed file.
pub(super) struct Scratch {
    view: View,
    file: Arc<File>,
}

enum View {
    Mapped(Mapped),
    #[cfg(target_os = "linux")]
    Paged(Paged),
}

impl Scratch {
    /// Makes an empty file at least `bytes` zeros long.
    pub(super) fn new(file: File, bytes: usize) -> io::Result<Self> {
        let file = Arc::new(file);
        #[cfg(target_os = "linux")]
        if let Some(granule) = Paged::granule() {
            let bytes = bytes.next_multiple_of(granule);
            mapping::lengthen(&file, bytes)?;
            let view = View::Paged(Paged::new(file.clone(), bytes)?);
            return Ok(Self { view, file });
        }
        mapping::lengthen(&file, bytes)?;
        let view = View::Mapped(mapping::map_scratch(&file)?);
        Ok(Self { view, file })
    }

    /// Appends zeros, up to at least `bytes`.
    pub(super) fn grow(&mut self, bytes: usize) -> io::Result<()> {
        match &mut self.view {
            View::Mapped(map) => {
                mapping::lengthen(&self.file, bytes)?;
                mapping::map_scratch(&self.file).map(|new| *map = new)
            }
            #[cfg(target_os = "linux")]
            View::Paged(paged) => {
                let bytes = bytes.next_multiple_of(Paged::granule().unwrap_or(1));
                mapping::lengthen(&self.file, bytes)?;
                paged.grow(bytes)
            }
        }
    }

    /// Lets every byte become zero, or go back to a value that it had, until it is next written.
    pub(super) fn forget(&mut self) {
        #[cfg(target_os = "linux")]
        if let View::Paged(paged) = &mut self.view {
            paged.forget();
        }
    }
}

impl Deref for Scratch {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match &self.view {
            View::Mapped(map) => map,
            #[cfg(target_os = "linux")]
            View::Paged(paged) => paged,
        }
    }
}

impl DerefMut for Scratch {
    fn deref_mut(&mut self) -> &mut [u8] {
        match &mut self.view {
            View::Mapped(map) => map,
            #[cfg(target_os = "linux")]
            View::Paged(paged) => paged,
        }
    }
}

/// A file that may be given spilled data, which it copies, since the system cannot reach that.
#[derive(Debug)]
pub struct Staged<F>(pub F);

fn is_paged(bytes: &[u8]) -> bool {
    #[cfg(target_os = "linux")]
    return pager::holds(bytes);
    #[cfg(not(target_os = "linux"))]
    {
        let _ = bytes;
        false
    }
}

impl<F: Read> Read for Staged<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !is_paged(buffer) {
            return self.0.read(buffer);
        }
        let mut stage = vec![0; buffer.len().min(STAGE_BYTES)];
        let count = self.0.read(&mut stage)?;
        buffer[..count].copy_from_slice(&stage[..count]);
        Ok(count)
    }
}

impl<F: Write> Write for Staged<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !is_paged(bytes) {
            return self.0.write(bytes);
        }
        // The compiler must not see through the copy.
        let stage = std::hint::black_box(bytes[..bytes.len().min(STAGE_BYTES)].to_vec());
        self.0.write(&stage)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
