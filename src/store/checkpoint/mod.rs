//! Snapshots from which a killed run continues.
//!
//! A snapshot is a file of raw arrays with a checksum, which replaces the last one when complete.
//! It is scratch data, not a stored format: only the version of the crate that wrote it reads it.

mod joint;

use std::fs::{self, File};
use std::io::{BufReader, BufWriter};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::xxh3_64;

pub(crate) use joint::JointCheckpoint;

use super::tape::{Direction, Persist, Tape};
use super::{CheckpointFolder, PendingFile};
use crate::{Error, Result};

const EXTENSION: &str = "snapshot";
/// Tells apart builds of one version whose snapshots differ.
const LAYOUT: &[u8] = b"3";

/// Where and how often a long run saves its state. The default never does.
#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    folder: Option<Arc<Folder>>,
    /// Follows the name of each snapshot.
    suffix: String,
}

#[derive(Debug)]
struct Folder {
    /// That of `claim`, or one inside it.
    path: PathBuf,
    /// Only rank 0 has it.
    claim: Option<CheckpointFolder>,
    typed_errors: bool,
    fingerprint: u64,
    /// The number of ranks of the run.
    ranks: u64,
    interval: Duration,
    next: Mutex<Instant>,
}

impl Checkpoint {
    /// Saves to `folder` every `interval`, or less often if saving would take over a tenth of the
    /// time. The folder is made and locked at once, so this fails if it cannot be written to or
    /// another process is using it. The lock ends with the last clone, as does a new folder
    /// that is still empty.
    ///
    /// `job` must identify the inputs and every option that affects the result. With `resume`,
    /// snapshots in the folder are used, and those of another job are refused; without, they are
    /// deleted.
    pub fn open(
        folder: impl Into<PathBuf>,
        job: &[u8],
        interval: Duration,
        resume: bool,
    ) -> Result<Self> {
        let claim = CheckpointFolder::claim(folder).map_err(Error::released)?;
        let folder = Folder {
            typed_errors: false,
            ..Folder::new(&claim, 0, job, interval)
        };
        folder.begin(resume)
    }

    /// The checkpoint of one of several computations of the job, which `key` tells apart. It has
    /// the same folder and clock, and snapshots of its own.
    pub(crate) fn part(&self, key: u64) -> Self {
        Self {
            folder: self.folder.clone(),
            suffix: format!("{}-{key:x}", self.suffix),
        }
    }

    /// Deletes the snapshots, once the result is safe.
    pub fn remove(&self) {
        if let Some(folder) = &self.folder {
            folder.clear();
            if let Some(claim) = folder.claim.as_ref().filter(|c| c.path() == folder.path) {
                claim.release();
                let _ = fs::remove_dir(&folder.path);
            }
        }
    }

    /// Whether the folder holds a snapshot.
    pub fn is_saved(&self) -> bool {
        (self.folder.iter()).any(|folder| folder.files(EXTENSION).next().is_some())
    }

    /// Whether it is time to save. Reads the clock, so call it every few thousand steps.
    pub(crate) fn due(&self) -> bool {
        let due = |folder: &Arc<Folder>| Instant::now() >= *folder.next();
        self.folder.as_ref().is_some_and(due)
    }

    /// Replaces the snapshot called `name`.
    pub(crate) fn save(&self, name: &str, state: &mut impl Persist) -> Result<()> {
        let Some(folder) = &self.folder else {
            return Ok(());
        };
        let start = Instant::now();
        let path = self.path(folder, name);
        let failed = |error| Error::io(path.display(), error);
        fs::create_dir_all(&folder.path).map_err(failed)?;
        let pending = PendingFile::create(&path).map_err(failed)?;
        let file = pending.file().try_clone().map_err(failed)?;
        let mut tape = Tape::new(
            Direction::Save(BufWriter::new(file)),
            path.clone(),
            folder.typed_errors,
        );
        tape.value(&mut [folder.fingerprint, folder.ranks])?;
        state.persist(&mut tape)?;
        tape.finish()?;
        pending.publish().map_err(failed)?;
        folder.rest_after(start);
        Ok(())
    }

    /// Overwrites `state` with the snapshot called `name`, if there is one.
    pub(crate) fn load(&self, name: &str, state: &mut impl Persist) -> Result<bool> {
        let Some(folder) = &self.folder else {
            return Ok(false);
        };
        let path = self.path(folder, name);
        if !path.exists() {
            return Ok(false);
        }
        // The first pass checks the sum, so that `persist` never sees altered bytes.
        folder.read(path.clone())?.verify()?;
        state.persist(&mut folder.read(path)?)?;
        Ok(true)
    }

    fn path(&self, folder: &Folder, name: &str) -> PathBuf {
        (folder.path).join(format!("{name}{}.{EXTENSION}", self.suffix))
    }
}

impl CheckpointFolder {
    /// As [`Checkpoint::open`] with typed errors, for the job with this number. Job 0 uses the
    /// folder itself, and each other job a folder inside it. The snapshots of a run on another
    /// number of `ranks` are refused.
    pub fn checkpoint(
        &self,
        number: usize,
        job: &[u8],
        ranks: usize,
        interval: Duration,
        resume: bool,
    ) -> Result<Checkpoint> {
        let folder = Folder {
            ranks: ranks as u64,
            ..Folder::new(self, number, job, interval)
        };
        folder.begin(resume)
    }
}

impl Folder {
    fn new(claim: &CheckpointFolder, number: usize, job: &[u8], interval: Duration) -> Self {
        Self {
            path: match number {
                0 => claim.path().to_owned(),
                _ => claim.path().join(format!("job-{number}")),
            },
            claim: Some(claim.clone()),
            typed_errors: true,
            fingerprint: xxh3_64(&[env!("CARGO_PKG_VERSION").as_bytes(), LAYOUT, job].concat()),
            ranks: 1,
            interval,
            next: Mutex::new(Instant::now() + interval),
        }
    }

    /// Checks the snapshots that are there, or deletes them.
    fn begin(self, resume: bool) -> Result<Checkpoint> {
        if resume {
            for path in self.files(EXTENSION) {
                self.read(path)?;
            }
        } else {
            self.clear();
        }
        Ok(Checkpoint {
            folder: Some(Arc::new(self)),
            suffix: String::new(),
        })
    }

    /// Sets the time of the next save, after one that began at `start`.
    fn rest_after(&self, start: Instant) {
        *self.next() = Instant::now() + self.interval.max(start.elapsed() * 9);
    }

    fn next(&self) -> std::sync::MutexGuard<'_, Instant> {
        self.next.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn files(&self, extension: &str) -> impl Iterator<Item = PathBuf> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries
            .map(|entry| entry.path())
            .filter(move |path| path.extension().is_some_and(|found| found == extension))
    }

    fn clear(&self) {
        // Leftovers cost only space, and the folder stays if it holds anything else.
        let ours = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default();
            name.as_encoded_bytes().starts_with(b".iba-")
        };
        for path in (self.files(EXTENSION)).chain(self.files("partial").filter(ours)) {
            let _ = fs::remove_file(path);
        }
        let _ = fs::remove_dir(&self.path);
    }

    /// Opens a snapshot and checks that it is this job's.
    fn read(&self, path: PathBuf) -> Result<Tape> {
        let file = File::open(&path).map_err(|error| Error::io(path.display(), error))?;
        let mut tape = Tape::new(
            Direction::Load(BufReader::new(file)),
            path,
            self.typed_errors,
        );
        let mut header = [0u64; 2];
        tape.value(&mut header)?;
        let [fingerprint, ranks] = header;
        if fingerprint != self.fingerprint {
            return Err(tape.refuse("was made from other input, options or another version"));
        } else if ranks != self.ranks {
            return Err(tape.refuse(&other_ranks(ranks, self.ranks)));
        }
        Ok(tape)
    }
}

/// Why snapshots of `saved` ranks are of no use to a run on `ranks`.
fn other_ranks(saved: u64, ranks: u64) -> String {
    let plural = if saved == 1 { "" } else { "s" };
    format!("was made by {saved} rank{plural}, and cannot be resumed by {ranks}")
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Persist for Vec<u32> {
        fn persist(&mut self, tape: &mut Tape) -> Result<()> {
            tape.vec(self)
        }
    }

    #[test]
    fn only_intact_snapshots_of_the_same_job_load() {
        let folder = tempfile::tempdir().unwrap();
        let open = |job: &[u8]| Checkpoint::open(folder.path(), job, Duration::ZERO, true);
        open(b"a").unwrap().save("x", &mut vec![1, 2, 3]).unwrap();
        let mut state = Vec::new();
        assert!(open(b"a").unwrap().load("x", &mut state).unwrap());
        assert_eq!(state, [1, 2, 3]);
        assert!(open(b"b").unwrap_err().to_string().contains("other input"));

        let path = folder.path().join("x.snapshot");
        let mut bytes = fs::read(&path).unwrap();
        bytes[17] ^= 1;
        fs::write(&path, bytes).unwrap();
        let error = open(b"a").unwrap().load("x", &mut state).unwrap_err();
        assert!(error.to_string().contains("damaged"));
    }

    #[test]
    fn any_snapshot_of_another_number_of_ranks_is_refused() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let claim = CheckpointFolder::claim(folder.path())?;
        let open = |ranks| claim.checkpoint(0, b"", ranks, Duration::ZERO, true);
        open(3)?.save("x", &mut vec![1])?;
        assert!(open(3)?.load("x", &mut Vec::<u32>::new())?);
        assert!(open(1).unwrap_err().to_string().contains("made by 3 ranks"));
        Ok(())
    }

    #[test]
    fn parts_have_snapshots_of_their_own() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("saved");
        let whole = Checkpoint::open(&path, b"", Duration::ZERO, false)?;
        let parts = [
            whole.clone(),
            whole.part(1),
            whole.part(1).part(1),
            whole.part(17),
        ];
        for (part, number) in parts.iter().zip(0..) {
            assert!(!part.load("x", &mut Vec::<u32>::new())?);
            part.save("x", &mut vec![number])?;
        }
        for (part, number) in parts.iter().zip(0..) {
            let mut state = Vec::<u32>::new();
            assert!(part.load("x", &mut state)? && state == [number]);
        }
        whole.remove();
        assert!(!path.exists());
        Ok(())
    }
}
