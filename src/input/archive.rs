//! Tar archives: their headers, and archives of one file, as Storm makes of its text formats.

use std::io::{self, Read};

use tar::{EntryType, Header};

use super::invalid;
use super::peek::Peek;

/// Headers and contents start at multiples of this.
const BLOCK: usize = 512;
/// The most bytes of one extended header, and of all that comes before an archive's first file.
const MAX_PREAMBLE: u64 = 1 << 20;

/// Whether these are the first bytes of a tar archive.
pub(crate) fn is_tar(head: &[u8]) -> bool {
    // The zeros that pad the first name tell an archive from a text with `ustar` in that place.
    head.get(257..262) == Some(b"ustar") && head[..257].contains(&0)
}

/// An entry of an archive. Its content follows its header, and is padded to whole blocks.
pub(crate) struct Member {
    pub(crate) path: String,
    pub(crate) size: u64,
    /// Whether the content is a file's as it stands: no folder, link or sparse file.
    pub(crate) is_plain: bool,
}

/// What extended headers say of the next entry.
#[derive(Default)]
struct Extension {
    path: Option<Vec<u8>>,
    size: Option<u64>,
    is_sparse: bool,
    sparse_path: Option<Vec<u8>>,
}

impl Member {
    /// Reads a header and the extended ones before it. `None` at the first block of the end mark,
    /// or where the source ends.
    ///
    /// The `tar` crate would take an extended header of any length into memory.
    pub(crate) fn read(source: &mut impl Read) -> io::Result<Option<Self>> {
        let mut extension = Extension::default();
        loop {
            let block = take(source, BLOCK as u64)?;
            match block.len() {
                _ if block.iter().all(|&byte| byte == 0) => return Ok(None),
                BLOCK => {}
                _ => return Err(cut_short()),
            }
            let header = Header::from_byte_slice(&block);
            let mut summed = header.clone();
            summed.set_cksum();
            if header.cksum().ok() != summed.cksum().ok() {
                return Err(damaged("a header's checksum does not match"));
            }
            let size = header
                .entry_size()
                .map_err(|_| damaged("a size is no number"));
            let kind = header.entry_type();
            use EntryType::{
                Continuous, GNULongLink, GNULongName, Regular, XGlobalHeader, XHeader,
            };
            if !matches!(kind, GNULongName | GNULongLink | XHeader | XGlobalHeader) {
                let path = extension.sparse_path.or(extension.path);
                let path = path.unwrap_or_else(|| header.path_bytes().into_owned());
                let size = extension.size.map_or(size, Ok)?;
                return match i64::try_from(size) {
                    Err(_) => Err(cut_short()),
                    Ok(_) => Ok(Some(Self {
                        path: String::from_utf8_lossy(&path).into_owned(),
                        size,
                        is_plain: matches!(kind, Regular | Continuous) && !extension.is_sparse,
                    })),
                };
            }
            let size = size?;
            if size > MAX_PREAMBLE {
                return Err(damaged("an extended header is beyond the limit of 1 MiB"));
            }
            let data = take(source, size.next_multiple_of(BLOCK as u64))?;
            let data = data.get(..size as usize).ok_or_else(cut_short)?;
            match kind {
                GNULongName => extension.path = data.split(|&b| b == 0).next().map(Vec::from),
                XHeader => {
                    (extension.add(data)).ok_or_else(|| damaged("a PAX record is malformed"))?
                }
                _ => {}
            }
        }
    }

    /// The bytes from this header to the next.
    pub(crate) fn padded_size(&self) -> u64 {
        self.size.next_multiple_of(BLOCK as u64)
    }
}

impl Extension {
    /// Takes PAX records, `LENGTH KEY=VALUE` and a line end each. A value may hold any bytes.
    fn add(&mut self, mut records: &[u8]) -> Option<()> {
        let number = |digits| str::from_utf8(digits).ok()?.parse::<u64>().ok();
        while records.first().is_some_and(|&byte| byte != 0) {
            let blank = memchr::memchr(b' ', records)?;
            let record;
            (record, records) = records.split_at_checked(number(&records[..blank])? as usize)?;
            let pair = record.get(blank + 1..)?.strip_suffix(b"\n")?;
            let (key, value) = pair.split_at(memchr::memchr(b'=', pair)?);
            let value = Some(&value[1..]).filter(|value| !value.is_empty());
            self.is_sparse |= key.starts_with(b"GNU.sparse.");
            match (key, value) {
                (b"path", Some(path)) => self.path = Some(path.into()),
                (b"GNU.sparse.name", Some(path)) => self.sparse_path = Some(path.into()),
                (b"size", Some(size)) => self.size = Some(number(size)?),
                _ => {}
            }
        }
        Some(())
    }
}

/// The next `count` bytes, or as many as there are.
fn take(source: &mut impl Read, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(count.min(BLOCK as u64) as usize + 32);
    source.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads the head of a source from `position` on, without using it up.
struct Lookahead<'a> {
    peek: &'a mut Peek,
    position: u64,
}

impl Read for Lookahead<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position > MAX_PREAMBLE {
            return Err(no_file());
        }
        let start = self.position as usize;
        let head = self.peek.fill(|head| head.len() > start)?;
        let mut rest = head
            .get(start..)
            .filter(|rest| !rest.is_empty())
            .ok_or_else(cut_short)?;
        let count = rest.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

/// Moves to the content of the first file and gives its length. An archive that starts with a
/// part of a UMB model is left as it is.
pub(super) fn find_sole_file(peek: &mut Peek) -> io::Result<Option<u64>> {
    let mut ahead = Lookahead { peek, position: 0 };
    while let Some(member) = Member::read(&mut ahead)? {
        let name = member.path.rsplit('/').next().unwrap_or_default();
        // macOS keeps the attributes of `x` in a file `._x` before it.
        if member.is_plain && !name.starts_with("._") {
            if name == "index.json" || name.ends_with(".bin") {
                return Ok(None);
            }
            ahead.peek.skip(ahead.position as usize);
            return Ok(Some(member.size));
        }
        ahead.position += member.padded_size();
    }
    Err(no_file())
}

/// The content of a file in an archive. Its end is reported only once the rest of the archive has
/// proved empty, which also makes a decompressor test its checksum.
pub(super) struct SoleFile(io::Take<Peek>);

impl SoleFile {
    pub(super) fn new(archive: Peek, length: u64) -> Self {
        Self(archive.take(length))
    }
}

impl Read for SoleFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        if count > 0 || buffer.is_empty() {
            return Ok(count);
        }
        if self.0.limit() > 0 {
            return Err(cut_short());
        }
        let mut block = [0; BLOCK];
        loop {
            match self.0.get_mut().read(&mut block)? {
                0 => return Ok(0),
                count if block[..count].iter().all(|&byte| byte == 0) => {}
                _ => {
                    return Err(invalid(
                        "the tar archive holds several files; unpack it first",
                    ));
                }
            }
        }
    }
}

fn cut_short() -> io::Error {
    invalid("the tar archive is cut short")
}

fn no_file() -> io::Error {
    invalid("the tar archive is damaged or holds no file")
}

fn damaged(cause: &str) -> io::Error {
    invalid(format!("the tar archive is damaged: {cause}"))
}
