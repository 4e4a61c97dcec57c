//! Assembles an automaton from entries in any order.

use rustc_hash::FxHashMap;

use super::budget::{Budget, weight_bytes};
use super::{Edge, Field, Letter, WeightedAutomaton, support};
use crate::store::Meter;
use crate::{Error, Resources, Result, Weight};

const MAX_STATES: usize = 1 << 31;

/// Makes a [`WeightedAutomaton`] within the memory budget.
///
/// Naming a state creates it and all states below it. Weights given twice add up, and over
/// [`Field::Mod2`] they are reduced.
///
/// ```
/// use iba::finite::{Builder, Field};
/// use iba::{Resources, Weight};
///
/// let mut builder = Builder::new(Field::Rationals, &Resources::default());
/// let a = builder.letter("a")?;
/// builder.add_initial(0, Weight::ONE)?;
/// builder.add_edge(0, a, 1, Weight::from(-2))?;
/// builder.add_final(1, Weight::ONE)?;
/// assert_eq!(builder.build().states(), 2);
/// # Ok::<(), iba::Error>(())
/// ```
pub struct Builder {
    automaton: WeightedAutomaton,
    letters: FxHashMap<String, Letter>,
    budget: Budget,
    meter: Meter,
}

impl Builder {
    /// Starts an automaton with no states and no letters.
    pub fn new(field: Field, resources: &Resources) -> Self {
        Self {
            automaton: WeightedAutomaton {
                field,
                alphabet: Vec::new(),
                initial: Vec::new(),
                accepting: Vec::new(),
                edges: Vec::new(),
                starts: Vec::new(),
                names: Vec::new(),
            },
            letters: FxHashMap::default(),
            budget: Budget::new(resources, "the automaton"),
            meter: resources.meter("automaton", "edges"),
        }
    }

    /// Starts an automaton with no states in which the letters of `alphabet` keep their numbers.
    pub(super) fn over(field: Field, alphabet: &[String], resources: &Resources) -> Result<Self> {
        let mut builder = Self::new(field, resources);
        for name in alphabet {
            builder.letter(name)?;
        }
        Ok(builder)
    }

    /// The letter of this name, which joins the alphabet if it is new. Control characters are
    /// refused.
    pub fn letter(&mut self, name: &str) -> Result<Letter> {
        if let Some(&letter) = self.letters.get(name) {
            return Ok(letter);
        }
        if name.contains(char::is_control) {
            let cause = format!("the letter {name:?} holds a control character");
            return Err(Error::Invalid(cause));
        }
        self.budget.charge(2, name.len() + 64)?;
        let number = u32::try_from(self.letters.len());
        let letter = Letter(number.map_err(|_| self.budget.too_many("letters", 1 << 32))?);
        self.automaton.alphabet.push(name.to_owned());
        self.letters.insert(name.to_owned(), letter);
        Ok(letter)
    }

    /// Makes sure that there are at least `count` states.
    pub fn ensure_states(&mut self, count: usize) -> Result<()> {
        let new = count.saturating_sub(self.automaton.states());
        if new == 0 {
            return Ok(());
        }
        if count > MAX_STATES {
            return Err(self.budget.too_many("states", MAX_STATES as u64));
        }
        let bytes = 2 * size_of::<Weight>() + size_of::<usize>();
        self.budget.charge(new, bytes)?;
        self.automaton.initial.resize(count, Weight::ZERO);
        self.automaton.accepting.resize(count, Weight::ZERO);
        Ok(())
    }

    /// Adds to the initial weight of `state`.
    pub fn add_initial(&mut self, state: u32, weight: Weight) -> Result<()> {
        let weight = self.admit(state, weight)?;
        let field = self.automaton.field;
        accumulate(field, &mut self.automaton.initial[state as usize], &weight);
        Ok(())
    }

    /// Adds to the final weight of `state`.
    pub fn add_final(&mut self, state: u32, weight: Weight) -> Result<()> {
        let weight = self.admit(state, weight)?;
        let total = &mut self.automaton.accepting[state as usize];
        accumulate(self.automaton.field, total, &weight);
        Ok(())
    }

    /// Adds to the weight of the edge from `source` to `target` that reads `letter`.
    pub fn add_edge(
        &mut self,
        source: u32,
        letter: Letter,
        target: u32,
        weight: Weight,
    ) -> Result<()> {
        if letter.index() >= self.automaton.alphabet.len() {
            let cause = "an edge has a letter of another automaton";
            return Err(Error::Invalid(cause.into()));
        }
        let weight = self.admit(source.max(target), weight)?;
        self.budget.charge(1, size_of::<Edge>())?;
        self.automaton.edges.push(Edge {
            source,
            letter,
            target,
            weight,
        });
        self.meter.tick(1)
    }

    /// Adds a copy of `automaton` on new states, with its letters renamed.
    pub(super) fn append(
        &mut self,
        automaton: &WeightedAutomaton,
        rename: impl Fn(Letter) -> Letter,
    ) -> Result<()> {
        let first = self.automaton.states() as u32;
        self.ensure_states(self.automaton.states() + automaton.states())?;
        for (state, weight) in support(&automaton.initial) {
            self.add_initial(first + state, weight.clone())?;
        }
        for (state, weight) in support(&automaton.accepting) {
            self.add_final(first + state, weight.clone())?;
        }
        automaton.edges.iter().try_for_each(|edge| {
            let (source, target) = (first + edge.source, first + edge.target);
            self.add_edge(source, rename(edge.letter), target, edge.weight.clone())
        })
    }

    /// Records what a file called each state.
    pub(crate) fn name_states(&mut self, names: Vec<String>) -> Result<()> {
        self.ensure_states(names.len())?;
        if (0u32..).zip(&names).any(|(i, name)| *name != i.to_string()) {
            self.automaton.names = names;
        }
        Ok(())
    }

    /// Sorts the edges, merges parallel ones and drops those of weight 0.
    pub fn build(self) -> WeightedAutomaton {
        let mut automaton = self.automaton;
        let (field, edges) = (automaton.field, &mut automaton.edges);
        let key = |edge: &Edge| (edge.source, edge.letter, edge.target);
        edges.sort_unstable_by_key(key);
        edges.dedup_by(|next, kept| {
            let parallel = key(next) == key(kept);
            if parallel {
                accumulate(field, &mut kept.weight, &next.weight);
            }
            parallel
        });
        edges.retain(|edge| !edge.weight.is_zero());
        edges.shrink_to_fit();
        automaton.starts = (0..=automaton.initial.len())
            .map(|state| edges.partition_point(|edge| (edge.source as usize) < state))
            .collect();
        automaton
    }

    /// Creates `state` and brings `weight` into the field.
    fn admit(&mut self, state: u32, weight: Weight) -> Result<Weight> {
        self.ensure_states(state as usize + 1)?;
        self.budget.charge(1, weight_bytes(&weight))?;
        self.automaton.field.admit(weight)
    }
}

fn accumulate(field: Field, total: &mut Weight, term: &Weight) {
    *total = match field {
        Field::Rationals if total.is_zero() => term.clone(),
        Field::Rationals => &*total + term,
        Field::Mod2 => Weight::from(i64::from(total != term)),
    };
}
