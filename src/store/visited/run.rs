//! Scratch files of keys sorted by tag.
//!
//! A record is its length as LEB128, then the tag in 4 bytes, the id as LEB128 and the key. Tags
//! are cut into equal ranges, the buckets, and a directory in RAM says where each bucket begins.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::range_of;
use crate::Result;
use crate::number::varint;
use crate::store::{Array, Resources, Tape};

/// The average number of records in a bucket.
const BUCKET_RECORDS: u64 = 64;
/// How much is read or written at once.
const WINDOW_BYTES: u64 = 64 << 10;
/// Reading over a gap of this size is cheaper than another system call.
const GAP_BYTES: u64 = 4 << 10;

pub(super) struct Run {
    file: File,
    /// Where each bucket begins, and where the last one ends.
    directory: Array<u64>,
    records: u64,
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

    /// Shows `visit` each record that has the tag of a candidate, with that candidate's index.
    /// The candidates are sorted.
    pub(super) fn find_all(
        &self,
        mut candidates: &[[u32; 2]],
        window: &mut Vec<u8>,
        mut visit: impl FnMut(u32, RunRecord),
    ) -> Result<()> {
        let bucket = |candidate: &[u32; 2]| range_of(candidate[0], self.buckets());
        while let Some(first) = candidates.first().map(bucket) {
            let origin = self.directory[first];
            let near = candidates.windows(2).take_while(|pair| {
                let next = self.directory[bucket(&pair[1])];
                next <= self.directory[bucket(&pair[0]) + 1] + GAP_BYTES
                    && next - origin <= WINDOW_BYTES
            });
            let (group, rest) = candidates.split_at(near.count() + 1);
            self.read(first..bucket(&group[group.len() - 1]) + 1, window)?;
            let mut bytes = &window[..];
            for candidate in group {
                let start = (self.directory[bucket(candidate)] - origin) as usize;
                bytes = &window[start.max(window.len() - bytes.len())..];
                let mut ahead = bytes;
                while let Some((tag, body)) = take(&mut ahead).filter(|r| r.0 <= candidate[0]) {
                    match tag == candidate[0] {
                        true => visit(candidate[1], record(body)),
                        false => bytes = ahead,
                    }
                }
            }
            candidates = rest;
        }
        Ok(())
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
            while let Some((tag, body)) = take(&mut bytes) {
                writer.push_parts(tag, &[], body)?;
            }
        }
    }
}

/// Takes records in the order of their tags.
pub(super) struct RunWriter {
    run: Run,
    buckets: usize,
    buffer: Vec<u8>,
    written: u64,
    id: Vec<u8>,
}

impl RunWriter {
    pub(super) fn new(records: u64, generation: u64, resources: &Resources) -> Result<Self> {
        let buckets = records.div_ceil(BUCKET_RECORDS).clamp(1, u32::MAX.into()) as usize;
        let mut directory = Array::new(resources);
        directory.reserve(buckets + 1)?;
        Ok(Self {
            run: Run {
                file: resources.scratch_file()?,
                directory,
                records,
                generation,
            },
            buckets,
            buffer: Vec::new(),
            written: 0,
            id: Vec::new(),
        })
    }

    #[inline]
    pub(super) fn push(&mut self, tag: u32, id: u64, key: &[u8]) -> Result<()> {
        let mut code = std::mem::take(&mut self.id);
        code.clear();
        varint::push(&mut code, id);
        self.push_parts(tag, &code, key)?;
        self.id = code;
        Ok(())
    }

    #[inline]
    fn push_parts(&mut self, tag: u32, first: &[u8], second: &[u8]) -> Result<()> {
        self.begin_buckets(range_of(tag, self.buckets))?;
        varint::push(&mut self.buffer, (4 + first.len() + second.len()) as u64);
        self.buffer.extend_from_slice(&tag.to_le_bytes());
        self.buffer.extend_from_slice(first);
        self.buffer.extend_from_slice(second);
        if self.buffer.len() as u64 >= WINDOW_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    #[inline]
    fn begin_buckets(&mut self, last: usize) -> Result<()> {
        while self.run.directory.len() <= last {
            let offset = self.written + self.buffer.len() as u64;
            self.run.directory.push(offset)?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let written = self.run.file.write_all(&self.buffer);
        written.map_err(|error| self.run.directory.resources().scratch_error(error))?;
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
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
        && let Ok(tag) = lowest.tag.try_into()
    {
        writer.push_parts(tag, &[], &lowest.window[lowest.body.clone()])?;
        lowest.advance()?;
        meter.tick(1)?;
    }
    writer.finish()
}
