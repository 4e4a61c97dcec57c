//! The symbolic half of an elimination: the order of the nodes and the dense fronts.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::dissection::cost;
use super::order::MOST_ENTRIES;
use super::substitution::{LANES, LONG};
use super::subtrees::Subtree;
use super::{Buffer, Order};
use crate::solve::equations::{Attempt, NoResult};
use crate::store::Array;
use crate::{Error, Resources, Result};

const NONE: u32 = u32::MAX;

/// Where a square matrix has entries, by rows. A column may occur twice in a row.
#[derive(Clone, Copy)]
pub(in crate::solve) struct Pattern<'a> {
    pub starts: &'a [usize],
    pub columns: &'a [u32],
}

impl Pattern<'_> {
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn links(self) -> impl Iterator<Item = PlacedEntry> {
        self.starts
            .windows(2)
            .zip(0..)
            .flat_map(move |(ends, row)| {
                (ends[0]..ends[1]).map(move |entry| PlacedEntry {
                    row,
                    column: self.columns[entry],
                    entry: entry as u32,
                })
            })
    }
}

/// An entry of the matrix, with its row and column as places in the order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PlacedEntry {
    pub row: u32,
    pub column: u32,
    pub entry: u32,
}

/// A dense square in which consecutive pivots are eliminated.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Front {
    /// Where its places begin in [`EliminationPlan::places`]. They rise, so the pivots come first.
    start: usize,
    pub size: usize,
    pub pivots: usize,
    /// How many earlier fronts pass their remainders to it.
    pub children: usize,
}

impl Front {
    /// The numbers that it adds to the factors.
    pub fn stored(&self) -> usize {
        self.pivots * (2 * self.size - self.pivots)
    }

    /// The numbers in its remainder, with the slacks.
    pub fn passed_on(&self) -> usize {
        (self.size - self.pivots) * (self.size - self.pivots + 1)
    }

    fn remainder(&self) -> Range<usize> {
        self.start + self.pivots..self.start + self.size
    }
}

/// The fronts of an elimination, children before their parents.
pub(in crate::solve) struct EliminationPlan {
    /// The node at each place.
    pub(super) nodes: Array<u32>,
    pub(super) fronts: Array<Front>,
    places: Array<u32>,
    /// In rising order of the lesser of row and column.
    pub(super) links: Array<PlacedEntry>,
    /// A few thousand at most.
    pub(super) subtrees: Vec<Subtree>,
}

impl EliminationPlan {
    /// Up to this many nodes, one dense front is quicker than finding an order.
    pub const DENSE: usize = 16;

    pub fn empty(resources: &Resources) -> Self {
        Self {
            nodes: Array::new(resources),
            fronts: Array::new(resources),
            places: Array::new(resources),
            links: Array::new(resources),
            subtrees: Vec::new(),
        }
    }

    /// Plans in the best order, unless that needs more than `most` products.
    pub fn new(pattern: Pattern, most: f64, resources: &Resources) -> Attempt<Self> {
        if pattern.size() > Self::DENSE {
            let too_large = || Error::too_many("entries in an elimination", MOST_ENTRIES as u64);
            let order = Order::new(pattern, resources)?;
            let order = order.ok_or_else(|| NoResult::OutOfReach(too_large()))?;
            if order.products > most {
                return Err(NoResult::too_slow());
            }
            return Ok(Self::sparse(pattern, &order, resources)?);
        }
        let mut plan = Self::empty(resources);
        plan.make_dense(pattern)?;
        Ok(plan)
    }

    /// Becomes a single front, without allocating if it has been as large before.
    pub fn make_dense(&mut self, pattern: Pattern) -> Result<()> {
        let size = pattern.size();
        for identity in [&mut self.nodes, &mut self.places] {
            identity.clear();
            (0..size as u32).try_for_each(|node| identity.push(node))?;
        }
        self.subtrees.clear();
        self.fronts.clear();
        self.fronts.push(Front {
            start: 0,
            size,
            pivots: size,
            children: 0,
        })?;
        self.links.clear();
        pattern.links().try_for_each(|link| self.links.push(link))
    }

    pub fn sparse(pattern: Pattern, order: &Order, resources: &Resources) -> Result<Self> {
        let mut plan = Self::empty(resources);
        plan.sort_links(pattern, &order.places, u32::max)?;
        let postorder = postorder(plan.elimination_tree(pattern.size())?)?;
        let mut places = Array::new(resources);
        (order.places.iter()).try_for_each(|&place| places.push(postorder[place as usize]))?;
        drop(postorder);
        plan.sort_links(pattern, &places, u32::min)?;
        plan.nodes.resize(places.len())?;
        for (node, &place) in (0..).zip(&*places) {
            plan.nodes[place as usize] = node;
        }
        plan.find_fronts()?;
        plan.subtrees = plan.find_subtrees(resources)?;
        Ok(plan)
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The roundings that can affect one value of a subtraction-free elimination, from the import
    /// of its numbers to the substitution. "Subtraction-free elimination" in `docs/solver.md`
    /// derives each term.
    pub fn roundings(&self) -> f64 {
        // A rounding in a row counts twice; one in the backward substitution, once.
        let (mut in_rows, mut backward) = ((3 * self.size() + self.links.len()) as f64, 0.0);
        for front in self.fronts.iter() {
            let passed_on = front.size - front.pivots;
            in_rows += passed_on as f64;
            if front.pivots >= LONG {
                in_rows += (front.size * (LANES.ilog2() as usize + 1)) as f64;
            }
            for terms in passed_on + 1..=front.size {
                let depth = terms.next_power_of_two().ilog2() as usize;
                in_rows += ((terms - 1) * (depth + 4)) as f64;
                backward += (terms + depth + 2) as f64;
            }
        }
        2.0 * (in_rows + self.borders() as f64) + backward
    }

    /// The places on the borders of all subtrees.
    pub(super) fn borders(&self) -> usize {
        self.subtrees
            .iter()
            .map(|tree| self.border(tree).len())
            .sum()
    }

    /// The numbers in the factors.
    pub fn stored(&self) -> usize {
        self.fronts.iter().map(Front::stored).sum()
    }

    /// The numbers that a factorisation works on beside the factors, roughly.
    pub fn work_space(&self) -> usize {
        let largest = self.fronts.iter().map(|front| front.size).max();
        2 * largest.unwrap_or(0).pow(2)
    }

    /// The multiplications of a factorisation.
    pub fn products(&self) -> f64 {
        let products = |front: &Front| cost(front.pivots, front.size - front.pivots);
        self.fronts.iter().map(products).sum()
    }

    pub(super) fn places(&self, front: &Front) -> &[u32] {
        &self.places[front.start..][..front.size]
    }

    /// Lists the entries in rising order of `key(row, column)`.
    fn sort_links(
        &mut self,
        pattern: Pattern,
        places: &[u32],
        key: fn(u32, u32) -> u32,
    ) -> Result<()> {
        let placed = || {
            pattern.links().map(|link| PlacedEntry {
                row: places[link.row as usize],
                column: places[link.column as usize],
                ..link
            })
        };
        let mut next = Array::<u32>::zeroed(self.links.resources(), places.len() + 1)?;
        placed().for_each(|link| next[key(link.row, link.column) as usize + 1] += 1);
        (1..next.len()).for_each(|place| next[place] += next[place - 1]);
        self.links.reset(pattern.columns.len())?;
        for link in placed() {
            let slot = &mut next[key(link.row, link.column) as usize];
            self.links[*slot as usize] = link;
            *slot += 1;
        }
        Ok(())
    }

    /// The parent of each place, by Liu's algorithm. The links must rise in their greater end.
    fn elimination_tree(&self, size: usize) -> Result<Array<u32>> {
        let unset = || Array::filled(self.links.resources(), size, NONE);
        let (mut parents, mut ancestors) = (unset()?, unset()?);
        for link in self.links.iter() {
            let (mut place, top) = (link.row.min(link.column), link.row.max(link.column));
            while place < top {
                let above = std::mem::replace(&mut ancestors[place as usize], top);
                if above == NONE {
                    parents[place as usize] = top;
                }
                place = above;
            }
        }
        Ok(parents)
    }

    /// Gives each place a front: that of the place before it, if that front has all it needs.
    fn find_fronts(&mut self) -> Result<()> {
        // The last front that holds each place, counted from 1.
        let mut holders = Array::<usize>::zeroed(self.nodes.resources(), self.nodes.len())?;
        // The fronts whose parents are still to come. The order is a postorder, so the children
        // of the next place are on top.
        let (mut waiting, mut needed) = (Array::<usize>::new(holders.resources()), Vec::new());
        let mut links = self.links.iter().peekable();
        for place in 0..self.nodes.len() as u32 {
            needed.clear();
            needed.push(place);
            while let Some(link) = links.next_if(|link| link.row.min(link.column) == place) {
                needed.push(link.row.max(link.column));
            }
            let remainder = |front: usize| &self.places[self.fronts[front].remainder()];
            let is_child = |front: &&usize| remainder(**front)[0] == place;
            let children = waiting.iter().rev().take_while(is_child).count();
            let newest = self.fronts.len();
            for &child in waiting.iter().rev().take(children).skip(1) {
                needed.extend_from_slice(remainder(child));
            }
            waiting.truncate(waiting.len() - children);
            if children > 0 && needed.iter().all(|&p| holders[p as usize] == newest) {
                self.fronts[newest - 1].pivots += 1;
                self.fronts[newest - 1].children += children - 1;
            } else {
                if children > 0 {
                    needed.extend_from_slice(remainder(newest - 1));
                }
                needed
                    .retain(|&p| std::mem::replace(&mut holders[p as usize], newest + 1) <= newest);
                needed.sort_unstable();
                self.fronts.push(Front {
                    start: self.places.len(),
                    size: needed.len(),
                    pivots: 1,
                    children,
                })?;
                self.places.extend_from_slice(&needed)?;
            }
            let last = self.fronts.len() - 1;
            if !self.fronts[last].remainder().is_empty() {
                waiting.push(last)?;
            }
        }
        Ok(())
    }
}

/// Renumbers a forest whose parents follow their children, so that each subtree is contiguous.
fn postorder(parents: Array<u32>) -> Result<Array<u32>> {
    let (root, resources) = (parents.len(), parents.resources());
    let parent = |place: usize| (parents[place] as usize).min(root);
    let mut sizes = Array::filled(resources, root + 1, 1)?;
    (0..root).for_each(|place| sizes[parent(place)] += sizes[place]);
    // The numbers below `free[place]` are still open to its subtree.
    let mut free = Array::filled(resources, root + 1, root as u32)?;
    let mut numbers = Array::zeroed(resources, root)?;
    for place in (0..root).rev() {
        numbers[place] = free[parent(place)] - 1;
        free[parent(place)] -= sizes[place];
        free[place] = numbers[place];
    }
    Ok(numbers)
}
