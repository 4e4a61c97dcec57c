//! Linear systems and their solvers. Nothing here knows of automata.
//!
//! Every bound is proved. The first pass works in doubles: it costs a few sweeps over the system
//! and 16 bytes a node. Queries that it leaves too wide get passes in longer numbers, and at last
//! in fractions. `docs/solver.md` has the methods and the proofs.
//!
//! The commands that solve take these [`Options`]:
//!
//! ```
//! use iba::check::{Options, check};
//! use iba::generate::RandomChain;
//! use iba::ltl::{Formula, Translation};
//!
//! let resources = iba::Resources::default();
//! let chain = RandomChain::new(50).build(&resources)?;
//! let mut automaton = Translation::new(&Formula::parse("!b0 U b1")?)?;
//! let mut options = Options::default();
//! options.solve.precision = 1e-12;
//! let answer = &check(&chain, &mut automaton, &options, &resources)?.answers[0];
//! assert!(answer.upper() - answer.lower() <= 1e-12 * answer.upper());
//! # Ok::<(), iba::Error>(())
//! ```

// Each folder uses only those before it: equations, numbers, elimination, stiff, walk, and then
// wide, exact and float, and last shared. Only that one uses a file of this folder.
mod elimination;
mod equations;
mod exact;
mod float;
mod numbers;
mod passes;
mod shared;
mod stiff;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod walk;
mod wide;

use equations::{Allowance, NoResult, if_in_reach};
pub(crate) use equations::{Block, CoefficientId, Entries, Entry, Equations, ONE, Query};
#[doc(hidden)]
pub use float::Sweeps;
pub(crate) use numbers::{Interval, Value, Values};
#[cfg(feature = "cluster")]
pub(crate) use shared::finalize_petsc;
pub(crate) use shared::{Share, serve_solve, solve_on_ranks};
pub(crate) use stiff::timing;

use crate::{Checkpoint, Error, Resources, Result};

/// What is asked of the solver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whether to compute fractions.
    pub exact: bool,
    /// The greatest width of the bounds, relative to their size. The default is 1e-6.
    pub precision: f64,
    /// Where progress is saved and resumed from.
    pub checkpoint: Checkpoint,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            exact: false,
            precision: 1e-6,
            checkpoint: Checkpoint::default(),
        }
    }
}

/// The value of each query.
///
/// Results depend neither on the number of threads nor, unless the budget changes or rules out an
/// elimination, on the memory.
pub(crate) fn solve_equations(
    equations: &dyn Equations,
    options: &Options,
    resources: &Resources,
) -> Result<Values> {
    let checkpoint = &options.checkpoint;
    if options.exact {
        let values = passes::fractions(equations, f64::INFINITY, checkpoint, resources);
        return values.map_err(NoResult::into_error);
    }
    if options.precision.is_nan() || options.precision <= 0.0 {
        return Err(Error::Invalid("the precision must be positive".into()));
    }
    if let Some(values) = shared::deal_and_solve(equations, options, resources)? {
        return Ok(values);
    }
    passes::bound(equations, options.precision.min(0.5), checkpoint, resources)
}

/// The fraction of each query, unless that would take more than some minutes or the budget.
pub(crate) fn try_exactly(
    equations: &dyn Equations,
    resources: &Resources,
) -> Result<Option<Values>> {
    let never = Checkpoint::default();
    if_in_reach(passes::fractions(
        equations,
        Allowance::FALLBACK,
        &never,
        resources,
    ))
}
