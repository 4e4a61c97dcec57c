"""Models, and the checks of them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _arguments, _native, _request
from ._answers import Answers
from ._arguments import Path, Value
from ._running import Resources, Runner

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._automaton import AutomatonLike
    from ._request import Options


@dataclass(frozen=True)
class Description:
    """The size of a model's whole chain, and the names that properties can use.

    Attributes:
        states: The number of states. Those of a source are the reachable ones.
        transitions: The number of transitions, self-loops of deadlocks included.
        initial_states: The number of initial states.
        continuous: Whether the model is a CTMC.
        labels: The names of the labels.
        variables: The names of the variables.
        rewards: The names of the reward structures; None for one that has no name.
    """

    states: int
    transitions: int
    initial_states: int
    continuous: bool
    labels: list[str]
    variables: list[str]
    rewards: list[str | None]


class Model:
    """A model or a chain that can be checked many times. `load`, `parse` and `from_matrix` make it.

    A source's chain is built when a property needs it, and is kept until the constants change.
    Checks of one model take turns, while those of different models run side by side.
    """

    _native: _native.Model
    _name: str
    _constants: dict[str, list[str]]
    _runner: Runner

    def __init__(self, *_: object) -> None:
        raise TypeError("use iba.load, iba.parse or iba.from_matrix to make a Model")

    def check(
        self,
        property: AutomatonLike,
        *,
        constants: Mapping[str, Value] | None = None,
        **options: Unpack[Options],
    ) -> Answers:
        """Checks one property, and gives an answer for each initial state.

        Args:
            property: A property in PRISM's syntax. Or an automaton, whose answer is the probability
                that it accepts: HOA text, an `Automaton`, or an automaton or formula of Spot.
            constants: Values besides, or in place of, those that the model was loaded with.
            **options: See `Options`: `exact`, `precision`, `state`, `all_states` and others.

        Raises:
            InputError: The property or the model is faulty.
            LimitError: Something ran out. It carries the bounds that were reached.
        """
        request, runner = self._prepare(_request.literals(constants), dict(options))
        request |= _request.one_question(property, runner)
        entries = runner.run(self._native.check, request)
        return _request.conclude(entries, lambda results: results[0].answers)

    def check_file(
        self,
        path: Path | None = None,
        *,
        only: str | int | Iterable[str | int] | None = None,
        constants: Mapping[str, Value] | None = None,
        **options: Unpack[Options],
    ) -> dict[str, Answers]:
        """Checks a property file, and gives each property's answers under its name or its text.

        If one property meets a limit or is not supported, the others are still checked. Its error
        is then raised, with their answers in `partial`.

        Args:
            path: The file. Without it, the properties of a JANI model are checked.
            only: The properties to check, by name or by position from 1.
            constants: As for `check`.
            **options: See `Options`.
        """
        request, runner = self._prepare(_request.literals(constants), dict(options))
        request["file"] = None if path is None else _arguments.path("path", path)
        request["only"] = _request.chosen_names(only)
        entries = runner.run(self._native.check, request)
        return _request.conclude(entries, lambda all_: {one.title: one.answers for one in all_})

    def sweep(
        self,
        properties: AutomatonLike | Iterable[str] | os.PathLike[str] | None,
        constants: Mapping[str, Value | Iterable[Value]],
        *,
        only: str | int | Iterable[str | int] | None = None,
        **options: Unpack[Options],
    ) -> list[dict[str, Any]]:
        """Checks every combination of values, and gives rows that `pandas.DataFrame` takes.

        A row has the `constants`, then `property`, `state`, `value`, `lower`, `upper`, `exact` if
        that was asked for, and the state's variables. A name that is taken gets a trailing `_`.
        Constants that shape the chain change least often, since one chain serves all values of
        the others. An error carries the rows so far in `partial`.

        Args:
            properties: What `check` takes; or a list of properties; or the `pathlib.Path` of a
                property file; or None for the properties of a JANI model.
            constants: A value, or an iterable of values, for each constant.
            only: As for `check_file`.
            **options: See `Options`.
        """
        given = _request.literals(constants, may_sweep=True)
        request, runner = self._prepare(given, dict(options))
        request["only"] = _request.chosen_names(only)
        is_one = isinstance(properties, str) or _arguments.spot_kind(properties)
        if isinstance(properties, os.PathLike):
            request["file"] = _arguments.path("properties", properties)
        elif isinstance(properties, Iterable) and not is_one:
            request["texts"] = [_arguments.text("a property", text) for text in properties]
        elif properties is not None:
            request |= _request.one_question(properties, runner)
        if request["automaton"] and only is not None:
            raise ValueError("only chooses among properties, and an automaton has none")
        entries = runner.run(self._native.check, request)
        return _request.conclude(
            entries, lambda results: list(_request.rows(results, set(given), request["exact"]))
        )

    def describe(
        self, *, constants: Mapping[str, Value] | None = None, **resources: Unpack[Resources]
    ) -> Description:
        """Builds the whole chain, and counts its states and transitions."""
        values = list((self._constants | _request.literals(constants)).items())
        return Description(**self._runner.overridden(resources).run(self._native.describe, values))

    def _prepare(
        self, constants: dict[str, list[str]], options: dict[str, Any]
    ) -> tuple[dict[str, Any], Runner]:
        request = _request.take_options(options)
        kept = [entry for entry in self._constants.items() if entry[0] not in constants]
        request["constants"] = [*kept, *constants.items()]
        return request, self._runner.overridden(options)

    def __repr__(self) -> str:
        values = "".join(f", {name}={value}" for name, [value] in self._constants.items())
        return f"<iba.Model {self._name}{values}>"

    def __reduce__(self) -> str:
        raise TypeError("a Model cannot be pickled or copied; load it in each process")


def wrap_model(
    native: _native.Model, name: str, constants: dict[str, list[str]], runner: Runner
) -> Model:
    model = Model.__new__(Model)
    model._native, model._name, model._constants, model._runner = native, name, constants, runner
    return model


def load(
    path: Path,
    constants: Mapping[str, Value] | None = None,
    *,
    assume_false: str | Iterable[str] = (),
    deadlock_rewards: bool = True,
    labels: Path | None = None,
    variables: Path | None = None,
    rewards: Path | Iterable[Path] = (),
    ctmc: bool = False,
    **resources: Unpack[Resources],
) -> Model:
    """Reads a source in the PRISM language or JANI, or a chain in UMB, DRN or `.tra`.

    Args:
        path: The file, which may be compressed. Its format is recognised by content.
        constants: Values for open constants. A float is the decimal that it prints as, so `0.1`
            is 1/10. A `Fraction`, or text such as `"1/3"`, is exact too.
        assume_false: Labels that the model may lack. No state then carries them.
        deadlock_rewards: Whether a deadlock earns its state reward, as in PRISM and unlike Storm.
        labels: The `.lab` file of a `.tra` chain, if not the one beside it.
        variables: Its `.sta` file.
        rewards: Its `.srew` and `.trew` files.
        ctmc: Whether a `.tra` file that does not declare its kind holds rates.
        **resources: See `Resources`: `memory`, `threads`, `scratch` and `progress`.

    Raises:
        InputError: The file is faulty.
        OSError: It cannot be read.
    """
    reading = _reading(assume_false, deadlock_rewards, ctmc) | {
        "labels": None if labels is None else _arguments.path("labels", labels),
        "variables": None if variables is None else _arguments.path("variables", variables),
        "rewards": [_arguments.path("rewards", file) for file in _arguments.several(rewards)],
    }
    file = _arguments.path("path", path)
    values, runner = _request.literals(constants), Runner(resources)
    return wrap_model(runner.run(_native.read_model, file, reading), repr(file), values, runner)


def parse(
    text: str,
    constants: Mapping[str, Value] | None = None,
    *,
    assume_false: str | Iterable[str] = (),
    deadlock_rewards: bool = True,
    ctmc: bool = False,
    **resources: Unpack[Resources],
) -> Model:
    """As `load`, from the text of a source or of a chain. Errors give its file as `<model>`."""
    content = _arguments.text("text", text).encode()
    reading = _reading(assume_false, deadlock_rewards, ctmc)
    values, runner = _request.literals(constants), Runner(resources)
    return wrap_model(runner.run(_native.read_model, content, reading), "of text", values, runner)


def _reading(assume_false: object, deadlock_rewards: object, ctmc: object) -> dict[str, Any]:
    return {
        "labels": None,
        "variables": None,
        "rewards": [],
        "ctmc": _arguments.flag("ctmc", ctmc),
        "assume_false": [_arguments.text("a label", n) for n in _arguments.several(assume_false)],
        "deadlock_rewards": _arguments.flag("deadlock_rewards", deadlock_rewards),
    }
