//! Whether a component is immortal: no finite path of the chain kills all runs inside it.
//!
//! Only the graph is used, never a probability. The tests, cheapest first:
//!
//! 1. Whole fibers, while no runs merge: the component is immortal if and only if each fiber maps
//!    onto the next. So reverse-deterministic components take linear time.
//! 2. A core: nodes that can answer every move of the chain among themselves.
//! 3. Subsets. Follow one fiber along the chain, smallest sets first, skipping any set that holds a
//!    known one. This decides every case, in exponential time at worst.
//! 4. If the subsets outgrow what a search of pairs would cost and there are no diamonds: grow what
//!    must be a cut if the component is recurrent, and test it by linear algebra. This is polynomial.

use std::hash::BuildHasher;

use itertools::{EitherOrBoth, merge_join_by};
use rustc_hash::FxBuildHasher;

use super::fibers::Fibers;
use super::region::Region;
use super::{ProductNode, StepperState, pairs};
use crate::Result;
use crate::automaton::vector;
use crate::chain::{ChainState, RandomAccessChain};
use crate::store::{Array, Interner, PairMap, make_set};

/// How many known sets at a chain state a new one is compared with.
const COMPARED: usize = 16;

pub(super) enum Fate {
    Mortal,
    /// With some nodes that nothing kills even alone.
    Immortal {
        nodes: Array<ProductNode>,
    },
}

/// Whether a component is immortal. A path of the chain that kills all runs can be extended to
/// start anywhere, so it is enough to follow one whole fiber.
pub(super) fn decide(region: &Region<'_, impl RandomAccessChain>) -> Result<Fate> {
    let fibers = region.fibers()?;
    let fate = |immortal| match immortal {
        true => Fate::Immortal {
            nodes: Array::new(region.resources()),
        },
        false => Fate::Mortal,
    };
    if let Some(immortal) = by_whole_fibers(region, &fibers)? {
        return Ok(fate(immortal));
    }
    if let Some(nodes) = region.core()? {
        return Ok(Fate::Immortal { nodes });
    }
    let (at, fiber) = fibers.get(0);
    if let Some(fate) = by_subsets(region, at, fiber, budget(&fibers))? {
        return Ok(fate);
    }
    if let Some(immortal) = by_algebra(region, &fibers)? {
        return Ok(fate(immortal));
    }
    Ok(by_subsets(region, at, fiber, u64::MAX)?.unwrap_or(Fate::Mortal))
}

/// The work after which subsets give way to pairs.
pub(super) fn budget(fibers: &Fibers) -> u64 {
    fibers.pairs().saturating_mul(8).saturating_add(1 << 14)
}

/// Whether the component is immortal; `None` if two runs merge on some move.
pub(super) fn by_whole_fibers(
    region: &Region<'_, impl RandomAccessChain>,
    fibers: &Fibers,
) -> Result<Option<bool>> {
    let (mut meter, mut image) = (region.meter(), Vec::new());
    let mut onto = true;
    // Moves between the same kinds of fibers and to the same class all have the same outcome.
    let mut passed = vec![None; fibers.len().min(1 << 10)];
    for index in 0..fibers.len() {
        let (at, states) = fibers.get(index);
        for next in region.next_states(at) {
            let Some(target) = fibers.find(next) else {
                return Ok(Some(false));
            };
            let kind = (fibers.kind(index), region.class(next), fibers.kind(target));
            let slot = FxBuildHasher.hash_one((kind.0, kind.1.0, kind.2)) as usize % passed.len();
            if passed[slot].replace(kind) == Some(kind) {
                meter.tick(1)?;
                continue;
            }
            meter.tick(states.len())?;
            // The next fiber tells which targets are inside far quicker than their marks do.
            region.targets(states, next, &mut image);
            if make_set(&mut image) && region.image(states, next, &mut image) {
                return Ok(None);
            }
            let inside = fibers.get(target).1;
            let both = merge_join_by(&image, inside, Ord::cmp).filter(EitherOrBoth::is_both);
            match both.count() {
                0 => return Ok(Some(false)),
                reached => onto &= reached == inside.len(),
            }
        }
    }
    // Without merging, the matrix read backwards in time is substochastic, and has spectral radius
    // 1 only if no node lacks a predecessor.
    Ok(Some(onto))
}

/// Whether some path of the chain from `at` kills `states`; `None` if the budget runs out first.
///
/// Every image of `states` holds a set that has been followed or is waiting, and every such set is
/// an image. So when none is waiting and none was empty, nothing kills any set that was followed.
pub(super) fn by_subsets(
    region: &Region<'_, impl RandomAccessChain>,
    at: ChainState,
    states: &[StepperState],
    mut budget: u64,
) -> Result<Option<Fate>> {
    let mut meter = region.meter();
    let mut sets = Sets::new(region);
    sets.add(at, states)?;
    let (mut current, mut image) = (Vec::new(), Vec::new());
    while let Some(at) = sets.take(&mut current)? {
        for next in region.next_states(at) {
            region.image(&current, next, &mut image);
            if image.is_empty() {
                return Ok(Some(Fate::Mortal));
            }
            let work = 4 + current.len() + image.len();
            meter.tick(work)?;
            let Some(left) = budget.checked_sub(work as u64) else {
                return Ok(None);
            };
            budget = left;
            sets.add(next, &image)?;
        }
    }
    let nodes = sets.singletons;
    Ok(Some(Fate::Immortal { nodes }))
}

/// The sets met by [`by_subsets`]. A set is coded as its chain state and then a vector.
struct Sets {
    known: Interner,
    /// The sets not yet followed, by the logarithm of their size.
    waiting: Vec<Array<u32>>,
    /// By chain state, the ids plus 1 of the last sets followed, in a ring after its position.
    recent: PairMap,
    singletons: Array<ProductNode>,
    code: Vec<u8>,
}

impl Sets {
    fn new(region: &Region<'_, impl RandomAccessChain>) -> Self {
        let resources = region.resources();
        Self {
            known: Interner::new(resources),
            waiting: (0..32).map(|_| Array::sequential(resources)).collect(),
            recent: PairMap::new(resources, u32::MAX),
            singletons: Array::sequential(resources),
            code: Vec::new(),
        }
    }

    fn add(&mut self, at: ChainState, states: &[StepperState]) -> Result<()> {
        self.code.clear();
        self.code.extend(at.0.to_ne_bytes());
        vector::encode(states.iter().map(|&q| (q.0.into(), 1)), &mut self.code);
        let new = self.known.len() as u32;
        if self.known.intern(&self.code)? == new {
            self.waiting[states.len().ilog2() as usize].push(new)?;
        }
        Ok(())
    }

    fn get(&self, id: u32) -> (ChainState, impl Iterator<Item = StepperState>) {
        let (at, states) = self.known.get(id).split_at(4);
        let states = vector::decode(states).map(|(state, _)| StepperState(state as u32));
        (bytemuck::pod_read_unaligned(at), states)
    }

    /// Puts a smallest set that still has to be followed into `states`.
    fn take(&mut self, states: &mut Vec<StepperState>) -> Result<Option<ChainState>> {
        while let Some(id) = self.waiting.iter_mut().find_map(Array::pop) {
            let (at, members) = self.get(id);
            states.clear();
            states.extend(members);
            if self.holds_followed(at, states) {
                continue;
            }
            if let [state] = states[..] {
                self.singletons.push(ProductNode::new(state, at))?;
            }
            let position = self.recent.get(0, at.0) % COMPARED as u32 + 1;
            self.recent.set(0, at.0, position)?;
            self.recent.set(position, at.0, id + 1)?;
            return Ok(Some(at));
        }
        Ok(None)
    }

    /// Whatever kills `states` kills their subsets, so only those need to be followed.
    fn holds_followed(&self, at: ChainState, states: &[StepperState]) -> bool {
        let ids = (1..=COMPARED as u32).map_while(|row| self.recent.get(row, at.0).checked_sub(1));
        ids.map(|id| self.get(id).1).any(|mut smaller| {
            let mut larger = states.iter();
            smaller.all(|state| larger.find(|&&other| other >= state) == Some(&state))
        })
    }
}

/// Decides a component without diamonds in polynomial time; `None` if it has one.
pub(super) fn by_algebra(
    region: &Region<'_, impl RandomAccessChain>,
    fibers: &Fibers,
) -> Result<Option<bool>> {
    match pairs::grow_cut(region, fibers)? {
        Some(candidate) => stays_odd(region, fibers, region.anchor().1, candidate).map(Some),
        None => Ok(None),
    }
}

/// Whether the zero vector lies outside the affine span, over GF(2), of the images of `states` at
/// every chain state.
///
/// Without diamonds no runs merge, so taking an image is a linear map. If zero is outside the span,
/// no image is empty. Conversely, let `states` be a cut. A path `m` of least rank sends each
/// cut to one of the rows of `m`, and there is a set of nodes that meets each row once. So the
/// number of runs over `m` into that set is a linear function that is 1 on every cut, and it is
/// thus 1 on their affine span.
fn stays_odd(
    region: &Region<'_, impl RandomAccessChain>,
    fibers: &Fibers,
    at: ChainState,
    states: Vec<StepperState>,
) -> Result<bool> {
    let mut meter = region.meter();
    let mut bases = Bases::new(region, fibers)?;
    // A set is followed only if it enlarges the span at its chain state, so once none is waiting,
    // the spans hold every image. Each set is queued as its states, their number and its chain state.
    let mut waiting = Array::<u32>::sequential(region.resources());
    let (mut current, mut image) = (states, Vec::new());
    waiting.extend_from_slice(bytemuck::cast_slice(&current))?;
    waiting.extend_from_slice(&[current.len() as u32, at.0])?;
    while let Some((at, count)) = waiting.pop().map(ChainState).zip(waiting.pop()) {
        let start = waiting.len() - count as usize;
        current.clear();
        current.extend_from_slice(bytemuck::cast_slice(&waiting[start..]));
        waiting.truncate(start);
        let Some(fiber) = fibers.find(at) else {
            return Ok(false);
        };
        let (outcome, work) = bases.add(fiber, fibers.get(fiber).1, &current)?;
        meter.tick(work)?;
        match outcome {
            SpanChange::HasZero => return Ok(false),
            SpanChange::Same => continue,
            SpanChange::Grown => {}
        }
        for next in region.next_states(at) {
            region.image(&current, next, &mut image);
            waiting.extend_from_slice(bytemuck::cast_slice(&image))?;
            waiting.extend_from_slice(&[image.len() as u32, next.0])?;
        }
    }
    Ok(true)
}

enum SpanChange {
    Same,
    Grown,
    HasZero,
}

/// For each fiber, a basis in echelon form of bit vectors that have an extra last bit of 1.
struct Bases {
    /// For each node, by fiber, the start plus 1 in `words` of the vector whose lowest bit it is.
    pivots: Array<u64>,
    first_pivot: Array<u64>,
    words: Array<u64>,
    vector: Vec<u64>,
}

impl Bases {
    fn new(region: &Region<'_, impl RandomAccessChain>, fibers: &Fibers) -> Result<Self> {
        let (mut first_pivot, mut nodes) = (Array::new(region.resources()), 0);
        for fiber in 0..fibers.len() {
            first_pivot.push(nodes)?;
            nodes += fibers.get(fiber).1.len() as u64;
        }
        Ok(Self {
            pivots: Array::zeroed(region.resources(), region.len())?,
            first_pivot,
            words: Array::new(region.resources()),
            vector: Vec::new(),
        })
    }

    /// Adds the vector of `states` to the span at a fiber. Also gives the work.
    fn add(
        &mut self,
        fiber: usize,
        all: &[StepperState],
        states: &[StepperState],
    ) -> Result<(SpanChange, usize)> {
        let length = all.len() / 64 + 1;
        self.vector.clear();
        self.vector.resize(length, 0);
        let bits = states
            .iter()
            .filter_map(|state| all.binary_search(state).ok());
        for bit in bits.chain([all.len()]) {
            self.vector[bit / 64] ^= 1 << (bit % 64);
        }
        let mut work = states.len();
        for word in 0..length {
            while self.vector[word] != 0 {
                let bit = word * 64 + self.vector[word].trailing_zeros() as usize;
                if bit == all.len() {
                    return Ok((SpanChange::HasZero, work));
                }
                let pivot = &mut self.pivots[self.first_pivot[fiber] as usize + bit];
                let Some(start) = pivot.checked_sub(1) else {
                    *pivot = self.words.len() as u64 + 1;
                    self.words.extend_from_slice(&self.vector)?;
                    return Ok((SpanChange::Grown, work));
                };
                let basis = &self.words[start as usize..][word..length];
                (self.vector[word..].iter_mut().zip(basis)).for_each(|(a, b)| *a ^= b);
                work += 1 + (length - word) / 16;
            }
        }
        Ok((SpanChange::Same, work))
    }
}
