//! What a remainder takes in PETSc: of its indices, and of the memory.

use super::remainder::Remainder;
use crate::{Error, Result};

/// The sizes of one rank's part.
#[derive(Clone, Copy)]
pub(super) struct Footprint {
    /// The unknowns of all ranks.
    unknowns: usize,
    rows: usize,
    /// With the diagonal.
    entries: usize,
    copies: usize,
    /// The width of an index, sign included.
    bits: u32,
}

impl Footprint {
    /// The vectors of the default methods, with some to spare.
    const VECTORS: usize = 16;

    pub fn of(remainder: &Remainder, bits: u32) -> Self {
        let rows = remainder.rows();
        Self {
            unknowns: remainder.halo.total(),
            rows,
            entries: rows + remainder.columns.len(),
            copies: remainder.halo.slots() - rows,
            bits,
        }
    }

    /// Fails if an index cannot number the unknowns of all ranks, or the entries of this one.
    pub fn check_indices(self) -> Result<()> {
        let (bits, limit) = (self.bits, (1u64 << (self.bits - 1)) - 1);
        let what = match (self.unknowns as u64 > limit, self.entries as u64 > limit) {
            (true, _) => "unknowns in a block",
            (_, true) => "entries of a block on one rank",
            _ => return Ok(()),
        };
        let what = format!("{what}, for a PETSc with {bits}-bit indices");
        Err(Error::too_many(what, limit))
    }

    /// About what the default methods allocate: the matrix, its incomplete factors, and vectors.
    pub fn bytes(self) -> usize {
        let (index, number) = (self.bits as usize / 8, size_of::<f64>());
        2 * self.entries * (index + number)
            + self.rows * (Self::VECTORS * number + 10 * index)
            + self.copies * (2 * number + 6 * index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shortage;

    #[test]
    fn a_block_that_the_indices_cannot_number_is_refused() {
        let footprint = |unknowns, entries, bits| Footprint {
            unknowns,
            rows: 1000,
            entries,
            copies: 0,
            bits,
        };
        let most = i32::MAX as usize;
        assert!(footprint(most, most, 32).check_indices().is_ok());
        for (unknowns, entries, word) in [(most + 1, 9, "unknowns"), (most, most + 1, "entries")] {
            let error = footprint(unknowns, entries, 32)
                .check_indices()
                .unwrap_err();
            let Some(Shortage::Size { what, limit, .. }) = error.shortage() else {
                panic!("{error:?}");
            };
            assert!(what.starts_with(word) && what.contains("32-bit") && *limit == most as u64);
            assert!(footprint(unknowns, entries, 64).check_indices().is_ok());
        }
    }
}
