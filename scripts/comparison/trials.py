"""One random case: make it, ask the oracles, and run iba on it in every way."""

import json
import shlex
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any, TypeVar

from . import oracles
from .automata import KINDS
from .chains import Chain, random_chain
from .formulas import random_formula, unbracketed
from .oracles import NoAnswerError, Oracle
from .properties import Value

PASSED, GAVE_UP, FAILED = "passed", "gave up", "failed"
PRECISION = Fraction(1001, 10**9)
LIMIT_STATUS = 3
DRAWS = 4

T = TypeVar("T")
Commands = list[list[str]]
"""Arguments for runs of iba, one after the other. The last one prints the answer."""


@dataclass(frozen=True)
class Tools:
    iba: Path
    spot: Oracle
    storm: Oracle | None
    seconds: float
    """How long `iba check` may take with its default route."""
    patience: float
    """How long the ways that are allowed to blow up get."""


@dataclass
class Trial:
    tools: Tools
    rng: Random
    folder: Path
    outcomes: list[tuple[str, str]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    answer: Fraction | None = None
    answers: list[Value] = field(default_factory=list)
    """The reference values of a model's properties."""

    def draw(
        self, kind: str, make: Callable[[], T], reference: Callable[[Chain, T], Fraction]
    ) -> T | None:
        """Draws a property and a chain, a few times over while the answer is only 0 or 1."""
        for _ in range(DRAWS):
            drawn = make()
            chain = random_chain(
                self.rng, kind in ("wide-cut", "union") and self.rng.random() < 0.6
            )
            try:
                answer = reference(chain, drawn)
            except NoAnswerError:
                self.outcomes.append((f"reference by Spot: {kind}", GAVE_UP))
                return None
            if 0 < answer < 1:
                break
        self.outcomes.append((f"reference by Spot: {kind}", PASSED))
        self.answer = answer
        (self.folder / "chain.drn").write_text(chain.drn())
        return drawn

    def automaton(self) -> None:
        kind = self.rng.choice(list(KINDS))
        hoa = self.draw(
            kind,
            lambda: KINDS[kind](self.rng).hoa(),
            lambda chain, hoa: self.tools.spot.ask(oracles.spot_on_automaton, chain, hoa),
        )
        if hoa is None:
            return
        (self.folder / "spec.hoa").write_text(hoa)
        for route in ("auto", "iba", "subsets"):
            check = ["check", "chain.drn", "spec.hoa", "--route", route]
            self.compare(f"check --route {route}", [check], must_finish=route == "auto")
        self.compare("product | solve", system("spec.hoa"), must_finish=True)
        stages = [["bound", "spec.hoa", "-o", "bounded"], ["disambiguate", "bounded", "-o", "iba"]]
        self.compare("bound | disambiguate | product | solve", stages + system("iba"), False)

    def formula(self) -> None:
        formula = self.draw(
            "formula",
            lambda: random_formula(self.rng, self.rng.randint(3, 12)),
            lambda chain, drawn: self.tools.spot.ask(oracles.spot_on_formula, chain, drawn.plain),
        )
        if formula is None:
            return
        self.compare("check --ltl", [["check", "chain.drn", "--ltl", formula.text]], True)
        stages = [["ltl", formula.text, "-o", "spec.hoa"], ["check", "chain.drn", "spec.hoa"]]
        self.compare("ltl | check", stages, must_finish=False)
        if self.tools.storm:
            drn = self.folder / "chain.drn"
            try:
                storm = self.tools.storm.ask(oracles.storm_on_formula, str(drn), formula.plain)
            except NoAnswerError:
                self.outcomes.append(("Storm against Spot", GAVE_UP))
                return
            fault = f"{formula.plain}: Storm says {storm}, Spot {self.answer}"
            self.record("Storm against Spot", None if storm == self.answer else fault)

    def translation(self) -> None:
        make = unbracketed if self.rng.random() < 0.25 else random_formula
        formula, way = make(self.rng, self.rng.randint(3, 14)), "ltl: equivalent and unambiguous"
        try:
            hoa = self.run(["ltl", formula.text], self.tools.seconds)
            (self.folder / "spec.hoa").write_text(hoa)
            fault = self.tools.spot.ask(oracles.spot_on_translation, formula.plain, hoa)
        except NoAnswerError as error:
            if "SyntaxError" not in str(error):
                self.outcomes.append((way, GAVE_UP))
                return
            fault = f"Spot cannot read it: {error}"
        except subprocess.SubprocessError as error:
            fault = describe(error)
        self.record(way, fault and f"iba ltl {shlex.quote(formula.text)}: {fault}")

    def compare(self, way: str, commands: Commands, must_finish: bool) -> None:
        seconds = self.tools.seconds if must_finish else self.tools.patience
        *stages, last = commands
        try:
            for stage in stages:
                self.run(stage, seconds)
            fault = self.judge(self.run([*last, "--json"], seconds), exact=False)
            fault = fault or self.judge(self.run([*last, "--json", "--exact"], seconds), True)
        except subprocess.SubprocessError as error:
            if not must_finish and getattr(error, "returncode", LIMIT_STATUS) == LIMIT_STATUS:
                self.outcomes.append((way, GAVE_UP))
                return
            fault = describe(error)
        script = " && ".join(shlex.join(["iba", *command]) for command in commands)
        self.record(way, fault and f"{script}: {fault}")

    def judge(self, output: str, exact: bool) -> str | None:
        assert self.answer is not None
        try:
            return judge_number(json.loads(output), "probability", self.answer, exact)
        except ValueError:
            return f"unreadable output {output!r}"

    def run(self, arguments: list[str], seconds: float) -> str:
        return subprocess.run(
            [str(self.tools.iba), *arguments],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=seconds,
            check=True,
        ).stdout

    def record(self, way: str, fault: str | None) -> None:
        self.outcomes.append((way, FAILED if fault else PASSED))
        if fault:
            self.faults.append(fault)


def judge_number(line: dict[str, Any], key: str, answer: Fraction, exact: bool) -> str | None:
    """What is wrong with a line of JSON whose estimate is under `key`, if anything."""
    try:
        low, middle, high = (Fraction(line[name]) for name in ("lower", key, "upper"))
        right = not exact or Fraction(line["exact"]) == answer
    except (ValueError, KeyError, TypeError):
        right = False
    if not (right and low <= answer <= high):
        return f"wanted {answer}, got {json.dumps(line)}"
    if not low <= middle <= high or high - low > high * PRECISION:
        return f"bounds are loose or out of order: {json.dumps(line)}"
    return None


def system(automaton: str) -> Commands:
    return [["product", "chain.drn", automaton, "-o", "system"], ["solve", "system"]]


def describe(error: subprocess.SubprocessError) -> str:
    if isinstance(error, subprocess.CalledProcessError):
        return f"status {error.returncode}: {error.stderr.strip()[:400]}"
    return "out of time"
