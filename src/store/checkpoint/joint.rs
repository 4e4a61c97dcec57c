//! Checkpoints of a job on several ranks.
//!
//! Each rank saves its share to a file of its own, beside that of the last round. When all have,
//! rank 0 replaces a small *record*, which names the round that counts. So wherever a run is
//! killed, the record names shares that are complete and were made at the same point of the job.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytemuck::{Pod, Zeroable};

use super::{Checkpoint, Folder, other_ranks};
use crate::store::{Persist, Ranks, Tape};
use crate::{Error, Result};

/// The checkpoint of a job. All ranks call its methods together. With one rank it has the files
/// of a plain [`Checkpoint`].
pub(crate) struct JointCheckpoint<'a> {
    ranks: &'a Ranks,
    own: Checkpoint,
}

/// Which shares count. It is all zeros before the first round.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    ranks: u64,
    round: u64,
}

impl Persist for Record {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(self)
    }
}

/// A rank's state in one round.
struct Share<'a, S>(u64, &'a mut S);

impl<S: Persist> Persist for Share<'_, S> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        let mut round = self.0;
        tape.value(&mut round)?;
        match round == self.0 {
            true => self.1.persist(tape),
            false => Err(tape.refuse("is not of the same moment as those of the other ranks")),
        }
    }
}

impl Ranks {
    /// Gives every rank the checkpoint of rank 0. The others' argument is ignored.
    pub(crate) fn checkpoint(&self, of_rank_0: &Checkpoint) -> Result<JointCheckpoint<'_>> {
        let config = bincode::config::standard();
        let mut description = Vec::new();
        if let Some(folder) = &of_rank_0.folder {
            let path = std::path::absolute(&folder.path).unwrap_or(folder.path.clone());
            let path = path.as_os_str().as_bytes();
            let parts = (path, &of_rank_0.suffix, folder.fingerprint, folder.ranks);
            description = bincode::encode_to_vec(parts, config).expect("a vector takes any bytes");
        }
        let description = self.broadcast(&description)?;
        let parts = bincode::borrow_decode_from_slice(&description, config).ok();
        let own = match parts {
            _ if self.rank() == 0 => of_rank_0.clone(),
            None => Checkpoint::default(),
            Some(((path, suffix, fingerprint, ranks), _)) => Checkpoint {
                folder: Some(Arc::new(Folder {
                    path: OsStr::from_bytes(path).into(),
                    claim: None,
                    typed_errors: true,
                    fingerprint,
                    ranks,
                    interval: Duration::ZERO,
                    next: Mutex::new(Instant::now()),
                })),
                suffix,
            },
        };
        Ok(JointCheckpoint { ranks: self, own })
    }
}

impl JointCheckpoint<'_> {
    /// Whether it is time to save, by the clock of rank 0.
    pub(crate) fn due(&self) -> Result<bool> {
        match self.own.folder {
            None => Ok(false),
            Some(_) => self.ranks.any(self.ranks.rank() == 0 && self.own.due()),
        }
    }

    /// Replaces the snapshots called `name` of all ranks, or of none.
    pub(crate) fn save(&self, name: &str, state: &mut impl Persist) -> Result<()> {
        let Some(folder) = self.own.folder.as_ref().filter(|_| self.ranks.size() > 1) else {
            return self.own.save(name, state);
        };
        let start = Instant::now();
        let round = self.record(name)?.round + 1;
        (self.own).save(&self.share_name(name, round), &mut Share(round, state))?;
        self.ranks.barrier()?;
        if self.ranks.rank() == 0 {
            let ranks = self.ranks.size() as u64;
            (self.own).save(&record_name(name), &mut Record { ranks, round })?;
        }
        self.ranks.barrier()?;
        // A leftover costs only space.
        let _ = fs::remove_file(self.own.path(folder, &self.share_name(name, round - 1)));
        folder.rest_after(start);
        Ok(())
    }

    /// Overwrites each rank's `state` with its snapshot called `name`, if there are any.
    pub(crate) fn load(&self, name: &str, state: &mut impl Persist) -> Result<bool> {
        let Some(folder) = &self.own.folder else {
            return Ok(false);
        };
        let (Record { ranks, round }, size) = (self.record(name)?, self.ranks.size() as u64);
        let share = self.share_name(name, round);
        match ranks {
            0 if size == 1 => self.own.load(name, state),
            0 => Ok(false),
            _ if ranks != size => Err(folder.refuse(&folder.path, &other_ranks(ranks, size))),
            _ if self.own.load(&share, &mut Share(round, state))? => Ok(true),
            _ => Err(folder.refuse(&self.own.path(folder, &share), "is missing")),
        }
    }

    fn record(&self, name: &str) -> Result<Record> {
        let mut record = Record::zeroed();
        if self.ranks.rank() == 0 {
            self.own.load(&record_name(name), &mut record)?;
        }
        Ok(self.ranks.each(record)?[0])
    }

    fn share_name(&self, name: &str, round: u64) -> String {
        format!("{name}.rank-{}.{}", self.ranks.rank(), round % 2)
    }
}

fn record_name(name: &str) -> String {
    format!("{name}.ranks")
}

impl Folder {
    fn refuse(&self, path: &std::path::Path, why: &str) -> Error {
        let error = Error::UnusableCheckpoint {
            path: path.display().to_string(),
            cause: format!("the checkpoint {why}"),
        };
        match self.typed_errors {
            true => error,
            false => error.released(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::ranks::together;

    /// State that cannot be saved if it is 0.
    struct Fragile(usize);

    impl Persist for Fragile {
        fn persist(&mut self, tape: &mut Tape) -> Result<()> {
            tape.value(&mut self.0)?;
            (self.0 > 0).then_some(()).ok_or(Error::Interrupted)
        }
    }

    #[test]
    fn ranks_resume_from_the_last_round_that_all_completed() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let checkpoint = Checkpoint::open(folder.path(), b"", Duration::ZERO, false)?.part(5);
        let load = |size| {
            let results = together(size, |ranks| {
                let mut state = Fragile(0);
                ranks.checkpoint(&checkpoint)?.load("x", &mut state)?;
                Ok(state.0)
            });
            results.into_iter().collect::<Result<Vec<_>>>()
        };
        assert_eq!(load(3)?, [0, 0, 0]);
        let results = together(3, |ranks| {
            let joint = ranks.checkpoint(&checkpoint)?;
            assert!(joint.due()?);
            let rounds = [[1, 2, 3], [4, 5, 6], [7, 0, 9]];
            (rounds.iter()).try_for_each(|round| joint.save("x", &mut Fragile(round[ranks.rank()])))
        });
        assert!(results.iter().all(Result::is_err));
        assert_eq!(load(3)?, [4, 5, 6]);
        for size in [1, 2] {
            let refusal = load(size).unwrap_err().to_string();
            assert!(refusal.contains("made by 3 ranks"), "{refusal}");
        }
        fs::remove_file(folder.path().join("x.rank-2.0-5.snapshot")).unwrap();
        assert!(load(3).unwrap_err().to_string().contains("is missing"));

        checkpoint.remove();
        checkpoint.save("x", &mut Fragile(1))?;
        assert_eq!(load(1)?, [1]);
        Ok(())
    }
}
