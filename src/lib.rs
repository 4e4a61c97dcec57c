//! Model checking of Markov chains against ω-regular properties with image-binary automata, after
//! Kiefer and Widdershoven. Nothing is determinised, every bound is proved, and large data moves to
//! scratch files when the memory budget runs out.
//!
//! ```
//! use iba::chain::{ChainBuilder, ChainState};
//! use iba::check::{Options, check};
//! use iba::ltl::{Formula, Translation};
//! use iba::{BigRational, Resources};
//!
//! // State 0 tries again with probability 1/2, succeeds with 1/3 and fails with 1/6.
//! let resources = Resources::default().with_memory(256 << 20);
//! let mut chain = ChainBuilder::new(&resources)?;
//! for (from, to, one_in) in [(0, 0, 2), (0, 1, 3), (0, 2, 6), (1, 1, 1), (2, 2, 1)] {
//!     let probability = BigRational::new(1.into(), one_in.into());
//!     chain.add_transition(ChainState(from), ChainState(to), &probability)?;
//! }
//! chain.add_label("done", ChainState(1))?;
//! let chain = chain.build()?;
//!
//! let mut automaton = Translation::new(&Formula::parse("F G done")?)?;
//! let report = check(&chain, &mut automaton, &Options::default(), &resources)?;
//! let answer = &report.answers[0];
//! assert!(answer.lower() <= 2.0 / 3.0 && 2.0 / 3.0 <= answer.upper());
//! # Ok::<(), iba::Error>(())
//! ```
//!
//! | To | Start at |
//! | --- | --- |
//! | Compute a probability | [`check::check`] |
//! | Read or write a file | [`input::Input`] and [`format`](mod@format) |
//! | Supply an automaton of your own, lazily | [`automaton::Automaton`] |
//! | Build an image-binary automaton | [`ambiguity::bound`], [`disambiguate::Disambiguation`], [`explore`] |
//! | Combine automata, or weigh a word | [`ops`] |
//! | Work on finite words | [`finite`] |
//! | Limit memory and threads, follow progress or stop the work | [`Resources`] and [`Observer`] |
//!
//! Bad input is an [`Error`], never a panic. The default feature `cli` builds the program, and the
//! library does without it; `arbitrary` adds inputs for fuzzing harnesses.

pub mod ambiguity;
pub mod automaton;
pub mod chain;
pub mod check;
pub mod disambiguate;
mod error;
pub mod explore;
mod expression;
pub mod finite;
pub mod format;
#[cfg(feature = "arbitrary")]
pub mod fuzzing;
pub mod generate;
mod graph;
pub mod input;
mod language;
pub mod ltl;
mod model;
mod number;
pub mod ops;
mod product;
mod property;
pub mod shard;
pub mod solve;
mod store;
pub mod verify;

pub use error::{Error, Location, MissingLabel, Result, Shortage};
pub use num_bigint::{BigInt, BigUint};
pub use num_rational::BigRational;
pub use number::Weight;
pub use store::{Cancel, Checkpoint, Observer, Progress, Resources};

/// A file that appears under its name only when it is complete.
#[doc(hidden)]
#[deprecated = "this is a part of the `iba` program, not of the library's interface"]
pub type PendingFile = plumbing::PendingFile;
#[doc(hidden)]
#[allow(deprecated)]
pub use store::ExitWhenExhausted;

/// What the `iba` program needs besides the library's interface. It may change in any release.
#[doc(hidden)]
pub mod plumbing {
    pub use crate::format::FAILED_STAGE;
    pub use crate::store::{CheckpointFolder, PendingFile, is_ignored};
}
