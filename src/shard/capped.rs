//! The disambiguation without its large vectors.

use crate::Result;
use crate::automaton::{Automaton, Capabilities, Edges, Guard, Header};
use crate::disambiguate::Disambiguation;

/// Leaves out the vectors above a size. Vectors never shrink along an edge, so every path to one
/// that is kept is kept too.
pub(super) struct Capped {
    inner: Disambiguation,
    size: u32,
}

impl Capped {
    pub(super) fn new(whole: &Disambiguation, size: u32) -> Result<Self> {
        let inner = whole.with_max_size(size)?;
        Ok(Self { inner, size })
    }
}

impl Automaton for Capped {
    fn header(&self) -> &Header {
        self.inner.header()
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        self.inner.initial(out)
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        self.inner.edges(state, within, out)
    }

    fn name(&mut self, state: &[u8], out: &mut Vec<u8>) {
        self.inner.name(state, out);
    }

    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities()
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        Some(Box::new(Self::new(&self.inner, self.size).ok()?))
    }
}
