//! Where results go.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use iba::plumbing::PendingFile;
use iba::{Error, Result};
use rustix::io::Errno;

use super::ending::Unfinished;
use super::{claim, progress, signals};

const BUFFER_BYTES: usize = 128 << 10;
const MAX_LINKS: usize = 40;

// `-o PATH`.
#[derive(clap::Args, Default)]
pub struct OutputArgs {
    /// Write to this file instead of standard output; it appears only when complete
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
}

impl OutputArgs {
    /// Runs `write` on the output, which may be a terminal. A file appears only if `write`
    /// succeeds. Do long work inside `write`, so that a bad path is reported before it.
    pub fn text<T>(&self, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        self.open()?.run(Audience::People, write)
    }

    /// Like [`text`](Self::text), for a format that another stage reads. That stage fails if
    /// `write` does, whatever has been written by then.
    pub fn stage<T>(&self, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        self.open()?.run(Audience::TextStage, write)
    }

    /// Like [`stage`](Self::stage), but refuses a terminal.
    pub fn binary<T>(&self, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        let destination = self.open()?;
        if destination.terminal {
            return Err(Error::Invalid(
                "the output is binary and is not written to a terminal; \
                 give -o PATH, or pipe it into another command such as `iba info`"
                    .into(),
            ));
        }
        // A larger pipe saves switches between the stages. Anything but a pipe refuses.
        #[cfg(target_os = "linux")]
        let _ = rustix::pipe::fcntl_setpipe_size(destination.file(), 1 << 20);
        destination.run(Audience::BinaryStage, write)
    }

    /// The path of the output, if it is to be an ordinary file.
    pub fn file(&self) -> Option<&Path> {
        self.path()
            .filter(|path| matches!(replaceable(path), Ok(Some(_))))
    }

    fn path(&self) -> Option<&Path> {
        self.output
            .as_deref()
            .filter(|&path| path != Path::new("-"))
    }

    fn open(&self) -> Result<Destination> {
        signals::survive_file_size_limit();
        claim(self.path().unwrap_or(Path::new("-")))?;
        let (name, sink) = match self.path() {
            Some(path) => (path.display().to_string(), OutputSink::open(path)),
            None => {
                let copy = io::stdout().as_fd().try_clone_to_owned();
                (
                    "<stdout>".into(),
                    copy.map(|fd| OutputSink::Direct(fd.into())),
                )
            }
        };
        let sink = sink.map_err(|error| match self.path().and_then(missing_folder) {
            Some(folder) => Error::Invalid(format!(
                "{name}: the folder {} does not exist; make it first, with `mkdir -p`",
                folder.display()
            )),
            None => Error::io(&name, error),
        })?;
        // Open MPI collects a rank's output through a terminal, wherever it is going.
        let is_relayed = std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some();
        Ok(Destination {
            terminal: !is_relayed && matches!(&sink, OutputSink::Direct(f) if f.is_terminal()),
            name,
            sink,
        })
    }
}

/// The folder that the file `path` would be in, if there is no such folder.
pub(super) fn missing_folder(path: &Path) -> Option<&Path> {
    let is_missing = |folder: &&Path| matches!(folder.try_exists(), Ok(false));
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .filter(is_missing)
}

/// Who reads an output.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Audience {
    People,
    TextStage,
    BinaryStage,
}

enum OutputSink {
    /// Standard output, a device or a named pipe.
    Direct(File),
    Pending(PendingFile),
}

impl OutputSink {
    fn open(path: &Path) -> io::Result<Self> {
        let Some(target) = replaceable(path)? else {
            return File::options().append(true).open(path).map(Self::Direct);
        };
        if target.exists() {
            rustix::fs::access(&target, rustix::fs::Access::WRITE_OK)?;
        }
        let pending = PendingFile::create(target)?;
        if let Some(name) = pending.temporary_name().map(Path::to_owned) {
            signals::tidy_on_signal(move || drop(fs::remove_file(&name)));
        }
        Ok(Self::Pending(pending))
    }
}

/// The ordinary file, present or not, that `path` leads to through any symbolic links. `None` for
/// what must be written in place: devices, pipes and the names of open files like `/dev/stdout`.
fn replaceable(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let text = path.as_os_str().as_encoded_bytes();
        let special = path.starts_with("/dev/fd") || path.starts_with("/proc");
        if special || text.is_empty() || text.ends_with(b"/") {
            return Ok(None);
        }
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_symlink() => path = path.with_file_name(fs::read_link(&path)?),
            Ok(found) => return Ok(found.is_file().then_some(path)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Some(path)),
            Err(error) => return Err(error),
        }
    }
    Err(Errno::LOOP.into())
}

struct Destination {
    name: String,
    sink: OutputSink,
    terminal: bool,
}

impl Destination {
    fn file(&self) -> &File {
        match &self.sink {
            OutputSink::Direct(file) => file,
            OutputSink::Pending(pending) => pending.file(),
        }
    }

    fn run<T>(
        self,
        audience: Audience,
        write: impl FnOnce(&mut dyn Write) -> Result<T>,
    ) -> Result<T> {
        let value = if self.terminal {
            write_all(io::LineWriter::new(&self), write)?
        } else if audience == Audience::People || matches!(self.sink, OutputSink::Pending(_)) {
            write_all(BufWriter::with_capacity(BUFFER_BYTES, &self), write)?
        } else {
            let mut out = Unfinished::new(&self);
            let outcome = write_all(BufWriter::with_capacity(BUFFER_BYTES, &mut out), write);
            match outcome {
                Ok(_) => out.finish().map_err(Error::output)?,
                Err(_) => out.fail(audience == Audience::TextStage),
            }
            outcome?
        };
        if let OutputSink::Pending(pending) = self.sink {
            pending.publish().map_err(|e| Error::io(&self.name, e))?;
        }
        Ok(value)
    }
}

fn write_all<T>(mut out: impl Write, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    let value = write(&mut out)?;
    out.flush().map_err(Error::output)?;
    Ok(value)
}

impl Write for &Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.terminal {
            progress::clear();
        }
        // The library does not know the name of what it writes to.
        let named = |e: io::Error| io::Error::new(e.kind(), format!("{}: {e}", self.name));
        let count = iba::plumbing::Staged(self.file())
            .write(bytes)
            .map_err(named)?;
        if let OutputSink::Pending(pending) = &self.sink {
            pending.has_grown(count);
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
