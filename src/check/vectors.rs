//! The disambiguation over useful pairs of a finitely ambiguous automaton.
//!
//! Almost every infinite useful run accepts, so vectors need no bits. The value of a vector is the
//! probability that each of its runs can go on to accept.

use super::useful::Useful;
use crate::ambiguity::Compatibility;
use crate::automaton::vector::{self, TokenCount};
use crate::automaton::{Guard, Marks, Move};
use crate::disambiguate::{Choice, Oracle, Successors};
use crate::product::{ClassId, NewStep, SINK, START, Stepper, StepperState};
use crate::store::{Interner, Persist, Tape};
use crate::{Resources, Result};

/// A state is a multiset of states of the base product, numbered in the order they are met.
pub(super) struct VectorStepper<'a> {
    useful: &'a Useful<'a>,
    pairs: Pairs<'a>,
    successors: Successors,
    /// Runs at the sink change no value, but they count towards a limit on the size.
    keeps_sink: bool,
    known: Interner,
    moves: Vec<Move>,
    choices: Vec<Choice>,
    code: Vec<u8>,
}

struct Pairs<'a>(&'a mut Compatibility);

impl<'a> VectorStepper<'a> {
    pub(super) fn new(
        useful: &'a Useful<'a>,
        pairs: &'a mut Compatibility,
        max_size: Option<u32>,
        resources: &Resources,
    ) -> Result<Self> {
        let (mut known, mut code) = (Interner::new(resources), Vec::new());
        vector::encode([(START.0.into(), 1)], &mut code);
        known.intern(&code)?;
        Ok(Self {
            useful,
            pairs: Pairs(pairs),
            successors: Successors::new(max_size.unwrap_or(u32::MAX), resources),
            keeps_sink: max_size.is_some(),
            known,
            moves: Vec::new(),
            choices: Vec::new(),
            code,
        })
    }

    /// Whether the limit on the size has left a vector out.
    pub(super) fn is_truncated(&self) -> bool {
        self.successors.is_truncated()
    }
}

impl Stepper for VectorStepper<'_> {
    fn step(&mut self, id: StepperState, class: ClassId, out: &mut Vec<NewStep>) -> Result<usize> {
        let (useful, mut work) = (self.useful.on(class), 8);
        self.successors.begin(Guard::TRUE);
        for (state, runs) in vector::decode(self.known.get(id.0)) {
            self.moves.clear();
            useful.of(StepperState(state as u32), &mut self.moves);
            self.choices.clear();
            self.choices.extend(self.moves.iter().map(|step| Choice {
                token: step.target.into(),
                guard: Guard::TRUE,
            }));
            work += 2;
            if !self
                .successors
                .source(runs, &self.choices, &mut self.pairs)?
            {
                break;
            }
        }
        for term in self.successors.finish(&mut self.pairs)? {
            let at_sink = |entry: &TokenCount| entry.0 == u64::from(SINK.0);
            let target = if term.entries.iter().all(at_sink) {
                SINK
            } else {
                let kept = term
                    .entries
                    .iter()
                    .filter(|e| self.keeps_sink || !at_sink(e));
                self.code.clear();
                vector::encode(kept.copied(), &mut self.code);
                StepperState(self.known.intern(&self.code)?)
            };
            work += 8;
            out.push((target, Marks::NONE, term.weight.clone()));
        }
        Ok(work)
    }
}

impl Persist for VectorStepper<'_> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.known.persist(tape)
    }
}

impl Oracle for Pairs<'_> {
    /// The sink is never one choice among several, so its group is not asked for.
    fn group(&self, token: u64) -> u32 {
        self.0.group(token as u32)
    }

    #[inline]
    fn compatible(&mut self, a: u64, b: u64) -> Result<bool> {
        Ok(a.max(b) == u64::from(SINK.0) || self.0.compatible(a as u32, b as u32)?)
    }

    #[inline]
    fn and(&mut self, _: Guard, _: Guard) -> Result<Guard> {
        Ok(Guard::TRUE)
    }
}
