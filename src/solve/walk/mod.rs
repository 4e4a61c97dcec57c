//! A pass over the equations in numbers that live on the heap.
//!
//! It visits only the nodes that the wanted ones depend on, and frees each number after its last
//! use. The results for wanted nodes move to a list within the memory budget at once.

mod domain;

use std::rc::Rc;

use num_rational::BigRational;

pub(super) use domain::Domain;

use crate::solve::elimination::Subsystem;
use crate::solve::equations::{Allowance, Attempt, Block, Coefficients, Entries, Equations, ONE};
use crate::solve::numbers::{Value, Values};
use crate::store::{Array, Persist, Tape};
use crate::{Checkpoint, Result};

const SNAPSHOT: &str = "solve-fractions";

/// What a pass has done so far. A node before `next` has a slot exactly while it has uses.
struct Live<N> {
    /// The first node that is not done.
    next: u32,
    /// How many entries of later nodes have yet to read each node. A count of [`KEEP`] stays.
    uses: Array<u32>,
    /// Where in `numbers` each node is.
    slots: Array<u32>,
    numbers: Vec<N>,
    free: Vec<u32>,
    bytes: usize,
    /// Not 0 for a wanted node: once it is done, its place in `results`, counted from 1.
    wanted: Array<u32>,
    results: Values,
}

const KEEP: u32 = u32::MAX;

impl<N> Live<N> {
    fn is_needed(&self, node: u32) -> bool {
        self.uses[node as usize] > 0 || self.wanted[node as usize] > 0
    }
}

impl<N: Default + Persist> Persist for Live<N> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        let mut count = self.numbers.len();
        tape.value(&mut self.next)?;
        tape.array(&mut self.uses)?;
        tape.array(&mut self.slots)?;
        tape.array(&mut self.wanted)?;
        self.results.persist(tape)?;
        tape.vec(&mut self.free)?;
        tape.value(&mut count)?;
        self.numbers.resize_with(count, N::default);
        self.numbers.iter_mut().try_for_each(|v| v.persist(tape))
    }
}

/// The state of a pass.
pub(super) struct Walk<'a, D: Domain> {
    equations: &'a dyn Equations,
    domain: D,
    allowance: Allowance,
    exact: Coefficients<'a>,
    entries: Entries,
    live: Live<D::Number>,
}

impl<'a, D: Domain> Walk<'a, D> {
    /// Computes the values of `wanted`, saving its progress in `checkpoint`.
    pub fn run(
        equations: &'a dyn Equations,
        domain: D,
        wanted: impl Iterator<Item = u32>,
        allowance: Allowance,
        checkpoint: &Checkpoint,
    ) -> Attempt<Self> {
        let (nodes, resources) = (equations.nodes() as usize, &allowance.resources);
        let live = Live {
            next: ONE + 1,
            uses: Array::zeroed(resources, nodes)?,
            slots: Array::zeroed(resources, nodes)?,
            numbers: Vec::new(),
            free: Vec::new(),
            bytes: 0,
            wanted: Array::zeroed(resources, nodes)?,
            results: Values::new(resources),
        };
        let mut walk = Self {
            equations,
            domain,
            exact: Coefficients::new(equations),
            entries: Entries::new(resources),
            allowance,
            live,
        };
        if checkpoint.load(SNAPSHOT, &mut walk.live)? {
            walk.live.bytes = walk.live.numbers.iter().map(D::bytes).sum();
        } else {
            wanted.for_each(|node| walk.live.wanted[node as usize] = 1);
            walk.count_uses()?;
            walk.keep(ONE, walk.domain.one())?;
        }
        walk.finish(checkpoint)?;
        Ok(walk)
    }

    /// The value of a wanted node.
    pub fn value(&self, node: u32) -> Value {
        let place = self.live.wanted[node as usize];
        self.live.results.get(place as usize - 1)
    }

    /// Goes backwards, so that the uses of a node are complete when it is met.
    fn count_uses(&mut self) -> Result<()> {
        self.live.uses[ONE as usize] = KEEP;
        let mut blocks = self.equations.blocks().iter().rev().peekable();
        let mut end = self.equations.nodes();
        while end > ONE + 1 {
            let start = blocks
                .next_if(|b| b.end == end)
                .map_or(end - 1, |b| b.start);
            if (start..end).any(|node| self.live.is_needed(node)) {
                for node in start..end {
                    let row = self.entries.read(self.equations, node)?;
                    for entry in row.iter().filter(|entry| entry.column < start) {
                        let count = &mut self.live.uses[entry.column as usize];
                        *count = count.saturating_add(1);
                    }
                    self.allowance.meter.tick(row.len())?;
                }
            }
            end = start;
        }
        Ok(())
    }

    fn finish(&mut self, checkpoint: &Checkpoint) -> Attempt<()> {
        let blocks = self.equations.blocks().iter();
        let first = self.live.next;
        let mut blocks = blocks.skip_while(|block| block.start < first).peekable();
        while self.live.next < self.equations.nodes() {
            let start = self.live.next;
            let block = blocks.next_if(|block| block.start == start);
            self.live.next = block.map_or(start + 1, |block| block.end);
            if !(start..self.live.next).any(|node| self.live.is_needed(node)) {
                continue;
            }
            if let Some(&block) = block {
                self.visit_block(block)?;
            } else {
                let value = self.substitute(start, start)?;
                self.keep(start, value)?;
            }
            if checkpoint.due() {
                checkpoint.save(SNAPSHOT, &mut self.live)?;
            }
        }
        Ok(())
    }

    fn visit_block(&mut self, block: Block) -> Attempt<()> {
        // The right-hand side and the solution are on the heap.
        let bytes = block.nodes().len() * (2 * size_of::<D::Number>() + 64);
        self.allowance.spend(0.0, bytes)?;
        let system = Subsystem::load(self.equations, block, &self.allowance.resources)?;
        let b = block.nodes().map(|node| self.substitute(node, block.start));
        let mut b: Vec<_> = b.collect::<Attempt<_>>()?;
        if let Some(pinned) = system.pinned {
            b[pinned] = self.domain.one();
        }
        let mut x = (self.domain).solve((&system, &self.exact), b, &mut self.allowance)?;
        if let Some(pinned) = system.pinned {
            self.normalise(block, block.start + pinned as u32, &mut x)?;
        }
        (block.nodes().zip(x)).try_for_each(|(node, x)| self.keep(node, x))
    }

    /// Checks the equation of the node that was pinned to 1, and divides by the sum over the cut.
    fn normalise(&mut self, block: Block, pinned: u32, x: &mut [D::Number]) -> Attempt<()> {
        let value = |node: u32| &x[(node - block.start) as usize];
        let row = self.entries.read(self.equations, pinned)?.iter();
        let terms = row.map(|entry| (self.exact.get(entry.coefficient), value(entry.column)));
        if !self.domain.may_be_one(&self.domain.combine(terms)) {
            return Err(block.false_claim().into());
        }
        let one = Rc::new(BigRational::from_integer(1.into()));
        let cut = self.equations.cuts()[block.cut()].iter();
        let total = (self.domain).combine(cut.map(|&node| (one.clone(), value(node))));
        self.domain.divide(x, &total)
    }

    /// Sums the terms of `node` whose columns are below `end`, and uses them up.
    fn substitute(&mut self, node: u32, end: u32) -> Attempt<D::Number> {
        let (row, live) = (self.entries.read(self.equations, node)?, &mut self.live);
        let earlier = || row.iter().filter(|entry| entry.column < end);
        let sum = self.domain.combine(earlier().map(|entry| {
            let value = &live.numbers[live.slots[entry.column as usize] as usize];
            (self.exact.get(entry.coefficient), value)
        }));
        for entry in earlier() {
            let uses = &mut live.uses[entry.column as usize];
            *uses -= u32::from(*uses != KEEP);
            if *uses == 0 {
                let slot = live.slots[entry.column as usize];
                live.bytes -= D::bytes(&std::mem::take(&mut live.numbers[slot as usize]));
                live.free.push(slot);
            }
        }
        let operations = earlier().count() * (200 + D::bytes(&sum));
        let bytes = live.bytes + live.numbers.len() * size_of::<D::Number>();
        self.allowance.spend(operations as f64, bytes)?;
        Ok(sum)
    }

    fn keep(&mut self, node: u32, value: D::Number) -> Attempt<()> {
        let live = &mut self.live;
        if live.wanted[node as usize] > 0 {
            self.allowance.spend(D::bytes(&value) as f64, 0)?;
            live.results.push(&self.domain.conclude(value.clone()))?;
            live.wanted[node as usize] = live.results.len() as u32;
        }
        if live.uses[node as usize] > 0 {
            let slot = live.free.pop().unwrap_or_else(|| {
                live.numbers.push(D::Number::default());
                live.numbers.len() as u32 - 1
            });
            live.bytes += D::bytes(&value);
            live.numbers[slot as usize] = value;
            live.slots[node as usize] = slot;
        }
        Ok(())
    }
}
