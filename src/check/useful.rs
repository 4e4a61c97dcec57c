//! The useful part of a product, seen as an automaton again.
//!
//! Dropping the nodes of value 0, and cutting a run short at a node of value 1, changes the verdict
//! only on a set of traces of probability 0. Both routes start from what is left.

use std::sync::Arc;

use itertools::Itertools;

use crate::automaton::{
    Acceptance, Alphabet, Builder, Explicit, Guard, Header, Marks, Move, Semantics, StateId,
};
use crate::chain::ChainState;
use crate::product::{ClassId, Classes, SINK, START, StepperState, Worth, Worths};
use crate::store::{Array, PairMap};
use crate::{Resources, Result, Weight};

/// A product of an unweighted automaton, with classes of chain states that agree on the letter and
/// on the worth of every automaton state.
pub(super) struct Useful<'a> {
    product: &'a Worths,
    pub(super) classes: Arc<Classes>,
    /// The worth of each automaton state, class by class, unless that table would be too sparse.
    worths: Array<u8>,
    states: usize,
}

/// A product with one in so many of its possible nodes is worth turning into bit sets.
const DENSE: u64 = 16;
/// The automaton states whose sets split the classes in one pass.
const TOGETHER: usize = 4;
const WORTHS: [Worth; 3] = [Worth::Nothing, Worth::Useful, Worth::Certain];

impl<'a> Useful<'a> {
    pub(super) fn new(product: &'a Worths, resources: &Resources) -> Result<Self> {
        let states = product.steps.states().len();
        let classes = Arc::new(by_worths(product, resources)?);
        let mut worths = Array::new(resources);
        if u64::from(classes.count()) * states as u64 <= 4 * product.size.nodes {
            for class in classes.all() {
                let worth = |state| product.of(state, classes.example(class)) as u8;
                product
                    .steps
                    .states()
                    .try_for_each(|state| worths.push(worth(state)))?;
            }
        }
        Ok(Self {
            product,
            classes,
            worths,
            states,
        })
    }

    /// The useful moves on one class.
    #[inline]
    pub(super) fn on(&self, class: ClassId) -> UsefulMoves<'_> {
        let (next, start) = (self.classes.example(class), class.0 as usize * self.states);
        UsefulMoves {
            product: self.product,
            next,
            letter: self.product.steps.classes.of(next),
            worths: (self.worths.get(start..start + self.states)).unwrap_or_default(),
        }
    }
}

/// The product's classes, split by the worth of every automaton state.
fn by_worths(product: &Worths, resources: &Resources) -> Result<Classes> {
    let mut meter = resources.meter("useful pairs", "nodes");
    let (letters, states) = (&product.steps.classes, product.steps.states().len());
    let (mut classes, words) = (letters.refine()?, letters.states().div_ceil(64));
    // Bit sets cost a pass over the chain's states for every few automaton states, and lists cost
    // four bytes for each chain state.
    let is_dense = states as u64 * letters.states() as u64 <= DENSE * product.size.nodes;
    let mut made = Array::<u64>::sequential(resources);
    for some in &product.steps.states().chunks(TOGETHER) {
        let some = some.collect_vec();
        let is_certain = |state, at| product.of(state, at) == Worth::Certain;
        if let Some(sets) = some
            .iter()
            .map(|&state| product.sets(state))
            .collect::<Option<Vec<_>>>()
        {
            classes.split_by_sets(sets.as_flattened())?;
        } else if is_dense {
            made.clear();
            made.resize(2 * words * some.len())?;
            for (&state, sets) in some.iter().zip(made.chunks_mut(2 * words)) {
                product.useful(state).for_each(|at| {
                    let (word, bit) = (at.0 as usize / 64, at.0 % 64);
                    sets[word] |= 1 << bit;
                    sets[words + word] |= u64::from(is_certain(state, at)) << bit;
                });
            }
            classes.split_by_sets(&made.chunks(words).collect_vec())?;
        } else {
            for &state in &some {
                classes.split(product.useful(state))?;
                classes.split(product.useful(state).filter(|&at| is_certain(state, at)))?;
            }
        }
        meter.tick(some.len() * (1 + product.size.nodes as usize / states))?;
    }
    classes.finish()
}

/// The useful moves of all states when the chain moves to a state of one class.
pub(super) struct UsefulMoves<'a> {
    product: &'a Worths,
    next: ChainState,
    letter: ClassId,
    worths: &'a [u8],
}

impl UsefulMoves<'_> {
    /// Appends the moves of `state`: only one to the sink, if any is certain.
    #[inline(always)]
    pub(super) fn of(&self, state: StepperState, out: &mut Vec<Move>) {
        let sink = Move {
            target: SINK.0,
            marks: Marks::first(Marks::LIMIT),
        };
        if state == SINK {
            return out.push(sink);
        }
        let start = out.len();
        for step in self.product.steps.on(state, self.letter) {
            let worth = match self.worths.get(step.target.0 as usize) {
                Some(&worth) => WORTHS[worth as usize],
                None => self.product.of(step.target, self.next),
            };
            match worth {
                Worth::Nothing => {}
                Worth::Useful => out.push(Move {
                    target: step.target.0,
                    marks: step.marks(),
                }),
                Worth::Certain => {
                    out.truncate(start);
                    return out.push(sink);
                }
            }
        }
    }
}

/// An automaton with all useful runs of `product`, whose letters are its classes in binary and
/// whose states have the product's numbers. Its last state stands for the sink.
pub(super) fn automaton(
    product: &Worths,
    acceptance: &Acceptance,
    resources: &Resources,
) -> Result<Explicit> {
    let (steps, mut meter) = (&product.steps, resources.meter("useful pairs", "nodes"));
    let sink = (steps.states().len() as u32).max(1);
    // By state and class, whether the state is useful at some chain state of the class.
    let mut enters = PairMap::new(resources, steps.classes.count());
    for state in steps.states() {
        let mut missing = steps.classes.count();
        for class in product.useful(state).map(|at| steps.classes.of(at).0) {
            if enters.get(state.0, class) == 0 {
                enters.set(state.0, class, 1)?;
                missing -= 1;
            }
            if missing == 0 {
                break;
            }
        }
    }
    let bits = steps.classes.count().next_power_of_two().ilog2();
    let alphabet = Alphabet::new((0..bits).map(|bit| bit.to_string()))?.with_typed_errors();
    let letters: Vec<Guard> = (0..steps.classes.count())
        .map(|class| alphabet.letter(|bit| class >> bit & 1 == 1))
        .try_collect()?;
    let semantics = Semantics::Nondeterministic;
    let header = Header::new(alphabet.clone(), acceptance.clone(), semantics);
    let mut builder = Builder::new(header, resources);
    builder.initial(StateId(START.0.into()), Weight::ONE);
    let (mut edges, mut reaches_sink) = (Vec::new(), false);
    for state in (0..sink).map(StepperState) {
        edges.clear();
        if state == START || enters.row(state.0).next().is_some() {
            for (class, steps) in steps.all(state) {
                let useful = |to: StepperState| to == SINK || enters.get(to.0, class.0) != 0;
                let steps = steps.iter().filter(|step| useful(step.target));
                edges.extend(steps.map(|step| (step.target.0.min(sink), step.marks(), class)));
            }
        }
        meter.tick(8 * edges.len())?;
        edges.sort_unstable();
        reaches_sink |= edges.last().is_some_and(|edge| edge.0 == sink);
        for same in edges.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let guards = same.iter().map(|edge| Ok(letters[edge.2.0 as usize]));
            let guard = guards.tree_reduce(|a, b| alphabet.or(a?, b?));
            let (marks, target) = (same[0].1, StateId(same[0].0.into()));
            builder.edge(
                guard.unwrap_or(Ok(Guard::FALSE))?,
                marks,
                Weight::ONE,
                target,
            );
        }
        builder.end_state(&[])?;
    }
    // The sink shares a word with every state, which would defeat the quick test for pairs.
    if reaches_sink {
        let all = Marks::first(Marks::LIMIT);
        builder.edge(Guard::TRUE, all, Weight::ONE, StateId(sink.into()));
    }
    builder.end_state(&[])?;
    builder.finish()
}
