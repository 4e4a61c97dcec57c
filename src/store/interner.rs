//! Numbers byte strings in the order they are first seen.

use super::visited::{Key, KeyTable};
use super::{Persist, Resources, Tape};
use crate::{Error, Result};

/// A set of byte strings with dense 32-bit ids. Costs the string plus about 20 bytes each.
pub(crate) struct Interner(KeyTable, Resources);

impl Interner {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self(KeyTable::new(resources), resources.clone())
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> &[u8] {
        self.0.get(id)
    }

    /// The id of `key`; it equals the former [`len`](Self::len) if the key is new.
    #[inline]
    pub(crate) fn intern(&mut self, key: &[u8]) -> Result<u32> {
        if self.len() >= 1 << 31 {
            return Err(self.1.raise(Error::too_many("states in a table", 1 << 31)));
        }
        let key = Key::of(key);
        self.0.intern(key, key.hash())
    }

    /// Forgets all keys.
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

impl Persist for Interner {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.0.persist(tape)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_follow_first_sight() {
        let mut interner = Interner::new(&Resources::default());
        for i in (0..1000u32).chain(0..1000) {
            let key = i.to_string();
            assert_eq!(interner.intern(key.as_bytes()).unwrap(), i);
            assert_eq!(interner.get(i), key.as_bytes());
        }
    }
}
