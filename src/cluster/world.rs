//! The life of a rank under MPI: it starts, agrees with the others on the run, works, and ends.
//!
//! A rank that panics, or whose allocation fails, exits without taking leave of MPI. The launcher
//! then ends all the others.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use mpi::Threading;
use xxhash_rust::xxh3::xxh3_64;

use super::log::Log;
use super::{JOBS, Launch};
use crate::solve::finalize_petsc;
use crate::store::ranks::mpi::MpiLink;
use crate::store::ranks::{Cluster, Ranks};
use crate::{Error, Resources, Result};

/// The status with which Rust ends a program that panics.
const PANICKED: i32 = 101;

/// What a rank tells the others at the start. Each field is a hash.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Introduction {
    command: u64,
    machine: u64,
    /// The cores of that machine to which the rank is bound.
    cores: u64,
}

/// Starts MPI and runs `work` on rank 0, while the other ranks serve its jobs and give `None`.
/// `work` is given the error if the ranks cannot work together, as when their `command`s differ.
pub fn on_mpi<T>(
    launch: Launch,
    command: &[u8],
    resources: &Resources,
    work: impl FnOnce(Result<&Resources>) -> T,
) -> Option<T> {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        signal_hook::low_level::exit(PANICKED);
    }));
    if launch.rank > 0 {
        // `srun` copies standard input to every rank, and stalls if one leaves it unread.
        std::thread::spawn(|| std::io::copy(&mut std::io::stdin(), &mut std::io::sink()));
    }
    let Some((_universe, threading)) = mpi::initialize_with_threading(Threading::Serialized) else {
        let error = Error::Invalid("MPI has been started before".into());
        return (launch.rank == 0).then(|| work(Err(error)));
    };
    let ranks = Ranks::over(MpiLink::new(resources));
    let resources = match agree(&ranks, launch, threading, command, resources) {
        Ok(resources) => resources,
        Err(error) => return (launch.rank == 0).then(|| work(Err(error))),
    };
    let log = Log::begin();
    if ranks.rank() > 0 {
        ranks.serve(JOBS, &resources);
        log.end(&ranks, &resources);
        finalize_petsc();
        return None;
    }
    let cluster = Arc::new(Cluster::new(ranks));
    let result = work(Ok(&resources.clone().commanding(cluster.clone())));
    log.end(cluster.dismiss(), &resources);
    finalize_petsc();
    Some(result)
}

/// Checks that all ranks are to do the same, and gives this one its share of its machine.
fn agree(
    ranks: &Ranks,
    launch: Launch,
    threading: Threading,
    command: &[u8],
    resources: &Resources,
) -> Result<Resources> {
    let refuse = |cause: String| Err(Error::Invalid(cause));
    if ranks.size() != launch.size {
        return refuse(format!(
            "the launcher started {} ranks, but MPI sees {}; use the `mpirun` of the MPI that this \
             program was built with, or `srun --mpi=pmix`",
            launch.size,
            ranks.size()
        ));
    }
    if threading < Threading::Serialized {
        return refuse("this MPI lacks MPI_THREAD_SERIALIZED".into());
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|l| l.starts_with("Cpus_allowed_list"));
    let machine = mpi::environment::processor_name().unwrap_or_default();
    let own = Introduction {
        command: xxh3_64(&[env!("CARGO_PKG_VERSION").as_bytes(), command].concat()),
        machine: xxh3_64(machine.as_bytes()),
        cores: xxh3_64(cores.unwrap_or_default().as_bytes()),
    };
    let all = ranks.each(own)?;
    if let Some(rank) = all.iter().position(|it| it.command != all[0].command) {
        return refuse(format!(
            "ranks 0 and {rank} have different commands or versions; to run a command of its own \
             on each rank, set IBA_ALONE=1"
        ));
    }
    let near = || all.iter().filter(|it| it.machine == own.machine);
    let on_cores = near().filter(|it| it.cores == own.cores).count();
    let resources = (resources.clone()).of_rank(ranks.rank(), near().count(), on_cores);
    // Collective steps are sized by the budget, so all ranks must have the same.
    let least = ranks.each(resources.memory())?.into_iter().min();
    Ok(resources.with_memory(least.expect("there is a rank")))
}
