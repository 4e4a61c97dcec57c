#!/usr/bin/env python3
"""Measures the figures for clusters: the speed-up of 2 ranks over one thread, each of 4
ranks' share of the data, and the bytes and messages per edge. Needs Linux, GNU time and mpirun.

A rank's data is its peak resident size less its size after MPI has started. The budget is so large
that nothing moves to scratch files.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarking.measure import DONE, Measurement, measure

MPIRUN = str(Path(__file__).resolve().parent.parent / ".ci/mpirun")
RESOURCES = ["--threads", "1", "--memory", "16G", "--quiet"]
SECONDS, MIB = 1800, 1 << 20
# What an exchange sends to each other rank, however little there is to say.
ENVELOPE_BYTES = 256

Rank = dict[str, Any]


@dataclass(frozen=True)
class Workload:
    name: str
    command: list[str]
    # What `iba info` counts the edges of, after the command has run.
    described: list[str]


def run(command: list[str]) -> Measurement:
    done = measure(command, SECONDS, MIB)
    if done.status != DONE:
        sys.exit(f"{' '.join(command)}: {done.status}\n{done.errors}")
    return done


def on_ranks(count: int, command: list[str], log: Path) -> tuple[float, list[Rank]]:
    """The seconds of a run, the launcher's included, and what its ranks logged."""
    log.unlink(missing_ok=True)
    seconds = run([MPIRUN, "-n", str(count), "env", f"IBA_CLUSTER_LOG={log}", *command]).seconds
    return seconds, json.loads(log.read_text())["ranks"]


def print_jobs(ranks: list[Rank], edges: int) -> None:
    """Batches are what is sent besides the envelopes."""
    print(f"\n| Job on {len(ranks)} ranks | Seconds | Waiting | Exchanges | Batch bytes per edge |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for kind, first in ranks[0]["jobs"].items():
        jobs = [rank["jobs"][kind] for rank in ranks]
        waiting = statistics.mean(job["waiting_seconds"] for job in jobs)
        envelopes = first["exchanges"] * len(ranks) * (len(ranks) - 1)
        batches = sum(job["bytes"] for job in jobs) - envelopes * ENVELOPE_BYTES
        print(
            f"| {kind} | {first['seconds']:.2f} | {waiting:.2f} | {first['exchanges']:,} "
            f"| {batches / edges:.2f} |"
        )
    every = [job for rank in ranks for job in rank["jobs"].values()]
    sent, messages = (sum(job[key] for job in every) / edges for key in ("bytes", "messages"))
    print(f"\nIn all {sent:.2f} bytes and {messages:.2g} messages per edge.")


def report(iba: str, workload: Workload, repeats: int, log: Path) -> None:
    command = [iba, *workload.command, *RESOURCES]
    # The runs alternate, so that a busy spell of the machine hits both sides.
    rounds = [(run(command), *on_ranks(2, command, log)) for _ in range(repeats)]
    alone = statistics.median(one.seconds for one, _, _ in rounds)
    paired = statistics.median(seconds for _, seconds, _ in rounds)
    _, four = on_ranks(4, command, log)
    facts = json.loads(subprocess.check_output([iba, "info", "--json", *workload.described]))
    data = [(rank["resident_peak"] - rank["resident_at_start"]) / 2**20 for rank in four]

    print(f"## {workload.name}: {facts['states']:,} states, {facts['edges']:,} edges\n")
    print(f"One thread: {alone:.2f} s, {rounds[0][0].mib:.0f} MiB")
    print(f"2 ranks: {paired:.2f} s, {alone / paired:.2f} times as fast")
    print("4 ranks hold", ", ".join(f"{mib:.0f} MiB ({mib / sum(data):.0%})" for mib in data))
    for ranks in (rounds[-1][2], four):
        print_jobs(ranks, facts["edges"])
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("iba", help="a release build with the feature `cluster`")
    parser.add_argument("--model", help="such as nand.prism; without it, no model is checked")
    parser.add_argument("--const", default="N=60,K=4", help="default: %(default)s")
    parser.add_argument("--props", help="default: the .props file beside the model")
    parser.add_argument(
        "--counters",
        nargs="*",
        default=["3", "4", "5", "7", "11", "13", "17"],
        help="for `iba generate counters`; with none, nothing is disambiguated",
    )
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="cluster-benchmark-") as folder:
        source, output, log = (Path(folder, name) for name in ("in.hoa", "out.iba", "log"))
        workloads = []
        if args.model:
            model = [args.model, "--const", args.const]
            props = args.props or str(Path(args.model).with_suffix(".props"))
            name = f"{Path(args.model).name}, {args.const}"
            workloads.append(Workload(name, ["check", *model, "--props", props], model))
        if args.counters:
            run([args.iba, "generate", "counters", *args.counters, "-o", str(source)])
            command = ["disambiguate", str(source), "-o", str(output)]
            workloads.append(
                Workload(f"counters {' '.join(args.counters)}", command, [str(output)])
            )
        for workload in workloads:
            report(args.iba, workload, args.repeats, log)


if __name__ == "__main__":
    main()
