//! Lists of byte strings.

use std::ops::Range;

use super::key::{Key, LONG, SHORT};
use crate::Result;
use crate::number::varint;
use crate::store::{Array, Persist, Resources, Tape, prefetch, take_back};

/// The length that all keys of a list have, if they have one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyWidth {
    Any,
    /// So many bytes, and at least 8. Such keys cost nothing besides their bytes.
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

/// Byte strings, one after another.
pub(crate) struct Keys {
    width: KeyWidth,
    len: usize,
    /// The keys of a fixed width. Otherwise the long keys, each after its length as LEB128.
    bytes: Array<u8>,
    /// Unless the width is fixed, a little-endian word for each key: the [short](Key::Short) key
    /// itself, or [`LONG`] and its place in `bytes`.
    words: Array<u64>,
}

impl Keys {
    pub(crate) fn new(width: KeyWidth, resources: &Resources) -> Self {
        debug_assert!(!matches!(width, KeyWidth::Fixed(..=SHORT)));
        Self {
            width,
            len: 0,
            bytes: Array::new(resources),
            words: Array::new(resources),
        }
    }

    /// For keys that are read in order.
    pub(crate) fn sequential(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            bytes: Array::sequential(resources),
            words: Array::sequential(resources),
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

    /// Some keys of a fixed width together.
    #[inline]
    pub(crate) fn span(&self, range: Range<usize>) -> &[u8] {
        debug_assert_ne!(self.width, KeyWidth::Any);
        &self.bytes[self.bytes_of(range)]
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        match self.key(self.width, index) {
            Key::Short(word) => &bytemuck::bytes_of(&self.words[index])[..(word >> 56) as usize],
            Key::Long(bytes) => bytes,
        }
    }

    /// `width` is the list's own, as in all methods that take one.
    #[inline(always)]
    pub(crate) fn key(&self, width: KeyWidth, index: usize) -> Key<'_> {
        if let KeyWidth::Fixed(width) = width {
            return Key::Long(&self.bytes[index * width..][..width]);
        }
        let Some(place) = place(self.words[index]) else {
            return Key::Short(u64::from_le(self.words[index]));
        };
        let mut rest = &self.bytes[place..];
        let length = varint::take(&mut rest).unwrap_or_default();
        Key::Long(&rest[..length as usize])
    }

    /// Where some keys are in `bytes`. Reads their words up to the first and the last long one.
    #[inline]
    fn bytes_of(&self, range: Range<usize>) -> Range<usize> {
        if let KeyWidth::Fixed(width) = self.width {
            return range.start * width..range.end * width;
        }
        let words = if self.bytes.is_empty() {
            &[]
        } else {
            &self.words[range]
        };
        let mut places = words.iter().copied().filter_map(place);
        let Some(start) = places.next() else {
            return 0..0;
        };
        let mut rest = &self.bytes[places.next_back().unwrap_or(start)..];
        let length = varint::take(&mut rest).unwrap_or_default();
        start..self.bytes.len() - rest.len() + length as usize
    }

    /// Starts to fetch a short key, or where a long one is.
    #[inline]
    pub(super) fn prefetch_place(&self, index: usize) {
        self.words.get(index).into_iter().for_each(prefetch);
    }

    /// Starts to fetch a long key.
    #[inline]
    pub(super) fn prefetch(&self, index: usize) {
        let place = match self.width {
            KeyWidth::Fixed(width) => Some(index * width),
            KeyWidth::Any => place(self.words[index]),
        };
        (place.and_then(|place| self.bytes.get(place)).into_iter()).for_each(prefetch);
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) -> Result<()> {
        self.push_as(self.width, Key::of(key))
    }

    #[inline(always)]
    pub(crate) fn push_as(&mut self, width: KeyWidth, key: Key) -> Result<()> {
        match (key, width) {
            (Key::Short(word), _) => self.words.push(word.to_le())?,
            (Key::Long(bytes), KeyWidth::Fixed(_)) => self.bytes.extend_from_slice(bytes)?,
            (Key::Long(bytes), KeyWidth::Any) => {
                let place = self.bytes.len() as u64;
                let room = self.bytes.spare(varint::LONGEST + bytes.len())?;
                let start = varint::write(room, 0, bytes.len() as u64);
                room[start..start + bytes.len()].copy_from_slice(bytes);
                self.words.push((LONG | place).to_le())?;
                self.bytes.accept(start + bytes.len());
            }
        }
        self.len += 1;
        Ok(())
    }

    /// Appends a key of another list of the same width.
    #[inline(always)]
    pub(crate) fn push_from(&mut self, other: &Self, index: usize) -> Result<()> {
        self.width.specialise(
            #[inline(always)]
            |width| self.push_as(width, other.key(width, index)),
        )
    }

    /// Appends a key of the list's fixed width.
    #[inline(always)]
    pub(crate) fn push_words(&mut self, key: &[u64]) -> Result<()> {
        debug_assert_eq!(self.width, KeyWidth::Fixed(size_of_val(key)));
        let width = KeyWidth::Fixed(size_of_val(key));
        self.push_as(width, Key::Long(bytemuck::cast_slice(key)))
    }

    /// Appends some keys of a list of the same width.
    pub(crate) fn extend(&mut self, other: &Self, range: Range<usize>) -> Result<()> {
        let (bytes, first) = (other.bytes_of(range.clone()), self.words.len());
        let moved = (bytes.start, self.bytes.len());
        self.bytes.extend_from_slice(&other.bytes[bytes])?;
        self.len += range.len();
        (self.words).extend_from_slice(other.words.get(range).unwrap_or_default())?;
        relocate(&mut self.words[first..], moved);
        Ok(())
    }

    /// Removes the first `count` keys, in time linear in the others.
    pub(crate) fn remove_first(&mut self, count: usize) {
        let bytes = self.bytes_of(count..self.len);
        self.bytes.copy_within(bytes.clone(), 0);
        self.bytes.truncate(bytes.len());
        self.len -= count;
        if self.width == KeyWidth::Any {
            self.words.copy_within(count.., 0);
            self.words.truncate(self.len);
            relocate(&mut self.words, (bytes.start, 0));
        }
    }

    /// Keeps the first `count` keys.
    pub(crate) fn truncate(&mut self, count: usize) {
        let dropped = self.bytes_of(count..self.len).len();
        self.bytes.truncate(self.bytes.len() - dropped);
        self.words.truncate(count);
        self.len = count;
    }

    /// Appends the list to a message for another rank.
    pub(crate) fn pack(&self, out: &mut Vec<u64>) {
        out.extend([self.len as u64, self.bytes.len() as u64]);
        out.extend_from_slice(&self.words);
        let start = out.len();
        out.resize(start + self.bytes.len().div_ceil(8), 0);
        bytemuck::cast_slice_mut(&mut out[start..])[..self.bytes.len()]
            .copy_from_slice(&self.bytes);
    }

    /// Becomes the list of the same width that was [packed](Self::pack) into these words.
    pub(crate) fn unpack(&mut self, packed: &[u64]) -> Result<()> {
        self.clear();
        self.len = packed[0] as usize;
        let (words, bytes) =
            packed[2..].split_at(self.len * usize::from(self.width == KeyWidth::Any));
        self.words.extend_from_slice(words)?;
        (self.bytes).extend_from_slice(&bytemuck::cast_slice(bytes)[..packed[1] as usize])
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.bytes.clear();
        self.words.clear();
    }

    /// Removes keys that another thread may have read, and [takes back](take_back) their memory.
    #[inline]
    pub(crate) fn reuse(&mut self) {
        take_back(&mut self.bytes);
        take_back(&mut self.words);
        self.clear();
    }

    /// The RAM that the list takes of the budget.
    pub(super) fn held(&self) -> usize {
        self.bytes.ram_bytes() + self.words.ram_bytes()
    }

    /// The bytes that its keys fill.
    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.words[..])
    }
}

/// Where the key with this word is, if it is long.
#[inline(always)]
fn place(word: u64) -> Option<usize> {
    (u64::from_le(word).checked_sub(LONG)).map(|place| place as usize)
}

/// Follows the long keys among these, which have moved together from one place to another.
fn relocate(words: &mut [u64], (from, to): (usize, usize)) {
    for word in words.iter_mut().filter(|_| from != to) {
        if let Some(place) = place(*word) {
            *word = (LONG | (place - from + to) as u64).to_le();
        }
    }
}

impl Persist for Keys {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.len)?;
        tape.array(&mut self.bytes)?;
        tape.array(&mut self.words)
    }
}
