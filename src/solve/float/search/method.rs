//! The choice of method for a transient or pinned block.
//!
//! Small blocks are eliminated. Others get sweeps, balanced if that helps, then BiCGSTAB if sweeps
//! are slow, then sparse elimination once that would cost about as much as the iteration has.

use bytemuck::Zeroable;

use super::balance::{Balance, WINDOW};
use super::krylov::{Krylov, KrylovRound};
use super::regions::{Regions, Spreading};
use super::state::SearchPhase;
use super::{CandidateSearch, Elimination};
use crate::solve::elimination::{EliminationPlan, Order, Pattern};
use crate::solve::float::matrix::ByRows;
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

/// The sweeps in which values must have reached all nodes of a loose block.
const LOOSE_SWEEPS: u64 = 12;
const LOOSE_SWEEPS_ON_DISK: u64 = 256;

/// Up to this many nodes, finding an order costs little whatever the pattern.
const SMALL: usize = 1 << 10;

/// Whether some node is many steps from the first, and few are equally far. Such blocks mix slowly
/// and fill in little. In others, even finding an order costs hundreds of sweeps.
fn is_deep(pattern: Pattern, resources: &Resources) -> Result<bool> {
    let (size, starts) = (pattern.size(), pattern.starts);
    let mut seen = Array::<u8>::zeroed(resources, size)?;
    let mut queue = Array::sequential(resources);
    queue.push(0u32)?;
    seen[0] = 1;
    let mut level = 0..1;
    for _ in 0..4 * size.ilog2() {
        // The pattern is read in order.
        queue[level.clone()].sort_unstable();
        for index in level.clone() {
            let node = queue[index] as usize;
            for &next in &pattern.columns[starts[node]..starts[node + 1]] {
                if std::mem::replace(&mut seen[next as usize], 1) == 0 {
                    queue.push(next)?;
                }
            }
        }
        level = level.end..queue.len();
        // A level is about the least that separates the block, and it would become a dense front.
        if (level.len() as f64).powi(3)
            > 2048.0 * DENSE_SPEED * (size + pattern.columns.len()) as f64
        {
            return Ok(false);
        }
    }
    Ok(!level.is_empty())
}

impl CandidateSearch {
    /// Whether finding an order costs little.
    fn is_quickly_ordered(&mut self) -> Result<bool> {
        if self.deep.is_none() && self.matrix.size() > SMALL {
            self.deep = Some(is_deep(
                self.by_rows.pattern_of(&self.matrix)?,
                &self.resources,
            )?);
        }
        Ok(self.deep.unwrap_or(true))
    }

    /// Whether the block can be eliminated in linear time.
    pub fn is_thin(&mut self) -> Result<bool> {
        if self.thin.is_none() {
            let order = Order::thin(self.by_rows.pattern_of(&self.matrix)?, &self.resources)?;
            self.thin = Some(order.is_some());
        }
        Ok(self.thin == Some(true))
    }

    /// Balanced sweeps, if they are in use. Returns the relative change while they are quick.
    fn balance(&mut self, aim: f64) -> Result<Option<f64>> {
        let (matrix, meter) = (&self.matrix, &mut self.meter);
        let (counters, vector, right) = self.state.system(&self.b, matrix.floor);
        let (phase, target) = (counters.phase, counters.target);
        let balance = &mut counters.balances[usize::from(phase == SearchPhase::WITNESS)];
        if !balance.is_in_use() {
            return Ok(None);
        }
        // The error of a candidate is about its residual times the steps.
        let target = |steps: f64| match phase {
            SearchPhase::CANDIDATE => (aim / steps.max(32.0)).max(matrix.noise()),
            _ => target,
        };
        let run = matrix.hold(vector, |x| balance.run(matrix, (x, right), target, meter))?;
        if run.quick {
            counters.target = target(balance.steps());
        } else {
            (counters.balances, counters.unbalanced) = (Zeroable::zeroed(), 1);
            if run.change > 1e-2 {
                // Values that rise from 0 keep their proportions, which these may have lost.
                vector.fill(0.0);
            }
        }
        counters.count(run.sweeps, run.change);
        Ok(run.quick.then_some(run.change))
    }

    /// Works on the vector of the phase for a while. Returns its relative residual, 0 if it cannot
    /// be made better, or `None` if no method gets anywhere or the search is to be given up.
    pub(super) fn improve(&mut self, aim: f64) -> Result<Option<f64>> {
        if self.matrix.size() <= EliminationPlan::DENSE && !self.loose && !self.eliminate(None)? {
            return Ok(None);
        }
        if let Some(change) = self.balance(aim)? {
            return Ok(Some(change));
        }
        let (matrix, noise, meter) = (&self.matrix, self.matrix.noise(), &mut self.meter);
        let (counters, vector, right) = self.state.system(&self.b, matrix.floor);
        let witness = counters.phase == SearchPhase::WITNESS;
        if let Elimination::Done = self.elimination {
            (self.direct).refine(matrix, (vector, right), witness, &mut self.spare, meter)?;
            return Ok(Some(0.0));
        }
        let from_zero = counters.sweeps == 0 && counters.phase != SearchPhase::POLISH;
        let (mut previous, mut change, mut drifts) = (0.0, f64::INFINITY, [0.0; WINDOW]);
        matrix.hold(vector, |x| -> Result<()> {
            for drift in &mut drifts {
                let swept = matrix.sweep(x, right);
                (previous, change, *drift) = (change, swept.worst, swept.drift);
                meter.tick(matrix.work())?;
                counters.count(1, change);
                if change <= counters.target {
                    break;
                }
            }
            Ok(())
        })?;
        if change <= counters.target {
            return Ok(Some(change));
        }
        if let Some(balance) =
            Balance::after(drifts).filter(|_| from_zero && counters.unbalanced == 0)
        {
            counters.balances[usize::from(witness)] = balance;
            return Ok(Some(change));
        }
        let idle = counters.sweeps - counters.best_sweep;
        if change <= 16.0 * noise {
            return Ok(Some(if idle > 16 { 0.0 } else { change }));
        }
        let stalled = idle > PATIENCE.max(counters.best_sweep) || change.is_infinite();
        if !stalled && change <= QUICK * previous {
            return Ok(Some(change));
        }
        if self.loose && (stalled || change >= 0.5) {
            // Values that are still on their way tell of long paths, which components cut short.
            let most = match self.on_disk {
                true => LOOSE_SWEEPS_ON_DISK,
                false => LOOSE_SWEEPS,
            };
            return Ok((counters.sweeps < most).then_some(change));
        }
        if self.watchful && self.is_thin()? {
            return Ok(None);
        }
        self.accelerate(change, stalled)
    }

    /// A round of BiCGSTAB after sweeps that ended with `change`, and a look at the other methods.
    fn accelerate(&mut self, change: f64, stalled: bool) -> Result<Option<f64>> {
        // The first round is cut short only if another method may take over, since a restart is dear.
        let orderly = self.loose || self.is_quickly_ordered()?;
        let matrix = &self.matrix;
        let (counters, vector, right) = self.state.system(&self.b, matrix.floor);
        // Relative weights suit a candidate whose sizes are about right; if they fail, others may not.
        let relative = change < 0.5 && counters.setbacks % 2 == 0;
        let largest = || vector.iter().copied().fold(matrix.floor, f64::max);
        let mut round = KrylovRound {
            matrix,
            floor: if relative { matrix.floor } else { largest() },
            x: vector,
            b: right,
            target: counters.target / 2.0,
            witness: counters.phase == SearchPhase::WITNESS,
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
        if self.loose {
            let is_hopeful = match self.on_disk {
                true => !stalled && counters.sweeps < PATIENCE && counters.setbacks < 4,
                false => !long && outcome.reduction < 1e-2,
            };
            return Ok(is_hopeful.then_some(change));
        }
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
            let order = Order::new(self.by_rows.pattern_of(&self.matrix)?, &self.resources)?;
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
                self.by_rows = ByRows::new(&self.resources);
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
        self.state.counters.balances = Zeroable::zeroed();
        self.elimination = if done {
            Elimination::Done
        } else {
            Elimination::Failed
        };
        Ok(done)
    }
}
