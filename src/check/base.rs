//! The product with the automaton as it is, which every route starts from.

use std::sync::Arc;

use super::answer::ValueRange;
use super::plain::Plain;
use super::question::Question;
use super::validate::validate;
use crate::automaton::{Acceptance, Alphabet, Automaton, Semantics};
use crate::chain::{ChainState, RandomAccessChain};
use crate::explore::explore;
use crate::ops::to_generalised_buchi;
use crate::product::{Blueprint, Classes, Measure, Product, Way, Worths, carries, ways};
use crate::store::Array;
use crate::{Checkpoint, Error, Resources, Result};

/// Products that may have this many nodes are built in layers.
const LAYERED: u64 = 1 << 25;

/// What all products of one check have in common.
pub(super) struct Inputs<'a, C> {
    chain: &'a C,
    ways: &'static [Way],
    pub(super) question: Question<'a>,
}

impl<C> Clone for Inputs<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Inputs<'_, C> {}

/// The product with an automaton as it is.
pub(super) struct Base<'a, C> {
    pub(super) inputs: Inputs<'a, C>,
    pub(super) product: Product<'a, C>,
    pub(super) acceptance: Acceptance,
    pub(super) semantics: Semantics,
    /// Whether the automaton is a split tree, whose ambiguity is known to be finite.
    pub(super) bounded: bool,
}

impl<'a, C: RandomAccessChain> Inputs<'a, C> {
    pub(super) fn new(
        chain: &'a C,
        question: &Question<'a>,
        resources: &Resources,
    ) -> Result<Self> {
        Ok(Self {
            chain,
            ways: ways(chain, question.options.solve.exact, resources)?,
            question: *question,
        })
    }

    /// The blueprint of a product in which every infinite run accepts. No two products of a check
    /// may have the same `name` and checkpoint.
    pub(super) fn blueprint(
        self,
        name: &'static str,
        classes: &Arc<Classes>,
        measure: Measure,
    ) -> Blueprint<'a, C> {
        Blueprint {
            chain: self.chain,
            starts: self.question.starts,
            classes: classes.clone(),
            acceptance: Acceptance::All(Vec::new()),
            measure,
            all_useful: false,
            ways: self.ways,
            layered: false,
            name,
            checkpoint: self.question.options.solve.checkpoint.clone(),
        }
    }

    /// The product whose values are what the automaton's semantics gives to a trace.
    pub(super) fn base(
        self,
        automaton: &mut dyn Automaton,
        resources: &Resources,
    ) -> Result<Base<'a, C>> {
        let measure = match automaton.header().semantics.is_weighted() {
            true => Measure::Weight,
            false => Measure::Probability,
        };
        self.base_for(measure, automaton, resources)
    }

    pub(super) fn base_for(
        self,
        measure: Measure,
        automaton: &mut dyn Automaton,
        resources: &Resources,
    ) -> Result<Base<'a, C>> {
        let (header, labels) = (automaton.header().clone(), self.question.propositions);
        let letters = Arc::new(Classes::letters(self.chain.states(), labels, resources)?);
        if header.alphabet.is_exclusive() {
            let mut examples = letters.all().map(|letter| letters.example(letter));
            examples.try_for_each(|state| require_one_letter(&header.alphabet, labels, state))?;
        }
        let is_buchi = header.acceptance.required_marks().is_some();
        if header.semantics != Semantics::Nondeterministic && !is_buchi {
            return Err(Error::Invalid(
                "an unambiguous or weighted automaton needs generalised Büchi acceptance".into(),
            ));
        }
        let store =
            |automaton: &mut dyn Automaton| explore(automaton, resources, &Checkpoint::default());
        if header.semantics == Semantics::Weighted {
            validate(&store(&mut *automaton)?, resources)?;
        }
        // Another condition is judged on whole components. That suits a deterministic automaton,
        // whose run almost surely takes all their edges, but not a single path.
        if is_buchi || measure != Measure::Possibility {
            // A snapshot of this attempt must not be taken for one of the converted automaton.
            let name = match is_buchi {
                true => "product",
                false => "deterministic product",
            };
            let mut plain = Plain::new(labels, &letters, automaton, resources);
            let nodes = plain.states().saturating_mul(self.chain.states() as u64);
            let blueprint = Blueprint {
                acceptance: header.acceptance.clone(),
                layered: nodes >= LAYERED,
                ..self.blueprint(name, &letters, measure)
            };
            let product = Product::build(&blueprint, &mut plain, resources);
            if !plain.needs_conversion {
                return Ok(Base {
                    inputs: self,
                    product: product?,
                    acceptance: header.acceptance,
                    semantics: header.semantics,
                    bounded: false,
                });
            }
        }
        let mut converted = to_generalised_buchi(&store(automaton)?, resources)?;
        self.base_for(measure, &mut converted, resources)
    }

    /// The bit set of the starts that satisfy `holds`.
    pub(super) fn starts_where(
        self,
        holds: impl Fn(ChainState) -> bool,
        resources: &Resources,
    ) -> Result<Array<u64>> {
        let mut set = Array::<u64>::zeroed(resources, self.chain.states().div_ceil(64))?;
        for &start in self.question.starts {
            set[start.0 as usize / 64] |= u64::from(holds(start)) << (start.0 % 64);
        }
        Ok(set)
    }
}

fn require_one_letter(alphabet: &Alphabet, labels: &[&[u64]], state: ChainState) -> Result<()> {
    let letters = alphabet.propositions().iter().zip(labels);
    let carried = letters.filter_map(|(name, label)| carries(label, state).then_some(name));
    let letters: Vec<_> = carried.collect();
    let found = match letters[..] {
        [_] => return Ok(()),
        [] => "none".to_owned(),
        _ => format!("{letters:?}"),
    };
    Err(Error::Invalid(format!(
        "each chain state must carry exactly one of the automaton's letters, but state {} carries \
         {found}",
        state.0
    )))
}

impl<C: RandomAccessChain> Base<'_, C> {
    pub(super) fn worths(&self) -> &Worths {
        self.product.worths()
    }

    /// Whether the automaton has had no choice anywhere in the product.
    pub(super) fn is_deterministic(&self) -> bool {
        !self.worths().steps.is_branching()
    }

    /// Weights that nobody vouches for may add up to anything, unless there is just one run.
    pub(super) fn range(&self) -> ValueRange {
        let has_one_run = self.is_deterministic() && self.worths().steps.is_unweighted();
        match self.semantics {
            Semantics::Weighted if !has_one_run => ValueRange::Any,
            _ => ValueRange::Probability,
        }
    }
}
