//! Conversions between NFAs, DFAs, image-binary automata and mod-2 automata.

use itertools::Itertools;
use num_integer::Integer;
use num_traits::Signed;

use super::linear::Vector;
use super::{Budget, Builder, Direction, Edge, Field, Matrix, WeightedAutomaton};
use crate::store::Interner;
use crate::{Error, Resources, Result, Weight};

impl WeightedAutomaton {
    /// Reads this automaton as an NFA and gives an image-binary one for the words that have an
    /// accepting run. An unambiguous NFA keeps its states; any other is determinised.
    ///
    /// Positive weights count as 1. Negative ones and mod-2 automata are refused, since their runs
    /// can cancel.
    pub fn disambiguate(&self, resources: &Resources) -> Result<Self> {
        if self.field == Field::Mod2 {
            let cause = "a mod-2 automaton is no NFA; convert it with `iba ifa from-mod2`";
            return Err(Error::Invalid(cause.into()));
        }
        if let Some(weight) = self.weights().find(|w| w.to_rational().is_negative()) {
            let cause = format!("the automaton is no NFA: it has the negative weight {weight}");
            return Err(Error::Invalid(cause));
        }
        let mut nfa = self.clone();
        let on_edges = nfa.edges.iter_mut().map(|edge| &mut edge.weight);
        (nfa.initial
            .iter_mut()
            .chain(&mut nfa.accepting)
            .chain(on_edges))
        .filter(|weight| !weight.is_zero())
        .for_each(|weight| *weight = Weight::ONE);
        let trim = nfa.trim(resources)?;
        if trim.ambiguous_word(resources)?.is_none() {
            return Ok(nfa);
        }
        trim.subsets(RejectingSink::Omit, resources)
    }

    /// The minimal complete DFA of an image-binary or mod-2 automaton, over the rationals. It has
    /// at most 2ⁿ states, numbered breadth first. Other automata are refused with a witness.
    pub fn to_dfa(&self, resources: &Resources) -> Result<Self> {
        let simplest = self.require_binary(resources)?;
        // Distinct vectors of a minimal automaton accept distinct languages.
        let minimal = match simplest.minimal_dfa(resources)? {
            Some(dfa) => dfa,
            None => simplest.reduce_mod2(resources)?,
        };
        minimal.subsets(RejectingSink::Keep, resources)
    }

    /// The minimal mod-2 automaton with the language of this image-binary one. It has at most as
    /// many states. Other automata are refused with a witness.
    pub fn to_mod2(&self, resources: &Resources) -> Result<Self> {
        self.require_binary(resources)?.reduce_mod2(resources)
    }

    /// An image-binary automaton with the language of this mod-2 one: its minimal DFA without a
    /// rejecting sink, which has fewer than 2ⁿ states. [`minimize`](Self::minimize) may shrink it.
    pub fn to_rational(&self, resources: &Resources) -> Result<Self> {
        if self.field != Field::Mod2 {
            let cause = "the automaton is not mod 2; its file would say `%field mod2`";
            return Err(Error::Invalid(cause.into()));
        }
        self.to_dfa(resources)?.trim(resources)
    }

    /// Like [`to_mod2`](Self::to_mod2), for an automaton known to be image-binary.
    fn reduce_mod2(self, resources: &Resources) -> Result<Self> {
        let odd = if self.weights().all(has_odd_denominator) {
            self
        } else {
            self.with_odd_denominators(resources)?
        };
        let mut builder = Builder::over(Field::Mod2, &odd.alphabet, resources)?;
        builder.append(&odd, |letter| letter)?;
        builder.build().minimize(resources)
    }

    /// An equivalent of this image-binary automaton whose weights all have a value mod 2.
    ///
    /// Each state of the Hankel form stands for a prefix x, so initial and final weights are 0 or 1.
    /// If the row of x under a letter a has an even denominator, xa replaces the prefix with the
    /// most twos in its denominator there. That prefix is then a combination of the new ones with
    /// odd denominators, and the determinant of the 0/1 block of the Hankel matrix loses a factor 2.
    /// So this happens at most (n log n)/2 times.
    fn with_odd_denominators(&self, resources: &Resources) -> Result<Self> {
        let form = self.minimize(resources)?.hankel_form(resources)?;
        let mut form = form.map_err(|word| self.not_binary(&self.spell(&word), resources))?;
        let twos = |edge: &&Edge| edge.weight.to_rational().denom().trailing_zeros();
        while let Some(edge) = form.edges.iter().max_by_key(twos)
            && !has_odd_denominator(&edge.weight)
        {
            let width = form.states();
            let mut rows: Vec<_> = (0..width as u32).map(Vector::unit).collect();
            rows[edge.target as usize] = Vector::from_edges(form.row(edge.source, edge.letter));
            form = form.conjugate(Direction::Forward, &Matrix { rows, width }, resources)?;
        }
        Ok(form)
    }

    /// The subset construction on an automaton with weights 0 and 1. Runs that meet merge in a
    /// rational automaton and cancel in pairs in a mod-2 one.
    fn subsets(&self, sink: RejectingSink, resources: &Resources) -> Result<Self> {
        let survives = |runs: usize| match self.field {
            Field::Rationals => runs > 0,
            Field::Mod2 => runs % 2 == 1,
        };
        let mut builder = Builder::over(Field::Rationals, &self.alphabet, resources)?;
        let mut budget = Budget::new(resources, "the subset construction");
        let mut subsets = Interner::new(resources);
        let initial = self.initial_states();
        builder.add_initial(subsets.intern(bytemuck::cast_slice(&initial))?, Weight::ONE)?;
        let mut targets = vec![Vec::new(); self.alphabet.len()];
        let mut source = 0;
        while (source as usize) < subsets.len() {
            let states: Vec<u32> = bytemuck::pod_collect_to_vec(subsets.get(source));
            let is_final = |&&state: &&u32| self.accepting[state as usize].is_one();
            let accepts = survives(states.iter().filter(is_final).count());
            builder.add_final(source, i64::from(accepts).into())?;
            for edge in states.iter().flat_map(|&state| self.edges_from(state)) {
                targets[edge.letter.index()].push(edge.target);
            }
            for (letter, targets) in self.letters().zip(&mut targets) {
                targets.sort_unstable();
                let runs = targets.drain(..).dedup_with_count();
                let subset: Vec<u32> = runs.filter(|r| survives(r.0)).map(|r| r.1).collect();
                if sink == RejectingSink::Keep || !subset.is_empty() {
                    let known = subsets.len();
                    let target = subsets.intern(bytemuck::cast_slice(&subset))?;
                    budget.charge(subsets.len() - known, size_of_val(&*subset) + 32)?;
                    builder.add_edge(source, letter, target, Weight::ONE)?;
                }
            }
            source += 1;
        }
        Ok(builder.build())
    }
}

/// Whether the empty subset becomes a state.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RejectingSink {
    Keep,
    Omit,
}

fn has_odd_denominator(weight: &Weight) -> bool {
    weight.to_i64().is_some() || weight.to_rational().denom().is_odd()
}
