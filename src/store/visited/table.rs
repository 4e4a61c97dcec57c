//! The hash table of recent keys.

use super::{AHEAD, Key, KeyWidth, Keys, range_of, tag};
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

    pub(crate) fn with_width(width: KeyWidth, resources: &Resources) -> Self {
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
    pub(crate) fn keys(&self) -> &Keys {
        &self.keys
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> &[u8] {
        self.keys.get(id as usize)
    }

    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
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

    /// Announces the reads for keys that are looked up soon. `ahead` gives the table and the hash of
    /// the key so many places on. Finding one that is present takes up to three reads, each at a
    /// place that the one before gives; `far` asks for all three.
    #[inline(always)]
    pub(super) fn look_ahead<'a>(
        width: KeyWidth,
        far: bool,
        ahead: impl Fn(usize) -> Option<(&'a Self, u64)>,
    ) {
        if let Some((table, hash)) = ahead(AHEAD) {
            table.prefetch(hash);
        }
        if !far {
            return;
        }
        let likely =
            |places| ahead(places).and_then(|(table, hash)| Some((table, table.likely(hash)?)));
        if width == KeyWidth::Any
            && let Some((table, id)) = likely(AHEAD / 2)
        {
            table.keys.prefetch_place(id as usize);
        }
        if let Some((table, id)) = likely(AHEAD / 4) {
            table.keys.prefetch(id as usize);
        }
    }

    #[inline]
    pub(super) fn find(&self, key: Key, hash: u64) -> Option<u32> {
        self.search(self.keys.width(), key, hash).ok()
    }

    /// The id of `key`; it equals the former [`len`](Self::len) if the key is new.
    #[inline]
    pub(crate) fn intern(&mut self, key: Key, hash: u64) -> Result<u32> {
        self.intern_as(self.keys.width(), key, hash)
    }

    #[inline(always)]
    pub(crate) fn intern_as(&mut self, width: KeyWidth, key: Key, hash: u64) -> Result<u32> {
        if self.is_full_at(self.len()) {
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

    /// Whether the slots must grow before a key is added to so many.
    #[inline(always)]
    pub(super) fn is_full_at(&self, len: usize) -> bool {
        len * 4 >= self.slots.len() * 3
    }

    /// Grows the slots for `len` keys in all.
    pub(super) fn reserve(&mut self, len: usize) -> Result<()> {
        while self.is_full_at(len) {
            self.grow()?;
        }
        Ok(())
    }

    /// The id of `key`, or else the slot where it belongs.
    #[inline(always)]
    fn search(&self, width: KeyWidth, key: Key, hash: u64) -> Result<u32, usize> {
        let mut at = range_of(tag(hash), self.slots.len());
        while let Some(&slot) = self.slots.get(at).filter(|&&slot| slot != 0) {
            let id = slot as u32 - 1;
            if tag(slot) == tag(hash) && key == self.keys.key(width, id as usize) {
                return Ok(id);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
        Err(at)
    }

    /// Forgets all keys. The slots stay, unless most of them were not needed.
    pub(crate) fn clear(&mut self) {
        self.clear_slots();
        self.keys.clear();
    }

    fn clear_slots(&mut self) {
        if self.slots.len() > 16 * self.len() {
            self.slots.clear();
        }
        self.slots.fill(0);
    }

    /// Empties the table, and puts its keys in place of `keys`, which have the same width.
    pub(crate) fn take_keys(&mut self, keys: &mut Keys) {
        self.clear_slots();
        std::mem::swap(&mut self.keys, keys);
        self.keys.reuse();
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

    /// The RAM that it needs with `count` more keys of so many `bytes` in all.
    pub(super) fn footprint_with(&self, count: usize, bytes: usize) -> usize {
        let slots = ((self.len() + count) * 4).div_ceil(3).next_power_of_two();
        8 * slots.max(self.slots.len()) + (self.keys.size() + bytes) / 2 * 3
    }

    /// Doubles the slots in place, since fresh pages cost more than the moves. Going down, all
    /// slots above `from` are laid out for the new size. The few entries that belong below it, or
    /// would wrap around, wait until the end.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        let (old, size) = (self.slots.len(), (self.slots.len() * 2).max(16));
        self.slots.resize(size)?;
        let (slots, mut waiting) = (&mut self.slots[..], Vec::new());
        for from in (0..old).rev() {
            let slot = std::mem::take(&mut slots[from]);
            if slot != 0 {
                let home = range_of(tag(slot), size);
                match slots[home..].iter_mut().find(|slot| **slot == 0) {
                    Some(free) if home >= from => *free = slot,
                    _ => waiting.push(slot),
                }
            }
        }
        for slot in waiting {
            let mut at = range_of(tag(slot), size);
            while slots[at] != 0 {
                at = (at + 1) & (size - 1);
            }
            slots[at] = slot;
        }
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
