//! Reading streams into stored automata.

use super::decoder::Decoder;
use crate::automaton::{Explicit, Parts, Starts};
use crate::input::Input;
use crate::store::Array;
use crate::{Resources, Result};

/// Opens a stream. Each automaton is verified in full before the iterator gives it.
pub fn read(input: Input, resources: &Resources) -> Result<Reader> {
    Ok(Reader {
        decoder: Decoder::open(input, resources)?,
        resources: resources.clone(),
    })
}

/// The automata of a stream. It ends after the first error.
pub struct Reader {
    decoder: Decoder,
    resources: Resources,
}

impl Reader {
    fn automaton(&mut self) -> Result<Option<Explicit>> {
        let decoder = &mut self.decoder;
        let Some(mut part) = decoder.begin()? else {
            return Ok(None);
        };
        if let Some(shard) = part.unmerged() {
            return Err(decoder.frames.fault(format!(
                "this is only shard {shard} of an automaton; join all shards with `iba merge`"
            )));
        }
        let mut starts = Starts::new(&self.resources);
        let mut rows = Array::sequential(&self.resources);
        while decoder.seek_rows(&mut part)? {
            let base = rows.len() as u64;
            decoder.take_rows(&mut part, |offset| starts.push(base + offset as u64))?;
            decoder.keep(&mut rows)?;
        }
        Ok(Some(Explicit::from_parts(Parts {
            edges: part.edges(),
            header: part.header,
            initial: part.initial,
            kinds: part.kinds,
            starts,
            rows,
            is_reachable: false,
        })))
    }
}

impl Iterator for Reader {
    type Item = Result<Explicit>;

    fn next(&mut self) -> Option<Self::Item> {
        self.automaton().transpose()
    }
}
