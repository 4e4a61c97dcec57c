//! Errors as bytes, so that one rank can hand its error to the others with its variant and data.

use std::io;

use bincode::{Decode, Encode};

use super::{Error, Location, MissingLabel, Shortage};

type Place = (String, Option<u64>, Option<u64>);

/// An error of the system: its number if it has one, the place of its kind in [`KINDS`], and its
/// message.
type Refusal = (Option<i32>, Option<usize>, String);

/// The kinds of errors without a number that a caller may want to tell apart.
const KINDS: [io::ErrorKind; 8] = {
    use io::ErrorKind::*;
    [
        NotFound,
        PermissionDenied,
        InvalidData,
        UnexpectedEof,
        OutOfMemory,
        StorageFull,
        QuotaExceeded,
        FileTooLarge,
    ]
};

#[derive(Encode, Decode)]
enum Portable {
    Input(Place, String),
    Invalid(String),
    Limit(String),
    Io(String, Refusal),
    ClosedPipe,
    Interrupted,
    Memory(String),
    Allocation(String, Refusal),
    Disk(String, Refusal),
    Work(String),
    Size(String, u64, Option<Place>),
    MissingLabel(String, Vec<String>, Vec<String>, Option<Place>),
    MissingConstants(Vec<String>),
    NoInitialState,
    NoSuchState(u64, u64),
    Inexact,
    Unsupported(Place, String),
    UnusableCheckpoint(String, String),
    UnboundedAmbiguity(String),
    CheckpointInUse(String),
}

impl Error {
    pub(crate) fn encode(&self) -> Vec<u8> {
        bincode::encode_to_vec(Portable::from(self), bincode::config::standard())
            .expect("a vector takes any bytes")
    }

    pub(crate) fn decode(bytes: &[u8]) -> Self {
        match bincode::decode_from_slice::<Portable, _>(bytes, bincode::config::standard()) {
            Ok((portable, _)) => Self::from_portable(portable),
            Err(_) => Self::Invalid("a rank with another build of the program failed".into()),
        }
    }
}

impl From<&Error> for Portable {
    fn from(error: &Error) -> Self {
        let place = |at: &Location| (at.file.clone(), at.line, at.column);
        let refusal = |source: &io::Error| {
            let kind = KINDS.iter().position(|&kind| kind == source.kind());
            (source.raw_os_error(), kind, source.to_string())
        };
        match error {
            Error::Input { location, cause } => Self::Input(place(location), cause.clone()),
            Error::Invalid(message) => Self::Invalid(message.clone()),
            Error::Limit(message) => Self::Limit(message.clone()),
            Error::Io { path, source } => Self::Io(path.clone(), refusal(source)),
            Error::ClosedPipe => Self::ClosedPipe,
            Error::Interrupted => Self::Interrupted,
            Error::Exhausted(shortage) => match &**shortage {
                Shortage::Memory { what } => Self::Memory(what.clone()),
                Shortage::Allocation { path, source } => {
                    Self::Allocation(path.clone(), refusal(source))
                }
                Shortage::Disk { path, source } => Self::Disk(path.clone(), refusal(source)),
                Shortage::Work { what } => Self::Work(what.clone()),
                Shortage::Size {
                    what,
                    limit,
                    location,
                } => Self::Size(what.clone(), *limit, location.as_ref().map(place)),
            },
            Error::MissingLabel(label) => Self::MissingLabel(
                label.name.clone(),
                label.nearest.clone(),
                label.known.clone(),
                label.location.as_ref().map(place),
            ),
            Error::MissingConstants { names } => Self::MissingConstants(names.clone()),
            Error::NoInitialState => Self::NoInitialState,
            Error::NoSuchState { state, states } => Self::NoSuchState(*state, *states),
            Error::Inexact => Self::Inexact,
            Error::Unsupported { location, feature } => {
                Self::Unsupported(place(location), feature.clone())
            }
            Error::UnusableCheckpoint { path, cause } => {
                Self::UnusableCheckpoint(path.clone(), cause.clone())
            }
            Error::UnboundedAmbiguity { witness } => Self::UnboundedAmbiguity(witness.clone()),
            Error::CheckpointInUse { path } => Self::CheckpointInUse(path.clone()),
        }
    }
}

// A `From` for `Error` would keep callers' `?` from inferring its type.
impl Error {
    fn from_portable(portable: Portable) -> Self {
        let location = |(file, line, column): Place| Location { file, line, column };
        let source = |(number, kind, message): Refusal| match number {
            Some(number) => io::Error::from_raw_os_error(number),
            None => match kind.and_then(|kind| KINDS.get(kind)) {
                Some(&kind) => io::Error::new(kind, message),
                None => io::Error::other(message),
            },
        };
        match portable {
            Portable::Input(place, cause) => Self::placed_at(location(place), cause),
            Portable::Invalid(message) => Self::Invalid(message),
            Portable::Limit(message) => Self::Limit(message),
            Portable::Io(path, refusal) => {
                let source = source(refusal);
                Self::Io { path, source }
            }
            Portable::ClosedPipe => Self::ClosedPipe,
            Portable::Interrupted => Self::Interrupted,
            Portable::Memory(what) => Self::memory(what),
            Portable::Allocation(path, refusal) => {
                let source = source(refusal);
                Self::short(Shortage::Allocation { path, source })
            }
            Portable::Disk(path, refusal) => {
                let source = source(refusal);
                Self::short(Shortage::Disk { path, source })
            }
            Portable::Work(what) => Self::work(what),
            Portable::Size(what, limit, place) => Self::short(Shortage::Size {
                what,
                limit,
                location: place.map(location),
            }),
            Portable::MissingLabel(name, nearest, known, place) => {
                Self::MissingLabel(Box::new(MissingLabel {
                    name,
                    nearest,
                    known,
                    location: place.map(location),
                }))
            }
            Portable::MissingConstants(names) => Self::MissingConstants { names },
            Portable::NoInitialState => Self::NoInitialState,
            Portable::NoSuchState(state, states) => Self::NoSuchState { state, states },
            Portable::Inexact => Self::Inexact,
            Portable::Unsupported(place, feature) => Self::unsupported(location(place), feature),
            Portable::UnusableCheckpoint(path, cause) => Self::UnusableCheckpoint { path, cause },
            Portable::UnboundedAmbiguity(witness) => Self::UnboundedAmbiguity { witness },
            Portable::CheckpointInUse(path) => Self::CheckpointInUse { path },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_keep_their_variant_and_data() {
        let place = || Location {
            file: "a.prism".into(),
            line: Some(3),
            column: None,
        };
        let errors = [
            Error::at("a.hoa", 1, 2, "no"),
            Error::from_io("disk", io::Error::from_raw_os_error(libc::ENOSPC)),
            Error::from_io("map", io::Error::new(io::ErrorKind::OutOfMemory, "none")),
            Error::from_io("file", io::Error::other("odd")),
            Error::too_many("nodes", 7).placed(place()),
            Error::missing_label("gaol", ["goal", "init"]).placed(place()),
            Error::unsupported(place(), "this"),
            Error::work("that"),
            Error::Interrupted,
        ];
        for error in errors {
            let copy = Error::decode(&error.encode());
            assert_eq!(format!("{copy:?}"), format!("{error:?}"));
        }
    }
}
