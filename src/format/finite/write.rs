//! Writes automata as text and as DOT.

use std::io::{self, Write};

use itertools::Itertools;

use super::text::VERSION;
use crate::finite::{Field, QuotedLetter, WeightedAutomaton, support};
use crate::{Error, Result, Weight};

/// Writes the text that [`read`](super::read) reads. States appear under their numbers.
pub fn write(automaton: &WeightedAutomaton, out: &mut dyn Write) -> Result<()> {
    text(automaton, out).map_err(Error::output)
}

/// Writes a Graphviz drawing. Weights other than 1 stand before their letter.
pub fn write_dot(automaton: &WeightedAutomaton, out: &mut dyn Write) -> Result<()> {
    dot(automaton, out).map_err(Error::output)
}

fn text(automaton: &WeightedAutomaton, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "%ifa {VERSION}\n%field {}", automaton.field())?;
    let letters = automaton.alphabet().iter();
    let letters: Vec<_> = letters.map(|name| QuotedLetter(name).to_string()).collect();
    let list = letters.iter().map(String::as_str);
    writeln!(out, "{}", ["%alphabet"].into_iter().chain(list).format(" "))?;
    if support(automaton.initial_weights()).next().is_none() {
        writeln!(out, "%initial")?;
    }
    for (state, weight) in support(automaton.initial_weights()) {
        write!(out, "%initial {state}")?;
        end_line(out, weight)?;
    }
    for edge in automaton.edges() {
        let letter = &letters[edge.letter.index()];
        write!(out, "{} {} {letter}", edge.source, edge.target)?;
        end_line(out, &edge.weight)?;
    }
    for (state, weight) in (0..).zip(automaton.final_weights()) {
        // A state that no other line might mention is kept by its final weight of 0.
        if !weight.is_zero() || automaton.edges_from(state).is_empty() {
            write!(out, "{state}")?;
            end_line(out, weight)?;
        }
    }
    writeln!(out, "%end")
}

fn end_line(out: &mut dyn Write, weight: &Weight) -> io::Result<()> {
    if weight.is_one() {
        writeln!(out)
    } else {
        writeln!(out, " {weight}")
    }
}

fn dot(automaton: &WeightedAutomaton, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "digraph {{\n  rankdir=LR\n  node [shape=circle]")?;
    if automaton.field() == Field::Mod2 {
        writeln!(out, "  label=\"mod 2\"")?;
    }
    for (state, weight) in (0..).zip(automaton.final_weights()) {
        let name = automaton.state_name(state);
        let mut label = name.map_or_else(|| state.to_string(), escape);
        if !weight.is_zero() && !weight.is_one() {
            label += &format!("\\n{weight}");
        }
        let rings = if weight.is_zero() { 1 } else { 2 };
        writeln!(out, "  {state} [label=\"{label}\", peripheries={rings}]")?;
    }
    for (state, weight) in support(automaton.initial_weights()) {
        let label = weighted(weight, "");
        writeln!(out, "  start{state} [shape=none, label=\"\", width=0]")?;
        writeln!(out, "  start{state} -> {state} [label=\"{label}\"]")?;
    }
    for source in 0..automaton.states() as u32 {
        let edges = automaton.edges_from(source).iter();
        for (target, parallel) in &edges.sorted_by_key(|e| e.target).chunk_by(|e| e.target) {
            let label = parallel
                .map(|edge| weighted(&edge.weight, &automaton.alphabet()[edge.letter.index()]))
                .format(", ");
            writeln!(out, "  {source} -> {target} [label=\"{label}\"]")?;
        }
    }
    writeln!(out, "}}")
}

fn weighted(weight: &Weight, letter: &str) -> String {
    match (weight.is_one(), letter) {
        (true, _) => escape(letter),
        (false, "") => weight.to_string(),
        (false, _) => format!("{weight} · {}", escape(letter)),
    }
}

/// Graphviz reads both backslash escapes and HTML entities in a label.
fn escape(text: &str) -> String {
    let text = text.replace('\\', "\\\\").replace('"', "\\\"");
    text.replace('&', "&amp;")
}
