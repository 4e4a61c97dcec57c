"""Answers, one at a time and as arrays."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, overload

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SHOWN_BITS = 256
_SHOWN_ANSWERS = 4


@dataclass(frozen=True, repr=False)
class Answer:
    """The value of a property in one state, or that of a filter.

    Attributes:
        value: A verdict, which is exact; or an estimate between the bounds; or `math.inf`.
        lower: The true value is proved to be at least this. For a verdict it is 0.0 or 1.0.
        upper: The true value is proved to be at most this.
        exact: The true value, if it is a finite number and `exact=True` was given.
        state: The state's number; None for the value of a filter.
        variables: The state's variables. They are left out for the only initial state of a
            source, and for a chain file's states unless `all_states` or a condition chose them.
    """

    value: float
    lower: float
    upper: float
    exact: Fraction | None
    state: int | None
    variables: dict[str, int] = field(hash=False)

    def __float__(self) -> float:
        return float(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __repr__(self) -> str:
        parts = [f"value={self.value}"]
        if not isinstance(self.value, bool):
            parts += [f"lower={self.lower}", f"upper={self.upper}"]
        if self.exact is not None:
            bits = max(self.exact.numerator.bit_length(), self.exact.denominator.bit_length())
            parts.append(f"exact={self.exact!r}" if bits <= _SHOWN_BITS else "exact=Fraction(...)")
        if self.state is not None:
            parts.append(f"state={self.state}")
        if self.variables:
            parts.append(f"variables={self.variables}")
        return f"Answer({', '.join(parts)})"


class Answers(Sequence[Answer]):
    """The answers to one property: an `Answer` for each state asked about, in rising order.

    A filter gives one answer, and `filter(range, ...)` the least and the greatest. Each attribute
    of an `Answer` is here too, for all of them at once. The arrays are read-only.
    """

    def __init__(self, table: dict[str, Any]) -> None:
        self._table = table

    @property
    def value(self) -> NDArray[Any]:
        """The estimates as `float64`, or the verdicts as `bool`."""
        return _array(self._table["value"], "d", self._table["verdicts"])

    @property
    def lower(self) -> NDArray[Any]:
        """The proved lower bounds."""
        return _array(self._table["lower"], "d")

    @property
    def upper(self) -> NDArray[Any]:
        """The proved upper bounds."""
        return _array(self._table["upper"], "d")

    @cached_property
    def exact(self) -> tuple[Fraction | None, ...] | None:
        """The fractions, if `exact=True` was given. An infinity and a verdict have none."""
        return tuple(map(_fraction, self._table["exact"].splitlines())) or None

    @property
    def state(self) -> NDArray[Any] | None:
        """The states' numbers; None for the value of a filter."""
        states = self._table["state"]
        return _array(states, "int64") if states or not len(self) else None

    @property
    def variables(self) -> dict[str, NDArray[Any]]:
        """Each variable's values, as `int64` or `bool`."""
        columns = self._table["variables"]
        return {name: _array(values, "int64", is_boolean) for name, is_boolean, values in columns}

    def __len__(self) -> int:
        return len(self._table["value"]) // 8

    @overload
    def __getitem__(self, index: SupportsIndex) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> list[Answer]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Answer | list[Answer]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        table, at = self._table, operator.index(index)
        if not -len(self) <= at < len(self):
            raise IndexError(f"there is no answer {at} among {len(self)}")

        def cell(column: bytes, kind: Literal["d", "q"], is_boolean: bool = False) -> Any:
            number = memoryview(column).cast(kind)[at]
            return bool(number) if is_boolean else number

        return Answer(
            cell(table["value"], "d", table["verdicts"]),
            cell(table["lower"], "d"),
            cell(table["upper"], "d"),
            self.exact[at] if self.exact else None,
            cell(table["state"], "q") if table["state"] else None,
            {name: cell(values, "q", boolean) for name, boolean, values in table["variables"]},
        )

    def __eq__(self, other: object) -> bool:
        return self._table == other._table if isinstance(other, Answers) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._table["value"])

    def __bool__(self) -> bool:
        # As a plain sequence, a verdict of false would count as true.
        if len(self) > 1:
            raise ValueError("the truth of several answers is ambiguous; use all() or any()")
        return any(self)

    def __repr__(self) -> str:
        shown = [repr(answer) for answer in self[:_SHOWN_ANSWERS]]
        if len(self) > _SHOWN_ANSWERS:
            shown.append(f"... {len(self) - _SHOWN_ANSWERS} more")
        return f"Answers([{', '.join(shown)}])"


def _array(column: bytes, kind: str, is_boolean: bool = False) -> NDArray[Any]:
    import numpy  # It takes longer to import than most checks take.

    values = numpy.frombuffer(column, dtype=kind)
    if is_boolean:
        values = values.astype(bool)
        values.flags.writeable = False
    return values


def _fraction(line: bytes) -> Fraction | None:
    numerator, _, denominator = line.partition(b"/")
    return Fraction(int(numerator, 16), int(denominator, 16)) if line else None
