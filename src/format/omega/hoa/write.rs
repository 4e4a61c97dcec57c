//! Writes HOA and the weighted text form.

use std::fmt::{self, Display};
use std::io::{self, Write};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::super::label::Formulas;
use super::super::names::state_name;
use super::WEIGHTED;
use crate::automaton::{Acceptance, Automaton, Explicit, Guard, Marks, StateId};
use crate::{Error, Result, Weight};

/// A longer label is written once, as an alias.
const MAX_INLINE: usize = 160;

/// Writes `automaton` in HOA v1. Fails, before it writes anything, if a weight is not 1.
///
/// Marks go on states if all edges of each state have the same ones. The letters of an exclusive
/// alphabet become labels in which exactly one proposition is true.
pub fn write_hoa(automaton: &Explicit, out: &mut dyn Write) -> Result<()> {
    HoaWriter::new(automaton, false)?
        .write(out)
        .map_err(Error::output)
}

/// Writes `automaton` in the weighted text form, in which a word's value is the sum of the
/// weights of its accepting runs.
///
/// Fails on an automaton whose [`Semantics`](crate::automaton::Semantics) is not weighted, since
/// that could change its meaning.
pub fn write_weighted(automaton: &Explicit, out: &mut dyn Write) -> Result<()> {
    if !automaton.header().semantics.is_weighted() {
        return Err(Error::Invalid(
            "the weighted text form adds up a word's accepting runs, which could change the meaning \
             of an unweighted automaton; disambiguate it first"
                .into(),
        ));
    }
    HoaWriter::new(automaton, true)?
        .write(out)
        .map_err(Error::output)
}

struct HoaWriter<'a> {
    automaton: &'a Explicit,
    weighted: bool,
    acceptance: Acceptance,
    /// The marks that the condition mentions; others are left out.
    used: Marks,
    marks_on_states: bool,
    labels: FxHashMap<Guard, String>,
    formulas: Formulas,
}

impl<'a> HoaWriter<'a> {
    /// Looks at every edge, because aliases and refusals come before the first state.
    fn new(automaton: &'a Explicit, weighted: bool) -> Result<Self> {
        let acceptance = automaton
            .header()
            .acceptance
            .substitute(&|atom| match *atom {
                Acceptance::Inf(Marks::LIMIT..) => Acceptance::constant(false),
                Acceptance::Fin(Marks::LIMIT..) => Acceptance::constant(true),
                _ => atom.clone(),
            });
        let mut this = Self {
            automaton,
            weighted,
            used: acceptance.marks(),
            acceptance,
            marks_on_states: true,
            labels: FxHashMap::default(),
            formulas: Formulas::default(),
        };
        for (state, weight) in automaton.initial_states() {
            this.check_weight(weight, "the initial state", state)?;
        }
        for state in (0..automaton.states()).map(StateId) {
            let mut first = None;
            for edge in automaton.transitions(state) {
                this.check_weight(edge.weight, "an edge from state", state)?;
                let marks = edge.marks.0 & this.used.0;
                this.marks_on_states &= *first.get_or_insert(marks) == marks;
                if !this.labels.contains_key(&edge.guard) {
                    let label = this.label(edge.guard);
                    this.labels.insert(edge.guard, label);
                }
            }
        }
        Ok(this)
    }

    fn check_weight(&self, weight: &Weight, what: &str, state: StateId) -> Result<()> {
        if self.weighted || weight.is_one() {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "HOA has no weights, and {what} {} has weight {weight}",
            state.0
        )))
    }

    fn label(&mut self, guard: Guard) -> String {
        let alphabet = &self.automaton.header().alphabet;
        let text = if alphabet.is_exclusive() {
            let spell = |letter: usize| match self.weighted {
                true => letter.to_string(),
                false => self.formulas.one_hot(letter, alphabet.propositions().len()),
            };
            alphabet.members(guard).into_iter().map(spell).join(" | ")
        } else {
            self.formulas
                .write(alphabet, guard, &|index| index.to_string())
        };
        match text.len() {
            0 => "f".into(),
            1..=MAX_INLINE => text,
            _ => format!("@{}", self.formulas.define(text)),
        }
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut out = io::BufWriter::new(out);
        self.write_header(&mut out)?;
        writeln!(out, "--BODY--")?;
        for state in (0..self.automaton.states()).map(StateId) {
            self.write_state(state, &mut out)?;
        }
        writeln!(out, "--END--")?;
        out.flush()
    }

    fn write_header(&self, out: &mut impl Write) -> io::Result<()> {
        let header = self.automaton.header();
        writeln!(out, "{}: v1", if self.weighted { WEIGHTED } else { "HOA" })?;
        if let Some(title) = &header.title {
            writeln!(out, "name: {}", Quoted(title))?;
        }
        writeln!(out, "States: {}", self.automaton.states())?;
        for (state, weight) in self.automaton.initial_states() {
            writeln!(out, "Start: {}{}", state.0, Angled(weight))?;
        }
        let (names, letters) = (
            header.alphabet.propositions(),
            self.weighted && header.alphabet.is_exclusive(),
        );
        write!(
            out,
            "{}: {}",
            if letters { "Letters" } else { "AP" },
            names.len()
        )?;
        names
            .iter()
            .try_for_each(|name| write!(out, " {}", Quoted(name)))?;
        writeln!(out)?;
        let sets = Marks::LIMIT - self.used.0.leading_zeros();
        if self.acceptance == Acceptance::generalised_buchi(sets) {
            match sets {
                0 => writeln!(out, "acc-name: all")?,
                1 => writeln!(out, "acc-name: Buchi")?,
                _ => writeln!(out, "acc-name: generalized-Buchi {sets}")?,
            }
        }
        writeln!(out, "Acceptance: {sets} {}", self.acceptance)?;
        let marks = if self.marks_on_states {
            "state-acc"
        } else {
            "trans-acc"
        };
        writeln!(out, "properties: trans-labels explicit-labels {marks}")?;
        let mut parts = self.formulas.parts.iter().enumerate();
        parts.try_for_each(|(number, formula)| writeln!(out, "Alias: @{number} {formula}"))
    }

    fn write_state(&self, state: StateId, out: &mut impl Write) -> io::Result<()> {
        write!(out, "State: {}", state.0)?;
        let name = state_name(self.automaton, state);
        if !name.is_empty() {
            write!(out, " {}", Quoted(&name))?;
        }
        let first = self.automaton.transitions(state).next();
        self.end_line(
            first
                .map(|edge| edge.marks)
                .filter(|_| self.marks_on_states),
            out,
        )?;
        for edge in self.automaton.transitions(state) {
            write!(
                out,
                "[{}] {}{}",
                self.labels[&edge.guard],
                edge.target.0,
                Angled(edge.weight)
            )?;
            self.end_line((!self.marks_on_states).then_some(edge.marks), out)?;
        }
        Ok(())
    }

    fn end_line(&self, marks: Option<Marks>, out: &mut impl Write) -> io::Result<()> {
        match Marks(marks.unwrap_or_default().0 & self.used.0) {
            Marks::NONE => writeln!(out),
            marks => writeln!(out, " {{{}}}", marks.iter().format(" ")),
        }
    }
}

struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "\"{}\"",
            self.0.replace('\\', "\\\\").replace('"', "\\\"")
        )
    }
}

/// A weight, left out if it is 1.
struct Angled<'a>(&'a Weight);

impl Display for Angled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_one() {
            Ok(())
        } else {
            write!(f, " <{}>", self.0)
        }
    }
}
