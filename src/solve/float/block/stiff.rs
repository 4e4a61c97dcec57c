//! Blocks that are left to an elimination which no stiffness troubles.

use itertools::izip;

use super::BlockSolver;
use crate::Result;
use crate::solve::elimination::Subsystem;
use crate::solve::equations::{Allowance, Entries, if_in_reach};
use crate::solve::float::rows::Known;
use crate::solve::numbers::Interval;
use crate::solve::stiff::StiffPlan;
use crate::store::Array;

/// The operations that an elimination may always spend on each entry, so that one that takes linear
/// time is never out of reach.
const PER_ENTRY: f64 = 4000.0;

/// The elimination of the current block.
#[derive(Default)]
pub(super) enum Planning {
    #[default]
    Open,
    Planned(Box<(Subsystem, StiffPlan)>),
    OutOfReach,
}

impl BlockSolver<'_> {
    /// Plans the elimination, unless that is done, and returns its operations.
    pub(super) fn elimination_price(&mut self) -> Result<f64> {
        if let Planning::Open = self.planning {
            let (exact, resources) = (&self.loader.exact, self.resources);
            let system = Subsystem::load(exact.equations, self.block, resources)?;
            let most = Allowance::FALLBACK + PER_ENTRY * system.columns.len() as f64;
            let plan = if_in_reach(StiffPlan::new(&system, exact, most, resources))?;
            let planned = |plan| Planning::Planned(Box::new((system, plan)));
            self.planning = plan.map_or(Planning::OutOfReach, planned);
        }
        Ok(match &self.planning {
            Planning::Planned(planned) => planned.1.price(self.tolerance.tolerated(self.share())),
            _ => f64::INFINITY,
        })
    }

    /// Narrows `own`, and returns the relative error added. `None` means that the elimination is
    /// out of reach or that a bound before the block is infinite.
    #[cold]
    pub(super) fn eliminate(&mut self, known: Known, own: &mut [Interval]) -> Result<Option<f64>> {
        let (equations, mut entries) = (self.loader.exact.equations, Entries::new(self.resources));
        let [mut b, mut x] = [(); 2].map(|()| Array::sequential(self.resources));
        for node in self.block.nodes() {
            b.push(known.sum(entries.read(equations, node)?))?;
        }
        if !b.iter().all(|bounds| bounds.is_finite()) {
            return Ok(None);
        }
        if self.block.cut().is_empty() && b.iter().all(|&bounds| bounds == Interval::ZERO) {
            own.fill(Interval::ZERO);
            return Ok(Some(0.0));
        }
        self.elimination_price()?;
        let Planning::Planned(planned) = &self.planning else {
            return Ok(None);
        };
        let ((system, plan), tolerance) = (&**planned, self.tolerance.tolerated(self.share()));
        if let Some(pinned) = system.pinned {
            b[pinned] = Interval::point(1.0);
        }
        x.resize(b.len())?;
        let most = Allowance::FALLBACK + PER_ENTRY * system.columns.len() as f64;
        let (block, mut allowance) = (
            (system, &self.loader.exact),
            Allowance::new(most, self.resources),
        );
        let attempt = plan.solve(block, (&b, &mut x), tolerance, &mut allowance);
        let Some(error) = if_in_reach(attempt)? else {
            return Ok(None);
        };
        if let Some(pinned) = system.pinned {
            let start = self.block.start;
            let row = entries.read(equations, start + pinned as u32)?;
            let term = |index: usize| {
                let weight = self.loader.exact.get(row[index].coefficient);
                let weight = Interval::of_ratio(weight.numer(), weight.denom());
                x[(row[index].column - start) as usize].times(weight)
            };
            if !Interval::sum(0..row.len(), &term).contains(1.0) {
                return Err(self.block.false_claim());
            }
            if !self.divide_by_cut(&mut x) {
                return Ok(None);
            }
        }
        izip!(own, &*x).for_each(|(own, &x)| *own = own.meet(x));
        Ok(Some(error))
    }
}
