//! The value of an expression in a packed state: by its code, or else by the plain interpreter.

use rustc_hash::FxHashMap;

use super::amounts::{Amount, Amounts};
use super::code::{Code, RealCode};
use crate::chain::{Fraction, Packing, Valuations};
use crate::expression::{Expr, Fault, Scalar, VariableId};
use crate::store::Array;
use crate::{Error, Location, Resources, Result};

/// The interpreter's memory starts afresh at this many bytes.
const MEMO_BYTES: usize = 1 << 20;
/// The words of a bit set that make one job.
const JOB_WORDS: usize = 1 << 10;

/// An expression with its code `C`.
#[derive(Debug)]
pub(super) struct Compiled<C = Code> {
    pub(super) code: C,
    source: Expr,
    variables: Box<[VariableId]>,
}

impl<C> Compiled<C> {
    pub(super) fn with_code(source: &Expr, code: C) -> Self {
        Self {
            code,
            source: source.clone(),
            variables: source.variables().into(),
        }
    }
}

impl Compiled {
    /// `source` must be a Boolean or an integer.
    pub(super) fn new(source: &Expr, packing: &Packing) -> Self {
        Self::with_code(source, Code::new(source, packing))
    }
}

/// A probability, a rate or a reward.
#[derive(Debug)]
pub(super) enum Quantity {
    Constant(Amount),
    Varying(Compiled<RealCode>),
}

impl Quantity {
    pub(super) fn new(source: &Expr, packing: &Packing, amounts: &mut Amounts) -> Self {
        match source.as_constant() {
            Some(value) => Self::Constant(amounts.constant(value.to_rational().into())),
            None => Self::Varying(Compiled::with_code(source, RealCode::new(source, packing))),
        }
    }
}

/// One thread's means of evaluating compiled expressions, which must outlive it.
#[derive(Clone)]
pub(super) struct Evaluator<'a> {
    packing: &'a Packing,
    pub(super) amounts: Amounts,
    /// Set when a value was replaced by the nearest double.
    pub(super) irrational: bool,
    values: Vec<i64>,
    /// What the interpreter said, by the address of the expression and the values that it reads.
    memo: FxHashMap<Vec<i64>, (Fraction, bool)>,
    memo_bytes: usize,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(packing: &'a Packing, amounts: Amounts) -> Self {
        Self {
            packing,
            amounts,
            irrational: false,
            values: vec![0; packing.fields.len()],
            memo: FxHashMap::default(),
            memo_bytes: 0,
        }
    }

    #[inline(always)]
    pub(super) fn holds(&mut self, test: &Compiled, state: &[u64]) -> Result<bool, Fault> {
        Ok(self.integer(test, state)? != 0)
    }

    #[inline(always)]
    pub(super) fn integer(&mut self, compiled: &Compiled, state: &[u64]) -> Result<i64, Fault> {
        match compiled.code.run(state) {
            Some(value) => Ok(value),
            None => match self.interpret(compiled, state)? {
                Fraction::Short(value, _) => Ok(value),
                Fraction::Long(_) => Err(Fault::Overflow),
            },
        }
    }

    #[inline(always)]
    pub(super) fn amount(&mut self, quantity: &Quantity, state: &[u64]) -> Result<Amount, Fault> {
        Ok(match quantity {
            Quantity::Constant(amount) => *amount,
            Quantity::Varying(compiled) => match compiled.code.run(state) {
                Some((above, below)) => self.amounts.ratio(above, below),
                None => {
                    let value = self.interpret(compiled, state)?;
                    self.amounts.intern(value)
                }
            },
        })
    }

    #[cold]
    #[inline(never)]
    fn interpret<C>(&mut self, compiled: &Compiled<C>, state: &[u64]) -> Result<Fraction, Fault> {
        let mut key = vec![std::ptr::from_ref(compiled).addr() as i64];
        for variable in compiled.variables.iter().map(|id| id.0 as usize) {
            self.values[variable] = self.packing.fields[variable].get(state);
            key.push(self.values[variable]);
        }
        if let Some((value, irrational)) = self.memo.get(&key) {
            self.irrational |= irrational;
            return Ok(value.clone());
        }
        let mut irrational = false;
        let value: Scalar = compiled.source.evaluate(&self.values, &mut irrational)?;
        let value = Fraction::from(value.to_rational());
        self.irrational |= irrational;
        if self.memo_bytes > MEMO_BYTES {
            self.memo.clear();
            self.memo_bytes = 0;
        }
        self.memo_bytes += 96 + 8 * key.len() + value.heap_bytes();
        self.memo.insert(key, (value.clone(), irrational));
        Ok(value)
    }
}

/// The error for what is wrong at `place` when the chain is in `state`.
#[cold]
pub(super) fn in_state(
    place: &Location,
    cause: impl std::fmt::Display,
    packing: &Packing,
    state: &[u64],
) -> Error {
    let cause = format!("in the state ({}): {cause}", packing.describe(state));
    Error::placed_at(place.clone(), cause)
}

/// The bit set of the states that satisfy a Boolean expression, and whether an irrational value was
/// replaced by the nearest double to tell.
pub(crate) fn select(
    condition: &Expr,
    valuations: &Valuations,
    place: &Location,
    resources: &Resources,
) -> Result<(Array<u64>, bool)> {
    let packing = &valuations.packing;
    let compiled = Compiled::new(condition, packing);
    let mut set = Array::zeroed(
        resources,
        valuations.words.len().div_ceil(64 * packing.words),
    )?;
    let states = valuations.words.chunks(64 * JOB_WORDS * packing.words);
    let mut jobs: Vec<_> = (set.chunks_mut(JOB_WORDS).zip(states))
        .map(|(bits, states)| (bits, states, false))
        .collect();
    let mut meter = resources.meter("conditions", "states");
    for round in jobs.chunks_mut(4 * resources.pool().threads()) {
        resources
            .pool()
            .for_each(round, |(bits, states, irrational)| {
                let mut evaluator = Evaluator::new(packing, Amounts::new());
                for (index, state) in states.chunks_exact(packing.words).enumerate() {
                    let holds = evaluator.holds(&compiled, state);
                    let holds = holds.map_err(|fault| in_state(place, fault, packing, state))?;
                    bits[index / 64] |= u64::from(holds) << (index % 64);
                }
                *irrational = evaluator.irrational;
                Ok(())
            })?;
        meter.tick(round.iter().map(|job| 64 * job.0.len()).sum())?;
    }
    let irrational = condition.is_inexact() || jobs.iter().any(|job| job.2);
    Ok((set, irrational))
}
