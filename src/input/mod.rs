//! The one place where input is opened, decompressed and decoded.
//!
//! Wrappers are recognised by content and taken off as the input is read: gzip, xz, a tar archive
//! of one file, a byte-order mark and UTF-16. Text then has its line ends made uniform and is
//! checked to be UTF-8. Only the decompressors' windows are held outside the memory budget.
//!
//! Files are read and never mapped, so what has been read is safe from other processes.
//!
//! ```
//! use iba::input::Input;
//!
//! let input = Input::from_bytes("coin.tra", "\u{FEFF}2 2\r\n0 1 1\r\n1 0 1\r\n")?;
//! let chain = iba::format::chain::read_chain(input, None, &iba::Resources::default())?;
//! assert_eq!(chain.states(), 2);
//! # Ok::<(), iba::Error>(())
//! ```

mod archive;
mod decode;
mod lines;
mod peek;
mod scan;
mod unwrap;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::store::{Array, Staged, Utf8};
use crate::{Error, Resources, Result};
pub(crate) use archive::{Member, is_tar};
use decode::UnixLines;
pub(crate) use decode::check_text;
pub(crate) use lines::{Line, Lines};
use peek::Peek;
pub(crate) use scan::{Glossary, Phrase, leading_number, leading_word};

type Reader = Box<dyn Read + Send>;

/// A file or pipe with a name for messages.
pub struct Input {
    name: String,
    head: Vec<u8>,
    reader: Reader,
    /// Present if the content is a regular file as it stands.
    file: Option<File>,
}

/// An input decoded to UTF-8, without a byte-order mark and with `\n` for every line end.
pub(crate) struct Text {
    pub(crate) name: String,
    text: Utf8,
}

impl Text {
    #[inline]
    pub(crate) fn as_str(&self) -> &str {
        self.text.as_str()
    }
}

impl Input {
    /// Opens a file, or standard input for `-`. Having no content is an error.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (input, cause) = if path == Path::new("-") {
            let input = Self::from_reader("<stdin>", io::stdin())?;
            (input, "the input is empty; did the stage before fail?")
        } else {
            (Self::from_file(path)?, "the file is empty")
        };
        if input.head.is_empty() {
            return Err(Error::in_file(&input.name, cause));
        }
        Ok(input)
    }

    fn from_file(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let failed = |error| Error::io(&name, error);
        let file = File::open(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if metadata.is_dir() {
            return Err(Error::in_file(&name, "this is a directory, not a file"));
        }
        let (mut input, is_bare) =
            Self::unwrapped(name.clone(), file.try_clone().map_err(failed)?)?;
        if is_bare && metadata.is_file() && metadata.len() > 0 {
            input.file = Some(file);
        }
        Ok(input)
    }

    /// Reads from memory.
    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Result<Self> {
        Self::from_reader(name, io::Cursor::new(bytes.into()))
    }

    /// Reads from a pipe or any other source. It waits only until the format can be told.
    pub fn from_reader(
        name: impl Into<String>,
        reader: impl Read + Send + 'static,
    ) -> Result<Self> {
        Ok(Self::unwrapped(name.into(), reader)?.0)
    }

    /// The input, and whether there was nothing to take off.
    fn unwrapped(name: String, reader: impl Read + Send + 'static) -> Result<(Self, bool)> {
        let unwrapped = unwrap::unwrap(Peek::new(Box::new(Staged(reader))));
        let (peek, layers) = unwrapped.map_err(|error| read_error(&name, error))?;
        let input = Self {
            name,
            head: decode::tidy_head(peek.head()),
            reader: peek.into_reader(),
            file: None,
        };
        Ok((input, layers == 0))
    }

    /// The path, or the name it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The first bytes after decompression and decoding, to recognise the format by: about 4096,
    /// or fewer if they already show HOA or a binary format. Text has `\n` for line ends and is
    /// not cut inside a character.
    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    /// The file, at any position, if the content is a regular file as it stands.
    pub(crate) fn file(&self) -> Option<&File> {
        self.file.as_ref()
    }

    /// The content in order, for formats that need not hold all of it. It is not buffered.
    pub(crate) fn into_reader(self) -> Box<dyn Read + Send> {
        self.reader
    }

    /// The text in order, with `\n` for every line end. It is not buffered, nor [checked](check_text).
    pub(crate) fn into_text_reader(self) -> Box<dyn Read + Send> {
        Box::new(UnixLines::new(self.reader))
    }

    /// The whole text, copied within the memory budget.
    pub(crate) fn into_text(self, resources: &Resources) -> Result<Text> {
        let (name, mut bytes) = (self.name, Array::sequential(resources));
        copy(UnixLines::new(self.reader), &name, &mut bytes)?;
        let text = Utf8::new(bytes, |bytes| decode::check_text(bytes, &name, 1))?;
        Ok(Text { name, text })
    }

    /// As [`into_text`](Self::into_text), but what is not UTF-8 becomes U+FFFD. That suits a
    /// language in which only comments may have such characters.
    pub(crate) fn into_source(self, resources: &Resources) -> Result<Text> {
        let (name, mut bytes) = (self.name, Array::sequential(resources));
        copy(UnixLines::new(self.reader), &name, &mut bytes)?;
        let mut mended = Array::sequential(resources);
        for chunk in bytes.utf8_chunks() {
            mended.extend_from_slice(chunk.valid().as_bytes())?;
            if !chunk.invalid().is_empty() {
                mended.extend_from_slice("\u{FFFD}".as_bytes())?;
            }
        }
        let text = Utf8::new(mended, |bytes| decode::check_text(bytes, &name, 1))?;
        Ok(Text { name, text })
    }

    /// The text line by line, holding little more than one line at a time.
    pub(crate) fn into_lines(self, resources: &Resources) -> Lines {
        Lines::new(self.name, self.reader, resources)
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// Appends what `reader` gives to `all`. `name` is for errors.
pub(crate) fn copy(mut reader: impl Read, name: &str, all: &mut Array<u8>) -> Result<()> {
    let mut buffer = vec![0; 1 << 16];
    let mut meter = all.resources().meter("read", "bytes");
    loop {
        let count = reader.read(&mut buffer).map_err(|e| read_error(name, e))?;
        if count == 0 {
            return Ok(());
        }
        all.extend_from_slice(&buffer[..count])?;
        meter.tick(count)?;
    }
}

/// Classifies a failed read of an input: what the system did not report is a fault of the content.
pub(crate) fn read_error(name: &str, error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::InvalidData => Error::in_file(name, error.to_string()),
        _ => Error::io(name, error),
    }
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}
