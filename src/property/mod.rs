//! Properties, and their evaluation on a chain.

mod tree;

pub(crate) use tree::*;
