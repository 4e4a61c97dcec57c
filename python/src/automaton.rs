//! Stored automata, and the operations on them.

use std::collections::HashMap;
use std::io::Write;
use std::path::PathBuf;

use iba::automaton::{Automaton as _, Explicit, StateId};
use iba::disambiguate::Disambiguation;
use iba::format::omega::{read_automata, write_hoa, write_weighted};
use iba::format::stream;
use iba::ltl::{Formula, Translation};
use iba::ops::Combination;
use iba::plumbing::{PendingFile, guard_text, image_binary, stored_trim};
use iba::{Error, Observer, Resources, Result, ambiguity};
use pyo3::prelude::*;

use crate::budget::Budget;
use crate::model::Origin;
use crate::table::Column;
use crate::task::{Link, Task};

/// A batch ends with the state at which it has this many states and edges.
const BATCH: usize = 1 << 12;

#[pyclass(frozen, module = "iba._native")]
pub struct Automaton(pub Explicit);

#[pyfunction]
pub fn read_automaton(origin: Origin, budget: &Budget) -> Task {
    Task::start(budget, move |resources, _| {
        let automata = read_automata(origin.open("<automaton>")?, resources)?;
        automata.single().map(Automaton)
    })
}

#[pyfunction]
pub fn translate(formula: String, budget: &Budget) -> Task {
    Task::start(budget, move |resources, link| {
        let formula = Formula::parse(&formula)?;
        (formula.warnings().iter()).for_each(|warning| link.warning(warning));
        stored_trim(Translation::with_resources(&formula, resources)?, resources).map(Automaton)
    })
}

impl Automaton {
    fn derive(
        &self,
        budget: &Budget,
        work: impl FnOnce(Explicit, &Resources) -> Result<Explicit> + Send + 'static,
    ) -> Task {
        let source = self.0.clone();
        Task::start(budget, |resources, _| {
            work(source, resources).map(Automaton)
        })
    }

    fn combine(
        &self,
        other: &Self,
        budget: &Budget,
        operator: fn(Explicit, Explicit) -> Result<Combination>,
    ) -> Task {
        let second = other.0.clone();
        self.derive(budget, move |first, resources| {
            let (first, second) = (operand(first, resources)?, operand(second, resources)?);
            stored_trim(operator(first, second)?, resources)
        })
    }
}

fn operand(automaton: Explicit, resources: &Resources) -> Result<Explicit> {
    image_binary(automaton, resources, |_| ())
}

#[pymethods]
impl Automaton {
    fn states(&self) -> u64 {
        self.0.states()
    }

    fn edge_count(&self) -> u64 {
        self.0.edge_count()
    }

    fn propositions(&self) -> &[String] {
        self.0.header().alphabet.propositions()
    }

    fn acceptance(&self) -> String {
        self.0.header().acceptance.to_string()
    }

    fn is_weighted(&self) -> bool {
        self.0.header().semantics.is_weighted()
    }

    fn initial(&self) -> Vec<(u64, String)> {
        let initial = self.0.initial_states();
        (initial.map(|(state, weight)| (state.0, weight.to_string()))).collect()
    }

    fn bound(&self, budget: &Budget) -> Task {
        self.derive(budget, |source, resources| {
            ambiguity::bound(&source, resources)
        })
    }

    fn disambiguate(&self, budget: &Budget) -> Task {
        self.derive(budget, |source, resources| {
            stored_trim(Disambiguation::new(&source, resources)?, resources)
        })
    }

    fn complement(&self, budget: &Budget) -> Task {
        self.derive(budget, |source, resources| {
            stored_trim(Combination::not(operand(source, resources)?)?, resources)
        })
    }

    fn intersection(&self, other: &Self, budget: &Budget) -> Task {
        self.combine(other, budget, Combination::and)
    }

    fn union(&self, other: &Self, budget: &Budget) -> Task {
        self.combine(other, budget, Combination::or)
    }

    /// The edges of the first states from `start` to before `end`, and the state after those.
    fn edges(&self, start: u64, end: u64, budget: &Budget) -> Task {
        let automaton = self.0.clone();
        Task::start(budget, move |_, link| {
            let (mut edges, mut guards, mut state) = (Vec::new(), HashMap::new(), start);
            while state < end && edges.len() + ((state - start) as usize) < BATCH {
                for edge in automaton.transitions(StateId(state)) {
                    link.go_on()?;
                    let spell = || guard_text(&automaton.header().alphabet, edge.guard);
                    let guard = guards.entry(edge.guard).or_insert_with(spell).clone();
                    let marks: Vec<_> = edge.marks.iter().collect();
                    edges.push((state, edge.target.0, guard, edge.weight.to_string(), marks));
                }
                state += 1;
            }
            Ok((edges, state))
        })
    }

    fn text(&self, budget: &Budget) -> Task {
        let automaton = self.0.clone();
        Task::start(budget, move |_, link| {
            let mut out = Stoppable(Vec::new(), link);
            match automaton.header().semantics.is_weighted() {
                true => write_weighted(&automaton, &mut out)?,
                false => write_hoa(&automaton, &mut out)?,
            }
            Ok(Column(out.0))
        })
    }

    fn save(&self, path: PathBuf, budget: &Budget) -> Task {
        let automaton = self.0.clone();
        Task::start(budget, move |resources, link| {
            let failed = |error| Error::io(path.display(), error);
            let pending = PendingFile::create(&path).map_err(failed)?;
            stream::write(&automaton, &mut Stoppable(pending.file(), link), resources)?;
            link.go_on()?;
            pending.publish().map_err(failed)
        })
    }
}

/// A writer that fails once its task has been told to stop.
struct Stoppable<'a, W>(W, &'a Link);

impl<W: Write> Write for Stoppable<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.1.go_on().map_err(std::io::Error::other)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}
