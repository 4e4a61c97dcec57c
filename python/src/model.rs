//! Models, and checks of them.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Duration;

use iba::chain::ChainState;
use iba::check::Route;
use iba::format::chain::ReadOptions;
use iba::input::Input;
use iba::verify::{self, Constants, Literal, Options, Properties, Selection};
use iba::{Error, Resources, Result};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::automaton::Automaton;
use crate::budget::Budget;
use crate::table::Entry;
use crate::task::{Link, Task};

const TURN_POLLING: Duration = Duration::from_millis(1);

/// Text, or the path of a file.
#[derive(FromPyObject)]
pub enum Origin {
    Text(PyBackedBytes),
    File(PathBuf),
}

impl Origin {
    /// Messages call text `name`.
    pub fn open(&self, name: &str) -> Result<Input> {
        match self {
            Self::Text(text) => Input::from_bytes(name, &text[..]),
            Self::File(path) => Input::open(path),
        }
    }
}

/// A model, which one task uses at a time.
#[pyclass(frozen, module = "iba._native")]
#[derive(Clone)]
pub struct Model(Arc<Turns>);

struct Turns {
    model: Mutex<verify::Model>,
    /// The process that took the last turn.
    process: AtomicU32,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    labels: Option<PathBuf>,
    variables: Option<PathBuf>,
    rewards: Vec<PathBuf>,
    ctmc: bool,
    assume_false: Vec<String>,
    deadlock_rewards: bool,
}

/// What to check, and how. Without texts, a formula, a file or an automaton, it is the model's own
/// properties.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Request {
    texts: Option<Vec<String>>,
    formula: Option<String>,
    file: Option<PathBuf>,
    automaton: Option<Py<Automaton>>,
    only: Option<Vec<String>>,
    constants: Vec<(String, Vec<String>)>,
    state: Option<Start>,
    all_states: bool,
    exact: bool,
    precision: f64,
    route: String,
    max_runs: Option<NonZeroU32>,
}

#[derive(FromPyObject)]
enum Start {
    Number(u32),
    Condition(String),
}

#[pyfunction]
pub fn read_model(origin: Origin, reading: Reading, budget: &Budget) -> Task {
    Task::start(budget, move |resources, _| {
        let mut options = ReadOptions::default();
        (options.labels, options.variables) = (reading.labels, reading.variables);
        (options.rewards, options.rates) = (reading.rewards, reading.ctmc);
        options.start_given = true;
        let path = match &origin {
            Origin::File(path) => Some(path.as_path()),
            Origin::Text(_) => None,
        };
        let mut model = verify::Model::read(origin.open("<model>")?, path, &options, resources)?;
        if !model.is_source() {
            if !reading.deadlock_rewards {
                let cause = "`deadlock_rewards` needs a source; a chain file has its own rewards";
                return Err(Error::Invalid(cause.into()));
            }
            // The file may be gone, or the working folder another, when a property needs it.
            model.chain()?;
        }
        model.set_deadlock_rewards(reading.deadlock_rewards);
        (reading.assume_false.iter()).for_each(|label| model.assume_false(label));
        Ok(Model::new(model))
    })
}

impl Model {
    pub fn new(model: verify::Model) -> Self {
        Self(Arc::new(Turns {
            model: Mutex::new(model),
            process: AtomicU32::new(std::process::id()),
        }))
    }

    /// Waits until no other task has the model, and runs `work` on it.
    fn in_turn<T>(
        &self,
        constants: &[(String, Vec<String>)],
        resources: &Resources,
        link: &Link,
        work: impl FnOnce(&mut verify::Model) -> Result<T>,
    ) -> Result<T> {
        let lost = |why| Err(Error::Invalid(format!("{why}; load the model again")));
        let (constants, process) = (parse_constants(constants)?, std::process::id());
        let mut waited = 0;
        let mut model = loop {
            link.go_on()?;
            match self.0.model.try_lock() {
                Ok(model) => break model,
                Err(TryLockError::Poisoned(_)) => return lost("an earlier call met a fault"),
                // A task of this process says so as soon as it has the lock.
                Err(_) if waited > 1000 && self.0.process.load(Relaxed) != process => {
                    return lost("the model was in use when this process was forked");
                }
                Err(_) => std::thread::sleep(TURN_POLLING),
            }
            waited += 1u64;
        };
        self.0.process.store(process, Relaxed);
        model.set_resources(resources);
        model.set_constants(constants);
        work(&mut model)
    }
}

#[derive(IntoPyObject)]
struct Description {
    states: usize,
    transitions: usize,
    initial_states: usize,
    continuous: bool,
    labels: Vec<String>,
    variables: Vec<String>,
    rewards: Vec<Option<String>>,
}

#[pymethods]
impl Model {
    fn check(&self, request: Request, budget: &Budget) -> Task {
        let model = self.clone();
        Task::start(budget, move |resources, link| {
            model.in_turn(&request.constants, resources, link, |model| {
                let options = request.options();
                let checks = match &request.automaton {
                    Some(automaton) => {
                        model.check_automata([Ok(automaton.get().0.clone())], &options)?
                    }
                    None => model.check_all(&request.properties(model)?, &options)?,
                };
                let entries = checks.map(|checked| Entry::of(checked, options.exact, link));
                entries.collect::<Result<Vec<_>>>()
            })
        })
    }

    fn describe(&self, constants: Vec<(String, Vec<String>)>, budget: &Budget) -> Task {
        let model = self.clone();
        Task::start(budget, move |resources, link| {
            let found = model.in_turn(&constants, resources, link, verify::Model::describe)?;
            Ok(Description {
                states: found.states,
                transitions: found.transitions,
                initial_states: found.initial_states,
                continuous: found.continuous,
                labels: found.labels,
                variables: found.variables,
                rewards: found.rewards,
            })
        })
    }
}

impl Request {
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.states = match &self.state {
            Some(Start::Number(state)) => Selection::State(ChainState(*state)),
            Some(Start::Condition(text)) => Selection::Satisfying(text.clone()),
            None if self.all_states => Selection::All,
            None => Selection::Initial,
        };
        options.route = match self.route.as_str() {
            "iba" => Route::Iba,
            "subsets" => Route::Subsets,
            _ => Route::Auto,
        };
        (options.exact, options.precision) = (self.exact, self.precision);
        options.max_runs = self.max_runs;
        options
    }

    fn properties(&self, model: &verify::Model) -> Result<Properties> {
        let none = || Error::Invalid("the model has no properties of its own; name a file".into());
        let properties = match (&self.texts, &self.formula, &self.file) {
            (Some(texts), ..) => Properties::parse(texts, model)?,
            (_, Some(formula), _) => Properties::ltl(formula, model)?,
            (.., Some(path)) => Properties::read(Input::open(path)?, model)?,
            _ => model.properties().ok_or_else(none)?,
        };
        match &self.only {
            Some(names) => properties.only(names),
            None => Ok(properties),
        }
    }
}

/// A constant with other than one value is swept.
fn parse_constants(given: &[(String, Vec<String>)]) -> Result<Constants> {
    let mut constants = Constants::default();
    for (name, texts) in given {
        let values: Result<Vec<Literal>> = texts.iter().map(|text| text.parse()).collect();
        let values = values.map_err(|why| Error::Invalid(format!("the constant {name}: {why}")))?;
        match &values[..] {
            [only] => constants.set(name, only.clone())?,
            _ => constants.sweep_over(name, values)?,
        }
    }
    Ok(constants)
}
