//! Untils that are cheaper to guess than to follow.
//!
//! Take "`a` holds exactly `k` steps before the first `b`". Following it means remembering the
//! last `k` values of `a`, in `2^k` states. Yet its `k + 1` variables can be true together in only
//! `k + 2` ways, as the first `b` is at just one distance. Such a combination is an *outlook*.
//! Every word has exactly one, so guessing it keeps the automaton unambiguous, and it serves the
//! until and its negation alike.

use rustc_hash::{FxHashMap, FxHashSet};

use super::diagram::{Function, Variable};
use super::formula::Steps;
use super::term::{Shape, Term, Terms};
use super::unfolding::{Letter, Unfolding};
use crate::Result;

/// Shorter lookaheads cost little to follow, and longer ones too much to analyse.
const HORIZONS: std::ops::RangeInclusive<u32> = 3..=2048;
const MAX_VARIABLES: usize = 4096;
const MAX_LETTER_CLASSES: usize = 256;

/// A value for each variable of a [`Lookahead`].
type Outlook = Vec<bool>;

/// An until over operands of bounded horizon, with the outlooks of its variables.
pub(super) struct Lookahead {
    /// The until comes first.
    variables: Vec<Variable>,
    positions: FxHashMap<Variable, usize>,
    /// Includes those of all words.
    outlooks: Vec<Outlook>,
    /// For each outlook, an obligation that no other one meets.
    witnesses: Vec<Function>,
}

impl Lookahead {
    /// The untils in `roots` that have fewer outlooks than deterministic states. No two of them
    /// share a variable.
    pub(super) fn find(unfolding: &mut Unfolding, roots: &[Term]) -> Result<Vec<Self>> {
        let mut found: Vec<Self> = Vec::new();
        let (mut seen, mut stack) = (FxHashSet::default(), roots.to_vec());
        stack.reverse();
        while let Some(term) = stack.pop() {
            let terms = &unfolding.terms;
            if terms.class(term).is_finite() || !seen.insert(term.plain()) {
                continue;
            }
            match terms.shape(term) {
                _ if is_candidate(terms, term) => {
                    let until = unfolding.variable(term)?;
                    let taken = |variable| found.iter().any(|other| other.has(variable));
                    let new = Self::analyse(unfolding, until, taken)?;
                    found.extend(new);
                }
                Shape::And(a, b) | Shape::Xor(a, b) | Shape::Until(a, b, _) => stack.extend([b, a]),
                Shape::True | Shape::Label(_) => {}
            }
        }
        Ok(found)
    }

    pub(super) fn until(&self) -> Variable {
        self.variables[0]
    }

    pub(super) fn has(&self, variable: Variable) -> bool {
        self.positions.contains_key(&variable)
    }

    /// The value of `variable` in the outlook with this number, if it is one of ours.
    pub(super) fn value(&self, outlook: usize, variable: Variable) -> Option<bool> {
        Some(self.outlooks[outlook][*self.positions.get(&variable)?])
    }

    /// The obligation that a word has the outlook with this number.
    pub(super) fn witness(&self, outlook: usize) -> Function {
        self.witnesses[outlook]
    }

    /// The numbers of the outlooks under which `f` can hold.
    pub(super) fn candidates(&self, unfolding: &Unfolding, f: Function) -> Vec<usize> {
        let count = self.outlooks.len();
        let mut allowed = FxHashMap::default();
        for value in [false, true] {
            allowed.insert(Function::constant(value), vec![value; count]);
        }
        for (id, node) in unfolding.diagrams.nodes(f) {
            let (low, high) = (&allowed[&node.low], &allowed[&node.high]);
            let position = self.positions.get(&node.variable);
            let allows = |outlook: usize| match position {
                Some(&at) if self.outlooks[outlook][at] => high[outlook],
                Some(_) => low[outlook],
                None => low[outlook] || high[outlook],
            };
            allowed.insert(id, (0..count).map(allows).collect());
        }
        let allowed = &allowed[&f];
        (0..count).filter(|&outlook| allowed[outlook]).collect()
    }

    fn analyse(
        unfolding: &mut Unfolding,
        until: Variable,
        taken: impl Fn(Variable) -> bool,
    ) -> Result<Option<Self>> {
        let mut this = Self {
            variables: vec![until],
            positions: FxHashMap::from_iter([(until, 0)]),
            outlooks: Vec::new(),
            witnesses: Vec::new(),
        };
        if !this.collect_variables(unfolding)? || this.variables.iter().any(|&v| taken(v)) {
            return Ok(None);
        }
        let expansions = this
            .variables
            .iter()
            .map(|&v| unfolding.expansion(v, Letter::ANY));
        let expansions = expansions.collect::<Result<_>>()?;
        let Some(cases) = unfolding.cases(expansions, MAX_LETTER_CLASSES)? else {
            return Ok(None);
        };
        let laws: Vec<_> = cases.into_iter().map(|(_, law)| law).collect();
        let size = this.variables.len();
        if !this.has_more_states_than(unfolding, &laws, size + 3)? {
            return Ok(None);
        }
        let Some(outlooks) = this.find_outlooks(unfolding, &laws, 4 * (size + 1)) else {
            return Ok(None);
        };
        if !this.has_more_states_than(unfolding, &laws, outlooks.len())? {
            return Ok(None);
        }
        this.outlooks = outlooks;
        this.find_witnesses(unfolding)?;
        Ok(Some(this))
    }

    /// Adds the variables that the until can come to depend on. False if they are too many, or
    /// mention too many labels at once to be expanded for all letters.
    fn collect_variables(&mut self, unfolding: &mut Unfolding) -> Result<bool> {
        const MAX_LABELS: usize = 24;
        let (mut seen, mut labels) = (FxHashSet::default(), 0);
        let mut stack = vec![unfolding.meaning(self.until())];
        while let Some(term) = stack.pop() {
            match unfolding.terms.shape(term) {
                _ if !seen.insert(term.plain()) => {}
                Shape::True => {}
                Shape::Label(_) => labels += 1,
                Shape::And(a, b) | Shape::Xor(a, b) => stack.extend([a, b]),
                Shape::Until(hold, goal, steps) => {
                    let later = unfolding.terms.advance(hold, goal, steps)?;
                    stack.extend([hold, goal, later]);
                    if later.plain() != Term::TRUE {
                        let variable = unfolding.variable(later)?;
                        self.positions.entry(variable).or_insert_with(|| {
                            self.variables.push(variable);
                            self.variables.len() - 1
                        });
                    }
                }
            }
            if labels > MAX_LABELS || self.variables.len() > MAX_VARIABLES {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether following the until takes more than `limit` states. Each of `laws` holds the
    /// expansions of the variables on one class of letters.
    fn has_more_states_than(
        &self,
        unfolding: &mut Unfolding,
        laws: &[Vec<Function>],
        limit: usize,
    ) -> Result<bool> {
        let diagrams = &mut unfolding.diagrams;
        let mut states = vec![diagrams.literal(self.until(), true)?];
        let mut seen = FxHashSet::from_iter([states[0], Function::FALSE]);
        let mut done = 0;
        while done < states.len() && states.len() <= limit {
            for law in laws {
                let next = diagrams.rebuild(states[done], |diagrams, node| {
                    diagrams.choose(law[self.positions[&node.variable]], node.high, node.low)
                })?;
                states.extend(seen.insert(next).then_some(next));
            }
            done += 1;
        }
        Ok(states.len() > limit)
    }

    /// The outlooks from which the laws can be obeyed for ever, unless the search passes `limit`.
    fn find_outlooks(
        &self,
        unfolding: &Unfolding,
        laws: &[Vec<Function>],
        limit: usize,
    ) -> Option<Vec<Outlook>> {
        // A letter and the outlook after it fix the outlook before it.
        let before = |law: &[Function], after: &Outlook| -> Outlook {
            let value = |variable| after[self.positions[&variable]];
            let holds = |&f: &Function| unfolding.diagrams.evaluate(f, value);
            law.iter().map(holds).collect()
        };
        // After a horizon of letters the bounded variables no longer depend on the start.
        let horizon = unfolding.class(self.until()).horizon;
        let start = vec![false; self.variables.len()];
        let mut outlooks = vec![(0..=horizon).fold(start, |after, _| before(&laws[0], &after))];
        let mut numbers = FxHashMap::from_iter([(outlooks[0].clone(), 0)]);
        let mut predecessors: Vec<Vec<usize>> = Vec::new();
        while let Some(after) = outlooks.get(predecessors.len()).cloned() {
            let mut number = |outlook: Outlook| {
                *numbers.entry(outlook).or_insert_with_key(|outlook| {
                    outlooks.push(outlook.clone());
                    outlooks.len() - 1
                })
            };
            predecessors.push(laws.iter().map(|law| number(before(law, &after))).collect());
            // No prefix need settle the until itself, so both of its values are tried.
            let mut twin = after;
            twin[0] = !twin[0];
            number(twin);
            if outlooks.len() > limit {
                return None;
            }
        }
        let mut lasting = have_endless_paths(&predecessors).into_iter();
        outlooks.retain(|_| lasting.next() == Some(true));
        Some(outlooks)
    }

    /// Tells each outlook from the others by few literals, the rarest first. A true until is
    /// always among them, since acceptance must see that it is fulfilled.
    fn find_witnesses(&mut self, unfolding: &mut Unfolding) -> Result<()> {
        let count = self.outlooks.len();
        let holders = |at: usize| self.outlooks.iter().filter(|outlook| outlook[at]).count();
        let holders: Vec<_> = (0..self.variables.len()).map(holders).collect();
        for outlook in &self.outlooks {
            let mut order: Vec<_> = (0..outlook.len()).collect();
            order.sort_by_key(|&at| match outlook[at] {
                true if at == 0 => 0,
                true => holders[at],
                false => count - holders[at],
            });
            let mut alike: Vec<_> = self.outlooks.iter().collect();
            let mut witness = Function::TRUE;
            for at in order {
                let before = alike.len();
                alike.retain(|other| other[at] == outlook[at]);
                if alike.len() < before || at == 0 && outlook[0] {
                    let literal = unfolding
                        .diagrams
                        .literal(self.variables[at], outlook[at])?;
                    witness = unfolding.diagrams.and(witness, literal)?;
                }
            }
            self.witnesses.push(witness);
        }
        Ok(())
    }
}

/// Whether `term` is an until that may turn out to be a [`Lookahead`].
pub(super) fn is_candidate(terms: &Terms, term: Term) -> bool {
    let Shape::Until(a, b, Steps::ALL) = terms.shape(term) else {
        return false;
    };
    terms.class(a).is_finite()
        && terms.class(b).is_finite()
        && HORIZONS.contains(&terms.class(term).horizon)
}

/// For each node of a graph, whether an infinite path starts there.
fn have_endless_paths(predecessors: &[Vec<usize>]) -> Vec<bool> {
    let mut exits = vec![0usize; predecessors.len()];
    for &node in predecessors.iter().flatten() {
        exits[node] += 1;
    }
    let mut dead: Vec<_> = (0..exits.len()).filter(|&node| exits[node] == 0).collect();
    while let Some(node) = dead.pop() {
        for &before in &predecessors[node] {
            exits[before] -= 1;
            dead.extend((exits[before] == 0).then_some(before));
        }
    }
    exits.into_iter().map(|count| count > 0).collect()
}
