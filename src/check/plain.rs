//! The steps of the given automaton itself, on the letters of the chain.

use std::hash::{Hash, Hasher};

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHasher;

use crate::automaton::{Automaton, Edges, Guard, Marks, Numbering};
use crate::product::{ClassId, Classes, NewStep, SINK, START, Stepper, StepperState, carries};
use crate::store::{Array, Persist, Tape};
use crate::{Error, Resources, Result, Weight};

/// What is known of a state: nothing yet, or whether it is absorbing.
const UNKNOWN: u8 = 0;
const ORDINARY: u8 = 1;
const ABSORBING: u8 = 2;

/// A call of [`Stepper::step`], with a hash of the targets and marks that it gave.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Call {
    state: StepperState,
    letter: ClassId,
    hash: u64,
}

/// The automaton's state number `n` is the product's state `n + 1`.
pub(super) struct Plain<'a> {
    automaton: &'a mut dyn Automaton,
    numbering: Numbering,
    letters: &'a Classes,
    labels: &'a [&'a [u64]],
    /// All calls so far, unless the automaton has fixed states. The same calls in the same order
    /// meet the same states in the same order, so making them again restores the numbers.
    calls: Option<Array<Call>>,
    guards: Vec<Option<Guard>>,
    kinds: Array<u8>,
    edges: Edges,
    weighted: bool,
    /// Whether more marks never hurt, so that parallel edges can be merged.
    monotone: bool,
    /// Set, with an error, when the acceptance condition needs determinism and that fails.
    pub(super) needs_conversion: bool,
}

impl<'a> Plain<'a> {
    /// `labels` are the states where each proposition holds, and `letters` are their classes.
    pub(super) fn new(
        labels: &'a [&'a [u64]],
        letters: &'a Classes,
        automaton: &'a mut dyn Automaton,
        resources: &Resources,
    ) -> Self {
        let header = automaton.header();
        Self {
            labels,
            calls: (!automaton.capabilities().fixed_states).then(|| Array::sequential(resources)),
            weighted: header.semantics.is_weighted(),
            monotone: header.acceptance.required_marks().is_some(),
            numbering: Numbering::new(automaton, resources),
            automaton,
            letters,
            guards: vec![None; letters.count() as usize],
            kinds: Array::new(resources),
            edges: Edges::default(),
            needs_conversion: false,
        }
    }

    /// The number of states if it is known in advance, or else 0.
    pub(super) fn states(&self) -> u64 {
        self.automaton.state_count().unwrap_or(0)
    }

    /// Makes the calls of an earlier run again, and tells whether they gave the same steps.
    fn replay(&mut self, saved: &Array<Call>) -> Result<bool> {
        let (mut meter, mut steps) = (saved.resources().meter("resuming", "steps"), Vec::new());
        for call in saved.iter() {
            steps.clear();
            meter.tick(self.step(call.state, call.letter, &mut steps)?)?;
            if self.calls.as_ref().and_then(|calls| calls.last()) != Some(call) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Puts the edges of a state on a letter into `self.edges`.
    fn load(&mut self, number: u32, letter: ClassId) -> Result<()> {
        let guard = match self.guards[letter.0 as usize] {
            Some(known) => known,
            None => {
                let example = self.letters.example(letter);
                let holds = |index: usize| carries(self.labels[index], example);
                let guard = self.automaton.header().alphabet.letter(holds)?;
                *self.guards[letter.0 as usize].insert(guard)
            }
        };
        self.edges.clear();
        let state = self.numbering.state(number);
        self.automaton.edges(state, guard, &mut self.edges)
    }

    /// The initial states, or else `state` alone, with their weights.
    fn sources(&mut self, state: StepperState) -> Result<Vec<(u32, Weight)>> {
        if state != START {
            return Ok(vec![(state.0 - 1, Weight::ONE)]);
        }
        self.edges.clear();
        self.automaton.initial(&mut self.edges)?;
        (self.edges.iter())
            .map(|edge| Ok((self.numbering.number(edge.target)?, edge.weight.clone())))
            .collect()
    }

    /// Whether a state gives the weight 1 to every trace by staying where it is.
    fn is_absorbing(&mut self, number: u32) -> Result<bool> {
        if number as usize >= self.kinds.len() {
            self.kinds.resize(number as usize + 1)?;
        }
        if self.kinds[number as usize] == UNKNOWN {
            let absorbing = self.loops_on_every_letter(number)?;
            self.kinds[number as usize] = if absorbing { ABSORBING } else { ORDINARY };
        }
        Ok(self.kinds[number as usize] == ABSORBING)
    }

    fn loops_on_every_letter(&mut self, number: u32) -> Result<bool> {
        let mut all = Marks::NONE;
        for letter in self.letters.all() {
            self.load(number, letter)?;
            let acceptance = &self.automaton.header().acceptance;
            let state = self.numbering.state(number);
            let found = self.edges.iter().find(|edge| {
                let alike = self.monotone || letter.0 == 0 || edge.marks == all;
                let stays = edge.target == state && edge.weight.is_one();
                stays && alike && acceptance.accepts(edge.marks)
            });
            match found {
                Some(edge) if !self.weighted || self.edges.len() == 1 => all = edge.marks,
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Leaves one step per target, or only the one to the sink.
    fn simplify(&mut self, steps: &mut Vec<NewStep>) -> Result<()> {
        steps.sort_unstable_by_key(|&(target, marks, _)| (target, marks));
        if steps.last().is_some_and(|step| step.0 == SINK) {
            steps.drain(..steps.len() - 1);
        }
        steps.dedup_by(|step, kept| {
            let merge = step.0 == kept.0 && (self.monotone || step.1 == kept.1);
            if merge {
                kept.1 |= step.1;
            }
            merge
        });
        if steps.len() > 1 && !self.monotone {
            self.needs_conversion = true;
            return Err(Error::Invalid("the automaton is nondeterministic".into()));
        }
        Ok(())
    }
}

impl Stepper for Plain<'_> {
    fn step(
        &mut self,
        state: StepperState,
        letter: ClassId,
        out: &mut Vec<NewStep>,
    ) -> Result<usize> {
        for (source, weight) in self.sources(state)? {
            self.load(source, letter)?;
            for edge in self.edges.iter() {
                let target = StepperState(self.numbering.number(edge.target)? + 1);
                out.push((target, edge.marks, &weight * edge.weight));
            }
        }
        let work = 16 * (1 + out.len());
        for (target, ..) in out.iter_mut() {
            if self.is_absorbing(target.0 - 1)? {
                *target = SINK;
            }
        }
        if !self.weighted {
            self.simplify(out)?;
        }
        if let Some(calls) = &mut self.calls {
            let mut hasher = FxHasher::default();
            out.iter()
                .for_each(|step| (step.0, step.1).hash(&mut hasher));
            let hash = hasher.finish();
            calls.push(Call {
                state,
                letter,
                hash,
            })?;
        }
        Ok(work)
    }
}

impl Persist for Plain<'_> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        match &mut self.calls {
            None => self.numbering.persist(tape),
            Some(calls) if !tape.is_loading() => tape.array(calls),
            Some(calls) => {
                let mut saved = Array::<Call>::sequential(calls.resources());
                tape.array(&mut saved)?;
                match self.replay(&saved)? {
                    true => Ok(()),
                    false => Err(tape.refuse("was made from an automaton with other edges")),
                }
            }
        }
    }
}
