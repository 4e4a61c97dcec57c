//! The successors of a packed state.
//!
//! An update is worked out as the bits that it *flips*. The commands of a combination assign
//! different variables, so a target is the state with one outcome's flips from each part. By the
//! distributive law, the outcomes of a part's enabled commands can be pooled.

use std::ops::Range;

use super::amounts::Amount;
use super::build::irrational_warning;
use super::evaluate::Evaluator;
use super::program::{Program, Slot, UpdateCode};
use super::{CommandId, ModelKind};
use crate::Result;
use crate::explore::{ChainNotes, Expand, Oddity, Task};
use crate::store::visited::Keys;

/// The most successors of one state, where repeated targets count each time.
pub(super) const MAX_SUCCESSORS: u64 = 1 << 26;

/// The first set of states. Those of the program follow.
pub(super) const DEADLOCKS: u32 = 0;

/// An update of an enabled command, with a weight above 0.
#[derive(Clone, Copy)]
pub(super) struct WeighedUpdate {
    pub(super) command: CommandId,
    pub(super) update: u32,
    pub(super) weight: Amount,
}

/// One thread's view of a program.
#[derive(Clone)]
pub(super) struct StateExpander<'a> {
    pub(super) program: &'a Program<'a>,
    pub(super) evaluator: Evaluator<'a>,
    /// The enabled slots of the synchronisations that can run.
    pub(super) enabled: Vec<u32>,
    /// Those of the current state.
    pub(super) outcomes: Vec<WeighedUpdate>,
    /// Each part's range of `outcomes`.
    pub(super) parts: Vec<Range<usize>>,
    /// Each synchronisation that runs, with its range of `parts`.
    pub(super) running: Vec<(u32, Range<usize>)>,
    /// A state's worth of words for each outcome of a synchronisation.
    flips: Vec<u64>,
    /// The odometer over the parts with several outcomes: for each, its range of outcomes, the
    /// current one, and the weight of the choices before it. `prefixes` has their targets.
    wheels: Vec<(Range<usize>, usize, Amount)>,
    prefixes: Vec<u64>,
    /// Set, with an error, when a variable leaves the range it is packed for but not its own.
    pub(super) outgrown: bool,
}

impl<'a> Expand<'a, ChainNotes> for StateExpander<'a> {
    fn expand(&mut self, task: Task<'_>, notes: &mut ChainNotes) -> Result<usize> {
        notes.clear();
        self.evaluator.amounts.begin_batch();
        let result = match self.program.packing.words {
            1 => self.expand_all(task, &mut [0; 1], notes),
            2 => self.expand_all(task, &mut [0; 2], notes),
            3 => self.expand_all(task, &mut [0; 3], notes),
            words => self.expand_all(task, &mut vec![0; words], notes),
        };
        notes.abandon = std::mem::take(&mut self.outgrown);
        if std::mem::take(&mut self.evaluator.irrational) && notes.is_news(Oddity::Irrational) {
            notes.warn(Oddity::Irrational, irrational_warning(self.program.network));
        }
        match result {
            Err(_) if notes.abandon => Ok(0),
            result => result.map(|()| notes.degrees.len()),
        }
    }

    fn fork(&self) -> Option<Box<dyn Expand<'a, ChainNotes> + 'a>> {
        Some(Box::new(self.clone()))
    }
}

impl<'a> StateExpander<'a> {
    pub(super) fn new(program: &'a Program<'a>) -> Self {
        Self {
            program,
            evaluator: Evaluator::new(program.packing, program.amounts.clone()),
            enabled: Vec::new(),
            outcomes: Vec::new(),
            parts: Vec::new(),
            running: Vec::new(),
            flips: Vec::new(),
            wheels: Vec::new(),
            prefixes: Vec::new(),
            outgrown: false,
        }
    }

    /// `S` is an array where the number of words is usual, so that loops over words unroll.
    fn expand_all<S: AsMut<[u64]> + Clone>(
        &mut self,
        task: Task<'_>,
        state: &mut S,
        notes: &mut ChainNotes,
    ) -> Result<()> {
        let (program, mut target) = (self.program, state.clone());
        let (state, target) = (state.as_mut(), target.as_mut());
        for source in task
            .keys
            .span(task.sources.clone())
            .chunks_exact(8 * state.len())
        {
            bytemuck::cast_slice_mut(state).copy_from_slice(source);
            for (set, (condition, place)) in (DEADLOCKS + 1..).zip(&program.sets) {
                let holds = self.evaluator.holds(condition, state);
                if holds.map_err(|fault| self.fail(place, fault, state))? {
                    notes.marks.push([notes.degrees.len() as u32, set])?;
                }
            }
            let before = task.targets.len();
            self.running.clear();
            // A fault in the stop condition only means that the search goes on.
            let stops = |stop| self.evaluator.holds(stop, state) == Ok(true);
            let is_cut = task.last || program.stop.as_ref().is_some_and(stops);
            if is_cut {
                self.emit(state, Amount::ONE, task.targets, notes)?;
            } else {
                self.successors(state, target, task.targets, notes)?;
                if self.running.is_empty() {
                    self.note_deadlock(state, notes)?;
                    self.emit(state, Amount::ONE, task.targets, notes)?;
                }
            }
            notes.degrees.push((task.targets.len() - before) as u32);
            if !program.rewards.is_empty() {
                self.rewards(state, is_cut, notes)?;
            }
            if task.is_full() || self.evaluator.amounts.is_full() {
                break;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn emit(
        &mut self,
        target: &[u64],
        weight: Amount,
        targets: &mut Keys,
        notes: &mut ChainNotes,
    ) -> Result<()> {
        let noted = self.evaluator.amounts.note(weight, notes);
        notes.weights.push(noted)?;
        targets.push_words(target)
    }

    #[inline(always)]
    fn successors(
        &mut self,
        state: &[u64],
        target: &mut [u64],
        targets: &mut Keys,
        notes: &mut ChainNotes,
    ) -> Result<()> {
        let program = self.program;
        program.guards.candidates(state, &mut self.enabled);
        let combinations = self.keep_enabled(state)?;
        let mut scale = Amount::ONE;
        if combinations > 1 && program.network.kind != ModelKind::Ctmc {
            scale = self.share_out(combinations, state, notes)?;
        }
        self.outcomes.clear();
        self.parts.clear();
        let (mut next, mut successors) = (0, 0u64);
        while let Some(&first) = self.enabled.get(next) {
            let first = &program.slots[first as usize];
            let (parts, mut count) = (self.parts.len(), 1u64);
            for part in 0..first.parts {
                let start = self.outcomes.len();
                while let Some(slot) = self
                    .enabled
                    .get(next)
                    .map(|&at| &program.slots[at as usize])
                    && (slot.synchronisation, slot.part) == (first.synchronisation, part)
                {
                    self.weigh(slot.command, state, notes)?;
                    next += 1;
                }
                count = count.saturating_mul((self.outcomes.len() - start) as u64);
                self.parts.push(start..self.outcomes.len());
            }
            successors = successors.saturating_add(count);
            if successors > MAX_SUCCESSORS {
                return Err(self.too_many_successors(first));
            }
            if count == 0 {
                continue;
            }
            self.running
                .push((first.synchronisation, parts..self.parts.len()));
            if first.parts > 1 {
                self.combine(first, parts, scale, (state, target), targets, notes)?;
                continue;
            }
            for index in self.parts[parts].clone() {
                let outcome = self.outcomes[index];
                target.copy_from_slice(state);
                self.flip(outcome, state, target)?;
                let weight = self.evaluator.amounts.times(scale, outcome.weight);
                self.emit(target, weight, targets, notes)?;
            }
        }
        Ok(())
    }

    /// Keeps the candidates that are enabled and have partners, and counts their combinations. A
    /// residue is evaluated only if each part of its synchronisation has a candidate.
    #[inline(always)]
    fn keep_enabled(&mut self, state: &[u64]) -> Result<u64> {
        let slots = &self.program.slots[..];
        let (mut next, mut kept, mut combinations) = (0, 0, 0u64);
        while let Some(&first) = self.enabled.get(next) {
            let (first, start) = (&slots[first as usize], next);
            let mut parts = 0;
            while let Some(slot) = self.enabled.get(next).map(|&at| &slots[at as usize])
                && slot.synchronisation == first.synchronisation
            {
                parts += u32::from(slot.part == parts);
                next += 1;
            }
            if parts < first.parts {
                continue;
            }
            // `product` is for the parts before `part`, and `count` for that one so far.
            let (before, mut part, mut product, mut count) = (kept, 0, 1u64, 0);
            for at in start..next {
                let slot = &slots[self.enabled[at] as usize];
                if slot.part != part {
                    (part, product, count) = (slot.part, product.saturating_mul(count), 0);
                }
                if let Some(residue) = &slot.residue {
                    let holds = self.evaluator.holds(residue, state);
                    if !holds.map_err(|fault| self.fail_in(slot.command, fault, state))? {
                        continue;
                    }
                }
                self.enabled[kept] = self.enabled[at];
                (kept, count) = (kept + 1, count + 1);
            }
            match product.saturating_mul(count) {
                0 => kept = before,
                more => combinations = combinations.saturating_add(more),
            }
        }
        self.enabled.truncate(kept);
        Ok(combinations)
    }

    /// Appends the outcomes of an enabled command.
    #[inline(always)]
    fn weigh(&mut self, command: CommandId, state: &[u64], notes: &mut ChainNotes) -> Result<()> {
        let code = &self.program.commands[command.0 as usize];
        let start = self.outcomes.len();
        for (update, UpdateCode { weight, .. }) in (0..).zip(&code.updates) {
            let weight = self.evaluator.amount(weight, state);
            let weight = weight.map_err(|fault| self.fail_in(command, fault, state))?;
            if weight != Amount::ZERO {
                self.outcomes.push(WeighedUpdate {
                    command,
                    update,
                    weight,
                });
            }
        }
        match code.is_plain {
            true => Ok(()),
            false => self.check_weights(command, start, state, notes),
        }
    }

    /// Flips in `target` the bits of `state` that an outcome changes.
    #[inline(always)]
    fn flip(&mut self, outcome: WeighedUpdate, state: &[u64], target: &mut [u64]) -> Result<()> {
        let command = &self.program.commands[outcome.command.0 as usize];
        let update = &command.updates[outcome.update as usize];
        for &(word, mask, bits) in &update.constants {
            target[word as usize] ^= (state[word as usize] ^ bits) & mask;
        }
        for assignment in &update.assignments {
            let value = self.evaluator.integer(&assignment.value, state);
            let value = value.map_err(|fault| self.fail_in(outcome.command, fault, state))?;
            let field = assignment.field;
            if value.wrapping_sub(field.low) as u64 > assignment.span {
                return Err(self.out_of_range(outcome.command, assignment, value, state));
            }
            let word = field.word as usize;
            target[word] ^= (state[word] & field.mask << field.shift) ^ field.bits(value);
        }
        Ok(())
    }

    /// Emits the targets of a synchronisation, whose parts are those from `first_part` on. They
    /// come in lexicographic order of the choices.
    #[inline(always)]
    fn combine(
        &mut self,
        slot: &Slot,
        first_part: usize,
        mut weight: Amount,
        (state, target): (&[u64], &mut [u64]),
        targets: &mut Keys,
        notes: &mut ChainNotes,
    ) -> Result<()> {
        if slot.may_clash {
            self.refuse_clashes(first_part, state)?;
        }
        let (words, origin) = (state.len(), self.parts[first_part].start);
        let mut flips = std::mem::take(&mut self.flips);
        flips.clear();
        flips.resize((self.outcomes.len() - origin) * words, 0);
        self.wheels.clear();
        target.copy_from_slice(state);
        for part in first_part..self.parts.len() {
            let range = self.parts[part].clone();
            if range.len() == 1 {
                let outcome = self.outcomes[range.start];
                self.flip(outcome, state, target)?;
                weight = self.evaluator.amounts.times(weight, outcome.weight);
                continue;
            }
            for index in range.clone() {
                let own = &mut flips[(index - origin) * words..][..words];
                self.flip(self.outcomes[index], state, own)?;
            }
            self.wheels.push((range.clone(), range.start, Amount::ZERO));
        }
        self.prefixes.resize(self.wheels.len() * words, 0);
        // `target` and `weight` are for the choices of the wheels before `level`.
        let mut level = 0;
        loop {
            if let Some((range, at, before)) = self.wheels.get_mut(level) {
                (*at, *before) = (range.start, weight);
                self.prefixes[level * words..][..words].copy_from_slice(target);
            } else {
                self.emit(target, weight, targets, notes)?;
                let turns = |(range, at, _): &(Range<usize>, usize, _)| at + 1 < range.end;
                let Some(last) = self.wheels.iter().rposition(turns) else {
                    self.flips = flips;
                    return Ok(());
                };
                level = last;
                self.wheels[level].1 += 1;
            }
            let (_, at, before) = self.wheels[level];
            let prefix = &self.prefixes[level * words..][..words];
            let own = &flips[(at - origin) * words..][..words];
            (0..words).for_each(|word| target[word] = prefix[word] ^ own[word]);
            weight = (self.evaluator.amounts).times(before, self.outcomes[at].weight);
            level += 1;
        }
    }
}
