"""From the arguments of a check to a request, and from its results to what the check returns."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeVar

from . import _arguments
from ._answers import Answers
from ._automaton import Automaton, native_automaton
from ._errors import Error, LimitError, UnsupportedError
from ._running import Resources, Runner, warn

_AUTOMATON = re.compile(r"(?:\s|/\*(?:[^*]|\*(?!/))*\*/)*(?:HOA|Weighted-Automaton):")
_FILE_NAME = re.compile(r"[^\s\"\[\]()]+\.(?:props|prop|pctl|csl|prctl|hoa|ba|iba)")
_ROUTES = ("auto", "iba", "subsets")
_MAX_COMBINATIONS = 1_000_000
_MAX_WARNINGS = 10

T = TypeVar("T")


class Options(Resources, total=False):
    """The keywords of a check, besides those of `Resources`.

    Attributes:
        exact: Asks for fractions.
        precision: The greatest width of the bounds, relative to the value; by default 1e-6.
        state: Answers for the state with this number, or for those that satisfy a condition such
            as `"x=3 & b"`, in place of the initial states.
        all_states: Answers for every state.
        route: How an ambiguous automaton is handled.
        max_runs: Follows at most this many runs of an automaton at once, which gives bounds.
    """

    exact: bool
    precision: float
    state: int | str | None
    all_states: bool
    route: Literal["auto", "iba", "subsets"]
    max_runs: int | None


def take_options(given: dict[str, Any]) -> dict[str, Any]:
    """A request for the model's own properties. It removes from `given` all but the resources."""
    state, max_runs = given.pop("state", None), given.pop("max_runs", None)
    precision, route = given.pop("precision", 1e-6), given.pop("route", "auto")
    all_states = _arguments.flag("all_states", given.pop("all_states", False))
    if state is not None and all_states:
        raise ValueError("give either state or all_states")
    if state is not None and not isinstance(state, str):
        state = _arguments.integer("state", state, 0, 32)
    if max_runs is not None:
        max_runs = _arguments.integer("max_runs", max_runs, 1, 32)
    if not isinstance(precision, Real) or _arguments.is_flag(precision):
        raise _arguments.wrong_type("precision", "a number", precision)
    if not 0 < float(precision) < math.inf:
        raise ValueError(f"precision must be positive and finite, not {precision}")
    if _arguments.text("route", route) not in _ROUTES:
        raise ValueError(f"route must be one of {_ROUTES}, not {route!r}")
    return {
        **dict.fromkeys(["texts", "formula", "file", "automaton", "only"]),
        "state": state,
        "all_states": all_states,
        "exact": _arguments.flag("exact", given.pop("exact", False)),
        "precision": float(precision),
        "route": route,
        "max_runs": max_runs,
    }


def one_question(question: Any, runner: Runner) -> dict[str, Any]:
    """The part of a request that names one property, formula or automaton."""
    kind = _arguments.spot_kind(question)
    if kind == "formula":
        return {"formula": str(question)}
    is_text = isinstance(question, str)
    if kind or isinstance(question, Automaton) or (is_text and _AUTOMATON.match(question)):
        return {"automaton": native_automaton(question, runner)}
    if isinstance(question, os.PathLike) or (is_text and _FILE_NAME.fullmatch(question)):
        raise TypeError(
            f"{os.fsdecode(question)} looks like a file: `check_file` reads properties, `sweep` "
            "takes them as a pathlib.Path, and `Automaton.load` reads an automaton"
        )
    if not is_text:
        raise _arguments.wrong_type("the property", "a string or an automaton", question)
    return {"texts": [_arguments.text("the property", question)]}


def chosen_names(only: Any) -> list[str] | None:
    if only is None:
        return None
    return [
        name if isinstance(name, str) else str(_arguments.integer("only", name, 1, 32))
        for name in _arguments.several(only)
    ]


def literals(constants: object, may_sweep: bool = False) -> dict[str, list[str]]:
    """The values of each constant, as text."""
    if constants is None:
        return {}
    if not isinstance(constants, Mapping):
        raise _arguments.wrong_type("constants", "a dict", constants)
    spelt = {}
    for name, given in constants.items():
        _arguments.text("a constant's name", name)
        values = [given]
        if may_sweep and hasattr(given, "__iter__") and not isinstance(given, str | bytes):
            values = list(itertools.islice(given, _MAX_COMBINATIONS + 1))
        spelt[name] = [_arguments.literal(name, value) for value in values]
    return spelt


class Result(NamedTuple):
    """The answers to one property, for one combination of constants."""

    title: str
    constants: list[tuple[str, str]]
    answers: Answers


def conclude(entries: list[dict[str, Any]], shape: Callable[[list[Result]], T]) -> T:
    """Gives the results their shape. If a property failed, its error is raised with them."""
    results, failures = [], []
    for entry in entries:
        outcome = entry["outcome"]
        if isinstance(outcome, dict):
            answers = Answers(outcome)
            results.append(Result(entry["title"], entry["constants"], answers))
            if outcome["imprecise"] is None:
                continue
            outcome = _imprecise(answers[outcome["imprecise"]])
        if isinstance(outcome, Error) and len(entries) > 1:
            values = [f"{name}={_plain(value)}" for name, value in entry["constants"]]
            head, newline, quotation = outcome.cause.partition("\n")
            about = ", ".join([entry["title"], *values])
            outcome.cause = f"{head} (for {about}){newline}{quotation}"
        failures.append(outcome)
    if not failures:
        return shape(results)
    # An error of another kind has ended the work, so it comes first.
    failures.sort(key=lambda error: isinstance(error, LimitError | UnsupportedError))
    for other in failures[1 : 1 + _MAX_WARNINGS]:
        warn(str(other))
    if isinstance(failures[0], Error) and results:
        failures[0].partial = shape(results)
    raise failures[0]


def _imprecise(answer: Any) -> LimitError:
    error = LimitError(
        f"the bounds [{answer.lower}, {answer.upper}] hold, but are not as close as was asked; "
        "try more `memory`, a larger `precision` or `max_runs`, or another setting of `exact`"
    )
    error.lower, error.upper = answer.lower, answer.upper
    return error


def rows(results: list[Result], names: set[str], exact: bool) -> Iterator[dict[str, Any]]:
    """A flat row for each answer, with the constants that are in `names`."""
    for title, constants, answers in results:
        is_range = len(answers) == 2 and answers[0].state is None
        for index, answer in enumerate(answers):
            own = {
                "property": f"{title} ({('min', 'max')[index]})" if is_range else title,
                "state": answer.state,
                "value": answer.value,
                "lower": answer.lower,
                "upper": answer.upper,
                **({"exact": answer.exact} if exact else {}),
            }
            row: dict[str, Any] = {}
            for name, value in constants:
                if name in names:
                    row[_unused(name, row, own)] = _plain(value)
            row |= own
            for name, number in answer.variables.items():
                row[_unused(name, row, own)] = number
            yield row


def _unused(name: str, *taken: Mapping[str, Any]) -> str:
    while any(name in columns for columns in taken):
        name += "_"
    return name


def _plain(value: str) -> float:
    if value in ("true", "false"):
        return value == "true"
    return float(Fraction(value)) if "/" in value else int(value)
