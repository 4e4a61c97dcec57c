"""One random model with several properties, from its source and through other formats."""

import json
import math
import shlex
import subprocess
from dataclasses import dataclass
from fractions import Fraction

from . import storm
from .models import LABELS, Model, random_model
from .oracles import NoAnswerError, Oracle
from .properties import Drawer, Query, Value, tie
from .trials import GAVE_UP, Trial, describe, judge_number

PROPERTIES = 10
"""For each model. Twice as many are drawn, and those with dull values are the first to go."""
MIN_STATES = 5
DRAWS = 10


@dataclass(frozen=True)
class Case:
    name: str
    query: Query
    value: Value


def run_model(trial: Trial) -> None:
    assert trial.tools.storm
    comparison = Comparison(trial, trial.tools.storm)
    try:
        model, cases = comparison.draw()
    except NoAnswerError:
        trial.outcomes.append(("reference by Storm", GAVE_UP))
        return
    trial.answers += [case.value for case in cases]
    inline = {case.name: with_variables(trial, model, case.query.text) for case in cases}
    comparison.check(None, "m.pm", cases, inline, exact=False)
    comparison.check(None, "m.pm", cases, inline)
    way = trial.rng.choice(["umb", "drn", "tra", "jani", "jani", "storm"])
    labelled = {case.name: case.query.text for case in cases}
    if way == "jani":
        comparison.through_jani([case for case in cases if case.query.fits_jani])
    elif way == "storm":
        comparison.check("Storm's DRN, read by iba", "storm.drn", cases, labelled)
    else:
        comparison.through_file(way, cases, labelled if way == "drn" else inline)


def with_variables(trial: Trial, model: Model, text: str) -> str:
    """Spells some labels out. A chain file has the variables, but not the formula `level`."""
    for label, condition in model.conditions.items():
        if "level" not in condition and trial.rng.random() < 0.5:
            text = text.replace(f'"{label}"', condition)
    return text


@dataclass(frozen=True)
class Comparison:
    trial: Trial
    oracle: Oracle

    def draw(self) -> tuple[Model, list[Case]]:
        rng, folder = self.trial.rng, self.trial.folder
        source = folder / "m.pm"
        for _ in range(DRAWS):
            model = random_model(rng)
            source.write_text(model.text)
            if (
                self.oracle.ask(storm.spell_out_deadlocks, source, folder / "storm.pm")
                >= MIN_STATES
            ):
                break
        queries = [Drawer(rng, model.is_ctmc).query() for _ in range(2 * PROPERTIES)]
        values = self.ask("storm.pm", queries, export="storm.drn")
        known = [(q, value) for q, value in zip(queries, values, strict=True) if value is not None]
        known.sort(key=lambda pair: rng.random() + 0.5 * (pair[1] in (0, 1, math.inf)))
        ties = [found for pair in known if (found := tie(rng, *pair))][:1]
        chosen = [*ties, *known][:PROPERTIES]
        return model, [Case(f"q{index}", *pair) for index, pair in enumerate(chosen)]

    def ask(self, file: str, queries: list[Query], export: str = "") -> list[Value | None]:
        folder, questions = self.trial.folder, [text for q in queries for text in q.questions]
        target = folder / export if export else None
        vectors = iter(self.oracle.ask(storm.answers, folder / file, questions, target))
        values = []
        for query in queries:
            own = [next(vectors) for _ in query.questions]
            values.append(query.combine([v for v in own if v]) if all(own) else None)
        return values

    def through_jani(self, cases: list[Case]) -> None:
        way, folder = "Storm's JANI, read by iba", self.trial.folder
        if not cases:
            return
        text = "".join(f'"{case.name}": {case.query.text};\n' for case in cases)
        try:
            self.oracle.ask(storm.write_jani, folder / "m.pm", text, folder / "m.jani")
        except NoAnswerError:
            self.trial.outcomes.append((way, GAVE_UP))
            return
        self.check(way, "m.jani", cases, {})

    def through_file(self, form: str, cases: list[Case], texts: dict[str, str]) -> None:
        trial, file, way = self.trial, f"m.{form}", f"iba's {form.upper()}, read by "
        try:
            trial.run(["convert", "m.pm", "--to", form, "-o", file], trial.tools.seconds)
        except subprocess.SubprocessError as error:
            trial.record(way + "iba", f"iba convert m.pm --to {form}: {describe(error)}")
            return
        self.check(way + "iba", file, cases, texts)
        if form == "tra":
            return
        asked = [case for case in cases if case.query.questions]
        try:
            values = self.ask(file, [case.query for case in asked])
        except NoAnswerError as error:
            trial.record(way + "Storm", f"Storm cannot use {file}: {error}")
            return
        for case, value in zip(asked, values, strict=True):
            # DRN loses a label that no state carries and a reward that is 0 everywhere.
            if value is None and form == "drn":
                trial.outcomes.append((way + "Storm", GAVE_UP))
                continue
            fault = f"{case.query.questions} on {file}: Storm says {value}, not {case.value}"
            trial.record(way + "Storm", None if value == case.value else fault)

    def check(
        self,
        way: str | None,
        file: str,
        cases: list[Case],
        texts: dict[str, str],
        exact: bool = True,
    ) -> None:
        """Runs iba once on all the cases. Without `texts`, the properties are those of the file."""
        trial, command = self.trial, ["check", file, "--json", *["--exact"] * exact]
        if texts:
            lines = (f'"{name}": {text};\n' for name, text in texts.items())
            (trial.folder / f"{file}.props").write_text("".join(lines))
            command += ["--props", f"{file}.props"]
        if file.endswith(".drn"):
            command += [word for label in LABELS for word in ("--assume-false", label)]
        try:
            output, failure = trial.run(command, trial.tools.seconds), None
        except subprocess.SubprocessError as error:
            output, failure = getattr(error, "stdout", None) or "", describe(error)
        lines_by_name = {line.get("name"): line for line in map(json.loads, output.splitlines())}
        for case in cases:
            line = lines_by_name.get(case.name)
            fault = judge(line, case.value, exact) if line else failure or "no answer"
            if failure and len(lines_by_name) == len(cases):
                fault = fault or failure
            script = shlex.join(["iba", *command, "--only", case.name])
            kind = way or f"{case.query.kind}{', --exact' * exact}"
            trial.record(kind, fault and f"{script}: {case.query.text}: {fault}")


def judge(line: dict[str, object], value: Value, exact: bool) -> str | None:
    if isinstance(value, Fraction):
        return judge_number(line, "value", value, exact)
    wanted = value if isinstance(value, bool) else "inf"
    is_right = json.dumps(line.get("value")) == json.dumps(wanted)
    return None if is_right else f"wanted {wanted}, got {json.dumps(line)}"
