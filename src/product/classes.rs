//! Partitions of a chain's states into those that an automaton cannot tell apart.

use bytemuck::Pod;

use super::ClassId;
use crate::chain::ChainState;
use crate::store::{Array, Ranks, members, prefetch, replicate};
use crate::{Error, Resources, Result};

/// A class for each chain state. An automaton's moves are computed once per class.
///
/// Classes are numbered by their first states. Up to 256 of them cost a byte for each state.
pub(crate) struct Classes {
    /// Exactly one of these two is in use, and the other is empty.
    narrow: Array<u8>,
    wide: Array<u32>,
    examples: Array<ChainState>,
}

impl Classes {
    /// The classes of the states below `states` that lie in the same of the bit sets `labels`.
    pub(crate) fn letters(states: usize, labels: &[&[u64]], resources: &Resources) -> Result<Self> {
        let mut all = Self {
            narrow: Array::zeroed(resources, states)?,
            wide: Array::new(resources),
            examples: Array::new(resources),
        };
        all.examples.push(ChainState(0))?;
        let mut refinement = Refinement::Narrow(all);
        refinement.split_by_sets(labels)?;
        refinement.finish()
    }

    /// The classes of no states.
    pub(super) fn none(resources: &Resources) -> Self {
        Self {
            narrow: Array::new(resources),
            wide: Array::new(resources),
            examples: Array::new(resources),
        }
    }

    /// Collective. The other ranks get a copy of rank 0's classes.
    pub(super) fn replicate(&self, ranks: &Ranks, resources: &Resources) -> Result<Self> {
        Ok(Self {
            narrow: replicate(ranks, &self.narrow, resources)?,
            wide: replicate(ranks, &self.wide, resources)?,
            examples: replicate(ranks, &self.examples, resources)?,
        })
    }

    /// Starts a finer partition.
    pub(crate) fn refine(&self) -> Result<Refinement> {
        fn copy<T: Pod>(array: &Array<T>) -> Result<Array<T>> {
            let mut copy = Array::new(array.resources());
            copy.extend_from_slice(array).map(|()| copy)
        }
        Ok(match self.narrow.is_empty() {
            true => Refinement::Wide(WideRefinement::new(copy(&self.wide)?, self.count())?),
            false => Refinement::Narrow(Self {
                narrow: copy(&self.narrow)?,
                wide: Array::new(self.wide.resources()),
                examples: copy(&self.examples)?,
            }),
        })
    }

    /// Splits narrow classes by up to eight bit sets, in one pass. If that would make more than
    /// 256, it stops and returns `false`; the classes are then as they were.
    fn split_narrow(&mut self, sets: &[&[u64]]) -> Result<bool> {
        // A key is an old class and the sets that a state lies in.
        let key = |class: u8, byte: u8| usize::from(class) << sets.len() | usize::from(byte);
        let mut numbers = vec![None; (self.count() as usize) << sets.len()];
        let (mut examples, mut parents) = (Array::new(self.wide.resources()), Vec::new());
        for index in 0..self.narrow.len().div_ceil(64) {
            let (start, bytes) = (64 * index, memberships(sets, index));
            let classes = self.narrow[start..].iter_mut().zip(bytes);
            for (offset, (class, byte)) in classes.enumerate() {
                let number = &mut numbers[key(*class, byte)];
                if number.is_none() {
                    let Ok(new) = u8::try_from(parents.len()) else {
                        let done = self.narrow[..start + offset].iter_mut();
                        done.for_each(|class| *class = parents[usize::from(*class)]);
                        return Ok(false);
                    };
                    *number = Some(new);
                    parents.push(*class);
                    examples.push(ChainState((start + offset) as u32))?;
                }
                *class = number.unwrap_or_default();
            }
        }
        self.examples = examples;
        Ok(true)
    }

    /// The class of each state if there are at most 256, and else nothing.
    #[inline(always)]
    pub(super) fn narrow(&self) -> &[u8] {
        &self.narrow
    }

    #[inline]
    pub(crate) fn of(&self, state: ChainState) -> ClassId {
        ClassId(match self.narrow.get(state.0 as usize) {
            Some(&class) => class.into(),
            None => self.wide[state.0 as usize],
        })
    }

    #[inline]
    pub(super) fn prefetch(&self, state: ChainState) {
        match self.narrow.get(state.0 as usize) {
            Some(class) => prefetch(class),
            None => prefetch(&self.wide[state.0 as usize]),
        }
    }

    /// The number of chain states.
    pub(crate) fn states(&self) -> usize {
        self.narrow.len() + self.wide.len()
    }

    pub(crate) fn count(&self) -> u32 {
        self.examples.len() as u32
    }

    /// All classes, in rising order.
    pub(crate) fn all(&self) -> impl Iterator<Item = ClassId> + use<> {
        (0..self.count()).map(ClassId)
    }

    /// The first state of a class.
    #[inline]
    pub(crate) fn example(&self, class: ClassId) -> ChainState {
        self.examples[class.0 as usize]
    }
}

/// Whether `state` is in a bit set: state `s` is bit `s % 64` of word `s / 64`, if there is one.
pub(crate) fn carries(label: &[u64], state: ChainState) -> bool {
    (label.get(state.0 as usize / 64)).is_some_and(|word| word >> (state.0 % 64) & 1 == 1)
}

/// For each of the 64 states of one word, which of up to eight bit sets it lies in.
#[inline]
fn memberships(sets: &[&[u64]], index: usize) -> [u8; 64] {
    const LOWEST: u64 = 0x0101_0101_0101_0101;
    let mut bytes = [0u64; 8];
    for (bit, set) in sets.iter().enumerate() {
        let word = set.get(index).copied().unwrap_or(0);
        if word == 0 {
            continue;
        }
        for (eight, bits) in bytes.iter_mut().zip(word.to_le_bytes()) {
            // Byte `i` keeps bit `i` of its copy, and the addition carries that to its top.
            let kept = (u64::from(bits) * LOWEST) & 0x8040_2010_0804_0201;
            *eight |= ((kept + 0x7f * LOWEST) >> 7 & LOWEST) << bit;
        }
    }
    bytemuck::cast(bytes.map(u64::to_le))
}

/// A partition being split by sets of states. It reads and writes the states' classes in the order
/// in which the sets give them.
pub(crate) enum Refinement {
    /// A byte for each state, while only bit sets have split it, into at most 256 classes.
    Narrow(Classes),
    Wide(WideRefinement),
}

impl Refinement {
    /// Separates the members of each bit set from all others. While the classes are few, eight sets
    /// cost one pass.
    pub(crate) fn split_by_sets(&mut self, sets: &[&[u64]]) -> Result<()> {
        let is_empty = |set: &[u64]| set.iter().all(|&word| word == 0);
        let sets: Vec<_> = sets.iter().copied().filter(|set| !is_empty(set)).collect();
        for some in sets.chunks(u8::BITS as usize) {
            if let Self::Narrow(classes) = self
                && classes.split_narrow(some)?
            {
                continue;
            }
            let wide = self.widen()?;
            let states = wide.of.len();
            for set in some {
                let inside = members(set).take_while(|&state| (state as usize) < states);
                wide.split(inside.map(ChainState))?;
            }
        }
        Ok(())
    }

    /// Separates `states`, which must be distinct, from all others, at the cost of their number.
    pub(crate) fn split(&mut self, states: impl Iterator<Item = ChainState>) -> Result<()> {
        self.widen()?.split(states)
    }

    fn widen(&mut self) -> Result<&mut WideRefinement> {
        match self {
            Self::Wide(wide) => Ok(wide),
            Self::Narrow(classes) => {
                let mut of = Array::zeroed(classes.wide.resources(), classes.narrow.len())?;
                let pairs = of.iter_mut().zip(classes.narrow.iter());
                pairs.for_each(|(wide, &narrow)| *wide = narrow.into());
                *self = Self::Wide(WideRefinement::new(of, classes.count())?);
                self.widen()
            }
        }
    }

    pub(crate) fn finish(self) -> Result<Classes> {
        match self {
            Self::Narrow(classes) => Ok(classes),
            Self::Wide(wide) => wide.finish(),
        }
    }
}

/// A partition with 4 bytes for each state, whose classes are in no order and may be empty.
pub(crate) struct WideRefinement {
    of: Array<u32>,
    /// Where the present split sends the members of each class. A split makes only new classes, so
    /// an entry below the first of those is left from an earlier split.
    children: Array<u32>,
}

impl WideRefinement {
    fn new(of: Array<u32>, classes: u32) -> Result<Self> {
        let children = Array::zeroed(of.resources(), classes as usize)?;
        Ok(Self { of, children })
    }

    fn split(&mut self, states: impl Iterator<Item = ChainState>) -> Result<()> {
        // Emptied classes keep their numbers until those become too many.
        if self.children.len() > 2 * self.of.len() + 1024 {
            let count = self.renumber()?.len();
            self.children.clear();
            self.children.resize(count)?;
        }
        let fresh = self.children.len() as u32;
        for ChainState(state) in states {
            let class = self.of[state as usize] as usize;
            if self.children[class] < fresh {
                self.children[class] = u32::try_from(self.children.len())
                    .map_err(|_| Error::too_many("classes of chain states", u32::MAX.into()))?;
                self.children.push(0)?;
            }
            self.of[state as usize] = self.children[class];
        }
        Ok(())
    }

    /// Numbers the classes by their first states, and returns those.
    fn renumber(&mut self) -> Result<Array<ChainState>> {
        let mut examples = Array::new(self.of.resources());
        self.children.fill(u32::MAX);
        for (class, state) in self.of.iter_mut().zip(0..) {
            let number = &mut self.children[*class as usize];
            if *number == u32::MAX {
                *number = examples.len() as u32;
                examples.push(ChainState(state))?;
            }
            *class = *number;
        }
        Ok(examples)
    }

    fn finish(mut self) -> Result<Classes> {
        let examples = self.renumber()?;
        let (mut narrow, mut wide) = (Array::new(self.of.resources()), self.of);
        if examples.len() <= 256 {
            narrow.resize(wide.len())?;
            (narrow.iter_mut().zip(wide.iter())).for_each(|(narrow, &wide)| *narrow = wide as u8);
            wide = Array::new(examples.resources());
        }
        Ok(Classes {
            narrow,
            wide,
            examples,
        })
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn classes_are_the_memberships_numbered_by_first_state() -> Result<()> {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut counts = Vec::new();
        for (states, count, density) in itertools::iproduct!([1, 64, 700], [0, 3, 9, 20], [1, 6]) {
            // A set may end early, or have bits past the last state.
            let mut word = |_| (0..density).fold(!0, |word, _| word & rng.random::<u64>());
            let set = |index| (0..12 - index % 3).map(&mut word).collect_vec();
            let sets = (0..count).map(set).collect_vec();
            let sets = sets.iter().map(Vec::as_slice).collect_vec();
            let all = || (0..states).map(ChainState);
            let key = |state| sets.iter().map(|set| carries(set, state)).collect_vec();
            let firsts = all().unique_by(|&state| key(state)).collect_vec();
            let letters = |sets| Classes::letters(states as usize, sets, &Resources::default());
            let (early, late) = sets.split_at(count / 2);
            let (mut by_sets, mut by_lists) =
                (letters(early)?.refine()?, letters(early)?.refine()?);
            by_sets.split_by_sets(late)?;
            for set in late {
                by_lists.split(all().filter(|&state| carries(set, state)))?;
            }
            for classes in [letters(&sets)?, by_sets.finish()?, by_lists.finish()?] {
                let example = |class| classes.example(class);
                assert_eq!(classes.all().map(example).collect_vec(), firsts);
                assert!(all().all(|state| key(example(classes.of(state))) == key(state)));
                assert_eq!(classes.narrow().is_empty(), firsts.len() > 256);
            }
            counts.push(firsts.len());
        }
        assert!(counts.iter().any(|&count| count > 256));
        Ok(())
    }
}
