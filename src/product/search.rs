//! The search that builds a product.
//!
//! A component with an exit to a useful node is useful, and transient if the ambiguity is finite.
//! One without is useful only if it is accepting and immortal; it is then recurrent.

use super::recurrence::{self, Fate};
use super::region::Region;
use super::{CERTAIN, DEAD, Job, OPEN, Product, SEEN, SINK, START, Size, Stepper, Steps, parts};
use crate::automaton::Marks;
use crate::chain::Branch;
use crate::graph::{Component, ComponentSearch, Flags, Graph, Status, join};
use crate::solve::{Block, Query};
use crate::store::{Array, Meter, PairMap, Persist, Tape};
use crate::{Error, Resources, Result};

/// An edge leads to a useful node.
const USEFUL: Flags = 1;
/// Not every move of the chain is answered by one step, of weight 1, that stays in the component
/// or leads to a certain node.
const LEAKY: Flags = 2;
/// Some move of the chain is answered by several steps.
const BRANCHING: Flags = 4;
/// Some move of the chain is answered by no step.
const STUCK: Flags = 8;
const MARKED: Flags = 16;
const WEIGHTED: Flags = 32;

/// Steps of the search between two looks at the clock.
const SLICE: usize = 1 << 12;

pub(super) fn run<'a>(
    job: &Job<'a>,
    stepper: &mut dyn Stepper,
    resources: &Resources,
) -> Result<Product<'a>> {
    let width = job.chain.states() as u32;
    let product = Product {
        chain: job.chain,
        resources: resources.clone(),
        steps: Steps::new(job.classes.clone(), resources),
        marks: PairMap::new(resources, width),
        order: Array::sequential(resources),
        blocks: Array::sequential(resources),
        recurrent: Array::sequential(resources),
        cuts: Array::sequential(resources),
        queries: Array::sequential(resources),
        immortal: PairMap::new(resources, width),
        size: Size::default(),
    };
    let mut run = Run {
        graph: Explorer {
            job,
            stepper,
            product,
            meter: resources.meter(job.name, "edges"),
        },
        search: ComponentSearch::new(resources),
        roots: Array::sequential(resources),
        spread: 0,
        sorted: 0,
    };
    if run.graph.stepper.is_persistent() && job.checkpoint.load(job.name, &mut run)? {
        let work = run.graph.product.size.work;
        run.graph.meter.tick(work as usize)?;
    } else {
        run.seed()?;
    }
    if job.layered {
        run.spread()?;
    }
    run.close_all()?;
    run.graph.finish()
}

/// All that a snapshot holds.
struct Run<'a, 'b> {
    graph: Explorer<'a, 'b>,
    search: ComponentSearch<u64>,
    /// The search starts from each of these, last first.
    roots: Array<u64>,
    /// How many of the roots have had their successors added as roots.
    spread: usize,
    /// The end of the last layer of roots that has been sorted.
    sorted: usize,
}

impl Run<'_, '_> {
    fn seed(&mut self) -> Result<()> {
        let mut first = Vec::new();
        for &start in self.graph.job.starts {
            let steps = &mut self.graph.product.steps;
            if steps.from(START)(start).is_none() {
                steps.load(START, start, self.graph.stepper)?;
            }
            let steps = steps.get(START, start);
            let targets = steps.iter().filter(|step| step.target != SINK);
            first.extend(targets.map(|step| join(step.target, start.0)));
            self.add_roots(&mut first)?;
        }
        Ok(())
    }

    fn add_roots(&mut self, nodes: &mut Vec<u64>) -> Result<()> {
        for node in nodes.drain(..) {
            let (state, at) = parts(node);
            if self.graph.product.marks.get(state, at.0) == 0 {
                self.graph.product.marks.set(state, at.0, SEEN)?;
                self.roots.push(node)?;
            }
        }
        Ok(())
    }

    /// Makes all reachable nodes roots, in breadth-first order. Each layer is sorted, so that the
    /// chain is read in order, here and in every later pass.
    fn spread(&mut self) -> Result<()> {
        let mut successors = Array::new(self.roots.resources());
        while self.spread < self.roots.len() {
            if self.spread == self.sorted {
                self.roots[self.spread..].sort_unstable();
                self.sorted = self.roots.len();
            }
            self.graph
                .product
                .look_ahead(|places| self.roots.get(self.spread + places));
            self.graph
                .expand(self.roots[self.spread], &mut successors)?;
            self.add_roots(&mut successors.to_vec())?;
            successors.clear();
            self.spread += 1;
            if self.spread.is_multiple_of(SLICE) {
                self.save_if_due()?;
            }
        }
        Ok(())
    }

    fn close_all(&mut self) -> Result<()> {
        loop {
            while !self.search.advance(&mut self.graph, SLICE)? {
                self.save_if_due()?;
            }
            if self.roots.len().is_multiple_of(SLICE) {
                self.save_if_due()?;
            }
            let Some(root) = self.roots.pop() else {
                return Ok(());
            };
            self.graph
                .product
                .look_ahead(|places| self.roots.get(self.roots.len().wrapping_sub(places)));
            self.search.start(&mut self.graph, root)?;
        }
    }

    fn save_if_due(&mut self) -> Result<()> {
        let job = self.graph.job;
        if job.checkpoint.due() && self.graph.stepper.is_persistent() {
            job.checkpoint.save(job.name, self)?;
        }
        Ok(())
    }
}

impl Persist for Run<'_, '_> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        let product = &mut self.graph.product;
        product.steps.persist(tape)?;
        product.marks.persist(tape)?;
        product.immortal.persist(tape)?;
        tape.array(&mut product.order)?;
        tape.array(&mut product.blocks)?;
        tape.array(&mut product.recurrent)?;
        tape.value(&mut product.size)?;
        self.graph.stepper.persist(tape)?;
        self.search.persist(tape)?;
        tape.array(&mut self.roots)?;
        tape.value(&mut self.sorted)?;
        tape.value(&mut self.spread)
    }
}

struct Explorer<'a, 'b> {
    job: &'b Job<'a>,
    stepper: &'b mut dyn Stepper,
    product: Product<'a>,
    meter: Meter,
}

impl<'a> Explorer<'a, '_> {
    /// Appends the successors of a node and returns its own flags.
    #[inline]
    fn expand(&mut self, node: u64, successors: &mut Array<u64>) -> Result<Flags> {
        let (state, at) = parts(node);
        let row = self.job.chain.row(at);
        let (mut flags, mut marks, mut weights, mut work) = (0, 0, 0, row.len());
        let mut rest = row.iter();
        loop {
            let steps_to = self.product.steps.from(state);
            while let Some(&Branch { target: next, .. }) = rest.as_slice().first()
                && let Some(steps) = steps_to(next)
            {
                rest.next();
                flags |= [LEAKY | STUCK, 0, LEAKY | BRANCHING][steps.len().min(2)];
                for step in steps {
                    marks |= step.marks;
                    weights |= step.weight;
                    match step.target {
                        SINK => flags |= USEFUL,
                        target => {
                            self.product.marks.prefetch(target, next.0);
                            successors.push(join(target, next.0))?;
                        }
                    }
                }
            }
            drop(steps_to);
            let Some(branch) = rest.as_slice().first() else {
                break;
            };
            work += self
                .product
                .steps
                .load(state, branch.target, self.stepper)?;
        }
        work += successors.len() / 2;
        self.product.size.work += work as u64;
        self.meter.tick(work)?;
        flags |= if marks == 0 { 0 } else { MARKED };
        flags |= if weights == 0 { 0 } else { WEIGHTED | LEAKY };
        Ok(flags)
    }

    /// The mark for all nodes of a component, or `None` if they enter the system.
    #[inline]
    fn judge(&mut self, component: &Component<'_, u64>) -> Result<Option<u32>> {
        let flags = component.flags;
        let useful = flags & USEFUL != 0;
        if !useful && !component.cyclic {
            return Ok(Some(DEAD));
        }
        if useful && flags & LEAKY == 0 {
            return Ok(Some(CERTAIN));
        }
        let region = Region::new(&self.product, component.nodes, OPEN + component.base);
        if useful {
            if component.cyclic && flags & WEIGHTED != 0 {
                region.require_stable()?;
            }
            // Runs that can always stay among useful nodes accept almost surely.
            let promising = self.job.boolean && flags & (BRANCHING | STUCK) == BRANCHING;
            return Ok((promising && region.is_complete()).then_some(CERTAIN));
        }
        let acceptance = &self.job.acceptance;
        let accepting = match flags & MARKED {
            0 => acceptance.accepts(Marks::NONE),
            _ => region.satisfies(acceptance),
        };
        if !accepting {
            return Ok(Some(DEAD));
        }
        if flags & WEIGHTED != 0 {
            region.require_stable()?;
        }
        if flags & LEAKY == 0 || flags & STUCK == 0 && region.is_complete() {
            return Ok(Some(CERTAIN));
        }
        if flags & BRANCHING == 0 || region.is_deterministic() {
            return Ok(Some(DEAD));
        }
        let Fate::Immortal { nodes } = recurrence::decide(&region)? else {
            return Ok(Some(DEAD));
        };
        for &node in nodes.iter() {
            let (state, at) = parts(node);
            self.product.immortal.set(state, at.0, 1)?;
        }
        let index = self.product.blocks.len() as u32;
        self.product.recurrent.push(index).map(|()| None)
    }

    /// Gives the next number of the system to a node.
    #[inline]
    fn number(&mut self, node: u64) -> Result<u32> {
        if self.product.order.len() as u32 >= OPEN - CERTAIN - 2 {
            return Err(Error::Limit("the product has over 2^31 nodes".into()));
        }
        self.product.order.push(node)?;
        Ok(self.product.order.len() as u32)
    }

    /// Adds a node for each wanted value.
    fn finish(mut self) -> Result<Product<'a>> {
        for &start in self.job.starts {
            let node = self.number(join(START, start.0))?;
            let label = start.0;
            self.product.queries.push(Query { label, node })?;
        }
        Ok(self.product)
    }
}

impl Graph for Explorer<'_, '_> {
    type Node = u64;

    #[inline(always)]
    fn status(&self, node: u64) -> Status {
        let (state, at) = parts(node);
        match self.product.marks.get(state, at.0) {
            ..DEAD => Status::New,
            DEAD => Status::Closed(LEAKY),
            CERTAIN => Status::Closed(USEFUL),
            mark @ OPEN.. => Status::Open(mark - OPEN),
            _ => Status::Closed(USEFUL | LEAKY),
        }
    }

    #[inline(always)]
    fn expect(&self, node: u64) {
        self.job.chain.prefetch_row(parts(node).1);
    }

    #[inline]
    fn open(&mut self, node: u64, position: u32, successors: &mut Array<u64>) -> Result<Flags> {
        let (state, at) = parts(node);
        self.product.marks.set(state, at.0, OPEN + position)?;
        let flags = self.expand(node, successors)?;
        self.product.size.nodes += 1;
        self.product.size.edges += successors.len() as u64;
        Ok(flags)
    }

    #[inline]
    fn close(&mut self, component: &Component<'_, u64>) -> Result<Flags> {
        let verdict = self.judge(component)?;
        let start = self.product.order.len() as u32 + 1;
        // Deepest first: most edges then lead to earlier nodes, which suits Gauss-Seidel sweeps.
        for &node in component.nodes.iter().rev() {
            let mark = match verdict {
                Some(mark) => mark,
                None => CERTAIN + self.number(node)?,
            };
            let (state, at) = parts(node);
            self.product.marks.set(state, at.0, mark)?;
        }
        if verdict.is_none() && component.cyclic {
            self.product.blocks.push(Block {
                start,
                end: start + component.nodes.len() as u32,
                cut_start: 0,
                cut_end: 0,
            })?;
        }
        Ok(match verdict {
            Some(DEAD) => LEAKY,
            Some(_) => USEFUL,
            None => USEFUL | LEAKY,
        })
    }
}
