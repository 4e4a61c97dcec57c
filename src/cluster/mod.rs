//! Running on several ranks: how they start, and which jobs they serve.
//!
//! Rank 0 runs the ordinary program with [`Resources`] that command the others. Those wait for
//! [jobs](Resources::job). Whatever is no job stays on rank 0.

mod automata;
mod launch;
#[cfg(feature = "cluster")]
mod log;
#[cfg(feature = "cluster")]
mod world;

use std::sync::Arc;
use std::thread;

pub use launch::Launch;
#[cfg(feature = "cluster")]
pub use world::on_mpi;

pub use automata::{trim_bound, trim_disambiguation};

use crate::Resources;
use crate::store::ranks::{Cluster, Ranks, Serve, ThreadLink};

/// Each kind of job, and what the ranks other than 0 do in it.
const JOBS: &[(&str, Serve)] = &[
    ("build automaton", automata::serve),
    ("deal chain", crate::chain::spread::serve_deal),
    ("search forwards", crate::product::serve_forward),
    ("search backwards", crate::product::serve_backward),
    ("solve product", crate::product::serve_solve),
    ("fetch rows", crate::chain::spread::serve_fetch),
    ("solve", crate::solve::serve_solve),
    ("write automaton", crate::format::stream::serve_rows),
    ("build model", crate::model::serve),
];

/// Runs `work` as rank 0 of `size`. The other ranks are threads, each with a budget of its own.
pub fn on_threads<T>(size: usize, resources: &Resources, work: impl FnOnce(&Resources) -> T) -> T {
    on_threads_serving(JOBS, size, resources, work)
}

pub(crate) fn on_threads_serving<T>(
    jobs: &[(&str, Serve)],
    size: usize,
    resources: &Resources,
    work: impl FnOnce(&Resources) -> T,
) -> T {
    if size <= 1 {
        return work(&resources.alone());
    }
    thread::scope(|scope| {
        let mut links = ThreadLink::mesh(size);
        for link in links.drain(1..) {
            let resources = resources.of_another_rank();
            scope.spawn(move || Ranks::over(link).serve(jobs, &resources));
        }
        // If `work` panics, this is dropped, and the ranks that wait for it end too.
        let cluster = Arc::new(Cluster::new(Ranks::over(links.remove(0))));
        let result = work(&resources.clone().commanding(cluster.clone()));
        cluster.dismiss();
        result
    })
}
