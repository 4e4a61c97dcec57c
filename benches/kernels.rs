//! The inner loops on one thread, each beside its limit: `cargo bench --bench kernels [FILTER]`.
//!
//! A kernel's limit is the measured bandwidth of the memory, or of the disk, divided by the bytes
//! that it must move. Each time is the best of a few runs.

use std::fs::File;
use std::hint::black_box;
use std::io::{Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use iba::automaton::{Automaton, Edges, Explicit, Guard, StateId};
use iba::check::{Options, check, write_system};
use iba::disambiguate::Disambiguation;
use iba::explore::{explore, trim};
use iba::format::{stream, system};
use iba::generate::{RandomChain, counters};
use iba::input::Input;
use iba::ltl::{Formula, Translation};
use iba::plumbing::{Sweeps, eliminate_front};
use iba::{Checkpoint, Resources, Result};
use tempfile::NamedTempFile;

const RUNS: usize = 3;
/// Far more than a processor's cache.
const PROBE_BYTES: usize = 512 << 20;
/// What a read at a random place moves.
const CACHE_LINE: u64 = 64;

fn best(mut run: impl FnMut() -> Result<Duration>) -> Result<f64> {
    let times: Result<Vec<_>> = (0..RUNS).map(|_| run()).collect();
    Ok(times?.into_iter().min().unwrap().as_secs_f64())
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<Duration> {
    let start = Instant::now();
    black_box(work()?);
    Ok(start.elapsed())
}

fn file_with(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    file.write_all(bytes).unwrap();
    file.as_file().sync_all().unwrap();
    file
}

/// Drops a file from the system's cache.
fn forget(path: &Path) {
    let file = File::open(path).unwrap();
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed).unwrap();
    drop(file);
}

/// Bytes per second, read in order.
struct Bandwidth {
    memory: f64,
    disk: f64,
}

impl Bandwidth {
    fn measure() -> Result<Self> {
        let words = Vec::from_iter(0..PROBE_BYTES as u64 / 8);
        let sum = || Ok(black_box(&words).iter().fold(0, |all, word| all ^ word));
        let memory = best(|| timed(sum))?;
        let (file, mut buffer) = (file_with(bytemuck::cast_slice(&words)), vec![0; 1 << 20]);
        let disk = best(|| {
            forget(file.path());
            timed(|| {
                let mut file = File::open(file.path()).unwrap();
                while file.read(&mut buffer).unwrap() > 0 {}
                Ok(())
            })
        })?;
        Ok(Self {
            memory: PROBE_BYTES as f64 / memory,
            disk: PROBE_BYTES as f64 / disk,
        })
    }
}

struct Table {
    bandwidth: Bandwidth,
    filter: String,
    resources: Resources,
}

impl Table {
    /// A kernel that must move `bytes` at `bandwidth` for so many `items`.
    fn row(
        &self,
        name: &str,
        (items, bytes, bandwidth): (u64, u64, f64),
        run: impl FnMut() -> Result<Duration>,
    ) -> Result<()> {
        if name.contains(&self.filter) {
            let each = bytes as f64 / items as f64;
            let (rate, limit) = (items as f64 / best(run)? / 1e6, bandwidth / each / 1e6);
            let share = 100.0 * rate / limit;
            println!("| {name} | {each:.2} | {rate:.1} | {limit:.0} | {share:.1}% |");
        }
        Ok(())
    }

    /// Seven counters, whose disambiguation has 7,690,821 states. The items are edges.
    fn automata(&self) -> Result<()> {
        let (resources, Bandwidth { memory, disk }) = (&self.resources, &self.bandwidth);
        let source = counters(&[2, 3, 5, 7, 11, 13, 17])?.store(resources)?;
        let lazy = || Disambiguation::new(&source, resources);
        let stored = || explore(&mut lazy()?, resources, &Checkpoint::default());
        let (automaton, mut coded): (Explicit, _) = (stored()?, Vec::new());
        stream::write(&automaton, &mut coded, resources)?;
        let (edges, size) = (automaton.edge_count(), coded.len() as u64);
        // The name of a state is its vector.
        let vectors = || (0..automaton.states()).map(|state| automaton.state_name(StateId(state)));
        let names = vectors().map(|name| name.len() as u64).sum::<u64>();

        // It reads a vector, and writes one for each edge.
        let moved = names + names / automaton.states() * edges;
        self.row("Successors of vectors", (edges, moved, *memory), || {
            let (mut lazy, mut found) = (lazy()?, Edges::default());
            timed(|| {
                vectors().try_for_each(|vector| {
                    found.clear();
                    lazy.edges(vector, Guard::TRUE, black_box(&mut found))
                })
            })
        })?;
        let moved = size + names + CACHE_LINE * automaton.states();
        self.row("Exploring", (edges, moved, *memory), || timed(stored))?;
        self.row("Trimming", (edges, 2 * size, *memory), || {
            timed(|| trim(&automaton, resources))
        })?;
        let file = file_with(&coded);
        self.row("Writing a stream", (edges, 2 * size, *memory), || {
            coded.clear();
            timed(|| stream::write(&automaton, &mut coded, resources))
        })?;
        let read = || {
            stream::read(Input::open(file.path())?, resources)?
                .next()
                .unwrap()
        };
        self.row("Reading a stream", (edges, 2 * size, *memory), || {
            timed(read)
        })?;
        self.row("Reading a stream from disk", (edges, size, *disk), || {
            forget(file.path());
            timed(read)
        })
    }

    /// A random chain, whose system is one large block. The items are transitions, then entries.
    fn product_and_sweep(&self, states: u64) -> Result<()> {
        let (resources, memory, options) =
            (&self.resources, self.bandwidth.memory, Options::default());
        let chain = RandomChain::new(states).build(resources)?;
        let automaton = || Translation::new(&Formula::parse("!b0 U b1")?);

        // A search forwards and two backwards each read the rows.
        let edges = chain.transitions() as u64;
        let sizes = (edges, 3 * 8 * (edges + states), memory);
        self.row(&format!("Product, {states} states"), sizes, || {
            let report = check(&chain, &mut automaton()?, &options, resources)?;
            let mut phases = report.statistics.phases.into_iter();
            Ok(phases.find(|phase| phase.0 == "product").unwrap().1)
        })?;

        let mut coded = Vec::new();
        write_system(&chain, &mut automaton()?, &options, &mut coded, resources)?;
        let mut systems = system::read(Input::from_bytes("system", coded)?, resources)?;
        let mut block = Sweeps::of(&systems.next().unwrap()?, resources)?.unwrap();
        let sizes = (block.entries() as u64, block.bytes() as u64, memory);
        self.row(&format!("Sweep, {states} states"), sizes, || {
            timed(|| Ok(block.sweep()))
        })
    }

    /// The items are products. The front is read and written once.
    fn front(&self, rows: u64) -> Result<()> {
        let sizes = (rows.pow(3) / 3, 16 * rows.pow(2), self.bandwidth.memory);
        self.row(&format!("Dense front, {rows} rows"), sizes, || {
            eliminate_front(rows as usize, &self.resources)
        })
    }
}

fn main() -> Result<()> {
    // `cargo test --benches` runs this too, but without the flag.
    if !std::env::args().any(|word| word == "--bench") {
        return Ok(());
    }
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let table = Table {
        bandwidth: Bandwidth::measure()?,
        filter: filter.unwrap_or_default(),
        resources: Resources::default().with_threads(1),
    };
    let [memory, disk] = [table.bandwidth.memory, table.bandwidth.disk].map(|rate| rate / 1e9);
    println!("Memory: {memory:.1} GB/s. Disk: {disk:.2} GB/s.\n");
    println!("| Kernel | Bytes per item | Million items per second | Limit | Share |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    table.automata()?;
    table.product_and_sweep(200_000)?;
    table.product_and_sweep(4_000_000)?;
    table.front(1000)
}
