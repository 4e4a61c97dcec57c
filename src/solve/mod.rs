//! Linear systems and their solvers. Nothing here knows of automata.
//!
//! Every bound is proved. The first pass works in doubles: it costs a few sweeps over the system
//! and 16 bytes a node. Queries that it leaves too wide get passes in longer numbers, and at last
//! in fractions. `docs/solver.md` has the methods and the proofs.

mod elimination;
mod equations;
mod exact;
mod float;
mod interval;
mod subsystem;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod values;
mod walk;
mod wide;

use num_traits::One;

pub(crate) use equations::{Block, CoefficientId, Entry, Equations, ONE, Query};
use exact::Exact;
use float::Tolerance;
pub(crate) use interval::Interval;
use subsystem::Coefficients;
pub(crate) use values::{Value, Values};
use walk::{Effort, Walk};
use wide::Wide;

use crate::store::Array;
use crate::{Checkpoint, Error, Resources, Result};

/// What is asked of the solver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whether to compute fractions.
    pub exact: bool,
    /// The greatest width of the bounds, relative to their size. The default is 1e-6.
    pub precision: f64,
    /// Where progress is saved and resumed from.
    pub checkpoint: Checkpoint,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            exact: false,
            precision: 1e-6,
            checkpoint: Checkpoint::default(),
        }
    }
}

/// The value of each query.
///
/// Results depend neither on the number of threads nor, unless the budget changes or rules out an
/// elimination, on the memory.
pub(crate) fn solve_equations(
    equations: &dyn Equations,
    options: &Options,
    resources: &Resources,
) -> Result<Values> {
    if options.exact {
        return solve_exactly(equations, f64::INFINITY, &options.checkpoint, resources);
    }
    if options.precision.is_nan() || options.precision <= 0.0 {
        return Err(Error::Invalid("the precision must be positive".into()));
    }
    let unknown = Value::between(Interval::UNKNOWN, 0.0);
    let (mut values, mut open) = (Values::new(resources), Array::sequential(resources));
    for query in 0..equations.queries().len() {
        values.push(&unknown)?;
        open.push(query)?;
    }
    let mut answers = Answers {
        equations,
        resources,
        precision: options.precision.min(0.5),
        values,
        open,
    };
    answers.use_doubles(&options.checkpoint)?;
    match answers.use_long_numbers() {
        Err(Error::Limit(cause)) => resources.warn(&format!("the bounds stay wide: {cause}")),
        other => other?,
    }
    Ok(answers.values)
}

/// The fraction of each query, unless that would take more than some minutes or the budget.
pub(crate) fn try_exactly(
    equations: &dyn Equations,
    resources: &Resources,
) -> Result<Option<Values>> {
    match solve_exactly(
        equations,
        Effort::FALLBACK,
        &Checkpoint::default(),
        resources,
    ) {
        Err(Error::Limit(_)) => Ok(None),
        values => values.map(Some),
    }
}

fn solve_exactly(
    equations: &dyn Equations,
    limit: f64,
    checkpoint: &Checkpoint,
    resources: &Resources,
) -> Result<Values> {
    let nodes = || equations.queries().iter().map(|query| query.node);
    let effort = Effort::new(limit, resources);
    let mut walk = Walk::run(equations, Exact, nodes(), effort, checkpoint)?;
    let mut values = Values::new(resources);
    nodes().try_for_each(|node| values.push(&Value::exactly(walk.copy(node)?.into_rational())))?;
    Ok(values)
}

/// The best bounds so far.
struct Answers<'a> {
    equations: &'a dyn Equations,
    resources: &'a Resources,
    precision: f64,
    values: Values,
    /// The queries that more work could improve.
    open: Array<usize>,
}

impl Answers<'_> {
    /// Narrows the open queries with what `find` gives for a node: bounds, and whether they are as
    /// tight as doubles allow.
    fn narrow(&mut self, mut find: impl FnMut(u32) -> (Interval, bool)) -> Result<()> {
        let (queries, mut kept) = (self.equations.queries(), 0);
        for index in 0..self.open.len() {
            let query = self.open[index];
            let (bounds, tightest) = find(queries[query].node);
            let value = Value::between(self.values.bounds(query).meet(bounds), self.precision);
            self.values.set(query, &value)?;
            self.open[kept] = query;
            kept += usize::from(!(value.precise || tightest));
        }
        self.open.truncate(kept);
        Ok(())
    }

    /// One pass, and a stricter one if the errors of blocks have added up to too much.
    fn use_doubles(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let (equations, mut tolerance) = (self.equations, Tolerance::first(self.precision));
        let (mut coefficients, mut row) = (Coefficients::default(), Vec::new());
        let mut is_one = |node| {
            row.clear();
            equations.row(node, &mut row);
            matches!(&row[..], [e] if e.column == ONE && coefficients.get(equations, e).is_one())
        };
        loop {
            let pass = float::Pass::run(equations, tolerance, checkpoint, self.resources)?;
            self.narrow(|node| match pass.value(node) {
                bounds if node != ONE && bounds.contains(1.0) && is_one(node) => {
                    (Interval::point(1.0), true)
                }
                bounds => (bounds, false),
            })?;
            let width = |&query: &usize| self.values.bounds(query).relative_width();
            let widest = self.open.iter().map(width).reduce(f64::max);
            match widest.and_then(|widest| tolerance.stricter(&pass, widest)) {
                Some(stricter) => tolerance = stricter,
                None => return Ok(()),
            }
        }
    }

    /// Passes in wide intervals, then one in fractions: only that proves a cancellation to 0.
    fn use_long_numbers(&mut self) -> Result<()> {
        for accuracy in [96, 480] {
            if !self.open.is_empty() {
                let walk = self.walk(Wide { accuracy })?;
                self.narrow(|n| (walk.value(n).to_interval(), walk.value(n).is_within(60)))?;
            }
        }
        if !self.open.is_empty() {
            let walk = self.walk(Exact)?;
            self.narrow(|node| (walk.value(node).to_interval(), true))?;
        }
        Ok(())
    }

    fn walk<'a, D: walk::Domain>(&self, domain: D) -> Result<Walk<'a, D>>
    where
        Self: 'a,
    {
        let queries = self.equations.queries();
        let wanted = self.open.iter().map(|&query| queries[query].node);
        let effort = Effort::new(Effort::FALLBACK, self.resources);
        Walk::run(
            self.equations,
            domain,
            wanted,
            effort,
            &Checkpoint::default(),
        )
    }
}

/// The most bytes for data that cannot move to scratch files.
fn heap_limit(resources: &Resources) -> usize {
    (resources.memory() / 2).max(32 << 20)
}

fn out_of_memory() -> Error {
    Error::Limit("solving in long numbers needs more than the memory budget".into())
}
