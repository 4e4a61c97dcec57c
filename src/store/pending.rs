//! Files that appear under their name only when they are complete.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustix::io::Errno;
use tempfile::TempPath;

/// A file being written. Until it is [published](Self::publish), an earlier file of its name
/// stays as it is, and dropping it leaves nothing behind.
///
/// Where the file system can, the file has no name at all meanwhile, so even a killed process
/// leaves nothing. Elsewhere it has a hidden [temporary name](Self::temporary_name).
#[derive(Debug)]
pub struct PendingFile {
    file: File,
    path: PathBuf,
    temporary: Option<TempPath>,
    written: AtomicUsize,
}

/// The disk is set to work whenever this much more has been written.
const WRITE_BEHIND_BYTES: usize = 8 << 20;

impl PendingFile {
    /// Begins a file that will replace `path`, with the permissions of the file that is there.
    pub fn create(path: impl Into<PathBuf>) -> io::Result<Self> {
        let path = path.into();
        let (file, temporary) = match unnamed::create(folder_of(&path)) {
            Some(file) => (file, None),
            None => {
                let (file, name) = hidden().tempfile_in(folder_of(&path))?.into_parts();
                (file, Some(name))
            }
        };
        if let Ok(earlier) = fs::metadata(&path) {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(earlier.permissions());
        }
        Ok(Self {
            file,
            path,
            temporary,
            written: AtomicUsize::new(0),
        })
    }

    /// The file to write to.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Hears of so many more bytes in the file. The disk takes them while more are made, which
    /// shortens the wait in [`publish`](Self::publish).
    pub fn has_grown(&self, bytes: usize) {
        let before = self.written.fetch_add(bytes, Relaxed);
        if before % WRITE_BEHIND_BYTES + bytes >= WRITE_BEHIND_BYTES {
            super::mapping::start_writing(&self.file);
        }
    }

    /// What to delete if the process is ended by a signal.
    pub fn temporary_name(&self) -> Option<&Path> {
        self.temporary.as_deref()
    }

    /// Gives the file its name, in one step, and waits until both are on the disk.
    pub fn publish(self) -> io::Result<()> {
        // Network file systems report a full disk only now.
        sync(&self.file)?;
        let folder = folder_of(&self.path);
        let link = |name: &Path| unnamed::link(&self.file, name);
        let temporary = match self.temporary {
            Some(name) => Some(name),
            None if link(&self.path).is_ok() => None,
            None => Some(hidden().make_in(folder, link)?.into_temp_path()),
        };
        if let Some(name) = temporary {
            name.persist(&self.path).map_err(|failed| failed.error)?;
        }
        // A folder that may be written to need not be readable.
        File::open(folder).map_or(Ok(()), |folder| sync(&folder))
    }
}

/// Waits until `file` is on the disk, as far as its file system can tell.
///
/// On macOS the standard library asks the drive to empty its cache too, which network file systems
/// refuse. Others cannot sync a folder.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    let lacking = [
        Errno::NOTSUP,
        Errno::OPNOTSUPP,
        Errno::INVAL,
        Errno::NOSYS,
        Errno::NOTTY,
    ];
    match file.sync_all() {
        Err(error) if Errno::from_io_error(&error).is_some_and(|e| lacking.contains(&e)) => {
            match rustix::fs::fsync(file) {
                Err(errno) if !lacking.contains(&errno) => Err(errno.into()),
                _ => Ok(()),
            }
        }
        done => done,
    }
}

fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| parent != &Path::new(""));
    parent.unwrap_or(Path::new("."))
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".iba-").suffix(".partial");
    builder.permissions(Permissions::from_mode(0o666));
    builder
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666));
        let file = File::from(file.ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub(super) fn link(file: &File, name: &Path) -> io::Result<()> {
        rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?;
        Ok(())
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub(super) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn what_cannot_be_synced_is_no_error() -> io::Result<()> {
        let pipe = File::from(std::os::fd::OwnedFd::from(io::pipe()?.1));
        assert!(pipe.sync_all().is_err());
        sync(&pipe)
    }

    #[test]
    fn only_publishing_changes_the_folder() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("out");
        for (text, publish, expected) in [("a", true, "a"), ("b", false, "a"), ("c", true, "c")] {
            let pending = PendingFile::create(&path)?;
            pending.file().write_all(text.as_bytes())?;
            if publish {
                pending.publish()?;
            } else {
                drop(pending);
            }
            assert_eq!(fs::read_to_string(&path)?, expected);
            assert_eq!(fs::read_dir(folder.path())?.count(), 1);
        }
        Ok(())
    }
}
