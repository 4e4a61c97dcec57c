//! The files in a UMB archive that a chain needs.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashMap;

use crate::input::{Input, Member, copy, read_error};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// The most files that are kept track of; each label is one.
const MAX_FILES: usize = 1 << 18;
/// Small enough for a few cursors to stay in the processor's cache.
const BUFFER: usize = 64 << 10;

/// What a file is needed for.
#[derive(Clone, Copy, PartialEq)]
enum MemberGroup {
    /// The transitions and labels.
    Chain,
    /// The rewards and valuations.
    Extras,
}

impl MemberGroup {
    fn of(path: &str) -> Option<Self> {
        let is_values = |folder| path.starts_with(folder) && path.ends_with("/values.bin");
        if super::FILES.contains(&path)
            || (is_values("annotations/aps/") && path.ends_with("/states/values.bin"))
        {
            Some(Self::Chain)
        } else {
            let is_extra =
                is_values("annotations/rewards/") || path.starts_with("valuations/states/");
            is_extra.then_some(Self::Extras)
        }
    }
}

/// Where the files are: a bare archive is read in place, any other is unpacked within the budget.
enum MemberContent {
    File(File),
    /// An array for each group.
    Unpacked([Array<u8>; 2]),
}

/// Where a file is, or why it cannot be used.
type ArchiveEntry = Result<(MemberGroup, Range<u64>), &'static str>;

pub(super) struct Archive {
    name: String,
    content: MemberContent,
    files: FxHashMap<String, ArchiveEntry>,
    /// Whether the archive has its end mark. That is two blocks, and listing stops after one.
    is_closed: bool,
}

impl Archive {
    pub(super) fn open(input: Input, wants_extras: bool, resources: &Resources) -> Result<Self> {
        let name = input.name().to_owned();
        let failed = |error| read_error(&name, error);
        let (content, files, is_closed);
        if let Some(file) = input.file() {
            let mut file = file.try_clone().map_err(failed)?;
            let length = file.seek(io::SeekFrom::End(0)).map_err(failed)?;
            file.rewind().map_err(failed)?;
            files = list(&mut file, &name, wants_extras, |file, member, _| {
                let start = file.stream_position().map_err(failed)?;
                if member.padded_size() > length.saturating_sub(start) {
                    return Err(cut_short());
                }
                let next = io::SeekFrom::Start(start + member.padded_size());
                file.seek(next).map(|_| start).map_err(failed)
            })?;
            is_closed = file.stream_position().map_err(failed)? < length;
            content = MemberContent::File(file);
        } else {
            let mut groups = [(); 2].map(|()| Array::sequential(resources));
            let mut reader = input.into_reader();
            files = list(&mut reader, &name, wants_extras, |reader, member, group| {
                let (mut start, mut content) = (0, reader.take(member.padded_size()));
                if let Some(group) = group {
                    let bytes = &mut groups[group as usize];
                    start = bytes.len() as u64;
                    copy(content.by_ref().take(member.size), &name, bytes)?;
                }
                io::copy(&mut content, &mut io::sink()).map_err(failed)?;
                (content.limit() == 0)
                    .then_some(start)
                    .ok_or_else(cut_short)
            })?;
            // A decompressor tests its checksum at the very end.
            is_closed = io::copy(&mut reader, &mut io::sink()).map_err(failed)? > 0;
            content = MemberContent::Unpacked(groups);
        }
        Ok(Self {
            name,
            content,
            files,
            is_closed,
        })
    }

    /// Frees the files of transitions and labels.
    pub(super) fn forget_chain(&mut self) {
        self.files
            .retain(|path, _| MemberGroup::of(path) != Some(MemberGroup::Chain));
        if let MemberContent::Unpacked([chain, _]) = &mut self.content {
            *chain = Array::sequential(chain.resources());
        }
    }

    /// The length of a file, if the archive has it.
    pub(super) fn length(&self, path: &str) -> Result<Option<u64>> {
        Ok(self.find(path)?.map(|(_, range)| range.end - range.start))
    }

    fn find(&self, path: &str) -> Result<Option<(MemberGroup, Range<u64>)>> {
        let entry = self.files.get(path).cloned().transpose();
        entry.map_err(|fault| Error::Invalid(format!("{path:?} {fault}")))
    }

    /// As [`items`](Self::items), for a file whose absence means zeros. That holds only if the end
    /// of the archive is not lost.
    pub(super) fn optional(
        &self,
        path: &str,
        count: u64,
        size: usize,
    ) -> Result<Option<Items<'_>>> {
        match self.items(path, count, size)? {
            None if !self.is_closed => Err(Error::Invalid(format!(
                "the archive is cut short before {path:?}"
            ))),
            items => Ok(items),
        }
    }

    /// A cursor over a file that must hold `count` items of `size` bytes, if the archive has it.
    pub(super) fn items(&self, path: &str, count: u64, size: usize) -> Result<Option<Items<'_>>> {
        let Some((group, range)) = self.find(path)? else {
            return Ok(None);
        };
        let (length, expected) = (range.end - range.start, u128::from(count) * size as u128);
        if u128::from(length) != expected {
            return Err(Error::Invalid(format!(
                "{path} has {length} bytes, but the counts in index.json call for {expected}"
            )));
        }
        Ok(Some(Items {
            archive: Some((self, group)),
            origin: range.start,
            unread: range,
            ..Items::zeros()
        }))
    }

    fn read(&self, group: MemberGroup, offset: u64, buffer: &mut [u8]) -> Result<()> {
        match &self.content {
            MemberContent::File(file) => {
                let read = file.read_exact_at(buffer, offset);
                read.map_err(|error| Error::io(&self.name, error))
            }
            MemberContent::Unpacked(groups) => {
                buffer.copy_from_slice(&groups[group as usize][offset as usize..][..buffer.len()]);
                Ok(())
            }
        }
    }
}

/// Gives the bytes of a file in order. Asking for more than it has is a bug.
pub(super) struct Items<'a> {
    archive: Option<(&'a Archive, MemberGroup)>,
    /// Where the file starts in the archive.
    origin: u64,
    /// The part of the archive that follows `buffer`.
    unread: Range<u64>,
    buffer: Vec<u8>,
    position: usize,
}

impl Items<'_> {
    /// What an absent file of values stands for.
    pub(super) fn zeros() -> Self {
        Self {
            archive: None,
            origin: 0,
            unread: 0..u64::MAX,
            buffer: Vec::new(),
            position: 0,
        }
    }

    #[inline(always)]
    pub(super) fn next(&mut self, size: usize) -> Result<&[u8]> {
        if self.position + size > self.buffer.len() {
            self.refill(size)?;
        }
        self.position += size;
        Ok(&self.buffer[self.position - size..self.position])
    }

    #[inline(always)]
    pub(super) fn word(&mut self) -> Result<u64> {
        Ok(word(self.next(8)?))
    }

    /// Another cursor, for some `bytes` of the file.
    pub(super) fn part(&self, bytes: Range<u64>) -> Self {
        Self {
            archive: self.archive,
            origin: self.origin,
            unread: self.origin + bytes.start..self.origin + bytes.end,
            ..Self::zeros()
        }
    }

    /// Goes on at a byte of the file.
    pub(super) fn seek(&mut self, byte: u64) {
        let held = self.unread.start - self.buffer.len() as u64..self.unread.start;
        if held.contains(&(self.origin + byte)) {
            self.position = (self.origin + byte - held.start) as usize;
        } else {
            (self.unread.start, self.position) = (self.origin + byte, 0);
            self.buffer.clear();
        }
    }

    #[cold]
    fn refill(&mut self, size: usize) -> Result<()> {
        let start = self.unread.start - (self.buffer.len() - self.position) as u64;
        let length = (self.unread.end - start).min(BUFFER.max(size) as u64);
        self.buffer.resize(length as usize, 0);
        (self.unread.start, self.position) = (start + length, 0);
        match self.archive {
            Some((archive, group)) => archive.read(group, start, &mut self.buffer),
            None => Ok(()),
        }
    }
}

/// The little-endian number in these 8 bytes.
#[inline(always)]
pub(super) fn word(bytes: &[u8]) -> u64 {
    u64::from_le(bytemuck::pod_read_unaligned(bytes))
}

/// Calls `pass` to get past the content of each entry, with its group if it is needed. That gives
/// the place where the content can be found.
fn list<R: Read>(
    source: &mut R,
    name: &str,
    wants_extras: bool,
    mut pass: impl FnMut(&mut R, &Member, Option<MemberGroup>) -> Result<u64>,
) -> Result<FxHashMap<String, ArchiveEntry>> {
    let mut files = FxHashMap::default();
    while let Some(member) = Member::read(source).map_err(|error| read_error(name, error))? {
        let path = member.path.trim_start_matches("./").trim_start_matches('/');
        let group =
            MemberGroup::of(path).filter(|&group| wants_extras || group == MemberGroup::Chain);
        let start = pass(source, &member, group)?;
        let Some(group) = group else { continue };
        let entry = match member.is_plain {
            _ if files.contains_key(path) => Err("is in the archive twice"),
            true => Ok((group, start..start + member.size)),
            false => Err("is not a plain file"),
        };
        files.insert(path.to_owned(), entry);
        if files.len() > MAX_FILES {
            return Err(Error::Invalid(format!("the limit is {MAX_FILES} files")));
        }
    }
    Ok(files)
}

fn cut_short() -> Error {
    Error::Invalid("the archive is cut short".into())
}
