//! Model checking of Markov chains, with proved bounds on every number and exact verdicts.
//!
//! A chain comes from a model in the PRISM language or JANI, from a file, or from your own code. A
//! property is in PRISM's logic, in LTL, or an ω-automaton. Automata are made image-binary, after
//! Kiefer and Widdershoven, or followed by subsets; neither needs Safra's trees. Large data moves
//! to scratch files when the memory budget runs out.
//!
//! ```
//! use iba::Resources;
//! use iba::verify::{Finding, Model, Options};
//!
//! let source = "dtmc
//!     module job
//!         s : [0..2];
//!         [] s=0 -> 1/2 : true + 1/3 : (s'=1) + 1/6 : (s'=2);
//!         [] s>0 -> true;
//!     endmodule";
//! let resources = Resources::default().with_memory(256 << 20);
//! let mut model = Model::parse(source, &resources)?;
//!
//! let findings = model.check("P=? [ F G s=1 ]", &Options::default())?;
//! let Finding::Number(answer) = findings.get(0)? else {
//!     unreachable!("a probability is a number")
//! };
//! assert!(answer.lower() <= 2.0 / 3.0 && 2.0 / 3.0 <= answer.upper());
//!
//! // The probability equals the threshold, and that is decided too.
//! let findings = model.check("P>2/3 [ F G s=1 ]", &Options::default())?;
//! assert!(matches!(findings.get(0)?, Finding::Bool(false)));
//! # Ok::<(), iba::Error>(())
//! ```
//!
//! | To | Start at |
//! | --- | --- |
//! | Check properties of a model or a chain file | [`verify::Model`] |
//! | Limit memory and threads, follow progress or stop the work | [`Resources`], [`Observer`], [`Cancel`] |
//! | Continue a run that was killed | [`Checkpoint`] |
//! | Supply a chain of your own, stored or lazily | [`chain::ChainBuilder`], [`chain::LazyChain`] |
//! | Supply an automaton of your own, lazily | [`automaton::Automaton`] |
//! | Check one automaton on one chain | [`check::check`], and [`ltl`] for that of a formula |
//! | Read or write a file | [`input::Input`] and [`format`](mod@format) |
//! | Build an image-binary automaton | [`ambiguity::bound`], [`disambiguate::Disambiguation`], [`explore`] |
//! | Combine automata, or weigh a word | [`ops`] |
//! | Work on finite words | [`finite`] |
//!
//! Bad input is an [`Error`], never a panic. The default feature `cli` builds the program, and the
//! library does without it; `arbitrary` adds inputs for fuzzing harnesses.

pub mod ambiguity;
pub mod automaton;
pub mod chain;
pub mod check;
mod cluster;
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

/// What the `iba` program and the Python module need besides the library's interface. It may change
/// in any release.
#[doc(hidden)]
pub mod plumbing {
    #[cfg(feature = "cluster")]
    pub use crate::cluster::on_mpi;
    pub use crate::cluster::{Launch, on_threads, trim_bound, trim_disambiguation};
    pub use crate::format::FAILED_STAGE;
    pub use crate::format::omega::guard::guard_text;
    pub use crate::ops::operand::{image_binary, stored_trim};
    pub use crate::solve::Sweeps;
    pub use crate::solve::timing::eliminate_front;
    pub use crate::store::{CheckpointFolder, PendingFile, Staged, bound_resident_set, is_ignored};
}
