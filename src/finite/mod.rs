//! Weighted and image-binary automata on finite words, over the rationals and mod 2.
//!
//! A [`WeightedAutomaton`] can be evaluated, added, multiplied, compared, minimised and converted.
//! [`ImageBinary`] marks one whose words all weigh 0 or 1, and has the Boolean operations.
//!
//! Nothing is randomised and every answer is exact: linear algebra runs modulo primes, and what is
//! reconstructed from it is verified over the integers. With n states and k letters, each prime
//! costs O(k·n³) for equivalence and minimisation and at most O(k·n⁶) for the image-binary test.
//! Only determinisation is exponential. These automata stay in RAM, so work that exceeds the memory
//! budget ends with [`Error::Limit`](crate::Error::Limit), or with
//! [`Shortage::Memory`](crate::Shortage::Memory) if typed errors are asked for.
//!
//! ```
//! use iba::finite::ImageBinary;
//! use iba::{Resources, format, input::Input};
//!
//! // The words that begin with a positive, even number of a's.
//! let text = "1 1 a -1\n1 2 a\n2 3 a\n3 3 a\n3 3 b\n3\n";
//! let resources = Resources::default();
//! let automaton = format::finite::read(Input::from_bytes("even", text)?, &resources)?;
//! let others = ImageBinary::verify(automaton, &resources)?.complement(&resources)?;
//! let word = "aaab".chars().collect();
//! assert!(others.automaton().evaluate(&word, &resources)?.is_one());
//! # Ok::<(), iba::Error>(())
//! ```

mod automaton;
mod boolean;
mod budget;
mod builder;
mod conjugate;
mod convert;
mod decide;
mod hankel;
mod linear;
mod matrix;
mod pairs;
mod pointwise;
mod structure;
mod word;

pub(crate) use automaton::support;
pub use automaton::{Edge, Field, Letter, Summary, WeightedAutomaton};
pub use boolean::ImageBinary;
pub(crate) use budget::Budget;
pub use builder::Builder;
pub use conjugate::{Conjugate, Direction};
pub use matrix::Matrix;
pub use word::Word;
pub(crate) use word::{EPSILON_LABELS, QuotedLetter};
