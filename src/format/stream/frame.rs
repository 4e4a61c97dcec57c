//! The framing that the binary formats share: a preamble, checksummed chunks and an end marker.
//!
//! Each checksum is seeded with the one before, so a chunk that is altered, dropped, moved or
//! repeated is noticed, as is a stream that stops early. Payloads start at multiples of 8 bytes,
//! so arrays of words can be used in place.

use std::io::{self, Read, Write};
use std::ops::Range;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::input::{Input, read_error};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// The most bytes that one chunk holds.
pub(crate) const MAX_PAYLOAD: usize = 1 << 30;
/// The length of the preamble, and of the part of a chunk before its payload.
const HEAD: usize = 16;
const END: Tag = *b"END.";

/// Says what a chunk holds. `END.` is taken.
pub(crate) type Tag = [u8; 4];

/// One of the formats that are framed this way.
pub(crate) struct Format {
    /// `\x89IBA` and four bytes that all differ from those of every other format.
    pub(crate) magic: [u8; 8],
    pub(crate) version: u64,
    /// What messages call it, such as `"automaton stream"`.
    pub(crate) name: &'static str,
}

impl Format {
    /// Whether an input that begins with `head` is meant to be of this format. One that is cut
    /// or altered inside the magic number counts, so that it is reported as damaged.
    pub(crate) fn recognises(&self, head: &[u8]) -> bool {
        let wrong = self.magic.iter().zip(head).filter(|(a, b)| a != b).count();
        !head.is_empty() && wrong <= usize::from(head.len() >= self.magic.len())
    }
}

/// Writes chunks. Without [`finish`](Self::finish) every reader rejects the result.
pub(crate) struct FrameWriter<W> {
    out: W,
    sum: u64,
}

impl<W: Write> FrameWriter<W> {
    /// Writes the preamble.
    pub(crate) fn new(mut out: W, format: &Format) -> Result<Self> {
        let preamble = [format.magic, format.version.to_le_bytes()].concat();
        out.write_all(&preamble).map_err(Error::output)?;
        let sum = xxh3_64(&preamble);
        Ok(Self { out, sum })
    }

    /// Writes one chunk. Readers of a pipe hold a whole chunk, so keep it to a megabyte or so.
    pub(crate) fn chunk(&mut self, tag: Tag, payload: &[u8]) -> Result<()> {
        if payload.len() > MAX_PAYLOAD {
            let what = "bytes in one record of the output";
            return Err(Error::too_many(what, MAX_PAYLOAD as u64).released());
        }
        let label = [tag, (payload.len() as u32).to_le_bytes()];
        let label_sum = xxh3_64_with_seed(label.as_flattened(), self.sum);
        self.sum = xxh3_64_with_seed(payload, label_sum);
        let padding = payload.len().next_multiple_of(8) - payload.len();
        let parts = [
            label.as_flattened(),
            &label_sum.to_le_bytes(),
            payload,
            &[0; 8][..padding],
            &self.sum.to_le_bytes(),
        ];
        let written = parts.iter().try_for_each(|part| self.out.write_all(part));
        written.map_err(Error::output)
    }

    /// Hands what has been written to the next stage.
    pub(crate) fn flush(&mut self) -> Result<()> {
        self.out.flush().map_err(Error::output)
    }

    /// Writes the end marker.
    pub(crate) fn finish(mut self) -> Result<()> {
        self.chunk(END, &[])?;
        self.flush()
    }
}

/// Reads and verifies chunks, one at a time.
pub(crate) struct FrameReader {
    name: String,
    format: &'static Format,
    reader: Box<dyn Read + Send>,
    /// Of words, for their alignment.
    buffer: Array<u64>,
    /// Where the bytes that were taken last lie in the input.
    taken: Range<u64>,
    /// The length of the current chunk's payload, which those bytes begin with.
    length: usize,
    sum: u64,
}

impl FrameReader {
    /// Checks the preamble.
    pub(crate) fn open(
        input: Input,
        format: &'static Format,
        resources: &Resources,
    ) -> Result<Self> {
        let mut reader = Self {
            name: input.name().to_owned(),
            format,
            reader: input.into_reader(),
            buffer: Array::new(resources),
            taken: 0..0,
            length: 0,
            sum: 0,
        };
        if !reader.next_stream()? {
            return Err(reader.fault("the input is empty; did the stage before this one fail?"));
        }
        Ok(reader)
    }

    /// After the end marker: checks the preamble of a stream that was appended to this one, or
    /// returns `false` at the end of the input.
    pub(crate) fn next_stream(&mut self) -> Result<bool> {
        let Format {
            magic,
            version,
            name,
        } = self.format;
        let whole = self.take(HEAD)?;
        let (found, found_version) = self.bytes().split_at(self.bytes().len().min(8));
        if found.is_empty() {
            return Ok(false);
        }
        if !magic.starts_with(found) {
            return Err(match self.taken.start {
                0 => self.fault(format!("this is no {name}, or its first bytes are damaged")),
                _ => self.damaged("data follows the end marker"),
            });
        }
        if !whole {
            return Err(self.cut_short());
        }
        if word(found_version) != *version {
            return Err(self.fault(format!(
                "the {name} has version {}, and this program reads version {version}",
                word(found_version)
            )));
        }
        self.sum = xxh3_64(self.bytes());
        Ok(true)
    }

    /// Moves to the next chunk and returns its tag, or `None` at the end marker.
    pub(crate) fn advance(&mut self) -> Result<Option<Tag>> {
        self.length = 0;
        if !self.take(HEAD)? {
            return Err(self.cut_short());
        }
        let (label, claimed) = self.bytes().split_at(8);
        let label_sum = xxh3_64_with_seed(label, self.sum);
        if label_sum != word(claimed) {
            return Err(self.damaged("a chunk is altered, missing or out of order"));
        }
        let tag = (word(label) as u32).to_le_bytes();
        let length = (word(label) >> 32) as usize;
        if length > MAX_PAYLOAD || (tag == END && length > 0) {
            return Err(self.damaged("a chunk is too long"));
        }
        let padded = length.next_multiple_of(8);
        if !self.take(padded + 8)? {
            return Err(self.cut_short());
        }
        let bytes = self.bytes();
        let sum = xxh3_64_with_seed(&bytes[..length], label_sum);
        if sum != word(&bytes[padded..]) || bytes[length..padded].iter().any(|&byte| byte != 0) {
            return Err(self.damaged("a checksum does not match"));
        }
        (self.sum, self.length) = (sum, length);
        Ok((tag != END).then_some(tag))
    }

    /// The verified payload of the current chunk, aligned to 8 bytes.
    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes()[..self.length]
    }

    /// The latest checksum, which stands for the whole stream so far.
    pub(crate) fn checksum(&self) -> u64 {
        self.sum
    }

    /// An error about the input as a whole.
    pub(crate) fn fault(&self, cause: impl Into<String>) -> Error {
        Error::in_file(&self.name, cause)
    }

    /// An error about the current chunk.
    pub(crate) fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        let (name, at) = (self.format.name, self.taken.start);
        self.fault(format!("the {name} is damaged near byte {at}: {cause}"))
    }

    fn cut_short(&self) -> Error {
        let (name, at) = (self.format.name, self.taken.end);
        self.fault(format!(
            "the {name} is cut short after {at} bytes; did the stage that wrote it fail?"
        ))
    }

    /// Takes the next `count` bytes, or what is left; tells whether it got them all.
    fn take(&mut self, count: usize) -> Result<bool> {
        let start = self.taken.end;
        let got = self.fill(count)?;
        self.taken = start..start + got as u64;
        Ok(got == count)
    }

    fn bytes(&self) -> &[u8] {
        let Range { start, end } = self.taken;
        &bytemuck::cast_slice(&self.buffer)[..(end - start) as usize]
    }

    /// Reads up to `count` bytes. The buffer grows with what arrives, not with what was claimed.
    fn fill(&mut self, count: usize) -> Result<usize> {
        let mut got = 0;
        while got < count {
            if got == self.buffer.len() * 8 {
                let words = (self.buffer.len() * 2).max(1 << 12);
                self.buffer.resize(words.min(count.div_ceil(8)))?;
            }
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.buffer);
            let end = count.min(bytes.len());
            match self.reader.read(&mut bytes[got..end]) {
                Ok(0) => break,
                Ok(read) => got += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(read_error(&self.name, error)),
            }
        }
        Ok(got)
    }
}

fn word(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(bytemuck::pod_read_unaligned(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORMAT: Format = Format {
        magic: *b"\x89IBAtest",
        version: 1,
        name: "test stream",
    };

    fn payloads(bytes: &[u8]) -> Result<Vec<Vec<u8>>> {
        let input = Input::from_bytes("test", bytes)?;
        let mut reader = FrameReader::open(input, &FORMAT, &Resources::default())?;
        let mut all = Vec::new();
        while reader.advance()?.is_some() {
            all.push(reader.payload().to_vec());
        }
        assert!(!reader.next_stream()?);
        Ok(all)
    }

    #[test]
    fn chunks_cannot_be_dropped_swapped_or_repeated() -> Result<()> {
        let mut bytes = Vec::new();
        let mut writer = FrameWriter::new(&mut bytes, &FORMAT)?;
        writer.chunk(*b"DATA", b"one")?;
        writer.chunk(*b"DATA", b"two")?;
        writer.finish()?;
        assert_eq!(payloads(&bytes)?, [b"one", b"two"]);
        let (start, one, two, end) = (&bytes[..16], &bytes[16..48], &bytes[48..80], &bytes[80..]);
        for chunks in [&[one][..], &[two], &[two, one], &[one, one, two]] {
            let changed = [start, &chunks.concat(), end].concat();
            assert!(matches!(payloads(&changed), Err(Error::Input { .. })));
        }
        Ok(())
    }
}
