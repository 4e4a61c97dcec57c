#!/usr/bin/env python3
"""Measures what a call from Python costs, with the installed module and program.

The status is 1 if a call takes more than 1.1 times as long as the command, or if a thousand checks
of a small model take a second.
"""

import argparse
import json
import subprocess
import sys
import sysconfig
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import iba

PROGRAM = Path(sysconfig.get_path("scripts")) / "iba"
SMALL_MODEL = Path(__file__).resolve().parents[2] / "examples/link.pm"
RELIABLE = "P=? [ F s=4 & z/N<0.1 ]"


def timed(work: Callable[[], float]) -> tuple[float, float]:
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def compare(nand: Path, rounds: int) -> float:
    """The two take turns, from the file to the answer, and the best time of each counts."""

    def command() -> float:
        flags = ["--const", "N=40,K=4", "--property", RELIABLE, "--json", "--quiet"]
        return float(json.loads(subprocess.check_output([PROGRAM, "check", nand, *flags]))["value"])

    def call() -> float:
        return iba.load(nand, {"N": 40, "K": 4}).check(RELIABLE)[0].value

    turns = [(timed(command), timed(call)) for _ in range(rounds)]
    outside, expected = min(turn[0] for turn in turns)
    inside, found = min(turn[1] for turn in turns)
    if abs(found - expected) > 2e-6 * expected:
        sys.exit(f"the command gives {expected}, and the call {found}")
    print(f"nand, N=40, K=4: command {outside:.3f} s, call {inside:.3f} s, {inside / outside:.2f}x")
    return inside / outside


def thousand_checks(text: str, rounds: int) -> float:
    model = iba.load(SMALL_MODEL)

    def work() -> float:
        return sum(model.check(text)[0].value for _ in range(1000))

    seconds = min(timed(work)[0] for _ in range(rounds))
    print(f"1,000 checks of {text} on {SMALL_MODEL.name}: {seconds:.3f} s")
    return seconds


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nand", type=Path, help="nand.pm of the PRISM Benchmark Suite")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", iba.InputWarning)
    ratio = compare(arguments.nand, arguments.rounds)
    texts = ["P=? [ F s=4 ]", 'P=? [ G ("req" => (F "ack")) ]']
    seconds = max(thousand_checks(text, arguments.rounds) for text in texts)
    return ratio <= 1.1 and seconds < 1


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
