//! A growable array that moves from RAM to a scratch file when the budget runs out.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;
use memmap2::MmapMut;

use super::Resources;
use super::mapping;
use super::resources::RANDOM_EIGHTHS;
use super::scratch::{self, Scratch};
use crate::{Error, Result};

/// Arrays up to this size live on the heap and outside the budget, so small inputs touch no disk.
const HEAP_BYTES: usize = 64 << 10;
const MAX_BYTES: usize = 1 << (usize::BITS - 2);
/// From this size on, clearing an array is worth telling its scratch file.
const FORGET_BYTES: usize = 1 << 20;
const HUGE_PAGE: usize = 2 << 20;

/// Like `Vec<T>`, but within the memory budget; growing it can fail.
pub(crate) struct Array<T: Pod> {
    /// Points at the `capacity` initialised elements that `backing` owns.
    data: NonNull<T>,
    len: usize,
    capacity: usize,
    /// Elements from `max(len, touched)` on have never been written, so they are zero.
    touched: usize,
    backing: Backing<T>,
    /// The array is in RAM while all arrays together take at most this many eighths of the budget.
    eighths: usize,
    resources: Resources,
}

enum Backing<T> {
    Heap(Vec<T>),
    Ram(MmapMut),
    Scratch(Scratch),
}

// SAFETY: `data` points into `backing`, which the array alone owns, as a `Vec` owns its buffer.
unsafe impl<T: Pod + Send> Send for Array<T> {}
// SAFETY: shared references give only shared access to the elements.
unsafe impl<T: Pod + Sync> Sync for Array<T> {}

impl<T: Pod> Array<T> {
    /// An empty array for data that is read at random.
    pub(crate) fn new(resources: &Resources) -> Self {
        Self::with_share(resources, RANDOM_EIGHTHS)
    }

    /// An empty array for data that is mostly read in order. It leaves RAM sooner.
    pub(crate) fn sequential(resources: &Resources) -> Self {
        Self::with_share(resources, 2)
    }

    fn with_share(resources: &Resources, eighths: usize) -> Self {
        Self {
            data: NonNull::dangling(),
            len: 0,
            capacity: 0,
            touched: 0,
            backing: Backing::Heap(Vec::new()),
            eighths,
            resources: resources.clone(),
        }
    }

    /// `len` zeros, for random access. Pages cost nothing until they are written.
    pub(crate) fn zeroed(resources: &Resources, len: usize) -> Result<Self> {
        let mut array = Self::new(resources);
        array.resize(len)?;
        Ok(array)
    }

    /// `len` copies of `value`, for random access.
    pub(crate) fn filled(resources: &Resources, len: usize, value: T) -> Result<Self> {
        let mut array = Self::zeroed(resources, len)?;
        array.fill(value);
        Ok(array)
    }

    pub(crate) fn resources(&self) -> &Resources {
        &self.resources
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, value: T) -> Result<()> {
        self.reserve(1)?;
        // SAFETY: `reserve` made `len < capacity`.
        unsafe { self.data.add(self.len).write(value) };
        self.len += 1;
        Ok(())
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let last = *self.last()?;
        self.truncate(self.len - 1);
        Some(last)
    }

    #[inline]
    pub(crate) fn extend_from_slice(&mut self, values: &[T]) -> Result<()> {
        self.reserve(values.len())?;
        let start = self.len;
        self.len += values.len();
        self[start..].copy_from_slice(values);
        Ok(())
    }

    /// Sets the length; new elements are zero.
    pub(crate) fn resize(&mut self, len: usize) -> Result<()> {
        if len <= self.len {
            self.truncate(len);
            return Ok(());
        }
        self.reserve(len - self.len)?;
        let stale = self.len..self.touched.clamp(self.len, len);
        self.len = len;
        self[stale].fill(T::zeroed());
        Ok(())
    }

    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        self.touched = self.touched.max(self.len);
        self.len = self.len.min(len);
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        if self.len > FORGET_BYTES / size_of::<T>()
            && let Backing::Scratch(scratch) = &mut self.backing
        {
            scratch.forget();
        }
        self.truncate(0);
    }

    /// Whether the elements are in a scratch file.
    pub(crate) fn is_spilled(&self) -> bool {
        matches!(self.backing, Backing::Scratch(_))
    }

    /// Gives the array's share of the budget to others, and moves it to a scratch file.
    pub(crate) fn spill(&mut self) -> Result<()> {
        if let bytes @ 1.. = self.ram_bytes() {
            self.grow_in_scratch(bytes)?;
            self.renew();
        }
        Ok(())
    }

    /// The `count` places after the last element. They hold anything, until they are written.
    pub(crate) fn spare(&mut self, count: usize) -> Result<&mut [T]> {
        self.reserve(count)?;
        self.touched = self.touched.max(self.len + count);
        // SAFETY: the places are initialised and within the capacity, and `self` is borrowed.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.data.add(self.len).as_ptr(), count) })
    }

    /// Makes elements of the next `count` [spare](Self::spare) places.
    pub(crate) fn accept(&mut self, count: usize) {
        assert!(count <= self.capacity - self.len);
        self.len += count;
    }

    /// Has all threads claim the pages of the room that is reserved in RAM. The system clears each,
    /// which takes longer than most ways of filling it.
    pub(crate) fn touch_reserved(&mut self) {
        let used = self.len.max(self.touched) * size_of::<T>();
        if let Backing::Ram(map) = &mut self.backing {
            let mut pieces: Vec<_> = map[used..].chunks_mut(2 * HUGE_PAGE).collect();
            let _ = self.resources.pool().for_each(&mut pieces, |piece| {
                piece.iter_mut().step_by(4096).for_each(|byte| *byte = 0);
                Ok(())
            });
            self.renew();
        }
    }

    /// Makes room for `extra` more elements.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, extra: usize) -> Result<()> {
        if extra <= self.capacity - self.len {
            return Ok(());
        }
        self.grow(extra)
    }

    #[cold]
    fn grow(&mut self, extra: usize) -> Result<()> {
        let size = size_of::<T>();
        let needed = self.len.saturating_add(extra).saturating_mul(size);
        if needed > MAX_BYTES {
            let error = Error::too_many("bytes in an array", MAX_BYTES as u64);
            return Err(self.resources.raise(error));
        }
        let held = self.capacity * size;
        // A file's space is claimed at once, and growing it copies nothing.
        let bytes = needed.max(match held {
            ..HUGE_PAGE => 2 * held,
            _ => held + held / if self.is_spilled() { 8 } else { 2 },
        });
        match &mut self.backing {
            Backing::Heap(vec) if bytes <= HEAP_BYTES.max(size) => {
                vec.resize(bytes.div_ceil(size), T::zeroed());
            }
            _ => {
                let page = if bytes < HUGE_PAGE { 4096 } else { HUGE_PAGE };
                let bytes = bytes.next_multiple_of(page);
                if !self.grow_in_ram(bytes) {
                    self.grow_in_scratch(bytes)?;
                }
            }
        }
        self.renew();
        Ok(())
    }

    /// Points `data` at the backing.
    fn renew(&mut self) {
        let elements: &mut [T] = match &mut self.backing {
            Backing::Heap(vec) => vec,
            Backing::Ram(map) => whole_elements(map),
            Backing::Scratch(map) => whole_elements(map),
        };
        self.capacity = elements.len();
        self.data = NonNull::from(elements).cast();
    }

    /// Fails if the budget or the system has no more RAM to give.
    fn grow_in_ram(&mut self, bytes: usize) -> bool {
        let extra = bytes - self.ram_bytes();
        if self.is_spilled() || !self.resources.reserve(extra, self.eighths) {
            return false;
        }
        scratch::cede(extra);
        let grown = match &mut self.backing {
            Backing::Ram(map) => mapping::grow_anonymous(map, bytes),
            _ => mapping::map_anonymous(bytes).map(|map| self.move_to(map, Backing::Ram)),
        };
        if grown.is_err() {
            self.release(extra);
        }
        grown.is_ok()
    }

    fn grow_in_scratch(&mut self, bytes: usize) -> Result<()> {
        let grown = match &mut self.backing {
            Backing::Scratch(scratch) => scratch.grow(bytes),
            _ => Scratch::new(self.resources.scratch_file()?, bytes)
                .map(|scratch| self.move_to(scratch, Backing::Scratch)),
        };
        self.resources.watch_maps();
        grown.map_err(|error| self.resources.scratch_error(error))
    }

    /// Copies the elements to `map` and frees the old backing. The caller renews `data`.
    fn move_to<M: DerefMut<Target = [u8]>>(
        &mut self,
        mut map: M,
        backing: impl FnOnce(M) -> Backing<T>,
    ) {
        let bytes: &[u8] = bytemuck::cast_slice(self);
        map[..bytes.len()].copy_from_slice(bytes);
        self.release(self.ram_bytes());
        self.touched = 0;
        self.backing = backing(map);
    }

    fn release(&self, bytes: usize) {
        if bytes > 0 {
            self.resources.release(bytes);
            scratch::regain(bytes);
        }
    }

    /// What the array takes of the budget.
    pub(super) fn ram_bytes(&self) -> usize {
        match &self.backing {
            Backing::Ram(map) => map.len(),
            _ => 0,
        }
    }
}

fn whole_elements<T: Pod>(bytes: &mut [u8]) -> &mut [T] {
    let whole = bytes.len() / size_of::<T>() * size_of::<T>();
    bytemuck::cast_slice_mut(&mut bytes[..whole])
}

impl<T: Pod> Drop for Array<T> {
    fn drop(&mut self) {
        self.release(self.ram_bytes());
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: `data` is aligned and points at `capacity >= len` initialised elements.
        unsafe { std::slice::from_raw_parts(self.data.as_ptr(), self.len) }
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` makes the access exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.data.as_ptr(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contents_survive_every_move() {
        let resources = Resources::default().with_memory(1 << 20);
        let mut array = Array::new(&resources);
        (0..500_000u64).try_for_each(|i| array.push(i)).unwrap();
        assert!(array.is_spilled());
        assert!(array.iter().copied().eq(0..500_000));
    }

    #[test]
    fn regrown_elements_are_zero() {
        let mut array = Array::new(&Resources::default());
        array.extend_from_slice(&[7u32; 10]).unwrap();
        array.truncate(2);
        array.resize(4).unwrap();
        assert_eq!(*array, [7, 7, 0, 0]);
    }

    #[test]
    fn small_arrays_need_no_scratch_folder() {
        let resources = Resources::default().with_memory(0).with_scratch("/missing");
        assert!(Array::<u8>::zeroed(&resources, 1000).is_ok());
        assert!(Array::<u8>::zeroed(&resources, 1 << 20).is_err());
    }
}
