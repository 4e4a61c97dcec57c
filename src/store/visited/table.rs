//! The hash table of recent keys.

use super::{AHEAD, KeyWidth, Keys, range_of, tag};
use crate::Result;
use crate::store::{Array, Persist, Resources, Tape, prefetch};

/// Numbers byte strings whose hashes the caller supplies, so that it can prefetch and need hash
/// each only once.
pub(crate) struct KeyTable {
    keys: Keys,
    /// Open addressing, nearly sorted by tag: the tag, then the id plus 1; 0 is an empty slot.
    slots: Array<u64>,
}

impl KeyTable {
    /// The visited set spills at this many keys. The table itself has room for 2^31.
    pub(crate) const MAX_KEYS: usize = 1 << 30;

    pub(crate) fn new(resources: &Resources) -> Self {
        Self::with_width(KeyWidth::Any, resources)
    }

    pub(super) fn with_width(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            keys: Keys::new(width, resources),
            slots: Array::new(resources),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The keys in the order of their ids.
    pub(super) fn keys(&self) -> &Keys {
        &self.keys
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> &[u8] {
        self.keys.get(id as usize)
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        if let Some(slot) = self.slots.get(range_of(tag(hash), self.slots.len())) {
            prefetch(slot);
        }
    }

    /// The id of the first key with this hash's tag.
    #[inline]
    fn likely(&self, hash: u64) -> Option<u32> {
        let slots = self.slots[range_of(tag(hash), self.slots.len())..].iter();
        let found = slots
            .take_while(|&&slot| slot != 0)
            .find(|&&slot| tag(slot) == tag(hash));
        found.map(|&slot| slot as u32 - 1)
    }

    /// Finding a key that is present takes up to three reads, each at a place that the one before
    /// gives. Announces the later two for keys that follow the first of `hashes`.
    #[inline(always)]
    pub(super) fn prefetch_keys(&self, width: KeyWidth, hashes: &[u64]) {
        let likely = |places| self.likely(*hashes.get(places)?);
        if width == KeyWidth::Any
            && let Some(id) = likely(AHEAD / 2)
        {
            self.keys.prefetch_place(id as usize);
        }
        if let Some(id) = likely(AHEAD / 4) {
            self.keys.prefetch(id as usize);
        }
    }

    #[inline]
    pub(super) fn find(&self, key: &[u8], hash: u64) -> Option<u32> {
        self.search(self.keys.width(), key, hash).ok()
    }

    /// The id of `key`; it equals the former [`len`](Self::len) if the key is new.
    #[inline]
    pub(crate) fn intern(&mut self, key: &[u8], hash: u64) -> Result<u32> {
        self.intern_as(self.keys.width(), key, hash)
    }

    #[inline(always)]
    pub(super) fn intern_as(&mut self, width: KeyWidth, key: &[u8], hash: u64) -> Result<u32> {
        if self.len() * 4 >= self.slots.len() * 3 {
            self.grow()?;
        }
        match self.search(width, key, hash) {
            Ok(id) => Ok(id),
            Err(free) => {
                self.keys.push_as(width, key)?;
                self.slots[free] = u64::from(tag(hash)) << 32 | self.len() as u64;
                Ok(self.len() as u32 - 1)
            }
        }
    }

    /// The id of `key`, or else the slot where it belongs.
    #[inline(always)]
    fn search(&self, width: KeyWidth, key: &[u8], hash: u64) -> Result<u32, usize> {
        let mut at = range_of(tag(hash), self.slots.len());
        while let Some(&slot) = self.slots.get(at).filter(|&&slot| slot != 0) {
            let id = slot as u32 - 1;
            if tag(slot) == tag(hash) && self.keys.get_as(width, id as usize) == key {
                return Ok(id);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
        Err(at)
    }

    /// Forgets all keys. The slots stay, unless most of them were not needed.
    pub(crate) fn clear(&mut self) {
        if self.slots.len() > 16 * self.len() {
            self.slots.clear();
        }
        self.slots.fill(0);
        self.keys.clear();
    }

    /// Empties the table into `visit`, in the order of tags.
    pub(super) fn drain_by_tag(
        &mut self,
        mut visit: impl FnMut(&[u8], u32) -> Result<()>,
    ) -> Result<()> {
        let mut count = 0;
        for at in 0..self.slots.len() {
            let slot = self.slots[at];
            self.slots[count] = slot;
            count += usize::from(slot != 0);
        }
        sort_nearly_sorted(&mut self.slots[..count]);
        let slots = &self.slots[..count];
        let id = |slot: &u64| *slot as u32 - 1;
        for (at, slot) in slots.iter().enumerate() {
            if let Some(later) = slots.get(at + 2 * AHEAD) {
                self.keys.prefetch_place(id(later) as usize);
            }
            if let Some(soon) = slots.get(at + AHEAD) {
                self.keys.prefetch(id(soon) as usize);
            }
            visit(self.get(id(slot)), id(slot))?;
        }
        self.clear();
        Ok(())
    }

    /// The RAM that the table takes of the budget.
    pub(super) fn held(&self) -> usize {
        self.keys.held() + self.slots.ram_bytes()
    }

    /// The most RAM that it needs on the way to holding these keys as well.
    pub(super) fn footprint_with(&self, keys: &Keys) -> usize {
        let slots = ((self.len() + keys.len()) * 4)
            .div_ceil(3)
            .next_power_of_two();
        let slots = match slots > self.slots.len() {
            true => slots + slots / 2,
            false => self.slots.len(),
        };
        8 * slots + (self.keys.size() + keys.size()) / 2 * 3
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let size = (self.slots.len() * 2).max(16);
        let mut slots = Array::zeroed(self.slots.resources(), size)?;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut at = range_of(tag(slot), size);
            while slots[at] != 0 {
                at = (at + 1) & (size - 1);
            }
            slots[at] = slot;
        }
        self.slots = slots;
        Ok(())
    }
}

/// Insertion sort. Slots are out of order only within a cluster, and for the few that wrapped
/// around the end of the table, so it takes linear time.
fn sort_nearly_sorted(slots: &mut [u64]) {
    for next in 1..slots.len() {
        let (slot, mut at) = (slots[next], next);
        while at > 0 && slots[at - 1] > slot {
            slots[at] = slots[at - 1];
            at -= 1;
        }
        slots[at] = slot;
    }
}

impl Persist for KeyTable {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.slots)?;
        self.keys.persist(tape)
    }
}
