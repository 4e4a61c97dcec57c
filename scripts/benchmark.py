#!/usr/bin/env python3
"""Times iba and Storm on the same files, and checks every answer.

suites:
  sources   `iba check` from a model's source against Storm, its sound mode and its hybrid engine
  main      the same from a built chain, which the hybrid engine cannot read
  everyday  the part of main with large chains and small properties
  succinct  the part of main with exponential deterministic automata
  routes    each route alone
  ltl       `--ltl` against the same property in HOA
  exact     `--exact` against Storm's exact mode
  threads   one thread against two
  reading   `iba info` on chains and streams against `cksum`

Writes results.csv, results.md and results.svg. results.csv has a line for each instance and column.
Runs that it holds are skipped, so the same command resumes, and other commands add to it. The exit
status is 1 if iba failed or was wrong, and else 3 if a measured ratio misses its target. Needs
Linux and GNU time.
"""

import argparse
import hashlib
import json
import shutil
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from benchmarking import plot, report, results
from benchmarking.measure import DONE, FAILED, OUT_OF_TIME, Measurement, measure
from benchmarking.results import UNSUPPORTED, Results, Row
from benchmarking.suites import SUITES, Bench, Job, Turns
from benchmarking.targets import TARGETS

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
    add("--column", nargs="+", default=["*"], metavar="PATTERN", help="runs, as in 'storm-sound'")
    add("--merge", nargs="+", default=[], type=Path, metavar="CSV", help="results to take over")
    add("--redo", choices=["iba", "all"], help="run again; `iba` keeps Storm's rows")
    add("--no-storm", action="store_true", help="start no run of Storm")
    add("--seconds", type=float, default=60, help="the cap on one run's time (60)")
    add("--mib", type=float, default=6144, help="the cap on one run's resident memory (6144)")
    add("--runs", type=int, default=5, help="short jobs count the best of this many runs (5)")
    add("--repeat", type=float, default=3, help="seconds after which a job is not run again (3)")
    args = parser.parse_args()
    for program in filter(None, (args.iba, args.baseline, "time")):
        if not shutil.which(program):
            parser.error(f"{program} is not a program")
    for path in args.merge:
        if not path.is_file():
            parser.error(f"{path} is not a file")
    return args


def run_once(job: Job, args: argparse.Namespace) -> tuple[Row, float]:
    """Also gives the time that it took with Python's start."""
    if job.writes:
        job.writes.unlink(missing_ok=True)
    run = measure(job.command, args.seconds + PYTHON_SECONDS * job.is_storm, args.mib)
    if run.status == FAILED:
        print(f"{job.instance}, {job.variant}: {run.errors.strip()[-500:]}", file=sys.stderr)
    return make_row(job, run, args.seconds), run.seconds


def run_in_turns(jobs: Turns, args: argparse.Namespace) -> list[Row]:
    """The best run of each job, or the last round if something went wrong in it."""
    rounds: list[tuple[Row, ...]] = []
    spent, least = 0.0, min(len(jobs), 2)
    while len(rounds) < args.runs and (len(rounds) < least or spent < args.repeat):
        rows, seconds = zip(*(run_once(job, args) for job in jobs), strict=True)
        if any(row.status != DONE or results.fault(row, {}) for row in rows):
            return list(rows)
        rounds.append(rows)
        spent += min(seconds)
    return [min(rows, key=lambda row: row.seconds) for rows in zip(*rounds, strict=True)]


def make_row(job: Job, run: Measurement, cap: float) -> Row:
    answers = [json.loads(line) for line in run.output.splitlines() if line.startswith("{")]
    answer: dict[str, Any] = answers[-1] if answers else {}
    if "value" in answer:
        answer["probability"] = answer["value"]
    seconds, status, fingerprint = answer.get("seconds", run.seconds), run.status, ""
    if answer.get("unsupported"):
        status = UNSUPPORTED
    elif seconds > cap:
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


def matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatch(name, pattern) for pattern in patterns)


def run_suites(bench: Bench, args: argparse.Namespace, rows: Results, table: Path) -> None:
    """Adds the runs that are wanted to `rows`, and saves those after each."""
    fresh = set()

    def is_due(job: Job) -> bool:
        key = job.instance, job.variant
        redo = args.redo == "all" or (args.redo == "iba" and not job.is_storm)
        return key not in fresh and (redo or key not in rows)

    for suite in SUITES if "all" in args.suite else args.suite:
        for turns in SUITES[suite](bench):
            jobs = [job for job in turns if matches(job.variant, args.column)]
            jobs = [job for job in jobs if not (job.is_storm and args.no_storm)]
            if not any(map(is_due, jobs)):
                continue
            for row in run_in_turns(jobs, args):
                fresh.add((row.instance, row.variant))
                rows[row.instance, row.variant] = row
                results.save(rows, table)
                shown = f"{row.instance:21}{row.variant:24}{report.duration(row):>13} s"
                print(shown, f"{row.mib:8.1f} MiB", results.fault(row, rows) or "", flush=True)


def main() -> int:
    args = parse_arguments()

    def wanted(name: str) -> bool:
        return matches(name, args.only) and not matches(name, args.skip)

    for folder in (args.out, args.instances):
        folder.mkdir(parents=True, exist_ok=True)
    table = args.out / "results.csv"
    rows = results.load(table)
    for path in args.merge:
        rows |= results.load(path)
    results.save(rows, table)
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=args.out) as scratch:
        models, folder = args.models and args.models.resolve(), args.instances.resolve()
        bench = Bench(args.iba, args.baseline, folder, Path(scratch), models, args.qvbs, wanted)
        run_suites(bench, args, rows, table)
    (args.out / "results.md").write_text(report.markdown(rows))
    plot.draw(rows, args.out / "results.svg")
    print("", *report.targets(rows), sep="\n")
    ours = [row for row in rows.values() if not row.is_storm]
    if any(row.status == FAILED or results.fault(row, rows) for row in ours):
        return 1
    return 3 if any(target.is_missed(rows) for target in TARGETS) else 0


if __name__ == "__main__":
    sys.exit(main())
