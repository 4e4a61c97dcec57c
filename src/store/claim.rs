//! A checkpoint folder that only this process uses.
//!
//! The claim is an advisory lock on a file in the folder, so the system lifts it however the
//! process ends. On a file system without locks the folder is used unlocked.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use rustix::fs::{FlockOperation, flock};
use rustix::io::Errno;

use crate::{Error, Result};

const LOCK_NAME: &str = ".iba-lock";
/// How often the folder may vanish, because its last user is leaving, before that is an error.
const ATTEMPTS: usize = 16;

/// The locks of this process. A second claim shares the first, which would otherwise refuse it.
static HELD: Mutex<Vec<Weak<Lock>>> = Mutex::new(Vec::new());

/// A folder for checkpoints that exists, can be written to, and is refused to other processes.
/// It is [released](Self::release) at the latest when the last clone is dropped.
#[derive(Clone, Debug)]
pub struct CheckpointFolder {
    path: PathBuf,
    lock: Arc<Lock>,
}

#[derive(Debug)]
struct Lock {
    /// The folder without symbolic links.
    folder: PathBuf,
    /// Whether the folder was made for this lock.
    is_new: bool,
    /// `None` once it is released.
    file: Mutex<Option<File>>,
}

impl CheckpointFolder {
    /// Makes the folder if need be, and locks it.
    pub fn claim(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        let mut held = locked(&HELD);
        held.retain(|lock| lock.strong_count() > 0);
        let mut outcome = Lock::take(&path, &mut held);
        for _ in 1..ATTEMPTS {
            if matches!(&outcome, Err(error) if error.kind() == io::ErrorKind::NotFound) {
                outcome = Lock::take(&path, &mut held);
            }
        }
        match outcome {
            Ok(lock) => Ok(Self { path, lock }),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                let path = path.display().to_string();
                Err(Error::CheckpointInUse { path })
            }
            Err(error) => {
                let name = format_args!("checkpoint folder {}", path.display());
                Err(Error::from_io(name, error))
            }
        }
    }

    /// The path by which it was claimed.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Lifts the lock for all clones, and removes the folder if it is new and empty.
    pub fn release(&self) {
        self.lock.release();
    }
}

impl Lock {
    fn take(path: &Path, held: &mut Vec<Weak<Self>>) -> io::Result<Arc<Self>> {
        let is_new = !path.exists();
        fs::create_dir_all(path)?;
        let folder = path.canonicalize()?;
        let is_ours = |lock: &Arc<Self>| lock.folder == folder && locked(&lock.file).is_some();
        if let Some(lock) = held.iter().filter_map(Weak::upgrade).find(is_ours) {
            return Ok(lock);
        }
        let name = folder.join(LOCK_NAME);
        let file = File::options().append(true).create(true).open(&name)?;
        if flock(&file, FlockOperation::NonBlockingLockExclusive) == Err(Errno::WOULDBLOCK) {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        // The last holder deletes the file before it lets go. A lock on that file guards nothing.
        if file.metadata()?.ino() != fs::metadata(&name)?.ino() {
            return Err(io::ErrorKind::NotFound.into());
        }
        let file = Mutex::new(Some(file));
        let lock = Arc::new(Self {
            folder,
            is_new,
            file,
        });
        held.push(Arc::downgrade(&lock));
        Ok(lock)
    }

    fn release(&self) {
        if let Some(file) = locked(&self.file).take() {
            let _ = fs::remove_file(self.folder.join(LOCK_NAME));
            // A network file system keeps a deleted file under another name while it is open.
            drop(file);
            if self.is_new {
                let _ = fs::remove_dir(&self.folder);
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.release();
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
