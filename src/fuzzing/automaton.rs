//! Nondeterministic automata.

use std::fmt;

use arbitrary::{Arbitrary, Unstructured};
use itertools::Itertools;

use super::{LETTERS, below, conjunction, list};
use crate::automaton::Explicit;
use crate::format::omega::read_automata;
use crate::input::Input;
use crate::{Resources, Result};

const CONDITIONS: [&str; 8] = [
    "Inf(0)",
    "Inf(1)",
    "Inf(0)&Inf(1)",
    "t",
    "Fin(0)",
    "Fin(0)&Inf(1)",
    "Fin(0)|Inf(1)",
    "Inf(0)|Inf(1)",
];

/// An automaton of up to 6 states and any ambiguity. It displays in HOA.
///
/// Its marks are on states or on edges. Its condition is Büchi, generalised Büchi, co-Büchi or one
/// Rabin or Streett pair.
#[derive(Clone, Debug)]
pub struct SmallAutomaton {
    condition: &'static str,
    initial: Vec<u8>,
    rows: Vec<Vec<SmallEdge>>,
}

#[derive(Clone, Debug)]
struct SmallEdge {
    /// One bit per letter.
    letters: u8,
    marks: u8,
    target: u8,
}

impl SmallAutomaton {
    /// The stored automaton.
    pub fn build(&self, resources: &Resources) -> Result<Explicit> {
        read_automata(
            Input::from_bytes("<arbitrary>", self.to_string())?,
            resources,
        )?
        .single()
    }
}

impl Arbitrary<'_> for SmallAutomaton {
    fn arbitrary(bytes: &mut Unstructured) -> arbitrary::Result<Self> {
        let (states, marks_on_states) = (1 + below(bytes, 6)?, bytes.arbitrary()?);
        let row = |bytes: &mut Unstructured| {
            let shared = below(bytes, 4)?;
            list(bytes, 0..=5, |bytes| {
                Ok(SmallEdge {
                    letters: bytes.int_in_range(1..=(1 << LETTERS) - 1)?,
                    marks: if marks_on_states {
                        shared
                    } else {
                        below(bytes, 4)?
                    },
                    target: below(bytes, states)?,
                })
            })
        };
        Ok(Self {
            condition: bytes.choose(&CONDITIONS)?,
            initial: list(bytes, 1..=3, |bytes| below(bytes, states))?,
            rows: list(bytes, states..=states, row)?,
        })
    }
}

impl fmt::Display for SmallAutomaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = |set: u8| (0..8).filter(move |member| set >> member & 1 == 1);
        writeln!(f, "HOA: v1\nStates: {}", self.rows.len())?;
        for state in self.initial.iter().unique() {
            writeln!(f, "Start: {state}")?;
        }
        writeln!(
            f,
            "AP: 2 \"a\" \"b\"\nAcceptance: 2 {}\n--BODY--",
            self.condition
        )?;
        for (state, row) in self.rows.iter().enumerate() {
            writeln!(f, "State: {state}")?;
            for edge in row {
                let letters = members(edge.letters).map(|letter| conjunction(letter, ["0", "1"]));
                let (label, marks) = (letters.format(" | "), members(edge.marks).format(" "));
                writeln!(f, "[{label}] {} {{{marks}}}", edge.target)?;
            }
        }
        writeln!(f, "--END--")
    }
}
