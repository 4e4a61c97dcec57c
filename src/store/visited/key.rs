//! One byte string, in the form that is quickest to hash, compare and copy.

/// The longest key that fits a word with its length.
pub(super) const SHORT: usize = 7;
/// The top byte of a word that is no key.
pub(super) const LONG: u64 = 0xFF << 56;

#[derive(Clone, Copy)]
pub(crate) enum Key<'a> {
    /// The bytes from the lowest up, then zeros, and the length in the top byte.
    Short(u64),
    /// More than [`SHORT`] bytes.
    Long(&'a [u8]),
}

impl<'a> Key<'a> {
    #[inline(always)]
    pub(crate) fn of(bytes: &'a [u8]) -> Self {
        let length = bytes.len();
        // The pieces overlap, and agree where they do.
        let at = |place: usize, piece: u32| u64::from(piece) << (8 * place);
        let word = match (bytes.first_chunk(), bytes.last_chunk()) {
            _ if length > SHORT => return Self::Long(bytes),
            (Some(&first), Some(&last)) => {
                at(0, u32::from_le_bytes(first)) | at(length - 4, u32::from_le_bytes(last))
            }
            _ if length == 0 => 0,
            _ => {
                let byte = |place: usize| at(place, bytes[place].into());
                byte(0) | byte(length / 2) | byte(length - 1)
            }
        };
        Self::Short((length as u64) << 56 | word)
    }

    /// The hash that every table wants along with a key.
    #[inline(always)]
    pub(crate) fn hash(self) -> u64 {
        // Folded products mix a few words as well as XXH3 does, in a quarter of the time.
        let fold = |word: u64, factor: u64| {
            let product = u128::from(word) * u128::from(factor);
            product as u64 ^ (product >> 64) as u64
        };
        let mix = |sum: u64, word: u64| fold(sum ^ word, 0x9E37_79B9_7F4A_7C15);
        let start = 0x243F_6A88_85A3_08D3;
        let sum = match self {
            Self::Short(word) => mix(start, word),
            Self::Long(bytes) => match bytes.as_chunks() {
                (words, []) if words.len() <= 4 => {
                    (words.iter().copied().map(u64::from_le_bytes)).fold(start, mix)
                }
                _ => return xxhash_rust::xxh3::xxh3_64(bytes),
            },
        };
        fold(sum, 0xD6E8_FEB8_6659_FD93)
    }
}

impl PartialEq for Key<'_> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Self::Short(a), Self::Short(b)) => a == b,
            (Self::Long(a), Self::Long(b)) => a == b,
            _ => false,
        }
    }
}
