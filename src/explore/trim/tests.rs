use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{StateSet, Trimmed, components, trim_and_list};
use crate::automaton::{Acceptance, Alphabet, Automaton, Builder, Explicit, Guard, Header};
use crate::automaton::{Marks, Semantics, StateId};
use crate::cluster::on_threads_serving;
use crate::format::stream::{self, Writer};
use crate::store::ranks::Serve;
use crate::store::{Intervals, Ranks};
use crate::{Resources, Result, Weight};

fn header(marks: u32) -> Result<Header> {
    let acceptance = Acceptance::generalised_buchi(marks);
    Ok(Header::new(
        Alphabet::new(["a"])?,
        acceptance,
        Semantics::Weighted,
    ))
}

/// Wide or thin, with few or many marks and dead ends. New kinds turn up to the end, and the names
/// fill several chunks. For an even `seed` all states are reachable.
fn sample(seed: u64, resources: &Resources) -> Result<Explicit> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (states, width) = (rng.random_range(1..1500), 1 << rng.random_range(0..10));
    let [marked, back] = [(); 2].map(|()| 0.5f64.powi(rng.random_range(1..10)));
    let mut builder = Builder::new(header(rng.random_range(0..3))?, resources);
    (0..width.min(states)).for_each(|state| builder.initial(StateId(state), 1.into()));
    for state in 0..states {
        let mut targets = Vec::from_iter(seed.is_multiple_of(2).then_some(state + width));
        for _ in 0..rng.random_range(0..3) {
            targets.push(match rng.random_bool(back) {
                true => state.saturating_sub(rng.random_range(0..4 * width)),
                false => state + rng.random_range(1..=2 * width),
            });
        }
        for target in targets.into_iter().filter(|&target| target < states) {
            let mark =
                Marks::only(rng.random_range(0..2) + 2 * u32::from(!rng.random_bool(marked)));
            let weight = Weight::from(1 + rng.random_range(0..=state as i64 / 200));
            builder.edge(Guard::TRUE, mark, weight, StateId(target));
        }
        builder.end_state(format!("{state:100}").as_bytes())?;
    }
    builder.finish()
}

/// The trimmed automaton by two plain searches, and its states by their old numbers.
fn reference(automaton: &Explicit, resources: &Resources) -> Result<(Explicit, Vec<StateId>)> {
    let mut kept = StateSet::empty(automaton.states(), resources)?;
    let mut stack: Vec<_> = automaton.initial_states().map(|(state, _)| state).collect();
    while let Some(state) = stack.pop() {
        if !kept.contains(state) {
            kept.insert(state);
            stack.extend(automaton.row(state).map(|(_, target)| target));
        }
    }
    components::drop_dead(automaton, &mut kept, resources)?;
    let states: Vec<_> = kept.states().collect();
    let new = |state| Some(StateId(states.binary_search(&state).ok()? as u64));
    let mut builder = Builder::new(automaton.header().clone(), resources);
    for (state, weight) in automaton.initial_states() {
        (new(state).into_iter()).for_each(|state| builder.initial(state, weight.clone()));
    }
    for &state in &states {
        for edge in automaton.transitions(state) {
            if let Some(target) = new(edge.target) {
                builder.edge(edge.guard, edge.marks, edge.weight.clone(), target);
            }
        }
        builder.end_state(automaton.state_name(state))?;
    }
    Ok((builder.finish()?, states))
}

fn bytes(resources: &Resources, write: impl FnOnce(&mut Writer) -> Result<()>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, resources)?;
    write(&mut writer)?;
    writer.finish().map(|()| bytes)
}

/// The stream as it is written state by state.
fn plain_bytes(automaton: &Explicit, resources: &Resources) -> Result<Vec<u8>> {
    bytes(resources, |writer| {
        let mut rows = writer.begin(automaton.header(), None, automaton.initial_states())?;
        for row in (0..automaton.states()).map(|state| automaton.row(StateId(state))) {
            rows.push_state(
                row.name,
                Vec::from_iter(row.clone()).into_iter(),
                automaton.kinds(),
            )?;
        }
        rows.finish(automaton.edge_count(), automaton.kinds())
    })
}

#[test]
fn pieces_give_what_plain_searches_do() -> Result<()> {
    let resources = [1, 3].map(|threads| Resources::default().with_threads(threads));
    let resources = resources.map(Resources::with_low_thresholds);
    for seed in 0..120 {
        let resources = &resources[seed as usize / 2 % 2];
        let automaton = sample(seed, resources)?;
        let (expected, states) = reference(&automaton, resources)?;
        let (stored, kept) = trim_and_list(&automaton, resources)?;
        assert!(kept.eq(states), "{seed}");
        let (trimmed, expected) = (
            Trimmed::of(&automaton, resources)?,
            plain_bytes(&expected, resources)?,
        );
        assert!(
            bytes(resources, |writer| writer.write(&stored))? == expected,
            "{seed}"
        );
        assert!(
            bytes(resources, |writer| writer.write_trimmed(&trimmed))? == expected,
            "{seed}"
        );
    }
    Ok(())
}

fn trim_sample(ranks: &Ranks, seed: u64, resources: &Resources) -> Result<Trimmed> {
    let (whole, intervals) = (
        sample(seed, resources)?,
        Intervals::new(ranks.size(), resources),
    );
    let mut builder = Builder::on_rank(whole.header().clone(), intervals, ranks.rank(), resources);
    (whole.initial_states()).for_each(|(state, weight)| builder.initial(state, weight.clone()));
    for state in intervals.owned(ranks.rank(), whole.states()).flatten() {
        let row = whole.row(StateId(state));
        let own = |(kind, target): (usize, _)| {
            (builder.kinds.intern(whole.kinds()[kind].clone()), target)
        };
        let edges: Vec<_> = row.clone().map(own).collect();
        builder.push_state(row.name, edges.into_iter())?;
    }
    Trimmed::on_ranks(ranks, builder, whole.states(), resources)
}

#[test]
fn ranks_write_the_stream_of_one_machine() -> Result<()> {
    let serve: Serve =
        |ranks, seed, resources| trim_sample(ranks, seed[0].into(), resources).map(drop);
    let jobs = [("test", serve), ("write automaton", stream::serve_rows)];
    let resources = Resources::default().with_low_thresholds().with_threads(1);
    on_threads_serving(&jobs, 3, &resources, |resources| {
        let mut stayed_spread = [0, 0];
        for seed in (0..160).step_by(2) {
            let work = |ranks: &Ranks| trim_sample(ranks, seed.into(), resources);
            let trimmed = resources.job("test", &[seed], work)?;
            stayed_spread[usize::from(trimmed.lease.is_some())] += 1;
            let (expected, _) = reference(&sample(seed.into(), resources)?, resources)?;
            let written = bytes(resources, |writer| writer.write_trimmed(&trimmed))?;
            assert!(written == plain_bytes(&expected, resources)?, "{seed}");
        }
        assert!(
            0 < stayed_spread[0] && stayed_spread[0] < stayed_spread[1],
            "{stayed_spread:?}"
        );
        Ok(())
    })
}
