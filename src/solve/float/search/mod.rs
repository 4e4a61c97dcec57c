//! The search for a candidate and a witness.
//!
//! All choices count work and never time, and all state is in [`SearchState`], so a resumed search ends
//! as an unbroken one does.

mod direct;
mod krylov;
mod method;
mod power;
mod recurrent;
mod regions;
mod state;

use bytemuck::Zeroable;
use itertools::izip;

use direct::Direct;
use krylov::{Krylov, witness_target};
pub(super) use regions::Spreading;
pub(super) use state::SearchKey;
use state::{SearchCounters, SearchPhase, SearchState};

use super::certificate::Certificate;
use super::matrix::BlockMatrix;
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
    /// The pinned nodes, and where in `taken` the weights of their former rows begin.
    pins: Vec<(usize, usize)>,
    taken: Array<f64>,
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
    pub fn new(checkpoint: &Checkpoint, resources: &Resources) -> Result<Self> {
        let mut key = SearchKey::default();
        let resumable = checkpoint.load(SNAPSHOT, &mut key)?.then_some(key);
        Ok(Self::empty(resumable, checkpoint, resources))
    }

    fn empty(resumable: Option<SearchKey>, checkpoint: &Checkpoint, resources: &Resources) -> Self {
        Self {
            matrix: BlockMatrix::new(resources),
            b: Array::sequential(resources),
            pins: Vec::new(),
            taken: Array::sequential(resources),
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
            *self = Self::empty(self.resumable, &self.checkpoint, &self.resources);
        }
        self.pins.clear();
        self.taken.clear();
        (self.saved, self.watchful, self.mixes_quickly) = (false, false, false);
        (self.deep, self.thin) = (None, None);
        self.elimination = Elimination::Unconsidered;
        self.state.counters = SearchCounters::zeroed();
    }

    /// Claims RAM for the vector that is read at random most, before other arrays take it.
    pub fn reserve(&mut self, size: usize) -> Result<()> {
        self.state.x.reset(size)
    }

    pub fn candidate(&self) -> &[f64] {
        &self.state.x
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
        self.pins.push((node, self.taken.len()));
        self.state.counters.spent = 0;
        self.matrix.take_row(node, &mut self.taken)
    }

    pub fn pinned_nodes(&self) -> impl Iterator<Item = usize> {
        self.pins.iter().map(|&(node, _)| node)
    }

    /// Encloses the product of `x` with the row that a node had, given by its rank among the pins.
    pub fn pinned_row(&self, rank: usize, x: &[Interval]) -> Interval {
        let (node, start) = self.pins[rank];
        let columns = &self.matrix.pattern().columns[self.matrix.entries(node)];
        Interval::sum(0..columns.len(), &|index| {
            let weight = self.taken[start + index];
            x[columns[index] as usize].times(Interval::around(weight, weight * self.matrix.error))
        })
    }

    /// Writes what a certificate from the last search proves.
    pub fn bounds(&self, certificate: Certificate, out: &mut [Interval]) {
        for (out, x, t) in izip!(out, &*self.state.x, &*self.state.t) {
            *out = certificate.bounds(*x, *t);
        }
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
        self.state.counters.key = key;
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
        self.pins.push((pin, self.taken.len()));
        self.matrix.take_row(pin, &mut self.taken)?;
        self.b.reset(self.matrix.size())?;
        self.b[pin] = 1.0;
        Ok(())
    }

    fn step_transient(&mut self, aim: f64) -> Result<Next> {
        let Some(settled) = self.improve()? else {
            return Ok(Next::Finish(None));
        };
        let SearchState { counters, x, t, w } = &mut self.state;
        let SearchCounters { phase, target, .. } = *counters;
        if phase == SearchPhase::WITNESS {
            // The residual of `t` must be small beside `w`, which may be far less than `t`.
            let spread = izip!(&**t, &**w).fold(1.0, |most, (t, w)| worse(most, t / w));
            counters.target = target.min(witness_target(&self.matrix, spread));
            if settled > 2.0 * counters.target {
                return Ok(Next::Continue);
            }
        } else if settled > target {
            return Ok(Next::Continue);
        }
        if phase == SearchPhase::CANDIDATE {
            w.resize(x.len())?;
            izip!(&mut **w, &**x).for_each(|(w, x)| *w = x + self.matrix.floor);
            t.clear();
            t.extend_from_slice(w)?;
            self.enter(SearchPhase::WITNESS, 1e-2);
            return Ok(Next::Continue);
        }
        Ok(match self.check() {
            Some(certificate) if phase == SearchPhase::POLISH => {
                self.conclude(certificate, aim, target)
            }
            Some(certificate) => self.conclude(certificate, aim, aim / 32.0),
            None => Next::Finish(None),
        })
    }

    fn check(&self) -> Option<Certificate> {
        Certificate::check(&self.matrix, &self.b, &self.state.x, &self.state.t)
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
