//! Values a fixed number of steps ahead, by sweeps over two vectors.
//!
//! A sweep gives each moving state the average of its successors' values, plus its reward. No term
//! is negative, so the relative error grows by the same small amount in each sweep. A value is 0
//! exactly if the true one is: what would underflow is raised to a floor instead, which also keeps
//! slow subnormal numbers away. It costs up to 48 bytes a state, and a pass over the edges a step.

mod bands;
mod kernel;
mod outlook;

use bytemuck::{Pod, Zeroable};

use self::bands::Bands;
use self::kernel::{Kernel, Lanes};
use super::bracket::Bracket;
use super::schedule::Stage;
use super::set::ChainSet;
use crate::chain::{Chain, ChainState};
use crate::store::{Array, Persist, Tape};
use crate::{Checkpoint, Resources, Result};

/// The sweeps between two looks at whether to stop or to save.
const STRIDE: u64 = 32;
const SNAPSHOT: &str = "sweeps";

/// When the remaining steps of a stage may be left out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// When that widens the bounds by a small part of this relative width.
    Width(f64),
    /// When it is settled which values are 0. Nothing else is then known of the values.
    Support,
}

/// How far the sweeps have come, and how far they may be off.
///
/// With `x` the computed value, the true one lies between `(x - 4 absolute) (1 - relative)` and
/// `(x + 4 absolute) / (1 - relative)`, as long as `relative` is at most 1/4.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Ledger {
    stage: u64,
    step: u64,
    relative: f64,
    absolute: f64,
}

pub(super) struct Sweeps<'a> {
    chain: &'a Chain,
    resources: &'a Resources,
    stages: &'a [Stage],
    wanted: &'a [ChainState],
    /// The states that the wanted ones depend on.
    region: Array<ChainState>,
    /// Those of them whose successors matter.
    inner: ChainSet,
    kernel: Kernel,
    /// The edges out of `inner`.
    edges: u64,
    /// A power of two by which all values are multiplied.
    scale: f64,
    now: Array<Lanes>,
    before: Array<Lanes>,
    /// The rewards of the moving states in their order, if there are rewards.
    earned: Array<f64>,
    ledger: Ledger,
}

impl<'a> Sweeps<'a> {
    /// Sweeps whose values all start as 0.
    pub(super) fn new(
        chain: &'a Chain,
        stages: &'a [Stage],
        wanted: &'a [ChainState],
        resources: &'a Resources,
    ) -> Result<Self> {
        chain.fetch(None)?;
        let mut moving = ChainSet::uniform(chain.states(), false, resources)?;
        stages.iter().for_each(|stage| moving.add(&stage.moving));
        let steps = stages.iter().map(|stage| stage.steps).sum();
        let starts = ChainSet::from_list(chain.states(), wanted, resources)?;
        let [region, mut inner] = starts.reach(chain, &moving, steps)?;
        inner.keep(&moving);
        let bands = Bands::new(chain, inner.members(), resources);
        // With several bands, neither vector is read at random beyond one.
        let vector = || {
            let mut vector = Array::zeroed(resources, chain.states())?;
            if bands.count() > 1 {
                vector.spill()?;
            }
            Ok::<_, crate::Error>(vector)
        };
        Ok(Self {
            chain,
            resources,
            stages,
            wanted,
            region: region.list()?,
            kernel: Kernel::new(chain, inner.members(), bands),
            edges: inner.members().map(|s| chain.row(s).len() as u64).sum(),
            inner,
            scale: 2f64.powi(1000),
            now: vector()?,
            before: vector()?,
            earned: Array::sequential(resources),
            ledger: Ledger::default(),
        })
    }

    /// The states whose first values matter, in rising order.
    pub(super) fn region(&self) -> &[ChainState] {
        &self.region
    }

    /// Whether a product with a counter of the steps would be of a size worth trying.
    pub(super) fn can_unroll(&self) -> bool {
        let steps = self.stages.iter().map(|stage| stage.steps).sum();
        self.edges.saturating_mul(steps) <= 1 << 28 && steps <= 1 << 20
    }

    /// Whether fractions are worth trying unasked. Their length grows with each step.
    pub(super) fn can_be_exact(&self) -> bool {
        let steps: f64 = self.stages.iter().map(|stage| stage.steps as f64).sum();
        self.edges as f64 * steps * steps <= 2f64.powi(38)
    }

    /// The edges of one sweep.
    pub(super) fn edges(&self) -> u64 {
        self.edges
    }

    /// Starts from 1 in the states that `holds` picks.
    pub(super) fn start_in(&mut self, holds: impl Fn(ChainState) -> bool) {
        for &state in self.region.iter().filter(|&&state| holds(state)) {
            self.now[state.0 as usize][0] = self.scale;
        }
    }

    /// Starts from probabilities, which `bounds` gives by position in the region. Widths above
    /// `precision` count as absolute errors.
    pub(super) fn start_from(&mut self, precision: f64, bounds: impl Fn(usize) -> [f64; 2]) {
        for (position, state) in self.region.iter().enumerate() {
            let [lower, upper] = bounds(position);
            self.now[state.0 as usize][0] = self.kernel.lift(upper * self.scale);
            let (ledger, width) = (&mut self.ledger, (upper - lower) * (1.0 + 1e-9));
            if width / upper <= precision {
                ledger.relative = ledger.relative.max(width / upper);
            } else {
                ledger.absolute = ledger.absolute.max(width * self.scale);
            }
        }
        self.ledger.absolute += self.slip();
    }

    /// Starts from rewards, or with `each_step` adds them in every step of the only stage. They
    /// have the error of a solver's coefficient, and are 0 only if the true ones are.
    pub(super) fn earn(
        &mut self,
        each_step: bool,
        reward: impl Fn(ChainState) -> f64,
    ) -> Result<()> {
        let rewards = self.region.iter().map(|&state| reward(state));
        let greatest = rewards.fold(
            1.0,
            |a, b| if b.is_nan() { f64::INFINITY } else { b.max(a) },
        );
        if greatest.is_infinite() {
            self.ledger.relative = 1.0;
            return Ok(());
        }
        // No value, and no sum on the way to one, then comes near the greatest double.
        let steps = if each_step { self.stages[0].steps } else { 1 };
        self.scale = 2f64.powi(1000 - (greatest.log2() + (steps.max(1) as f64).log2()) as i32);
        for &state in self.region.iter() {
            let scaled = match reward(state) {
                0.0 => 0.0,
                positive => (positive * self.scale).max(self.kernel.floor),
            };
            if !each_step {
                self.now[state.0 as usize][0] = scaled;
            } else if self.inner.contains(state) {
                self.now[state.0 as usize][1] = scaled;
                self.earned.push(scaled)?;
            }
        }
        self.ledger.relative = self.kernel.rounding;
        self.ledger.absolute = self.slip();
        Ok(())
    }

    /// The absolute error of one sweep: from the floor, and from rewards that are subnormal.
    fn slip(&self) -> f64 {
        2.0 * self.kernel.floor + self.scale * f64::from_bits(16)
    }

    /// Takes all steps of all stages.
    pub(super) fn run(&mut self, aim: Aim, checkpoint: &Checkpoint) -> Result<()> {
        checkpoint.load(SNAPSHOT, self)?;
        let (mut meter, slip) = (self.resources.meter("sweeps", "edges"), self.slip());
        while let Some(stage) = self.stages.get(self.ledger.stage as usize) {
            let moving = self.inner.divided(&stage.moving)?[0].list()?;
            self.before.copy_from_slice(&self.now);
            while self.ledger.step < stage.steps && self.ledger.relative <= 0.25 {
                std::mem::swap(&mut self.now, &mut self.before);
                let rows = (self.chain, &moving[..], &self.earned[..]);
                let threads = (self.edges >= kernel::SHARED).then_some(self.resources);
                (self.kernel).sweep(rows, &self.before, &mut self.now, threads)?;
                meter.tick(self.edges as usize + 1)?;
                self.ledger.step += 1;
                self.ledger.relative += self.kernel.rounding;
                self.ledger.absolute += slip;
                let step = self.ledger.step;
                if step == 1 {
                    self.enter(stage, &moving);
                } else if step.is_power_of_two() || step.is_multiple_of(STRIDE) {
                    if step < stage.steps && self.skip(stage.steps - step, aim) {
                        break;
                    }
                    if checkpoint.due() {
                        checkpoint.save(SNAPSHOT, self)?;
                    }
                }
            }
            (self.ledger.stage, self.ledger.step) = (self.ledger.stage + 1, 0);
        }
        Ok(())
    }

    /// After the first sweep of a stage, gives the states that do not move their constant values,
    /// and bounds the change that the next sweep can make.
    fn enter(&mut self, stage: &Stage, moving: &[ChainState]) {
        for &state in self.region.iter() {
            if !self.inner.contains(state) || !stage.moving.contains(state) {
                let is_goal = stage.goal.as_ref().is_some_and(|goal| goal.contains(state));
                let lanes = [f64::from(is_goal != stage.is_negated) * self.scale, 0.0];
                (self.now[state.0 as usize], self.before[state.0 as usize]) = (lanes, lanes);
            }
        }
        if self.earned.is_empty() && stage.steps > 2 {
            for band in self.kernel.bands.iter() {
                for &state in moving {
                    let [own, widest] = self.now[state.0 as usize];
                    let row = band.of(self.chain.row(state)).iter();
                    let gaps =
                        row.map(|branch| (self.now[branch.target.0 as usize][0] - own).abs());
                    let gap = gaps.fold(if band.is_first() { 0.0 } else { widest }, f64::max);
                    self.now[state.0 as usize][1] = self.kernel.lift(gap);
                }
            }
        }
    }

    /// Whether the value of a wanted state is positive.
    pub(super) fn is_positive(&self, state: ChainState) -> bool {
        self.now[state.0 as usize][0] > 0.0
    }

    /// Bounds on the value of a wanted state.
    pub(super) fn value(&self, state: ChainState) -> Bracket {
        // The ledger's own sums, and the three operations here, are rounded too.
        let relative = self.ledger.relative * 1.001 + 2.0 * f64::EPSILON;
        let (value, absolute) = (self.now[state.0 as usize][0], 4.0 * self.ledger.absolute);
        if self.ledger.relative > 0.25 {
            return Bracket::between(0.0, f64::INFINITY);
        } else if value == 0.0 {
            return Bracket::ZERO;
        }
        let lower = (value - absolute) * (1.0 - relative) / self.scale;
        let upper = (value + absolute) / (1.0 - relative) / self.scale;
        Bracket::between(lower.next_down().max(0.0), upper.next_up())
    }
}

impl Persist for Sweeps<'_> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.ledger)?;
        tape.array(&mut self.now)
    }
}
