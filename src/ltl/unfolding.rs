//! What is left of a formula after one letter.
//!
//! An obligation is a Boolean function of variables that each say "this term holds from here on".
//! Reading a letter replaces each variable with its term's expansion, by the law
//! `a U b = b | (a & X (a U b))`. The letter is either given, or left open as variables that are
//! tested before all others.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::catalogue::{Catalogue, is_outgrown};
use super::diagram::{Diagrams, Function, Level, Variable};
use super::formula::Steps;
use super::implications::{self, Membership};
use super::term::{Class, Shape, Term, Terms};
use crate::automaton::{Alphabet, Guard};
use crate::{Resources, Result};

/// So many expansions for each term of the formula are kept, whatever the budget.
const REMEMBERED_PER_TERM: usize = 8;

/// What acceptance has to check about a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Nothing: a wrong claim about it fails within a known number of steps.
    Finite,
    /// That a claim that it holds is not put off for ever.
    Promise,
    /// Nothing yet: its term turns into both claims and denials of promises in a known number of
    /// steps.
    Mixed,
}

/// The letter that is read: one that [`Unfolding::letter`] has numbered, or any.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Letter(usize);

impl Letter {
    pub(super) const ANY: Self = Self(usize::MAX);
}

/// A class of letters, and what some functions are on it.
type Case = (Guard, Vec<Function>);

/// Which function of a term is wanted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum View {
    /// The term as an obligation.
    Obligation,
    /// The obligation that is left after a letter.
    After(Letter),
}

/// The term of each variable. The first variables are the labels of an open letter, and have none.
struct Meanings {
    labels: u32,
    terms: Catalogue<Term>,
}

impl Meanings {
    fn of(&self, variable: Variable) -> Term {
        let number = variable.0.checked_sub(self.labels);
        number.map_or(Term::TRUE, |number| self.terms.get(number))
    }
}

/// The terms of one formula with their variables and expansions.
pub(super) struct Unfolding {
    alphabet: Alphabet,
    pub(super) terms: Terms,
    pub(super) diagrams: Diagrams,
    meanings: Meanings,
    sequences: FxHashMap<Term, Membership>,
    /// The first until over each pair of operands; those that differ in bounds stay together.
    families: FxHashMap<(Term, Term), Term>,
    /// The parts of the formula, with the signs that they have in it.
    occurrences: FxHashSet<Term>,
    letters: Vec<Vec<bool>>,
    functions: FxHashMap<(Term, View), Function>,
}

impl Unfolding {
    pub(super) fn new(
        alphabet: Alphabet,
        terms: Terms,
        roots: &[Term],
        resources: &Resources,
    ) -> Result<Self> {
        let labels = alphabet.propositions().len() as u32;
        let mut diagrams = Diagrams::new(resources);
        for rank in (0..labels).rev() {
            diagrams.add_variable(Level::new(0, [0, rank], false))?;
        }
        let occurrences = terms.occurrences(roots);
        Ok(Self {
            alphabet,
            sequences: implications::sequences(&terms, &occurrences),
            occurrences,
            terms,
            diagrams,
            meanings: Meanings {
                labels,
                terms: Catalogue::new(resources),
            },
            families: FxHashMap::default(),
            letters: Vec::new(),
            functions: FxHashMap::default(),
        })
    }

    /// Numbers the letter with these values of the labels.
    pub(super) fn letter(&mut self, values: Vec<bool>) -> Letter {
        self.letters.push(values);
        Letter(self.letters.len() - 1)
    }

    pub(super) fn meaning(&self, variable: Variable) -> Term {
        self.meanings.of(variable)
    }

    pub(super) fn class(&self, variable: Variable) -> Class {
        self.terms.class(self.meaning(variable))
    }

    fn is_label(&self, variable: Variable) -> bool {
        variable.0 < self.meanings.labels
    }

    pub(super) fn kind(&self, variable: Variable) -> Kind {
        kind(&self.terms, self.meaning(variable))
    }

    /// The obligation that `term` holds.
    pub(super) fn obligation(&mut self, term: Term) -> Result<Function> {
        self.function(term, View::Obligation)
    }

    /// The obligation that `variable` leaves after `letter`.
    pub(super) fn expansion(&mut self, variable: Variable, letter: Letter) -> Result<Function> {
        self.function(self.meaning(variable), View::After(letter))
    }

    /// The obligation that `f` leaves after `letter`.
    pub(super) fn step(&mut self, f: Function, letter: Letter) -> Result<Function> {
        let support = self.diagrams.support(f);
        let expansions = support.iter().map(|&v| self.expansion(v, letter));
        let expansions = expansions.collect::<Result<Vec<_>>>()?;
        self.diagrams.rebuild(f, |diagrams, node| {
            let index = support.partition_point(|&v| v < node.variable);
            diagrams.choose(expansions[index], node.high, node.low)
        })
    }

    /// The classes of letters that `functions` tell apart, each with what the functions are on
    /// it. `None` if there are more than `limit`.
    pub(super) fn cases(
        &self,
        functions: Vec<Function>,
        limit: usize,
    ) -> Result<Option<Vec<Case>>> {
        let level = |all: &[Function]| all.iter().map(|&f| self.diagrams.level(f)).min();
        let mut open = BTreeMap::from([((level(&functions), functions), Guard::TRUE)]);
        let mut cases = Vec::new();
        while let Some(((_, functions), guard)) = open.pop_first() {
            let Some(label) = self.diagrams.top(&functions).filter(|&v| self.is_label(v)) else {
                cases.push((guard, functions));
                continue;
            };
            let with = self.alphabet.proposition(label.0 as usize)?;
            let with = self.alphabet.and(guard, with)?;
            for (value, part) in [(false, self.alphabet.minus(guard, with)?), (true, with)] {
                let branch = |&f: &Function| self.diagrams.branch(f, label, value);
                let next: Vec<_> = functions.iter().map(branch).collect();
                let known = open.entry((level(&next), next)).or_insert(Guard::FALSE);
                *known = self.alphabet.or(*known, part)?;
            }
            if open.len() > limit {
                return Ok(None);
            }
        }
        Ok(Some(cases))
    }

    /// The promises on which `f` depends in the direction `claimed`: those that can turn it true
    /// by holding, or else by failing.
    pub(super) fn promises(&mut self, f: Function, claimed: bool) -> Result<Vec<Variable>> {
        let mut found = Vec::new();
        for (_, node) in self.diagrams.nodes(f) {
            let (from, to) = match claimed {
                true => (node.low, node.high),
                false => (node.high, node.low),
            };
            if self.kind(node.variable) == Kind::Promise && !self.diagrams.implies(to, from)? {
                found.push(node.variable);
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    /// The weakest part of `f` that only claims promises: denials and mixed variables are dropped.
    pub(super) fn claims(&mut self, f: Function) -> Result<Function> {
        let (terms, meanings) = (&self.terms, &self.meanings);
        self.diagrams.rebuild(f, |diagrams, node| {
            let kind = kind(terms, meanings.of(node.variable));
            let high = match kind {
                Kind::Finite => node.high,
                Kind::Promise | Kind::Mixed => diagrams.or(node.low, node.high)?,
            };
            match kind {
                Kind::Mixed => Ok(high),
                _ => diagrams.join(node.variable, node.low, high),
            }
        })
    }

    /// The variables whose failure could keep `promises` at the next step, which no finite prefix
    /// shows: the promises that their expansions can deny, and their mixed variables.
    pub(super) fn doubts(&mut self, promises: &[Variable]) -> Result<Vec<Variable>> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let mut stack: Vec<_> = promises.iter().map(|&v| self.meaning(v)).collect();
        while let Some(term) = stack.pop() {
            if self.terms.class(term).guarantee || !seen.insert(term) {
                continue;
            }
            let signed = |part: Term| part.negated_if(term.is_negated());
            match self.terms.shape(term) {
                Shape::True | Shape::Label(_) => {}
                Shape::And(a, b) => stack.extend([signed(a), signed(b)]),
                Shape::Xor(a, b) => stack.extend([a, !a, b, !b]),
                Shape::Until(hold, goal, steps) => {
                    stack.push(signed(hold));
                    stack.extend((steps.first == 0).then_some(signed(goal)));
                    let later = self.terms.advance(hold, goal, steps)?;
                    let later = self.obligation(signed(later))?;
                    found.extend(self.promises(later, false)?);
                    let support = self.diagrams.support(later);
                    found.extend(support.into_iter().filter(|&v| self.kind(v) == Kind::Mixed));
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    /// The variable of `term` or of its negation, whichever can be a promise.
    pub(super) fn variable(&mut self, term: Term) -> Result<Variable> {
        let term = term.plain();
        let class = self.terms.class(term);
        let known = self.meanings.terms.len() as u32;
        let meaning = term.negated_if(!class.guarantee && class.safety);
        let number = self.meanings.terms.number(meaning)?;
        if number < known {
            return Ok(Variable(self.meanings.labels + number));
        }
        let (family, rank, chained) = match (self.sequences.get(&term), self.terms.shape(term)) {
            (Some(place), _) => (place.strongest, [0, place.position], true),
            (None, Shape::Until(hold, goal, steps)) => (
                *self.families.entry((hold, goal)).or_insert(term),
                [steps.first, steps.last],
                class.is_finite() && steps.first == 0,
            ),
            (None, _) => (term, [0; 2], false),
        };
        // Later terms on top make a long conjunction grow at its root.
        let group = u32::MAX - 1 - family.index();
        self.diagrams.add_variable(Level::new(group, rank, chained))
    }

    /// Computes a view of `term`, and first those of the parts that it turns out to need.
    fn function(&mut self, term: Term, view: View) -> Result<Function> {
        let spare = (self.functions.len()).saturating_sub(REMEMBERED_PER_TERM * self.terms.len());
        if is_outgrown(spare, self.diagrams.resources()) {
            self.functions.clear();
        }
        let mut stack = Vec::new();
        let mut key = (term, view);
        loop {
            let outcome = match self.functions.get(&key) {
                Some(&known) => Ok(known),
                None => self.combine(key),
            };
            match outcome {
                Ok(f) => {
                    self.functions.insert(key, f);
                    let Some(parent) = stack.pop() else {
                        return Ok(f);
                    };
                    key = parent;
                }
                Err(Pause::Needs(part)) => stack.push(std::mem::replace(&mut key, part)),
                Err(Pause::Failed(error)) => return Err(error),
            }
        }
    }

    fn part(&self, term: Term, view: View) -> Result<Function, Pause> {
        let known = self.functions.get(&(term, view));
        known.copied().ok_or(Pause::Needs((term, view)))
    }

    /// One view of one term, from those of its parts.
    fn combine(&mut self, (term, view): (Term, View)) -> Result<Function, Pause> {
        if term.is_negated() {
            return Ok(self.diagrams.not(self.part(!term, view)?)?);
        }
        let is_finite = self.terms.class(term).is_finite();
        Ok(match (self.terms.shape(term), view) {
            (Shape::True, _) => Function::TRUE,
            (Shape::Label(_) | Shape::Until(..), View::Obligation) => self.whole(term)?,
            (_, View::Obligation) if is_finite => self.whole(term)?,
            (Shape::Label(index), View::After(letter)) => match self.letters.get(letter.0) {
                Some(values) => Function::constant(values[index as usize]),
                None => self.diagrams.literal(Variable(index), true)?,
            },
            (Shape::And(a, b), _) => match self.part(a, view)? {
                Function::FALSE => Function::FALSE,
                a => self.diagrams.and(a, self.part(b, view)?)?,
            },
            (Shape::Xor(a, b), _) => {
                let (b, not_b) = (self.part(b, view)?, self.part(!b, view)?);
                self.diagrams.choose(self.part(a, view)?, not_b, b)?
            }
            (Shape::Until(hold, goal, steps), View::After(_)) => {
                let now = match steps.first {
                    0 => self.part(goal, view)?,
                    _ => Function::FALSE,
                };
                let later = self.terms.advance(hold, goal, steps)?;
                let (hold, later) = (self.part(hold, view)?, self.part(later, View::Obligation)?);
                let waiting = self.diagrams.and(hold, later)?;
                self.diagrams.or(now, waiting)?
            }
        })
    }

    /// The obligation of a term that has a variable. `G F x` carries its `F x` at all times, so
    /// that the states before and after an `x` are one. A mere `F G x` does not, as it would then
    /// guess at every step and not only after an `x`.
    fn whole(&mut self, term: Term) -> Result<Function, Pause> {
        let variable = self.variable(term)?;
        let value = self.meaning(variable) == term;
        let literal = self.diagrams.literal(variable, value)?;
        if let Some(goal) = self.terms.awaited(term)
            && self.terms.awaited(!goal).is_some()
            && self.occurrences.contains(&!term)
        {
            let goal = self.part(goal, View::Obligation)?;
            return Ok(self.diagrams.or(literal, goal)?);
        }
        Ok(literal)
    }
}

fn kind(terms: &Terms, meaning: Term) -> Kind {
    let class = terms.class(meaning);
    if class.is_finite() {
        Kind::Finite
    } else if class.guarantee || matches!(terms.shape(meaning), Shape::Until(_, _, Steps::ALL)) {
        Kind::Promise
    } else {
        Kind::Mixed
    }
}

/// Why a function is not known yet.
enum Pause {
    Needs((Term, View)),
    Failed(crate::Error),
}

impl From<crate::Error> for Pause {
    fn from(error: crate::Error) -> Self {
        Self::Failed(error)
    }
}
