//! A model that is loaded for checking.

use std::fmt;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::agenda::Agenda;
use super::constants::bindings;
use super::origin::ChainOrigin;
use super::{Checks, Constants, Findings, Options, Properties};
use crate::automaton::Explicit;
use crate::chain::Chain;
use crate::error::nearest;
use crate::format::chain::ReadOptions;
use crate::format::content::Content;
use crate::input::Input;
use crate::language;
use crate::model::Demand;
use crate::{Checkpoint, Error, Resources, Result};

/// A source in the PRISM language or JANI, or a chain, with values for its constants.
///
/// A source is parsed at once. A chain file is read when it is first needed, so that a slip in a
/// property does not wait for a large file. See the [module](super) for an example.
pub struct Model {
    pub(super) origin: ChainOrigin,
    pub(super) constants: Constants,
    pub(super) assumed_false: Vec<String>,
    pub(super) unrewarded_deadlocks: bool,
    pub(super) resources: Resources,
}

/// The size of a model's whole chain, and the names that properties can use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The number of states. Those of a source are the reachable ones.
    pub states: usize,
    /// The number of transitions, self-loops of deadlocks included.
    pub transitions: usize,
    /// The number of initial states.
    pub initial_states: usize,
    /// Whether the chain is embedded in a CTMC.
    pub continuous: bool,
    /// The labels.
    pub labels: Vec<String>,
    /// The variables.
    pub variables: Vec<String>,
    /// The reward structures, of which some may have no name.
    pub rewards: Vec<Option<String>>,
}

impl Model {
    /// Whether an input starts like a source or a chain file.
    pub fn recognises(input: &Input) -> bool {
        match Content::of(input) {
            Content::Chain => true,
            Content::Other if language::is_only_comments(input.head()) => true,
            _ => language::is_model(input.head()),
        }
    }

    /// Opens a file, or standard input for `-`. The format is recognised by content.
    pub fn open(path: impl AsRef<Path>, resources: &Resources) -> Result<Self> {
        let path = path.as_ref();
        let options = ReadOptions::default();
        Self::read(Input::open(path)?, Some(path), &options, resources)
    }

    /// Reads a source or a chain from text.
    pub fn parse(text: &str, resources: &Resources) -> Result<Self> {
        let input = Input::from_bytes("<model>", text)?;
        Self::read(input, None, &ReadOptions::default(), resources)
    }

    /// Reads any input. The files that go with a `.tra` file are looked for beside `path`, unless
    /// `options` names them.
    pub fn read(
        input: Input,
        path: Option<&Path>,
        options: &ReadOptions,
        resources: &Resources,
    ) -> Result<Self> {
        let resources = resources.clone().with_typed_errors();
        let origin = ChainOrigin::new(input, path, options, &resources)?;
        Ok(Self::new(origin, resources))
    }

    /// Takes a chain that is built already.
    pub fn of_chain(chain: Chain, resources: &Resources) -> Self {
        let resources = resources.clone().with_typed_errors();
        Self::new(ChainOrigin::Chain(Box::new(chain)), resources)
    }

    fn new(origin: ChainOrigin, resources: Resources) -> Self {
        Self {
            origin,
            constants: Constants::default(),
            assumed_false: Vec::new(),
            unrewarded_deadlocks: false,
            resources,
        }
    }

    /// Replaces the values for the open constants of the model and of its properties.
    pub fn set_constants(&mut self, constants: Constants) {
        self.constants = constants;
    }

    /// Replaces the resources for further work. What is stored already stays within its old budget.
    pub fn set_resources(&mut self, resources: &Resources) {
        self.resources = resources.clone().with_typed_errors();
    }

    /// What [`set_constants`](Self::set_constants) was last given.
    pub fn constants(&self) -> &Constants {
        &self.constants
    }

    /// Lets properties and automata name a label that the model may lack. No state then carries it.
    pub fn assume_false(&mut self, label: impl Into<String>) {
        self.assumed_false.push(label.into());
    }

    /// Says whether a deadlock of a source earns its state reward, as it does by default and in
    /// PRISM. In Storm it earns none. A chain that was built elsewhere keeps its rewards.
    pub fn set_deadlock_rewards(&mut self, earned: bool) {
        self.unrewarded_deadlocks = !earned;
    }

    /// Whether this is a source, and not a chain that was built elsewhere.
    pub fn is_source(&self) -> bool {
        self.origin.parsed().is_some()
    }

    /// The properties in a JANI file, if it has any.
    pub fn properties(&self) -> Option<Properties> {
        Some(Properties::of(self.origin.parsed()?.properties()?, true))
    }

    /// The files beside a chain file that belong to it. They are known once it has been read.
    pub fn companions(&self) -> &[PathBuf] {
        match &self.origin {
            ChainOrigin::File(file) => file.paths(),
            _ => &[],
        }
    }

    /// Checks one property in PRISM's syntax. No constant may be swept.
    pub fn check(&mut self, property: &str, options: &Options) -> Result<Findings> {
        self.refuse_sweep("one result")?;
        let properties = Properties::parse(&[property], self)?;
        match self.check_all(&properties, options)?.next() {
            Some(checked) => checked.findings,
            None => Err(Error::Invalid("the text holds no property".into())),
        }
    }

    /// Checks the constants and the types of all `properties`, and returns the work still to do.
    pub fn check_all(&mut self, properties: &Properties, options: &Options) -> Result<Checks<'_>> {
        let properties = properties.declared(self)?;
        Checks::new(self, Agenda::Written(properties), options)
    }

    /// As [`check_all`](Self::check_all), for the probability that each automaton accepts.
    ///
    /// A proposition is a label, or else an expression over the variables. The automata are taken
    /// one at a time, unless constants are swept.
    ///
    /// ```
    /// use iba::format::omega::read_automata;
    /// use iba::input::Input;
    /// use iba::verify::{Model, Options};
    ///
    /// let resources = iba::Resources::default();
    /// let source = "dtmc module m x : [0..2]; [] x=0 -> 0.25 : (x'=1) + 0.75 : (x'=2); endmodule";
    /// let hoa = r#"HOA: v1 Start: 0 AP: 1 "x>1" Acceptance: 1 Inf(0)
    ///     --BODY-- State: 0 [!0] 0 [0] 0 {0} --END--"#;
    /// let automata = read_automata(Input::from_bytes("often.hoa", hoa)?, &resources)?;
    /// let mut model = Model::parse(source, &resources)?;
    /// let checked = model.check_automata(automata, &Options::default())?.next().unwrap();
    /// assert!(checked.findings?.get(0)?.to_string().starts_with("0.75"));
    /// # Ok::<(), iba::Error>(())
    /// ```
    pub fn check_automata<'a>(
        &'a mut self,
        automata: impl IntoIterator<Item = Result<Explicit>> + 'a,
        options: &Options,
    ) -> Result<Checks<'a>> {
        Checks::new(self, Agenda::of_automata(automata), options)
    }

    /// The whole chain, with its labels, variables and rewards. No constant may be swept.
    pub fn chain(&mut self) -> Result<&Chain> {
        self.bind_alone()?;
        if let Some(mut demand) = self.origin.network().map(Demand::everything) {
            demand.unrewarded_deadlocks = self.unrewarded_deadlocks;
            (self.origin).provide(&demand, &Checkpoint::default(), &self.resources)?;
        } else if let ChainOrigin::File(file) = &mut self.origin {
            file.load_all()?;
        }
        let chain = self.origin.chain()?;
        chain.fetch(None)?;
        Ok(chain)
    }

    /// Counts the states and transitions, which takes less than [`chain`](Self::chain).
    pub fn describe(&mut self) -> Result<Description> {
        self.bind_alone()?;
        (self.origin).provide(&Demand::default(), &Checkpoint::default(), &self.resources)?;
        let variables = self.origin.variables().iter();
        let variables = variables.map(|variable| variable.name.clone()).collect();
        let defined = self.origin.network().into_iter().flat_map(|n| &n.labels);
        let defined: Vec<_> = defined.map(|label| label.name.clone()).collect();
        let chain = self.origin.chain()?;
        let labels = chain.labels().map(str::to_owned).chain(defined);
        let rewards = chain.annotations.rewards.iter();
        Ok(Description {
            states: chain.states(),
            transitions: chain.transitions(),
            initial_states: chain.initial_states().len(),
            continuous: chain.annotations.exit_rates.is_some(),
            labels: labels.unique().collect(),
            variables,
            rewards: rewards.map(|rewards| rewards.name.clone()).collect(),
        })
    }

    fn bind_alone(&mut self) -> Result<()> {
        self.refuse_sweep("one chain")?;
        self.require_constants(&Properties::of(Default::default(), false))?;
        let values = bindings(&self.constants.first());
        self.origin.bind(&values, &self.resources)
    }

    fn refuse_sweep(&self, wanted: &str) -> Result<()> {
        match self.constants.swept().next() {
            Some(name) => Err(Error::Invalid(format!(
                "the constant {name} has a range of values, but {wanted} is asked for"
            ))),
            None => Ok(()),
        }
    }

    /// Fails unless the constants that are given are open ones, and include all that are needed.
    pub(super) fn require_constants(&self, properties: &Properties) -> Result<()> {
        let parsed = self.origin.parsed();
        let open = parsed.into_iter().flat_map(|model| model.open_constants());
        let open = open.chain(properties.list.open_constants());
        let open: Vec<_> = open.map(|(name, _)| name).unique().collect();
        let values = self.constants.first();
        if let Some((name, _)) = values.iter().find(|(name, _)| !open.contains(name)) {
            let hint = match nearest(name, open.iter().map(String::as_str)).first() {
                Some(near) if open.len() > 12 => format!("the nearest is {near}"),
                _ if open.is_empty() => "there is none".into(),
                _ => format!("those are {}", open.iter().take(12).format(", ")),
            };
            return Err(Error::Invalid(format!(
                "{name} is not a constant that the model or its properties leave open; {hint}"
            )));
        }
        let chosen = (0..properties.len()).map(|index| properties.position(index));
        language::require_constants(parsed, &properties.list, chosen, &bindings(&values))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("source", &self.origin.parsed().map(|parsed| parsed.name()))
            .field("constants", &self.constants)
            .finish_non_exhaustive()
    }
}
