//! Saves PRISM's explicit files side by side, all of them or none.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tempfile::TempPath;

use super::Sink;
use super::explicit::{Section, check_names, sections};
use crate::chain::Chain;
use crate::format::chain::beside::{Beside, is_present};
use crate::store::{PendingFile, sync};
use crate::{Error, Resources, Result};

/// The files that [`save_explicit`] writes.
pub fn explicit_paths(chain: &Chain, path: &Path) -> Vec<PathBuf> {
    let beside = Beside::new(path, &is_present);
    let name = |section: Section| match (section, section.ending()) {
        (Section::Transitions, _) => path.to_owned(),
        (_, (number, extension)) => beside.name(number, extension),
    };
    sections(chain).into_iter().map(name).collect()
}

/// Writes the transitions to `path`, such as `x.tra`, and the rest beside it: `x.lab`, `x.sta` if
/// the chain has variables, and `x.srew` and `x.trew` if it has rewards. Several reward structures
/// go to `x1.srew`, `x2.srew` and so on. The result lists the files.
///
/// If this fails, earlier files stay as they were. It refuses if a file that is there already
/// would be taken for a part of the new chain.
pub fn save_explicit(chain: &Chain, path: &Path, resources: &Resources) -> Result<Vec<PathBuf>> {
    check_names(chain)?;
    let paths = explicit_paths(chain, path);
    check_neighbours(&paths)?;
    let failed = |path: &Path, error| resources.raise(Error::from_io(path.display(), error));
    let mut files = Vec::new();
    for (section, path) in sections(chain).into_iter().zip(&paths) {
        let target = target(path).map_err(|error| failed(path, error))?;
        let pending = PendingFile::create(&target).map_err(|error| failed(path, error))?;
        let mut out = NamedFile(&pending, path);
        let mut sink = Sink::new(&mut out, resources);
        section.write(chain, &mut sink)?;
        sink.finish()?;
        sync(pending.file()).map_err(|error| failed(path, error))?;
        files.push((target, pending));
    }
    publish(files).map_err(|(path, error)| failed(&path, error))?;
    Ok(paths)
}

/// Makes sure that a reader of the first of the `paths` will find the others, and nothing else.
fn check_neighbours(paths: &[PathBuf]) -> Result<()> {
    let will_exist = |path: &Path| paths.iter().any(|new| new == path) || is_present(path);
    let (chain, others) = (&paths[0], &paths[1..]);
    let beside = Beside::new(chain, &will_exist);
    let singles = ["lab", "sta"].map(|extension| beside.find(None, extension));
    let found = singles
        .into_iter()
        .chain(beside.rewards().concat())
        .flatten()
        .collect_vec();
    let (path, fault) = if let Some(stale) = found.iter().find(|path| !others.contains(path)) {
        (stale, "would be taken for a part of")
    } else if let Some(lost) = others.iter().find(|path| !found.contains(path)) {
        (
            lost,
            "has the name of another file or of its part, so it cannot go with",
        )
    } else {
        return Ok(());
    };
    Err(Error::Invalid(format!(
        "{} {fault} {}; choose another name, or remove what is in the way",
        path.display(),
        chain.display()
    )))
}

/// The file to replace, which is where a symbolic link leads.
fn target(path: &Path) -> io::Result<PathBuf> {
    if !is_present(path) {
        return Ok(path.to_owned());
    }
    let target = fs::canonicalize(path)?;
    if !target.is_file() {
        return Err(io::Error::other("this is not an ordinary file"));
    }
    rustix::fs::access(&target, rustix::fs::Access::WRITE_OK)?;
    Ok(target)
}

/// Moves the earlier files aside, the transitions first, and then names the new ones, the
/// transitions last. So even a process that is killed leaves no chain with another one's parts.
fn publish(files: Vec<(PathBuf, PendingFile)>) -> Result<(), (PathBuf, io::Error)> {
    let (mut earlier, mut published) = (Vec::new(), Vec::new());
    let exchange = || {
        for (path, _) in files.iter().filter(|(path, _)| is_present(path)) {
            earlier.push((
                move_aside(path).map_err(|error| (path.clone(), error))?,
                path.clone(),
            ));
        }
        for (path, pending) in files.into_iter().rev() {
            published.push(path.clone());
            pending.publish().map_err(|error| (path, error))?;
        }
        Ok(())
    };
    exchange().inspect_err(|_| {
        for path in published.iter().rev() {
            let _ = fs::remove_file(path);
        }
        for (aside, path) in earlier.drain(..).rev() {
            // What cannot be put back keeps its hidden name.
            let _ = aside.persist(path).map_err(|failed| failed.path.keep());
        }
    })
}

/// Gives a file a hidden name, under which it is deleted when that is dropped.
fn move_aside(path: &Path) -> io::Result<TempPath> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    let mut hidden = tempfile::Builder::new();
    let aside = hidden
        .prefix(".iba-")
        .suffix(".earlier")
        .tempfile_in(folder.unwrap_or(Path::new(".")))?;
    fs::rename(path, &aside)?;
    Ok(aside.into_temp_path())
}

/// A file whose errors say which it is.
struct NamedFile<'a>(&'a PendingFile, &'a Path);

impl io::Write for NamedFile<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let named = |e: io::Error| io::Error::new(e.kind(), format!("{}: {e}", self.1.display()));
        self.0.file().write(bytes).map_err(named)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_while_naming_the_files_brings_back_the_earlier_ones() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let [gone, old, new] =
            ["gone/x.tra", "x.lab", "x.sta"].map(|name| folder.path().join(name));
        fs::create_dir(folder.path().join("gone"))?;
        fs::write(&old, "earlier")?;
        let pending = |path: &PathBuf| Ok((path.clone(), PendingFile::create(path)?));
        let files = [&gone, &old, &new]
            .map(pending)
            .into_iter()
            .collect::<io::Result<_>>()?;
        fs::remove_dir_all(folder.path().join("gone"))?;
        assert!(publish(files).is_err_and(|(path, _)| path == gone));
        assert_eq!(fs::read_to_string(&old)?, "earlier");
        assert_eq!(fs::read_dir(folder.path())?.count(), 1);
        Ok(())
    }
}
