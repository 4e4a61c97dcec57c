//! The bytes of a snapshot: raw values and arrays, and a checksum of them all.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;

use bytemuck::Pod;
use xxhash_rust::xxh3::Xxh3;

use super::{Array, Staged};
use crate::{Error, Resources, Result};

/// State that can be saved and restored. One method does both, so the two cannot disagree.
pub(crate) trait Persist {
    fn persist(&mut self, tape: &mut Tape) -> Result<()>;
}

/// A snapshot being written or read.
pub(crate) struct Tape {
    direction: Direction,
    sum: Xxh3,
    path: PathBuf,
    typed_errors: bool,
}

pub(super) enum Direction {
    Save(BufWriter<File>),
    Load(BufReader<File>),
    Record(Array<u8>),
    /// With the number of bytes that have been read.
    Replay(Array<u8>, usize),
}

impl Tape {
    pub(super) fn new(direction: Direction, path: PathBuf, typed_errors: bool) -> Self {
        let sum = Xxh3::new();
        Self {
            direction,
            sum,
            path,
            typed_errors,
        }
    }

    /// The bytes of `state`, for another rank to [`replay`](Self::replay).
    pub(crate) fn record(state: &mut impl Persist, resources: &Resources) -> Result<Array<u8>> {
        let empty = || Array::sequential(resources);
        let mut tape = Self::new(Direction::Record(empty()), PathBuf::new(), true);
        state.persist(&mut tape)?;
        Ok(match tape.direction {
            Direction::Record(bytes) => bytes,
            _ => empty(),
        })
    }

    pub(crate) fn replay(bytes: Array<u8>, state: &mut impl Persist) -> Result<()> {
        state.persist(&mut Self::new(
            Direction::Replay(bytes, 0),
            PathBuf::new(),
            true,
        ))
    }

    pub(crate) fn is_loading(&self) -> bool {
        matches!(self.direction, Direction::Load(_) | Direction::Replay(..))
    }

    pub(crate) fn value<T: Pod>(&mut self, value: &mut T) -> Result<()> {
        self.bytes(bytemuck::bytes_of_mut(value))
    }

    pub(crate) fn array<T: Pod>(&mut self, array: &mut Array<T>) -> Result<()> {
        let mut len = array.len();
        self.value(&mut len)?;
        array.resize(len)?;
        self.bytes(bytemuck::cast_slice_mut(array))
    }

    pub(crate) fn vec<T: Pod>(&mut self, vec: &mut Vec<T>) -> Result<()> {
        let mut len = vec.len();
        self.value(&mut len)?;
        vec.resize(len, T::zeroed());
        self.bytes(bytemuck::cast_slice_mut(vec))
    }

    fn bytes(&mut self, bytes: &mut [u8]) -> Result<()> {
        let done = match &mut self.direction {
            Direction::Save(writer) => bytes.chunks(1 << 20).try_for_each(|piece| {
                self.sum.update(piece);
                Staged(&mut *writer).write_all(piece)
            }),
            Direction::Load(reader) => Staged(reader).read_exact(bytes),
            Direction::Record(all) => return all.extend_from_slice(bytes),
            Direction::Replay(all, read) => (&all[*read..])
                .read_exact(bytes)
                .map(|()| *read += bytes.len()),
        };
        done.map_err(|error| self.failed(error))
    }

    /// Appends the checksum.
    pub(super) fn finish(mut self) -> Result<()> {
        self.value(&mut self.sum.digest())?;
        let Direction::Save(writer) = &mut self.direction else {
            return Ok(());
        };
        let done = writer.flush();
        done.map_err(|error| self.failed(error))
    }

    /// Checks the sum of a snapshot whose fingerprint has been read.
    pub(super) fn verify(mut self) -> Result<()> {
        let compare = || {
            let mut file = File::open(&self.path)?;
            let mut left = file.metadata()?.len().saturating_sub(8);
            let mut buffer = vec![0; 1 << 16];
            while left > 0 {
                let piece = &mut buffer[..left.min(1 << 16) as usize];
                file.read_exact(piece)?;
                self.sum.update(piece);
                left -= piece.len() as u64;
            }
            file.read_exact(&mut buffer[..8])?;
            Ok(buffer[..8] == self.sum.digest().to_ne_bytes())
        };
        match { compare }() {
            Ok(true) => Ok(()),
            Ok(false) => Err(self.refuse("is damaged")),
            Err(error) => Err(self.failed(error)),
        }
    }

    fn failed(&self, error: io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => self.refuse("is cut short"),
            _ => Error::io(self.path.display(), error),
        }
    }

    pub(crate) fn refuse(&self, why: &str) -> Error {
        let error = Error::UnusableCheckpoint {
            path: self.path.display().to_string(),
            cause: format!("the checkpoint {why}"),
        };
        match self.typed_errors {
            true => error,
            false => error.released(),
        }
    }
}
