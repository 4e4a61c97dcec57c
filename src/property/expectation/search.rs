//! The search that builds the system.

use std::cmp::Reverse;

use super::{BOTTOM, Course, ENDLESS, Expectation, NOTHING, Provenance, Visit, WHOLE};
use crate::chain::{Chain, ChainState};
use crate::graph::{Component, ComponentSearch, Flags, Graph, Status, join};
use crate::property::column::Column;
use crate::property::earnings::Earnings;
use crate::property::stationary::Bottoms;
use crate::solve::{Block, Query};
use crate::store::{Array, Meter, PairMap};
use crate::{Error, Resources, Result};

/// Plus the position on the search's stack.
const OPEN: u32 = 1 << 31;
/// Blocks of so many nodes are sorted by state.
const SORTED: usize = 1 << 10;

/// An edge leaves the component, or ends the course.
const LEAVES: Flags = 1;
/// A node earns something, or has a successor whose value is positive.
const POSITIVE: Flags = 2;
/// A successor's value is not known to be 1.
const PARTIAL: Flags = 4;
/// A successor's value is infinite.
const INFINITE: Flags = 8;

/// What a closed node tells its predecessors.
#[inline(always)]
fn flags_of(mark: u32) -> Flags {
    match mark {
        NOTHING => LEAVES | PARTIAL,
        ENDLESS => LEAVES | INFINITE,
        WHOLE => LEAVES | POSITIVE,
        _ => LEAVES | POSITIVE | PARTIAL,
    }
}

impl<'a> Expectation<'a> {
    /// The system for the values of `starts`, with a query for each that needs one, in their order.
    pub(in crate::property) fn new(
        chain: &'a Chain,
        course: Course<'a>,
        earnings: Earnings<'a>,
        starts: &[ChainState],
        resources: &Resources,
    ) -> Result<Self> {
        chain.fetch(None)?;
        let mut system = Self {
            chain,
            course,
            earnings,
            marks: PairMap::new(resources, chain.states() as u32),
            settled: None,
            order: Array::sequential(resources),
            blocks: Array::sequential(resources),
            queries: Array::sequential(resources),
            bottoms: Bottoms::new(resources),
            gains: Column::new(resources),
            nodes: 0,
            edges: 0,
            bottom_count: 0,
        };
        if !system.settle(starts, resources)? {
            system = system.search(starts, resources)?;
        }
        for &start in starts {
            if let Provenance::Query(node) = system.provenance(start) {
                let label = start.0;
                system.queries.push(Query { label, node })?;
            }
        }
        Ok(system)
    }

    fn search(self, starts: &[ChainState], resources: &Resources) -> Result<Self> {
        let (course, meter) = (self.course, resources.meter("components", "edges"));
        let (mut graph, mut search) = (
            Numberer {
                system: self,
                meter,
            },
            ComponentSearch::new(resources),
        );
        for &at in starts {
            if let Some(progress) = course.advance(None, at) {
                search.visit(&mut graph, Visit { progress, at })?;
            }
        }
        Ok(graph.system)
    }

    /// The mark for all nodes of a component, or `None` if each enters the system.
    fn judge(&mut self, component: &Component<'_, Visit>) -> Result<Option<u32>> {
        let has = |flag| component.flags & flag != 0;
        let is_long_run = matches!(self.course, Course::LongRun { .. });
        Ok(Some(match self.course {
            _ if has(INFINITE) => ENDLESS,
            Course::LongRun { is_share } if !has(LEAVES) => self.bottom(component, is_share)?,
            Course::Until(_) | Course::Watched(_) if !has(LEAVES) => ENDLESS,
            _ if !has(POSITIVE) => NOTHING,
            _ if !has(LEAVES) => ENDLESS,
            _ if is_long_run && !has(PARTIAL) => WHOLE,
            _ => return Ok(None),
        }))
    }

    /// The mark for the long-run average of a bottom component.
    fn bottom(&mut self, component: &Component<'_, Visit>, is_share: bool) -> Result<u32> {
        self.bottom_count += 1;
        let states = || component.nodes.iter().map(|node| node.at);
        match states().filter(|&s| self.earnings.is_positive(s)).count() {
            0 => Ok(NOTHING),
            all if is_share && all == component.nodes.len() => Ok(WHOLE),
            _ => {
                let (progress, at) = (BOTTOM, ChainState(self.bottoms.push(states())?));
                self.number(Visit { progress, at })
            }
        }
    }

    /// Gives the next number of the system to a node, and returns its mark.
    fn number(&mut self, node: Visit) -> Result<u32> {
        if self.order.len() as u32 >= OPEN - WHOLE - 2 {
            return Err(Error::too_many("nodes in a system", OPEN.into()));
        }
        self.order.push(node)?;
        Ok(WHOLE + self.order.len() as u32)
    }
}

struct Numberer<'a> {
    system: Expectation<'a>,
    meter: Meter,
}

impl Graph for Numberer<'_> {
    type Node = Visit;

    #[inline(always)]
    fn status(&self, node: Visit) -> Status {
        match self.system.marks.get(node.progress, node.at.0) {
            0 => Status::New,
            mark @ OPEN.. => Status::Open(mark - OPEN),
            mark => Status::Closed(flags_of(mark)),
        }
    }

    #[inline(always)]
    fn expect(&self, node: Visit) {
        self.system.chain.prefetch_row(node.at);
    }

    #[inline]
    fn open(&mut self, node: Visit, position: u32, successors: &mut Array<Visit>) -> Result<Flags> {
        let (system, Visit { progress, at }) = (&mut self.system, node);
        system.marks.set(progress, at.0, OPEN + position)?;
        let earns = system.course.earns(progress) && system.earnings.is_positive(at);
        let mut flags = if earns { POSITIVE } else { 0 };
        let row = system.chain.row(at);
        for branch in row {
            match system.course.advance(Some(progress), branch.target) {
                Some(progress) => successors.push(Visit {
                    progress,
                    at: branch.target,
                })?,
                None => flags |= LEAVES,
            }
        }
        system.nodes += 1;
        system.edges += row.len() as u64;
        self.meter.tick(row.len())?;
        Ok(flags)
    }

    fn close(&mut self, component: &Component<'_, Visit>) -> Result<Flags> {
        let system = &mut self.system;
        let verdict = system.judge(component)?;
        if let Some(mark) = verdict {
            let mut nodes = component.nodes.iter();
            nodes.try_for_each(|node| system.marks.set(node.progress, node.at.0, mark))?;
            return Ok(flags_of(mark));
        }
        // Most edges lead to deeper nodes, and sweeps do best when those come first. In a large
        // block those are the later states, whose rows are then also read in order.
        let (start, mut mark) = (system.order.len() as u32 + 1, 0);
        let mut nodes = component.nodes.iter().rev();
        nodes.try_for_each(|&node| system.number(node).map(drop))?;
        let nodes = &mut system.order[start as usize - 1..];
        if nodes.len() >= SORTED {
            nodes.sort_unstable_by_key(|node| Reverse(join(node.at.0, node.progress)));
        }
        for (node, number) in nodes.iter().zip(start..) {
            mark = WHOLE + number;
            system.marks.set(node.progress, node.at.0, mark)?;
        }
        if component.cyclic {
            system.blocks.push(Block {
                start,
                end: mark - WHOLE + 1,
                cut_start: 0,
                cut_end: 0,
            })?;
        }
        Ok(flags_of(mark))
    }
}
