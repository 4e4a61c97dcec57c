//! The names of the files that go with a `.tra` file.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The extensions of state rewards and of transition rewards.
pub(super) const REWARDS: [&str; 2] = ["srew", "trew"];

/// Whether there is anything of this name. A link that leads nowhere is reported when it is opened.
pub(super) fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The neighbourhood of a file of transitions.
pub(super) struct Beside<'a> {
    path: &'a Path,
    /// The path without extensions such as `.gz`.
    bare: PathBuf,
    exists: &'a dyn Fn(&Path) -> bool,
}

impl<'a> Beside<'a> {
    pub(super) fn new(path: &'a Path, exists: &'a dyn Fn(&Path) -> bool) -> Self {
        let mut bare = path.to_owned();
        let is_wrapper = |end: &OsStr| {
            let wrappers = ["gz", "xz", "tar", "tgz", "txz"];
            wrappers.iter().any(|w| end.eq_ignore_ascii_case(w))
        };
        while bare.extension().is_some_and(is_wrapper) && bare.set_extension("") {}
        Self { path, bare, exists }
    }

    /// `x.lab` for `x.tra`, or `x2.srew` with a number.
    pub(super) fn name(&self, number: Option<usize>, extension: &str) -> PathBuf {
        let mut name = self.bare.file_stem().unwrap_or_default().to_owned();
        name.push(number.map(|n| n.to_string()).unwrap_or_default());
        name.push(format!(".{extension}"));
        self.bare.with_file_name(name)
    }

    /// The file of that name, which may be compressed.
    pub(super) fn find(&self, number: Option<usize>, extension: &str) -> Option<PathBuf> {
        let packed =
            ["", ".gz", ".xz", ".tar.gz", ".tar.xz"].map(|end| format!("{extension}{end}"));
        let ends = packed.into_iter().chain([extension.to_ascii_uppercase()]);
        let mut candidates = ends.map(|end| self.name(number, &end));
        candidates.find(|candidate| candidate != self.path && (self.exists)(candidate))
    }

    /// The files of state rewards and of transition rewards of each structure. Numbered ones count
    /// only if there are no others, and end where the number belongs to another chain's name.
    pub(super) fn rewards(&self) -> Vec<[Option<PathBuf>; 2]> {
        let pair = |number| {
            let files = REWARDS.map(|extension| self.find(number, extension));
            files.iter().any(Option::is_some).then_some(files)
        };
        let numbered = |n| pair(Some(n)).filter(|_| self.find(Some(n), "tra").is_none());
        match pair(None) {
            Some(only) => vec![only],
            None => (1..).map_while(numbered).collect(),
        }
    }
}
