#!/bin/bash
#SBATCH --job-name=@NAME@
#SBATCH --output=%x-%j.log
#SBATCH --ntasks=@RANKS@
#SBATCH --time=@TIME@
#SBATCH --array=1-@SHARDS@

# Copy this file, add what your site needs (#SBATCH --account=..., module load ...), and give it to
# mora-submit --template. The commands of the job are appended; they use `launch` and `shard`.
# A sweep needs no --signal: it stores each case as it ends. For the checkpoints of mora solve, a
# job script takes --signal=B:USR1@120 and `exec mpirun`; see docs/clusters.md.

launch() { mpirun -n @RANKS@ "$@"; }
shard() { echo "$SLURM_ARRAY_TASK_ID"; }
