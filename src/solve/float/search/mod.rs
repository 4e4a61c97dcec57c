//! The search for a candidate and a witness.
//!
//! All choices count work and never time, and all state is in [`SearchState`], so a resumed search ends
//! as an unbroken one does.

mod balance;
mod direct;
mod krylov;
mod method;
mod power;
mod recurrent;
mod regions;
mod state;

use bytemuck::Zeroable;

use direct::Direct;
use krylov::{Krylov, witness_target};
pub(super) use regions::Spreading;
pub(super) use state::SearchKey;
use state::{SearchCounters, SearchPhase, SearchState};

use super::certificate::Certificate;
use super::matrix::{BlockMatrix, ByRows};
use crate::solve::elimination::{Buffer, EliminationPlan, Order};
use crate::solve::numbers::{Interval, worse};
use crate::store::{Array, Meter};
use crate::{Checkpoint, Resources, Result};

const SNAPSHOT: &str = "solve-search";
/// Blocks with less work in a sweep are not saved halfway.
const SAVED_WORK: usize = if cfg!(test) { 1 << 9 } else { 1 << 16 };

/// How far the current block is from being eliminated.
enum Elimination {
    Unconsidered,
    Priced(Order),
    Refused,
    /// A pivot was lost to rounding, or the block is not transient.
    Failed,
    Done,
}

/// What a search solves for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockKind {
    /// The solution for a right-hand side, with the pins that there are.
    Transient,
    /// An eigenvector.
    Recurrent,
    /// An eigenvector whose cut is the whole block, such as a stationary distribution. It has no
    /// structure for the power method to keep.
    Distribution,
}

/// What a step of the search leads to.
enum Next {
    Continue,
    Finish(Option<Certificate>),
}

/// Solves `x = Bx + b` for one matrix after the other, reusing its memory.
pub(super) struct CandidateSearch {
    pub matrix: BlockMatrix,
    /// Non-negative and not zero. In a recurrent block the search sets it.
    pub b: Array<f64>,
    by_rows: ByRows,
    /// Whether to give up as soon as iteration is slow, since the block can be split.
    pub loose: bool,
    /// Whether splitting would wait for a disk, so that a loose block is iterated for far longer.
    pub on_disk: bool,
    /// Whether to give up on a block that is thin or has a trap, since other methods suit those.
    pub watchful: bool,
    /// Whether every node is known to reach an exit or a pin soon, so that iteration will end.
    pub mixes_quickly: bool,
    pub meter: Meter,
    /// Whether a snapshot was saved in this block.
    pub saved: bool,
    /// The search that the snapshot from an earlier run belongs to.
    resumable: Option<SearchKey>,
    state: SearchState,
    spare: Array<f64>,
    /// Whether the block has long shortest paths, once that has been asked.
    deep: Option<bool>,
    /// Whether it can be eliminated in linear time, likewise.
    thin: Option<bool>,
    elimination: Elimination,
    direct: Direct,
    krylov: Krylov,
    checkpoint: Checkpoint,
    resources: Resources,
}

impl CandidateSearch {
    pub fn resuming(checkpoint: &Checkpoint, resources: &Resources) -> Result<Self> {
        let mut key = SearchKey::default();
        let resumable = checkpoint.load(SNAPSHOT, &mut key)?.then_some(key);
        Ok(Self::new(resumable, checkpoint, resources))
    }

    pub fn new(
        resumable: Option<SearchKey>,
        checkpoint: &Checkpoint,
        resources: &Resources,
    ) -> Self {
        Self {
            matrix: BlockMatrix::new(resources),
            b: Array::sequential(resources),
            by_rows: ByRows::new(resources),
            loose: false,
            on_disk: false,
            watchful: false,
            meter: resources.meter("solve", "operations"),
            saved: false,
            resumable,
            state: SearchState {
                counters: SearchCounters::zeroed(),
                x: Array::new(resources),
                t: Array::new(resources),
                w: Array::new(resources),
            },
            spare: Array::new(resources),
            deep: None,
            thin: None,
            mixes_quickly: false,
            elimination: Elimination::Unconsidered,
            direct: Direct::new(resources),
            krylov: Krylov::new(resources),
            checkpoint: checkpoint.clone(),
            resources: resources.clone(),
        }
    }

    /// Forgets the block, and frees the memory of a large one.
    pub fn end_block(&mut self) {
        if self.matrix.work() > 1 << 16 {
            *self = Self::new(self.resumable, &self.checkpoint, &self.resources);
        }
        self.by_rows.clear();
        self.loose = false;
        (self.saved, self.watchful, self.mixes_quickly) = (false, false, false);
        (self.deep, self.thin) = (None, None);
        self.elimination = Elimination::Unconsidered;
        self.state.counters = SearchCounters::zeroed();
    }

    /// Claims RAM for the vector that is read at random most, unless that is the matrix's window.
    pub fn reserve(&mut self) -> Result<()> {
        let shape = self.matrix.shape();
        let vector = || match shape.windowed {
            true => Array::sequential(&self.resources),
            false => Array::new(&self.resources),
        };
        [self.state.x, self.state.t, self.state.w, self.spare] = [(); 4].map(|()| vector());
        self.state.x.reserve(shape.size)
    }

    /// The candidate and the witness of the last search.
    pub fn found(&self) -> (&[f64], &[f64]) {
        (&self.state.x, &self.state.t)
    }

    /// Whether the block has proved cheap enough to eliminate.
    pub fn has_tried_elimination(&self) -> bool {
        matches!(self.elimination, Elimination::Done | Elimination::Failed)
    }

    fn has_eliminated(&self) -> bool {
        matches!(self.elimination, Elimination::Done)
    }

    /// Takes the row of a node out, so that the right-hand side gives its value. What iteration has
    /// cost before says nothing about the new matrix.
    pub fn pin(&mut self, node: usize) -> Result<()> {
        self.state.counters.spent = 0;
        self.matrix.pin(node)
    }

    /// Encloses the product of `x` with the row that a node had, given by its rank among the pins.
    pub fn pinned_row(&self, rank: usize, x: &[Interval]) -> Interval {
        let (columns, weights) = self.matrix.pinned_row(rank);
        Interval::sum(0..columns.len(), &|index| {
            let weight = weights[index];
            x[columns[index] as usize].times(Interval::around(weight, weight * self.matrix.error))
        })
    }

    /// Looks for a certificate with a relative error of at most `aim`, and returns the best found.
    /// In a recurrent block it first pins a node.
    pub fn run(
        &mut self,
        key: SearchKey,
        kind: BlockKind,
        aim: f64,
    ) -> Result<Option<Certificate>> {
        self.begin(key, kind, aim)?;
        loop {
            let next = match self.state.counters.phase {
                SearchPhase::EIGENVECTOR => self.step_eigenvector(aim)?,
                SearchPhase::VISITS => self.step_visits(aim)?,
                _ => self.step_transient(aim)?,
            };
            if let Next::Finish(certificate) = next {
                return Ok(certificate);
            }
            if !self.has_eliminated() && self.matrix.work() >= SAVED_WORK && self.checkpoint.due() {
                self.checkpoint.save(SNAPSHOT, &mut self.state)?;
                (self.saved, self.resumable) = (true, None);
            }
        }
    }

    fn begin(&mut self, key: SearchKey, kind: BlockKind, aim: f64) -> Result<()> {
        let recurrent = kind != BlockKind::Transient;
        let size = self.matrix.size();
        self.state.x.reset(size)?;
        self.spare.resize(size)?;
        let counters = &mut self.state.counters;
        (counters.key, counters.balances) = (key, Zeroable::zeroed());
        // Balancing must see the first sweeps from 0.
        counters.unbalanced |= u64::from(recurrent);
        if self.resumable == Some(key) && self.checkpoint.load(SNAPSHOT, &mut self.state)? {
            if recurrent && self.state.counters.phase >= SearchPhase::CANDIDATE {
                self.pin_to_one()?;
            }
        } else if recurrent && size > EliminationPlan::DENSE {
            self.state.x.fill(1.0);
            self.enter(SearchPhase::EIGENVECTOR, self.eigenvector_target(aim));
            if kind == BlockKind::Distribution {
                self.state.counters.setbacks = recurrent::LAST_CHANCE;
            }
        } else {
            if recurrent {
                self.state.counters.pin = 0;
                self.pin_to_one()?;
            }
            self.enter(SearchPhase::CANDIDATE, aim / 32.0);
        }
        Ok(())
    }

    fn enter(&mut self, phase: SearchPhase, target: f64) {
        let counters = &mut self.state.counters;
        (counters.phase, counters.target) = (phase, target.max(self.matrix.noise()));
        (counters.sweeps, counters.setbacks) = (0, 0);
        (counters.best, counters.best_sweep) = (f64::INFINITY, 0);
    }

    /// Replaces the equation of the chosen node by `x = 1`.
    fn pin_to_one(&mut self) -> Result<()> {
        let pin = self.state.counters.pin as usize;
        self.matrix.pin(pin)?;
        self.b.reset(self.matrix.size())?;
        self.b[pin] = 1.0;
        Ok(())
    }

    fn step_transient(&mut self, aim: f64) -> Result<Next> {
        let Some(settled) = self.improve(aim)? else {
            return Ok(Next::Finish(None));
        };
        let SearchState { counters, x, t, .. } = &mut self.state;
        let SearchCounters { phase, target, .. } = *counters;
        let floor = self.matrix.floor;
        if phase == SearchPhase::WITNESS {
            // The residual of `t` must be small beside `x`, which may be far less than `t`.
            let ratio = |row: usize| t[row] / (x[row] + floor);
            let spread = self.matrix.pieces.reduce(x.len(), ratio, worse).max(1.0);
            counters.target = target.min(witness_target(&self.matrix, spread));
            if settled > 2.0 * counters.target {
                return Ok(Next::Continue);
            }
        } else if settled > target {
            return Ok(Next::Continue);
        }
        if phase == SearchPhase::CANDIDATE {
            t.reset(x.len())?;
            let [balance, _] = counters.balances;
            let steps = if balance.is_in_use() {
                balance.steps()
            } else {
                0.0
            };
            counters.met = target;
            self.enter(
                SearchPhase::WITNESS,
                witness_target(&self.matrix, steps).min(1e-2),
            );
            return Ok(Next::Continue);
        }
        Ok(match self.check() {
            Some(certificate) if phase == SearchPhase::POLISH => {
                self.conclude(certificate, aim, target)
            }
            Some(certificate) => self.conclude(certificate, aim, self.state.counters.met),
            None => Next::Finish(None),
        })
    }

    fn check(&mut self) -> Option<Certificate> {
        let vectors = [&*self.state.x, &self.state.t];
        Certificate::check(&self.matrix, &self.b, vectors, &mut self.spare)
    }

    /// Finishes, unless the candidate, which met the residual `target`, must and can be better.
    fn conclude(&mut self, certificate: Certificate, aim: f64, target: f64) -> Next {
        let eliminated = self.has_eliminated();
        let polished = self.state.counters.phase == SearchPhase::POLISH;
        if certificate.error <= aim || target <= self.matrix.noise() || eliminated && polished {
            return Next::Finish(Some(certificate));
        }
        let target = if eliminated { 0.0 } else { target };
        self.enter(SearchPhase::POLISH, target * aim / certificate.error / 4.0);
        Next::Continue
    }
}
