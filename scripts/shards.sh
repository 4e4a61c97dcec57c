#!/usr/bin/env bash
# Spreads `iba disambiguate --enumerate all` over processes or machines.
set -euo pipefail

usage() {
    cat >&2 <<'TEXT'
usage: shards.sh local|parallel|slurm AUTOMATON N OUTPUT [FLAGS...]

Writes N shards to the folder OUTPUT.shards, then merges and trims them to OUTPUT.
FLAGS, such as --k 3, go to `iba disambiguate`. After a failure, run the same command
again: shards that are complete are kept.

  local     processes on this machine, $JOBS at a time (default: one per core)
  parallel  GNU parallel; give its options, such as --sshloginfile, in $PARALLEL
  slurm     a job array and a job that waits for it; give sbatch's options in $SBATCH_*

$IBA is the program (default: iba). All machines must see the same files.
TEXT
    exit 2
}

(($# >= 4)) && [[ $3 =~ ^[1-9][0-9]*$ ]] || usage
mode=$1 automaton=$2 count=$3 output=$4
shift 4
[[ $automaton = /* ]] || automaton=$PWD/$automaton
[[ $output = /* ]] || output=$PWD/$output
folder=$output.shards
IBA=$(command -v "${IBA:-iba}") || { echo "shards.sh: set IBA to the program's path" >&2; exit 2; }
[[ $IBA = /* ]] || IBA=$PWD/$IBA
# Each process has a part of its own, even if a launcher has started this script.
export IBA_ALONE=1
self=$(cd "$(dirname "$0")" && pwd)/$(basename "$0")

# The words that run one step of this job, here or on another machine.
step() {
    words=(env "IBA=$IBA" bash "$self" "$1" "$automaton" "$count" "$output" "${@:2}")
}

# Quotes its arguments for /bin/sh, which runs `sbatch --wrap` and may not know bash's $'...'.
quote() {
    local word apostrophe="'\\''"
    for word; do
        printf "'%s' " "${word//\'/"$apostrophe"}"
    done
}

# Shards of another job must not be taken for finished ones.
prepare() {
    local job
    job="$(cksum <"$automaton") $count $*"
    mkdir -p "$folder"
    if (cd "$folder" && compgen -G '*.iba' >/dev/null) && [[ $(<"$folder/job") != "$job" ]]; then
        echo "shards.sh: $folder belongs to another job; delete it first" >&2
        exit 2
    fi
    echo "$job" >"$folder/job"
}

finish() {
    (cd "$folder" && "$IBA" merge ./*.iba) | "$IBA" trim -o "$output"
    rm -r "$folder"
}

case $mode in
local)
    prepare "$@"
    step shard "$@"
    seq "$count" | xargs -n 1 -P "${JOBS:-$(getconf _NPROCESSORS_ONLN)}" "${words[@]}" || exit 2
    finish
    ;;
parallel)
    prepare "$@"
    step shard "$@"
    seq "$count" | parallel --quote --halt soon,fail=1 "${words[@]}" || exit 2
    finish
    ;;
slurm)
    prepare "$@"
    step shard "$@"
    array=$(sbatch --parsable --array="1-$count" --output="${folder//\%/%%}/%a.log" \
        --wrap="$(quote "${words[@]}")\$SLURM_ARRAY_TASK_ID")
    step finish
    sbatch --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
        --wrap="$(quote "${words[@]}")"
    ;;
shard)
    # The last argument is the shard's number. A shard's file exists only once it is complete.
    shard=${!#}
    [[ -e $folder/$shard.iba ]] || "$IBA" disambiguate "$automaton" --enumerate all \
        --shard "$shard/$count" -o "$folder/$shard.iba" "${@:1:$#-1}"
    ;;
finish) finish ;;
*) usage ;;
esac
