//! The walk through the combinations of constants, and through the properties for each.

use std::fmt;
use std::io::Write;
use std::time::Instant;

use itertools::Itertools;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::agenda::{Agenda, Task};
use super::answering::{Answering, select};
use super::constants::bindings;
use super::origin::Origin;
use super::plan::{Plan, start_condition, vet};
use super::{Findings, Literal, Model, Options};
use crate::chain::ChainState;
use crate::language::Scope;
use crate::store::Array;
use crate::{Checkpoint, Error, Result, Shortage};

/// Properties or automata that have passed the type check. Each step of the iteration answers one.
///
/// The order is that of the properties, for one combination of constants after another. Constants
/// that shape the chain change least often, since one chain serves all values of the others.
///
/// ```
/// use iba::verify::{Model, Options, Properties};
///
/// let source = "dtmc const int k; module m x : bool; [] true -> 0.5 : (x'=true) + 0.5 : true; endmodule";
/// let mut model = Model::parse(source, &iba::Resources::default())?;
/// model.set_constants("k=1:3".parse()?);
/// let properties = Properties::parse(&["P>0.8 [ F<=k x ]"], &model)?;
/// let mut rows = Vec::new();
/// for checked in model.check_all(&properties, &Options::default())? {
///     let (name, value) = &checked.constants[0];
///     rows.push(format!("{name}={value}: {}", checked.findings?.get(0)?));
/// }
/// assert_eq!(rows, ["k=1: false", "k=2: false", "k=3: true"]);
/// # Ok::<(), iba::Error>(())
/// ```
pub struct Checks<'a> {
    model: &'a mut Model,
    agenda: Agenda<'a>,
    options: Options,
    checkpoint: Checkpoint,
    /// For each constant, whether the chain depends on it.
    slow: Vec<bool>,
    plan: Plan,
    /// Whether the model holds the plan's chain.
    provided: bool,
    combination: u64,
    constants: Vec<(String, Literal)>,
    /// The next entry of the agenda.
    index: usize,
    /// These two are made for each combination, when they are first needed.
    scope: Option<Scope>,
    starts: Option<Array<ChainState>>,
    /// When the work on the next answer began.
    clock: Instant,
}

/// The result for one property or automaton and one combination of constants.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checked {
    /// Where the property stands in its list, counted from 0.
    pub position: usize,
    /// Its name. One of several that has none is named after its text.
    pub name: Option<String>,
    /// Something to call it in any case.
    pub title: String,
    /// The values of all constants that were given.
    pub constants: Vec<(String, Literal)>,
    /// The answers, or why there are none.
    pub findings: Result<Findings>,
    /// Whether the error ends the iteration. It does not if it concerns this property alone: a
    /// feature that the library lacks, or a limit, as when a threshold stays undecided.
    pub fatal: bool,
}

impl<'a> Checks<'a> {
    pub(super) fn new(
        model: &'a mut Model,
        mut agenda: Agenda<'a>,
        options: &Options,
    ) -> Result<Self> {
        let clock = Instant::now();
        model.require_constants(&agenda.properties())?;
        let constants = model.constants.first();
        model.origin.bind(&bindings(&constants), &model.resources)?;
        agenda.read_ahead(model.constants.swept().next().is_some())?;
        let bound = model.origin.bound();
        let shapes = |name| bound.is_some_and(|bound| bound.instance.depends_on(name));
        let slow: Vec<_> = constants.iter().map(|(name, _)| shapes(name)).collect();
        let mut plan = Plan::new(model, &mut agenda, options, 0, &slow)?;
        if !model.is_source() {
            (model.origin).provide(&plan.demand, &Checkpoint::default(), &model.resources)?;
        }
        if let (true, Origin::File(file)) = (plan.variables, &mut model.origin) {
            match file.load_valuations() {
                Err(error @ Error::Input { .. }) => {
                    (model.resources).warn(&format!("{error}; the variables are not shown"));
                    plan.variables = false;
                }
                other => other?,
            }
        }
        Ok(Self {
            model,
            agenda,
            options: options.clone(),
            checkpoint: Checkpoint::default(),
            slow,
            plan,
            provided: false,
            combination: 0,
            constants,
            index: 0,
            scope: None,
            starts: None,
            clock,
        })
    }

    /// The model that is checked.
    pub fn model(&self) -> &Model {
        self.model
    }

    /// Whether every answer will be a probability.
    pub fn only_probabilities(&self) -> bool {
        self.plan.probabilities
    }

    /// The variables whose values will come with the answers. There are none if a single initial
    /// state is asked about, and none for a chain file's initial states.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        let variables = self.model.origin.variables().iter();
        (variables.filter(|_| self.plan.variables)).map(|variable| variable.name.as_str())
    }

    /// The number of results for each combination of constants, if constants are swept.
    pub(super) fn entries(&self) -> usize {
        self.agenda.known()
    }

    /// Identifies the inputs and the options, as [`Checkpoint::open`] asks.
    pub fn fingerprint(&mut self) -> Result<Vec<u8>> {
        let content = match self.model.origin.parsed() {
            Some(parsed) => parsed.fingerprint(),
            None => self.model.origin.chain()?.fingerprint(),
        };
        let (model, mut hasher) = (&self.model, Xxh3::new());
        let identity = (
            content,
            &model.constants,
            &model.assumed_false,
            model.unrewarded_deadlocks,
            &self.options,
        );
        hasher.update(format!("{identity:?}").as_bytes());
        self.agenda.hash(&mut hasher)?;
        Ok(hasher.digest128().to_le_bytes().into())
    }

    /// Saves the building and the solving to `checkpoint`, and resumes them from it.
    pub fn set_checkpoint(&mut self, checkpoint: Checkpoint) {
        self.checkpoint = checkpoint;
    }

    /// Writes the linear system of each property or automaton instead of solving it, as
    /// [`write_system`](crate::check::write_system) does. Properties must be `P=? [ … ]`.
    pub fn write_systems(mut self, out: &mut dyn Write) -> Result<()> {
        self.plan.no_system.take().map_or(Ok(()), Err)?;
        while let Some((index, task)) = self.advance() {
            let swept = self.model.constants.swept().next().is_some();
            let values = self.constants.iter().map(|(name, v)| format!("{name}={v}"));
            let values = swept.then(|| values.format(", ").to_string());
            let parts = [values, self.agenda.heading(index).1];
            let name = parts.into_iter().flatten().reduce(|a, b| a + ": " + &b);
            let task = task?;
            self.prepare(index, &task)?.write_system(&task, name, out)?;
        }
        Ok(())
    }

    /// The next entry and its index. A feature that is lacking is reported once.
    fn advance(&mut self) -> Option<(usize, Result<Task>)> {
        while self.combination < self.model.constants.combinations() {
            let index = self.index;
            let mut scope = match self.scope.take().map_or_else(|| self.enter(), Ok) {
                Ok(scope) => scope,
                Err(error) => return Some((index, Err(error))),
            };
            let Some(task) = self.agenda.task(index, &mut scope) else {
                (self.combination, self.index, self.starts) = (self.combination + 1, 0, None);
                continue;
            };
            (self.scope, self.index) = (Some(scope), index + 1);
            if self.combination == 0 || !matches!(task, Err(Error::Unsupported { .. })) {
                return Some((index, task));
            }
        }
        None
    }

    /// Begins the current combination.
    fn enter(&mut self) -> Result<Scope> {
        let (model, combination) = (&mut *self.model, self.combination);
        self.constants = model.constants.combination(combination, &self.slow);
        if combination == self.plan.end {
            self.provided = false;
            self.plan = Plan::new(
                model,
                &mut self.agenda,
                &self.options,
                combination,
                &self.slow,
            )?;
        }
        let (list, values) = (self.agenda.properties().list, bindings(&self.constants));
        model.origin.scope(&list, &values, &model.assumed_false)
    }

    /// Makes the chain and the starts ready for a task.
    fn prepare(&mut self, index: usize, task: &Task) -> Result<Answering<'_>> {
        let Model {
            origin, resources, ..
        } = &mut *self.model;
        let part =
            |key: &dyn fmt::Debug| self.checkpoint.part(xxh3_64(format!("{key:?}").as_bytes()));
        if !self.provided {
            origin.provide(&self.plan.demand, &part(&self.plan.end), resources)?;
            if self.options.exact && origin.chain()?.annotations.inexact {
                return Err(Error::Inexact);
            }
            self.provided = true;
        }
        // An automaton from a stream is known to neither the plan nor the fingerprint.
        let mut unplanned = None;
        if let (true, Some(automaton)) = (index >= self.agenda.known(), &task.automaton) {
            vet(task, &self.options, true, resources)?;
            origin.provide_for(&task.terms, resources)?;
            unplanned = Some(automaton.fingerprint()?);
        }
        let starts = match (self.starts.take(), &mut self.scope) {
            (Some(starts), _) => starts,
            (None, scope) => {
                let condition = scope.as_mut().map(|s| start_condition(&self.options, s));
                let condition = condition.transpose()?.flatten();
                select(origin.chain()?, &self.options, condition, resources)?
            }
        };
        let size = origin.chain()?.transitions();
        let is_last = self.combination + 1 == self.plan.end
            && self.agenda.is_complete()
            && index + 1 == self.agenda.known();
        Ok(Answering {
            origin,
            starts: self.starts.insert(starts),
            all_states: self.options.states == super::Selection::All,
            options: (self.options).for_check(part(&(self.combination, index, size, unplanned))),
            variables: self.plan.variables,
            slim: self.options.once && is_last,
            resources,
        })
    }

    /// The findings, and whether an error concerns this task alone.
    fn answer(&mut self, index: usize, task: Result<Task>) -> (Result<Findings>, bool) {
        let lacking = |error: &Error| matches!(error, Error::Unsupported { .. });
        let task = match task {
            Ok(task) => task,
            Err(error) => {
                let alone = lacking(&error) && self.scope.is_some();
                return (Err(error), alone);
            }
        };
        let phase = if self.model.is_source() {
            "build"
        } else {
            "read"
        };
        let clock = self.clock;
        let answering = match self.prepare(index, &task) {
            Ok(answering) => answering,
            Err(error) => return (Err(error), false),
        };
        let waited = clock.elapsed();
        match answering.answer(&task) {
            Ok(mut findings) => {
                findings.statistics.phases.insert(0, (phase, waited));
                (Ok(findings), true)
            }
            Err(error) => {
                let full = matches!(error.shortage(), Some(Shortage::Disk { .. }));
                let alone = lacking(&error) || (error.is_limit() && !full);
                (Err(error), alone)
            }
        }
    }
}

impl Iterator for Checks<'_> {
    type Item = Checked;

    fn next(&mut self) -> Option<Checked> {
        if self.provided {
            self.clock = Instant::now();
        }
        let (index, task) = self.advance()?;
        let (position, name, title) = self.agenda.heading(index);
        let (findings, goes_on) = self.answer(index, task);
        if !goes_on {
            self.combination = u64::MAX;
        }
        Some(Checked {
            position,
            name,
            title,
            constants: self.constants.clone(),
            findings,
            fatal: !goes_on,
        })
    }
}

impl fmt::Debug for Checks<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checks")
            .field("model", &self.model)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
