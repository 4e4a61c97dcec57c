//! From the edges of automata to commands, and from vectors to synchronisations.
//!
//! An edge is a command. But where the edges of a vector see each other's assignments, or share a
//! reward, each combination of them becomes a command of its own.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;

use super::automata::{EdgeText, SyncVector};
use super::document::Document;
use super::effects::{Write, writes};
use super::rewards::{RewardPlan, is_zero};
use super::state::{StateSpace, transient};
use crate::Result;
use crate::expression::{Expr, Operator, Scalar, Type, VariableId};
use crate::language::bind::Binder;
use crate::language::source::Offset;
use crate::model::{ActionId, Command, CommandId, Synchronisation, Update};

/// An edge of one element.
struct BoundEdge {
    at: Offset,
    guard: Expr,
    destinations: Vec<BoundDestination>,
}

struct BoundDestination {
    weight: Expr,
    /// The new location, if that changes.
    location: Option<(VariableId, Expr)>,
    writes: Vec<Write>,
}

/// An element, and an action of it.
type Port = (usize, Option<usize>);

pub(super) struct Wiring<'a> {
    document: &'a Document,
    space: &'a StateSpace,
    earnings: &'a RewardPlan,
    edges: FxHashMap<Port, Vec<BoundEdge>>,
}

impl<'a> Wiring<'a> {
    pub(super) fn new(
        document: &'a Document,
        space: &'a StateSpace,
        earnings: &'a RewardPlan,
        binder: &mut Binder,
    ) -> Result<Self> {
        let mut wiring = Self {
            document,
            space,
            earnings,
            edges: FxHashMap::default(),
        };
        for (element, (_, inputs)) in document.elements.iter().enumerate() {
            space.enter(document, element, binder);
            let automaton = document.automaton(element);
            for text in &automaton.edges {
                let edge = wiring.edge(text, space.elements[element].location, binder)?;
                wiring
                    .edges
                    .entry((element, text.action))
                    .or_default()
                    .push(edge);
            }
            for &action in inputs.iter().unique() {
                let edges = wiring.edges.entry((element, Some(action))).or_default();
                let site = document.site(automaton.mention.at);
                let enabled = Expr::any(edges.iter().map(|edge| edge.guard.clone()).collect());
                let enabled = enabled.map_err(|cause| site.error(cause))?;
                edges.push(BoundEdge {
                    at: site.at,
                    guard: site.apply(Operator::Not, vec![enabled])?,
                    destinations: vec![BoundDestination {
                        weight: Expr::integer(1),
                        location: None,
                        writes: Vec::new(),
                    }],
                });
            }
        }
        Ok(wiring)
    }

    fn edge(
        &self,
        text: &EdgeText,
        location: Option<VariableId>,
        binder: &mut Binder,
    ) -> Result<BoundEdge> {
        let site = self.document.site(text.at);
        let bound = |code: &Option<_>, ty, binder: &mut Binder| match (code, ty) {
            (Some(code), _) => self.space.expression(code, ty, binder),
            (None, Type::Bool) => Ok(Expr::boolean(true)),
            (None, _) => Ok(Expr::integer(1)),
        };
        let mut guard = bound(&text.guard, Type::Bool, binder)?;
        if let Some(location) = location {
            let here = site.holds(location, Type::Int, text.location as i64)?;
            guard = site.apply(Operator::And, vec![here, guard])?;
        }
        let mut destinations = Vec::new();
        for destination in &text.destinations {
            binder.spend(16, site)?;
            let mut all = Vec::new();
            writes(&text.assignments, binder, &mut all)?;
            writes(&destination.assignments, binder, &mut all)?;
            let moved = location.filter(|_| destination.location != text.location);
            destinations.push(BoundDestination {
                weight: bound(&destination.probability, Type::Real, binder)?,
                location: moved.map(|of| (of, Expr::integer(destination.location as i64))),
                writes: all,
            });
        }
        if text.rate.is_some() {
            let rate = bound(&text.rate, Type::Real, binder)?;
            self.apply_rate(&rate, &mut destinations, text.at, binder)?;
        }
        let at = text.at;
        Ok(BoundEdge {
            at,
            guard,
            destinations,
        })
    }

    /// Turns probabilities into rates.
    fn apply_rate(
        &self,
        rate: &Expr,
        to: &mut [BoundDestination],
        at: Offset,
        binder: &mut Binder,
    ) -> Result<()> {
        let site = self.document.site(at);
        let constants = to
            .iter()
            .map(|to| to.weight.as_constant().map(Scalar::to_rational));
        let sum: Option<BigRational> = constants.sum();
        let tolerance = BigRational::new(1.into(), 100_000.into());
        if let Some(sum) = sum.filter(|sum| (sum - BigRational::one()).abs() > tolerance)
            && !is_zero(rate)
        {
            return Err(site.error(format!(
                "the probabilities of this edge sum to {sum}, not to 1"
            )));
        }
        let stopped = site.apply(Operator::Equal, vec![rate.clone(), Expr::integer(0)])?;
        for BoundDestination { weight, .. } in to {
            let product = site.apply(Operator::Multiply, vec![rate.clone(), weight.clone()])?;
            *weight = match weight.as_constant() {
                Some(_) => product,
                // Converters write the probability as a share of the rate, which may be 0/0.
                None => site.apply(
                    Operator::IfThenElse,
                    vec![stopped.clone(), Expr::integer(0), product],
                )?,
            };
            binder.spend(weight.size() as usize, site)?;
        }
        Ok(())
    }

    pub(super) fn connect(
        &self,
        binder: &mut Binder,
    ) -> Result<(Vec<Command>, Vec<Synchronisation>)> {
        let (mut commands, mut synchronisations) = (Vec::new(), Vec::new());
        let mut made = FxHashMap::<Port, Vec<CommandId>>::default();
        let mut add = |edges: &[&BoundEdge], binder: &mut Binder| {
            commands.push(self.command(edges, binder)?);
            Ok(CommandId(commands.len() as u32 - 1))
        };
        for SyncVector {
            parts: ports,
            result,
        } in &self.document.vectors
        {
            let groups = ports.iter().map(|port| self.edges.get(port));
            let Some(groups) = groups.collect::<Option<Vec<_>>>() else {
                continue;
            };
            let mut parts = Vec::new();
            if self.are_entangled(&groups, binder)? {
                let combinations = groups
                    .iter()
                    .map(|group| group.iter())
                    .multi_cartesian_product();
                let joint = combinations.map(|edges| add(&edges, binder));
                parts.push(joint.collect::<Result<_>>()?);
            } else {
                for (port, group) in ports.iter().zip(groups) {
                    if !made.contains_key(port) {
                        let each = group.iter().map(|edge| add(&[edge], binder));
                        made.insert(*port, each.collect::<Result<_>>()?);
                    }
                    parts.push(made[port].clone());
                }
            }
            let action = result.map(|action| ActionId(action as u32));
            synchronisations.push(Synchronisation { action, parts });
        }
        Ok((commands, synchronisations))
    }

    /// Whether the edges of several elements cannot be carried out each on its own.
    fn are_entangled(&self, groups: &[&Vec<BoundEdge>], binder: &mut Binder) -> Result<bool> {
        let (mut indices, mut rewards) = (Vec::new(), Vec::new());
        let mut arrays = Vec::new();
        for group in groups {
            let destinations = group.iter().flat_map(|edge| &edge.destinations);
            let writes: Vec<_> = destinations
                .flat_map(|destination| &destination.writes)
                .collect();
            binder.spend(group.len() + writes.len(), self.document.site(group[0].at))?;
            indices.extend(writes.iter().map(|write| write.index).dedup());
            rewards.extend(
                self.earnings
                    .affected(writes.iter().map(|write| write.variable)),
            );
            let uncertain = writes.iter().filter(|write| !write.is_certain());
            arrays.extend(uncertain.map(|write| write.variable).unique());
        }
        let apart =
            indices.iter().all_equal() && rewards.iter().all_unique() && arrays.iter().all_unique();
        Ok(groups.len() > 1 && !apart)
    }

    /// The command that takes all of `edges` at once.
    fn command(&self, edges: &[&BoundEdge], binder: &mut Binder) -> Result<Command> {
        let site = self.document.site(edges[0].at);
        let guard = Expr::all(edges.iter().map(|edge| edge.guard.clone()).collect());
        let guard = guard.map_err(|cause| site.error(cause))?;
        binder.spend(guard.size() as usize, site)?;
        let mut updates = Vec::new();
        for outcome in edges
            .iter()
            .map(|edge| &edge.destinations)
            .multi_cartesian_product()
        {
            let weight = match &outcome[..] {
                [only] => only.weight.clone(),
                _ => site.apply(
                    Operator::Multiply,
                    outcome.iter().map(|to| to.weight.clone()).collect(),
                )?,
            };
            binder.spend(16 * outcome.len() + weight.size() as usize, site)?;
            let writes: Vec<_> = outcome.iter().flat_map(|to| &to.writes).collect();
            let effect = self.space.effect(self.document, &writes, binder)?;
            let rewards = self
                .earnings
                .of_step(&effect, self.document, self.space, binder)?;
            let lasting = effect
                .into_iter()
                .filter(|(variable, _)| transient(*variable).is_none());
            let moves = outcome.iter().filter_map(|to| to.location.clone());
            updates.push(Update {
                weight,
                assignments: lasting.chain(moves).collect(),
                rewards,
            });
        }
        Ok(Command {
            place: self.document.source.place(site.at),
            guard,
            updates,
        })
    }
}
