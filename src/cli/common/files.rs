//! Keeps a run from writing over what it reads.
//!
//! Inputs and outputs are declared here, in any order. They are compared as the system knows them,
//! so no link or other spelling of a path hides a clash.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use iba::{Error, Result};

static DECLARED: Mutex<Vec<KnownFile>> = Mutex::new(Vec::new());
static READS_A_PIPE: AtomicBool = AtomicBool::new(false);

struct KnownFile {
    identity: Identity,
    name: String,
    is_output: bool,
}

/// The device and number of a file, or those of its folder and the name that it is going to have.
#[derive(PartialEq, Eq)]
struct Identity(u64, u64, Option<OsString>);

impl Identity {
    /// `None` for devices and pipes, which can be read and written without loss.
    fn of_file(found: &Metadata) -> Option<Self> {
        found
            .is_file()
            .then(|| Self(found.dev(), found.ino(), None))
    }

    fn of_new_file(path: &Path) -> Option<Self> {
        let folder = fs::metadata(Path::new(".").join(path).parent()?).ok()?;
        let name = path.file_name()?.to_owned();
        Some(Self(folder.dev(), folder.ino(), Some(name)))
    }
}

/// Declares an input; `-` is standard input. Fails if it is an output too.
pub fn protect(path: &Path) -> Result<()> {
    let (found, name) = match path == Path::new("-") {
        true => (describe(io::stdin().as_fd()), "<stdin>".into()),
        false => (fs::metadata(path), path.display().to_string()),
    };
    // Whoever opens it says what is wrong.
    let Ok(found) = found else { return Ok(()) };
    READS_A_PIPE.fetch_or(!found.is_file(), Ordering::Relaxed);
    declare(Identity::of_file(&found), name, false)
}

/// Declares an output; `-` is standard output. Fails if it is an input or another output too.
pub fn claim(path: &Path) -> Result<()> {
    if path == Path::new("-") {
        let found = describe(io::stdout().as_fd()).ok();
        let identity = found.as_ref().and_then(Identity::of_file);
        return declare(identity, "<stdout>".into(), true);
    }
    let identity = match fs::metadata(path) {
        Ok(found) => Identity::of_file(&found),
        Err(_) => Identity::of_new_file(path),
    };
    declare(identity, path.display().to_string(), true)
}

/// Whether the run may have to wait for an input.
pub(super) fn reads_a_pipe() -> bool {
    READS_A_PIPE.load(Ordering::Relaxed)
}

fn describe(descriptor: BorrowedFd<'_>) -> io::Result<Metadata> {
    File::from(descriptor.try_clone_to_owned()?).metadata()
}

fn declare(identity: Option<Identity>, name: String, is_output: bool) -> Result<()> {
    let Some(identity) = identity else {
        return Ok(());
    };
    let mut declared = DECLARED.lock().unwrap_or_else(PoisonError::into_inner);
    let Some(earlier) = declared.iter().find(|other| other.identity == identity) else {
        declared.push(KnownFile {
            identity,
            name,
            is_output,
        });
        return Ok(());
    };
    let overwrites = |output: &str, input: &str| {
        format!("the output {output} would overwrite the input {input}; write to another file")
    };
    Err(Error::Invalid(match (earlier.is_output, is_output) {
        (false, false) => return Ok(()),
        (true, true) if name == "<stdout>" && earlier.name == name => return Ok(()),
        (true, true) => format!("the outputs {} and {name} are the same file", earlier.name),
        (true, false) => overwrites(&earlier.name, &name),
        (false, true) => overwrites(&name, &earlier.name),
    }))
}
