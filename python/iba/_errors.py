"""Exceptions and warnings. The native part makes them by their names here."""

from __future__ import annotations

from typing import Any


class Error(Exception):
    """Why a call has no result.

    Attributes:
        cause: What is wrong, without the place.
        file: The file, or a name such as `<property>`; None if the fault has no place.
        line: The line, from 1, if it is known.
        column: The character on that line, from 1, if it is known.
        partial: What a check would have returned, without the properties that failed; None if
            there is nothing. Its bounds hold, though some may be wider than was asked.
    """

    def __init__(
        self,
        cause: str,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = file
        self.line = line
        self.column = column
        self.partial: Any = None

    def __str__(self) -> str:
        parts = [str(part) for part in (self.file, self.line, self.column) if part is not None]
        return f"{':'.join(parts)}: {self.cause}" if parts else self.cause


class InputError(Error, ValueError):
    """A model, a chain, a property or an automaton is faulty."""


class UnsupportedError(InputError):
    """The input is well formed, but uses a feature that iba lacks."""


class LimitError(Error):
    """Memory, disk space or precision ran out, or a threshold stayed undecided.

    Attributes:
        lower: The lower bound that was reached for the first imprecise answer; None if the work
            ended before it had any. `partial` has the bounds of all answers.
        upper: The upper bound of that answer.
    """

    lower: float | None = None
    upper: float | None = None


class InputWarning(UserWarning):
    """Something in an input deserves a look, such as a deadlock or a sum that is not quite 1."""
