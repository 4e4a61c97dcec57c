//! The terms of rows.

use std::ops::{Deref, Range};

use bytemuck::{Pod, Zeroable};

use super::Equations;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// One term of a row.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(crate) struct Entry {
    pub(crate) column: u32,
    /// Within `2^-50 * |c| + 2^-1070` of the coefficient `c`, and never of the opposite sign. NaN
    /// if no such double is known.
    pub(crate) approximation: f64,
    pub(crate) coefficient: CoefficientId,
}

/// A handle for [`Equations::exact`], whose bits only its equations understand. Equal handles have
/// equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct CoefficientId(pub(crate) u64);

/// Takes the entries of rows, within the memory budget however long they are.
///
/// A failure to grow is kept until the row is complete, so that [`Equations::row`] need not
/// handle it.
pub(crate) struct Entries {
    entries: Array<Entry>,
    failure: Option<Error>,
}

impl Entries {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            entries: Array::new(resources),
            failure: None,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, entry: Entry) {
        if let Err(error) = self.entries.push(entry) {
            self.fail(error);
        }
    }

    #[inline]
    pub(crate) fn extend(&mut self, entries: impl IntoIterator<Item = Entry>) {
        entries.into_iter().for_each(|entry| self.push(entry));
    }

    /// Has `fill` write up to `most` entries, and tell their number.
    #[inline(always)]
    pub(crate) fn push_up_to(&mut self, most: usize, fill: impl FnOnce(&mut [Entry]) -> usize) {
        match self.entries.spare(most).map(fill) {
            Ok(count) => self.entries.accept(count),
            Err(error) => self.fail(error),
        }
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        // Making room spares the rest of the row from failing again and again.
        self.entries.clear();
        self.failure = Some(error);
    }

    /// Replaces the contents by the row of `node`.
    pub(crate) fn read(&mut self, equations: &dyn Equations, node: u32) -> Result<&[Entry]> {
        self.entries.clear();
        equations.row(node, self);
        self.check()?;
        Ok(&self.entries)
    }

    /// Replaces the contents by the rows of `nodes`, and appends to `ends` where each ends.
    pub(crate) fn read_all(
        &mut self,
        equations: &dyn Equations,
        nodes: Range<u32>,
        ends: &mut Vec<usize>,
    ) -> Result<&[Entry]> {
        self.entries.clear();
        equations.rows(nodes, self, ends);
        self.check()?;
        Ok(&self.entries)
    }

    pub(in crate::solve) fn resources(&self) -> &Resources {
        self.entries.resources()
    }

    /// Renames the columns of the entries from `first` on.
    pub(super) fn rename(&mut self, first: usize, name: impl Fn(u32) -> u32) {
        let entries = self.entries.iter_mut().skip(first);
        entries.for_each(|entry| entry.column = name(entry.column));
    }

    /// Fails if an entry has been lost.
    pub(in crate::solve) fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Empties it, and makes room for `count` entries.
    pub(in crate::solve) fn restart(&mut self, count: usize) -> Result<()> {
        self.entries.clear();
        self.entries.reserve(count)
    }
}

impl Deref for Entries {
    type Target = [Entry];

    #[inline]
    fn deref(&self) -> &[Entry] {
        &self.entries
    }
}
