//! Letters and the guards that describe sets of them.
//!
//! A letter is a valuation of the propositions. Letters are never listed: a guard is a binary
//! decision diagram, stored once in its alphabet, so equal sets of letters have equal ids.

mod exclusive;
mod rebuild;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use biodivine_lib_bdd::{
    Bdd, BddPartialValuation, BddPointer, BddVariable, BddVariableSet, op_function,
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Error, Result};

const MAX_PROPOSITIONS: usize = 4096;
const MAX_LETTERS: usize = 1 << 20;
const MAX_GUARD_NODES: usize = 1 << 18;
const MAX_TOTAL_NODES: usize = 1 << 25;
const MAX_REMEMBERED: usize = 1 << 19;

/// A set of letters of one [`Alphabet`].
///
/// With several threads the ids depend on timing, so output must never be ordered by them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Guard(u32);

impl Guard {
    /// No letter.
    pub const FALSE: Self = Self(0);
    /// Every letter.
    pub const TRUE: Self = Self(1);
}

/// A node of a guard's diagram. A child is 0 for false, 1 for true, or 2 plus the index of an
/// earlier node. In an exclusive alphabet it tests a bit of the letter's index, highest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decision {
    pub(crate) proposition: u32,
    pub(crate) low: u32,
    pub(crate) high: u32,
}

/// Named propositions and the guards over them. Clones share their guards.
///
/// Methods panic if given a guard of another alphabet that this one has no id for.
#[derive(Clone)]
pub struct Alphabet(Arc<AlphabetData>);

struct AlphabetData {
    propositions: Vec<String>,
    exclusive: bool,
    variables: BddVariableSet,
    table: Mutex<GuardTable>,
}

#[derive(Default)]
struct GuardTable {
    diagrams: Vec<Arc<Bdd>>,
    ids: FxHashMap<Arc<Bdd>, Guard>,
    nodes: usize,
    results: FxHashMap<(GuardOperation, Guard, Guard), Guard>,
    typed_errors: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum GuardOperation {
    And,
    Or,
    Minus,
}

impl GuardOperation {
    fn apply(self, left: &Bdd, right: &Bdd, typed_errors: bool) -> Result<Bdd> {
        let function = match self {
            Self::And => op_function::and,
            Self::Or => op_function::or,
            Self::Minus => op_function::and_not,
        };
        Bdd::binary_op_with_limit(MAX_GUARD_NODES, left, right, function)
            .ok_or_else(|| too_large("one label", MAX_GUARD_NODES, typed_errors))
    }
}

impl Alphabet {
    /// An alphabet whose letters are all sets of `propositions`, as in HOA.
    pub fn new(propositions: impl IntoIterator<Item = impl Into<String>>) -> Result<Self> {
        Self::build(propositions.into_iter().map(Into::into).collect(), false)
    }

    /// An alphabet in which exactly one of `letters` holds at each step, as in BA files.
    pub fn exclusive(letters: impl IntoIterator<Item = impl Into<String>>) -> Result<Self> {
        Self::build(letters.into_iter().map(Into::into).collect(), true)
    }

    fn build(propositions: Vec<String>, exclusive: bool) -> Result<Self> {
        let count = propositions.len();
        let (what, limit, variables) = match exclusive {
            true => ("letters", MAX_LETTERS, exclusive::bits(count)),
            false => ("propositions", MAX_PROPOSITIONS, count),
        };
        if count > limit {
            return Err(Error::Invalid(format!(
                "{count} {what} are more than the limit of {limit}"
            )));
        }
        let mut seen = FxHashSet::default();
        if let Some(name) = propositions.iter().find(|name| !seen.insert(*name)) {
            return Err(Error::Invalid(format!(
                "the proposition {name:?} is declared twice"
            )));
        }
        let variables = BddVariableSet::new_anonymous(variables as u16);
        let mut table = GuardTable::default();
        table.intern(variables.mk_false())?;
        table.intern(variables.mk_true())?;
        Ok(Self(Arc::new(AlphabetData {
            propositions,
            exclusive,
            variables,
            table: Mutex::new(table),
        })))
    }

    /// Makes this alphabet and its clones report their limits as typed errors.
    pub(crate) fn with_typed_errors(self) -> Self {
        self.table().typed_errors = true;
        self
    }

    /// The names of the propositions, in the order of their indices.
    pub fn propositions(&self) -> &[String] {
        &self.0.propositions
    }

    /// Whether exactly one proposition holds in each letter.
    pub fn is_exclusive(&self) -> bool {
        self.0.exclusive
    }

    /// The letters in which the proposition at `index` holds.
    pub fn proposition(&self, index: usize) -> Result<Guard> {
        if index >= self.propositions().len() {
            return Err(Error::Invalid(format!("there is no proposition {index}")));
        }
        match self.is_exclusive() {
            true => self.exclusive_letter(index),
            false => self.conjunction([(index, true)]),
        }
    }

    /// The one letter in which just the propositions that satisfy `holds` are true. An exclusive
    /// alphabet has none unless that is exactly one.
    pub fn letter(&self, holds: impl Fn(usize) -> bool) -> Result<Guard> {
        let indices = 0..self.propositions().len();
        if !self.is_exclusive() {
            return self.conjunction(indices.map(|index| (index, holds(index))));
        }
        let only = indices.filter(|&index| holds(index)).exactly_one();
        only.map_or(Ok(Guard::FALSE), |index| self.exclusive_letter(index))
    }

    /// The letters in which each listed proposition, which must exist, has the listed value.
    pub(crate) fn cube(&self, literals: &[(u32, bool)]) -> Result<Guard> {
        let mut literals = literals
            .iter()
            .map(|&(index, value)| (index as usize, value));
        if !self.is_exclusive() {
            return self.conjunction(literals);
        }
        literals.try_fold(Guard::TRUE, |guard, (index, value)| match value {
            true => self.and(guard, self.exclusive_letter(index)?),
            false => self.minus(guard, self.exclusive_letter(index)?),
        })
    }

    /// The guard that fixes these variables of the diagrams.
    fn conjunction(&self, literals: impl IntoIterator<Item = (usize, bool)>) -> Result<Guard> {
        let mut values = BddPartialValuation::empty();
        for (index, value) in literals {
            let variable = BddVariable::from_index(index);
            if values.get_value(variable) == Some(!value) {
                return Ok(Guard::FALSE);
            }
            values.set_value(variable, value);
        }
        let diagram = self.0.variables.mk_conjunctive_clause(&values);
        self.table().intern(diagram)
    }

    /// The letters in all of `guards`. Partial results are not stored.
    pub(crate) fn all(&self, guards: &[Guard]) -> Result<Guard> {
        match *guards {
            [] => Ok(Guard::TRUE),
            [only] => Ok(only),
            _ => self.fold_and_store(GuardOperation::And, guards),
        }
    }

    /// The letters in any of `guards`. Partial results are not stored.
    pub(crate) fn any(&self, guards: &[Guard]) -> Result<Guard> {
        match *guards {
            [] => Ok(Guard::FALSE),
            [only] => Ok(only),
            _ => self.fold_and_store(GuardOperation::Or, guards),
        }
    }

    fn fold_and_store(&self, operation: GuardOperation, guards: &[Guard]) -> Result<Guard> {
        let diagram = self.fold(operation, guards)?;
        self.table().intern(Arc::unwrap_or_clone(diagram))
    }

    /// Combines halves, so that long lists cost n log n and oversized ones fail early.
    fn fold(&self, operation: GuardOperation, guards: &[Guard]) -> Result<Arc<Bdd>> {
        if let [only] = *guards {
            return Ok(self.diagram(only));
        }
        let (left, right) = guards.split_at(guards.len() / 2);
        let (left, right) = (self.fold(operation, left)?, self.fold(operation, right)?);
        let typed_errors = self.table().typed_errors;
        operation.apply(&left, &right, typed_errors).map(Arc::new)
    }

    /// The letters in both guards.
    #[inline]
    pub fn and(&self, a: Guard, b: Guard) -> Result<Guard> {
        match (a, b) {
            (Guard::FALSE, _) | (_, Guard::FALSE) => Ok(Guard::FALSE),
            (Guard::TRUE, other) | (other, Guard::TRUE) => Ok(other),
            _ if a == b => Ok(a),
            _ => self.apply(GuardOperation::And, a, b),
        }
    }

    /// The letters in either guard.
    #[inline]
    pub fn or(&self, a: Guard, b: Guard) -> Result<Guard> {
        match (a, b) {
            (Guard::TRUE, _) | (_, Guard::TRUE) => Ok(Guard::TRUE),
            (Guard::FALSE, other) | (other, Guard::FALSE) => Ok(other),
            _ if a == b => Ok(a),
            _ => self.apply(GuardOperation::Or, a, b),
        }
    }

    /// The letters in `a` and not in `b`.
    pub fn minus(&self, a: Guard, b: Guard) -> Result<Guard> {
        self.apply(GuardOperation::Minus, a, b)
    }

    /// The letters outside `guard`.
    pub fn not(&self, guard: Guard) -> Result<Guard> {
        self.minus(Guard::TRUE, guard)
    }

    /// Whether the guards share a letter.
    #[inline]
    pub fn meet(&self, a: Guard, b: Guard) -> Result<bool> {
        Ok(self.and(a, b)? != Guard::FALSE)
    }

    /// The first letter of `guard`, as the value of each proposition. False comes before true,
    /// and exclusive letters come in their order.
    pub fn example(&self, guard: Guard) -> Option<Vec<bool>> {
        let code = self.diagram(guard).first_valuation()?.into_vector();
        if !self.is_exclusive() {
            return Some(code);
        }
        let letter = code
            .iter()
            .fold(0, |index, &bit| 2 * index + usize::from(bit));
        Some(
            (0..self.propositions().len())
                .map(|index| index == letter)
                .collect(),
        )
    }

    /// The nodes of `guard`, children first and the root last; none for the two constants.
    pub(crate) fn decisions(&self, guard: Guard) -> Vec<Decision> {
        let diagram = self.diagram(guard);
        let decision = |node: BddPointer| Decision {
            proposition: diagram.var_of(node).to_index() as u32,
            low: diagram.low_link_of(node).to_index() as u32,
            high: diagram.high_link_of(node).to_index() as u32,
        };
        diagram.pointers().skip(2).map(decision).collect()
    }

    fn diagram(&self, guard: Guard) -> Arc<Bdd> {
        self.table().diagrams[guard.0 as usize].clone()
    }

    fn table(&self) -> MutexGuard<'_, GuardTable> {
        self.0.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn apply(&self, operation: GuardOperation, a: Guard, b: Guard) -> Result<Guard> {
        let mut table = self.table();
        if let Some(&known) = table.results.get(&(operation, a, b)) {
            return Ok(known);
        }
        let (left, right) = (&table.diagrams[a.0 as usize], &table.diagrams[b.0 as usize]);
        let diagram = operation.apply(left, right, table.typed_errors)?;
        let guard = table.intern(diagram)?;
        if table.results.len() >= MAX_REMEMBERED {
            table.results.clear();
        }
        table.results.insert((operation, a, b), guard);
        Ok(guard)
    }
}

impl GuardTable {
    fn intern(&mut self, diagram: Bdd) -> Result<Guard> {
        if let Some(&known) = self.ids.get(&diagram) {
            return Ok(known);
        }
        if self.nodes + diagram.size() > MAX_TOTAL_NODES {
            return Err(too_large(
                "all labels together",
                MAX_TOTAL_NODES,
                self.typed_errors,
            ));
        }
        self.nodes += diagram.size();
        let guard = Guard(self.diagrams.len() as u32);
        // The clone drops the spare capacity that an operation leaves.
        let diagram = Arc::new(diagram.clone());
        self.diagrams.push(diagram.clone());
        self.ids.insert(diagram, guard);
        Ok(guard)
    }
}

fn too_large(what: &str, limit: usize, typed: bool) -> Error {
    let error = Error::too_many(
        format!("nodes in the decision diagram of {what}"),
        limit as u64,
    );
    if typed { error } else { error.released() }
}

impl fmt::Debug for Alphabet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.propositions()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_sets_of_letters_have_equal_guards() -> Result<()> {
        let alphabet = Alphabet::new(["a", "b"])?;
        let (a, b) = (alphabet.proposition(0)?, alphabet.proposition(1)?);
        let only_b = alphabet.letter(|index| index == 1)?;
        assert_eq!(alphabet.minus(b, a)?, only_b);
        assert_eq!(alphabet.or(only_b, alphabet.and(a, b)?)?, b);
        assert_eq!(alphabet.or(a, alphabet.not(a)?)?, Guard::TRUE);
        assert_eq!(alphabet.example(b), Some(vec![false, true]));
        Ok(())
    }

    #[test]
    fn no_propositions_make_one_letter() -> Result<()> {
        assert_eq!(Alphabet::new([""; 0])?.letter(|_| true)?, Guard::TRUE);
        Ok(())
    }
}
