//! Reads and writes Markov chains: UMB, DRN, and the `.tra` files of PRISM and Storm with the files
//! that go beside them.
//!
//! The format is recognised by content. Files are read once and in order, through small buffers;
//! counts in headers are checked against the data and never used to allocate. A CTMC is read as its
//! embedded chain, with [exit rates](Chain::exit_rate). Every number is written exactly.
//!
//! ```
//! use iba::Resources;
//! use iba::format::chain::{ChainFormat, read_chain, write_chain};
//! use iba::input::Input;
//!
//! let resources = Resources::default();
//! let rates = Input::from_bytes("queue.tra", "ctmc\n0 0 1\n0 1 2\n1 0 5\n")?;
//! let chain = read_chain(rates, None, &resources)?;
//! let mut drn = Vec::new();
//! write_chain(&chain, ChainFormat::Drn, &mut drn, &resources)?;
//! assert!(String::from_utf8_lossy(&drn).contains("state 0 !3 init"));
//! # Ok::<(), iba::Error>(())
//! ```

mod beside;
mod drn;
mod explicit;
mod file;
mod lab;
mod rew;
mod sniff;
mod sta;
mod text;
mod tra;
mod umb;
mod write;

use std::path::{Path, PathBuf};

use crate::chain::{Chain, ChainState};
use crate::input::Input;
use crate::{Error, Resources, Result};
pub(crate) use file::ChainFile;
use file::Request;
pub use sniff::is_chain;
pub use write::explicit_paths;
pub use write::{ChainFormat, save_explicit, write_chain};

/// What goes with a `.tra` file, and what a file may leave unsaid.
///
/// Unless others are named here, `x.tra` takes `x.lab`, `x.sta`, `x.srew` and `x.trew` from beside
/// it. Several reward structures are `x1.srew`, `x2.srew` and so on. Each may be compressed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The `.lab` file.
    pub labels: Option<PathBuf>,
    /// The `.sta` file.
    pub variables: Option<PathBuf>,
    /// The `.srew` and `.trew` files.
    pub rewards: Vec<PathBuf>,
    /// Whether a file that does not declare its kind holds the rates of a CTMC.
    pub rates: bool,
    /// Whether the caller will say where to start, so that the file need have no initial state.
    pub start_given: bool,
}

/// Reads a chain's transitions and labels. `labels` is the `.lab` file that goes with a `.tra`
/// file; without one, state 0 is initial. The other formats carry their own labels.
pub fn read_chain(input: Input, labels: Option<Input>, resources: &Resources) -> Result<Chain> {
    let options = ReadOptions::default();
    let request = Request::bare(None, &options, resources);
    Ok(request.read(input, labels)?.chain)
}

/// Reads the transitions and labels of the chain at `path`, or of standard input for `-`. Unless
/// `labels` names another, the labels of `x.tra` come from `x.lab` beside it; either may be
/// compressed.
pub fn open_chain(
    path: impl AsRef<Path>,
    labels: Option<&Path>,
    resources: &Resources,
) -> Result<Chain> {
    let options = ReadOptions {
        labels: labels.map(PathBuf::from),
        ..ReadOptions::default()
    };
    let request = Request::bare(Some(path.as_ref()), &options, resources);
    Ok(request.open()?.chain)
}

/// As [`open_chain`], with the variables and rewards too. A faulty part of those is left out, with
/// a warning.
pub fn open_chain_with(
    path: impl AsRef<Path>,
    options: &ReadOptions,
    resources: &Resources,
) -> Result<Chain> {
    let mut file = Request::whole(Some(path.as_ref()), options, resources).open()?;
    file.load_all()?;
    Ok(file.chain)
}

/// Gives a file and a line to an [`Error::Invalid`], which is how the readers report a cause.
fn place(error: Error, file: &str, line: Option<u64>) -> Error {
    match (error, line) {
        (Error::Invalid(cause), Some(line)) => Error::on_line(file, line, cause),
        (Error::Invalid(cause), None) => Error::in_file(file, cause),
        (other, _) => other,
    }
}

/// The error for a kind of model that is not a Markov chain.
fn unsupported(kind: &str) -> Error {
    Error::Invalid(format!(
        "this is {kind}, which is not supported; only Markov chains (DTMCs and CTMCs) are"
    ))
}

/// The error for the first state of an MDP that has a choice.
fn nondeterministic(ChainState(state): ChainState) -> Error {
    Error::Invalid(format!(
        "state {state} has a nondeterministic choice; an MDP is read only if each of its states \
         has a single one"
    ))
}
