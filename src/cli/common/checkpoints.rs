//! Checkpoints for a command that does one job for each automaton or system of its input.

use std::path::Path;

use iba::plumbing::CheckpointFolder;
use iba::{Checkpoint, Error, Result};

use super::{CheckpointArgs, report, signals};
use crate::cli::launch;

/// A locked folder. Each job after the first has a folder of its own inside it.
pub struct Checkpoints<'a> {
    args: &'a CheckpointArgs,
    /// `None` if nothing is saved.
    folder: Option<CheckpointFolder>,
    jobs: usize,
    kept: Vec<Checkpoint>,
}

impl<'a> Checkpoints<'a> {
    /// Makes and locks the folder, so call it before any long work. `output` is the file that the
    /// default folder is named after, such as [`OutputArgs::file`](super::OutputArgs::file); with
    /// no folder and no file, nothing is ever saved.
    pub fn new(args: &'a CheckpointArgs, output: Option<&Path>) -> Result<Self> {
        Self::claim(args, output, |error| {
            matches!(error, Error::CheckpointInUse { .. })
        })
    }

    /// As [`new`](Self::new), with the default folder named after an input. Any number of runs
    /// may read that, so all but the first do without checkpoints.
    pub fn beside_input(args: &'a CheckpointArgs, input: Option<&Path>) -> Result<Self> {
        Self::claim(args, input, |_| false)
    }

    /// A default folder that cannot be had is only worth a warning, unless the cause `is_fatal`.
    fn claim(
        args: &'a CheckpointArgs,
        beside: Option<&Path>,
        is_fatal: fn(&Error) -> bool,
    ) -> Result<Self> {
        let path = args.folder(beside)?;
        let is_missing = path.as_ref().is_some_and(|path| !has_snapshots(path));
        let folder = match path.map(CheckpointFolder::claim).transpose() {
            Err(error) if !args.is_requested() && !is_fatal(&error) => {
                report(format_args!("warning: {error}; saving no checkpoints"));
                None
            }
            other => other?,
        };
        if let Some(folder) = folder.clone() {
            if args.resume && is_missing {
                let path = folder.path().display();
                report(format_args!("no checkpoint in {path}; starting afresh"));
            }
            signals::tidy_on_signal(move || folder.release());
        }
        Ok(Self {
            args,
            folder,
            jobs: 0,
            kept: Vec::new(),
        })
    }

    /// The checkpoint of the next job. `identity` must identify the inputs and every option that
    /// affects the result.
    pub fn next(&mut self, identity: impl FnOnce() -> Result<Vec<u8>>) -> Result<Checkpoint> {
        let Some(folder) = &self.folder else {
            return Ok(Checkpoint::default());
        };
        if self.jobs > 1 {
            self.kept.pop_if(|last| !last.is_saved());
        }
        let (every, resume) = (self.args.checkpoint_every, self.args.resume);
        let ranks = launch::among_several().map_or(1, |launch| launch.size);
        let checkpoint = folder.checkpoint(self.jobs, &identity()?, ranks, every, resume)?;
        self.jobs += 1;
        self.kept.push(checkpoint.clone());
        Ok(checkpoint)
    }

    /// Deletes all snapshots, once the output is complete.
    pub fn remove(self) {
        if self.kept.iter().any(Checkpoint::is_saved) {
            // Named outputs are on the disk by now, but the shell may have opened a file too.
            let _ = rustix::fs::fsync(std::io::stdout());
        }
        self.kept.iter().rev().for_each(Checkpoint::remove);
    }
}

impl Drop for Checkpoints<'_> {
    fn drop(&mut self) {
        self.folder.iter().for_each(CheckpointFolder::release);
    }
}

/// Whether `folder` holds more than the hidden files that a killed run leaves.
fn has_snapshots(folder: &Path) -> bool {
    let mut entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.any(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
}
