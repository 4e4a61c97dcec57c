"""A chain from a matrix and labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _arguments, _native
from ._errors import InputError
from ._model import Model, wrap_model
from ._running import Resources, Runner

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack


def from_matrix(
    matrix: Any,
    labels: Mapping[str, ArrayLike | Iterable[int]] | None = None,
    *,
    initial: ArrayLike | Iterable[int] | None = None,
    **resources: Unpack[Resources],
) -> Model:
    """Makes a discrete-time chain in which entry (i, j) is the probability of going from i to j.

    A float is the decimal that it prints as, so `0.1` is 1/10. Entries may come in any order, and
    those in the same place add up. Each row is divided by its sum, which must be within 1e-5 of 1.
    An empty row gets a self-loop and the label `deadlock`, with a warning.

    Args:
        matrix: A square sparse matrix or array of SciPy, in any format, or a dense one.
        labels: The states that carry each label: their numbers, or a Boolean for every state.
        initial: The initial states, in the same way. By default they are those with the label
            `init`, or else state 0.
        **resources: See `Resources`.

    Raises:
        InputError: An entry is no probability, a row's sum is wrong, or a state does not exist.
    """
    runner = Runner(resources)
    states, sources, targets, values = _entries(matrix)
    if labels is not None and not isinstance(labels, Mapping):
        raise _arguments.wrong_type("labels", "a dict", labels)
    sets = {
        _arguments.text("a label", name): _members(f"the label {name!r}", carriers, states)
        for name, carriers in (labels or {}).items()
    }
    if initial is not None:
        if "init" in sets:
            raise ValueError("give either initial or the label 'init'")
        sets["init"] = _members("initial", initial, states)
    if sets.get("init") == b"":
        raise InputError("there is no initial state")
    native = runner.run(_native.from_matrix, states, sources, targets, values, list(sets.items()))
    return wrap_model(native, f"of a matrix with {states} states", {}, runner)


def _entries(matrix: Any) -> tuple[int, bytes, bytes, bytes]:
    import numpy

    is_sparse = hasattr(matrix, "tocoo")
    matrix = matrix.tocoo() if is_sparse else numpy.asarray(matrix)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"the matrix must hold floats or integers, not {matrix.dtype}")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix must be square, but its shape is {matrix.shape}")
    states = int(matrix.shape[0])
    if states >> 32:
        raise InputError(f"the matrix has {states} states; the limit is 2^32 - 1")
    rows, columns = (matrix.row, matrix.col) if is_sparse else matrix.nonzero()
    values = matrix.data if is_sparse else matrix[rows, columns]
    faulty = numpy.flatnonzero(~(numpy.isfinite(values) & (values >= 0)))
    if faulty.size:
        at = faulty[0]
        raise InputError(f"entry ({rows[at]}, {columns[at]}) is {values[at]}, not a probability")
    if not values.all():
        rows, columns, values = (array[values != 0] for array in (rows, columns, values))
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        # A short float prints as a shorter decimal than the double with its value.
        distinct, positions = numpy.unique(values, return_inverse=True)
        values = distinct.astype(str).astype(numpy.float64)[positions]
    return (
        states,
        _numbers("the matrix", rows, states),
        _numbers("the matrix", columns, states),
        values.astype(numpy.float64, copy=False).tobytes(),
    )


def _members(what: str, given: Any, states: int) -> bytes:
    import numpy

    is_array = hasattr(given, "__array__")
    array = numpy.atleast_1d(given) if is_array else numpy.array(_arguments.several(given))
    if array.ndim != 1 or (array.size and array.dtype.kind not in "biu"):
        raise TypeError(f"{what} must be the numbers of states, or a Boolean for each state")
    if array.dtype.kind == "b":
        if array.size != states:
            raise InputError(f"{what} has {array.size} Booleans for {states} states")
        array = numpy.flatnonzero(array)
    elif array.size == states > 2 and array.max() <= 1:
        raise InputError(f"{what} has a 0 or 1 for every state; give Booleans if it is a mask")
    return _numbers(what, array, states)


def _numbers(what: str, array: NDArray[Any], states: int) -> bytes:
    outside = array[(array < 0) | (array >= states)]
    if outside.size:
        raise InputError(f"{what} names state {outside[0]}, but the states are 0 to {states - 1}")
    return array.astype("uint32").tobytes()
