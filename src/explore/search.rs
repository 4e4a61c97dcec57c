//! The breadth-first search that numbers the states of anything lazy, on threads and on ranks.
//!
//! It goes in steps of two kinds. A [wave](super::waves) expands the first states of the frontier.
//! Where the frontier is too thin for that to pay, [scouts](super::scouting) run many levels ahead.
//! Either way all threads expand states, then all look the targets up, each in its own range of
//! hashes. The calling thread stores the states of one step while the others begin the next.
//!
//! New states get their numbers in the order in which the plain search on one thread would meet
//! them. So the sizes and kinds of steps, which follow the clock, never show in the result.

use std::ops::ControlFlow;
use std::sync::LazyLock;

use super::batch::{Expand, Record, Wave};
use super::crew::Crew;
use super::frontier::Frontier;
use super::pace::{Pace, Plan};
use super::scouting::{Party, Scouting};
use super::team::Team;
use super::waves::Failure;
use crate::store::visited::{Candidates, KeyWidth, Keys, Segment, Visited};
use crate::store::{Intervals, JointCheckpoint, Persist, Ranks, Tape};
use crate::{Checkpoint, Resources, Result};

/// The clock is read after so many states.
const STRIDE: u64 = 256;

static ALONE: LazyLock<Ranks> = LazyLock::new(Ranks::alone);

/// A search, and the store `R` that it fills.
pub(crate) struct Explorer<'a, R> {
    pub(crate) store: R,
    pub(super) visited: Visited,
    pub(super) frontier: Frontier,
    /// The number of the first state that is not expanded.
    pub(super) next: u64,
    pub(super) levels: Levels,
    pub(super) team: Option<Team<'a>>,
    /// The initial states that were added last.
    seeds: [Candidates; 1],
    snapshot: Option<(JointCheckpoint<'a>, String)>,
    pub(super) resources: &'a Resources,
}

/// How deep the search may still go.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Levels {
    /// The number of the first state after the current level; `u64::MAX` if there is no limit.
    pub(super) end: u64,
    /// One more than the levels that may follow the current one.
    pub(super) left: u64,
}

/// What a search needs only while it runs.
pub(super) struct Shift<'a, 'l, N> {
    pub(super) crew: Crew<'a, 'l, N>,
    pub(super) pace: Pace,
    /// The same on all ranks.
    pub(super) plan: Plan,
    pub(super) scouting: Scouting,
    pub(super) backlog: Backlog<N>,
    pub(super) failure: Failure,
    pub(super) steps: u64,
}

/// The last step, if its states are not yet stored, and the buffers of earlier ones.
pub(super) struct Backlog<N> {
    pub(super) wave: Option<Wave<N>>,
    pub(super) party: Option<Party<N>>,
    /// Scouts that have gone on from the present frontier already.
    pub(super) guessed: Option<Party<N>>,
    pub(super) spare_waves: Vec<Wave<N>>,
    pub(super) spare_parties: Vec<Party<N>>,
    /// Whether this rank's store wants no more states.
    pub(super) is_abandoned: bool,
}

impl<N> Backlog<N> {
    pub(super) fn drop_guess(&mut self) {
        self.spare_parties.extend(self.guessed.take());
    }

    pub(super) fn record(&mut self, store: &mut impl Record<Notes = N>) -> Result<()> {
        if let Some(mut wave) = self.wave.take() {
            self.is_abandoned = self.is_abandoned || wave.record(store)?.is_break();
            self.spare_waves.push(wave);
        }
        if let Some(mut party) = self.party.take() {
            party.record(store)?;
            self.spare_parties.push(party);
        }
        Ok(())
    }
}

impl<'a, R: Record> Explorer<'a, R> {
    pub(crate) fn new(width: KeyWidth, store: R, resources: &'a Resources) -> Self {
        Self::on_ranks(
            &ALONE,
            Intervals::new(1, resources),
            width,
            store,
            resources,
        )
    }

    /// One rank's part of a search; all ranks must then call the same methods with the same
    /// arguments. `store` gets the states of the rank's own intervals.
    pub(crate) fn on_ranks(
        ranks: &'a Ranks,
        intervals: Intervals,
        width: KeyWidth,
        store: R,
        resources: &'a Resources,
    ) -> Self {
        let team = (ranks.size() > 1).then(|| Team::new(ranks, intervals, width, resources));
        Self {
            store,
            visited: Visited::new(width, team.is_some(), resources),
            frontier: Frontier::new(width, resources),
            next: 0,
            levels: Levels {
                end: u64::MAX,
                left: u64::MAX,
            },
            team,
            seeds: [Candidates::new(width, resources)],
            snapshot: None,
            resources,
        }
    }

    pub(super) fn ranks(&self) -> &'a Ranks {
        self.team
            .as_ref()
            .map_or_else(|| &*ALONE, |team| team.ranks)
    }

    /// Marks the states that take `depth` steps to reach as the last.
    pub(crate) fn limit_depth(&mut self, depth: u64) {
        self.levels = Levels {
            end: 0,
            left: depth.saturating_add(2),
        };
    }

    /// Saves snapshots called `name` from now on. `true` if it has gone on from one, so that the
    /// initial states are there already. Only rank 0's `checkpoint` counts.
    pub(crate) fn resume(&mut self, checkpoint: &Checkpoint, name: &str) -> Result<bool> {
        let checkpoint = self.ranks().checkpoint(checkpoint)?;
        let name = format!("{name}{}", self.team.as_ref().map_or("", |_| "-on-ranks"));
        let is_resumed = checkpoint.load(&name, self)?;
        self.snapshot = Some((checkpoint, name));
        Ok(is_resumed)
    }

    /// Adds initial states, and gives their numbers.
    pub(crate) fn seed(&mut self, keys: &Keys) -> Result<&[u64]> {
        let ranks = self.ranks();
        let own = 0..if ranks.rank() == 0 { keys.len() } else { 0 };
        let (lists, mut order) = (&mut self.seeds, [Segment::new(0, own.clone(), 0)]);
        lists[0].keys.clear();
        lists[0].keys.extend(keys, own)?;
        lists[0].seal()?;
        let lookup = Lookup {
            lists,
            order: &mut order,
            turns: 1,
            may_be_new: true,
        };
        lookup.run(&mut self.visited, &mut self.frontier, self.team.as_mut())?;
        let numbers = &mut self.seeds[0].numbers;
        let all = ranks.broadcast(numbers)?;
        numbers.clear();
        numbers.extend_from_slice(&all)?;
        Ok(numbers)
    }

    /// How many states have a number.
    pub(crate) fn states(&self) -> u64 {
        self.visited.len()
    }

    /// Stores all reachable states, unless the store abandons the search. Other threads join in
    /// with forks of `lazy`, once the work has lasted a moment.
    pub(crate) fn run(self, lazy: &mut dyn Expand<'_, R::Notes>) -> Result<R> {
        Ok(self.run_and_count(lazy)?.0)
    }

    /// Like [`run`](Self::run), with the number of all states unless some rank has abandoned.
    pub(crate) fn run_and_count(
        mut self,
        lazy: &mut dyn Expand<'_, R::Notes>,
    ) -> Result<(R, Option<u64>)> {
        let mut meter = self.resources.meter("explore", "states");
        meter.tick(self.next as usize)?;
        let mut shift = Shift {
            crew: Crew::new(lazy, self.resources),
            pace: Pace::new(self.team.is_some(), self.resources),
            plan: Plan {
                wave: 1,
                ..Plan::default()
            },
            scouting: Scouting::default(),
            backlog: Backlog {
                wave: None,
                party: None,
                guessed: None,
                spare_waves: Vec::new(),
                spare_parties: Vec::new(),
                is_abandoned: false,
            },
            failure: Failure::NONE,
            steps: 0,
        };
        let (first, mut clock_due) = (self.next, 0);
        while self.next < self.states() {
            let before = self.next;
            let flow = match self.should_scout(&shift) {
                true => self.scout(&mut shift)?,
                false => self.wave(&mut shift)?,
            };
            if flow.is_break() {
                return Ok((self.store, None));
            }
            shift.steps += 1;
            meter.tick((self.next - before) as usize)?;
            if self.next >= clock_due {
                clock_due = self.next + STRIDE;
                shift.crew.age();
                if self.save_if_due(&mut shift.backlog)?.is_break() {
                    return Ok((self.store, None));
                }
            }
        }
        self.ranks().count_states(self.next - first);
        let states = self
            .catch_up(&mut shift.backlog)?
            .is_continue()
            .then(|| self.states());
        Ok((self.store, states))
    }

    /// Stores what waits, so that each state is either stored or in the frontier. `Break` if some
    /// rank has abandoned the search.
    pub(super) fn catch_up(&mut self, backlog: &mut Backlog<R::Notes>) -> Result<ControlFlow<()>> {
        backlog.record(&mut self.store)?;
        Ok(match self.ranks().any(backlog.is_abandoned)? {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }

    fn save_if_due(&mut self, backlog: &mut Backlog<R::Notes>) -> Result<ControlFlow<()>> {
        let mut flow = ControlFlow::Continue(());
        if let Some((checkpoint, name)) = self.snapshot.take() {
            if checkpoint.due()? {
                flow = self.catch_up(backlog)?;
                if flow.is_continue() {
                    checkpoint.save(&name, self)?;
                }
            }
            self.snapshot = Some((checkpoint, name));
        }
        Ok(flow)
    }
}

/// The targets that this rank has found in one step.
pub(super) struct Lookup<'a> {
    pub(super) lists: &'a mut [Candidates],
    pub(super) order: &'a mut [Segment],
    /// More than the turn of any segment of any rank.
    pub(super) turns: usize,
    /// `false` if scouts have numbered all of them.
    pub(super) may_be_new: bool,
}

impl Lookup<'_> {
    /// Numbers them, and adds the new ones to the frontier of the rank that will store them.
    pub(super) fn run(
        self,
        visited: &mut Visited,
        frontier: &mut Frontier,
        team: Option<&mut Team>,
    ) -> Result<()> {
        if let Some(team) = team {
            return team.number(self, visited, frontier);
        }
        if self.may_be_new {
            visited.make_room(self.lists)?;
        }
        let before = visited.len();
        visited.number(self.lists, self.order)?;
        match visited.len() > before {
            true => frontier.admit(self.lists, self.order),
            false => Ok(()),
        }
    }
}

impl<R: Record> Persist for Explorer<'_, R> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.next)?;
        tape.value(&mut self.levels)?;
        self.store.persist(tape)?;
        self.frontier.persist(tape)?;
        self.visited.persist(tape)
    }
}
