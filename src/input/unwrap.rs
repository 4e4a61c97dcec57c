//! Recognises the wrappers around an input and takes them off.

use std::io::{self, BufReader, Read};

use super::decode::{Utf16, Utf16Order};
use super::peek::{HEAD, Peek};
use super::{Reader, archive, invalid};

/// The most wrappers around one input.
const MAX_LAYERS: usize = 6;
/// The most memory that an xz file may ask for, in KiB. `xz -9` needs 65 MiB.
const MAX_XZ_MEMORY: u32 = 260 << 10;
/// The magic number of every binary format is within this many bytes.
const MAGIC: usize = 16;

const GZIP: &[u8] = b"\x1F\x8B\x08";
const XZ: &[u8] = b"\xFD7zXZ\0";
const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Wrappers that are refused by name.
const UNSUPPORTED: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"7z\xBC\xAF", "a 7z archive; unpack it first"),
    (
        b"\x28\xB5\x2F\xFD",
        "compressed by zstd; pipe it from `zstdcat`",
    ),
    (b"BZh91AY&SY", "compressed by bzip2; pipe it from `bzcat`"),
    (b"\xFF\xFE\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32 text; save it as UTF-8"),
];

/// The content with its head read, and the number of wrappers taken off.
pub(super) fn unwrap(mut peek: Peek) -> io::Result<(Peek, usize)> {
    for layers in 0..=MAX_LAYERS {
        let head = peek.fill(is_decisive)?;
        if let Some((_, what)) = UNSUPPORTED
            .iter()
            .find(|(magic, _)| head.starts_with(magic))
        {
            return Err(invalid(format!("this is {what}")));
        }
        let inner: Reader = if head.starts_with(GZIP) {
            Named::boxed("gzip", flate2::read::MultiGzDecoder::new(peek))
        } else if head.starts_with(XZ) {
            let packed = BufReader::new(peek);
            let reader = lzma_rust2::XzReader::new_mem_limit(packed, true, MAX_XZ_MEMORY);
            Named::boxed("xz", reader)
        } else if head.starts_with(UTF8_MARK) {
            peek.skip(UTF8_MARK.len());
            peek.into_reader()
        } else if archive::is_tar(head) {
            match archive::find_sole_file(&mut peek)? {
                Some(length) => Box::new(archive::SoleFile::new(peek, length)),
                None => return Ok((peek, layers)),
            }
        } else if let Some(order) = Utf16Order::of(head) {
            Box::new(Utf16::new(peek, order))
        } else {
            return Ok((peek, layers));
        };
        peek = Peek::new(inner);
    }
    Err(invalid(format!(
        "there are more than {MAX_LAYERS} layers of compression and encoding, which is the limit"
    )))
}

/// Whether more of the input could not change how it is read.
fn is_decisive(head: &[u8]) -> bool {
    // No text starts with a control character or with the middle of a UTF-8 sequence.
    let is_binary = |start: &[u8]| {
        let is_control = |&byte: &u8| matches!(byte, 1..=8 | 14..=31);
        matches!(start[0], 0x80..=0xBF | 0xF8..) || start.iter().any(is_control)
    };
    let is_automaton = head.starts_with(b"HOA:")
        || head.starts_with(b"Weighted-Automaton:")
        || (!head.contains(&0) && memchr::memmem::find(head, b"--BODY--").is_some());
    head.len() >= HEAD || is_automaton || head.get(..MAGIC).is_some_and(is_binary)
}

/// A decompressor whose errors say which kind of data is damaged.
struct Named<R> {
    format: &'static str,
    reader: R,
}

impl<R: Read + Send + 'static> Named<R> {
    fn boxed(format: &'static str, reader: R) -> Reader {
        Box::new(Self { format, reader })
    }
}

impl<R: Read> Read for Named<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let format = self.format;
        self.reader
            .read(buffer)
            .map_err(|error| match error.kind() {
                _ if error.raw_os_error().is_some() => error,
                io::ErrorKind::UnexpectedEof => invalid(format!("the {format} data is cut short")),
                io::ErrorKind::OutOfMemory => invalid(format!(
                    "the {format} data needs a window beyond the limit of 256 MiB"
                )),
                _ => invalid(format!("the {format} data is damaged: {error}")),
            })
    }
}
