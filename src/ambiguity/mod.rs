//! How many accepting runs a word can have, and a construction that keeps that number finite.
//!
//! The classification is exact. It is linear for deterministic automata and at worst quadratic for
//! unambiguous ones; telling finite from unbounded ambiguity is at worst cubic.
//!
//! ```
//! use iba::ambiguity::{Ambiguity, bound, classify};
//! use iba::format::omega::read_automata;
//! use iba::input::Input;
//!
//! // `F G a`: a run may leave state 0 at any of infinitely many times.
//! let hoa = r#"HOA: v1 Start: 0 AP: 1 "a" Acceptance: 1 Inf(0) --BODY--
//!     State: 0 [t] 0 [0] 1  State: 1 {0} [0] 1 --END--"#;
//! let resources = iba::Resources::default();
//! let automaton = read_automata(Input::from_bytes("fg.hoa", hoa)?, &resources)?.single()?;
//! assert!(matches!(classify(&automaton, &resources)?, Ambiguity::Unbounded(_)));
//!
//! let bounded = bound(&automaton, &resources)?;
//! assert!(!matches!(classify(&bounded, &resources)?, Ambiguity::Unbounded(_)));
//! # Ok::<(), iba::Error>(())
//! ```

mod classify;
mod compatibility;
mod groups;
mod split_tree;

use std::fmt;

use itertools::Itertools;

pub(crate) use classify::Classifier;
pub(crate) use compatibility::Compatibility;
pub(crate) use groups::may_meet;
pub use split_tree::SplitTree;
pub(crate) use split_tree::Splitter;

use crate::automaton::{Alphabet, Automaton, Explicit, Guard, Names, StateId};
use crate::explore::{explore, trim, trim_and_list};
use crate::ops::to_generalised_buchi;
use crate::{Checkpoint, Resources, Result};

/// The number of accepting runs that a word can have. A run is a sequence of states, and states
/// that lie on no accepting run do not count.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Ambiguity {
    /// There is never a choice.
    Deterministic,
    /// One at most.
    Unambiguous,
    /// Some number bounds it for all words.
    Finite,
    /// No number bounds it.
    Unbounded(Witness),
}

impl fmt::Display for Ambiguity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Deterministic => "deterministic",
            Self::Unambiguous => "unambiguous",
            Self::Finite => "finite",
            Self::Unbounded(_) => "unbounded",
        })
    }
}

/// Two different states and a word that leads `from` to itself, `from` to `to`, and `to` to itself.
/// Each repetition of the word adds a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// The state where runs wait.
    pub from: StateId,
    /// The state where they gather.
    pub to: StateId,
    /// Each letter is the value of each proposition.
    pub word: Vec<Vec<bool>>,
    alphabet: Alphabet,
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = |values: &Vec<bool>| {
            let literals = self.alphabet.propositions().iter().zip(values);
            let text = literals
                .filter(|&(_, &holds)| holds || !self.alphabet.is_exclusive())
                .map(|(name, &holds)| format!("{}{name:?}", if holds { "" } else { "!" }))
                .join("&");
            if text.is_empty() { "1".into() } else { text }
        };
        let (p, q) = (self.from.0, self.to.0);
        let word = self.word.iter().map(letter).format("; ");
        write!(
            f,
            "the word `{word}` leads from state {p} to {p}, from {p} to {q}, and from {q} to {q}"
        )
    }
}

/// Classifies an unweighted automaton.
///
/// If its acceptance is not generalised Büchi and it is not deterministic, the answer and the
/// states of a witness refer to its conversion by [`to_generalised_buchi`].
pub fn classify(automaton: &Explicit, resources: &Resources) -> Result<Ambiguity> {
    let header = automaton.header();
    if !header.semantics.is_weighted()
        && header.acceptance.required_marks().is_none()
        && is_deterministic(&trim(automaton, resources)?)?
    {
        return Ok(Ambiguity::Deterministic);
    }
    Ok(Analysis::of(automaton, resources)?.ambiguity)
}

/// Whether there is one initial state at most, and one edge at most per state and letter.
fn is_deterministic(automaton: &Explicit) -> Result<bool> {
    let alphabet = &automaton.header().alphabet;
    for state in (0..automaton.states()).map(StateId) {
        let mut taken = Guard::FALSE;
        for edge in automaton.transitions(state) {
            if alphabet.meet(taken, edge.guard)? {
                return Ok(false);
            }
            taken = alphabet.or(taken, edge.guard)?;
        }
    }
    Ok(automaton.initial_states().count() <= 1)
}

/// A trim, finitely ambiguous, generalised Büchi automaton with the language of an unweighted one:
/// the automaton itself if it can be, and otherwise its [`SplitTree`].
pub fn bound(automaton: &Explicit, resources: &Resources) -> Result<Explicit> {
    let analysis = Analysis::of(automaton, resources)?;
    if !matches!(analysis.ambiguity, Ambiguity::Unbounded(_)) {
        return Ok(analysis.trimmed);
    }
    let mut tree = SplitTree::new(analysis.trimmed, resources)?;
    drop(analysis.pairs);
    let stored = explore(&mut tree, resources, &Checkpoint::default())?;
    trim(&stored, resources)
}

/// An automaton made trim and generalised Büchi, and what classifying it found.
pub(crate) struct Analysis {
    pub(crate) trimmed: Explicit,
    pub(crate) ambiguity: Ambiguity,
    pub(crate) pairs: Option<Compatibility>,
    /// The number each state had before trimming, if any state was dropped.
    origins: Option<Vec<StateId>>,
}

impl Analysis {
    pub(crate) fn of(automaton: &Explicit, resources: &Resources) -> Result<Self> {
        automaton.header().require_unweighted()?;
        let converted = to_generalised_buchi(automaton, resources)?;
        let (trimmed, kept) = trim_and_list(&converted, resources)?;
        let origins: Option<Vec<_>> =
            (trimmed.states() < converted.states()).then(|| kept.collect());
        let (mut ambiguity, pairs) = Classifier::new(&trimmed, resources).classify(false)?;
        if let (Ambiguity::Unbounded(witness), Some(origins)) = (&mut ambiguity, &origins) {
            witness.from = origins[witness.from.0 as usize];
            witness.to = origins[witness.to.0 as usize];
        }
        Ok(Self {
            trimmed,
            ambiguity,
            pairs,
            origins,
        })
    }

    /// What the user calls each state of `trimmed`; empty if that is always its number.
    pub(crate) fn state_names(&self) -> Vec<String> {
        let named = self.trimmed.header().names == Names::Text;
        if !named && self.origins.is_none() {
            return Vec::new();
        }
        let name = |state: u64| match self.trimmed.state_name(StateId(state)) {
            name @ [_, ..] if named => String::from_utf8_lossy(name).into_owned(),
            _ => (self.origins.as_ref())
                .map_or(state, |origins| origins[state as usize].0)
                .to_string(),
        };
        (0..self.trimmed.states()).map(name).collect()
    }
}
