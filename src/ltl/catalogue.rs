//! Tables that grow with the states of a translation, and therefore keep to the memory budget.

use std::marker::PhantomData;

use bytemuck::Pod;

use crate::store::Interner;
use crate::{Resources, Result};

/// A cache may always hold this many entries, and never more than that.
const CACHED: std::ops::RangeInclusive<usize> = 1 << 12..=1 << 20;

/// Numbers values from 0 in the order they are first seen.
pub(super) struct Catalogue<T>(Interner, PhantomData<T>);

impl<T: Pod> Catalogue<T> {
    pub(super) fn new(resources: &Resources) -> Self {
        Self(Interner::new(resources), PhantomData)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(super) fn get(&self, number: u32) -> T {
        bytemuck::pod_read_unaligned(self.0.get(number))
    }

    /// The number of `value`; it equals the former [`len`](Self::len) if the value is new.
    #[inline]
    pub(super) fn number(&mut self, value: T) -> Result<u32> {
        self.0.intern(bytemuck::bytes_of(&value))
    }
}

/// Whether a cache in RAM with this many entries should be emptied. It gets one for each KiB of
/// the budget. Whatever it forgets is found again under the same numbers.
#[inline]
pub(super) fn is_outgrown(entries: usize, resources: &Resources) -> bool {
    entries > *CACHED.start() && entries > (resources.memory() >> 10).min(*CACHED.end())
}
