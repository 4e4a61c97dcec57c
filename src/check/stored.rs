//! The two halves of a check, with a file between them.

use std::io::Write;

use serde_json::{Value, json};

use super::answer::ValueRange;
use super::base::Inputs;
use super::{Answers, Evaluation, Options, Question, Report, Route, Starts, Statistics};
use crate::automaton::Automaton;
use crate::chain::{Chain, RandomAccessChain};
use crate::format::system::{self, System};
use crate::{Error, Resources, Result, solve};

/// Writes the linear system that [`check`](super::check) would solve, with its normalisers.
///
/// Progress is saved to, and resumed from, the checkpoint in `options.solve`. A limit on runs is
/// refused, since it needs several systems.
pub fn write_system(
    chain: &Chain,
    automaton: &mut dyn Automaton,
    options: &Options,
    out: &mut dyn Write,
    resources: &Resources,
) -> Result<()> {
    let all_states = options.starts == Starts::All;
    Question::about_labels(
        chain,
        automaton,
        options,
        resources,
        |automaton, question, resources| {
            write_question(chain, automaton, question, all_states, out, resources)
        },
    )
}

/// As [`write_system`]. `all_states` is only passed on to the report. Errors are typed.
pub(crate) fn write_question(
    chain: &impl RandomAccessChain,
    automaton: &mut dyn Automaton,
    question: &Question<'_>,
    all_states: bool,
    out: &mut dyn Write,
    resources: &Resources,
) -> Result<()> {
    let (resources, options) = (&resources.clone().with_typed_errors(), question.options);
    if options.max_runs.is_some() {
        return Err(Error::Invalid(
            "a system cannot be written with a limit on runs".into(),
        ));
    }
    let mut statistics = Statistics::default();
    let base = Inputs::new(chain, question, resources)?.base(automaton, resources)?;
    let range = base.range();
    let routed = base.route(options.route, &mut statistics, resources)?;
    let mut product = routed.system.unwrap_or(base.product);
    statistics.complete(&mut product)?;
    product.gather_rows()?;
    let note = json!({
        "name": options.name,
        "all_states": all_states,
        "probability": range == ValueRange::Probability,
        "route": statistics.route.to_string(),
        "ambiguity": statistics.ambiguity,
        "nodes": statistics.nodes,
        "edges": statistics.edges,
    });
    system::write(out, &product, note.to_string().as_bytes(), resources)
}

/// Solves a system that [`write_system`] wrote.
pub fn solve_system(
    system: &System,
    options: &solve::Options,
    resources: &Resources,
) -> Result<Report> {
    evaluate_system(system, options, resources).map(Evaluation::into_report)
}

/// As [`solve_system`], with answers that stay within the memory budget.
pub fn evaluate_system(
    system: &System,
    options: &solve::Options,
    resources: &Resources,
) -> Result<Evaluation> {
    let note: Value = serde_json::from_slice(system.note()).unwrap_or_default();
    let text = |key: &str| note[key].as_str().map(str::to_owned);
    let mut statistics = Statistics {
        route: match note["route"].as_str() {
            Some("subsets") => Route::Subsets,
            _ => Route::Iba,
        },
        ambiguity: text("ambiguity"),
        nodes: note["nodes"].as_u64().unwrap_or(0),
        edges: note["edges"].as_u64().unwrap_or(0),
        ..Statistics::default()
    };
    // Older notes do not say whether the values are probabilities, but do say if there were weights.
    let unweighted = note["route"].is_string() && note["ambiguity"] != "image-binary";
    let range = match note["probability"].as_bool().unwrap_or(unweighted) {
        true => ValueRange::Probability,
        false => ValueRange::Any,
    };
    let solve = |resources: &_| Answers::solve(system, range, options, &mut statistics, resources);
    Ok(Evaluation {
        name: text("name"),
        all_states: note["all_states"] == true,
        answers: resources.typed(solve)?,
        statistics,
    })
}
