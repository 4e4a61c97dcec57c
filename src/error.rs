//! The one error type of the library.
//!
//! An error carries its data and names no flag, so that a program can add advice of its own.
//!
//! Inside the crate, code that only runs for callers who asked for typed errors returns them as
//! they are. All other code passes them through [`Resources::raise`](crate::Resources::raise), or
//! through [`Error::released`] if it has no resources.

mod names;
mod portable;
mod shortage;

use std::fmt;
use std::io;

pub use names::MissingLabel;
pub(crate) use names::nearest;
pub use shortage::Shortage;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
///
/// The variants from [`Exhausted`](Self::Exhausted) on are the *typed* ones. They are returned for
/// [`Resources::with_typed_errors`](crate::Resources::with_typed_errors). Otherwise their message
/// comes as a [`Limit`](Self::Limit), an [`Invalid`](Self::Invalid) or an [`Input`](Self::Input).
///
/// ```
/// use iba::chain::{ChainBuilder, ChainState};
/// use iba::check::{Options, check};
/// use iba::ltl::{Formula, Translation};
/// use iba::{Error, Resources};
///
/// let resources = Resources::default().with_typed_errors();
/// let mut chain = ChainBuilder::new(&resources)?;
/// chain.add_label("goal", ChainState(0))?;
/// let mut automaton = Translation::new(&Formula::parse("F gaol")?)?;
/// match check(&chain.build()?, &mut automaton, &Options::default(), &resources) {
///     Err(Error::MissingLabel(label)) => assert_eq!(label.nearest, ["goal"]),
///     other => panic!("{other:?}"),
/// }
/// # Ok::<(), iba::Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or stream is malformed, cut short or of a kind that is not supported.
    #[error("{location}: {cause}")]
    Input {
        /// Where the fault is.
        location: Box<Location>,
        /// What is wrong, and how to mend it where that is known.
        cause: String,
    },
    /// Well-formed arguments that the operation cannot accept.
    #[error("{0}")]
    Invalid(String),
    /// Memory, disk space or a documented size limit ran out. See [`is_limit`](Self::is_limit).
    #[error("{0}")]
    Limit(String),
    /// The operating system refused a read or a write.
    #[error("{path}: {source}")]
    Io {
        /// The file, or a name such as `<stdout>`.
        path: String,
        /// What the system reported.
        source: io::Error,
    },
    /// The reader of the output has gone.
    #[error("the output pipe is closed")]
    ClosedPipe,
    /// The work was [cancelled](crate::Cancel).
    #[error("interrupted")]
    Interrupted,
    /// Memory, disk space, work or a documented size ran out.
    #[error("{0}")]
    Exhausted(Box<Shortage>),
    /// A property or an automaton names a label that the chain lacks.
    #[error("{0}")]
    MissingLabel(Box<MissingLabel>),
    /// Constants that are needed have no value.
    #[error("no value is given for the constant{} {}", plural(names), names.join(", "))]
    #[non_exhaustive]
    MissingConstants {
        /// All of them, in the order of their declarations.
        names: Vec<String>,
    },
    /// The initial states of a chain were asked about, but it has none.
    #[error("the chain has no initial state")]
    NoInitialState,
    /// A state was asked about that the chain does not have.
    #[error("the chain has no state {state}; its states are 0 to {}", states.saturating_sub(1))]
    #[non_exhaustive]
    NoSuchState {
        /// The state's number.
        state: u64,
        /// The number of states that the chain has.
        states: u64,
    },
    /// Fractions were asked for, but a value of the model or of a property is irrational.
    #[error(
        "there is no exact answer, since an irrational value is replaced by the nearest double"
    )]
    Inexact,
    /// An input is well formed, but uses a feature that the library lacks.
    #[error("{location}: {feature} is not supported")]
    #[non_exhaustive]
    Unsupported {
        /// Where it is used.
        location: Box<Location>,
        /// The feature, such as `a time bound on a CTMC`.
        feature: String,
    },
    /// A snapshot is damaged or belongs to other work, so it cannot be resumed.
    #[error("{path}: {cause}")]
    #[non_exhaustive]
    UnusableCheckpoint {
        /// The snapshot's file.
        path: String,
        /// What is wrong with it.
        cause: String,
    },
    /// An automaton has words with ever more accepting runs, so it has no disambiguation.
    #[error("the automaton's ambiguity is unbounded: {witness}")]
    #[non_exhaustive]
    UnboundedAmbiguity {
        /// The states that show it.
        witness: String,
    },
    /// Another process keeps its checkpoints in the same folder.
    #[error("another run is using the checkpoint folder {path}")]
    #[non_exhaustive]
    CheckpointInUse {
        /// The folder.
        path: String,
    },
}

fn plural(names: &[String]) -> &'static str {
    if names.len() == 1 { "" } else { "s" }
}

impl Error {
    /// Whether something ran out, so that the input may be sound. This holds for
    /// [`Exhausted`](Self::Exhausted) and for [`Limit`](Self::Limit).
    pub fn is_limit(&self) -> bool {
        matches!(self, Self::Exhausted(_) | Self::Limit(_))
    }

    /// What ran out, if this is [`Exhausted`](Self::Exhausted).
    pub fn shortage(&self) -> Option<&Shortage> {
        match self {
            Self::Exhausted(shortage) => Some(shortage),
            _ => None,
        }
    }

    /// The same message in a variant that is not a typed one.
    #[cold]
    pub(crate) fn released(self) -> Self {
        match self {
            Self::Exhausted(_) => Self::Limit(self.to_string()),
            Self::MissingLabel(_)
            | Self::MissingConstants { .. }
            | Self::NoInitialState
            | Self::Inexact
            | Self::CheckpointInUse { .. }
            | Self::NoSuchState { .. } => Self::Invalid(self.to_string()),
            Self::UnboundedAmbiguity { .. } => {
                Self::Invalid(format!("{self}; run `iba bound` on it first"))
            }
            Self::Unsupported { location, feature } => {
                Self::placed_at(*location, format!("{feature} is not supported"))
            }
            Self::UnusableCheckpoint { path, cause } => Self::in_file(&path, cause),
            Self::Input { .. }
            | Self::Invalid(_)
            | Self::Limit(_)
            | Self::Io { .. }
            | Self::ClosedPipe
            | Self::Interrupted => self,
        }
    }

    fn short(shortage: Shortage) -> Self {
        Self::Exhausted(Box::new(shortage))
    }

    /// `what` does not fit in the memory budget.
    #[cold]
    pub(crate) fn memory(what: impl Into<String>) -> Self {
        Self::short(Shortage::Memory { what: what.into() })
    }

    /// `what` would take too long.
    #[cold]
    pub(crate) fn work(what: impl Into<String>) -> Self {
        Self::short(Shortage::Work { what: what.into() })
    }

    /// There are more than `limit` of `what`, which is a plural.
    #[cold]
    pub(crate) fn too_many(what: impl Into<String>, limit: u64) -> Self {
        let (what, location) = (what.into(), None);
        Self::short(Shortage::Size {
            what,
            limit,
            location,
        })
    }

    /// Says where a missing label is used, or where the size of [`too_many`](Self::too_many) is
    /// exceeded. Other errors stay as they are.
    pub(crate) fn placed(mut self, place: Location) -> Self {
        let location = match &mut self {
            Self::MissingLabel(label) => &mut label.location,
            Self::Exhausted(shortage) => match &mut **shortage {
                Shortage::Size { location, .. } => location,
                _ => return self,
            },
            _ => return self,
        };
        location.get_or_insert(place);
        self
    }

    /// The label `name` is not among the `known` ones.
    pub(crate) fn missing_label<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<String> = known.into_iter().map(str::to_owned).collect();
        Self::MissingLabel(Box::new(MissingLabel {
            name: name.to_owned(),
            nearest: nearest(name, known.iter().map(String::as_str)),
            known,
            location: None,
        }))
    }

    /// `feature`, which is a singular, is not supported.
    pub(crate) fn unsupported(location: Location, feature: impl Into<String>) -> Self {
        let (location, feature) = (Box::new(location), feature.into());
        Self::Unsupported { location, feature }
    }

    /// A fault at a place that is known already.
    pub(crate) fn placed_at(location: Location, cause: impl Into<String>) -> Self {
        let (location, cause) = (Box::new(location), cause.into());
        Self::Input { location, cause }
    }

    /// A fault of `file` as a whole.
    pub(crate) fn in_file(file: &str, cause: impl Into<String>) -> Self {
        Self::located(file, None, None, cause.into())
    }

    /// A fault on a line of `file`, counted from 1.
    pub(crate) fn on_line(file: &str, line: u64, cause: impl Into<String>) -> Self {
        Self::located(file, Some(line), None, cause.into())
    }

    /// A fault at a character of `file`; line and column are counted from 1.
    pub(crate) fn at(file: &str, line: u64, column: u64, cause: impl Into<String>) -> Self {
        Self::located(file, Some(line), Some(column), cause.into())
    }

    fn located(file: &str, line: Option<u64>, column: Option<u64>, cause: String) -> Self {
        let file = file.to_owned();
        Self::placed_at(Location { file, line, column }, cause)
    }

    /// Classifies a failed write to a destination whose name is not known.
    pub fn output(source: io::Error) -> Self {
        Self::io("the output", source)
    }

    /// Classifies a failed read or write of `path`: a full disk is a [`Limit`](Self::Limit) and
    /// a broken pipe is [`ClosedPipe`](Self::ClosedPipe).
    pub fn io(path: impl fmt::Display, source: io::Error) -> Self {
        Self::from_io(path, source).released()
    }

    /// As [`io`](Self::io), but typed.
    pub(crate) fn from_io(path: impl fmt::Display, source: io::Error) -> Self {
        use io::ErrorKind::{BrokenPipe, FileTooLarge, OutOfMemory, QuotaExceeded, StorageFull};
        let path = path.to_string();
        match source.kind() {
            BrokenPipe => Self::ClosedPipe,
            StorageFull | QuotaExceeded | FileTooLarge => {
                Self::short(Shortage::Disk { path, source })
            }
            OutOfMemory => Self::short(Shortage::Allocation { path, source }),
            _ => Self::Io { path, source },
        }
    }
}

/// A place in an input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The path, or a name such as `<stdin>`.
    pub file: String,
    /// The line, counted from 1. Binary inputs have none.
    pub line: Option<u64>,
    /// The character on that line, counted from 1.
    pub column: Option<u64>,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        [self.line, self.column]
            .into_iter()
            .flatten()
            .try_for_each(|number| write!(f, ":{number}"))
    }
}
