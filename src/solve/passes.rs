//! The passes that narrow the bounds of the queries, from doubles to fractions.

use num_traits::One;

use super::equations::{
    Allowance, Attempt, Coefficients, Entries, Equations, NoResult, ONE, Query, Split,
};
use super::exact::Exact;
use super::float::{Pass, Tolerance};
use super::numbers::{Interval, Value, Values};
use super::walk::{Domain, Walk};
use super::wide::Wide;
use crate::store::Array;
use crate::{Checkpoint, Resources, Result};

/// Bounds for each query, as close as `precision` asks or else as the limits allow.
pub(super) fn bound(
    equations: &dyn Equations,
    precision: f64,
    checkpoint: &Checkpoint,
    resources: &Resources,
) -> Result<Values> {
    let mut narrowing = Narrowing {
        equations,
        resources,
        precision,
        values: Values::new(resources),
        open: Array::sequential(resources),
    };
    narrowing.use_doubles(checkpoint)?;
    match narrowing.use_long_numbers() {
        Ok(()) => {}
        Err(NoResult::OutOfReach(cause)) => {
            resources.warn(&format!("the bounds stay wide: {cause}"))
        }
        Err(NoResult::Failed(error)) => return Err(error),
    }
    Ok(narrowing.values)
}

/// The fraction of each query, within `limit` operations.
pub(super) fn fractions(
    equations: &dyn Equations,
    limit: f64,
    checkpoint: &Checkpoint,
    resources: &Resources,
) -> Attempt<Values> {
    let split = Split::of(equations, resources)?;
    let equations = split.as_ref().map_or(equations, |split| split);
    let nodes = || equations.queries().iter().map(|query| query.node);
    let allowance = Allowance::new(limit, resources);
    let walk = Walk::run(equations, Exact, nodes(), allowance, checkpoint)?;
    let mut values = Values::new(resources);
    nodes().try_for_each(|node| values.push(&walk.value(node)))?;
    Ok(values)
}

/// The best bounds so far. Every pass proves its own, so what they have in common holds.
struct Narrowing<'a> {
    equations: &'a dyn Equations,
    resources: &'a Resources,
    precision: f64,
    /// One for each query, after the first pass.
    values: Values,
    /// The queries that more work could improve.
    open: Array<usize>,
}

impl Narrowing<'_> {
    /// Narrows the open queries with what `find` gives for a node: bounds, and whether they are as
    /// tight as doubles allow.
    fn narrow(
        &mut self,
        queries: &[Query],
        mut find: impl FnMut(u32) -> Result<(Interval, bool)>,
    ) -> Result<()> {
        let open = std::mem::replace(&mut self.open, Array::sequential(self.resources));
        let unseen = self.values.len()..queries.len();
        for query in open.iter().copied().chain(unseen.clone()) {
            let (bounds, tightest) = find(queries[query].node)?;
            if unseen.contains(&query) {
                self.values.push(&Value::between(Interval::UNKNOWN, 0.0))?;
            }
            let value = Value::between(self.values.bounds(query).meet(bounds), self.precision);
            self.values.set(query, &value)?;
            if !(value.precise || tightest) {
                self.open.push(query)?;
            }
        }
        Ok(())
    }

    /// One pass, and a stricter one if the errors of blocks have added up to too much.
    fn use_doubles(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let (equations, mut tolerance) = (self.equations, Tolerance::first(self.precision));
        let (exact, mut entries) = (Coefficients::new(equations), Entries::new(self.resources));
        let mut is_one = |node| -> Result<bool> {
            let row = entries.read(equations, node)?;
            Ok(matches!(row, [e] if e.column == ONE && exact.get(e.coefficient).is_one()))
        };
        loop {
            let pass = Pass::run(equations, tolerance, checkpoint, self.resources)?;
            self.narrow(equations.queries(), |node| match pass.value(node) {
                bounds if node != ONE && bounds.contains(1.0) && is_one(node)? => {
                    Ok((Interval::point(1.0), true))
                }
                bounds => Ok((bounds, false)),
            })?;
            let width = |&query: &usize| self.values.bounds(query).relative_width();
            let widest = self.open.iter().map(width).reduce(f64::max);
            match widest.and_then(|widest| tolerance.stricter(pass.worst, widest)) {
                Some(stricter) => tolerance = stricter,
                None => return Ok(()),
            }
        }
    }

    /// Passes in wide intervals, then one in fractions: only that proves a cancellation to 0.
    fn use_long_numbers(&mut self) -> Attempt<()> {
        if self.open.is_empty() {
            return Ok(());
        }
        let split = Split::of(self.equations, self.resources)?;
        let equations = split.as_ref().map_or(self.equations, |split| split);
        self.walk(equations, Wide { accuracy: 96 })?;
        self.walk(equations, Wide { accuracy: 480 })?;
        self.walk(equations, Exact)
    }

    fn walk(&mut self, equations: &dyn Equations, domain: impl Domain) -> Attempt<()> {
        if self.open.is_empty() {
            return Ok(());
        }
        let (queries, never) = (equations.queries(), Checkpoint::default());
        let wanted = self.open.iter().map(|&query| queries[query].node);
        let allowance = Allowance::new(Allowance::FALLBACK, self.resources);
        let walk = Walk::run(equations, domain, wanted, allowance, &never)?;
        Ok(self.narrow(queries, |node| {
            let value = walk.value(node);
            Ok((value.bounds(), value.precise))
        })?)
    }
}
