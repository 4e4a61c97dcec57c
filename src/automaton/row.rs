//! The code of a state, shared by stored automata and streams.
//!
//! A row is the length of the state's name, the name, the number of edges, and for each edge the
//! index of its [`Kind`] and the zigzag difference from source to target, all as LEB128. That is
//! about 2 bytes per state and 3 per edge, besides the name.

use rustc_hash::FxHashMap;

use super::{Guard, Marks, StateId};
use crate::Weight;
use crate::number::varint;

/// What an edge carries besides its ends.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Kind {
    pub(crate) guard: Guard,
    pub(crate) marks: Marks,
    pub(crate) weight: Weight,
}

/// Numbers kinds in the order of their first use.
#[derive(Default)]
pub(crate) struct Kinds {
    pub(crate) list: Vec<Kind>,
    ids: FxHashMap<Kind, usize>,
}

impl Kinds {
    #[inline]
    pub(crate) fn intern(&mut self, kind: Kind) -> usize {
        if let Some(&id) = self.ids.get(&kind) {
            return id;
        }
        self.list.push(kind.clone());
        self.ids.insert(kind, self.list.len() - 1);
        self.list.len() - 1
    }
}

/// Appends the part of a row that comes before its edges.
#[inline]
pub(crate) fn push_head(out: &mut Vec<u8>, name: &[u8], edges: u64) {
    varint::push(out, name.len() as u64);
    out.extend_from_slice(name);
    varint::push(out, edges);
}

/// Appends an edge of a row.
#[inline]
pub(crate) fn push_edge(out: &mut Vec<u8>, kind: usize, source: StateId, target: StateId) {
    varint::push(out, kind as u64);
    varint::push(out, distance(source, target));
}

#[inline(always)]
fn distance(source: StateId, target: StateId) -> u64 {
    varint::zigzag(target.0.wrapping_sub(source.0) as i64)
}

/// The most bytes of a row.
#[inline]
pub(crate) fn longest(name: &[u8], edges: usize) -> usize {
    name.len() + 2 * varint::LONGEST * (1 + edges)
}

/// Writes a whole row at the start of a buffer that has room for the [`longest`], and returns its
/// length.
#[inline(always)]
pub(crate) fn write(
    out: &mut [u8],
    source: StateId,
    name: &[u8],
    edges: impl ExactSizeIterator<Item = (usize, StateId)>,
) -> usize {
    let start = varint::write(out, 0, name.len() as u64);
    let room = &mut out[start..start + name.len()];
    // Most names are short, and two copies of fixed length cost less than a call.
    match name.len() {
        4..8 => copy_ends::<4>(name, room),
        8..=16 => copy_ends::<8>(name, room),
        _ => room.copy_from_slice(name),
    }
    let mut at = varint::write(out, start + name.len(), edges.len() as u64);
    for (kind, target) in edges {
        at = varint::write(out, at, kind as u64);
        at = varint::write(out, at, distance(source, target));
    }
    at
}

/// Copies the first and the last `N` bytes.
#[inline(always)]
fn copy_ends<const N: usize>(from: &[u8], to: &mut [u8]) {
    for start in [0, from.len() - N] {
        to[start..start + N].copy_from_slice(&from[start..start + N]);
    }
}

/// A row being decoded. As an iterator it gives each edge's kind and target.
#[derive(Clone, Default)]
pub(crate) struct CodedEdges<'a> {
    pub(crate) name: &'a [u8],
    /// The number of edges not yet taken.
    pub(crate) left: u64,
    source: u64,
    rest: &'a [u8],
}

impl<'a> CodedEdges<'a> {
    /// The row of `state` at the front of `bytes`; `None` if it is cut short.
    #[inline(always)]
    pub(crate) fn parse(mut bytes: &'a [u8], state: StateId) -> Option<Self> {
        let length = varint::take(&mut bytes)?.try_into().ok()?;
        let (name, mut rest) = bytes.split_at_checked(length)?;
        let left = varint::take(&mut rest)?;
        Some(Self {
            name,
            left,
            source: state.0,
            rest,
        })
    }

    /// Shows `visit` the remaining edges and returns what follows the row; `None` if the row is
    /// malformed or `visit` says so.
    #[inline]
    pub(crate) fn finish(
        mut self,
        mut visit: impl FnMut(usize, StateId) -> Option<()>,
    ) -> Option<&'a [u8]> {
        while self.left > 0 {
            let (kind, target) = self.next()?;
            visit(kind, target)?;
        }
        Some(self.rest)
    }
}

impl Iterator for CodedEdges<'_> {
    type Item = (usize, StateId);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        let kind = varint::take(&mut self.rest)?.try_into().ok()?;
        let offset = varint::unzigzag(varint::take(&mut self.rest)?);
        Some((kind, StateId(self.source.wrapping_add_signed(offset))))
    }
}
