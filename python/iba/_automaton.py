"""Automata on infinite words."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

from . import _arguments, _native
from ._running import Resources, Runner

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _SpotObject(Protocol):
    def to_str(self) -> str: ...


AutomatonLike: TypeAlias = "Automaton | str | _SpotObject"


class Edge(NamedTuple):
    """An edge of an `Automaton`.

    Attributes:
        source: The state that it leaves.
        target: The state that it enters.
        guard: The letters that it reads, as a formula such as `a&!b | c`; `t` stands for all.
        weight: An integer or a fraction; 1 unless the automaton is weighted.
        marks: Its acceptance sets. Those of a state are on all the edges that leave it.
    """

    source: int
    target: int
    guard: str
    weight: int | Fraction
    marks: tuple[int, ...]


class Automaton:
    """An automaton on infinite words, stored within the memory budget. It never changes.

    `~a`, `a & b` and `a | b` are `complement`, `intersection` and `union`. What is made from an
    automaton takes its `Resources`, unless others are given.

    Args:
        source: Text in HOA, BA or the weighted form, or an automaton or formula of Spot.
        **resources: See `Resources`.
    """

    def __init__(self, source: AutomatonLike, **resources: Unpack[Resources]) -> None:
        self._runner = Runner(resources)
        self._native = native_automaton(source, self._runner)

    @staticmethod
    def load(path: _arguments.Path, **resources: Unpack[Resources]) -> Automaton:
        """Reads a file with one automaton, as text or as the stream that `save` writes."""
        return _made(Runner(resources), _native.read_automaton, _arguments.path("path", path))

    @staticmethod
    def from_ltl(formula: str, **resources: Unpack[Resources]) -> Automaton:
        """Translates a formula in Spot's syntax to an unambiguous automaton."""
        return _made(Runner(resources), _native.translate, _arguments.text("formula", formula))

    @property
    def states(self) -> int:
        """The number of states. They are numbered from 0."""
        return self._native.states()

    @property
    def edge_count(self) -> int:
        """The number of edges."""
        return self._native.edge_count()

    @property
    def initial(self) -> list[tuple[int, int | Fraction]]:
        """The initial states, each with its weight."""
        return [(state, _weight(weight)) for state, weight in self._native.initial()]

    @property
    def propositions(self) -> list[str]:
        """The names that guards use."""
        return self._native.propositions()

    @property
    def acceptance(self) -> str:
        """The acceptance condition in HOA's syntax, such as `Inf(0)`."""
        return self._native.acceptance()

    @property
    def is_weighted(self) -> bool:
        """Whether a word's value is the sum of the weights of its accepting runs."""
        return self._native.is_weighted()

    def edges(self, state: int | None = None) -> Iterator[Edge]:
        """Iterates lazily over the edges that leave `state`, or over all, state by state."""
        if state is None:
            return self._edges(0, self.states)
        start = _arguments.integer("state", state, 0, 64)
        if start >= self.states:
            raise IndexError(f"there is no state {start} among {self.states}")
        return self._edges(start, start + 1)

    def _edges(self, start: int, end: int) -> Iterator[Edge]:
        while start < end:
            batch, start = self._runner.run(self._native.edges, start, end)
            for source, target, guard, weight, marks in batch:
                yield Edge(source, target, guard, _weight(weight), tuple(marks))

    def to_text(self) -> str:
        """The automaton in HOA, or in the weighted text form if it is weighted."""
        text: bytes = self._runner.run(self._native.text)
        return text.decode()

    def save(self, path: _arguments.Path) -> None:
        """Writes the binary stream that the commands read. A failure leaves an old file intact."""
        target = Path(_arguments.path("path", path)).resolve()
        target.parent.stat()  # A missing folder raises Python's own error.
        if target.exists() and not target.is_file():
            raise ValueError(f"{target} is not a regular file")
        self._runner.run(self._native.save, target)

    def __invert__(self) -> Automaton:
        return complement(self)

    def __and__(self, other: Automaton) -> Automaton:
        return intersection(self, other) if isinstance(other, Automaton) else NotImplemented

    def __or__(self, other: Automaton) -> Automaton:
        return union(self, other) if isinstance(other, Automaton) else NotImplemented

    def __repr__(self) -> str:
        kind = "weighted, " if self.is_weighted else ""
        return f"<iba.Automaton: {kind}{self.states} states, {self.edge_count} edges>"

    def __reduce__(self) -> tuple[type[Automaton], tuple[str]]:
        return Automaton, (self.to_text(),)


def bound(automaton: AutomatonLike, **resources: Unpack[Resources]) -> Automaton:
    """An automaton with the same language in which the accepting runs on a word are bounded."""
    return _derived(_native.Automaton.bound, resources, automaton)


def disambiguate(automaton: AutomatonLike, **resources: Unpack[Resources]) -> Automaton:
    """An image-binary automaton with the same language: each word's weights add up to 0 or 1.

    Raises:
        InputError: The ambiguity is unbounded, so `bound` must come first.
    """
    return _derived(_native.Automaton.disambiguate, resources, automaton)


def complement(automaton: AutomatonLike, **resources: Unpack[Resources]) -> Automaton:
    """An image-binary automaton for the other words. An ambiguous one is disambiguated first."""
    return _derived(_native.Automaton.complement, resources, automaton)


def intersection(
    first: AutomatonLike, second: AutomatonLike, **resources: Unpack[Resources]
) -> Automaton:
    """An image-binary automaton for the words of both. Propositions are matched by name."""
    return _derived(_native.Automaton.intersection, resources, first, second)


def union(first: AutomatonLike, second: AutomatonLike, **resources: Unpack[Resources]) -> Automaton:
    """An image-binary automaton for the words of either. Propositions are matched by name."""
    return _derived(_native.Automaton.union, resources, first, second)


def native_automaton(source: Any, runner: Runner) -> _native.Automaton:
    kind = _arguments.spot_kind(source)
    native: _native.Automaton
    if isinstance(source, Automaton):
        native = source._native
    elif kind == "formula":
        native = runner.run(_native.translate, str(source))
    elif kind and hasattr(source, "to_str"):
        native = runner.run(_native.read_automaton, source.to_str("hoa").encode())
    elif isinstance(source, str):
        native = runner.run(_native.read_automaton, source.encode())
    else:
        expected = "text or an object of Spot (`Automaton.load` reads a file)"
        raise _arguments.wrong_type("an automaton", expected, source)
    return native


def _derived(
    operation: Callable[..., _native.Task], resources: Resources, *operands: AutomatonLike
) -> Automaton:
    first = operands[0]
    runner = (first._runner if isinstance(first, Automaton) else Runner({})).overridden(resources)
    return _made(runner, operation, *(native_automaton(operand, runner) for operand in operands))


def _made(runner: Runner, start: Callable[..., _native.Task], *arguments: object) -> Automaton:
    automaton = Automaton.__new__(Automaton)
    automaton._native, automaton._runner = runner.run(start, *arguments), runner
    return automaton


def _weight(text: str) -> int | Fraction:
    return Fraction(text) if "/" in text else int(text)
