//! The search on threads, on ranks and from disk against the plain one, on graphs of many shapes.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};
use std::time::Duration;

use super::{Expand, Explorer, Record, Task};
use crate::store::ranks::together;
use crate::store::visited::{KeyWidth, Keys};
use crate::store::{Intervals, Persist, Ranks, Tape};
use crate::{Checkpoint, Error, Resources, Result};

const STATES: u64 = 6_007;
const INITIAL: [u64; 7] = [0, 1, 2, 1, 3, 4, 5];

/// The successors of a state, which are taken modulo the number of states.
type Shape = fn(u64) -> Vec<u64>;

const WIDE: Shape = |n| vec![n * 2, n * 2 + 1, n * n + 7];
const STRANDS: Shape = |n| vec![n, n + 6, n + 12];
/// Strands that meet now and then.
const BRAIDS: Shape = |n| vec![n + 6, n + if n % 97 == 0 { 7 } else { 0 }];
const WITH_RESETS: Shape = |n| vec![n / 2, 0, n + 5];
const WITH_HUBS: Shape =
    |n| Vec::from_iter((0..if n % 1501 == 7 { 3000 } else { n % 5 }).map(|i| n + 3 * i + 1));
const SHAPES: [Shape; 5] = [WIDE, STRANDS, BRAIDS, WITH_RESETS, WITH_HUBS];

#[derive(Clone, Copy)]
struct Graph {
    shape: Shape,
    states: u64,
    /// The states whose expansion fails, and those that abandon the search.
    fails: fn(u64) -> bool,
    abandons: fn(u64) -> bool,
    depth: Option<u64>,
}

#[derive(Default)]
struct Degrees {
    counts: Vec<usize>,
    abandon: bool,
}

/// Each state, the number of its targets, and their numbers.
#[derive(Default)]
struct Rows(Vec<u64>);

fn state(keys: &Keys, index: usize) -> u64 {
    bytemuck::pod_read_unaligned(keys.get(index))
}

impl Graph {
    fn of(shape: Shape) -> Self {
        Self {
            shape,
            states: STATES,
            fails: |_| false,
            abandons: |_| false,
            depth: None,
        }
    }

    fn targets(&self, state: u64, last: bool) -> impl Iterator<Item = u64> {
        let targets = if last {
            vec![state]
        } else {
            (self.shape)(state)
        };
        targets.into_iter().map(|target| target % self.states)
    }

    /// The row of each state by the plain search.
    fn plainly(&self) -> Vec<Vec<u64>> {
        let (mut numbers, mut queue, mut rows) = (HashMap::new(), Vec::new(), Vec::new());
        let mut number = |state, level, queue: &mut Vec<_>| {
            *numbers.entry(state).or_insert_with(|| {
                queue.push((state, level));
                queue.len() as u64 - 1
            })
        };
        for state in INITIAL {
            number(state, 0, &mut queue);
        }
        while let Some(&(state, level)) = queue.get(rows.len()) {
            let targets = self.targets(state, Some(level) == self.depth);
            let targets =
                Vec::from_iter(targets.map(|target| number(target, level + 1, &mut queue)));
            rows.push([vec![state, targets.len() as u64], targets].concat());
        }
        rows
    }

    /// Explores it, and compares each rank's rows with the plain search's. `false` if abandoned.
    fn check(&self, ranks: &Ranks, resources: &Resources, checkpoint: &Checkpoint) -> Result<bool> {
        let (width, intervals) = (KeyWidth::Fixed(8), Intervals::new(ranks.size(), resources));
        let mut explorer = Explorer::on_ranks(ranks, intervals, width, Rows::default(), resources);
        self.depth
            .into_iter()
            .for_each(|depth| explorer.limit_depth(depth));
        if !explorer.resume(checkpoint, "rows")? {
            let mut keys = Keys::new(width, resources);
            INITIAL
                .iter()
                .try_for_each(|&state| keys.push_words(&[state]))?;
            assert_eq!(explorer.seed(&keys)?, INITIAL);
        }
        let (rows, Some(states)) = explorer.run_and_count(&mut { *self })? else {
            return Ok(false);
        };
        let expected = self.plainly();
        assert_eq!(states, expected.len() as u64);
        let own = intervals.owned(ranks.rank(), states).flatten();
        assert!(
            rows.0
                .iter()
                .eq(own.flat_map(|state| &expected[state as usize]))
        );
        Ok(true)
    }
}

impl Expand<'static, Degrees> for Graph {
    fn expand(&mut self, task: Task<'_>, notes: &mut Degrees) -> Result<usize> {
        *notes = Degrees::default();
        for state in task.sources.clone().map(|source| state(task.keys, source)) {
            if (self.fails)(state) {
                return Err(Error::Invalid(state.to_string()));
            }
            if (self.abandons)(state) {
                notes.abandon = true;
                return Ok(0);
            }
            let before = task.targets.len();
            (self.targets(state, task.last))
                .try_for_each(|target| task.targets.push_words(&[target]))?;
            notes.counts.push(task.targets.len() - before);
            if task.is_full() {
                break;
            }
        }
        Ok(notes.counts.len())
    }

    fn fork(&self) -> Option<Box<dyn Expand<'static, Degrees>>> {
        Some(Box::new(*self))
    }
}

impl Record for Rows {
    type Notes = Degrees;

    fn notes(&self) -> Degrees {
        Degrees::default()
    }

    fn record(
        &mut self,
        keys: &Keys,
        sources: Range<usize>,
        notes: &mut Degrees,
        mut targets: &[u64],
    ) -> Result<ControlFlow<()>> {
        if notes.abandon {
            return Ok(ControlFlow::Break(()));
        }
        for (source, &count) in sources.zip(&notes.counts) {
            self.0.extend([state(keys, source), count as u64]);
            self.0.extend(targets.split_off(..count).unwrap());
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Persist for Rows {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.vec(&mut self.0)
    }
}

/// What each rank gets, with so many ranks, threads and bytes.
fn run(
    graph: Graph,
    (ranks, threads, memory): (usize, usize, usize),
    checkpoint: &Checkpoint,
) -> Vec<Result<bool>> {
    together(ranks, |ranks| {
        let resources = Resources::default().with_low_thresholds();
        graph.check(
            ranks,
            &resources.with_threads(threads).with_memory(memory),
            checkpoint,
        )
    })
}

const SETTINGS: [(usize, usize, usize); 4] = [
    (1, 1, 1 << 30),
    (1, 3, 1 << 30),
    (2, 2, 1 << 30),
    (3, 1, 1 << 30),
];

#[track_caller]
fn assert_complete(results: Vec<Result<bool>>) {
    assert!(results.into_iter().all(|result| result.unwrap()));
}

#[test]
fn threads_and_ranks_give_the_plain_numbers() {
    for setting in SETTINGS {
        for shape in SHAPES {
            assert_complete(run(Graph::of(shape), setting, &Checkpoint::default()));
        }
        for (shape, depth) in [(WIDE, 0), (WIDE, 5), (BRAIDS, 100)] {
            let graph = Graph {
                depth: Some(depth),
                ..Graph::of(shape)
            };
            assert_complete(run(graph, setting, &Checkpoint::default()));
        }
    }
}

#[test]
fn keys_on_disk_give_the_plain_numbers() {
    for setting in [(1, 1, 0), (1, 2, 0), (2, 1, 0)] {
        for shape in [WIDE, BRAIDS] {
            let graph = Graph {
                states: 30_011,
                ..Graph::of(shape)
            };
            assert_complete(run(graph, setting, &Checkpoint::default()));
        }
    }
}

#[test]
fn the_first_state_that_fails_or_abandons_decides() {
    let (early, late): (fn(_) -> _, fn(_) -> _) =
        (|n| n % 500 == 499, |n| n % 500 == 321 && n > 3000);
    for (setting, shape) in itertools::iproduct!(SETTINGS, [WIDE, BRAIDS]) {
        for (fails, abandons) in [(early, late), (late, early)] {
            let graph = Graph {
                fails,
                abandons,
                ..Graph::of(shape)
            };
            let mut states = graph.plainly().into_iter().map(|row| row[0]);
            let first = states
                .find(|&state| fails(state) || abandons(state))
                .unwrap();
            for result in run(graph, setting, &Checkpoint::default()) {
                let expected = if fails(first) {
                    Err(first.to_string())
                } else {
                    Ok(false)
                };
                assert_eq!(result.map_err(|error| error.to_string()), expected);
            }
        }
    }
}

#[test]
fn ranks_resume_without_expanding_what_they_saved() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let open = || Checkpoint::open(folder.path().join("saved"), b"", Duration::ZERO, true);
    let failing = Graph {
        fails: |n| n == 5000,
        ..Graph::of(BRAIDS)
    };
    assert!(
        run(failing, (3, 1, 1 << 30), &open()?)
            .iter()
            .all(Result::is_err)
    );
    // A search that started afresh would fail at once.
    let resumed = Graph {
        fails: |n| n == 0,
        ..failing
    };
    assert_complete(run(resumed, (3, 2, 1 << 20), &open()?));
    Ok(())
}
