//! Telling the formats apart, and describing what has no public type of its own.
//!
//! ```
//! use iba::format::content::Content;
//! use iba::input::Input;
//!
//! let input = Input::from_bytes("coin.tra", "2 2\n0 1 1\n1 0 1\n")?;
//! assert_eq!(Content::of(&input), Content::Chain);
//! # Ok::<(), iba::Error>(())
//! ```

use super::{chain, finite, stream, system};
use crate::input::Input;
use crate::solve::Equations;
use crate::{Resources, Result};

/// What an input holds, going by its first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A binary [`stream`] of automata on infinite words.
    Stream,
    /// Linear [`system`]s.
    System,
    /// An automaton on [`finite`] words.
    FiniteWordAutomaton,
    /// A Markov [`chain`].
    Chain,
    /// Anything else. [`omega`](super::omega) reads it, or says why it cannot.
    Other,
}

impl Content {
    /// Looks at the start of `input` and leaves it unread.
    pub fn of(input: &Input) -> Self {
        match input.head() {
            head if stream::is_stream(head) => Self::Stream,
            head if system::is_system(head) => Self::System,
            head if finite::is_finite(head) => Self::FiniteWordAutomaton,
            head if chain::is_chain(head) => Self::Chain,
            _ => Self::Other,
        }
    }
}

/// The size of a linear system.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SystemSummary {
    /// The number of unknowns.
    pub nodes: u64,
    /// The entries of all rows.
    pub entries: u64,
    /// The number of blocks, which are solved one after another.
    pub blocks: u64,
    /// The number of distinct coefficients.
    pub coefficients: u64,
    /// The number of values that it is solved for.
    pub queries: u64,
}

/// Verifies each system of an input. The iterator ends after the first error.
pub fn summarise_systems(
    input: Input,
    resources: &Resources,
) -> Result<impl Iterator<Item = Result<SystemSummary>> + use<>> {
    Ok(system::read(input, resources)?.map(|system| {
        system.map(|system| SystemSummary {
            nodes: system.nodes().into(),
            entries: system.entries(),
            blocks: system.blocks().len() as u64,
            coefficients: system.coefficients() as u64,
            queries: system.queries().len() as u64,
        })
    }))
}
