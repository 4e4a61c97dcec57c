//! From the base product to a linear system, by one route or the better of two.

use super::base::Base;
use super::bounded::Bounded;
use super::race::{race, within};
use super::subsets::Subsets;
use super::useful::{self, Useful};
use super::vectors::VectorStepper;
use super::{Route, Statistics};
use crate::ambiguity::{Ambiguity, Classifier, Compatibility};
use crate::automaton::{Acceptance, Round, Semantics};
use crate::chain::RandomAccessChain;
use crate::product::{Blueprint, Measure, Product};
use crate::{Checkpoint, Error, Resources, Result};

/// Solving a recurrent block costs about this much work per node.
const RECURRENT_COST: u64 = 64;
/// Work that is not worth avoiding.
const SMALL: u64 = 1 << 20;

/// The ambiguity of the useful part of a [`Base`].
pub(super) struct Verdict {
    ambiguity: Ambiguity,
    pub(super) pairs: Option<Compatibility>,
}

/// A route's system. `None` means that the base product is the system.
pub(super) struct Routed<'a, C> {
    pub(super) system: Option<Product<'a, C>>,
    pub(super) route: Route,
    ambiguity: Option<String>,
}

impl<'a, C: RandomAccessChain> Base<'a, C> {
    /// Picks or follows a route, and notes it in `statistics`.
    pub(super) fn route(
        &self,
        route: Route,
        statistics: &mut Statistics,
        resources: &Resources,
    ) -> Result<Routed<'a, C>> {
        let useful = || Useful::new(self.worths(), resources);
        let routed = match route {
            Route::Subsets if self.semantics.is_weighted() => {
                return Err(Error::Invalid(
                    "the subsets route needs an unweighted automaton".into(),
                ));
            }
            _ if self.semantics.is_weighted() => Routed::base(Route::Iba, "image-binary"),
            Route::Subsets if self.is_deterministic() => Routed::base(route, "deterministic"),
            Route::Subsets => Routed::subsets(self.subsets(&useful()?, resources)?),
            Route::Iba => self.iba(self.classify(resources)?, None, resources)?,
            Route::Auto => self.auto(resources)?,
        };
        statistics.route = routed.route;
        statistics.ambiguity.clone_from(&routed.ambiguity);
        Ok(routed)
    }

    /// Unbounded ambiguity needs no race: the rightmost node of each level of the split tree is the
    /// whole subset, so the `iba` route cannot be the smaller.
    fn auto(&self, resources: &Resources) -> Result<Routed<'a, C>> {
        let allowance = SMALL + self.worths().size.work / 4;
        let known = within(allowance, resources, |resources| self.classify(resources))?;
        let solving = self.product.recurrent_nodes() * RECURRENT_COST;
        let ambiguity = known.as_ref().map(|known| known.ambiguity.to_string());
        let known = match known {
            Some(verdict) if verdict.is_unambiguous() && solving <= SMALL => {
                return self.iba(verdict, None, resources);
            }
            Some(verdict) if verdict.is_unbounded() => {
                let system = self.subsets(&Useful::new(self.worths(), resources)?, resources)?;
                return Ok(Routed {
                    ambiguity,
                    ..Routed::subsets(system)
                });
            }
            // Pairs from the first attempt would count their work for that attempt.
            other => other.map(|verdict| verdict.ambiguity),
        };
        let useful = Useful::new(self.worths(), resources)?;
        let mut routed = race(
            resources,
            |resources| self.subsets(&useful, resources).map(Routed::subsets),
            |resources| {
                let known = known.clone().map(|ambiguity| Verdict {
                    ambiguity,
                    pairs: None,
                });
                let verdict = known.map_or_else(|| self.classify(resources), Ok)?;
                let routed = self.iba(verdict, Some(&useful), resources)?;
                let system = routed.system.as_ref().unwrap_or(&self.product);
                let solving = system.recurrent_nodes() * RECURRENT_COST;
                resources
                    .meter("choosing", "steps")
                    .tick(solving as usize)?;
                Ok(routed)
            },
        )?;
        routed.ambiguity = routed.ambiguity.or(ambiguity);
        Ok(routed)
    }

    /// The product with the sets of useful runs. It is deterministic.
    pub(super) fn subsets(
        &self,
        useful: &Useful<'_>,
        resources: &Resources,
    ) -> Result<Product<'a, C>> {
        let blueprint = Blueprint {
            all_useful: true,
            ..(self.inputs).blueprint("subsets", &useful.classes, Measure::Probability)
        };
        Product::build(&blueprint, &mut Subsets::new(useful, resources)?, resources)
    }

    pub(super) fn classify(&self, resources: &Resources) -> Result<Verdict> {
        let (ambiguity, pairs) = if self.is_deterministic() {
            (Ambiguity::Deterministic, None)
        } else if self.semantics == Semantics::Unambiguous {
            (Ambiguity::Unambiguous, None)
        } else {
            let automaton = useful::automaton(self.worths(), &self.acceptance, resources)?;
            Classifier::new(&automaton, resources).classify(self.bounded)?
        };
        Ok(Verdict { ambiguity, pairs })
    }

    /// Bounds the ambiguity if need be, and disambiguates if need be.
    fn iba(
        &self,
        verdict: Verdict,
        useful: Option<&Useful<'_>>,
        resources: &Resources,
    ) -> Result<Routed<'a, C>> {
        let mut routed = Routed::base(Route::Iba, &verdict.ambiguity.to_string());
        if verdict.is_unambiguous() {
            return Ok(routed);
        }
        let own;
        let useful = match useful {
            Some(shared) => shared,
            None => {
                own = Useful::new(self.worths(), resources)?;
                &own
            }
        };
        routed.system = Some(if verdict.is_unbounded() {
            let bounded = self.bound(useful, resources)?;
            let inner = bounded.iba(bounded.classify(resources)?, None, resources)?;
            inner.system.unwrap_or(bounded.product)
        } else {
            let mut pairs = verdict.pairs.map_or_else(|| self.pairs(resources), Ok)?;
            self.vectors(useful, &mut pairs, None, resources)?.0
        });
        Ok(routed)
    }

    pub(super) fn pairs(&self, resources: &Resources) -> Result<Compatibility> {
        let automaton = useful::automaton(self.worths(), &self.acceptance, resources)?;
        Compatibility::of_explicit(&automaton, resources)
    }

    /// The product with the split tree of the useful part.
    pub(super) fn bound(&self, useful: &Useful<'_>, resources: &Resources) -> Result<Self> {
        let round = Round::new(&self.acceptance)?;
        let acceptance = Acceptance::Inf(0);
        let blueprint = Blueprint {
            acceptance: acceptance.clone(),
            ..(self.inputs).blueprint("split tree", &useful.classes, Measure::Probability)
        };
        let mut stepper = Bounded::new(useful, round, resources)?;
        let product = Product::build(&blueprint, &mut stepper, resources)?;
        Ok(Self {
            inputs: self.inputs,
            product,
            acceptance,
            semantics: Semantics::Nondeterministic,
            bounded: true,
        })
    }

    /// The product with the vectors of at most `max_size` runs, and whether any was left out.
    pub(super) fn vectors(
        &self,
        useful: &Useful<'_>,
        pairs: &mut Compatibility,
        max_size: Option<u32>,
        resources: &Resources,
    ) -> Result<(Product<'a, C>, bool)> {
        let mut stepper = VectorStepper::new(useful, pairs, max_size, resources)?;
        let mut blueprint = (self.inputs).blueprint("vectors", &useful.classes, Measure::Weight);
        // A snapshot tells neither its limit on the size, nor whether that has left a vector out.
        if max_size.is_some() {
            blueprint.checkpoint = Checkpoint::default();
        }
        let product = Product::build(&blueprint, &mut stepper, resources)?;
        Ok((product, stepper.is_truncated()))
    }

    /// The subsets' product, if it costs little more than this one did. Its graph shows which
    /// probabilities are 1.
    pub(super) fn cheap_subsets(&self, resources: &Resources) -> Result<Option<Product<'a, C>>> {
        if self.semantics.is_weighted() || self.is_deterministic() {
            return Ok(None);
        }
        within(
            4 * SMALL + 4 * self.worths().size.work,
            resources,
            |resources| self.subsets(&Useful::new(self.worths(), resources)?, resources),
        )
    }
}

impl Verdict {
    pub(super) fn is_unambiguous(&self) -> bool {
        matches!(
            self.ambiguity,
            Ambiguity::Deterministic | Ambiguity::Unambiguous
        )
    }

    pub(super) fn is_unbounded(&self) -> bool {
        matches!(self.ambiguity, Ambiguity::Unbounded(_))
    }

    pub(super) fn name(&self) -> String {
        self.ambiguity.to_string()
    }
}

impl<'a, C> Routed<'a, C> {
    fn subsets(system: Product<'a, C>) -> Self {
        Self {
            system: Some(system),
            route: Route::Subsets,
            ambiguity: None,
        }
    }

    fn base(route: Route, ambiguity: &str) -> Self {
        Self {
            system: None,
            route,
            ambiguity: Some(ambiguity.to_owned()),
        }
    }
}
