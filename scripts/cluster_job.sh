#!/bin/sh
# A Slurm job that runs one command of iba on all of its tasks. Options of sbatch override those
# below, and $IBA is the program (default: iba):
#
#     sbatch --nodes 4 --ntasks 64 cluster_job.sh disambiguate large.hoa -o large.iba --resume
#
# If the job is killed or reaches its time limit, submit the same line again.
#
#SBATCH --job-name=iba
#SBATCH --ntasks=4
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# Some versions of srun do not inherit this from the job.
export SRUN_CPUS_PER_TASK="${SLURM_CPUS_PER_TASK:-1}"

# Without --kill-on-bad-exit, the other ranks may wait for one that was killed.
exec srun --mpi="${SLURM_MPI_TYPE:-pmix}" --kill-on-bad-exit=1 "${IBA:-iba}" "$@"
