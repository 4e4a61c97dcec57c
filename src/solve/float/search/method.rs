//! The choice of method for a transient or pinned block.
//!
//! Small blocks are eliminated. Others get sweeps, then BiCGSTAB if sweeps are slow, then sparse
//! elimination once that would cost about as much as the iteration has.

use super::krylov::{Krylov, KrylovRound};
use super::regions::{Regions, Spreading};
use super::state::{SearchPhase, SearchState};
use super::{CandidateSearch, Elimination};
use crate::solve::elimination::{EliminationPlan, Order};
use crate::solve::float::matrix::BlockMatrix;
use crate::store::Array;
use crate::{Resources, Result};

/// Sweeps that cut the change by this factor need no help.
const QUICK: f64 = 0.35;
/// The products of an elimination that one entry of slow iteration pays for. Products in dense
/// fronts are some 20 times quicker, and most of such an iteration is usually still to come.
const DENSE_SPEED: f64 = 100.0;
/// Iteration has stalled after this many sweeps without a fourfold gain, if that is also half of
/// all its sweeps.
const PATIENCE: u64 = 2048;

/// Up to this many nodes, finding an order costs little whatever the pattern.
const SMALL: usize = 1 << 10;

/// Whether some node is many steps from the first, and few are equally far. Such blocks mix slowly
/// and fill in little. In others, even finding an order costs hundreds of sweeps.
fn is_deep(matrix: &BlockMatrix, resources: &Resources) -> Result<bool> {
    let mut seen = Array::<u8>::zeroed(resources, matrix.size())?;
    let mut queue = Array::sequential(resources);
    queue.push(0u32)?;
    seen[0] = 1;
    let mut level = 0..1;
    for _ in 0..4 * matrix.size().ilog2() {
        for index in level.clone() {
            for &next in &matrix.pattern().columns[matrix.entries(queue[index] as usize)] {
                if std::mem::replace(&mut seen[next as usize], 1) == 0 {
                    queue.push(next)?;
                }
            }
        }
        level = level.end..queue.len();
        // A level is about the least that separates the block, and it would become a dense front.
        if (level.len() as f64).powi(3) > 2048.0 * DENSE_SPEED * matrix.work() as f64 {
            return Ok(false);
        }
    }
    Ok(!level.is_empty())
}

/// Whether finding an order costs little. Whether the block is deep is kept in `deep`.
fn is_quickly_ordered(
    deep: &mut Option<bool>,
    matrix: &BlockMatrix,
    resources: &Resources,
) -> Result<bool> {
    Ok(match *deep {
        _ if matrix.size() <= SMALL => true,
        Some(known) => known,
        None => *deep.insert(is_deep(matrix, resources)?),
    })
}

/// Whether the block can be eliminated in linear time. The answer is kept in `known`.
fn is_thin(known: &mut Option<bool>, matrix: &BlockMatrix, resources: &Resources) -> Result<bool> {
    Ok(match *known {
        Some(thin) => thin,
        None => *known.insert(Order::thin(matrix.pattern(), resources)?.is_some()),
    })
}

impl CandidateSearch {
    /// Works on the vector of the phase for a while. Returns its relative residual, 0 if it cannot
    /// be made better, or `None` if no method gets anywhere or the watch ends the search.
    pub(super) fn improve(&mut self) -> Result<Option<f64>> {
        if self.matrix.size() <= EliminationPlan::DENSE && !self.eliminate(None)? {
            return Ok(None);
        }
        let SearchState { counters, x, t, w } = &mut self.state;
        let (matrix, noise) = (&self.matrix, self.matrix.noise());
        let witness = counters.phase == SearchPhase::WITNESS;
        let (vector, right) = if witness { (t, &**w) } else { (x, &*self.b) };
        if let Elimination::Done = self.elimination {
            let (spare, meter) = (&mut self.spare, &mut self.meter);
            (self.direct).refine(matrix, (vector, right), witness, spare, meter)?;
            return Ok(Some(0.0));
        }
        let (mut previous, mut change) = (0.0, 0.0);
        for _ in 0..4 {
            previous = change;
            change = matrix.sweep(vector, Some(right), &mut self.spare);
            self.meter.tick(matrix.work())?;
            counters.count(1, change);
            if change <= counters.target {
                return Ok(Some(change));
            }
        }
        let idle = counters.sweeps - counters.best_sweep;
        if change <= 16.0 * noise {
            return Ok(Some(if idle > 16 { 0.0 } else { change }));
        }
        let stalled = idle > PATIENCE.max(counters.best_sweep) || change.is_infinite();
        if !stalled && change <= QUICK * previous {
            return Ok(Some(change));
        }
        if self.watchful && is_thin(&mut self.thin, matrix, &self.resources)? {
            return Ok(None);
        }

        // The first round is cut short only if an elimination may take over, since a restart is dear.
        let orderly = is_quickly_ordered(&mut self.deep, matrix, &self.resources)?;
        // Relative weights suit a candidate whose sizes are about right; if they fail, others may not.
        let relative = change < 0.5 && counters.setbacks % 2 == 0;
        let largest = || vector.iter().copied().fold(matrix.floor, f64::max);
        let mut round = KrylovRound {
            matrix,
            floor: if relative { matrix.floor } else { largest() },
            x: vector,
            b: right,
            spare: &mut self.spare,
            target: counters.target / 2.0,
            witness,
            patience: (2 * counters.spent)
                .clamp(if orderly { 8 } else { 32 }, 32)
                .max(counters.sweeps / 2)
                .min(512),
            limit: (4 * counters.sweeps).clamp(64, 1024),
        };
        let outcome = self.krylov.run(&mut round, &mut self.meter)?;
        counters.count(outcome.sweeps, change);
        counters.setbacks += u64::from(outcome.reduction > 0.5);
        let long = counters.sweeps > 512 || stalled;
        let slow = outcome.reduction > 1e-6;
        let early = !long && slow && orderly;
        let counters = &mut self.state.counters;
        if long && self.watchful && counters.eager == 0 {
            (counters.eager, counters.watched) = (1, 0);
        }
        // The watch may cost a small share of the iteration so far, or of finding an order.
        let sweeps = if long {
            250
        } else if early {
            12
        } else {
            60
        };
        if (long || early || slow && counters.sweeps > 128) && self.has_trap(sweeps)? {
            return Ok(None);
        }
        // An order of a well-connected block is not sought while iteration still gains steadily.
        let hopeful = !stalled && outcome.reduction < 1e-2 && self.state.counters.sweeps < 4096;
        if early || long && (!hopeful || orderly) {
            return Ok(self.review(stalled)?.then_some(change));
        }
        Ok(Some(change))
    }

    /// Starts a search for regions that are almost never left.
    pub fn regions(&self) -> Result<Regions> {
        Regions::new(&self.matrix, self.state.counters.eager > 0, &self.resources)
    }

    pub fn is_thin(&mut self) -> Result<bool> {
        is_thin(&mut self.thin, &self.matrix, &self.resources)
    }

    /// Whether the search is watchful, and this many sweeps show a region that is almost never left.
    fn has_trap(&mut self, sweeps: u64) -> Result<bool> {
        if !self.watchful || self.state.counters.watched >= sweeps {
            return Ok(false);
        }
        self.state.counters.watched = sweeps;
        let mut regions = self.regions()?;
        while regions.sweeps < sweeps {
            match regions.spread(&self.matrix, &mut self.meter)? {
                Spreading::Growing => {}
                Spreading::Stalled => return Ok(true),
                Spreading::Complete => {
                    self.state.counters.watched = u64::MAX;
                    break;
                }
            }
        }
        Ok(false)
    }

    /// Turns to elimination if it is worth its price by now. Returns whether there is still hope.
    fn review(&mut self, stalled: bool) -> Result<bool> {
        if let Elimination::Unconsidered = self.elimination {
            let order = Order::new(self.matrix.pattern(), &self.resources)?;
            self.elimination = order.map_or(Elimination::Refused, Elimination::Priced);
        }
        let spent = self.state.counters.spent as f64 * self.matrix.work() as f64;
        let speed = DENSE_SPEED / if self.mixes_quickly { 10.0 } else { 1.0 };
        match std::mem::replace(&mut self.elimination, Elimination::Refused) {
            Elimination::Priced(order) if order.products <= speed * spent => {
                let sweeps = (order.products / DENSE_SPEED) as u64 / self.matrix.work() as u64;
                if sweeps >= 60 && self.has_trap(sweeps)? {
                    self.elimination = Elimination::Priced(order);
                    return Ok(false);
                }
                self.krylov = Krylov::new(&self.resources);
                self.eliminate(Some(order))
            }
            other => {
                self.elimination = other;
                Ok(!stalled)
            }
        }
    }

    /// Factorises, unless that is done. Returns whether there are factors.
    fn eliminate(&mut self, order: Option<Order>) -> Result<bool> {
        let (direct, meter) = (&mut self.direct, &mut self.meter);
        let done = matches!(self.elimination, Elimination::Done)
            || direct.factorise(&self.matrix, order, &self.resources, meter)?;
        self.elimination = if done {
            Elimination::Done
        } else {
            Elimination::Failed
        };
        Ok(done)
    }
}
