#!/usr/bin/env python3
"""Runs large instances within a memory budget, beside the same in RAM.

The status is 1 if a result is wrong or a target is missed. From 64 MiB up, every run must keep its
resident set within 1.25 times its budget. Runs with a warm cache have `ulimit -d` at twice their
budget. Times mean something only on an otherwise idle machine.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarking.budgeted import MEGABYTE, Program, Run

SMALL, BUDGET = 64 * MEGABYTE, 256 * MEGABYTE
PRIMES = [2, 3, 5, 7, 11, 13, 17, 19]
# The states of the disambiguation, by the number of counters. Each has two edges.
STATES = {7: 7_690_821, 8: 175_846_262}
LARGE = ["large-window", "large-lookahead"]
BILLION = 10**9
USUAL_PARTS = ["cold", "peak", "counters", "check", "stages"]
LONG_PARTS = ["billion-nodes", "billion-edges"]


class Benchmark:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.iba = Program(options.iba, options.scratch)
        self.options = options
        self.expected = json.loads(options.expected.read_text())
        self.folder = folder
        self.missed = 0

    def expect(self, holds: bool, claim: str) -> None:
        self.missed += not holds
        print(f"  {'ok' if holds else 'MISSED':<7}{claim}", flush=True)

    def report(self, title: str, run: Run) -> Run:
        print(f"{title}: {run}", flush=True)
        if run.budget and run.budget >= SMALL:
            ratio = run.peak / run.budget
            self.expect(ratio <= 1.25, f"the peak is {ratio:.2f} times the budget (<= 1.25)")
        return run

    def run(self, title: str, arguments: list[str], budget: int | None) -> Run:
        return self.report(title, self.iba.run(arguments, budget))

    def generated(self, *arguments: object) -> str:
        words = [str(argument) for argument in arguments]
        path = self.folder / "_".join(words)
        if not path.exists():
            subprocess.run([self.iba.path, "generate", *words, "-o", path], check=True)
        return str(path)

    def chain(self) -> str:
        return self.generated("chain", 4_000_000, "--sinks", 40_000, "--seed", 1)

    def large(self, name: str) -> list[str]:
        files = [str(self.options.instances / f"{name}.{end}") for end in ("umb", "hoa")]
        return [*files, "--route", "iba"]

    def encloses(self, run: Run, value: float) -> None:
        lower, upper = run.result["lower"], run.result["upper"]
        # The expected values are themselves rounded.
        holds = lower <= value * (1 + 1e-9) and value * (1 - 1e-9) <= upper
        self.expect(holds, f"{value} in [{lower}, {upper}]")

    def slowdown(self, tight: Run, free: Run, most: float, cause: str) -> None:
        ratio = tight.seconds / free.seconds
        self.expect(ratio <= most, f"{cause} takes {ratio:.2f} times as long (<= {most})")

    def cold(self) -> None:
        """From a disk, with data of at least eight times the budget and the cache."""
        cases = {"random chain": [self.chain(), "--ltl", "F G a"]}
        cases |= {name: self.large(name) for name in LARGE}
        if self.options.qvbs:
            model = [str(self.options.qvbs / "nand.prism"), "--const", "N=60,K=4"]
            cases["nand"] = [*model, "--property", "P=? [ F s=4 & z/N<0.1 ]"]
        else:
            print("nand: left out, as --qvbs is not given")
        for name, inputs in cases.items():
            arguments, source = ["check", *inputs, "--json"], Path(inputs[0])
            # An earlier run may have dropped it from the cache.
            subprocess.run(["cksum", source], stdout=subprocess.DEVNULL, check=True)
            free = self.run(name, arguments, None)
            data = free.peak + source.stat().st_size
            budget = min(SMALL, data // 8 // MEGABYTE * MEGABYTE)
            cold = self.report(f"{name}, cold", self.iba.cold(arguments, budget))
            both = (free.result, cold.result)
            agree = max(one["lower"] for one in both) <= min(one["upper"] for one in both)
            self.expect(agree, f"[{cold.result['lower']}, {cold.result['upper']}] agrees with RAM")
            if name in LARGE:
                self.encloses(cold, self.expected[name])
            self.slowdown(cold, free, 4, f"a disk, with data of {data / budget:.1f} budgets,")

    def peak(self) -> None:
        """The resident set of each kind of stage."""
        chain, counters = self.chain(), self.generated("counters", *PRIMES[:7])
        umb, stream, other = (str(self.folder / name) for name in ("umb", "stream", "other"))
        stages = {
            "convert": ["convert", chain, "--to", "umb", "-o", umb],
            "check, LTL": ["check", chain, "--ltl", "F G a", "--json"],
            "check, steps": ["check", umb, "--property", 'P=? [ !"b0" U<=20 "b1" ]', "--json"],
            "product": ["product", umb, "--ltl", "F G a", "-o", stream],
            "solve": ["solve", stream, "--json"],
            "disambiguate": ["disambiguate", counters, "-o", stream],
            "trim": ["trim", stream, "-o", other],
        }
        for budget in (SMALL, BUDGET):
            for title, arguments in stages.items():
                self.run(title, arguments, budget)

    def disambiguate(self, lengths: list[int], budget: int | None) -> Run:
        arguments = ["disambiguate", self.generated("counters", *lengths)]
        return self.report(f"{len(lengths)} counters", self.iba.describe(arguments, budget))

    def primes(self, count: int, budget: int | None) -> Run:
        run = self.disambiguate(PRIMES[:count], budget)
        size = (run.result["states"], run.result["edges"])
        self.expect(size == (STATES[count], 2 * STATES[count]), f"states, edges: {size}")
        return run

    def counters(self) -> None:
        free = self.primes(7, None)
        self.slowdown(self.primes(7, free.peak // 10), free, 3, "a tenth of the memory")
        if self.options.small:
            return
        runs = [self.primes(count, BUDGET) for count in (7, 8)]
        before, after = (run.seconds / run.result["edges"] for run in runs)
        self.expect(after <= 2 * before, f"time per edge grows {after / before:.2f} times (<= 2)")
        size = runs[1].piped / runs[1].result["edges"]
        self.expect(size <= 8, f"{size:.2f} bytes per edge (<= 8)")

    def check(self) -> None:
        for name in LARGE:
            arguments = ["check", *self.large(name), "--json"]
            free = self.run(name, arguments, None)
            runs = [self.run(name, arguments, budget) for budget in (BUDGET, free.peak // 10)]
            for run in (free, *runs):
                self.encloses(run, self.expected[name])
            self.slowdown(runs[1], free, 3, "a tenth of the memory")

    def stages(self) -> None:
        system = str(self.folder / "system")
        for name in LARGE:
            self.run(f"{name}, product", ["product", *self.large(name), "-o", system], BUDGET)
            solved = self.run(f"{name}, solve", ["solve", system, "--json"], BUDGET)
            self.encloses(solved, self.expected[name])

    def billion_nodes(self) -> None:
        files = [self.generated("chain", 1_000_000, "--seed", 1), self.generated("window", 1100)]
        found = self.run("window", ["check", *files, "--route", "iba", "--json"], BUDGET).result
        self.expect(found["nodes"] >= BILLION, f"{found['nodes']:,} nodes (>= {BILLION:,})")
        lower, upper = found["lower"], found["upper"]
        self.expect(0 < upper * (1 - 1e-5) <= lower, f"[{lower}, {upper}] is narrow")

    def billion_edges(self) -> None:
        edges = self.disambiguate([3, 5, 7, 8, 11, 13, 17, 19], BUDGET).result["edges"]
        self.expect(edges >= BILLION, f"{edges:,} edges (>= {BILLION:,})")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="folder with NAME.hoa and NAME.umb")
    parser.add_argument("expected", type=Path, help="JSON object of names and probabilities")
    parser.add_argument("--iba", default="target/release/iba", help="the program")
    parser.add_argument("--qvbs", type=Path, help="folder with nand.prism, for the part `cold`")
    parser.add_argument("--scratch", help="folder for scratch files and generated inputs")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=USUAL_PARTS + LONG_PARTS,
        default=USUAL_PARTS,
        help="parts to run; `cold` needs root, and the billions run only when they are named",
    )
    parser.add_argument("--small", action="store_true", help="leave out the 8 counters")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        benchmark = Benchmark(options, Path(folder))
        for part in options.only:
            getattr(benchmark, part.replace("-", "_"))()
    return int(benchmark.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
