//! The automaton's side of the passes: its components, and its steps on 64 chain states at once.

use bytemuck::{Pod, Zeroable};

use crate::automaton::Marks;
use crate::chain::ChainState;
use crate::graph::{Components, components};
use crate::product::steps::ProductStep;
use crate::product::{ClassId, Classes, SINK, StepTable, StepperState, WeightId};
use crate::store::{Array, make_set};
use crate::{Resources, Result};

/// For each word of a set of chain states, the classes that occur in it.
pub(super) struct WordClasses {
    starts: Array<u32>,
    parts: Array<ClassBits>,
}

/// The states of one class among 64.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(super) struct ClassBits {
    pub(super) class: ClassId,
    pub(super) bits: u64,
}

impl WordClasses {
    pub(super) fn new(classes: &Classes, states: usize, resources: &Resources) -> Result<Self> {
        let (mut starts, mut parts) = (Array::sequential(resources), Array::sequential(resources));
        let mut masks = Array::<u64>::zeroed(resources, classes.count() as usize)?;
        let mut present = Vec::new();
        starts.push(0)?;
        for first in (0..states).step_by(64) {
            for state in first..states.min(first + 64) {
                let class = classes.of(ChainState(state as u32));
                if masks[class.0 as usize] == 0 {
                    present.push(class);
                }
                masks[class.0 as usize] |= 1 << (state % 64);
            }
            for class in present.drain(..) {
                let bits = std::mem::take(&mut masks[class.0 as usize]);
                parts.push(ClassBits { class, bits })?;
            }
            starts.push(parts.len() as u32)?;
        }
        Ok(Self { starts, parts })
    }

    #[inline]
    pub(super) fn at(&self, index: usize) -> &[ClassBits] {
        &self.parts[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}

/// The components of the steps that have been loaded, successors first.
pub(super) struct Layers {
    components: Components,
    /// The states by component, and the place of each in that list.
    states: Array<StepperState>,
    places: Array<u32>,
}

/// One component of an automaton. The sets of its nodes have the order of its states.
pub(super) struct Layer<'a> {
    pub(super) states: &'a [StepperState],
    places: &'a [u32],
    first: u32,
    /// For each state, those that step to it.
    pub(super) sources: Vec<Vec<u32>>,
    /// The marks of the steps inside.
    pub(super) marks: Marks,
}

impl Layers {
    pub(super) fn new(steps: &StepTable, states: usize, resources: &Resources) -> Result<Self> {
        let components = components(states as u64, resources, |state, out| {
            let all = all_steps(steps, StepperState(state as u32));
            out.extend(all.map(|step| u64::from(step.target.0)));
            Ok(())
        })?;
        let (mut listed, mut places) = (Array::new(resources), Array::zeroed(resources, states)?);
        (0..states as u32).try_for_each(|state| listed.push(StepperState(state)))?;
        listed.sort_unstable_by_key(|state| (components.of(state.0.into()), *state));
        (listed.iter().zip(0..)).for_each(|(state, place)| places[state.0 as usize] = place);
        Ok(Self {
            components,
            states: listed,
            places,
        })
    }

    /// Whether a step on a loop of the automaton has a weight other than 1.
    pub(super) fn has_weighted_loop(&self, steps: &StepTable) -> bool {
        self.states.iter().any(|&state| {
            let mut weighted = all_steps(steps, state).filter(|step| step.weight != WeightId::ONE);
            weighted.any(|step| self.component(step.target) == self.component(state))
        })
    }

    /// The layer that comes after so many states, if there are more.
    pub(super) fn after(&self, first: usize, steps: &StepTable) -> Option<Layer<'_>> {
        let (rest, component) = (
            &self.states[first..],
            self.component(*self.states.get(first)?),
        );
        let count = rest.partition_point(|&state| self.component(state) == component);
        let mut layer = Layer {
            states: &rest[..count],
            places: &self.places,
            first: first as u32,
            sources: vec![Vec::new(); count],
            marks: Marks::NONE,
        };
        for (&state, source) in layer.states.iter().zip(0..) {
            for step in all_steps(steps, state) {
                if let Some(target) = layer.set_of(step.target) {
                    layer.sources[target].push(source);
                    layer.marks |= step.marks();
                }
            }
        }
        (layer.sources.iter_mut()).for_each(|sources| _ = make_set(sources));
        Some(layer)
    }

    fn component(&self, state: StepperState) -> u64 {
        self.components.of(state.0.into())
    }
}

impl Layer<'_> {
    /// The place of a state in this layer, if it is in it.
    #[inline(always)]
    pub(super) fn set_of(&self, state: StepperState) -> Option<usize> {
        let place = self.places.get(state.0 as usize)?.wrapping_sub(self.first) as usize;
        (place < self.states.len()).then_some(place)
    }

    pub(super) fn is_cyclic(&self) -> bool {
        !self.sources[0].is_empty()
    }
}

/// The loaded steps of a state, except those to the sink.
fn all_steps(steps: &StepTable, state: StepperState) -> impl Iterator<Item = &ProductStep> {
    let all = steps.all(state).flat_map(|(_, steps)| steps);
    all.filter(|step| step.target != SINK)
}
