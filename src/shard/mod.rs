//! Disambiguation in constant memory, and in shards that need not talk to each other.
//!
//! This is the paper's space-bounded transducer. It walks all vectors of size at most `k` in the
//! order of their ranks and numbers states by rank, so it needs no visited set, and any range of
//! ranks can be written alone. The price is the size of the output: `C(2n + k, k) - 1` states for
//! a Büchi automaton with `n` states, most of them unreachable. [`trim`](crate::explore::trim)
//! leaves the automaton that exploring gives, with its states in another order.
//!
//! ```
//! use iba::format::omega::read_automata;
//! use iba::format::stream::Writer;
//! use iba::input::Input;
//! use iba::shard::Enumeration;
//!
//! let resources = iba::Resources::default();
//! let hoa = "HOA: v1 Start: 0 Acceptance: 1 Inf(0) --BODY-- State: 0 {0} [t] 0 --END--";
//! let mut automata = read_automata(Input::from_bytes("loop.hoa", hoa)?, &resources)?;
//! let mut all = Enumeration::new(&automata.next().unwrap()?, Some(2), &resources)?;
//! assert_eq!(all.states(), 5);
//!
//! let mut stream = Vec::new();
//! let mut writer = Writer::new(&mut stream, &resources)?;
//! all.write(None, &mut writer)?;
//! writer.finish()?;
//! # Ok::<(), iba::Error>(())
//! ```

mod capped;
mod enumeration;
mod rank;
mod runs;

pub use enumeration::Enumeration;
