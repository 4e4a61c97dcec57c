//! Operations on automata on infinite words: changes of acceptance, lasso words and Boolean
//! combinations.
//!
//! All results are exact. Each function states its cost.
//!
//! ```
//! use iba::ltl::{Formula, Translation};
//! use iba::ops::{Combination, Lasso, lasso_weight};
//!
//! // The complement of an unambiguous automaton is image-binary: 1 minus its weight.
//! let mut finitely_often = Combination::not(Translation::new(&Formula::parse("G F a")?)?)?;
//! let resources = iba::Resources::default();
//! let once = Lasso::new([vec!["a"]], [vec![]])?;
//! let always = Lasso::new([], [vec!["a"]])?;
//! assert_eq!(lasso_weight(&mut finitely_often, &once, &resources)?.to_string(), "1");
//! assert_eq!(lasso_weight(&mut finitely_often, &always, &resources)?.to_string(), "0");
//! # Ok::<(), iba::Error>(())
//! ```

mod boolean;
mod buchi;
mod embedding;
mod lasso;
pub(crate) mod operand;
mod runs;
mod unambiguous;

pub use boolean::Combination;
pub use buchi::to_generalised_buchi;
pub use lasso::Lasso;
pub use runs::{Runs, accepting_runs, lasso_weight};
pub use unambiguous::Unambiguous;
