//! Partitions of a chain's states into those that an automaton cannot tell apart.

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
        let carriers = |label| members(label).take_while(|&state| (state as usize) < states);
        if labels.len() > u8::BITS as usize {
            let mut refinement = Refinement::new(Array::zeroed(resources, states)?, 1)?;
            for &label in labels {
                refinement.split(carriers(label).map(ChainState))?;
            }
            return refinement.finish();
        }
        let mut narrow = Array::<u8>::zeroed(resources, states)?;
        for (bit, &label) in labels.iter().enumerate() {
            carriers(label).for_each(|state| narrow[state as usize] |= 1 << bit);
        }
        let (mut numbers, mut examples) = ([None; 256], Array::new(resources));
        for (state, letter) in narrow.iter_mut().enumerate() {
            *letter = match numbers[usize::from(*letter)] {
                Some(number) => number,
                None => {
                    examples.push(ChainState(state as u32))?;
                    *numbers[usize::from(*letter)].insert((examples.len() - 1) as u8)
                }
            };
        }
        Ok(Self {
            narrow,
            wide: Array::new(resources),
            examples,
        })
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
        let mut of = Array::zeroed(self.wide.resources(), self.narrow.len())?;
        (of.iter_mut().zip(self.narrow.iter())).for_each(|(wide, &narrow)| *wide = narrow.into());
        of.extend_from_slice(&self.wide)?;
        Refinement::new(of, self.count() as usize)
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

/// A partition being split by sets of states, each at the cost of its size.
pub(crate) struct Refinement {
    of: Array<u32>,
    /// Where the present split sends the members of each class. A split makes only new classes, so
    /// an entry below the first of those is left from an earlier split.
    children: Array<u32>,
}

impl Refinement {
    fn new(of: Array<u32>, classes: usize) -> Result<Self> {
        let children = Array::zeroed(of.resources(), classes)?;
        Ok(Self { of, children })
    }

    /// Separates `states`, which must be distinct, from all others.
    pub(crate) fn split(&mut self, states: impl Iterator<Item = ChainState>) -> Result<()> {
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

    pub(crate) fn finish(mut self) -> Result<Classes> {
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
