//! The automaton of a formula: the product of one track for each conjunct.
//!
//! A product of unambiguous automata is unambiguous. Each conjunct that must accept again and
//! again has a mark of its own, so `GF a & GF b` is one state. Conjuncts that end up accepting at
//! every step, such as `F a` and `G b`, need none: they only hold the others' marks back.

use std::panic::{RefUnwindSafe, UnwindSafe};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::diagram::Function;
use super::term::{Term, Terms};
use super::track::{Move, Track, Tracks, check_branches};
use super::unfolding::{Letter, Unfolding};
use super::{Formula, fairness, offsets};
use crate::automaton::{Acceptance, Alphabet, Automaton, Edges, Guard, Header, Marks, Semantics};
use crate::number::varint;
use crate::{Error, Resources, Result, Weight};

/// The last mark, which the conjuncts that find no other take turns to use.
const SHARED: usize = Marks::LIMIT as usize - 1;

/// A lazy, unambiguous generalised Büchi automaton for a [`Formula`].
///
/// Asked about one letter it looks at no other; asked about more it works symbolically. It may
/// have states that accept nothing. Its tables keep to a memory budget, and it fails with a
/// [limit](Error::is_limit) past 2^24 decision nodes, 2^24 states of one conjunct, or 2^20
/// edges from one state.
///
/// ```
/// use iba::automaton::{Automaton, Edges};
/// use iba::ltl::{Formula, Translation};
///
/// let mut automaton = Translation::new(&Formula::parse("G (request -> F grant)")?)?;
/// let mut initial = Edges::default();
/// automaton.initial(&mut initial)?;
/// assert_eq!(initial.len(), 1);
/// # Ok::<(), iba::Error>(())
/// ```
pub struct Translation {
    header: Header,
    tracks: Tracks,
    /// How many tracks of each state are recurring ones.
    recurring: usize,
    initial: Vec<Vec<u8>>,
    letters: FxHashMap<Guard, Letter>,
}

// `Resources` alone would take these away, because an observer is a trait object.
impl UnwindSafe for Translation {}
impl RefUnwindSafe for Translation {}

/// Tracks that run side by side.
#[derive(Clone, Default)]
struct Bundle {
    /// Those that accept again and again, by their marks.
    recurring: Vec<Track>,
    /// Those that end up accepting at every step.
    settling: Vec<Track>,
}

impl Translation {
    /// Simplifies `formula` and finds the initial states. The propositions are its labels.
    pub fn new(formula: &Formula) -> Result<Self> {
        Self::with_resources(formula, &Resources::default())
    }

    /// As [`new`](Self::new), with tables that share the memory budget of `resources`.
    pub fn with_resources(formula: &Formula, resources: &Resources) -> Result<Self> {
        let alphabet = Alphabet::new(formula.labels())?;
        let (mut terms, root) = Terms::of(formula, resources);
        let root = offsets::factor(&mut terms, root);
        let cases = fairness::cases(&mut terms, root)?;
        let roots: Vec<_> = cases.iter().flatten().copied().unique().collect();
        let unfolding = Unfolding::new(alphabet.clone(), terms, &roots, resources)?;
        let mut tracks = Tracks::new(unfolding, &roots)?;
        let mut bundles = Vec::new();
        for conjuncts in cases {
            bundles.extend(initial_bundles(&mut tracks, &conjuncts)?);
            check_branches(bundles.len())?;
        }
        let recurring = bundles.iter().map(|b| b.recurring.len()).max().unwrap_or(0);
        let acceptance = Acceptance::generalised_buchi(recurring.clamp(1, SHARED + 1) as u32);
        let mut header = Header::new(alphabet, acceptance, Semantics::Unambiguous);
        header.title = Some(formula.to_string());
        let initial = bundles.into_iter().map(|mut bundle| {
            bundle.recurring.resize(recurring, Track::DONE);
            let mut state = Vec::new();
            encode(0, &bundle.recurring, &mut bundle.settling, &mut state);
            state
        });
        Ok(Self {
            header,
            tracks,
            recurring,
            initial: initial.collect(),
            letters: FxHashMap::default(),
        })
    }

    /// The one letter of `guard`, or any letter if it has several.
    fn letter(&mut self, guard: Guard) -> Result<Letter> {
        if let Some(&known) = self.letters.get(&guard) {
            return Ok(known);
        }
        let alphabet = &self.header.alphabet;
        let letter = match alphabet.example(guard) {
            Some(values) if alphabet.letter(|index| values[index])? == guard => {
                self.tracks.unfolding.letter(values)
            }
            _ => Letter::ANY,
        };
        self.letters.insert(guard, letter);
        Ok(letter)
    }

    /// Whose turn it is to use the shared mark, and the tracks.
    fn decode(&self, mut state: &[u8]) -> Result<(usize, Vec<Track>)> {
        let mut take = || u32::try_from(varint::take(&mut state)?).ok();
        let turn = take().map(|turn| turn as usize);
        let tracks: Vec<_> = std::iter::from_fn(take).map(Track).collect();
        let known =
            tracks.len() >= self.recurring && tracks.iter().all(|&t| self.tracks.contains(t));
        match turn {
            Some(turn) if known && turn <= self.recurring.saturating_sub(SHARED) => {
                Ok((turn, tracks))
            }
            _ => Err(Error::Invalid("the automaton has no such state".into())),
        }
    }

    /// The marks of the edge on which each track makes its move, and the next turn.
    fn marks(&self, moves: &[Move], turn: usize) -> (Marks, usize) {
        let (recurring, settling) = moves.split_at(self.recurring);
        if !settling.iter().all(|step| step.accepts) {
            return (Marks::NONE, 0);
        }
        let (own, sharing) = recurring.split_at(self.recurring.min(SHARED));
        let mut marks = Marks::NONE;
        for mark in own.iter().positions(|step| step.accepts) {
            marks |= Marks::only(mark as u32);
        }
        if let Some(waiting) = sharing[turn..].iter().position(|step| !step.accepts) {
            return (marks, turn + waiting);
        }
        if own.is_empty() || !sharing.is_empty() {
            marks |= Marks::only(own.len() as u32);
        }
        (marks, 0)
    }

    /// Calls `visit` with each choice of one move per track that has a letter in `within`.
    fn combine(
        &self,
        options: &[impl AsRef<[Move]>],
        within: Guard,
        mut visit: impl FnMut(Guard, &[Move]),
    ) -> Result<()> {
        let mut chosen = Vec::with_capacity(options.len());
        // For each track so far: the letters left before its choice, and its next option.
        let mut path = vec![(within, 0)];
        let mut count = 0;
        while let Some((guard, index)) = path.pop() {
            chosen.truncate(path.len());
            let Some(moves) = options.get(path.len()) else {
                count += 1;
                check_branches(count)?;
                visit(guard, &chosen);
                continue;
            };
            if let Some(&step) = moves.as_ref().get(index) {
                path.push((guard, index + 1));
                let narrowed = self.header.alphabet.and(guard, step.guard)?;
                if narrowed != Guard::FALSE {
                    chosen.push(step);
                    path.push((narrowed, 0));
                }
            }
        }
        Ok(())
    }
}

impl Automaton for Translation {
    fn header(&self) -> &Header {
        &self.header
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        for state in &self.initial {
            out.push_initial(Weight::ONE, state);
        }
        Ok(())
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        let (turn, tracks) = self.decode(state)?;
        let letter = self.letter(within)?;
        let mut options = Vec::with_capacity(tracks.len());
        for track in tracks {
            let moves = self.tracks.moves(track, letter)?;
            if moves.is_empty() {
                return Ok(());
            }
            options.push(moves);
        }
        let mut edges = Vec::new();
        let mut targets = Vec::new();
        self.combine(&options, within, |guard, moves| {
            let (marks, turn) = self.marks(moves, turn);
            targets.clear();
            targets.extend(moves.iter().map(|step| step.target));
            let (recurring, settling) = targets.split_at_mut(self.recurring);
            let mut target = Vec::new();
            encode(turn, recurring, settling, &mut target);
            edges.push((target, marks, guard));
        })?;
        edges.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        for parallel in edges.chunk_by(|a, b| (&a.0, a.1) == (&b.0, b.1)) {
            let mut guards = parallel.iter().map(|edge| edge.2);
            let guard = guards.try_fold(Guard::FALSE, |a, b| self.header.alphabet.or(a, b))?;
            out.push(guard, parallel[0].1, Weight::ONE, &parallel[0].0);
        }
        Ok(())
    }
}

/// Writes a state. The settling tracks are a set, without the finished ones.
fn encode(turn: usize, recurring: &[Track], settling: &mut [Track], out: &mut Vec<u8>) {
    settling.sort_unstable();
    let settling = settling.iter().dedup().filter(|&&t| t != Track::DONE);
    varint::push(out, turn as u64);
    for track in recurring.iter().chain(settling) {
        varint::push(out, track.0.into());
    }
}

/// Bundles whose languages partition the intersection of `conjuncts`.
fn initial_bundles(tracks: &mut Tracks, conjuncts: &[Term]) -> Result<Vec<Bundle>> {
    let mut bundles = vec![Bundle::default()];
    for &conjunct in conjuncts {
        let obligation = tracks.unfolding.obligation(conjunct)?;
        let mut options = Vec::new();
        for parts in tracks.separate(obligation)? {
            let mut case = vec![Bundle::default()];
            for part in parts {
                case = product(case, &starts(tracks, part)?)?;
            }
            options.extend(case);
            check_branches(options.len())?;
        }
        bundles = product(bundles, &options)?;
    }
    Ok(bundles)
}

/// The bundles of one track each with which `obligation` can start.
fn starts(tracks: &mut Tracks, obligation: Function) -> Result<Vec<Bundle>> {
    let settles = tracks.settles(obligation)?;
    let alone = |track| {
        let mut bundle = Bundle::default();
        match settles {
            true => bundle.settling.push(track),
            false => bundle.recurring.push(track),
        }
        bundle
    };
    Ok(tracks.start(obligation)?.into_iter().map(alone).collect())
}

fn product(bundles: Vec<Bundle>, options: &[Bundle]) -> Result<Vec<Bundle>> {
    check_branches(bundles.len().saturating_mul(options.len()))?;
    let copies = |bundle| itertools::repeat_n(bundle, options.len()).zip(options);
    let join = |(mut bundle, option): (Bundle, &Bundle)| {
        bundle.recurring.extend(&option.recurring);
        bundle.settling.extend(&option.settling);
        bundle
    };
    Ok(bundles.into_iter().flat_map(copies).map(join).collect())
}
