//! Scratch files of keys sorted by tag.
//!
//! A record is its length as LEB128, then the tag in 4 bytes, the id as LEB128 and the key. Tags
//! are cut into equal ranges, the buckets, and a directory in RAM says where each bucket begins.
//! A second file has a [`print`] of 4 bytes for each record. It alone shows that a key is absent,
//! but for one time in millions, so a batch of new keys reads a fraction of the bytes.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::{Key, range_of, tag};
use crate::Result;
use crate::number::varint;
use crate::store::{Array, Resources, Tape};

/// The average number of records in a bucket, unless the directory would be too large.
const BUCKET_RECORDS: u64 = 64;
/// How much is read or written at once.
const WINDOW_BYTES: u64 = 64 << 10;
/// Reading over a gap of this size is cheaper than another system call.
const GAP_BYTES: u64 = 4 << 10;
/// A read from a disk costs at least as much as this many bytes in order.
const SEEK_BYTES: u64 = 32 << 10;

pub(super) struct Run {
    file: File,
    prints: File,
    /// Where each bucket begins, and where the last one ends.
    directory: Array<u64>,
    /// The same among the prints.
    print_directory: Array<u64>,
    pub(super) records: u64,
    /// How many rounds of merging made it.
    pub(super) generation: u64,
}

pub(super) struct RunRecord<'a> {
    pub(super) id: u64,
    pub(super) key: &'a [u8],
}

/// Takes a record off the front of `bytes`: its tag, and the code of the rest.
#[inline]
fn take<'a>(bytes: &mut &'a [u8]) -> Option<(u32, &'a [u8])> {
    let length = varint::take(bytes)? as usize;
    let (tag, body) = bytes.split_off(..length)?.split_first_chunk()?;
    Some((u32::from_le_bytes(*tag), body))
}

#[inline]
fn record(mut body: &[u8]) -> RunRecord<'_> {
    let id = varint::take(&mut body).unwrap_or_default();
    RunRecord { id, key: body }
}

/// The top byte rises with the tag within a bucket. The others are of the hash's lower half.
#[inline]
fn print(hash: u64, buckets: usize) -> u32 {
    tag(hash).wrapping_mul(buckets as u32) & 0xff00_0000 | hash as u32 >> 8
}

impl Run {
    fn buckets(&self) -> usize {
        self.directory.len() - 1
    }

    fn read(&self, buckets: Range<usize>, window: &mut Vec<u8>) -> Result<()> {
        let (start, end) = (self.directory[buckets.start], self.directory[buckets.end]);
        window.resize((end - start) as usize, 0);
        let read = self.file.read_exact_at(window, start);
        read.map_err(|error| self.directory.resources().scratch_error(error))
    }

    /// The buckets in order, in ranges that are worth one read.
    fn windows(&self) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let full = |&end: &usize| self.directory[end] - self.directory[start] >= WINDOW_BYTES;
            let end = (start + 1..self.buckets()).find(full);
            let range = start..end.unwrap_or(self.buckets());
            start = range.end;
            (!range.is_empty()).then_some(range)
        })
    }

    /// How many of `items`, whose buckets rise, are worth one read of the file with this
    /// `directory`; and the buckets from the first one's to the last one's.
    fn near<T>(
        directory: &[u64],
        items: &[T],
        bucket: impl Fn(&T) -> usize,
    ) -> (usize, Range<usize>) {
        let first = bucket(&items[0]);
        let near = items.windows(2).take_while(|pair| {
            let next = directory[bucket(&pair[1])];
            next <= directory[bucket(&pair[0]) + 1] + GAP_BYTES
                && next - directory[first] <= WINDOW_BYTES
        });
        let count = near.count() + 1;
        (count, first..bucket(&items[count - 1]) + 1)
    }

    /// Replaces `matches` by the tag and the position of each suspect that has the print of a
    /// record. A suspect is a hash and a position, and they are sorted. Returns the cost in bytes.
    pub(super) fn screen(
        &self,
        suspects: &[[u64; 2]],
        window: &mut Vec<u32>,
        matches: &mut Array<[u32; 2]>,
    ) -> Result<u64> {
        let (directory, buckets) = (&self.print_directory[..], self.buckets());
        let bucket = |suspect: &[u64; 2]| range_of(tag(suspect[0]), buckets);
        matches.clear();
        let (mut done, mut cost) = (0, 0);
        while done < suspects.len() {
            let (count, span) = Self::near(directory, &suspects[done..], bucket);
            let origin = directory[span.start];
            let place = |bucket: usize| (directory[bucket] - origin) as usize / 4;
            window.resize(window.len().max(place(span.end)), 0);
            let bytes = bytemuck::cast_slice_mut(&mut window[..place(span.end)]);
            cost += SEEK_BYTES.max(bytes.len() as u64);
            let read = self.prints.read_exact_at(bytes, origin);
            read.map_err(|error| self.directory.resources().scratch_error(error))?;
            for suspect in &suspects[done..done + count] {
                let prints = &window[place(bucket(suspect))..place(bucket(suspect) + 1)];
                let wanted = print(suspect[0], buckets);
                let start = prints.partition_point(|print| print >> 24 < wanted >> 24);
                let mut close =
                    (prints[start..].iter()).take_while(|&print| print >> 24 == wanted >> 24);
                if close.any(|&print| print == wanted) {
                    matches.push([tag(suspect[0]), suspect[1] as u32])?;
                }
            }
            done += count;
        }
        Ok(cost)
    }

    /// Shows `visit` each record that has the tag of a candidate, with that candidate's index.
    /// The candidates are sorted. Returns the cost in bytes.
    pub(super) fn find_all(
        &self,
        mut candidates: &[[u32; 2]],
        window: &mut Vec<u8>,
        mut visit: impl FnMut(u32, RunRecord) -> Result<()>,
    ) -> Result<u64> {
        let mut cost = 0;
        let bucket = |candidate: &[u32; 2]| range_of(candidate[0], self.buckets());
        while !candidates.is_empty() {
            let (count, span) = Self::near(&self.directory, candidates, bucket);
            let ((group, rest), origin) = (candidates.split_at(count), self.directory[span.start]);
            self.read(span, window)?;
            cost += SEEK_BYTES.max(window.len() as u64);
            let mut bytes = &window[..];
            for candidate in group {
                let start = (self.directory[bucket(candidate)] - origin) as usize;
                bytes = &window[start.max(window.len() - bytes.len())..];
                let mut ahead = bytes;
                while let Some((tag, body)) = take(&mut ahead).filter(|r| r.0 <= candidate[0]) {
                    match tag == candidate[0] {
                        true => visit(candidate[1], record(body))?,
                        false => bytes = ahead,
                    }
                }
            }
            candidates = rest;
        }
        Ok(cost)
    }

    pub(super) fn for_each(&self, mut visit: impl FnMut(RunRecord) -> Result<()>) -> Result<()> {
        let mut window = Vec::new();
        for buckets in self.windows() {
            self.read(buckets, &mut window)?;
            let mut bytes = &window[..];
            while let Some((_, body)) = take(&mut bytes) {
                visit(record(body))?;
            }
        }
        Ok(())
    }

    pub(super) fn save(&self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut [self.records, self.generation])?;
        let mut window = Vec::new();
        for buckets in self.windows() {
            self.read(buckets, &mut window)?;
            if !window.is_empty() {
                tape.vec(&mut window)?;
            }
        }
        tape.vec(&mut Vec::<u8>::new())
    }

    pub(super) fn load(tape: &mut Tape, resources: &Resources) -> Result<Self> {
        let (mut counts, mut window) = ([0; 2], Vec::new());
        tape.value(&mut counts)?;
        let mut writer = RunWriter::new(counts[0], counts[1], resources)?;
        loop {
            tape.vec(&mut window)?;
            if window.is_empty() {
                return writer.finish();
            }
            let mut bytes = &window[..];
            while let Some((_, body)) = take(&mut bytes) {
                writer.push_body(body)?;
            }
        }
    }
}

/// Takes records in the order of their tags.
pub(super) struct RunWriter {
    run: Run,
    buckets: usize,
    buffer: Vec<u8>,
    prints: Vec<u32>,
    /// The bytes in the file of records, and in that of prints.
    written: [u64; 2],
}

impl RunWriter {
    pub(super) fn new(records: u64, generation: u64, resources: &Resources) -> Result<Self> {
        let most = (resources.memory() as u64 / 64 / 16).clamp(1 << 12, 1 << 24);
        let buckets = records.div_ceil(BUCKET_RECORDS).clamp(1, most) as usize;
        let directory = || {
            let mut directory = Array::new(resources);
            directory.reserve(buckets + 1).map(|()| directory)
        };
        Ok(Self {
            run: Run {
                file: resources.scratch_file()?,
                prints: resources.scratch_file()?,
                directory: directory()?,
                print_directory: directory()?,
                records,
                generation,
            },
            buckets,
            buffer: Vec::new(),
            prints: Vec::new(),
            written: [0; 2],
        })
    }

    #[inline]
    pub(super) fn push(&mut self, hash: u64, id: u64, key: &[u8]) -> Result<()> {
        self.begin_record(hash, (id | 1).ilog2() as usize / 7 + 1 + key.len())?;
        varint::push(&mut self.buffer, id);
        self.buffer.extend_from_slice(key);
        Ok(())
    }

    /// Adds what follows the tag in a record of another run.
    #[inline]
    fn push_body(&mut self, body: &[u8]) -> Result<()> {
        self.begin_record(Key::of(record(body).key).hash(), body.len())?;
        self.buffer.extend_from_slice(body);
        Ok(())
    }

    #[inline]
    fn begin_record(&mut self, hash: u64, body_length: usize) -> Result<()> {
        if self.buffer.len() as u64 >= WINDOW_BYTES {
            self.flush()?;
        }
        self.begin_buckets(range_of(tag(hash), self.buckets))?;
        self.prints.push(print(hash, self.buckets));
        varint::push(&mut self.buffer, 4 + body_length as u64);
        self.buffer.extend_from_slice(&tag(hash).to_le_bytes());
        Ok(())
    }

    #[inline]
    fn begin_buckets(&mut self, last: usize) -> Result<()> {
        while self.run.directory.len() <= last {
            (self.run.directory).push(self.written[0] + self.buffer.len() as u64)?;
            (self.run.print_directory).push(self.written[1] + 4 * self.prints.len() as u64)?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let prints: &[u8] = bytemuck::cast_slice(&self.prints);
        let written = (self.run.file.write_all(&self.buffer))
            .and_then(|()| self.run.prints.write_all(prints));
        written.map_err(|error| self.run.directory.resources().scratch_error(error))?;
        self.written[0] += self.buffer.len() as u64;
        self.written[1] += prints.len() as u64;
        self.buffer.clear();
        self.prints.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Run> {
        self.begin_buckets(self.buckets)?;
        self.flush()?;
        Ok(self.run)
    }
}

/// Reads a run from start to end.
struct Cursor<'a, W> {
    run: &'a Run,
    windows: W,
    window: Vec<u8>,
    /// The body of the current record, in `window`.
    body: Range<usize>,
    /// Its tag; more than any tag at the end of the run.
    tag: u64,
}

impl<W: Iterator<Item = Range<usize>>> Cursor<'_, W> {
    #[inline]
    fn advance(&mut self) -> Result<()> {
        loop {
            let mut bytes = &self.window[self.body.end..];
            if let Some((tag, body)) = take(&mut bytes) {
                let end = self.window.len() - bytes.len();
                (self.tag, self.body) = (tag.into(), end - body.len()..end);
                return Ok(());
            }
            let Some(buckets) = self.windows.next() else {
                self.tag = u64::MAX;
                return Ok(());
            };
            self.run.read(buckets, &mut self.window)?;
            self.body = 0..0;
        }
    }
}

/// One run with the records of all.
pub(super) fn merge(runs: &[Run], resources: &Resources) -> Result<Run> {
    let records = runs.iter().map(|run| run.records).sum();
    let mut writer = RunWriter::new(records, runs[0].generation + 1, resources)?;
    let mut meter = resources.meter("sort visited states", "states");
    let cursor = |run| Cursor {
        run,
        windows: Run::windows(run),
        window: Vec::new(),
        body: 0..0,
        tag: 0,
    };
    let mut cursors: Vec<_> = runs.iter().map(cursor).collect();
    cursors.iter_mut().try_for_each(Cursor::advance)?;
    while let Some(lowest) = cursors.iter_mut().min_by_key(|cursor| cursor.tag)
        && lowest.tag != u64::MAX
    {
        writer.push_body(&lowest.window[lowest.body.clone()])?;
        lowest.advance()?;
        meter.tick(1)?;
    }
    writer.finish()
}
