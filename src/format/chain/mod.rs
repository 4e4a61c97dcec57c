//! Reads Markov chains: UMB, DRN, and the `.tra` and `.lab` files of PRISM and Storm.
//!
//! The format is recognised by content. Files are read once and in order, through small buffers;
//! counts in headers are checked against the data and never used to allocate.

mod drn;
mod lab;
mod sniff;
mod text;
mod tra;
mod umb;

use std::path::{Path, PathBuf};

use crate::chain::{Chain, ChainBuilder};
use crate::input::{Input, is_tar};
use crate::{Error, Resources, Result};
use sniff::Format;
pub use sniff::is_chain;

/// Reads a chain. `labels` is the `.lab` file that goes with a `.tra` file; without one, state 0
/// is initial. The other formats carry their own labels.
pub fn read_chain(input: Input, labels: Option<Input>, resources: &Resources) -> Result<Chain> {
    read(input, labels, || Ok(None), resources)
}

/// Reads the chain at `path`, or standard input for `-`. Unless `labels` names another, the labels
/// of `x.tra` come from `x.lab` beside it; either may be compressed.
pub fn open_chain(
    path: impl AsRef<Path>,
    labels: Option<&Path>,
    resources: &Resources,
) -> Result<Chain> {
    let path = path.as_ref();
    if path == Path::new("-") && labels == Some(path) {
        let cause = "the chain and its labels cannot both come from standard input";
        return Err(Error::Invalid(cause.into()));
    }
    let input = Input::open(path)?;
    let labels = labels.map(Input::open).transpose()?;
    let beside = || labels_beside(path).map(Input::open).transpose();
    read(input, labels, beside, resources)
}

fn read(
    input: Input,
    labels: Option<Input>,
    default_labels: impl FnOnce() -> Result<Option<Input>>,
    resources: &Resources,
) -> Result<Chain> {
    let name = input.name().to_owned();
    let refuse_labels = |format| match labels {
        None => Ok(()),
        Some(_) => Err(Error::in_file(
            &name,
            format!("a {format} file carries its own labels; only .tra files take a label file"),
        )),
    };
    if is_tar(input.head()) {
        refuse_labels("UMB")?;
        return umb::read(input, resources).map_err(|error| place(error, &name, None));
    }
    sniff::refuse_binary(input.head()).map_err(|error| place(error, &name, None))?;
    let mut builder = ChainBuilder::new(resources)?;
    let mut lines = input.into_lines(resources);
    match text::located(&mut lines, sniff::format)? {
        Format::Drn => {
            refuse_labels("DRN")?;
            text::located(&mut lines, |lines| {
                drn::read(lines, &mut builder, resources)
            })?;
        }
        Format::Tra => {
            if text::located(&mut lines, |lines| tra::read(lines, &mut builder))? {
                refuse_labels("combined")?;
            } else if let Some(labels) =
                labels.map_or_else(default_labels, |given| Ok(Some(given)))?
            {
                let mut lines = labels.into_lines(resources);
                text::located(&mut lines, |lines| lab::read(lines, &mut builder))?;
            }
        }
    }
    if !builder.has_initial() {
        builder.add_initial(crate::chain::ChainState(0))?;
    }
    builder.build_with(|error, line| place(error, &name, line))
}

/// Gives a file and a line to an [`Error::Invalid`], which is how the readers report a cause.
fn place(error: Error, file: &str, line: Option<u64>) -> Error {
    match (error, line) {
        (Error::Invalid(cause), Some(line)) => Error::on_line(file, line, cause),
        (Error::Invalid(cause), None) => Error::in_file(file, cause),
        (other, _) => other,
    }
}

/// The error for a kind of model that is not a discrete-time Markov chain.
fn unsupported(kind: &str) -> Error {
    Error::Invalid(format!(
        "this is {kind}, which is not supported; only discrete-time Markov chains (DTMCs) are"
    ))
}

/// The label file that goes with the transitions at `path`, if there is one.
fn labels_beside(path: &Path) -> Option<PathBuf> {
    if path == Path::new("-") {
        return None;
    }
    let mut bare = path.to_owned();
    let is_wrapper = |end: &std::ffi::OsStr| {
        let wrappers = ["gz", "xz", "tar", "tgz", "txz"];
        wrappers.iter().any(|w| end.eq_ignore_ascii_case(w))
    };
    while bare.extension().is_some_and(is_wrapper) && bare.set_extension("") {}
    let ends = ["lab", "lab.gz", "lab.xz", "lab.tar.gz", "lab.tar.xz", "LAB"];
    let mut candidates = ends.iter().map(|end| bare.with_extension(end));
    candidates.find(|candidate| candidate != path && candidate.symlink_metadata().is_ok())
}
