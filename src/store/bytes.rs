//! Text within the memory budget.

use super::Array;

/// Bytes that are UTF-8. They are this process's own copy, so they stay as they were checked.
pub(crate) struct Utf8(Array<u8>);

impl Utf8 {
    /// Takes the bytes if `check` makes a string of all of them.
    pub(crate) fn new<E>(
        bytes: Array<u8>,
        check: impl FnOnce(&[u8]) -> Result<&str, E>,
    ) -> Result<Self, E> {
        assert!(std::ptr::eq(check(&bytes)?.as_bytes(), &*bytes));
        Ok(Self(bytes))
    }

    /// No text.
    pub(crate) fn empty(resources: &super::Resources) -> Self {
        Self(Array::sequential(resources))
    }

    /// Gives up the bytes, and is empty afterwards.
    pub(crate) fn take(&mut self) -> Array<u8> {
        let empty = Array::sequential(self.0.resources());
        std::mem::replace(&mut self.0, empty)
    }

    #[inline]
    pub(crate) fn as_str(&self) -> &str {
        // SAFETY: the array is empty, or `new` saw these very bytes as a `str`. It is in RAM or in
        // a file without a name, and no method of `Self` lends it for writing.
        unsafe { std::str::from_utf8_unchecked(&self.0) }
    }
}
