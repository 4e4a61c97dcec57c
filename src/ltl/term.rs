//! Simplified formulas, each stored once.
//!
//! All temporal operators become an until with step bounds, and negation is a bit of the
//! reference.

use std::ops::Not;

use bytemuck::{Pod, Zeroable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::catalogue::Catalogue;
use super::formula::{Formula, Steps, Symbol};
use crate::{Resources, Result};

/// The index of the first until that a step has made by lowering the bounds of another.
const FIRST_ADVANCED: u32 = 1 << 30;

/// A [`Shape`] or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Term(u32);

impl Term {
    pub(super) const TRUE: Self = Self(0);
    pub(super) const FALSE: Self = Self(1);

    /// Parts have lower indices than the terms they are in.
    pub(super) fn index(self) -> u32 {
        self.0 >> 1
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The term without its negation.
    pub(super) fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    pub(super) fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

impl Not for Term {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    True,
    Label(u32),
    And(Term, Term),
    Xor(Term, Term),
    /// The second holds at one of the steps, and the first at every step before that one.
    Until(Term, Term, Steps),
}

/// What the syntax of a term shows about its language.
#[derive(Clone, Copy)]
pub(super) struct Class {
    /// If it holds, a finite prefix proves that.
    pub(super) guarantee: bool,
    /// If it fails, a finite prefix proves that.
    pub(super) safety: bool,
    /// It is equivalent to `F` of itself.
    pub(super) eventual: bool,
    /// It is equivalent to `G` of itself.
    pub(super) universal: bool,
    /// How many steps ahead its step bounds look, at most `u32::MAX`.
    pub(super) horizon: u32,
}

impl Class {
    /// Whether a prefix of known length decides it.
    pub(super) fn is_finite(self) -> bool {
        self.guarantee && self.safety
    }

    /// Whether it has the same value at all positions of a word.
    pub(super) fn is_timeless(self) -> bool {
        self.eventual && self.universal
    }

    fn both(self, other: Self) -> Self {
        Self {
            guarantee: self.guarantee && other.guarantee,
            safety: self.safety && other.safety,
            eventual: self.eventual && other.eventual,
            universal: self.universal && other.universal,
            horizon: self.horizon.max(other.horizon),
        }
    }
}

/// The store of terms.
pub(super) struct Terms {
    entries: Vec<(Shape, Class)>,
    ids: FxHashMap<Shape, Term>,
    /// The operands and bounds of the untils that steps have made, which grow with the states.
    advanced: Catalogue<[u32; 4]>,
}

impl Terms {
    /// A store that holds `formula`, and its term.
    pub(super) fn of(formula: &Formula, resources: &Resources) -> (Self, Term) {
        let mut terms = Self {
            entries: Vec::new(),
            ids: FxHashMap::default(),
            advanced: Catalogue::new(resources),
        };
        terms.intern(Shape::True);
        let mut stack = Vec::new();
        let pop = |stack: &mut Vec<Term>| stack.pop().expect("a formula is well formed");
        for &symbol in &formula.symbols {
            let term = match symbol {
                Symbol::Constant(value) => Term::FALSE.negated_if(value),
                Symbol::Label(index) => terms.intern(Shape::Label(index)),
                Symbol::Prefix(prefix) => terms.prefix(prefix, pop(&mut stack)),
                Symbol::Infix(infix) => {
                    let right = pop(&mut stack);
                    terms.infix(infix, pop(&mut stack), right)
                }
            };
            stack.push(term);
        }
        (terms, pop(&mut stack))
    }

    /// How many terms there are, apart from those that steps have made.
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The shape of `term`, whether it is negated or not.
    pub(super) fn shape(&self, term: Term) -> Shape {
        let Some(number) = term.index().checked_sub(FIRST_ADVANCED) else {
            return self.entries[term.index() as usize].0;
        };
        let [hold, goal, first, last] = self.advanced.get(number);
        Shape::Until(Term(hold), Term(goal), Steps::new(first, last))
    }

    pub(super) fn class(&self, term: Term) -> Class {
        let mut class = match self.entries.get(term.index() as usize) {
            Some(&(_, class)) => class,
            None => self.classify(self.shape(term)),
        };
        if term.is_negated() {
            std::mem::swap(&mut class.guarantee, &mut class.safety);
            std::mem::swap(&mut class.eventual, &mut class.universal);
        }
        class
    }

    /// The different conjuncts of `term` from left to right. Those that are `whole` stay so.
    pub(super) fn conjuncts(&self, term: Term, whole: impl Fn(Class) -> bool) -> Vec<Term> {
        let (mut found, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), vec![term]);
        while let Some(term) = stack.pop() {
            match self.shape(term) {
                _ if !seen.insert(term) => {}
                Shape::And(a, b) if !term.is_negated() && !whole(self.class(term)) => {
                    stack.extend([b, a]);
                }
                _ => found.push(term),
            }
        }
        found
    }

    /// The parts of `roots` at any depth, each negated if that is how it counts there.
    pub(super) fn occurrences(&self, roots: &[Term]) -> FxHashSet<Term> {
        let (mut found, mut stack) = (FxHashSet::default(), roots.to_vec());
        while let Some(term) = stack.pop() {
            match self.shape(term) {
                _ if !found.insert(term) => {}
                Shape::True | Shape::Label(_) => {}
                Shape::And(a, b) | Shape::Until(a, b, _) => {
                    stack.extend([a, b].map(|part| part.negated_if(term.is_negated())));
                }
                Shape::Xor(a, b) => stack.extend([a, !a, b, !b]),
            }
        }
        found
    }

    /// The `x` of `F x`.
    pub(super) fn awaited(&self, term: Term) -> Option<Term> {
        match self.shape(term) {
            Shape::Until(Term::TRUE, goal, Steps::ALL) if !term.is_negated() => Some(goal),
            _ => None,
        }
    }

    /// The `x` of `F G x`.
    pub(super) fn persistent(&self, term: Term) -> Option<Term> {
        self.awaited(!self.awaited(term)?).map(Not::not)
    }

    /// What is left of an until after a step that does not end it. No other constructor may
    /// be used after this one.
    pub(super) fn advance(&mut self, hold: Term, goal: Term, steps: Steps) -> Result<Term> {
        let last = match steps.last {
            0 => return Ok(Term::FALSE),
            1 if steps.first == 1 => return Ok(goal),
            Steps::ENDLESS => Steps::ENDLESS,
            last => last - 1,
        };
        let steps = Steps::new(steps.first.saturating_sub(1), last);
        if let Some(&known) = self.ids.get(&Shape::Until(hold, goal, steps)) {
            return Ok(known);
        }
        let number = self.advanced.number([hold.0, goal.0, steps.first, last])?;
        Ok(Term((FIRST_ADVANCED + number) << 1))
    }

    pub(super) fn intern(&mut self, shape: Shape) -> Term {
        if let Some(&term) = self.ids.get(&shape) {
            return term;
        }
        let term = Term((self.entries.len() as u32) << 1);
        self.entries.push((shape, self.classify(shape)));
        self.ids.insert(shape, term);
        term
    }

    fn classify(&self, shape: Shape) -> Class {
        match shape {
            Shape::True | Shape::Label(_) => Class {
                guarantee: true,
                safety: true,
                eventual: shape == Shape::True,
                universal: shape == Shape::True,
                horizon: 0,
            },
            Shape::And(a, b) => self.class(a).both(self.class(b)),
            Shape::Xor(a, b) => {
                let either_way = |term: Term| self.class(term).both(self.class(!term));
                either_way(a).both(either_way(b))
            }
            Shape::Until(hold, goal, steps) => {
                let parts = self.class(hold).both(self.class(goal));
                let (endless, goal) = (!steps.is_bounded(), self.class(goal));
                let reach = if endless { steps.first } else { steps.last };
                Class {
                    guarantee: parts.guarantee,
                    safety: parts.safety && !endless,
                    eventual: hold == Term::TRUE && (endless || goal.eventual),
                    universal: hold == Term::TRUE && goal.universal,
                    horizon: parts.horizon.saturating_add(reach),
                }
            }
        }
    }
}
