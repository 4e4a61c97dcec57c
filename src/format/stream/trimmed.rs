//! Writes a trimmed automaton without a copy of it, from pieces that threads or ranks code.

use super::Writer;
use crate::explore::{Pruned, Renumbering, Trimmed};
use crate::store::Ranks;
use crate::{Resources, Result};

impl Writer<'_> {
    /// Appends the bytes that [`write`](Self::write) would for the result of
    /// [`trim`](crate::explore::trim).
    #[doc(hidden)]
    pub fn write_trimmed(&mut self, trimmed: &Trimmed) -> Result<()> {
        let (pruned, resources) = (&*trimmed.pruned, &trimmed.resources);
        if let Some(automaton) = pruned.unchanged() {
            return self.write(automaton);
        }
        let mut work = |ranks: &Ranks| {
            let new = Renumbering::new(ranks, pruned, resources)?;
            let (mut rows, mut edges) = (self.begin(new.header(), None, new.initial_states())?, 0);
            rows.foresee(new.first_states.clone());
            new.for_each(|coded| {
                edges += coded.edges;
                rows.push_rows(
                    &coded.bytes,
                    coded.ends.len(),
                    |row| coded.ends[row],
                    &new.kinds,
                )
            })?;
            rows.finish(edges, &new.kinds)
        };
        match &trimmed.lease {
            Some(lease) => resources.job("write automaton", &lease.id().to_ne_bytes(), work),
            None => work(&Ranks::alone()),
        }
    }
}

pub(crate) fn serve(ranks: &Ranks, payload: &[u8], resources: &Resources) -> Result<()> {
    let pruned = ranks.kept::<Pruned>(bytemuck::pod_read_unaligned(payload))?;
    Renumbering::new(ranks, &pruned, resources)?.for_each(|_| Ok(()))
}
