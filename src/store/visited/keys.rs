//! Lists of byte strings.

use std::ops::Range;

use crate::Result;
use crate::store::{Array, Persist, Resources, Tape, prefetch};

/// The length that all keys of a list have, if they have one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyWidth {
    Any,
    /// So many bytes, and at least 1. Such keys cost nothing besides their bytes.
    Fixed(usize),
}

impl KeyWidth {
    /// Calls `work` with this width. The usual ones are constants there, so that an inlined `work`
    /// hashes, compares and copies keys as machine words.
    #[inline(always)]
    pub(crate) fn specialise<T>(self, mut work: impl FnMut(Self) -> T) -> T {
        match self {
            Self::Fixed(8) => work(Self::Fixed(8)),
            Self::Fixed(16) => work(Self::Fixed(16)),
            Self::Fixed(24) => work(Self::Fixed(24)),
            Self::Fixed(width) => work(Self::Fixed(width)),
            Self::Any => work(Self::Any),
        }
    }
}

/// A word that differs for any two keys of the same length, which must be at most 8.
#[inline(always)]
pub(super) fn short_word(key: &[u8]) -> u64 {
    match (key.first_chunk(), key.last_chunk(), key) {
        (Some(&first), Some(&last), _) => {
            u64::from(u32::from_le_bytes(first)) << 32 | u64::from(u32::from_le_bytes(last))
        }
        (_, _, []) => 0,
        _ => u32::from_le_bytes([key[0], key[key.len() / 2], key[key.len() - 1], 0]).into(),
    }
}

/// Compares two keys of this width, without a call if they are short.
#[inline(always)]
pub(super) fn same(width: KeyWidth, a: &[u8], b: &[u8]) -> bool {
    match width == KeyWidth::Any && a.len() <= 8 {
        true => a.len() == b.len() && short_word(a) == short_word(b),
        false => a == b,
    }
}

/// Byte strings, one after another.
pub(crate) struct Keys {
    width: KeyWidth,
    len: usize,
    bytes: Array<u8>,
    /// Where each key ends; empty if the width is fixed.
    ends: Array<u64>,
}

impl Keys {
    pub(crate) fn new(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            width,
            len: 0,
            bytes: Array::new(resources),
            ends: Array::new(resources),
        }
    }

    /// For keys that are read in order.
    pub(crate) fn sequential(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            bytes: Array::sequential(resources),
            ends: Array::sequential(resources),
            ..Self::new(width, resources)
        }
    }

    pub(crate) fn width(&self) -> KeyWidth {
        self.width
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Some keys together.
    #[inline]
    pub(crate) fn span(&self, range: Range<usize>) -> &[u8] {
        &self.bytes[self.start(range.start)..self.start(range.end)]
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        self.get_as(self.width, index)
    }

    /// `width` is the list's own, as in all methods that take one.
    #[inline(always)]
    pub(crate) fn get_as(&self, width: KeyWidth, index: usize) -> &[u8] {
        match width {
            KeyWidth::Fixed(width) => &self.bytes[index * width..][..width],
            KeyWidth::Any => &self.bytes[self.start(index)..self.ends[index] as usize],
        }
    }

    #[inline]
    fn start(&self, index: usize) -> usize {
        match self.width {
            KeyWidth::Fixed(width) => index * width,
            KeyWidth::Any => index.checked_sub(1).map_or(0, |i| self.ends[i] as usize),
        }
    }

    /// Starts to fetch where a key is.
    #[inline]
    pub(super) fn prefetch_place(&self, index: usize) {
        self.ends.get(index).into_iter().for_each(prefetch);
    }

    /// Starts to fetch a key.
    #[inline]
    pub(super) fn prefetch(&self, index: usize) {
        (self.bytes.get(self.start(index)).into_iter()).for_each(prefetch);
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) -> Result<()> {
        self.push_as(self.width, key)
    }

    #[inline(always)]
    pub(crate) fn push_as(&mut self, width: KeyWidth, key: &[u8]) -> Result<()> {
        self.bytes.extend_from_slice(key)?;
        if width == KeyWidth::Any {
            self.ends.push(self.bytes.len() as u64)?;
        }
        self.len += 1;
        Ok(())
    }

    /// Appends a key of another list of the same width.
    #[inline(always)]
    pub(crate) fn push_from(&mut self, other: &Self, index: usize) -> Result<()> {
        self.width.specialise(
            #[inline(always)]
            |width| self.push_as(width, other.get_as(width, index)),
        )
    }

    /// Appends a key of the list's fixed width.
    #[inline(always)]
    pub(crate) fn push_words(&mut self, key: &[u64]) -> Result<()> {
        debug_assert_eq!(self.width, KeyWidth::Fixed(size_of_val(key)));
        self.push_as(KeyWidth::Fixed(size_of_val(key)), bytemuck::cast_slice(key))
    }

    /// Appends some keys of a list of the same width.
    pub(crate) fn extend(&mut self, other: &Self, range: Range<usize>) -> Result<()> {
        let (from, to) = (other.start(range.start), other.start(range.end));
        let shift = (self.bytes.len() as u64).wrapping_sub(from as u64);
        self.bytes.extend_from_slice(&other.bytes[from..to])?;
        self.len += range.len();
        let mut ends = other.ends.get(range).unwrap_or_default().iter();
        ends.try_for_each(|end| self.ends.push(end.wrapping_add(shift)))
    }

    /// Removes the first `count` keys, in time linear in the others.
    pub(crate) fn remove_first(&mut self, count: usize) {
        let from = self.start(count);
        self.bytes.copy_within(from.., 0);
        self.bytes.truncate(self.bytes.len() - from);
        self.len -= count;
        for index in count..self.ends.len() {
            self.ends[index - count] = self.ends[index] - from as u64;
        }
        self.ends.truncate(self.len);
    }

    /// Keeps the first `count` keys.
    pub(crate) fn truncate(&mut self, count: usize) {
        self.bytes.truncate(self.start(count));
        self.ends.truncate(count);
        self.len = count;
    }

    /// Appends the list to a message for another rank.
    pub(crate) fn pack(&self, out: &mut Vec<u64>) {
        out.extend([self.len as u64, self.bytes.len() as u64]);
        out.extend_from_slice(&self.ends);
        let start = out.len();
        out.resize(start + self.bytes.len().div_ceil(8), 0);
        bytemuck::cast_slice_mut(&mut out[start..])[..self.bytes.len()]
            .copy_from_slice(&self.bytes);
    }

    /// Becomes the list of the same width that was [packed](Self::pack) into `words`.
    pub(crate) fn unpack(&mut self, words: &[u64]) -> Result<()> {
        self.clear();
        self.len = words[0] as usize;
        let (ends, bytes) =
            words[2..].split_at(self.len * usize::from(self.width == KeyWidth::Any));
        self.ends.extend_from_slice(ends)?;
        (self.bytes).extend_from_slice(&bytemuck::cast_slice(bytes)[..words[1] as usize])
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.bytes.clear();
        self.ends.clear();
    }

    /// The RAM that the list takes of the budget.
    pub(super) fn held(&self) -> usize {
        self.bytes.ram_bytes() + self.ends.ram_bytes()
    }

    /// The bytes that its keys fill.
    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..])
    }
}

impl Persist for Keys {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.len)?;
        tape.array(&mut self.bytes)?;
        tape.array(&mut self.ends)
    }
}
