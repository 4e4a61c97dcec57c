#!/usr/bin/env python3
"""Times iba and Storm on the same files, and checks every answer.

suites:
  sources  `iba check` and Storm from a model's source, both with default settings
  main     the same from a built chain
  routes   each route alone
  ltl      `--ltl` against the same property in HOA
  exact    `--exact` against Storm's exact mode
  threads  one thread against two
  reading  `iba info` on chains and streams against `cksum`

Writes results.csv, results.md and results.svg. Runs that results.csv already holds are skipped, so
the same command resumes. The exit status is 1 if iba failed or was wrong. Needs Linux and GNU time.
"""

import argparse
import hashlib
import json
import shutil
import sys
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from benchmarking import report, results
from benchmarking.measure import DONE, FAILED, OUT_OF_TIME, Measurement, measure
from benchmarking.results import BASELINE, Row
from benchmarking.suites import SUITES, Bench, Job

PYTHON_SECONDS = 3
"""Storm gets this on top of the cap, for Python's start."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="example: benchmark.py target/release/iba instances --models prism-benchmarks",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("iba", help="the program")
    add("instances", type=Path, help="the folder of instances; missing ones are generated")
    add(
        "--models", type=Path, metavar="DIR", help="holds brp, crowds, herman and nand as .pm files"
    )
    add("--qvbs", type=Path, metavar="DIR", help="holds the models of the suite `sources`")
    add("--baseline", metavar="PROGRAM", help="another build, to take turns with on each job")
    add("--out", type=Path, default=Path("benchmark-results"), metavar="DIR", help="(%(default)s)")
    add("--suite", nargs="*", choices=[*SUITES, "all"], default=["main"], help="none: only report")
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="instances, as in 'window-*'")
    add("--skip", nargs="+", default=[], metavar="PATTERN", help="instances to leave out")
    add("--redo", choices=["iba", "all"], help="run again; `iba` keeps Storm's rows")
    add("--no-storm", action="store_true", help="start no run of Storm")
    add("--seconds", type=float, default=60, help="the cap on one run's time (60)")
    add("--mib", type=float, default=6144, help="the cap on one run's resident memory (6144)")
    add("--runs", type=int, default=5, help="short jobs count the best of this many runs (5)")
    add("--repeat", type=float, default=3, help="seconds after which a job is not run again (3)")
    args = parser.parse_args()
    for program in (args.iba, "time"):
        if not shutil.which(program):
            parser.error(f"{program} is not a program")
    return args


def run_job(job: Job, args: argparse.Namespace) -> Row:
    cap = args.seconds + PYTHON_SECONDS * job.variant.startswith("storm")
    rows, spent = [], 0.0
    while True:
        run = measure(job.command, cap, args.mib)
        if run.status == FAILED:
            print(f"{job.instance}, {job.variant}: {run.errors.strip()[-500:]}", file=sys.stderr)
        rows.append(make_row(job, run, args.seconds))
        spent += run.seconds
        if rows[-1].status != DONE or results.fault(rows[-1], {}):
            return rows[-1]
        if len(rows) >= args.runs or spent >= args.repeat:
            return min(rows, key=lambda row: row.seconds)


def run_in_turns(job: Job, args: argparse.Namespace) -> list[Row]:
    """The best runs of a job and of its twin on the baseline, so that both meet the same noise."""
    twin = replace(job, variant=BASELINE + job.variant, command=[args.baseline, *job.command[1:]])
    once = argparse.Namespace(**vars(args) | {"runs": 1})
    rounds: list[list[Row]] = []
    while len(rounds) < args.runs and (
        len(rounds) < 2 or sum(own.seconds for own, _ in rounds) < args.repeat
    ):
        rounds.append([run_job(each, once) for each in (job, twin)])
        if any(row.status != DONE or results.fault(row, {}) for row in rounds[-1]):
            return rounds[-1]
    return [min(rows, key=lambda row: row.seconds) for rows in zip(*rounds, strict=True)]


def make_row(job: Job, run: Measurement, cap: float) -> Row:
    answers = [json.loads(line) for line in run.output.splitlines() if line.startswith("{")]
    answer: dict[str, Any] = answers[-1] if answers else {}
    if "value" in answer:
        answer["probability"] = answer["value"]
    seconds, status, fingerprint = answer.get("seconds", run.seconds), run.status, ""
    if seconds > cap:
        seconds, status = cap, OUT_OF_TIME
    if status == DONE and job.writes:
        with job.writes.open("rb") as file:
            fingerprint = hashlib.file_digest(file, "sha256").hexdigest()
    elif status == DONE and "--exact" in job.command:
        fingerprint = hashlib.sha256(answer["exact"].encode()).hexdigest()
    elif status == DONE and not job.variant.endswith(("info", "cksum")) and not answer:
        status = FAILED
    return Row(
        job.instance,
        job.variant,
        status,
        round(seconds, 5),
        round(run.mib, 1),
        answer.get("probability"),
        answer.get("lower"),
        answer.get("upper"),
        answer.get("nodes"),
        fingerprint[:16],
    )


def main() -> int:
    args = parse_arguments()

    def wanted(name: str) -> bool:
        only, skip = (any(fnmatch(name, p) for p in given) for given in (args.only, args.skip))
        return only and not skip

    models = args.models and args.models.resolve()
    bench = Bench(args.iba, args.instances.resolve(), models, args.qvbs, wanted)
    args.out.mkdir(parents=True, exist_ok=True)
    table = args.out / "results.csv"
    rows, fresh = results.load(table), set()
    for suite in SUITES if "all" in args.suite else args.suite:
        for job in SUITES[suite](bench):
            key, is_storm = (job.instance, job.variant), job.variant.startswith("storm")
            redo = args.redo == "all" or (args.redo == "iba" and not is_storm)
            if key in fresh or (key in rows and not redo) or (is_storm and args.no_storm):
                continue
            paired = args.baseline and suite != "sources" and job.command[0] == args.iba
            fresh.add(key)
            for row in run_in_turns(job, args) if paired else [run_job(job, args)]:
                rows[row.instance, row.variant] = row
                results.save(rows, table)
                shown = f"{row.instance:21}{row.variant:24}{report.duration(row):>13} s"
                print(shown, f"{row.mib:8.1f} MiB", results.fault(row, rows) or "", flush=True)
    (args.out / "results.md").write_text(report.markdown(rows))
    report.plot(rows, args.out / "results.svg")
    ours = [row for row in rows.values() if not row.is_storm]
    return int(any(row.status == FAILED or results.fault(row, rows) for row in ours))


if __name__ == "__main__":
    sys.exit(main())
