//! Named sets of states.

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::Xxh3;

use super::ChainState;
use crate::store::{Array, members};
use crate::{Error, Resources, Result};

/// The most labels in one chain.
const MAX_LABELS: usize = 1 << 16;
/// The most bytes in a label's name.
const MAX_NAME: usize = 1 << 12;

/// Stands for a label of one chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LabelId(pub(super) u32);

/// One bit per label and state.
pub(crate) struct Labels {
    names: Vec<String>,
    ids: FxHashMap<String, LabelId>,
    words: usize,
    bits: Array<u64>,
}

impl Labels {
    pub(crate) const INIT: &str = "init";
    pub(crate) const DEADLOCK: &str = "deadlock";

    /// No labels, for no states.
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            names: Vec::new(),
            ids: FxHashMap::default(),
            words: 0,
            bits: Array::new(resources),
        }
    }

    /// Sets the number of states, before any label holds one.
    pub(crate) fn set_states(&mut self, states: usize) -> Result<()> {
        self.words = states.div_ceil(64);
        self.bits.resize(self.names.len() * self.words)
    }

    /// The label of this name, which is empty if it is new.
    pub(crate) fn declare(&mut self, name: &str) -> Result<LabelId> {
        if let Some(id) = self.id(name) {
            return Ok(id);
        }
        let is_built_in = name == Self::INIT || name == Self::DEADLOCK;
        if (self.names.len() >= MAX_LABELS && !is_built_in) || name.len() > MAX_NAME {
            return Err(Error::Invalid(format!(
                "the limit is {MAX_LABELS} labels, with names of up to {MAX_NAME} bytes"
            )));
        }
        let id = LabelId(self.names.len() as u32);
        self.bits.resize(self.bits.len() + self.words)?;
        self.names.push(name.into());
        self.ids.insert(name.into(), id);
        Ok(id)
    }

    pub(crate) fn id(&self, name: &str) -> Option<LabelId> {
        self.ids.get(name).copied()
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    pub(crate) fn bits(&self, id: LabelId) -> &[u64] {
        &self.bits[id.0 as usize * self.words..][..self.words]
    }

    pub(crate) fn bits_mut(&mut self, id: LabelId) -> &mut [u64] {
        &mut self.bits[id.0 as usize * self.words..][..self.words]
    }

    pub(crate) fn insert(&mut self, id: LabelId, state: ChainState) {
        self.bits_mut(id)[state.0 as usize / 64] |= 1 << (state.0 % 64);
    }

    /// The states that carry a label, in rising order.
    pub(crate) fn members(&self, id: LabelId) -> Result<Array<ChainState>> {
        let mut states = Array::sequential(self.bits.resources());
        members(self.bits(id)).try_for_each(|state| states.push(ChainState(state)))?;
        Ok(states)
    }

    /// The typed error for a name that is not a label.
    pub(super) fn missing(&self, name: &str) -> Error {
        Error::missing_label(name, self.names())
    }

    pub(super) fn hash(&self, hasher: &mut Xxh3) {
        for name in &self.names {
            hasher.update(name.as_bytes());
            hasher.update(&[0xFF]);
        }
        hasher.update(bytemuck::cast_slice(&self.bits));
    }
}
