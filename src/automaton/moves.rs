//! A lazy automaton seen through numbered states, for the constructions that are built on top of it.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Acceptance, Alphabet, Automaton, Capabilities, Edges, Guard, Marks};
use crate::number::varint;
use crate::store::{Interner, Persist, Tape};
use crate::{Error, Resources, Result};

/// The most states that a construction can be built on.
const MAX_STATES: u64 = 1 << 31;

/// Gives numbers to the states of a lazy automaton. Only the states met are remembered, and none
/// if they are numbers already.
pub(crate) struct Numbering {
    known: Option<Interner>,
    key: Vec<u8>,
}

impl Numbering {
    pub(crate) fn new(automaton: &dyn Automaton, resources: &Resources) -> Self {
        let numbered = automaton.state_count().is_some_and(|n| n <= MAX_STATES);
        Self {
            known: (!numbered).then(|| Interner::new(resources)),
            key: Vec::new(),
        }
    }

    /// Whether the numbers are the same in whatever order states are met.
    pub(crate) fn is_fixed(&self) -> bool {
        self.known.is_none()
    }

    pub(crate) fn number(&mut self, mut state: &[u8]) -> Result<u32> {
        match &mut self.known {
            Some(known) => known.intern(state),
            None => match varint::take(&mut state) {
                Some(number) if number < MAX_STATES => Ok(number as u32),
                _ => Err(Error::Invalid("a state is not a valid number".into())),
            },
        }
    }

    pub(crate) fn state(&mut self, number: u32) -> &[u8] {
        if let Some(known) = &self.known {
            return known.get(number);
        }
        self.key.clear();
        varint::push(&mut self.key, number.into());
        &self.key
    }
}

/// The automaton must have [`Capabilities::fixed_states`].
impl Persist for Numbering {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.known
            .iter_mut()
            .try_for_each(|known| known.persist(tape))
    }
}

/// Where an edge leads, and its marks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub(crate) target: u32,
    pub(crate) marks: Marks,
}

/// The edges of a state, grouped by guard. No letter has two edges to one target.
pub(crate) struct GuardedMoves {
    /// Equal for rows with the same guards in the same order.
    signature: u32,
    pub(crate) groups: Vec<(Guard, Vec<Move>)>,
}

/// The edges of an unweighted generalised Büchi automaton, with a cache of bounded size.
///
/// Parallel edges are merged, letter by letter, into one with all their marks. That keeps the
/// language, since a run can take them in turn, and makes a run a sequence of states.
pub(crate) struct Moves {
    automaton: Box<dyn Automaton>,
    alphabet: Alphabet,
    numbering: Numbering,
    resources: Resources,
    buffer: Edges,
    cache: Cache,
}

#[derive(Default)]
struct Cache {
    rows: FxHashMap<(u32, Guard), Arc<GuardedMoves>>,
    lists: Vec<Arc<[Guard]>>,
    list_ids: FxHashMap<Arc<[Guard]>, u32>,
    /// A partition refined by a signature, if that stays within the limit on classes.
    refined: FxHashMap<(u32, u32), Option<u32>>,
    meetings: FxHashMap<(u32, u32), Meetings>,
    bytes: usize,
}

/// The groups of two rows that share a letter, by index, and the letters they share.
pub(crate) type Meetings = Arc<[(usize, usize, Guard)]>;

impl Moves {
    pub(crate) fn new(automaton: Box<dyn Automaton>, resources: &Resources) -> Self {
        Self {
            alphabet: automaton.header().alphabet.clone(),
            numbering: Numbering::new(&automaton, resources),
            automaton,
            resources: resources.clone(),
            buffer: Edges::default(),
            cache: Cache::default(),
        }
    }

    /// What a construction can do whose states are made of the numbers that these moves give.
    pub(crate) fn capabilities(&self) -> Capabilities {
        match self.numbering.is_fixed() {
            true => self.automaton.capabilities(),
            false => Capabilities::NONE,
        }
    }

    /// A copy for another thread, if that gives states the same numbers.
    pub(crate) fn fork(&self) -> Option<Self> {
        let copy = self.automaton.fork().filter(|_| self.numbering.is_fixed());
        Some(Self::new(copy?, &self.resources))
    }

    pub(crate) fn alphabet(&self) -> &Alphabet {
        &self.alphabet
    }

    pub(crate) fn resources(&self) -> &Resources {
        &self.resources
    }

    /// How large a cache of a construction may grow, in bytes.
    pub(crate) fn cache_limit(&self) -> usize {
        (self.resources.memory() / 64 / self.resources.threads()).max(1 << 18)
    }

    /// The initial states, in rising order.
    pub(crate) fn initial(&mut self) -> Result<Vec<u32>> {
        self.buffer.clear();
        self.automaton.initial(&mut self.buffer)?;
        let numbers = self.buffer.iter().map(|e| self.numbering.number(e.target));
        numbers.process_results(|numbers| numbers.sorted().dedup().collect())
    }

    /// Empties the cache if it is too large. Rows from before must not be passed in afterwards.
    #[inline]
    pub(crate) fn tidy(&mut self) {
        if self.cache.bytes > 1 << 18 && self.cache.bytes > self.cache_limit() {
            self.cache = Cache::default();
        }
    }

    /// The edges of `state`, cut down to the letters in `within`.
    #[inline]
    pub(crate) fn row(&mut self, state: u32, within: Guard) -> Result<Arc<GuardedMoves>> {
        self.row_ref(state, within).cloned()
    }

    #[inline]
    fn row_ref(&mut self, state: u32, within: Guard) -> Result<&Arc<GuardedMoves>> {
        if !self.cache.rows.contains_key(&(state, within)) {
            let row = self.load(state, within)?;
            self.cache.rows.insert((state, within), Arc::new(row));
        }
        Ok(&self.cache.rows[&(state, within)])
    }

    #[cold]
    fn load(&mut self, state: u32, within: Guard) -> Result<GuardedMoves> {
        self.buffer.clear();
        let state = self.numbering.state(state);
        self.automaton.edges(state, within, &mut self.buffer)?;
        let mut edges = Vec::with_capacity(self.buffer.len());
        for edge in self.buffer.iter() {
            let guard = self.alphabet.and(edge.guard, within)?;
            edges.push((self.numbering.number(edge.target)?, guard, edge.marks));
        }
        edges.sort_by_key(|&(target, ..)| target);
        let mut groups: Vec<(Guard, Vec<Move>)> = Vec::new();
        let (mut places, mut parts) = (FxHashMap::default(), Vec::new());
        for parallel in edges.chunk_by(|a, b| a.0 == b.0) {
            let target = parallel[0].0;
            for &(_, guard, marks) in parallel {
                overlay(&self.alphabet, &mut parts, guard, marks, |&a, &b| a | b)?;
            }
            for (guard, marks) in parts.drain(..) {
                let place = *places.entry(guard).or_insert_with(|| {
                    groups.push((guard, Vec::new()));
                    groups.len() - 1
                });
                groups[place].1.push(Move { target, marks });
            }
        }
        self.cache.bytes += 96 + 96 * groups.len() + 16 * edges.len();
        let signature = self.cache.list(groups.iter().map(|g| g.0).collect());
        Ok(GuardedMoves { signature, groups })
    }

    /// Splits `within` into classes of letters that the edges of `states` do not tell apart. If
    /// that takes more than `limit` classes, gives a coarser split and `false`. One user of a
    /// `Moves` must always pass the same limit.
    pub(crate) fn classes(
        &mut self,
        states: impl Iterator<Item = u32>,
        within: Guard,
        limit: usize,
    ) -> Result<(Arc<[Guard]>, bool)> {
        let mut partition = match self.cache.list_ids.get(&[within][..]) {
            Some(&known) => known,
            None => self.cache.list(vec![within]),
        };
        let (mut complete, mut previous) = (true, None);
        for state in states {
            let signature = self.row_ref(state, within)?.signature;
            if previous.replace(signature) == Some(signature) {
                continue;
            }
            let refined = match self.cache.refined.get(&(partition, signature)) {
                Some(&known) => known,
                None => self.refine(partition, signature, limit)?,
            };
            complete &= refined.is_some();
            partition = refined.unwrap_or(partition);
        }
        Ok((self.cache.lists[partition as usize].clone(), complete))
    }

    #[cold]
    fn refine(&mut self, partition: u32, signature: u32, limit: usize) -> Result<Option<u32>> {
        let mut classes = self.cache.lists[partition as usize].to_vec();
        for &guard in self.cache.lists[signature as usize].iter() {
            for index in 0..classes.len() {
                let inside = self.alphabet.and(classes[index], guard)?;
                if inside != Guard::FALSE && inside != classes[index] {
                    classes.push(self.alphabet.minus(classes[index], guard)?);
                    classes[index] = inside;
                }
            }
            if classes.len() > limit {
                break;
            }
        }
        let refined = (classes.len() <= limit).then(|| self.cache.list(classes));
        self.cache.refined.insert((partition, signature), refined);
        self.cache.bytes += 32;
        Ok(refined)
    }

    pub(crate) fn meetings(
        &mut self,
        left: &GuardedMoves,
        right: &GuardedMoves,
    ) -> Result<Meetings> {
        let key = (left.signature, right.signature);
        if let Some(known) = self.cache.meetings.get(&key) {
            return Ok(known.clone());
        }
        let mut found = Vec::new();
        for (i, j) in (0..left.groups.len()).cartesian_product(0..right.groups.len()) {
            let shared = self.alphabet.and(left.groups[i].0, right.groups[j].0)?;
            if shared != Guard::FALSE {
                found.push((i, j, shared));
            }
        }
        self.cache.bytes += 64 + 24 * found.len();
        let found = Meetings::from(found);
        self.cache.meetings.insert(key, found.clone());
        Ok(found)
    }

    /// Calls `visit` with each two edges, from `left` and from `right`, that share letters.
    #[inline]
    pub(crate) fn pairs(
        &mut self,
        (left, right): (u32, u32),
        mut visit: impl FnMut(Guard, Move, Move) -> Result<()>,
    ) -> Result<()> {
        self.tidy();
        let (left, right) = (self.row(left, Guard::TRUE)?, self.row(right, Guard::TRUE)?);
        for &(i, j, shared) in self.meetings(&left, &right)?.iter() {
            for &first in &left.groups[i].1 {
                for &second in &right.groups[j].1 {
                    visit(shared, first, second)?;
                }
            }
        }
        Ok(())
    }
}

impl Cache {
    fn list(&mut self, guards: Vec<Guard>) -> u32 {
        let next = self.lists.len() as u32;
        *(self.list_ids.entry(guards.into())).or_insert_with_key(|guards| {
            self.bytes += 64 + 4 * guards.len();
            self.lists.push(guards.clone());
            next
        })
    }
}

/// Adds `value` on the letters of `guard` to a function given as `parts` with disjoint guards and
/// distinct values.
pub(crate) fn overlay<T: Clone + PartialEq>(
    alphabet: &Alphabet,
    parts: &mut Vec<(Guard, T)>,
    mut guard: Guard,
    value: T,
    add: impl Fn(&T, &T) -> T,
) -> Result<()> {
    let mut pieces = Vec::new();
    for (letters, old) in parts.iter_mut() {
        let shared = alphabet.and(*letters, guard)?;
        if shared != Guard::FALSE {
            pieces.push((shared, add(old, &value)));
            *letters = alphabet.minus(*letters, shared)?;
            guard = alphabet.minus(guard, shared)?;
        }
    }
    for (letters, value) in pieces.into_iter().chain([(guard, value)]) {
        match parts.iter_mut().find(|(_, old)| *old == value) {
            Some((known, _)) => *known = alphabet.or(*known, letters)?,
            None => parts.push((letters, value)),
        }
    }
    parts.retain(|&(letters, _)| letters != Guard::FALSE);
    Ok(())
}

/// Counts through the marks that generalised Büchi acceptance requires, one after another.
#[derive(Clone, Debug)]
pub(crate) struct Round(Vec<u32>);

impl Round {
    pub(crate) fn new(acceptance: &Acceptance) -> Result<Self> {
        let marks = acceptance.required_marks().ok_or_else(|| {
            Error::Invalid("the automaton needs generalised Büchi acceptance".into())
        })?;
        Ok(Self(marks.iter().collect()))
    }

    /// The round of an automaton, which must be unweighted.
    pub(crate) fn of(automaton: &dyn Automaton) -> Result<Self> {
        automaton.header().require_unweighted()?;
        Self::new(&automaton.header().acceptance)
    }

    /// The level at which all marks have been met.
    pub(crate) fn len(&self) -> u32 {
        self.0.len() as u32
    }

    /// The level after an edge with `marks`.
    #[inline]
    pub(crate) fn advance(&self, level: u32, marks: Marks) -> u32 {
        let met = self.0[level as usize..].iter();
        level + met.take_while(|&&mark| marks.contains(mark)).count() as u32
    }

    pub(crate) fn is_met(&self, marks: Marks) -> bool {
        self.advance(0, marks) == self.len()
    }
}
