//! Buffers that one thread fills and another reads, over and over.

/// More than this is not in the reader's cache any more.
const CACHED_BYTES: usize = 1 << 20;

/// Overwrites `items`, which another thread has read, before this one fills their places again.
///
/// A store must first take its line from the reader's cache, which can take 250 ns. Scattered among
/// other work, stores wait for that one after another; in a burst, dozens wait together.
#[inline]
pub(crate) fn take_back<T: bytemuck::Pod>(items: &mut [T]) {
    if size_of_val(items) <= CACHED_BYTES {
        bytemuck::fill_zeroes(items);
        std::hint::black_box(items);
    }
}
