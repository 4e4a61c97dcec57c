//! Reads NFAs with explicit letters in VATA's `.vtf` format and in Mata's, which grew out of it.
//!
//! A file is an `@KIND` line, `%Key values` lines and transitions `source letter target`. Keys are
//! collected in passes of their own before the transitions, so they may stand anywhere.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::nfa::Nfa;
use super::state_set::{ListedStates, names};
use super::tokens::{before_comment, content_lines, split};
use super::{invalid, on_line};
use crate::finite::WeightedAutomaton;
use crate::{Error, Resources, Result};

/// What a line says.
enum Statement<'a> {
    Kind(&'a str),
    /// A key in lower case, without its `%`, and values for it.
    Values(&'a str, &'a str),
    Transition(&'a str),
}

struct SectionReader<'a> {
    file: &'a str,
    resources: &'a Resources,
    nfa: Nfa,
    /// Whether the section is Mata's; `None` until it begins.
    mata: Option<bool>,
    /// The size of the alphabet, if the file gives one.
    declared_letters: Option<usize>,
    epsilons: FxHashSet<String>,
    initial: Option<ListedStates>,
    accepting: Option<ListedStates>,
}

pub(super) fn read(file: &str, text: &str, resources: &Resources) -> Result<WeightedAutomaton> {
    let mut reader = SectionReader {
        file,
        resources,
        nfa: Nfa::new(resources),
        mata: None,
        declared_letters: None,
        epsilons: FxHashSet::default(),
        initial: None,
        accepting: None,
    };
    for_each_line(file, text, |line| match line {
        Statement::Kind(kind) => reader.begin(kind),
        Statement::Values("epsilon", letters) => {
            let letters = names(letters, reader.mata == Some(true))?;
            reader.epsilons.extend(letters);
            Ok(())
        }
        _ => Ok(()),
    })?;
    for_each_line(file, text, |line| match line {
        Statement::Values(key, values) => reader.define(key, values),
        _ => Ok(()),
    })?;
    for_each_line(file, text, |line| match line {
        Statement::Transition(fields) => reader.add_transition(fields),
        _ => Ok(()),
    })?;
    reader.finish()
}

fn for_each_line(
    file: &str,
    text: &str,
    mut visit: impl FnMut(Statement<'_>) -> Result<()>,
) -> Result<()> {
    // With a `%Transitions` line, the values of every other key run on until the next key.
    let run_on = content_lines(text).any(|(_, line)| line.starts_with("%Transitions"));
    let mut key = String::new();
    let mut classify = |line: &str| {
        if line.starts_with('@') {
            visit(Statement::Kind(line.trim_end()))
        } else if let Some(rest) = line.strip_prefix('%') {
            let (name, values) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
            key = name.to_ascii_lowercase();
            visit(Statement::Values(&key, values))
        } else if run_on && !matches!(&*key, "" | "transitions") {
            visit(Statement::Values(&key, line))
        } else {
            visit(Statement::Transition(line))
        }
    };
    joined_lines(text)
        .try_for_each(|(number, line)| classify(&line).map_err(|e| on_line(file, number, e)))
}

/// The lines without their comments. Each that ends in a backslash is joined with the next.
fn joined_lines(text: &str) -> impl Iterator<Item = (u64, Cow<'_, str>)> {
    let mut lines = content_lines(text).map(|(number, line)| (number, before_comment(line)));
    std::iter::from_fn(move || {
        let (number, mut last) = lines.next()?;
        let mut joined = Cow::Borrowed("");
        while let Some(start) = last.strip_suffix('\\') {
            joined += start;
            joined += " ";
            last = lines.next().map_or("", |(_, line)| line);
        }
        joined += last;
        Some((number, joined))
    })
}

impl SectionReader<'_> {
    fn begin(&mut self, kind: &str) -> Result<()> {
        if self.mata.is_some() {
            return invalid("a second section begins; a file must hold one automaton");
        }
        let what = match kind {
            "@NFA" | "@DFA" | "@NFA-explicit" | "@DFA-explicit" => {
                self.mata = Some(kind.ends_with("-explicit"));
                return Ok(());
            }
            "@NTA" => "tree automata",
            "@NFA-intervals" | "@SFA" => "automata with symbolic letters",
            "@NFA-bits" | "@NFA-BDD" | "@NFA-BDD-FULL" => "automata with bit vectors for letters",
            _ if kind.starts_with("@AFA") => "alternating automata",
            _ if kind.starts_with("@NFT") || kind == "@SFT" => "transducers",
            _ => "sections of this kind",
        };
        invalid(format!(
            "{}: {what} are not supported; only @NFA and @NFA-explicit are",
            kind.escape_debug()
        ))
    }

    fn define(&mut self, key: &str, values: &str) -> Result<()> {
        let formulas = self.mata == Some(true);
        match key {
            "initial" => self.initial.get_or_insert_default().add(values, formulas),
            "final" => self.accepting.get_or_insert_default().add(values, formulas),
            "states" | "states-enum" => (names(values, false)?.iter())
                .try_for_each(|name| self.nfa.states.number(name).map(drop)),
            "alphabet" | "alphabet-enum" => {
                for name in names(values, false)?
                    .iter()
                    .filter(|&name| !self.epsilons.contains(name))
                {
                    let count = self.nfa.letter(name)?.index() + 1;
                    self.declared_letters = self.declared_letters.max(Some(count));
                }
                Ok(())
            }
            "alphabet-utf" | "alphabet-utf-8" | "alphabet-chars" | "alphabet-numbers" => {
                self.resources.warn(&format!(
                    "{}: the alphabet is taken to be the letters that occur, which matters to \
                     complements and universality",
                    self.file
                ));
                Ok(())
            }
            "transitions" if !values.trim().is_empty() => {
                invalid("transitions begin on the next line")
            }
            "name" | "epsilon" | "transitions" | "states-auto" | "states-marked"
            | "alphabet-auto" | "alphabet-marked" | "nodes-auto" | "nodes-marked" => Ok(()),
            _ => invalid(format!("the key %{} is not supported", key.escape_debug())),
        }
    }

    fn add_transition(&mut self, line: &str) -> Result<()> {
        let is_mata = self.mata == Some(true);
        let fields = split(line, |_| true).map_err(Error::Invalid)?;
        let (source, label, target) = match &fields[..] {
            [source, label, target] => (source, label, target),
            [source, label, and, target] if is_mata && and.bare() == Some("&") => {
                (source, label, target)
            }
            [source, open, close, target]
                if (open.bare(), close.bare()) == (Some("("), Some(")")) =>
            {
                return self.nfa.add(&source.text, None, &target.text);
            }
            _ => return invalid("expected a transition `SOURCE LETTER TARGET`"),
        };
        if label.bare() == Some("()") || self.epsilons.contains(&*label.text) {
            return self.nfa.add(&source.text, None, &target.text);
        }
        let is_formula = |text: &str| text.len() > 1 && text.contains(['&', '|', '!', '(', ')']);
        if is_mata && label.bare().is_some_and(is_formula) {
            return invalid(
                "formulas over letters are not supported; a letter with `&`, `|`, `!` or parentheses goes in quotes",
            );
        }
        let letter = self.nfa.letter(&label.text)?;
        if self.declared_letters.is_some_and(|n| letter.index() >= n) {
            return invalid(format!("the letter `{}` is not in %Alphabet", label.text));
        }
        self.nfa.add(&source.text, Some(letter), &target.text)
    }

    fn finish(mut self) -> Result<WeightedAutomaton> {
        let mut sets = Vec::new();
        for (key, set) in [("%Initial", self.initial), ("%Final", self.accepting)] {
            if set.is_none() {
                let cause = format!("there is no {key} line");
                if self.mata != Some(true) {
                    return Err(Error::in_file(self.file, cause));
                }
                let warning = format!("{}: {cause}, so no word is accepted", self.file);
                self.resources.warn(&warning);
            }
            let set = set.unwrap_or_default();
            set.declare(&mut self.nfa.states)?;
            sets.push(set);
        }
        self.nfa.initial = sets[0].members(&mut self.nfa.states)?;
        self.nfa.accepting = sets[1].members(&mut self.nfa.states)?;
        self.nfa.finish(self.resources)
    }
}
