//! Which two states accept a common word.
//!
//! Each question explores the part of the automaton's square that it reaches, and the answers for
//! all pairs met are kept. All questions together cost at most one search of the square.

use std::sync::Arc;

use super::groups::{ANY, groups, may_meet};
use crate::automaton::{Automaton, Explicit, Marks, Moves, Round};
use crate::graph::{Component, ComponentSearch, Flags, Graph, Status};
use crate::store::{Array, Meter, PairMap};
use crate::{Error, Resources, Result};

const LIVE: Flags = 1;
/// A pair's mark is 0 while it is new, then `OPEN` plus its position, then one of the others.
const OPEN: u32 = 1 << 31;
const DEAD: u32 = 1;
const PASSING: u32 = 2;
/// Plus the index of the pair's component in `loops`.
const LOOPING: u32 = 3;

/// A node of the square.
type StatePair = [u32; 2];

/// Answers whether two states of a generalised Büchi automaton accept a common word.
pub(crate) struct Compatibility {
    square: Square,
    search: ComponentSearch<StatePair>,
}

struct Square {
    moves: Moves,
    round: Round,
    groups: Option<Arc<Array<u32>>>,
    width: u32,
    marks: PairMap,
    loops: Array<StatePair>,
    meter: Meter,
}

impl Compatibility {
    pub(crate) fn of_lazy(automaton: Box<dyn Automaton>, resources: &Resources) -> Result<Self> {
        let round = Round::of(&automaton)?;
        let width = automaton.state_count().unwrap_or(u64::MAX);
        let width = u32::try_from(width).unwrap_or(u32::MAX);
        Ok(Self::new(Moves::new(automaton, resources), round, width))
    }

    /// Like [`of_lazy`](Self::of_lazy), with a quick test that settles many pairs.
    pub(crate) fn of_explicit(automaton: &Explicit, resources: &Resources) -> Result<Self> {
        if automaton.states() >= OPEN.into() {
            let error = Error::too_many("states in an analysis of ambiguity", (OPEN - 1).into());
            return Err(resources.raise(error));
        }
        let mut this = Self::of_lazy(Box::new(automaton.clone()), resources)?;
        this.square.groups = Some(Arc::new(groups(automaton, resources)?));
        Ok(this)
    }

    fn new(moves: Moves, round: Round, width: u32) -> Self {
        let resources = moves.resources().clone();
        Self {
            search: ComponentSearch::new(&resources),
            square: Square {
                moves,
                round,
                groups: None,
                width,
                marks: PairMap::new(&resources, width),
                loops: Array::new(&resources),
                meter: resources.meter("ambiguity", "steps"),
            },
        }
    }

    /// A copy for another thread. It finds its answers anew.
    pub(crate) fn fork(&self) -> Option<Self> {
        let square = &self.square;
        let mut copy = Self::new(square.moves.fork()?, square.round.clone(), square.width);
        copy.square.groups.clone_from(&square.groups);
        Some(copy)
    }

    pub(crate) fn moves(&mut self) -> &mut Moves {
        &mut self.square.moves
    }

    /// Compatible states have groups that [`may_meet`].
    #[inline]
    pub(crate) fn group(&self, state: u32) -> u32 {
        group(&self.square.groups, state)
    }

    /// Whether some word is accepted from both states. After an error the object is unusable.
    #[inline]
    pub(crate) fn compatible(&mut self, p: u32, q: u32) -> Result<bool> {
        match self.square.marks.get(p, q) {
            0 => self.decide(p, q),
            mark => Ok(mark != DEAD),
        }
    }

    #[cold]
    fn decide(&mut self, p: u32, q: u32) -> Result<bool> {
        if !may_meet(self.group(p), self.group(q)) {
            return Ok(false);
        }
        if self.square.marks.get(q, p) == DEAD {
            return Ok(false);
        }
        self.search.visit(&mut self.square, [p, q])?;
        Ok(self.square.marks.get(p, q) != DEAD)
    }

    /// For each component of compatible pairs met so far that has a loop and a pair of different
    /// states, one such pair.
    pub(super) fn looping_pair(&self, index: usize) -> Option<(u32, u32)> {
        self.square.loops.get(index).map(|&pair| pair.into())
    }

    /// Whether `(p, q)` is in the component of [`looping_pair`](Self::looping_pair)`(index)`.
    pub(super) fn loops_with(&self, index: usize, p: u32, q: u32) -> bool {
        self.square.marks.get(p, q) == LOOPING + index as u32
    }
}

fn group(groups: &Option<Arc<Array<u32>>>, state: u32) -> u32 {
    groups.as_ref().map_or(ANY, |groups| groups[state as usize])
}

impl Square {
    /// Whether both runs can meet all marks inside the component.
    fn accepts(&mut self, component: &Component<'_, StatePair>) -> Result<bool> {
        let (mut left, mut right) = (Marks::NONE, Marks::NONE);
        for &node in component.nodes {
            self.moves.pairs(node.into(), |_, a, b| {
                if self.marks.get(a.target, b.target) >= OPEN + component.base {
                    left |= a.marks;
                    right |= b.marks;
                }
                Ok(())
            })?;
            if self.round.is_met(left) && self.round.is_met(right) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Graph for Square {
    type Node = StatePair;

    fn status(&self, [p, q]: StatePair) -> Status {
        match self.marks.get(p, q) {
            0 => Status::New,
            DEAD => Status::Closed(0),
            mark if mark >= OPEN => Status::Open(mark - OPEN),
            _ => Status::Closed(LIVE),
        }
    }

    fn open(
        &mut self,
        [p, q]: StatePair,
        position: u32,
        successors: &mut Array<StatePair>,
    ) -> Result<Flags> {
        self.marks.set(p, q, OPEN + position)?;
        self.moves.pairs((p, q), |_, a, b| {
            if may_meet(group(&self.groups, a.target), group(&self.groups, b.target)) {
                successors.push([a.target, b.target])?;
            }
            Ok(())
        })?;
        self.meter.tick(8 + successors.len()).map(|()| 0)
    }

    fn close(&mut self, component: &Component<'_, StatePair>) -> Result<Flags> {
        let live = component.flags == LIVE || component.cyclic && self.accepts(component)?;
        let mut mark = if live { PASSING } else { DEAD };
        let different = |[p, q]: &&StatePair| p != q;
        if live
            && component.cyclic
            && let Some(&pair) = component.nodes.iter().find(different)
        {
            if self.loops.len() >= 1 << 30 {
                let error = Error::too_many("loops in an automaton's square", 1 << 30);
                return Err(self.loops.resources().raise(error));
            }
            mark = LOOPING + self.loops.len() as u32;
            self.loops.push(pair)?;
        }
        for &[p, q] in component.nodes {
            self.marks.set(p, q, mark)?;
        }
        Ok(if live { LIVE } else { 0 })
    }
}
