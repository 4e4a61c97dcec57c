//! What the program does when `mpirun` or `srun` has started it several times.

use std::process::ExitCode;
use std::time::Duration;

use iba::plumbing::Launch;
use iba::{Resources, Result};

/// A launcher ends all ranks once one fails, so the others leave rank 0 this long to say why.
const SPEAKING_TIME: Duration = Duration::from_secs(1);

/// This process's place, if it is one of several that are to work together.
pub fn among_several() -> Option<Launch> {
    let is_alone = std::env::var_os("IBA_ALONE").is_some_and(|value| value == "1");
    Launch::detect().filter(|launch| launch.size > 1 && !is_alone)
}

/// Ends a rank without a word, where all ranks have found the same reason to end.
pub fn end_with_all(status: u8) -> ExitCode {
    if status != 0 {
        // `srun` reports the highest status, which must not be that of a rank that it has ended.
        super::common::signals::survive(signal_hook::consts::SIGTERM);
        std::thread::sleep(SPEAKING_TIME);
    }
    ExitCode::from(status)
}

/// Runs `work` on rank 0, with the other ranks at its service.
#[cfg(feature = "cluster")]
pub fn run(
    launch: Launch,
    resources: &Resources,
    work: impl FnOnce(Result<&Resources>) -> ExitCode,
) -> ExitCode {
    let mut command = vec![u8::from(super::common::has_low_thresholds())];
    let mut words = std::env::args_os().skip(1);
    while let Some(word) = words.next() {
        // What a rank may use can differ.
        let flag = word.as_encoded_bytes().split(|&byte| byte == b'=').next();
        match flag.filter(|flag| matches!(*flag, b"--memory" | b"--scratch" | b"--threads")) {
            Some(flag) if flag.len() == word.len() => drop(words.next()),
            Some(_) => {}
            None => command.extend(word.as_encoded_bytes().iter().chain(b"\0")),
        }
    }
    // The launcher passes on the status of a rank that fails.
    iba::plumbing::on_mpi(launch, &command, resources, work).unwrap_or(ExitCode::SUCCESS)
}

/// Refuses, since each rank would do the whole job.
#[cfg(not(feature = "cluster"))]
pub fn run(
    launch: Launch,
    _: &Resources,
    work: impl FnOnce(Result<&Resources>) -> ExitCode,
) -> ExitCode {
    if launch.rank == 0 {
        work(Err(iba::Error::Invalid(format!(
            "this is one of {} ranks, but iba was built without the feature `cluster`; install it \
             with `--features cluster`, or set IBA_ALONE=1 if each rank has a command of its own",
            launch.size
        ))));
    }
    end_with_all(2)
}
