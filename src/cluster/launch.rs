//! Noticing that a launcher has started this process as one of several.

use std::env;
use std::fs::File;

/// The variables in which launchers give the number of ranks, and the rank. Those of Slurm come
/// last, since an `mpirun` may run inside a step. A batch script has no `SLURM_STEP_NUM_TASKS`.
const VARIABLES: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];

/// This process's place among those that `mpirun` or `srun` has started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Launch {
    /// Counted from 0.
    pub rank: usize,
    /// The number of ranks, which may be 1.
    pub size: usize,
}

impl Launch {
    /// What the environment says, if a launcher has set it.
    pub fn detect() -> Option<Self> {
        // In the shell of `srun --pty`, the other tasks never run what is typed.
        let is_typed = || env::var_os("SLURM_PTY_PORT").is_some() && File::open("/dev/tty").is_ok();
        let number = |name: &str| {
            let number = env::var(name).ok()?.parse().ok()?;
            (name.starts_with("OMPI") || !is_typed()).then_some(number)
        };
        Self::from_variables(number)
    }

    fn from_variables(number: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        VARIABLES.iter().find_map(|(size, rank)| {
            let (size, rank) = (number(size)?, number(rank).unwrap_or(0));
            (rank < size).then_some(Self { rank, size })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_launcher_counts() {
        let detect = |set: &[(&str, usize)]| {
            let number = |name: &str| Some(set.iter().find(|(known, _)| *known == name)?.1);
            Launch::from_variables(number).map(|launch| (launch.rank, launch.size))
        };
        assert_eq!(detect(&[("SLURM_NTASKS", 8), ("SLURM_PROCID", 0)]), None);
        let step = [("SLURM_STEP_NUM_TASKS", 8), ("SLURM_PROCID", 5)];
        assert_eq!(detect(&step), Some((5, 8)));
        let inside = [step[0], step[1], ("OMPI_COMM_WORLD_SIZE", 1)];
        assert_eq!(detect(&inside), Some((0, 1)));
    }
}
