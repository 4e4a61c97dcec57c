//! Gives all ranks the same table of probabilities.
//!
//! Patterns travel with their approximations, which were checked where they were made.

use super::{EqualNumbers, ProbabilityTable};
use crate::automaton::code::{put, take};
use crate::store::{Array, Ranks};
use crate::{Resources, Result};

/// A rank sends about this many bytes at a time.
const MESSAGE_BYTES: usize = 1 << 18;

impl ProbabilityTable {
    /// Collective. The table of all ranks' patterns, and the id there of each id of this one.
    pub(in crate::chain) fn unite(&self, ranks: &Ranks) -> Result<(Self, Array<u32>)> {
        let resources = self.runs.resources();
        let mut all = Self::new(resources)?;
        all.numbers.set_noun(self.numbers.noun());
        let mut ids = Array::filled(resources, 1, Self::CERTAIN.0)?;
        loop {
            let messages = ranks.all_gather(&self.message(&mut ids.len())?)?;
            if messages.iter().all(Vec::is_empty) {
                return Ok((all, ids));
            }
            for (rank, message) in messages.iter().enumerate() {
                let mut rest = &message[..];
                while !rest.is_empty() {
                    let (pattern, approximations) = all.take_pattern(&mut rest)?;
                    let hash = Self::pattern_hash(&pattern);
                    let first = match all.find(&pattern, hash) {
                        Some(first) => first,
                        None => all.adopt(&pattern, &approximations, hash)?,
                    };
                    if rank == ranks.rank() {
                        (pattern.iter()).try_for_each(|run| ids.push(first + run.position))?;
                    }
                }
            }
        }
    }

    /// Collective with [`receive_copy`](Self::receive_copy), on rank 0.
    pub(in crate::chain) fn send_copies(&self, ranks: &Ranks) -> Result<()> {
        let mut next = 1;
        while !ranks.broadcast(&self.message(&mut next)?)?.is_empty() {}
        Ok(())
    }

    /// Rank 0's table, with the same ids.
    pub(in crate::chain) fn receive_copy(ranks: &Ranks, resources: &Resources) -> Result<Self> {
        let mut copy = Self::new(resources)?;
        loop {
            let message = ranks.broadcast::<u8>(&[])?;
            if message.is_empty() {
                return Ok(copy);
            }
            let mut rest = &message[..];
            while !rest.is_empty() {
                let (pattern, approximations) = copy.take_pattern(&mut rest)?;
                copy.adopt(&pattern, &approximations, Self::pattern_hash(&pattern))?;
            }
        }
    }

    /// Some patterns from the entry `next` on, which moves past them. Empty if none is left.
    fn message(&self, next: &mut usize) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        for pattern in self.runs[*next..].chunk_by(|_, run| run.position > 0) {
            put(&mut out, pattern.len() as u32)?;
            for (run, approximation) in pattern.iter().zip(&self.approximations[*next..]) {
                put(&mut out, (run.length, approximation))?;
                self.numbers.spell(run.number, &mut out)?;
            }
            *next += pattern.len();
            if out.len() >= MESSAGE_BYTES {
                break;
            }
        }
        Ok(out)
    }

    fn take_pattern(&mut self, rest: &mut &[u8]) -> Result<(Vec<EqualNumbers>, Vec<f64>)> {
        let entries = (0..take(rest)?).map(|position: u32| {
            let (length, approximation): (u32, f64) = take(rest)?;
            let run = EqualNumbers {
                number: self.numbers.take_spelt(rest)?,
                length,
                position,
            };
            Ok((run, approximation))
        });
        entries.collect()
    }

    fn adopt(&mut self, pattern: &[EqualNumbers], near: &[f64], hash: u64) -> Result<u32> {
        let first = self.append(pattern, hash)?;
        self.approximations.extend_from_slice(near)?;
        Ok(first)
    }
}
