//! Splits a graph with marked edges into the strongly connected parts that a condition can accept.
//!
//! This is the case analysis of Emerson-Lei emptiness: simplify the condition by the marks that a
//! component has, delete the edges that a `Fin` forbids, and split again.

use std::ops::Range;
use std::rc::Rc;

use bytemuck::{Pod, Zeroable};

use super::{Acceptance, Marks};
use crate::graph::components;
use crate::store::{Array, Meter};
use crate::{Error, Resources, Result};

/// For each edge the search may take this many steps and a few passes over the condition.
const VISITS: usize = 1024;
/// The steps that any search may take.
const FREE_STEPS: usize = 1 << 23;

/// An edge of the graph.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Link {
    component: u64,
    /// The caller's number of the edge. Numbers must rise with the sources.
    pub(crate) id: u64,
    pub(crate) source: u64,
    pub(crate) target: u64,
    pub(crate) marks: u64,
}

impl Link {
    pub(crate) fn new(id: u64, source: u64, target: u64, marks: Marks) -> Self {
        Self {
            component: 0,
            id,
            source,
            target,
            marks: marks.0,
        }
    }
}

/// Strongly connected edges, and what a run that stays among them has to satisfy.
pub(crate) struct Part {
    links: Range<usize>,
    /// Never plainly false, and free of marks that all of the edges have or all lack.
    pub(crate) condition: Acceptance,
    /// The marks that occur.
    pub(crate) marks: Marks,
    /// Whether this is a whole component of the graph.
    pub(crate) whole: bool,
}

/// Components that lie one after another in the pool and wait with the same condition.
struct WaitingParts {
    links: Range<usize>,
    condition: Rc<Acceptance>,
    whole: bool,
}

/// A depth-first search for parts. The caller takes each as it is, or has it refined.
pub(crate) struct Cycles {
    pool: Array<Link>,
    tasks: Vec<WaitingParts>,
    steps_left: usize,
    meter: Meter,
}

impl Cycles {
    /// `links` must be in the order of their ids.
    pub(crate) fn new(links: Array<Link>, condition: &Acceptance) -> Result<Self> {
        let mut this = Self {
            steps_left: (links.len().saturating_mul(VISITS + 4 * size(condition)))
                .saturating_add(FREE_STEPS),
            meter: links.resources().meter("acceptance", "steps"),
            tasks: Vec::new(),
            pool: links,
        };
        this.split(0, condition.clone(), true)?;
        Ok(this)
    }

    pub(crate) fn links(&self, part: &Part) -> &[Link] {
        &self.pool[part.links.clone()]
    }

    /// The next part. It ends the life of the one before.
    pub(crate) fn next(&mut self) -> Result<Option<Part>> {
        while let Some(task) = self.tasks.last_mut() {
            let end = task.links.end;
            self.pool.truncate(end);
            let Some(links) = self.pool[task.links.clone()]
                .chunk_by(|a, b| a.component == b.component)
                .next_back()
            else {
                self.tasks.pop();
                continue;
            };
            task.links.end -= links.len();
            let (some, every) = links.iter().fold((0, !0), |(some, every), link| {
                (some | link.marks, every & link.marks)
            });
            let steps = links.len() + size(&task.condition);
            let part = Part {
                links: task.links.end..end,
                condition: simplify(&task.condition, Marks(some), Marks(every)),
                marks: Marks(some),
                whole: task.whole,
            };
            self.spend(steps)?;
            if part.condition != Acceptance::constant(false) {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    /// Replaces `part` by simpler ones that together hold the same accepting runs.
    pub(crate) fn refine(&mut self, part: &Part) -> Result<()> {
        let forbidden = match &part.condition {
            Acceptance::Any(cases) => return self.refine_cases(part, cases),
            Acceptance::All(factors) => atoms(factors, true),
            atom => atoms(std::slice::from_ref(atom), true),
        };
        if forbidden != Marks::NONE {
            return self.defer(part, forbidden, part.condition.clone());
        }
        if let Some(mark) = first_fin(&part.condition) {
            let recurring = part.condition.substitute(&|atom| match atom {
                Acceptance::Fin(other) if *other == mark => Acceptance::constant(false),
                _ => atom.clone(),
            });
            self.defer(part, Marks::NONE, recurring)?;
            return self.defer(part, Marks::only(mark), part.condition.clone());
        }
        self.distribute(part)
    }

    fn refine_cases(&mut self, part: &Part, cases: &[Acceptance]) -> Result<()> {
        let (plain, mut others): (Vec<_>, Vec<_>) = cases
            .iter()
            .cloned()
            .partition(|case| first_fin(case).is_none());
        if others.is_empty() {
            others = plain;
            let half = others.split_off(others.len() / 2);
            self.defer(part, Marks::NONE, Acceptance::join(false, half))?;
            return self.defer(part, Marks::NONE, Acceptance::join(false, others));
        }
        // A run that meets one of these is accepted already; without them the other cases get
        // smaller, and a parity condition falls into disjoint cases.
        let sufficient = atoms(&plain, false);
        self.defer(part, Marks::NONE, Acceptance::join(false, plain))?;
        others
            .into_iter()
            .try_for_each(|case| self.defer(part, sufficient, case))
    }

    /// Splits a conjunction without `Fin` by the cases of its largest factor.
    fn distribute(&mut self, part: &Part) -> Result<()> {
        let mut factors = match &part.condition {
            Acceptance::All(factors) => factors.clone(),
            other => vec![other.clone()],
        };
        factors.sort_by_key(size);
        let Some(Acceptance::Any(cases)) = factors.pop() else {
            return Ok(());
        };
        for case in cases {
            let condition = Acceptance::join(true, factors.iter().cloned().chain([case]));
            self.defer(part, Marks::NONE, condition)?;
        }
        Ok(())
    }

    /// Queues what remains of `part` without the edges that have a `forbidden` mark.
    fn defer(&mut self, part: &Part, forbidden: Marks, condition: Acceptance) -> Result<()> {
        self.spend(part.links.len() + size(&condition))?;
        let start = self.pool.len();
        for index in part.links.clone() {
            let link = self.pool[index];
            if !forbidden.meets(Marks(link.marks)) {
                self.pool.push(link)?;
            }
        }
        if forbidden != Marks::NONE {
            return self.split(start, condition, false);
        }
        let (links, condition) = (start..self.pool.len(), Rc::new(condition));
        self.tasks.push(WaitingParts {
            links,
            condition,
            whole: part.whole,
        });
        Ok(())
    }

    /// Queues the components of the links from `start` on, and drops the links between them.
    fn split(&mut self, start: usize, condition: Acceptance, whole: bool) -> Result<()> {
        let resources: Resources = self.pool.resources().clone();
        let links = &mut self.pool[start..];
        // A state goes by the index of its first link, so the cost does not depend on the graph.
        let node = |links: &[Link], state: u64| {
            let first = links.partition_point(|link| link.source < state);
            links
                .get(first)
                .is_some_and(|link| link.source == state)
                .then_some(first as u64)
        };
        let found = components(links.len() as u64, &resources, |first, out| {
            let state = links[first as usize].source;
            if first == 0 || links[first as usize - 1].source != state {
                let own = links[first as usize..]
                    .iter()
                    .take_while(|link| link.source == state);
                out.extend(own.filter_map(|link| node(links, link.target)));
            }
            Ok(())
        })?;
        for index in 0..links.len() {
            let ends = [links[index].source, links[index].target];
            links[index].component =
                match ends.map(|end| node(links, end).map(|node| found.of(node))) {
                    [Some(from), Some(to)] if from == to => from,
                    _ => u64::MAX,
                };
        }
        links.sort_unstable_by_key(|link| (link.component, link.id));
        let end = start + links.partition_point(|link| link.component < u64::MAX);
        self.pool.truncate(end);
        self.tasks.push(WaitingParts {
            links: start..end,
            condition: Rc::new(condition),
            whole,
        });
        Ok(())
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or_else(|| {
            let cases = "going through the cases of the acceptance condition on this automaton";
            self.pool.resources().raise(Error::work(cases))
        })?;
        self.meter.tick(steps)
    }
}

/// The condition for runs among edges of which `some` have each of these marks and `every` those.
fn simplify(condition: &Acceptance, some: Marks, every: Marks) -> Acceptance {
    condition.substitute(&|atom| {
        let lowest = atom.accepts(every);
        match lowest == atom.accepts(some) {
            true => Acceptance::constant(lowest),
            false => atom.clone(),
        }
    })
}

/// The marks of those `parts` that are a bare `Fin`, or else a bare `Inf`.
fn atoms(parts: &[Acceptance], fin: bool) -> Marks {
    parts
        .iter()
        .fold(Marks::NONE, |all, part| match (part, fin) {
            (Acceptance::Fin(mark), true) | (Acceptance::Inf(mark), false) => {
                all | Marks::only(*mark)
            }
            _ => all,
        })
}

fn first_fin(condition: &Acceptance) -> Option<u32> {
    match condition {
        Acceptance::Inf(_) => None,
        Acceptance::Fin(mark) => Some(*mark),
        Acceptance::All(parts) | Acceptance::Any(parts) => parts.iter().find_map(first_fin),
    }
}

fn size(condition: &Acceptance) -> usize {
    match condition {
        Acceptance::Inf(_) | Acceptance::Fin(_) => 1,
        Acceptance::All(parts) | Acceptance::Any(parts) => {
            1 + parts.iter().map(size).sum::<usize>()
        }
    }
}
