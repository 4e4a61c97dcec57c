//! The compact code of a multiset of tokens.
//!
//! Tokens are listed in rising order. Each is the LEB128 of twice the gap to the one before (to 0
//! for the first), plus 1 if a count other than 1 follows as a second LEB128. A sparse vector thus
//! costs what its token list would, and a heavy one what its counts would.

use crate::number::varint;

/// A token and how often it occurs.
pub(crate) type TokenCount = (u64, u32);

/// Appends the code of `entries`, whose tokens must rise.
#[inline]
pub(crate) fn encode(entries: impl IntoIterator<Item = TokenCount>, out: &mut Vec<u8>) {
    let mut previous = 0;
    for (token, count) in entries {
        varint::push(out, (token - previous) << 1 | u64::from(count != 1));
        if count != 1 {
            varint::push(out, count.into());
        }
        previous = token;
    }
}

/// The entries of a code. Ends early on bytes that are no code.
#[inline]
pub(crate) fn decode(mut bytes: &[u8]) -> impl Iterator<Item = TokenCount> + Clone {
    let mut token = 0u64;
    std::iter::from_fn(move || {
        let head = varint::take(&mut bytes)?;
        token = token.checked_add(head >> 1)?;
        let count = match head & 1 {
            0 => 1,
            _ => varint::take(&mut bytes)?.try_into().ok()?,
        };
        Some((token, count))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_tokens_take_a_byte_and_counts_one_more() {
        let entries = [(0, 1), (63, 1), (70, 100)];
        let mut bytes = Vec::new();
        encode(entries, &mut bytes);
        assert_eq!(bytes.len(), 4);
        assert!(decode(&bytes).eq(entries));
    }
}
