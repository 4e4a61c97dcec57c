//! The automaton side of a product: numbered states and a table of the steps taken so far.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::{ClassId, Classes, StepperState, WeightId};
use crate::automaton::Marks;
use crate::chain::ChainState;
use crate::store::{Array, PairMap, Persist, Tape};
use crate::{Error, Resources, Result, Weight};

/// A step as a [`Stepper`] gives it: the target, the marks and the weight.
pub(crate) type NewStep = (StepperState, Marks, Weight);

/// Gives the steps of an automaton on the classes of a chain's states. It numbers its states from
/// [`START`](super::START) on, and a snapshot must restore all that those numbers depend on.
pub(crate) trait Stepper: Persist {
    /// Appends the steps from `state` on reading a chain state of `class`. Returns the work done,
    /// in units of about one edge of a product.
    fn step(
        &mut self,
        state: StepperState,
        class: ClassId,
        out: &mut Vec<NewStep>,
    ) -> Result<usize>;
}

/// An edge of the automaton.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ProductStep {
    marks: u64,
    pub(crate) target: StepperState,
    pub(super) weight: WeightId,
}

impl ProductStep {
    #[inline]
    pub(crate) fn marks(&self) -> Marks {
        Marks(self.marks)
    }
}

/// Each step that the product has needed. Once the product is built it is complete and read-only.
pub(crate) struct StepTable {
    pub(crate) classes: Arc<Classes>,
    /// By state and class, the index in `list` of the first step. The entry before it is no step:
    /// it holds their number in place of marks. So the index 0 is free to mean "not loaded".
    index: PairMap,
    list: Array<ProductStep>,
    weights: Vec<(Weight, f64)>,
    weight_ids: FxHashMap<Weight, WeightId>,
    /// Whether there has ever been more than one step.
    branching: bool,
    buffer: Vec<NewStep>,
}

impl StepTable {
    pub(super) fn new(classes: Arc<Classes>, resources: &Resources) -> Self {
        Self {
            index: PairMap::new(resources, classes.count()),
            classes,
            list: Array::new(resources),
            weights: vec![(Weight::ONE, 1.0)],
            weight_ids: [(Weight::ONE, WeightId::ONE)].into_iter().collect(),
            branching: false,
            buffer: Vec::new(),
        }
    }

    /// The steps from `state` when the chain moves to `next`; none if they were never needed.
    #[inline]
    pub(crate) fn get(&self, state: StepperState, next: ChainState) -> &[ProductStep] {
        self.on(state, self.classes.of(next))
    }

    /// Like [`get`](Self::get), by the class of the chain state.
    #[inline]
    pub(crate) fn on(&self, state: StepperState, class: ClassId) -> &[ProductStep] {
        self.at(self.index.get(state.0, class.0))
            .unwrap_or_default()
    }

    /// Gives the steps from `state` for each next chain state, or `None` if they are not loaded.
    #[inline]
    pub(super) fn from<'a>(
        &'a self,
        state: StepperState,
    ) -> impl Fn(ChainState) -> Option<&'a [ProductStep]> {
        let (dense, classes) = (self.index.dense_row(state.0), &*self.classes);
        // An attribute on a closure is allowed only in an argument.
        std::convert::identity(
            #[inline(always)]
            move |next| {
                let class = classes.of(next);
                let start = dense.get(class.0 as usize).copied();
                self.at(start.unwrap_or_else(|| self.index.get(state.0, class.0)))
            },
        )
    }

    #[inline(always)]
    fn at(&self, start: u32) -> Option<&[ProductStep]> {
        let (head, rest) = self
            .list
            .get(start.checked_sub(1)? as usize..)?
            .split_first()?;
        rest.get(..head.marks as usize)
    }

    /// Asks `stepper` for steps that are not loaded. Returns the work done.
    #[cold]
    pub(super) fn load(
        &mut self,
        state: StepperState,
        next: ChainState,
        stepper: &mut dyn Stepper,
    ) -> Result<usize> {
        let class = self.classes.of(next);
        let mut found = std::mem::take(&mut self.buffer);
        let work = stepper.step(state, class, &mut found)?;
        if self.list.len() + found.len() >= u32::MAX as usize {
            return Err(Error::too_many("steps in a product", u32::MAX.into()));
        }
        self.branching |= found.len() > 1;
        self.list.push(ProductStep {
            marks: found.len() as u64,
            ..ProductStep::zeroed()
        })?;
        let start = self.list.len() as u32;
        for (target, Marks(marks), weight) in found.drain(..) {
            let weight = if weight.is_one() {
                WeightId::ONE
            } else {
                self.weight_id(weight)
            };
            self.list.push(ProductStep {
                marks,
                target,
                weight,
            })?;
        }
        self.buffer = found;
        self.index.set(state.0, class.0, start)?;
        Ok(work)
    }

    fn weight_id(&mut self, weight: Weight) -> WeightId {
        *self.weight_ids.entry(weight).or_insert_with_key(|weight| {
            let nearest = weight.to_rational().to_f64().filter(|w| w.is_normal());
            self.weights
                .push((weight.clone(), nearest.unwrap_or(f64::NAN)));
            WeightId(self.weights.len() as u32 - 1)
        })
    }

    /// A weight, and the nearest double if that is normal or else NaN.
    #[inline]
    pub(super) fn weight(&self, id: WeightId) -> &(Weight, f64) {
        &self.weights[id.0 as usize]
    }

    pub(crate) fn is_branching(&self) -> bool {
        self.branching
    }

    /// Whether every step has the weight 1.
    pub(crate) fn is_unweighted(&self) -> bool {
        self.weights.len() == 1
    }

    /// The states up to the highest that has steps.
    pub(crate) fn states(&self) -> impl ExactSizeIterator<Item = StepperState> + use<> {
        (0..self.index.rows()).map(StepperState)
    }

    /// The steps of `state` on each class for which they were needed.
    pub(crate) fn all(
        &self,
        state: StepperState,
    ) -> impl Iterator<Item = (ClassId, &[ProductStep])> {
        (self.index.row(state.0))
            .filter_map(|(class, start)| Some((ClassId(class), self.at(start)?)))
    }
}

impl Persist for StepTable {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.index.persist(tape)?;
        tape.array(&mut self.list)?;
        let mut branching = u8::from(self.branching);
        tape.value(&mut branching)?;
        self.branching = branching != 0;
        let mut weights = self.weights.iter().map(|w| &w.0).join(" ").into_bytes();
        tape.vec(&mut weights)?;
        for text in String::from_utf8_lossy(&weights).split(' ') {
            let weight: BigRational = (text.parse())
                .map_err(|_| Error::Invalid("the checkpoint holds a damaged weight".into()))?;
            self.weight_id(weight.into());
        }
        Ok(())
    }
}
