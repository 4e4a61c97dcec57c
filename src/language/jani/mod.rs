//! JANI: networks of automata in JSON, with their properties.

mod automata;
mod document;
mod edges;
mod effects;
mod expression;
mod json;
mod query;
mod rewards;
mod state;
mod tolls;

use super::bind::{Binder, Denotation, Locals, Site};
use super::definitions::Uses;
use super::source::Offset;
use crate::expression::{Expr, Type, VariableId};
use crate::model::{Label, Network};
use crate::{Error, Result};
use automata::{AssignmentText, AutomatonText};
pub(super) use document::Document;
use edges::Wiring;
use rewards::RewardPlan;
use state::StateSpace;

impl Document {
    fn site(&self, at: Offset) -> Site<'_> {
        let source = &*self.source;
        Site { source, at }
    }

    fn automaton(&self, element: usize) -> &AutomatonText {
        &self.automata[self.elements[element].0]
    }

    /// How many of the first reward structures are transient variables, which have a name of their
    /// own. The others belong to the file's properties.
    pub(super) fn named_rewards(&self) -> usize {
        self.measure_names.len()
    }

    /// Notes every name that the network cannot do without.
    pub(super) fn uses(&self, uses: &mut Uses) {
        let mut assignments: Vec<&AssignmentText> = Vec::new();
        for automaton in &self.automata {
            assignments.extend(automaton.locations.iter().flatten());
            let bodies = automaton
                .functions
                .iter()
                .flat_map(|function| &function.body);
            bodies.for_each(|code| uses.code(code));
            for edge in &automaton.edges {
                assignments.extend(&edge.assignments);
                assignments.extend(edge.destinations.iter().flat_map(|to| &to.assignments));
                let probabilities = edge.destinations.iter().flat_map(|to| &to.probability);
                (probabilities.chain(&edge.guard).chain(&edge.rate))
                    .for_each(|code| uses.code(code));
            }
        }
        let sides = assignments
            .iter()
            .flat_map(|text| [&text.target, &text.value]);
        sides.for_each(|code| uses.code(code));
        for frame in self
            .automata
            .iter()
            .map(|of| &of.frame)
            .chain([&self.globals])
        {
            let variables = frame.variables.iter();
            let codes = variables.flat_map(|of| of.bounds.iter().flatten().chain(&of.value));
            codes
                .chain(&frame.restriction)
                .for_each(|code| uses.code(code));
        }
    }

    /// Leaves in `binder` the variables as properties see them.
    pub(super) fn network(&self, binder: &mut Binder) -> Result<Network> {
        for constant in &self.bounded {
            match state::check_bounds(self, constant, binder) {
                Ok(()) | Err(Error::MissingConstants { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        let mut space = StateSpace::new(self, binder)?;
        space.read_locations(self, binder)?;
        let initial = space.initial(self, binder)?;
        let earnings = RewardPlan::new(self, &space, binder)?;
        let (commands, synchronisations) =
            Wiring::new(self, &space, &earnings, binder)?.connect(binder)?;
        binder.locals = Locals::default();
        let labels = self.expose(&space, binder)?;
        let network = Network {
            file: self.source.name().to_owned(),
            kind: self.kind,
            variables: space.variables,
            initial,
            commands,
            synchronisations,
            labels,
            rewards: earnings.structures,
            inexact: binder.inexact,
        };
        for &position in &self.budgets {
            binder.spend(network.commands.len(), self.measures[position].value.site())?;
            let toll = tolls::toll(&network, position).map(|toll| (position, toll));
            binder.surroundings.tolls.extend(toll);
        }
        Ok(network)
    }

    /// Gives transient variables their values in a state, and local ones their full names.
    /// Returns the global transient Booleans as labels.
    fn expose(&self, space: &StateSpace, binder: &mut Binder) -> Result<Vec<Label>> {
        let mut labels = Vec::new();
        for variable in self
            .globals
            .variables
            .iter()
            .filter(|variable| variable.transient)
        {
            let (name, site) = (&variable.mention.name, self.site(variable.mention.at));
            let placeholder = binder.variables[name].clone();
            let meaning = placeholder.map(&mut |leaf| space.resolved(leaf, site, binder))?;
            if let Denotation::State(condition) = &meaning
                && condition.ty() == Type::Bool
                && !matches!(&**name, "init" | "deadlock")
            {
                labels.push(Label {
                    place: self.source.place(site.at),
                    name: name.to_string(),
                    condition: condition.clone(),
                });
            }
            binder.variables.insert(name.clone(), meaning);
        }
        for (variable, id) in space.variables.iter().zip(0..) {
            let meaning = Denotation::State(Expr::variable(VariableId(id), variable.ty));
            binder
                .variables
                .entry(variable.name.as_str().into())
                .or_insert(meaning);
        }
        Ok(labels)
    }
}
