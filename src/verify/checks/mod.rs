//! Work that has passed the type check, and its results.

mod walk;

use std::fmt;
use std::io::Write;
use std::time::Instant;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::Xxh3;

use super::agenda::Agenda;
use super::constants::bindings;
use super::origin::ChainOrigin;
use super::plan::ChainPlan;
use super::{Findings, Literal, Model, Options};
use crate::chain::ChainState;
use crate::language::Scope;
use crate::store::Array;
use crate::{Checkpoint, Error, Result};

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
    plan: ChainPlan,
    /// Whether the model holds the plan's chain.
    provided: bool,
    combination: u64,
    constants: Vec<(String, Literal)>,
    /// The next entry of the agenda.
    index: usize,
    /// The entries of a sweep that were found to use a feature that is lacking.
    lacking: FxHashSet<usize>,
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
    /// feature that the library lacks, a fault in a chain file's variables or rewards, or a limit,
    /// as when a threshold stays undecided.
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
        let mut plan = ChainPlan::new(model, &mut agenda, options, 0, &slow)?;
        if !model.is_source() {
            (model.origin).provide(&plan.demand, &Checkpoint::default(), &model.resources)?;
        }
        if let (true, ChainOrigin::File(file)) = (plan.variables, &mut model.origin) {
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
            lacking: FxHashSet::default(),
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
            self.model.origin.provide_for(&task.terms)?;
            self.prepare(index, &task)?.write_system(&task, name, out)?;
        }
        Ok(())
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
