#!/bin/sh
#SBATCH --job-name=lipsolve
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --requeue
# Submit from the model's folder, which all nodes must share, as they must the lipsolve binary:
#
#     sbatch solve.sbatch
#
# Each task of the allocation becomes a worker; with --mem instead of --mem-per-cpu, the first on a node would take
# all the memory there and keep the others waiting. A minute before the time is up, lipsolve is told to stop and
# writes its best point and bound. Submitted again, or requeued, it takes all finished evaluations from the journal.
exec lipsolve solve model.toml --workers "$SLURM_NTASKS" --journal evaluations.journal -o result.json \
    --set 'oracles.drag.launcher=["srun", "--nodes=1", "--exact"]'
