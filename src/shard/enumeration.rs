//! Writing the vectors of a range of ranks.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_128;

use super::rank::Ranking;
use super::runs::{MAX_K, choose_k};
use crate::automaton::row::Kinds;
use crate::automaton::{Automaton, Edges, Explicit, Names, StateId, vector};
use crate::disambiguate::Disambiguation;
use crate::explore::Expansions;
use crate::format::stream::{Shard, Slice, Writer};
use crate::{Error, Resources, Result};

/// About how much of the output one job holds.
const JOB_BYTES: usize = 256 << 10;
const JOBS_PER_THREAD: usize = 2;
const SHARED_EDGES: u64 = 1 << 12;

/// The disambiguation with every vector of size at most `k` as a state, reachable or not.
pub struct Enumeration {
    vectors: Disambiguation,
    ranking: Ranking,
    k: u32,
    job: [u8; 16],
    resources: Resources,
}

impl Enumeration {
    /// Prepares the enumeration of a finitely ambiguous automaton.
    ///
    /// A given `k` is refused if and only if some word has more accepting runs. Without one, a `k`
    /// is computed that is large enough and depends on the automaton alone. Either takes
    /// polynomial time if counting along the automaton's components settles it, and otherwise
    /// explores the reachable vectors within the budget.
    pub fn new(automaton: &Explicit, k: Option<u32>, resources: &Resources) -> Result<Self> {
        if k.is_some_and(|k| !(1..=MAX_K).contains(&k)) {
            return Err(Error::Invalid(format!("k must be from 1 to {MAX_K}")));
        }
        let whole = Disambiguation::new(automaton, resources)?;
        let (Some(source), Names::Vectors { levels, .. }) = (whole.source(), &whole.header().names)
        else {
            return Err(Error::Invalid("the vectors cannot be ranked".into()));
        };
        let k = choose_k(&whole, source, k, resources)?;
        let version = env!("CARGO_PKG_VERSION").as_bytes();
        let job = [&source.fingerprint()?[..], &k.to_le_bytes(), version].concat();
        let tokens = source.states() * u64::from(*levels);
        Ok(Self {
            vectors: whole.with_max_size(k)?,
            ranking: Ranking::new(tokens, k, resources)?,
            k,
            job: xxh3_128(&job).to_le_bytes(),
            resources: resources.clone(),
        })
    }

    /// The size of the largest vectors.
    pub fn k(&self) -> u32 {
        self.k
    }

    /// The number of states of all shards together.
    pub fn states(&self) -> u64 {
        self.ranking.len()
    }

    /// Appends the automaton, or one shard of it, to a stream. Memory does not grow with the output
    /// and no scratch space is used. [`merge`](crate::format::stream::merge) joins shards.
    pub fn write(&mut self, shard: Option<Shard>, writer: &mut Writer<'_>) -> Result<()> {
        let slice = shard.map(|shard| Slice {
            job: self.job,
            position: writer.position(),
            states: self.states(),
            number: shard.number,
            count: shard.count,
        });
        let mut ranks = slice.map_or(0..self.states(), |slice| slice.range());
        let (header, mut initial) = (self.vectors.header().clone(), Edges::default());
        self.vectors.initial(&mut initial)?;
        let initial = initial
            .iter()
            .map(|edge| Ok((StateId(rank(&self.ranking, edge.target)?), edge.weight)));
        let initial: Vec<_> = initial.collect::<Result<_>>()?;
        let mut out = writer.begin(&header, slice, initial.into_iter())?;

        let pool = self.resources.pool();
        let (mut jobs, mut kinds) = (Vec::new(), Kinds::default());
        let (mut length, mut edge_count) = (16, 0);
        while !ranks.is_empty() {
            // A small output is done before it is worth a thread.
            let wanted = if edge_count < SHARED_EDGES {
                1
            } else {
                pool.threads() * JOBS_PER_THREAD
            };
            while jobs.len() < wanted {
                jobs.push(RankRange {
                    vectors: self.vectors.with_max_size(self.k)?,
                    ranks: 0..0,
                    expansions: Expansions::default(),
                    targets: Vec::new(),
                });
            }
            let mut start = ranks.start;
            for job in &mut jobs {
                job.ranks = start..ranks.end.min(start + length);
                start = job.ranks.end;
            }
            pool.for_each(&mut jobs, |job| job.run(&self.ranking))?;
            for job in &mut jobs {
                for index in 0..job.expansions.len() {
                    let (state, target) = (out.next_state(), |at: usize| job.targets[at]);
                    let (name, edges) = job.expansions.row(index, state, &mut kinds, target);
                    edge_count += edges.len() as u64;
                    out.push_state(name, edges, &kinds.list)?;
                }
                ranks.start = out.next_state().0;
                if ranks.start < job.ranks.end {
                    break;
                }
            }
            let largest = jobs.iter().map(RankRange::bytes).max();
            length = match largest.unwrap_or(0) {
                bytes if bytes < JOB_BYTES / 2 => length * 2,
                bytes if bytes < 2 * JOB_BYTES => length,
                _ => length.div_ceil(2),
            };
        }
        out.finish(edge_count, &kinds.list)
    }
}

fn rank(ranking: &Ranking, code: &[u8]) -> Result<u64> {
    let rank = ranking.rank(vector::decode(code));
    rank.ok_or_else(|| Error::Invalid("a vector has no rank".into()))
}

/// Expands consecutive ranks, and stops early if they have far more edges than expected.
struct RankRange {
    vectors: Disambiguation,
    ranks: Range<u64>,
    expansions: Expansions,
    targets: Vec<u64>,
}

impl RankRange {
    fn bytes(&self) -> usize {
        self.expansions.bytes() + size_of_val(&self.targets[..])
    }

    fn run(&mut self, ranking: &Ranking) -> Result<()> {
        let (mut entries, mut code) = (Vec::new(), Vec::new());
        self.expansions.clear();
        self.targets.clear();
        for state in self.ranks.clone() {
            ranking.unrank(state, &mut entries);
            code.clear();
            vector::encode(entries.iter().copied(), &mut code);
            self.expansions.add(&mut self.vectors, &code, |target, _| {
                self.targets.push(rank(ranking, target)?);
                Ok(())
            })?;
            if self.bytes() > 4 * JOB_BYTES {
                break;
            }
        }
        Ok(())
    }
}
