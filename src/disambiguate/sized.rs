//! The paper's automaton for a given `k`.

use super::{Disambiguation, Successors};
use crate::{Error, Result};

impl Disambiguation {
    /// A copy that leaves out the vectors larger than `size`; its forks do not. It has the same
    /// language only if no word has more accepting runs than that.
    pub(crate) fn with_max_size(&self, size: u32) -> Result<Self> {
        let unnumbered = || Error::Invalid("the source automaton is not stored".into());
        let mut pairs = self.tokens.pairs.fork().ok_or_else(unnumbered)?;
        let successors = Successors::new(size, pairs.moves().resources());
        let (header, source) = (self.header.clone(), self.source.clone());
        let mut whole = Self::assemble(header, source, self.round.clone(), pairs);
        whole.forced.any_vector = true;
        Ok(Self {
            successors,
            ..whole
        })
    }
}
