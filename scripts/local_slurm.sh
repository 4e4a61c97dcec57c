#!/usr/bin/env bash
# Tries cluster_job.sh and `shards.sh slurm` on a Slurm of one node, which it starts and stops.
#
# usage: local_slurm.sh [COMMAND...]
#
# $IBA is a build with the feature `cluster` (default: iba). COMMAND runs last, and can use that
# Slurm too. The daemons run as the caller, keep their files in a temporary folder and listen on
# the loopback address only. Needs Debian's slurm-wlm and munge, and python3.
set -euo pipefail

fail() {
    echo "local_slurm.sh: $*" >&2
    exit 1
}

scripts=$(cd "$(dirname "$0")" && pwd)
PATH=$PATH:/usr/sbin
IBA=$(command -v "${IBA:-iba}") || fail "set IBA to the program's path"
[[ $IBA = /* ]] || IBA=$PWD/$IBA
for program in munged mungekey slurmctld slurmd sbatch python3; do
    command -v "$program" >/dev/null || fail "$program is not installed"
done
# Slurm binds either to all addresses or to that of the machine's name.
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') || true
[[ $address = 127.* ]] || fail "the name $(hostname) must stand for a loopback address in /etc/hosts"

# Nothing may be meant for, or sent to, a real cluster.
unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}" "${!SQUEUE_@}" "${!SCANCEL_@}" "${!SINFO_@}"
home=$(mktemp -d /tmp/iba-slurm.XXXXXX)
export IBA SLURM_CONF=$home/slurm.conf
export OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_oob_tcp_if_include=lo
daemons=()

# Tries a command for up to a minute.
await() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.2
    done
}
is_up() { [[ $(sinfo --noheader --format=%t 2>/dev/null) = idle ]]; }
is_done() { local jobs && jobs=$(squeue --noheader) && [[ -z $jobs ]]; }

stop() {
    local status=$? daemon
    set +e
    if [[ -e $home/up ]]; then
        scancel --user="$(id -un)"
        await is_done
    fi
    for daemon in "${daemons[@]}"; do
        kill "$daemon" && wait "$daemon"
    done
    ((status == 0)) || find "$home" \( -name '*.log' -o -name '*.out' \) -exec tail -v -n 15 {} + >&2
    rm -rf "$home"
    exit "$status"
}
trap stop EXIT
trap 'exit 130' INT TERM HUP

# Starts a daemon. They are stopped in the reverse order.
start() {
    "$@" >"$home/$1.log" 2>&1 </dev/null &
    daemons=("$!" "${daemons[@]}")
}

read -r controller_port node_port < <(python3 -c '
import socket
free = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in free))')
mkdir "$home"/{state,spool}
echo CgroupPlugin=cgroup/v1 >"$home/cgroup.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=iba
SlurmctldHost=$(hostname -s)($address)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=$address CPUs=4
PartitionName=local Nodes=ALL Default=YES
CONF

# munged wants a way to its socket for everybody.
chmod 711 "$home"
mungekey --create --keyfile="$home/munge.key"
start munged --foreground --socket="$home/munge.socket" --key-file="$home/munge.key" \
    --pid-file="$home/munged.pid" --seed-file="$home/munged.seed"
await test -S "$home/munge.socket" || fail "munged did not start"
start slurmctld -D
start slurmd -D
await is_up || fail "Slurm did not start"
touch "$home/up"

try_in() (
    export LC_ALL=C
    mkdir "$home/$1" && cd "$home/$1"
    "$IBA" generate counters 2 3 5 -o in.hoa
    "$IBA" disambiguate in.hoa -o expected
    "$IBA" disambiguate in.hoa --enumerate all | "$IBA" trim -o expected-shards
    IBA_LOW_THRESHOLDS=1 IBA_CLUSTER_LOG=ranks.json \
        sbatch --quiet --ntasks=3 "$scripts/cluster_job.sh" disambiguate in.hoa -o out --resume
    "$scripts/shards.sh" slurm in.hoa 3 out-shards >/dev/null
    await is_done || fail "the jobs in \"$1\" did not end"
    [[ -s ranks.json && $("$IBA" info <out) = $("$IBA" info <expected) ]] ||
        fail "cluster_job.sh failed in \"$1\""
    cmp out-shards expected-shards || fail "shards.sh failed in \"$1\""
    echo "cluster_job.sh and shards.sh work in \"$1\""
)
try_in plain
try_in "jöb two"
"$@"
