//! The automaton side of a product: numbered states and a table of the steps taken so far.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::{ClassId, Classes, SINK, StepperState, WeightId};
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

    /// A step without marks, of weight 1.
    fn plain(target: StepperState) -> Self {
        Self {
            marks: 0,
            target,
            weight: WeightId::ONE,
        }
    }

    /// What comes before `count` steps in a list. It is no step.
    fn head(count: usize) -> Self {
        Self {
            marks: count as u64,
            ..Self::zeroed()
        }
    }
}

/// The steps of one state on one class, in a word: 0 if they are not loaded, the target of a lone
/// plain step, or [`LISTED`](Self::LISTED) plus the index of their head in a list.
///
/// Most steps are lone and plain, so they take no room and cost no second look-up.
#[derive(Clone, Copy)]
pub(super) struct StepCode(u32);

impl StepCode {
    const LISTED: u32 = 1 << 31;
    /// Every list begins with these two.
    const STUCK: Self = Self(Self::LISTED);
    const SINK: Self = Self(Self::LISTED + 1);

    /// The target, if there is one step, it has no marks and the weight 1, and it is not to the sink.
    #[inline(always)]
    pub(super) fn plain(self) -> Option<StepperState> {
        (self.0 as i32 > 0).then_some(StepperState(self.0))
    }
}

/// The steps of one state.
#[derive(Clone, Copy)]
pub(super) struct StateSteps<'a> {
    table: &'a StepTable,
    state: StepperState,
    /// The codes by class, and the classes by chain state. Each is empty unless it is a plain array.
    codes: &'a [u32],
    classes: &'a [u8],
}

impl StateSteps<'_> {
    /// The steps when the chain moves to `next`.
    #[inline(always)]
    pub(super) fn code(self, next: ChainState) -> StepCode {
        let class = match self.classes.get(next.0 as usize) {
            Some(&class) => class.into(),
            None => self.table.classes.of(next).0,
        };
        StepCode(match self.codes.get(class as usize) {
            Some(&code) => code,
            None => self.table.index.get(self.state.0, class),
        })
    }
}

/// Each step that the product has needed. Once the product is built it is complete and read-only.
pub(crate) struct StepTable {
    pub(crate) classes: Arc<Classes>,
    /// A [`StepCode`] by state and class.
    index: PairMap,
    list: Array<ProductStep>,
    /// The plain step to each state, up to the highest that a code names.
    plain: Array<ProductStep>,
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
            plain: Array::new(resources),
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
        self.decode(self.code(state, class)).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn code(&self, state: StepperState, class: ClassId) -> StepCode {
        StepCode(self.index.get(state.0, class.0))
    }

    /// Gives the steps from `state` for each next chain state, or `None` if they are not loaded.
    #[inline]
    pub(super) fn from<'a>(
        &'a self,
        state: StepperState,
    ) -> impl Fn(ChainState) -> Option<&'a [ProductStep]> {
        let own = self.of_state(state);
        // An attribute on a closure is allowed only in an argument.
        std::convert::identity(
            #[inline(always)]
            move |next| self.decode(own.code(next)),
        )
    }

    #[inline(always)]
    pub(super) fn of_state(&self, state: StepperState) -> StateSteps<'_> {
        StateSteps {
            table: self,
            state,
            codes: self.index.dense_row(state.0),
            classes: self.classes.narrow(),
        }
    }

    /// The steps that a code stands for, or `None` if they are not loaded.
    #[inline(always)]
    pub(super) fn decode(&self, code: StepCode) -> Option<&[ProductStep]> {
        if let Some(target) = code.plain() {
            return self.plain.get(target.0 as usize).map(std::slice::from_ref);
        }
        let head = code.0.checked_sub(StepCode::LISTED)? as usize;
        let (head, rest) = self.list.get(head..)?.split_first()?;
        rest.get(..head.marks as usize)
    }

    /// Asks `stepper` for steps that are not loaded. Returns the work done.
    #[inline(never)]
    pub(super) fn load(
        &mut self,
        state: StepperState,
        next: ChainState,
        stepper: &mut dyn Stepper,
    ) -> Result<usize> {
        let class = self.classes.of(next);
        self.buffer.clear();
        let work = stepper.step(state, class, &mut self.buffer)?;
        if self.list.is_empty() {
            let common = [0, 1].map(ProductStep::head);
            self.list.extend_from_slice(&common)?;
            self.list.push(ProductStep::plain(SINK))?;
        }
        let lone = match &self.buffer[..] {
            [(target, Marks::NONE, weight)] if weight.is_one() => Some(*target),
            _ => None,
        };
        let code = match lone {
            None if self.buffer.is_empty() => StepCode::STUCK,
            Some(SINK) => StepCode::SINK,
            Some(target) if StepCode(target.0).plain().is_some() => {
                (self.plain.len() as u32..=target.0).try_for_each(|state| {
                    self.plain.push(ProductStep::plain(StepperState(state)))
                })?;
                StepCode(target.0)
            }
            _ => self.list_buffer()?,
        };
        self.index.set(state.0, class.0, code.0)?;
        Ok(work)
    }

    /// Moves the steps in the buffer to the list.
    fn list_buffer(&mut self) -> Result<StepCode> {
        let mut found = std::mem::take(&mut self.buffer);
        if self.list.len() + found.len() >= StepCode::LISTED as usize {
            return Err(Error::too_many(
                "steps in a product",
                StepCode::LISTED.into(),
            ));
        }
        self.branching |= found.len() > 1;
        let code = StepCode(StepCode::LISTED + self.list.len() as u32);
        self.list.push(ProductStep::head(found.len()))?;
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
        Ok(code)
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
            .filter_map(|(class, code)| Some((ClassId(class), self.decode(StepCode(code))?)))
    }
}

impl Persist for StepTable {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.index.persist(tape)?;
        tape.array(&mut self.list)?;
        tape.array(&mut self.plain)?;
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
