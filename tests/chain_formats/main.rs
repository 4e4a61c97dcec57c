//! Chains read from every format and encoding, and the messages for what is refused.

mod annotations;
mod text;
mod threads;
mod umb;
mod wrappers;
mod writers;

use std::io::Write;
use std::sync::{Arc, Mutex};

use iba::chain::{Chain, ChainState};
use iba::format::chain::{ChainFormat, ReadOptions, open_chain_with, read_chain, write_chain};
use iba::input::Input;
use iba::{Error, Observer, Resources, Result};
use itertools::Itertools;

const TRA: &str = "3 4\n0 1 0.3\n0 2 0.7\n1 1 1\n2 2 1\n";
const LAB: &str = "0=\"init\" 1=\"deadlock\" 2=\"goal\"\n0: 0\n1: 2\n";
/// What those two describe.
const CHAIN: &str = "init 1:3/10 2:7/10; goal 1:1; 2:1";

fn read(chain: impl AsRef<[u8]>, labels: Option<&[u8]>) -> Result<Chain> {
    // Every case is also one for the paths of large files.
    let (usual, bytes) = (Resources::default(), chain.as_ref());
    if bytes.len() < 1 << 14 {
        let lowered = usual.clone().with_threads(1).with_low_thresholds();
        assert_eq!(
            threads::outcome(bytes, &lowered),
            threads::outcome(bytes, &usual)
        );
    }
    let labels = labels.map(|bytes| Input::from_bytes("c.lab", bytes));
    let input = Input::from_bytes("c", chain.as_ref())?;
    read_chain(input, labels.transpose()?, &Resources::default())
}

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn warning(&self, message: &str) {
        self.0.lock().unwrap().push(message.into());
    }
}

/// The chain and the warnings about it.
fn read_and_listen(text: &str) -> (Result<Chain>, Vec<String>) {
    let warnings = Arc::new(Warnings::default());
    let resources = Resources::default().with_observer(warnings.clone());
    let chain = Input::from_bytes("c", text).and_then(|input| read_chain(input, None, &resources));
    (chain, warnings.0.lock().unwrap().clone())
}

/// Writes files into a folder and opens the first. The options name files by their own names.
fn open(
    files: &[(&str, impl AsRef<[u8]>)],
    configure: impl FnOnce(&mut ReadOptions),
) -> (Result<Chain>, Vec<String>) {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), ReadOptions::default());
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    configure(&mut options);
    options.rewards = options
        .rewards
        .iter()
        .map(|name| folder.path().join(name))
        .collect();
    let warnings = Arc::new(Warnings::default());
    let resources = Resources::default().with_observer(warnings.clone());
    let chain = open_chain_with(folder.path().join(files[0].0), &options, &resources);
    (chain, warnings.0.lock().unwrap().clone())
}

fn written(chain: &Chain, format: ChainFormat) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write_chain(chain, format, &mut bytes, &Resources::default())?;
    Ok(bytes)
}

/// The lines of a chain's variables and rewards in PRISM's form, with `|` between them.
#[track_caller]
fn extras(chain: Result<Chain>) -> String {
    let text = String::from_utf8(written(&chain.unwrap(), ChainFormat::Tra).unwrap()).unwrap();
    let sections = text
        .split("\n\n")
        .skip(1)
        .filter(|section| !section.starts_with("# Labels"));
    sections.flat_map(str::lines).join("|")
}

fn labelled(chain: impl AsRef<[u8]>, labels: impl AsRef<[u8]>) -> Result<Chain> {
    read(chain, Some(labels.as_ref()))
}

/// Each state's labels and successors.
#[track_caller]
fn show(chain: Result<Chain>) -> String {
    let chain = chain.unwrap();
    let row = |state| {
        let labels = chain.labels().filter(|name| chain.has_label(state, name));
        let entries = chain.successors(state).map(|(t, p)| format!("{}:{p}", t.0));
        labels.sorted().map(String::from).chain(entries).join(" ")
    };
    (0..chain.states() as u32)
        .map(ChainState)
        .map(row)
        .join("; ")
}

#[track_caller]
fn assert_refused(result: Result<Chain>, cause: &str) {
    let error = result.expect_err(cause);
    assert!(matches!(error, Error::Input { .. }), "{error:?}");
    assert!(
        error.to_string().contains(cause),
        "`{error}` lacks `{cause}`"
    );
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn tar(files: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (path, content) in files {
        let (mut header, content) = (tar::Header::new_gnu(), content.as_ref());
        header.set_size(content.len() as u64);
        archive
            .append_data(&mut header, path.as_ref(), content)
            .unwrap();
    }
    archive.into_inner().unwrap()
}
