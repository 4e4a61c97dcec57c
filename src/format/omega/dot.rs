//! Drawings for Graphviz.

use std::io::{self, BufWriter, Write};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::guard::with_names;
use super::label::Formulas;
use super::names::state_name;
use crate::automaton::{Acceptance, Automaton, Explicit, Guard, Marks, StateId, Transition};
use crate::{Error, Result};

/// Writes a Graphviz drawing of `automaton`.
///
/// Weights other than 1 stand before their labels, the vectors of a disambiguation are written as
/// multisets, and the accepting states of a state-based Büchi automaton have a double border.
pub fn write_dot(automaton: &Explicit, out: &mut dyn Write) -> Result<()> {
    let is_uniform = |state| {
        automaton
            .transitions(StateId(state))
            .map(|edge| edge.marks)
            .all_equal()
    };
    let mut drawing = Drawing {
        automaton,
        accepting_states: automaton.header().acceptance == Acceptance::Inf(0)
            && (0..automaton.states()).all(is_uniform),
        labels: FxHashMap::default(),
        formulas: Formulas::default(),
    };
    drawing
        .write(&mut BufWriter::new(out))
        .map_err(Error::output)
}

struct Drawing<'a> {
    automaton: &'a Explicit,
    accepting_states: bool,
    labels: FxHashMap<Guard, String>,
    formulas: Formulas,
}

impl Drawing<'_> {
    fn write(&mut self, out: &mut impl Write) -> io::Result<()> {
        let automaton = self.automaton;
        writeln!(
            out,
            "digraph {{\n  rankdir=LR\n  node [shape=box, style=rounded]"
        )?;
        for (index, (state, weight)) in automaton.initial_states().enumerate() {
            let label = if weight.is_one() {
                String::new()
            } else {
                format!(" [label=\"{weight}\"]")
            };
            writeln!(out, "  start{index} [shape=none, label=\"\", width=0]")?;
            writeln!(out, "  start{index} -> {}{label}", state.0)?;
        }
        for state in (0..automaton.states()).map(StateId) {
            self.write_state(state, out)?;
            for edge in automaton.transitions(state) {
                let label = self.edge_label(edge);
                writeln!(
                    out,
                    "  {} -> {} [label={}]",
                    state.0,
                    edge.target.0,
                    quote(&label)
                )?;
            }
        }
        let header = automaton.header();
        let condition = (!self.accepting_states).then(|| header.acceptance.to_string());
        let parts = (0..)
            .zip(&self.formulas.parts)
            .map(|(number, part)| format!("@{number} = {part}"));
        let caption = header
            .title
            .clone()
            .into_iter()
            .chain(condition)
            .chain(parts)
            .join("\n");
        if !caption.is_empty() {
            writeln!(out, "  label={}", quote(&caption))?;
        }
        writeln!(out, "}}")?;
        out.flush()
    }

    fn write_state(&self, state: StateId, out: &mut impl Write) -> io::Result<()> {
        let mut name = state_name(self.automaton, state);
        if name.is_empty() {
            name = state.0.to_string().into();
        }
        let accepts = self.accepting_states
            && self
                .automaton
                .transitions(state)
                .any(|edge| edge.marks.contains(0));
        let border = if accepts { ", peripheries=2" } else { "" };
        writeln!(out, "  {} [label={}{border}]", state.0, quote(&name))
    }

    fn edge_label(&mut self, edge: Transition<'_>) -> String {
        let alphabet = &self.automaton.header().alphabet;
        let letters = (self.labels.entry(edge.guard))
            .or_insert_with(|| with_names(alphabet, edge.guard, &mut self.formulas));
        let mut label = if edge.weight.is_one() {
            letters.clone()
        } else {
            format!("{} · {letters}", edge.weight)
        };
        if !self.accepting_states && edge.marks != Marks::NONE {
            label += &format!("\n{{{}}}", edge.marks.iter().format(" "));
        }
        label
    }
}

/// A DOT string that shows `text` as it is. Graphviz reads entities even in plain strings.
pub(in crate::format) fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    let has_entities = text.contains(';');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted += "\\n",
            '&' if has_entities => quoted += "&amp;",
            _ if c.is_control() => quoted.push(' '),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
