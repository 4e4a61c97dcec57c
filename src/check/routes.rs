//! From a chain and an automaton to a linear system, by one route or the better of two.

use std::sync::Arc;

use super::bounded::Bounded;
use super::plain::Plain;
use super::race::{race, within};
use super::subsets::Subsets;
use super::useful::{self, Useful};
use super::validate::validate;
use super::vectors::Vectors;
use super::{Route, Statistics};
use crate::ambiguity::{Ambiguity, Classifier, Compatibility};
use crate::automaton::{Acceptance, Automaton, Round, Semantics};
use crate::chain::{Chain, ChainState};
use crate::explore::explore;
use crate::ops::to_generalised_buchi;
use crate::product::{Classes, Job, Product, Stepper};
use crate::{Checkpoint, Error, Resources, Result};

/// Products that may have this many nodes are built in layers.
const LAYERED: u64 = 1 << 25;
/// Solving a recurrent block costs about this much work per node.
const RECURRENT_COST: u64 = 64;
/// Work that is not worth avoiding.
const SMALL: u64 = 1 << 20;

/// What all products of one check have in common.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub(super) chain: &'a Chain,
    pub(super) starts: &'a [ChainState],
    pub(super) checkpoint: &'a Checkpoint,
}

/// The product with an automaton as it is, from which the routes start.
pub(super) struct Base<'a> {
    setting: Setting<'a>,
    pub(super) product: Product<'a>,
    acceptance: Acceptance,
    pub(super) semantics: Semantics,
    /// Whether the automaton is a split tree, whose ambiguity is known to be finite.
    bounded: bool,
}

/// The ambiguity of the useful part of a [`Base`].
pub(super) struct Verdict {
    ambiguity: Ambiguity,
    pub(super) pairs: Option<Compatibility>,
}

/// A route's system. `None` means that the base product is the system.
pub(super) struct Routed<'a> {
    pub(super) system: Option<Product<'a>>,
    pub(super) route: Route,
    ambiguity: Option<String>,
}

impl<'a> Setting<'a> {
    fn build(
        self,
        name: &'static str,
        classes: &Arc<Classes>,
        (acceptance, boolean): (&Acceptance, bool),
        stepper: &mut dyn Stepper,
        resources: &Resources,
    ) -> Result<Product<'a>> {
        let nodes = stepper.states().saturating_mul(self.chain.states() as u64);
        let job = Job {
            chain: self.chain,
            starts: self.starts,
            classes: classes.clone(),
            acceptance: acceptance.clone(),
            boolean,
            layered: nodes >= LAYERED,
            name,
            checkpoint: self.checkpoint,
        };
        Product::build(&job, stepper, resources)
    }

    pub(super) fn base(
        self,
        automaton: &mut dyn Automaton,
        resources: &Resources,
    ) -> Result<Base<'a>> {
        let header = automaton.header().clone();
        let letters = Arc::new(Classes::letters(self.chain, &header.alphabet, resources)?);
        if header.semantics != Semantics::Nondeterministic
            && header.acceptance.required_marks().is_none()
        {
            return Err(Error::Invalid(
                "an unambiguous or weighted automaton needs generalised Büchi acceptance".into(),
            ));
        }
        let store =
            |automaton: &mut dyn Automaton| explore(automaton, resources, &Checkpoint::default());
        if header.semantics == Semantics::Weighted {
            validate(&store(&mut *automaton)?, resources)?;
        }
        // A snapshot of the first attempt must not be taken for one of the converted automaton.
        let name = match header.acceptance.required_marks() {
            Some(_) => "product",
            None => "deterministic product",
        };
        let kind = (&header.acceptance, !header.semantics.is_weighted());
        let mut plain = Plain::new(self.chain, &letters, automaton, resources)?;
        let product = self.build(name, &letters, kind, &mut plain, resources);
        if plain.needs_conversion {
            let mut converted = to_generalised_buchi(&store(automaton)?, resources)?;
            return self.base(&mut converted, resources);
        }
        Ok(Base {
            setting: self,
            product: product?,
            acceptance: header.acceptance,
            semantics: header.semantics,
            bounded: false,
        })
    }
}

impl<'a> Base<'a> {
    /// Picks or follows a route, and notes it in `statistics`.
    pub(super) fn route(
        &self,
        route: Route,
        statistics: &mut Statistics,
        resources: &Resources,
    ) -> Result<Routed<'a>> {
        let useful = || Useful::new(&self.product, resources);
        let routed = match route {
            Route::Subsets if self.semantics.is_weighted() => {
                return Err(Error::Invalid(
                    "the subsets route needs an unweighted automaton".into(),
                ));
            }
            _ if self.semantics.is_weighted() => Routed::base(Route::Iba, "image-binary"),
            Route::Subsets if self.is_deterministic() => Routed::base(route, "deterministic"),
            Route::Subsets => self.subsets(&useful()?, resources)?,
            Route::Iba => self.iba(self.classify(resources)?, None, resources)?,
            Route::Auto => self.auto(resources)?,
        };
        statistics.route = routed.route;
        statistics.ambiguity.clone_from(&routed.ambiguity);
        Ok(routed)
    }

    pub(super) fn starts(&self) -> &'a [ChainState] {
        self.setting.starts
    }

    fn is_deterministic(&self) -> bool {
        !self.product.steps().is_branching()
    }

    /// Unbounded ambiguity needs no race: the rightmost node of each level of the split tree is the
    /// whole subset, so the `iba` route cannot be the smaller.
    fn auto(&self, resources: &Resources) -> Result<Routed<'a>> {
        let allowance = SMALL + self.product.size().work / 4;
        let known = within(allowance, resources, |resources| self.classify(resources))?;
        let solving = self.product.recurrent_nodes() * RECURRENT_COST;
        let ambiguity = known.as_ref().map(|known| known.ambiguity.to_string());
        let known = match known {
            Some(verdict) if verdict.is_unambiguous() && solving <= SMALL => {
                return self.iba(verdict, None, resources);
            }
            Some(verdict) if verdict.is_unbounded() => {
                let routed = self.subsets(&Useful::new(&self.product, resources)?, resources)?;
                return Ok(Routed {
                    ambiguity,
                    ..routed
                });
            }
            // Pairs from the first attempt would count their work for that attempt.
            other => other.map(|verdict| verdict.ambiguity),
        };
        let useful = Useful::new(&self.product, resources)?;
        let mut routed = race(
            resources,
            |resources| self.subsets(&useful, resources),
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

    pub(super) fn subsets(&self, useful: &Useful<'_>, resources: &Resources) -> Result<Routed<'a>> {
        let (always, stepper) = (
            Acceptance::All(Vec::new()),
            &mut Subsets::new(useful, resources)?,
        );
        let system = (self.setting).build(
            "subsets",
            &useful.classes,
            (&always, true),
            stepper,
            resources,
        )?;
        Ok(Routed {
            system: Some(system),
            route: Route::Subsets,
            ambiguity: None,
        })
    }

    pub(super) fn classify(&self, resources: &Resources) -> Result<Verdict> {
        let (ambiguity, pairs) = if self.is_deterministic() {
            (Ambiguity::Deterministic, None)
        } else if self.semantics == Semantics::Unambiguous {
            (Ambiguity::Unambiguous, None)
        } else {
            let automaton = useful::automaton(&self.product, &self.acceptance, resources)?;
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
    ) -> Result<Routed<'a>> {
        let mut routed = Routed::base(Route::Iba, &verdict.ambiguity.to_string());
        if verdict.is_unambiguous() {
            return Ok(routed);
        }
        let own;
        let useful = match useful {
            Some(shared) => shared,
            None => {
                own = Useful::new(&self.product, resources)?;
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
        let automaton = useful::automaton(&self.product, &self.acceptance, resources)?;
        Compatibility::of_explicit(&automaton, resources)
    }

    /// The product with the split tree of the useful part.
    pub(super) fn bound(&self, useful: &Useful<'_>, resources: &Resources) -> Result<Self> {
        let round = Round::new(&self.acceptance)?;
        let (acceptance, stepper) = (
            Acceptance::Inf(0),
            &mut Bounded::new(useful, round, resources)?,
        );
        let product = (self.setting).build(
            "split tree",
            &useful.classes,
            (&acceptance, true),
            stepper,
            resources,
        )?;
        Ok(Self {
            setting: self.setting,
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
    ) -> Result<(Product<'a>, bool)> {
        let mut stepper = Vectors::new(useful, pairs, max_size, resources)?;
        let kind = (&Acceptance::All(Vec::new()), false);
        let product =
            (self.setting).build("vectors", &useful.classes, kind, &mut stepper, resources)?;
        Ok((product, stepper.is_truncated()))
    }

    /// The subsets' product, if it costs little more than this one did. Its graph shows which
    /// probabilities are 1.
    pub(super) fn cheap_subsets(&self, resources: &Resources) -> Result<Option<Product<'a>>> {
        if self.semantics.is_weighted() || self.is_deterministic() {
            return Ok(None);
        }
        let routed = within(
            4 * SMALL + 4 * self.product.size().work,
            resources,
            |resources| self.subsets(&Useful::new(&self.product, resources)?, resources),
        )?;
        Ok(routed.and_then(|routed| routed.system))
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

impl Routed<'_> {
    fn base(route: Route, ambiguity: &str) -> Self {
        Self {
            system: None,
            route,
            ambiguity: Some(ambiguity.to_owned()),
        }
    }
}
