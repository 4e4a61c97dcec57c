"""Chains from matrices."""

import math
from fractions import Fraction

import numpy
import pytest
import scipy.sparse
import scipy.sparse.linalg

import iba

COIN = [[0.7, 0.1, 0.2], [0, 1, 0], [0, 0, 1]]
WIN = 'P=? [ F "win" ]'


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_every_sparse_format(kind, form):
    model = iba.from_matrix(kind(numpy.array(COIN)).asformat(form), {"win": [1]})
    assert model.check(WIN, exact=True).exact == (Fraction(1, 3),)


@pytest.mark.parametrize("matrix", [COIN, numpy.array(COIN, "float32"), numpy.array(COIN, ">f8")])
@pytest.mark.parametrize("win", [1, {1}, range(1, 2), numpy.arange(3) == 1, [False, True, False]])
def test_dense_matrices_and_forms_of_labels(matrix, win):
    model = iba.from_matrix(matrix, {"win": win, "never": []})
    assert model.check('P=? [ X "win" | "never" ]', exact=True).exact == (Fraction(1, 10),)


@pytest.mark.parametrize("small", [0.5, 0.125, 0.08, 0.123456789012345, 2.5e-17, 1e-300, 5e-324])
def test_an_entry_is_the_decimal_that_it_prints_as(small):
    model = iba.from_matrix([[1 - small, small], [0, 1]], {"win": 1})
    stay, go = Fraction(str(1 - small)), Fraction(str(small))
    assert model.check('P=? [ X "win" ]', exact=True).exact == (go / (stay + go),)


def test_entries_may_be_unsorted_repeated_or_zero():
    data, columns = [0.1, 0.7, 0.1, 0.1, 1, 0.0, -0.0, 1], [2, 0, 1, 2, 1, 0, 1, 2]
    matrix = scipy.sparse.csr_array((data, columns, [0, 4, 6, 8]))
    model = iba.from_matrix(matrix, {"win": [1]})
    assert model.check(WIN, exact=True).exact == (Fraction(1, 3),)
    assert model.describe().transitions == 5
    assert matrix.indices.tolist() == columns


def test_initial_states_and_empty_rows():
    matrix = scipy.sparse.coo_array(([1, 0], ([0, 3], [1, 0])), (5, 5))
    with pytest.warns(iba.InputWarning):
        model = iba.from_matrix(matrix, initial=[3, 0])
    assert model.describe().states == 5
    answers = model.check('P=? [ "deadlock" ]')
    assert (answers.state.tolist(), answers.value.tolist()) == ([0, 3], [0, 1])


def test_a_random_chain_agrees_with_scipy():
    size, random = 300, numpy.random.default_rng(1)
    inner = scipy.sparse.csr_array(
        random.random((size, size)) * (random.random((size, size)) < 0.02)
    )
    exits = random.random((size, 2))
    scale = scipy.sparse.diags_array(1 / (inner.sum(axis=1) + exits.sum(axis=1)))
    inner, exits = scale @ inner, scale @ exits
    matrix = scipy.sparse.block_array([[inner, exits], [None, scipy.sparse.eye_array(2)]])
    answers = iba.from_matrix(matrix, {"win": size}).check(WIN, all_states=True)
    expected = numpy.linalg.solve(numpy.eye(size) - inner.toarray(), exits[:, 0])
    assert (answers.lower[:size] <= expected + 1e-14).all()
    assert (expected - 1e-14 <= answers.upper[:size]).all()


@pytest.mark.parametrize(
    ("matrix", "arguments", "error", "cause"),
    [
        ([[1, 0], [math.nan, 1]], {}, iba.InputError, r"entry \(1, 0\) is nan"),
        ([[math.inf]], {}, iba.InputError, "is inf"),
        ([[1.5, -0.5], [0, 1]], {}, iba.InputError, r"is -0\.5"),
        ([[1, 0], [0.5, 0.4]], {}, iba.InputError, r"state 1.*0\.9"),
        ([[1e300]], {}, iba.InputError, "state 0"),
        ([[0.5, 0.5]], {}, iba.InputError, "square"),
        (numpy.zeros((0, 0)), {}, iba.InputError, "no states"),
        (scipy.sparse.coo_array((2**31, 2**31)), {}, iba.InputError, "limit"),
        (scipy.sparse.coo_array((2**40, 2**40)), {}, iba.InputError, "limit"),
        ([[1j]], {}, TypeError, "complex"),
        ("matrix", {}, TypeError, "floats"),
        (COIN, {"labels": {"a": [3]}}, iba.InputError, "state 3"),
        (COIN, {"labels": {"a": [-1]}}, iba.InputError, "state -1"),
        (COIN, {"labels": {"a": [True]}}, iba.InputError, "1 Booleans for 3"),
        (COIN, {"labels": {"a": [0, 0, 1]}}, iba.InputError, "mask"),
        (COIN, {"labels": {"a": [0.5]}}, TypeError, "numbers of states"),
        (COIN, {"labels": ["a"]}, TypeError, "dict"),
        (COIN, {"initial": []}, iba.InputError, "no initial state"),
        (COIN, {"initial": 0, "labels": {"init": 1}}, ValueError, "either"),
    ],
)
def test_faulty_chains(matrix, arguments, error, cause):
    with pytest.raises(error, match=cause):
        iba.from_matrix(matrix, **arguments)
