//! Numbering keys on several ranks.
//!
//! A key belongs to the rank that its hash names, its *keeper*; a state is expanded and stored by
//! the owner of its interval. Numbering the targets of a step takes four exchanges:
//!
//! 1. Each target goes to its keeper, who looks all up in the order of their segments.
//! 2. The keeper tells the finder the number of a known key, or that it is met for the first time,
//!    or again within this step. It tells all ranks how many new keys each segment has.
//! 3. So the finder can number the new ones. It tells their keepers, and sends them to their owners.
//! 4. The keeper tells the numbers of the keys that were met again.
//!
//! An edge thus moves a key and at most 16 bytes, and a state its key and 8 bytes more.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::frontier::Frontier;
use super::parcel::{Delivery, Parcel};
use super::search::Lookup;
use crate::store::visited::{Candidates, KeyWidth, Keys, Segment, Visited, range_of};
use crate::store::{Intervals, Ranks, split_off};
use crate::{Resources, Result};

/// A keeper's replies that are no number. Their lowest bits differ.
const FIRST: u64 = u64::MAX;
const AGAIN: u64 = u64::MAX - 1;

/// One rank's dealings with the others.
pub(super) struct Team<'a> {
    pub(super) ranks: &'a Ranks,
    pub(super) intervals: Intervals,
    /// One of each for every rank.
    parcels: Vec<Parcel>,
    messages: Vec<Vec<u64>>,
    /// The keys that this rank was asked about as their keeper.
    asked: [Candidates; 1],
    deliveries: Vec<Delivery>,
    /// The finder of each group of those keys, and how many of them are new.
    news: Vec<(usize, usize)>,
    /// For each that was met again: its finder, and its place among the new ones.
    repeats: Vec<[u32; 2]>,
    /// The list and the place of each target of this rank that was met again.
    waiting: Vec<[u32; 2]>,
    /// The places of the new keys of a segment, and of those met again.
    sorted: [Vec<u32>; 2],
}

/// The keeper of a key. Shards and tables use the upper half of its hash.
#[inline(always)]
fn keeper(hash: u64, ranks: usize) -> usize {
    range_of((hash as u32).wrapping_mul(0x9E37_79B1), ranks)
}

impl<'a> Team<'a> {
    pub(super) fn new(
        ranks: &'a Ranks,
        intervals: Intervals,
        width: KeyWidth,
        resources: &Resources,
    ) -> Self {
        Self {
            ranks,
            intervals,
            parcels: Vec::from_iter((0..ranks.size()).map(|_| Parcel::new(width, resources))),
            messages: vec![Vec::new(); ranks.size()],
            asked: [Candidates::new(width, resources)],
            deliveries: Vec::new(),
            news: Vec::new(),
            repeats: Vec::new(),
            waiting: Vec::new(),
            sorted: Default::default(),
        }
    }

    /// Collective: [`Lookup::run`] on ranks.
    pub(super) fn number(
        &mut self,
        mut lookup: Lookup,
        visited: &mut Visited,
        frontier: &mut Frontier,
    ) -> Result<()> {
        let before = visited.len();
        self.ask(&lookup)?;
        let questions = self.post()?;
        let keys = &mut self.asked[0].keys;
        keys.clear();
        Parcel::merge(
            &mut self.parcels,
            questions.iter().map(Vec::as_slice),
            keys,
            &mut self.deliveries,
        )?;
        drop(questions);
        self.asked[0].seal()?;
        if lookup.may_be_new {
            visited.make_room(&self.asked)?;
        }
        let mut all = [Segment::new(0, 0..self.asked[0].keys.len(), 0)];
        visited.number(&mut self.asked, &mut all)?;
        self.reply(before, lookup.turns);

        let replies = self.exchange()?;
        let next = self.hand_out(&mut lookup, &replies, before)?;
        if next == before {
            return Ok(());
        }
        let reports = self.post()?;
        let (mut numbers, parcels): (Vec<_>, Vec<_>) = (reports
            .iter()
            .map(|report| report[1..].split_at(report[0] as usize)))
        .unzip();
        Parcel::merge(
            &mut self.parcels,
            parcels.into_iter(),
            &mut frontier.keys,
            &mut self.deliveries,
        )?;
        let mut finals = Vec::with_capacity((visited.len() - before) as usize);
        for &(finder, count) in &self.news {
            finals.extend_from_slice(split_off(&mut numbers[finder], count));
        }
        visited.renumber(&finals, next);
        for &[finder, place] in &self.repeats {
            self.messages[finder as usize].push(finals[place as usize]);
        }

        let late = self.exchange()?;
        let mut cursors = vec![0; late.len()];
        for &[list, place] in &self.waiting {
            let list = &mut lookup.lists[list as usize];
            let keeper = keeper(list.hashes[place as usize], late.len());
            list.numbers[place as usize] = late[keeper][cursors[keeper]];
            cursors[keeper] += 1;
        }
        Ok(())
    }

    /// Sends the messages, and empties them.
    fn exchange(&mut self) -> Result<Vec<Vec<u64>>> {
        let received = self.ranks.exchange(&self.messages);
        self.messages.iter_mut().for_each(Vec::clear);
        received
    }

    /// Sends the messages with the parcels at their ends.
    fn post(&mut self) -> Result<Vec<Vec<u64>>> {
        for (parcel, message) in self.parcels.iter_mut().zip(&mut self.messages) {
            parcel.pack(message);
        }
        self.exchange()
    }

    /// Puts each target into its keeper's parcel.
    fn ask(&mut self, lookup: &Lookup) -> Result<()> {
        let parcels = &mut self.parcels[..];
        self.asked[0].keys.width().specialise(
            #[inline(always)]
            |width| {
                for segment in lookup.order.iter() {
                    let list = &lookup.lists[segment.list()];
                    for (place, &hash) in segment.places().zip(&list.hashes[segment.places()]) {
                        let keeper = keeper(hash, parcels.len());
                        let keys = parcels[keeper].group(segment.turn.into());
                        keys.push_as(width, list.keys.key(width, place))?;
                    }
                }
                Ok(())
            },
        )
    }

    /// Writes to each finder the count of new keys in each turn, and then a reply for each of its
    /// keys. The new ones have provisional numbers from `before` on.
    fn reply(&mut self, before: u64, turns: usize) {
        let (mut counts, mut next) = (vec![0; turns], before);
        self.messages
            .iter_mut()
            .for_each(|message| message.resize(turns, 0));
        self.news.clear();
        self.repeats.resize(self.asked[0].numbers.len() + 1, [0; 2]);
        let mut repeats = 0;
        for Delivery {
            label,
            sender,
            places,
        } in &self.deliveries
        {
            let first = next;
            let replies = self.asked[0].numbers[places.clone()].iter().map(|&number| {
                let (is_first, is_old) = (number == next, number < before);
                next += u64::from(is_first);
                self.repeats[repeats] = [*sender as u32, number.wrapping_sub(before) as u32];
                repeats += usize::from(!is_first & !is_old);
                select_unpredictable(is_old, number, AGAIN + u64::from(is_first))
            });
            self.messages[*sender].extend(replies);
            counts[*label as usize] = next - first;
            self.news.push((*sender, (next - first) as usize));
        }
        self.repeats.truncate(repeats);
        (self.messages.iter_mut()).for_each(|message| message[..turns].copy_from_slice(&counts));
    }

    /// Gives the targets their numbers, but for those that were met again. Writes the numbers of
    /// the new ones to their keepers, and puts them into their owners' parcels. Returns how many
    /// states all ranks have now.
    fn hand_out(&mut self, lookup: &mut Lookup, replies: &[Vec<u64>], before: u64) -> Result<u64> {
        let (mut firsts, mut total) = (Vec::with_capacity(lookup.turns), before);
        for turn in 0..lookup.turns {
            firsts.push(total);
            total += replies.iter().map(|reply| reply[turn]).sum::<u64>();
        }
        let mut cursors = vec![lookup.turns; replies.len()];
        self.waiting.clear();
        if total > before {
            self.messages.iter_mut().for_each(|message| message.push(0));
        }
        for segment in lookup.order.iter_mut() {
            let list = &mut lookup.lists[segment.list()];
            segment.first = firsts[segment.turn as usize];
            let [new, again] = &mut self.sorted;
            new.resize(new.len().max(segment.places().len() + 1), 0);
            again.resize(new.len(), 0);
            let (mut count, mut repeats) = (0, 0);
            for place in segment.places() {
                let keeper = keeper(list.hashes[place], replies.len());
                let reply = replies[keeper][cursors[keeper]];
                cursors[keeper] += 1;
                list.numbers[place] =
                    select_unpredictable(reply == FIRST, segment.first + count as u64, reply);
                (new[count], again[repeats]) = (place as u32, place as u32);
                count += usize::from(reply == FIRST);
                repeats += usize::from(reply == AGAIN);
            }
            (self.waiting).extend(
                again[..repeats]
                    .iter()
                    .map(|&place| [segment.list() as u32, place]),
            );
            let (mut new, mut number) = (&new[..count], segment.first);
            while !new.is_empty() {
                let rest = (number + 1).next_multiple_of(self.intervals.length()) - number;
                let count = new.len().min(rest as usize);
                let keys = self.parcels[self.intervals.owner_of(number)].group(number);
                for &place in split_off(&mut new, count) {
                    self.messages[keeper(list.hashes[place as usize], replies.len())].push(number);
                    keys.push_from(&list.keys, place as usize)?;
                    number += 1;
                }
            }
        }
        for message in self
            .messages
            .iter_mut()
            .filter(|message| !message.is_empty())
        {
            message[0] = message.len() as u64 - 1;
        }
        Ok(total)
    }

    /// Collective: appends all ranks' states with these `numbers`, which are their frontiers, to `out`.
    pub(super) fn gather(
        &mut self,
        frontier: &Frontier,
        numbers: Range<u64>,
        out: &mut Keys,
    ) -> Result<()> {
        let (mut place, mut first, mut message) = (0, numbers.start, Vec::new());
        while first < numbers.end {
            let end = (first + 1)
                .next_multiple_of(self.intervals.length())
                .min(numbers.end);
            if self.intervals.owner_of(first) == self.ranks.rank() {
                let count = (end - first) as usize;
                frontier.copy(place..place + count, self.parcels[0].group(first))?;
                place += count;
            }
            first = end;
        }
        self.parcels[0].pack(&mut message);
        let all = self.ranks.all_gather(&message)?;
        Parcel::merge(
            &mut self.parcels,
            all.iter().map(Vec::as_slice),
            out,
            &mut self.deliveries,
        )
    }
}
