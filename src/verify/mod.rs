//! From a model's source or a chain file to the answers to its properties.
//!
//! A [`Model`] is read once and checked many times. Its chain is built when a property first needs
//! it, only as far as that property needs, and is kept for the next. Every number comes with proved
//! bounds, and every verdict is exact. All errors are [typed](crate::Error).
//!
//! ```
//! use iba::verify::{Finding, Model, Options};
//!
//! let source = "dtmc
//!     const int tries;
//!     module sender
//!         failed : [0..tries];
//!         sent : bool;
//!         [] !sent & failed < tries -> 0.9 : (sent'=true) + 0.1 : (failed'=failed+1);
//!     endmodule";
//! let mut model = Model::parse(source, &iba::Resources::default())?;
//! model.set_constants("tries=3".parse()?);
//!
//! let mut options = Options::default();
//! options.exact = true;
//! let Finding::Number(answer) = model.check("P=? [ F sent ]", &options)?.get(0)? else {
//!     unreachable!("a probability is a number")
//! };
//! assert_eq!(answer.exact().unwrap().to_string(), "999/1000");
//! let verdict = model.check("P>0.999 [ F sent ]", &options)?.get(0)?;
//! assert!(matches!(verdict, Finding::Bool(false)));
//! # Ok::<(), iba::Error>(())
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | Check one property | [`Model::check`] |
//! | Check a property file, or sweep constants | [`Model::check_all`], [`Properties`], [`Constants`] |
//! | Check automata | [`Model::check_automata`] |
//! | Read the answers and each state's variables | [`Findings`] |
//! | Draw a sweep | [`Plot`] |
//! | Get the whole chain | [`Model::chain`] |

mod agenda;
mod answering;
mod checks;
mod constants;
mod findings;
mod literal;
mod model;
mod origin;
mod plan;
mod plot;
mod properties;
mod source;

use std::num::NonZeroU32;

pub use checks::{Checked, Checks};
pub use constants::Constants;
pub use findings::Findings;
pub use literal::Literal;
pub use model::{Description, Model};
pub use plot::Plot;
pub use properties::Properties;

use crate::chain::ChainState;
use crate::check::{self, Route};
pub use crate::property::Finding;
use crate::{Checkpoint, solve};

/// The states to give answers for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// The initial states.
    #[default]
    Initial,
    /// Every state.
    All,
    /// The state with this number. A source's states are numbered breadth first.
    State(ChainState),
    /// The states that satisfy a condition such as `x=3 & b`. There must be one.
    Satisfying(String),
}

/// What to compute, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The states to give answers for.
    pub states: Selection,
    /// Asks for fractions. Refused if the model or the property has an irrational value.
    pub exact: bool,
    /// The greatest width of a number's bounds, relative to its size. The default is 1e-6.
    pub precision: f64,
    /// The route for an ambiguous automaton.
    pub route: Route,
    /// Follows at most this many runs of an automaton at once; see [`check::Options::max_runs`].
    pub max_runs: Option<NonZeroU32>,
    /// Says that the model is not checked again, so that the values of its variables can be freed
    /// before the last property is solved. If it is checked all the same, a source is built again,
    /// and a chain file has lost its variables and the rewards that were not used.
    pub once: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            states: Selection::Initial,
            exact: false,
            precision: solve::Options::default().precision,
            route: Route::Auto,
            max_runs: None,
            once: false,
        }
    }
}

impl Options {
    fn for_check(&self, checkpoint: Checkpoint) -> check::Options {
        let mut options = check::Options {
            route: self.route,
            max_runs: self.max_runs,
            ..Default::default()
        };
        (options.solve.exact, options.solve.precision) = (self.exact, self.precision);
        options.solve.checkpoint = checkpoint;
        options
    }
}
