#!/usr/bin/env bash
#SBATCH --job-name=quietplane
#SBATCH --cpus-per-task=1
# Runs a stepped or Monte Carlo study as a job array, then merges it into <deck name>.out:
#
#     job=$(sbatch --parsable --array=1-8 study.sbatch DECK 8 [OPTIONS OF run])
#     sbatch --dependency="afterany:${job%%;*}" study.sbatch DECK 8
#
# On some sites --parsable prints "id;cluster", of which the dependency takes the id.
# The count of shards is an argument so that one can be run again alone, with --array=3.
# The folder that you submit from must be shared by the nodes. $QUIETPLANE names the program.
set -euo pipefail

if (($# < 2)); then
    echo "usage: sbatch [--array=1-SHARDS] study.sbatch DECK SHARDS [OPTIONS OF run]" >&2
    exit 2
fi
deck=$1
shards=$2
shift 2
program=${QUIETPLANE:-quietplane}
name=$(basename "$deck")
out=${name%.*}.out

if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
    # Status 3 is a missed target, which is the merged result's to report.
    "$program" run "$deck" --shard "$SLURM_ARRAY_TASK_ID/$shards" --out "$out/shard-$SLURM_ARRAY_TASK_ID" \
        --threads "${SLURM_CPUS_PER_TASK:-1}" --no-plots "$@" || (($? == 3))
else
    folders=()
    for ((shard = 1; shard <= shards; shard++)); do
        folders+=("$out/shard-$shard")
    done
    "$program" merge "${folders[@]}" --out "$out"
fi
