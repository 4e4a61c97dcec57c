"""Checks of arguments, and the plain values that the native part takes for them."""

from __future__ import annotations

import operator
import os
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, TypeAlias

Path: TypeAlias = "str | os.PathLike[str]"
Value: TypeAlias = "bool | int | float | Fraction | Decimal | str"

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(?:i?b)?|b)?\s*", re.IGNORECASE)


def wrong_type(name: str, expected: str, value: object) -> TypeError:
    return TypeError(f"{name} must be {expected}, not {type(value).__name__}")


def is_flag(value: object) -> bool:
    """Whether this is a Boolean of Python or of NumPy."""
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    return isinstance(value, bool) or (kind == "b" and getattr(value, "ndim", None) == 0)


def flag(name: str, value: object) -> bool:
    if not is_flag(value):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def integer(name: str, value: Any, least: int, bits: int) -> int:
    if is_flag(value) or not hasattr(value, "__index__"):
        raise wrong_type(name, "an integer", value)
    number = operator.index(value)
    if not least <= number < 1 << bits:
        raise ValueError(f"{name} must be from {least} to 2^{bits} - 1")
    return number


def size(name: str, value: object) -> int:
    """A number of bytes, which may be written like `256M`."""
    if isinstance(value, str):
        match = _SIZE.fullmatch(value)
        if not match:
            raise ValueError(f"{name} must be a size such as '256M' or '4G', not {value!r}")
        power = "bkmgt".index((match[2] or "b").lower())
        value = int(Fraction(match[1]) * 1024**power)
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    return integer(name, value, 1, 63)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, "a string", value)
    value.encode()  # A lone surrogate raises Python's own error.
    return value


def several(value: Any) -> list[Any]:
    """The items of a collection, or else the one value."""
    is_one = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise wrong_type(name, "a path", value)
    spelt = os.fsdecode(value)
    if "\0" in spelt:
        raise ValueError(f"{name} has a null character")
    if "\n" in spelt.rstrip() and not os.path.lexists(spelt):
        raise ValueError(f"{name} must be a path, but looks like the text of a file")
    # For the library, a dash is standard input.
    return "./-" if spelt == "-" else spelt


def literal(name: str, value: Any) -> str:
    """A constant's value in PRISM's syntax. A float is the decimal that it prints as."""
    if is_flag(value):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Rational):
        return f"{value.numerator}/{value.denominator}"
    if not isinstance(value, Real | Decimal | str):
        advice = "; `Model.sweep` takes several" if isinstance(value, Iterable) else ""
        raise TypeError(
            f"the constant {name} must be a number or a Boolean, not {type(value).__name__}{advice}"
        )
    if not isinstance(value, str) and not Decimal(str(value)).is_finite():
        raise ValueError(f"the constant {name} must be finite, not {value}")
    return str(value)


def spot_kind(value: object) -> str | None:
    """The name of a Spot object's class, such as `twa_graph` or `formula`. Spot is not imported."""
    for kind in type(value).__mro__:
        if kind.__module__.partition(".")[0] == "spot":
            return kind.__name__
    return None
