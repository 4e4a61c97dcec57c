//! What a search must remember to go on.

use bytemuck::{Pod, Zeroable};

use super::balance::Balance;
use crate::Result;
use crate::solve::float::matrix::Right;
use crate::store::{Array, Persist, Tape};

/// What the search is looking for. It is no enum, because a snapshot holds it as plain data.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct SearchPhase(u64);

impl SearchPhase {
    /// The eigenvector of a recurrent block.
    pub const EIGENVECTOR: Self = Self(0);
    /// Its witness.
    pub const VISITS: Self = Self(1);
    pub const CANDIDATE: Self = Self(2);
    pub const WITNESS: Self = Self(3);
    /// A better candidate, now that the witness tells how good it must be.
    pub const POLISH: Self = Self(4);
}

/// Names a search.
#[derive(Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(in crate::solve::float) struct SearchKey {
    pub pass: u32,
    /// The first node of the block.
    pub start: u32,
    /// The searches in that block before this one.
    pub number: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SearchCounters {
    pub key: SearchKey,
    pub phase: SearchPhase,
    /// The pinned node of a recurrent block, once chosen.
    pub pin: u64,
    /// The sweeps of all searches in this block.
    pub spent: u64,
    /// The sweeps in which no trap has shown in this block.
    pub watched: u64,
    /// 1 once iteration has taken so long that shorter stays count as traps.
    pub eager: u64,
    /// The sweeps of this phase.
    pub sweeps: u64,
    /// The least relative change so far, to a factor of 4, and the sweep that reached it.
    pub best: f64,
    pub best_sweep: u64,
    /// The windows or rounds that achieved little.
    pub setbacks: u64,
    /// The relative residual that ends the phase.
    pub target: f64,
    /// That of the candidate, once it has been met.
    pub met: f64,
    /// Of the candidate and of the witness.
    pub balances: [Balance; 2],
    /// 1 once balancing has proved not to suit this block.
    pub unbalanced: u64,
}

/// All that a snapshot holds.
pub(super) struct SearchState {
    pub counters: SearchCounters,
    pub x: Array<f64>,
    pub t: Array<f64>,
    /// The eigenvector, while the power method uses `x` for the witness.
    pub w: Array<f64>,
}

impl Persist for SearchKey {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(self)
    }
}

impl Persist for SearchState {
    /// The key comes first, so that it can be read alone.
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.counters)?;
        tape.array(&mut self.x)?;
        tape.array(&mut self.t)?;
        tape.array(&mut self.w)
    }
}

impl SearchState {
    /// The counters, and the vector of their phase with its right-hand side.
    pub fn system<'a>(
        &'a mut self,
        b: &'a [f64],
        floor: f64,
    ) -> (&'a mut SearchCounters, &'a mut [f64], Right<'a>) {
        match self.counters.phase {
            SearchPhase::WITNESS => (&mut self.counters, &mut self.t, Right::new(&self.x, floor)),
            _ => (&mut self.counters, &mut self.x, Right::new(b, 0.0)),
        }
    }
}

impl SearchCounters {
    pub fn count(&mut self, sweeps: u64, change: f64) {
        self.sweeps += sweeps;
        self.spent += sweeps;
        if change < self.best / 4.0 {
            (self.best, self.best_sweep) = (change, self.sweeps);
        }
    }
}
