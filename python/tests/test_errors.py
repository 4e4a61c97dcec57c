"""Faulty input, wrong arguments and limits."""

import math
import pickle
from fractions import Fraction

import pytest

import iba

FAILED = 'P=? [ F "failed" ]'


def test_an_error_has_file_line_and_cause(tmp_path):
    path = tmp_path / "möd el.pm"
    path.write_text("dtmc\nmodule m\n  x : [0..1]\nendmodule\n")
    with pytest.raises(iba.InputError) as raised:
        iba.load(path)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.file, error.line) in [(str(path), 3), (str(path), 4)]
        assert str(error) == f"{path}:{error.line}:{error.column}: {error.cause}"
        assert ";" in error.cause and isinstance(error, ValueError)


def test_a_missing_file_is_pythons_own_error(link, tmp_path):
    with pytest.raises(FileNotFoundError) as raised:
        iba.load(tmp_path / "none.pm")
    assert raised.value.filename == str(tmp_path / "none.pm")
    with pytest.raises(FileNotFoundError):
        link.check_file("-")


def test_a_model_outlives_its_errors(examples):
    model = iba.load(examples / "burst.pm")
    with pytest.raises(iba.InputError, match="N, MAX, loss; use `constants`"):
        model.check(FAILED)
    values = {"N": 1, "MAX": 1, "loss": 0.5}
    with pytest.raises(iba.InputError, match="did you mean `failed`") as raised:
        model.check('P=? [ F "faild" ]', constants=values)
    assert (raised.value.file, raised.value.line, raised.value.column) == ("<property>", 1, 9)
    with pytest.raises(iba.InputError, match="negative") as raised:
        model.check(FAILED, constants=values | {"loss": 2})
    assert raised.value.line == 12
    assert model.check(FAILED, constants=values, exact=True).exact == (Fraction(1, 2),)


@pytest.mark.parametrize(
    ("error", "arguments"),
    [
        (TypeError, {"exact": "no"}),
        (TypeError, {"exacts": True}),
        (TypeError, {"precision": "1e-3"}),
        (TypeError, {"state": 1.0}),
        (TypeError, {"state": True}),
        (TypeError, {"threads": 1.5}),
        (TypeError, {"progress": True}),
        (TypeError, {"constants": "N=3"}),
        (TypeError, {"constants": {"N": [1, 2]}}),
        (TypeError, {"constants": {"N": None}}),
        (TypeError, {"constants": {"loss": 1j}}),
        (TypeError, {"constants": {1: 1}}),
        (ValueError, {"precision": math.nan}),
        (ValueError, {"precision": 0}),
        (ValueError, {"state": -1}),
        (ValueError, {"state": 0, "all_states": True}),
        (ValueError, {"threads": 0}),
        (ValueError, {"memory": "lots"}),
        (ValueError, {"memory": -1}),
        (ValueError, {"memory": 10**30}),
        (ValueError, {"scratch": "/no/such/folder"}),
        (ValueError, {"route": "fast"}),
        (ValueError, {"max_runs": 0}),
        (ValueError, {"constants": {"loss": math.nan}}),
        (ValueError, {"constants": {"loss": math.inf}}),
        (iba.InputError, {"state": 99}),
        (iba.InputError, {"state": "sent=99"}),
        (iba.InputError, {"constants": {"N": 2.5}}),
        (iba.InputError, {"constants": {"N": True}}),
        (iba.InputError, {"constants": {"N": 10**30}}),
        (iba.InputError, {"constants": {"N": "1,MAX=2"}}),
        (iba.InputError, {"constants": {"n": 1}}),
    ],
)
def test_wrong_arguments(burst, error, arguments):
    with pytest.raises(error):
        burst.check(FAILED, **arguments)


def test_things_in_the_wrong_place(link, examples):
    for wrong in (None, 3, b"P=? [ F s=4 ]", ["P=? [ F s=4 ]"], examples / "link.props", "a.props"):
        with pytest.raises(TypeError):
            link.check(wrong)
    for wrong in ("", "// nothing", "P=? [ F s=4 ]; P=? [ F s=5 ]", "P=? [ F s=4 ]\0"):
        with pytest.raises(iba.InputError):
            link.check(wrong)
    with pytest.raises(UnicodeError):
        link.check("P=? [ F \udc80 ]")
    with pytest.raises(ValueError, match="null"):
        iba.load("a\0b")
    with pytest.raises(ValueError, match="looks like the text"):
        iba.load((examples / "link.pm").read_text())
    with pytest.raises(TypeError):
        iba.parse(examples / "link.pm")
    with pytest.raises(iba.InputError):
        iba.parse("")
    with pytest.raises(iba.InputError, match="no properties of its own"):
        link.check_file()
    with pytest.raises(TypeError, match=r"iba\.load"):
        iba.Model("link.pm")
    with pytest.raises(TypeError, match="each process"):
        pickle.dumps(link)


def test_sweeps_that_are_empty_or_too_long(burst):
    with pytest.raises(iba.InputError, match="empty"):
        burst.sweep(FAILED, {"N": []})
    with pytest.raises(iba.InputError, match="limit"):
        burst.sweep(FAILED, {"N": range(1001), "MAX": range(1000)})


def test_a_failed_sweep_keeps_its_rows(burst):
    with pytest.raises(iba.InputError, match=r"loss=1\.5") as raised:
        burst.sweep(FAILED, {"loss": [0.25, 0.5, 1.5, 0.75]})
    assert [row["loss"] for row in raised.value.partial] == [0.25, 0.5]


def test_the_other_properties_of_a_file_are_answered(tmp_path):
    model = iba.parse("ctmc module m x : bool; [] true -> 2 : (x'=true); endmodule")
    (tmp_path / "p").write_text('"soon": P=? [ F<=1.5 x ];\n"ever": P=? [ F x ];')
    with pytest.raises(iba.UnsupportedError) as raised:
        model.check_file(tmp_path / "p")
    assert raised.value.line == 1
    assert [(name, answer.value) for name, [answer] in raised.value.partial.items()] == [
        ("ever", 1)
    ]


def test_a_limit_carries_its_bounds(link):
    with pytest.raises(iba.LimitError) as raised:
        link.check("P=? [ F s=4 ]", precision=1e-30)
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.lower < Fraction(9, 34) < error.upper < error.lower + 1e-9
    assert (error.partial[0].lower, error.partial[0].upper) == (error.lower, error.upper)
