//! The subset construction over useful pairs.
//!
//! While some useful run is alive the trace is accepted with a probability that has a positive lower
//! bound, so almost every trace on which one always lives is accepted. The answer is therefore the
//! probability that the subset never becomes empty, and acceptance marks play no part.

use super::useful::Useful;
use crate::automaton::{Marks, Move, vector};
use crate::product::{ClassId, NewStep, SINK, START, Stepper, StepperState};
use crate::store::{Interner, Persist, Tape, make_set};
use crate::{Resources, Result, Weight};

/// A state is a set of states of the base product, numbered in the order they are met.
pub(super) struct Subsets<'a> {
    useful: &'a Useful<'a>,
    known: Interner,
    moves: Vec<Move>,
    targets: Vec<StepperState>,
    code: Vec<u8>,
}

impl<'a> Subsets<'a> {
    pub(super) fn new(useful: &'a Useful<'a>, resources: &Resources) -> Result<Self> {
        let mut this = Self {
            useful,
            known: Interner::new(resources),
            moves: Vec::new(),
            targets: vec![START],
            code: Vec::new(),
        };
        this.number()?;
        Ok(this)
    }

    /// The number of the set in `targets`.
    fn number(&mut self) -> Result<StepperState> {
        self.code.clear();
        vector::encode(
            self.targets.iter().map(|&q| (q.0.into(), 1)),
            &mut self.code,
        );
        self.known.intern(&self.code).map(StepperState)
    }
}

impl Stepper for Subsets<'_> {
    fn step(&mut self, set: StepperState, class: ClassId, out: &mut Vec<NewStep>) -> Result<usize> {
        self.moves.clear();
        // Most steps meet a new set, and its tables cost far more than a few states do.
        let (useful, mut work) = (self.useful.on(class), 96);
        for (state, _) in vector::decode(self.known.get(set.0)) {
            useful.of(StepperState(state as u32), &mut self.moves);
            work += 1;
        }
        self.targets.clear();
        self.targets
            .extend(self.moves.iter().map(|step| StepperState(step.target)));
        make_set(&mut self.targets);
        match self.targets.last() {
            None => {}
            Some(&SINK) => out.push((SINK, Marks::NONE, Weight::ONE)),
            Some(_) => out.push((self.number()?, Marks::NONE, Weight::ONE)),
        }
        Ok((work + self.moves.len()) / 2)
    }
}

impl Persist for Subsets<'_> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.known.persist(tape)
    }
}
