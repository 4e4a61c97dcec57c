#!/usr/bin/env python3
"""Compares iba with Spot and Storm on random automata, formulas, chains and models.

Reference answers come from Spot's determinisation and an exact solve. iba's fractions must equal
them and its bounds must enclose them, on each route and through the separate stages. A single
route or the stages may give up, since they can blow up where the default route does not. For models
in the PRISM language and their properties, the reference is Storm's exact engine.

A case depends only on the seed and its name, so `--case automaton-17` repeats one. The files of
failed cases are kept. The exit status is 1 if a case failed or none passed.
"""

import argparse
import math
import os
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from random import Random

from comparison.model_trial import run_model
from comparison.oracles import Oracle
from comparison.trials import FAILED, GAVE_UP, PASSED, Tools, Trial

KINDS = {
    "automaton": Trial.automaton,
    "formula": Trial.formula,
    "translation": Trial.translation,
    "model": run_model,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="example: compare.py target/release/iba --automata 5000 --translations 2000",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("iba", help="the program")
    add("--automata", type=int, default=0, metavar="N", help="automata on chains")
    add("--formulas", type=int, default=0, metavar="N", help="formulas on chains")
    add("--translations", type=int, default=0, metavar="N", help="runs of `iba ltl`")
    add("--models", type=int, default=0, metavar="N", help="models, with 10 properties each")
    add("--case", action="append", default=[], metavar="NAME", help="one case, by its name")
    add("--seed", type=int, default=Random().randrange(10**6), help="default: a fresh one")
    add("--jobs", type=int, default=os.cpu_count() or 1, help="cases at once")
    add("--seconds", type=float, default=20, help="time for the default route (20)")
    add("--patience", type=float, default=1, help="time for one route or stage (1)")
    add("--oracle-seconds", type=float, default=5, help="time for Spot or Storm (5)")
    add("--no-storm", action="store_true", help="use Spot alone")
    add("--keep", type=Path, default=Path("failed-cases"), metavar="DIR", help="(failed-cases)")
    args = parser.parse_args()
    counts = zip(KINDS, (args.automata, args.formulas, args.translations, args.models), strict=True)
    args.case += [f"{kind}-{number}" for kind, count in counts for number in range(count)]
    if not args.case or any(name.partition("-")[0] not in KINDS for name in args.case):
        parser.error("give --automata, --formulas, --translations, --models or --case formula-3")
    if args.no_storm and any(name.startswith("model") for name in args.case):
        parser.error("models need Storm")
    if not (program := shutil.which(args.iba)):
        parser.error(f"{args.iba} is not a program")
    args.iba = Path(program).resolve()
    return args


def run_case(name: str, args: argparse.Namespace, idle: SimpleQueue[Tools]) -> Trial:
    tools = idle.get()
    try:
        with tempfile.TemporaryDirectory(prefix="compare-") as folder:
            trial = Trial(tools, Random(f"{args.seed}/{name}"), Path(folder))
            KINDS[name.partition("-")[0]](trial)
            if trial.faults:
                kept = args.keep / f"{args.seed}-{name}"
                shutil.copytree(folder, kept, dirs_exist_ok=True)
                (kept / "faults.txt").write_text("\n".join(trial.faults) + "\n")
                print(f"{kept}: {trial.faults[0][:500]}", flush=True)
            return trial
    finally:
        idle.put(tools)


def summarise(trials: list[Trial]) -> None:
    counts = Counter(outcome for trial in trials for outcome in trial.outcomes)
    columns = (PASSED, GAVE_UP, FAILED)
    print(f"{'':42}" + "".join(f"{column:>9}" for column in columns))
    for way in sorted({way for way, _ in counts}):
        print(f"{way:42}" + "".join(f"{counts[way, column]:9}" for column in columns))
    answers = [trial.answer for trial in trials if trial.answer is not None]
    between = sum(0 < answer < 1 for answer in answers)
    if answers:
        print(f"{len(answers)} reference probabilities, {between} of them strictly between 0 and 1")
    if values := [value for trial in trials for value in trial.answers]:
        verdicts = sum(isinstance(value, bool) for value in values)
        others = sum(value not in (0, 1, math.inf) for value in values)
        print(
            f"{len(values)} properties: {verdicts} verdicts, {others} values besides 0, 1 and inf"
        )
    print(f"{len(trials)} cases, {sum(bool(trial.faults) for trial in trials)} failed")


def main() -> int:
    sys.set_int_max_str_digits(0)
    args = parse_arguments()
    print(f"seed {args.seed}", flush=True)
    idle: SimpleQueue[Tools] = SimpleQueue()
    for _ in range(args.jobs):
        storm = None if args.no_storm else Oracle("stormpy", args.oracle_seconds)
        spot = Oracle("spot", args.oracle_seconds)
        idle.put(Tools(args.iba, spot, storm, args.seconds, args.patience))
    trials = []
    with ThreadPoolExecutor(args.jobs) as pool:
        for trial in pool.map(lambda name: run_case(name, args, idle), args.case):
            trials.append(trial)
            if len(trials) % 500 == 0:
                print(f"{len(trials)} of {len(args.case)} cases", file=sys.stderr)
    summarise(trials)
    passed = any(outcome == PASSED for trial in trials for _, outcome in trial.outcomes)
    return int(not passed or any(trial.faults for trial in trials))


if __name__ == "__main__":
    sys.exit(main())
