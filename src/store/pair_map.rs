//! A map from pairs of small numbers that is a matrix where the pairs are dense.

use bytemuck::{Pod, Zeroable};

use super::{Array, Persist, Resources, Tape, prefetch};
use crate::Result;

/// Rows are dense from the start while they are this few, or this small all together.
const FREE_ROWS: u64 = 4;
const FREE_WORDS: u64 = 1 << 16;

/// Maps `(row, column)` to a value other than 0, which stands for an absent entry.
///
/// Each row starts as a small hash table and becomes an array once that is hardly larger. A dense
/// product thus costs 4 bytes and no hashing per node, and a sparse one pays only for its nodes.
pub(crate) struct PairMap {
    width: u32,
    rows: Array<RowPlace>,
    words: Array<u32>,
    /// For each table size, the start plus 1 of the first outgrown table; each links to the next.
    spare: [u64; 33],
    /// So many rows are dense from the start.
    free_rows: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RowPlace {
    start: u64,
    count: u32,
    /// 0 for an empty row, `DENSE`, or the logarithm of the number of (column + 1, value) slots.
    shape: u32,
}

const DENSE: u32 = u32::MAX;

impl PairMap {
    /// A map whose columns are below `width`.
    pub(crate) fn new(resources: &Resources, width: u32) -> Self {
        Self {
            width,
            rows: Array::new(resources),
            words: Array::new(resources),
            spare: [0; 33],
            free_rows: FREE_ROWS,
        }
    }

    /// Makes long rows dense only once they have filled up.
    pub(crate) fn expect_few(&mut self) {
        self.free_rows = 0;
    }

    /// One more than the highest row that has an entry.
    pub(crate) fn rows(&self) -> u32 {
        self.rows.len() as u32
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: u32, column: u32) -> u32 {
        match self.rows.get(row as usize) {
            Some(row) if row.shape == DENSE => self.words[row.start as usize + column as usize],
            Some(row) if row.shape != 0 => self.get_sparse(row, column),
            _ => 0,
        }
    }

    #[inline(never)]
    fn get_sparse(&self, row: &RowPlace, column: u32) -> u32 {
        self.words[self.slot(row, column) + 1]
    }

    /// Starts to fetch an entry, if its row is dense.
    #[inline]
    pub(crate) fn prefetch(&self, row: u32, column: u32) {
        self.dense_row(row)
            .get(column as usize)
            .into_iter()
            .for_each(prefetch);
    }

    /// All values of a row if it is dense, and otherwise none.
    #[inline]
    pub(crate) fn dense_row(&self, row: u32) -> &[u32] {
        match self.rows.get(row as usize) {
            Some(row) if row.shape == DENSE => {
                &self.words[row.start as usize..][..self.width as usize]
            }
            _ => &[],
        }
    }

    /// Where the values of a row begin among the [words](Self::words), if it is dense.
    #[inline]
    pub(crate) fn dense_start(&self, row: u32) -> Option<usize> {
        let row = self.rows.get(row as usize)?;
        (row.shape == DENSE).then_some(row.start as usize)
    }

    /// All rows as they are stored.
    #[inline]
    pub(crate) fn words(&self) -> &[u32] {
        &self.words
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, row: u32, column: u32, value: u32) -> Result<()> {
        match self.rows.get(row as usize) {
            Some(row) if row.shape == DENSE => {
                self.words[row.start as usize + column as usize] = value;
                Ok(())
            }
            _ => self.set_sparse(row as usize, column, value),
        }
    }

    /// The columns and values of a row, in an order that depends only on the calls made.
    pub(crate) fn row(&self, row: u32) -> impl Iterator<Item = (u32, u32)> {
        let row = self.rows.get(row as usize).copied();
        let row = row.unwrap_or_else(RowPlace::zeroed);
        let words = &self.words[row.start as usize..][..self.size(row.shape)];
        let (dense, sparse) = words.split_at(if row.shape == DENSE { words.len() } else { 0 });
        let sparse = sparse.chunks_exact(2).map(|s| (s[0].wrapping_sub(1), s[1]));
        (dense.iter().enumerate())
            .map(|(column, &value)| (column as u32, value))
            .chain(sparse)
            .filter(|&(_, value)| value != 0)
    }

    fn size(&self, shape: u32) -> usize {
        match shape {
            0 => 0,
            DENSE => self.width as usize,
            _ => 2 << shape,
        }
    }

    /// The slot that holds `column` in a sparse row, or the empty one where it belongs.
    #[inline]
    fn slot(&self, row: &RowPlace, column: u32) -> usize {
        let mut at = column.wrapping_mul(0x9e37_79b1) >> (32 - row.shape);
        loop {
            let slot = row.start as usize + 2 * at as usize;
            if self.words[slot] == column + 1 || self.words[slot] == 0 {
                return slot;
            }
            at = (at + 1) & (u32::MAX >> (32 - row.shape));
        }
    }

    fn set_sparse(&mut self, index: usize, column: u32, value: u32) -> Result<()> {
        if index >= self.rows.len() {
            self.rows.resize(index + 1)?;
        }
        let row = self.rows[index];
        if u64::from(row.count) * 8 >= self.size(row.shape) as u64 * 3 {
            self.grow(index)?;
        }
        self.place(index, column, value);
        Ok(())
    }

    fn place(&mut self, index: usize, column: u32, value: u32) {
        let row = self.rows[index];
        if row.shape == DENSE {
            self.words[row.start as usize + column as usize] = value;
            return;
        }
        let slot = self.slot(&row, column);
        self.rows[index].count += u32::from(self.words[slot] == 0);
        self.words[slot] = column + 1;
        self.words[slot + 1] = value;
    }

    #[cold]
    fn grow(&mut self, index: usize) -> Result<()> {
        let old = self.rows[index];
        let width = u64::from(self.width);
        let free = FREE_WORDS.max(if width < 1 << 26 {
            self.free_rows * width
        } else {
            0
        });
        let larger = (old.shape + 1).max(2);
        let dense = self.words.len() as u64 + width <= free || 8 << larger >= width;
        let shape = if dense { DENSE } else { larger };
        let start = self.allocate(shape)?;
        self.rows[index] = RowPlace {
            start,
            count: 0,
            shape,
        };
        if old.shape == 0 {
            return Ok(());
        }
        let start = old.start as usize;
        for slot in (start..start + self.size(old.shape)).step_by(2) {
            if let Some(column) = self.words[slot].checked_sub(1) {
                self.place(index, column, self.words[slot + 1]);
            }
        }
        let next = std::mem::replace(&mut self.spare[old.shape as usize], old.start + 1);
        self.words[start..start + 2].copy_from_slice(&bytemuck::cast::<u64, [u32; 2]>(next));
        Ok(())
    }

    fn allocate(&mut self, shape: u32) -> Result<u64> {
        let size = self.size(shape);
        if let Some(spare) = self.spare.get_mut(shape as usize)
            && let Some(start) = spare.checked_sub(1)
        {
            let table = &mut self.words[start as usize..][..size];
            *spare = bytemuck::cast([table[0], table[1]]);
            table.fill(0);
            return Ok(start);
        }
        let start = self.words.len();
        self.words.resize(start + size)?;
        Ok(start as u64)
    }
}

impl Persist for PairMap {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.rows)?;
        tape.array(&mut self.words)?;
        tape.value(&mut self.spare)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_a_hash_map_while_rows_grow_and_turn_dense() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for width in [3, 20_000, u32::MAX] {
            let mut map = PairMap::new(&Resources::default(), width);
            let mut model = HashMap::new();
            for value in 1..40_000 {
                let row = rng.random_range(0..8) * rng.random_range(0..8);
                let column = rng.random_range(0..width);
                let known = model.insert((row, column), value);
                assert_eq!(map.get(row, column), known.unwrap_or(0));
                map.set(row, column, value).unwrap();
            }
            let rows = (0..map.rows()).flat_map(|r| map.row(r).map(move |(c, v)| ((r, c), v)));
            assert_eq!(rows.collect::<HashMap<_, _>>(), model);
        }
    }
}
