//! Values that one rank has and another reads. They travel in batches of bounded size.

use std::ops::Range;

use bytemuck::Pod;

use crate::store::{Array, Ranks};
use crate::{Resources, Result};

/// The most items that one rank sends to another in one exchange. A rank then gets a few megabytes
/// at most, even if all send to it.
pub(super) fn batch_length(ranks: &Ranks) -> usize {
    match cfg!(test) {
        true => 50,
        false => ((1 << 17) / ranks.size()).max(1 << 10),
    }
}

/// The exchanges in which every rank gets through its `count` items.
fn rounds(ranks: &Ranks, count: usize) -> Result<usize> {
    let most = ranks.each(count)?.into_iter().max().unwrap_or(0);
    Ok(most.div_ceil(batch_length(ranks)))
}

/// The part of `items` that travels in a round.
fn part(ranks: &Ranks, items: Range<usize>, round: usize) -> Range<usize> {
    let start = items.end.min(items.start + round * batch_length(ranks));
    start..items.end.min(start + batch_length(ranks))
}

/// Fills `out`. For each index, `question` names a rank and what to give to that rank's `answer`.
pub(super) fn ask<T: Pod>(
    ranks: &Ranks,
    question: impl Fn(usize) -> (usize, u32),
    mut answer: impl FnMut(u32) -> Result<T>,
    out: &mut [T],
) -> Result<()> {
    for round in 0..rounds(ranks, out.len())? {
        let mut questions = vec![Vec::new(); ranks.size()];
        let mut places = vec![Vec::new(); ranks.size()];
        for index in part(ranks, 0..out.len(), round) {
            let (rank, subject) = question(index);
            if rank == ranks.rank() {
                out[index] = answer(subject)?;
            } else {
                questions[rank].push(subject);
                places[rank].push(index);
            }
        }
        let mut answers = Vec::new();
        for asked in ranks.exchange(&questions)? {
            let mut batch = Vec::with_capacity(asked.len());
            for subject in asked {
                batch.push(answer(subject)?);
            }
            answers.push(batch);
        }
        for (places, answers) in places.iter().zip(ranks.exchange(&answers)?) {
            for (&index, answer) in places.iter().zip(answers) {
                out[index] = answer;
            }
        }
    }
    Ok(())
}

/// The unknowns of other ranks that the rows of this one read, and the other way round.
///
/// Unknowns are numbered rank by rank. A vector has a *slot* for each own unknown, and then one for
/// each copy.
pub(super) struct Halo<'a> {
    pub ranks: &'a Ranks,
    /// The first unknown of each rank, and then their number.
    firsts: Vec<u32>,
    /// The unknowns that are copied here, in rising order.
    copies: Array<u32>,
    /// Where those of each rank begin.
    copy_starts: Vec<usize>,
    /// The slots that each rank copies from here, in the order of its `copies`.
    pub exports: Array<u32>,
    /// Where those for each rank begin.
    pub export_starts: Vec<usize>,
    rounds: usize,
}

impl<'a> Halo<'a> {
    /// Replaces each unknown in `columns` by its slot.
    pub fn new(
        ranks: &'a Ranks,
        firsts: Vec<u32>,
        columns: &mut [u32],
        resources: &Resources,
    ) -> Result<Self> {
        let own = firsts[ranks.rank()]..firsts[ranks.rank() + 1];
        let copies = number_copies(own, firsts[ranks.size()], columns, resources)?;
        let start = |&first: &u32| copies.partition_point(|&copy| copy < first);
        let copy_starts: Vec<usize> = firsts.iter().map(start).collect();
        let counts: Vec<[usize; 1]> = copy_starts.windows(2).map(|w| [w[1] - w[0]]).collect();
        let mut export_starts = vec![0];
        for count in ranks.exchange(&counts)?.concat() {
            export_starts.push(export_starts[export_starts.len() - 1] + count);
        }
        let mut exports = Array::sequential(resources);
        exports.resize(export_starts[ranks.size()])?;
        let rounds = rounds(ranks, counts.concat().into_iter().max().unwrap_or(0))?;
        for round in 0..rounds {
            let wanted = |rank: usize| -> Vec<u32> {
                let copies = &copies[part(ranks, copy_starts[rank]..copy_starts[rank + 1], round)];
                copies.iter().map(|copy| copy - firsts[rank]).collect()
            };
            let wanted: Vec<_> = (0..ranks.size()).map(wanted).collect();
            for (slots, ends) in ranks
                .exchange(&wanted)?
                .iter()
                .zip(export_starts.windows(2))
            {
                exports[part(ranks, ends[0]..ends[1], round)].copy_from_slice(slots);
            }
        }
        Ok(Self {
            ranks,
            firsts,
            copies,
            copy_starts,
            exports,
            export_starts,
            rounds,
        })
    }

    /// The unknowns of this rank.
    pub fn own(&self) -> Range<u32> {
        self.firsts[self.ranks.rank()]..self.firsts[self.ranks.rank() + 1]
    }

    /// The number of unknowns of all ranks.
    pub fn total(&self) -> usize {
        self.firsts[self.ranks.size()] as usize
    }

    /// The length of a vector.
    pub fn slots(&self) -> usize {
        self.own().len() + self.copies.len()
    }

    /// The slots of the copies from `rank`.
    pub fn slots_from(&self, rank: usize) -> Range<usize> {
        let own = self.own().len();
        own + self.copy_starts[rank]..own + self.copy_starts[rank + 1]
    }

    /// The unknown in a slot.
    #[cfg(feature = "cluster")]
    pub fn unknown(&self, slot: usize) -> u32 {
        match slot.checked_sub(self.own().len()) {
            Some(copy) => self.copies[copy],
            None => self.own().start + slot as u32,
        }
    }

    /// Brings the copies in `vector` up to date.
    pub fn refresh<T: Pod>(&self, vector: &mut [T]) -> Result<()> {
        for round in 0..self.rounds {
            let batch = |ends: &[usize]| -> Vec<T> {
                let slots = &self.exports[part(self.ranks, ends[0]..ends[1], round)];
                slots.iter().map(|&slot| vector[slot as usize]).collect()
            };
            let batches: Vec<_> = self.export_starts.windows(2).map(batch).collect();
            for (rank, values) in self.ranks.exchange(&batches)?.iter().enumerate() {
                vector[part(self.ranks, self.slots_from(rank), round)].copy_from_slice(values);
            }
        }
        Ok(())
    }
}

/// Replaces `columns` by slots, and returns the unknowns outside `own` among them. It takes two bits
/// for each of the `total` unknowns.
fn number_copies(
    own: Range<u32>,
    total: u32,
    columns: &mut [u32],
    resources: &Resources,
) -> Result<Array<u32>> {
    // Each word has 32 bits of the set, and the slot of the first member among them.
    let mut words: Array<[u32; 2]> = Array::zeroed(resources, total.div_ceil(32) as usize)?;
    for &column in columns.iter().filter(|column| !own.contains(column)) {
        words[column as usize / 32][0] |= 1 << (column % 32);
    }
    let mut copies = Array::sequential(resources);
    for (index, [bits, slot]) in words.iter_mut().enumerate() {
        *slot = (own.len() + copies.len()) as u32;
        let mut rest = *bits;
        while rest != 0 {
            copies.push(32 * index as u32 + rest.trailing_zeros())?;
            rest &= rest - 1;
        }
    }
    for column in columns {
        let [bits, slot] = words[*column as usize / 32];
        *column = match own.contains(column) {
            true => *column - own.start,
            false => slot + (bits & ((1 << (*column % 32)) - 1)).count_ones(),
        };
    }
    Ok(copies)
}
