//! The step of a search that runs many levels ahead of a frontier that is too thin for waves.
//!
//! The whole frontier is cut into consecutive parts, and a [`Scout`] searches from each to the same
//! depth. The plain search reaches a state first by its shortest and then leftmost path, which lies
//! within one scout's search. So it meets new states in this order: level by level, scout by scout,
//! and each scout's in its own order. What a scout takes for new may be known, but then so is all
//! that it finds through it. Any cut and any depth thus give the same numbers, and a bad choice only
//! wastes work. Cuts go between *zones*, whose states have not been seen to meet; where scouts still
//! find little that is new, they rest for longer and longer.
//!
//! Mostly all of the last level is new, and is thus the next frontier. So other threads start from it
//! while the step is numbered and stored. Their work is dropped if the guess proves wrong.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::batch::{Expand, Record};
use super::pace::Plan;
use super::scout::{Orders, Scout};
use super::search::{Backlog, Explorer, Lookup, Shift};
use crate::store::visited::{Candidates, Keys, Segment};
use crate::{Error, Result};

/// Scouts go at least this deep, or not at all.
const LEAST_DEPTH: u64 = 4;
/// The depth of their first step. It doubles while they do well.
const FIRST_DEPTH: u64 = 16;

/// What is known from earlier steps of scouts. It is the same on all ranks.
#[derive(Default)]
pub(super) struct Scouting {
    /// The targets of the states before this one have their numbers.
    pub(super) horizon: u64,
    /// For each state from there on, 1 if it begins a zone; empty if that is not known.
    zone_starts: Vec<u8>,
    depth: u64,
    /// No scout starts before this state is reached.
    rest_until: u64,
    rest: u64,
    /// Whether all of the last level was new.
    is_predictable: bool,
}

/// The scouts of one rank in one step, and what they have found.
pub(super) struct Party<N> {
    scouts: Vec<Scout<N>>,
    found: Vec<Candidates>,
    order: Vec<Segment>,
    /// How many of the scouts were sent out, and how far they came.
    used: usize,
    reach: Reach,
    /// How many segments of the order are of states that are expanded. The others are the last level.
    expanded: usize,
}

impl<N> Default for Party<N> {
    fn default() -> Self {
        Self {
            scouts: Vec::new(),
            found: Vec::new(),
            order: Vec::new(),
            used: 0,
            reach: bytemuck::Zeroable::zeroed(),
            expanded: 0,
        }
    }
}

impl<N> Party<N> {
    /// Stores the states that are expanded, each where it is met first.
    pub(super) fn record(&mut self, store: &mut impl Record<Notes = N>) -> Result<()> {
        for segment in &self.order[..self.expanded] {
            let scout = &mut self.scouts[segment.list()];
            let numbers = &self.found[segment.list()].numbers[..];
            let (are_seeds, mut next) = (segment.places().start == 0, segment.first);
            for place in segment.places() {
                if are_seeds || numbers[place] == next {
                    let target = |edge: usize| numbers[scout.edges[edge] as usize];
                    store.pick((&mut scout.notes, place), numbers[place], target)?;
                    next += 1;
                }
            }
        }
        Ok(())
    }
}

/// What the ranks tell each other once their scouts are back.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Reach {
    /// The least depth of a scout that could go on, and the greatest of any.
    least: u64,
    greatest: u64,
    /// How many states they have found, their seeds aside.
    found: u64,
    plan: Plan,
}

impl Scouting {
    /// Where each of at most `parts` parts of a frontier of this width ends.
    fn cuts(&self, width: usize, parts: usize) -> Vec<usize> {
        let mut ends = Vec::new();
        let starts = (1..self.zone_starts.len()).filter(|&place| self.zone_starts[place] == 1);
        let mut starts = starts.peekable();
        while let Some(start) = starts.next().filter(|_| ends.len() + 1 < parts) {
            let last = ends.last().copied().unwrap_or(0);
            let ideal = last + (width - last) / (parts - ends.len());
            let next = starts.peek().copied().unwrap_or(width);
            if start.abs_diff(ideal) <= next.abs_diff(ideal) {
                ends.push(start);
            }
        }
        ends.push(width);
        ends
    }

    /// Hears that scouts have found `new` states among `found`, in so many levels.
    fn learn(&mut self, depth: u64, new: u64, found: u64, next: u64, plan: Plan) {
        if 4 * new < 3 * found {
            self.zone_starts.clear();
        }
        // From disk, a few large steps are worth much waste.
        if new * if plan.in_ram == 0 { 8 } else { 2 } >= found && depth >= LEAST_DEPTH {
            (self.depth, self.rest) = (2 * depth, self.rest.saturating_sub(new));
        } else if depth >= 2 * LEAST_DEPTH {
            self.depth = depth / 2;
        } else {
            self.rest = 2 * self.rest + 8 * found + 256;
            (self.depth, self.rest_until) = (LEAST_DEPTH, next + self.rest);
        }
    }
}

impl<R: Record> Explorer<'_, R> {
    /// Whether the scouts' notes are stored. If not, waves follow them and expand the states again.
    fn picks(&self, plan: Plan) -> bool {
        R::PICKS && plan.in_ram == 1
    }

    /// Whether scouts make the next step. All ranks give the same answer.
    #[inline]
    pub(super) fn should_scout(&self, shift: &Shift<R::Notes>) -> bool {
        let (plan, scouting, width) = (shift.plan, &shift.scouting, self.states() - self.next);
        let pays = match &self.team {
            _ if plan.in_ram == 0 => true,
            Some(team) => width < plan.thin.max(team.intervals.length() / 4),
            None => R::PICKS && width < plan.thin,
        };
        pays && width * LEAST_DEPTH <= plan.scouted
            && self.next >= scouting.horizon.max(scouting.rest_until)
            && self.levels.end.min(shift.failure.at) == u64::MAX
    }

    pub(super) fn scout(&mut self, shift: &mut Shift<R::Notes>) -> Result<ControlFlow<()>> {
        let (before, picks, ranks) = (self.states(), self.picks(shift.plan), self.ranks());
        if shift.plan.in_ram == 0 {
            shift.backlog.record(&mut self.store)?;
            shift.backlog.spare_waves.clear();
        }
        let mut party = match shift.backlog.guessed.take() {
            Some(party) => party,
            None => self.leave_frontier(shift)?,
        };
        let all = ranks.each(party.reach)?;
        let least = all.iter().map(|reach| reach.least).min().unwrap_or(0);
        let depth = least.min(all.iter().map(|reach| reach.greatest).max().unwrap_or(0)) as usize;
        let found = all.iter().map(|reach| reach.found).sum();
        shift.plan = (all.iter()).fold(party.reach.plan, |plan, reach| plan.meet(reach.plan));
        let mut is_stored = !picks || depth == 0;
        if depth > 0 {
            self.put_in_order(&mut party, depth)?;
            if !picks || self.team.is_some() {
                let lookup = Lookup {
                    lists: &mut party.found[..party.used],
                    order: &mut party.order,
                    turns: (depth + 1) * ranks.size(),
                    may_be_new: true,
                };
                lookup.run(&mut self.visited, &mut self.frontier, self.team.as_mut())?;
                if picks {
                    party.record(&mut self.store)?;
                    self.frontier.advance(self.store.deliver(ranks)?);
                    is_stored = true;
                }
            } else if self.should_guess(&party, shift) {
                self.guess(&mut party, shift)?;
                is_stored = true;
            } else {
                self.number_picked(&mut party)?;
            }
            let starts = party.zone_starts(|found, segment| found.new_places(segment).collect());
            let starts = ranks.all_gather(&starts)?.concat();
            let scouting = &mut shift.scouting;
            scouting.is_predictable = starts.len() == party.last_width();
            scouting.horizon = self.states() - starts.len() as u64;
            scouting.zone_starts = starts;
            if picks {
                self.next = scouting.horizon;
            }
            if !scouting.is_predictable {
                shift.backlog.drop_guess();
            }
        }
        let (new, next) = (self.states() - before, self.states());
        (shift.scouting).learn(depth as u64, new, found, next, shift.plan);
        match is_stored {
            true => shift.backlog.spare_parties.push(party),
            false => shift.backlog.party = Some(party),
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Runs scouts from the frontier, while the step before is stored.
    fn leave_frontier(&mut self, shift: &mut Shift<R::Notes>) -> Result<Party<R::Notes>> {
        let mut seeds = Keys::new(self.visited.width(), self.resources);
        match &mut self.team {
            Some(team) => team.gather(&self.frontier, self.next..self.visited.len(), &mut seeds)?,
            None => self.frontier.copy(0..self.frontier.len(), &mut seeds)?,
        }
        if self.next != shift.scouting.horizon {
            shift.scouting.zone_starts.clear();
        }
        self.send_out(&seeds, shift, |explorer, backlog| {
            backlog.record(&mut explorer.store)
        })
    }

    /// Numbers what scouts have found, and makes the new states of their last level the frontier.
    fn number_picked(&mut self, party: &mut Party<R::Notes>) -> Result<()> {
        let lists = &mut party.found[..party.used];
        self.visited.make_room(lists)?;
        self.visited.number(lists, &mut party.order)?;
        self.frontier.advance(self.frontier.len());
        self.frontier.admit(lists, &party.order[party.expanded..])
    }

    fn should_guess(&self, party: &Party<R::Notes>, shift: &Shift<R::Notes>) -> bool {
        let (plan, width) = (shift.plan, party.last_width() as u64);
        let is_thin = (1..plan.thin).contains(&width) && width * LEAST_DEPTH <= plan.scouted;
        let count = party.found[..party.used].iter().map(|list| list.keys.len());
        let has_helpers =
            self.resources.pool().threads() > 1 && !self.visited.will_grow(count.sum());
        shift.scouting.is_predictable && has_helpers && is_thin && self.picks(plan)
    }

    /// Numbers and stores the states of `party`, while other scouts go on from all of its last level.
    fn guess(&mut self, party: &mut Party<R::Notes>, shift: &mut Shift<R::Notes>) -> Result<()> {
        let mut seeds = Keys::new(self.visited.width(), self.resources);
        for segment in &party.order[party.expanded..] {
            seeds.extend(&party.found[segment.list()].keys, segment.places())?;
        }
        shift.scouting.zone_starts = party.zone_starts(|_, segment| segment.places().collect());
        let guessed = self.send_out(&seeds, shift, |explorer, backlog| {
            backlog.record(&mut explorer.store)?;
            explorer.number_picked(party)?;
            party.record(&mut explorer.store)
        })?;
        shift.backlog.guessed = Some(guessed);
        Ok(())
    }

    /// Cuts `seeds` into parts, and runs the scouts of this rank. This thread joins them after the
    /// work `meanwhile`.
    fn send_out(
        &mut self,
        seeds: &Keys,
        shift: &mut Shift<R::Notes>,
        meanwhile: impl FnOnce(&mut Self, &mut Backlog<R::Notes>) -> Result<()>,
    ) -> Result<Party<R::Notes>> {
        let (plan, ranks, key_width) = (shift.plan, self.ranks(), self.visited.width());
        let mut party = shift.backlog.spare_parties.pop().unwrap_or_default();
        let scouting = &mut shift.scouting;
        let parts = match ranks.size() {
            1 if plan.in_ram == 1 => shift.pace.scouts(),
            size => size,
        };
        let ends = scouting.cuts(seeds.len(), parts);
        let end = |part: usize| ends[part.min(ends.len() - 1)];
        let own = self
            .team
            .as_ref()
            .map_or(0..ends.len(), |_| ranks.rank()..ranks.rank() + 1);
        while party.scouts.len() < own.len() {
            party
                .scouts
                .push(Scout::new(key_width, self.store.notes(), self.resources));
            party.found.push(Candidates::new(key_width, self.resources));
        }
        for (scout, part) in party.scouts.iter_mut().zip(own.clone()) {
            scout.seeds = part.checked_sub(1).map_or(0, end)..end(part);
        }
        let goal = plan.scouted * ends.len().min(ranks.size()) as u64;
        let depth = if scouting.depth == 0 {
            FIRST_DEPTH
        } else {
            scouting.depth
        };
        let orders = Orders {
            depth: depth.min(goal * 3 / 4 / seeds.len() as u64) as usize,
            most_states: plan.scouted as usize,
            room: 32 << 10,
            keeps_edges: self.picks(plan),
            finds_zones: parts > 1,
        };

        let Shift {
            crew,
            backlog,
            pace,
            ..
        } = shift;
        let (scouts, start) = (&mut party.scouts[..own.len()], Instant::now());
        scouts
            .iter_mut()
            .for_each(|scout| (scout.outcome, scout.time) = (Err(None), Duration::ZERO));
        if crew.hire(1) > 0 {
            let mut items = Vec::from_iter(scouts.iter_mut().zip(&mut party.found));
            items.sort_by_key(|(scout, _)| std::cmp::Reverse(scout.seeds.len()));
            let work = |lazy: &mut dyn Expand<'_, _>, (scout, found): (&mut Scout<_>, &mut _)| {
                scout.run(lazy, seeds, orders, found);
                scout.outcome.is_ok()
            };
            let timed = || meanwhile(self, backlog).map(|()| start.elapsed());
            let storing = crew.share(items.into_iter(), true, timed, work)?;
            pace.learn_balance(scouts.iter().map(|scout| scout.time).sum(), storing);
        } else {
            meanwhile(self, backlog)?;
        }
        let mut reach = Reach {
            least: u64::MAX,
            greatest: 0,
            found: 0,
            plan,
        };
        for (scout, found) in scouts.iter_mut().zip(&party.found) {
            match std::mem::replace(&mut scout.outcome, Ok(())) {
                Err(Some(Error::Interrupted)) => return Err(Error::Interrupted),
                // A wave will come to the cause, after all earlier states.
                Err(_) => {
                    crew.dismiss();
                    reach.least = 0;
                    continue;
                }
                Ok(()) if scout.is_exhausted() => {}
                Ok(()) => reach.least = reach.least.min(scout.depth() as u64),
            }
            reach.greatest = reach.greatest.max(scout.depth() as u64);
            reach.found += found.keys.len().saturating_sub(scout.seeds.len()) as u64;
        }
        if orders.keeps_edges && reach.found > 0 {
            pace.learn_time(reach.found as usize, start.elapsed());
        }
        reach.plan = pace.plan(self.visited.batch_bytes(), crew.may_fork());
        (party.used, party.reach) = (own.len(), reach);
        Ok(party)
    }

    /// Drops what the scouts have found beyond `depth`, and lists their levels in the order of the
    /// plain search.
    fn put_in_order(&self, party: &mut Party<R::Notes>, depth: usize) -> Result<()> {
        let (ranks, used) = (self.ranks(), party.used);
        party.order.clear();
        for level in 0..=depth {
            party.expanded = party.order.len();
            for (list, scout) in party.scouts[..used].iter().enumerate() {
                let (places, turn) = (scout.level(level), level * ranks.size() + ranks.rank());
                party
                    .order
                    .extend((!places.is_empty()).then(|| Segment::new(list, places, turn)));
            }
        }
        for (scout, found) in party.scouts[..used].iter().zip(&mut party.found) {
            let count = scout.level(depth).end;
            found.keys.truncate(count);
            found.hashes.truncate(count);
            found.numbers.resize(count)?;
        }
        Ok(())
    }
}

impl<N> Party<N> {
    /// How many states the scouts have in their last level.
    fn last_width(&self) -> usize {
        let segments = self.order[self.expanded..].iter();
        segments.map(|segment| segment.places().len()).sum()
    }

    /// For each of the `chosen` places of the last level, 1 if it begins a zone.
    fn zone_starts(&self, chosen: impl Fn(&Candidates, &Segment) -> Vec<usize>) -> Vec<u8> {
        let mut starts = Vec::new();
        for segment in &self.order[self.expanded..] {
            let (scout, mut zone) = (&self.scouts[segment.list()], None);
            for place in chosen(&self.found[segment.list()], segment) {
                starts.push((zone.replace(scout.zone(place)) != Some(scout.zone(place))).into());
            }
        }
        starts
    }
}
