"""Loading models, and the answers to properties, files and sweeps."""

import json
import math
import pickle
import shutil
from decimal import Decimal
from fractions import Fraction

import numpy
import pandas
import pytest

import iba

FAILED = 'P=? [ F "failed" ]'
STUCK = """dtmc module m x : bool; [] !x -> (x'=true); endmodule
rewards true : 1; endrewards"""


def failure(messages, tries, loss):
    return 1 - (1 - Fraction(loss) ** tries) ** messages


def test_bounds_enclose_the_fraction(link):
    [rough] = link.check("P=? [ F s=4 ]")
    [exact] = link.check("P=? [ F s=4 ]", exact=True)
    assert rough.exact is None and exact.exact == Fraction(9, 34)
    assert rough.lower <= exact.exact <= rough.upper <= rough.lower * (1 + 1e-6)
    assert rough.lower <= float(rough) <= rough.upper
    assert (rough.state, rough.variables) == (0, {})


def test_a_false_verdict_is_false_in_every_form(link):
    answers = link.check("P>9/34 [ F s=4 ]")
    assert answers[0].value is False and not answers[0] and not answers
    assert answers.value.dtype == bool
    assert link.check("P>=9/34 [ F s=4 ]")
    with pytest.raises(ValueError, match="ambiguous"):
        bool(link.check("P>0 [ F s=4 ]", all_states=True))


def test_infinities_negative_numbers_and_filters(link):
    [answer] = link.check("R=? [ F s=4 ]", exact=True)
    assert (answer.value, answer.lower, answer.exact) == (math.inf, math.inf, None)
    assert link.check("-P=? [ F s=4 ]", exact=True).exact == (Fraction(-9, 34),)
    ends = link.check("filter(range, P=? [ F s=4 ], s<4)", exact=True)
    assert ends.state is None and ends.exact == (Fraction(9, 34), Fraction(7, 17))
    assert link.check("filter(count, s>3)")[0].value == 2


def test_all_states_come_as_arrays(link):
    answers = link.check('P=? [ F "off" ]', all_states=True, exact=True)
    assert answers.state.tolist() == list(range(6))
    by_s = dict(zip(answers.variables["s"].tolist(), answers.exact, strict=True))
    assert (by_s[2], by_s[4], by_s[5]) == (Fraction(10, 17), 0, 1)
    assert ((answers.lower <= answers.value) & (answers.value <= answers.upper)).all()
    assert [answer.variables["s"] for answer in answers] == answers.variables["s"].tolist()
    assert answers[-1] == answers[numpy.int64(5)] == answers[4:][1]
    assert pickle.loads(pickle.dumps(answers)) == answers != link.check("s", all_states=True)
    with pytest.raises(IndexError):
        answers[6]


def test_many_states(burst):
    answers = burst.check(FAILED, constants={"N": 20_000, "loss": 0.001}, all_states=True)
    sent, lost = answers.variables["sent"], answers.variables["lost"]
    assert len(answers) == 60_001 and len(repr(answers)) < 1000
    expected = -numpy.expm1((20_000 - sent) * numpy.log1p(-1e-6))
    numpy.testing.assert_allclose(answers.value[lost == 0], expected[lost == 0], rtol=2e-6)


def test_a_fraction_may_have_more_digits_than_python_prints(burst):
    [answer] = burst.check(FAILED, constants={"N": 100, "loss": "1e-30"}, exact=True)
    assert answer.exact == failure(100, 2, "1e-30")
    assert len(repr(answer)) < 200


def test_other_starts(link):
    assert link.check('P=? [ F "off" ]', state="s=2", exact=True).exact == (Fraction(10, 17),)
    assert link.check('P=? [ F "off" ]', state=numpy.int32(1))[0].variables == {"s": 1}


@pytest.mark.parametrize(
    "tenth", [0.1, numpy.float64(0.1), numpy.float32(0.1), Fraction(1, 10), Decimal("0.1"), "1/10"]
)
def test_a_constant_is_the_decimal_that_it_prints_as(burst, tenth):
    [answer] = burst.check(FAILED, constants={"loss": tenth, "N": numpy.int8(3)}, exact=True)
    assert answer.exact == failure(3, 2, "1/10")


def test_the_constants_of_one_check_do_not_stay(burst):
    burst.check(FAILED, constants={"MAX": 5})
    assert burst.check(FAILED, exact=True).exact == (failure(2, 2, "1/10"),)
    assert (burst.describe().states, burst.describe(constants={"N": 3}).states) == (7, 10)


def test_deadlock_rewards_and_boolean_variables():
    with pytest.warns(iba.InputWarning, match="deadlock|no enabled") as warned:
        earned = iba.parse(STUCK).check("R=? [ C<=5 ]", all_states=True)
        unearned = iba.parse(STUCK, deadlock_rewards=False).check("R=? [ C<=5 ]")
    assert warned[0].filename == __file__
    assert (earned[0].value, unearned[0].value) == pytest.approx((5, 1))
    assert earned.variables["x"].dtype == bool and earned[1].variables["x"] is True


def test_a_chain_file_is_read_at_once(examples, tmp_path):
    for name in ("link.tra", "link.lab"):
        shutil.copy(examples / name, tmp_path)
    chain = iba.load(tmp_path / "link.tra", assume_false="fire")
    shutil.rmtree(tmp_path)
    assert chain.check('P=? [ F "off" | "fire" ]', exact=True).exact == (Fraction(25, 34),)


def test_a_property_file(link, examples):
    answers = link.check_file(examples / "link.props", exact=True)
    fractions = {name: answer.exact for name, [answer] in answers.items()}
    assert fractions == {"answered": Fraction(25, 34), "smooth": Fraction(5, 14)}
    assert list(link.check_file(examples / "link.props", only=2)) == ["smooth"]


def test_a_jani_model_has_its_own_properties():
    eventually = {"op": "Pmin", "exp": {"op": "F", "exp": "x"}}
    values = {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": eventually}
    step = {"location": "l", "assignments": [{"ref": "x", "value": True}]}
    automaton = {"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"]}
    model = {
        "jani-version": 1,
        "name": "m",
        "type": "dtmc",
        "variables": [{"name": "x", "type": "bool", "initial-value": False}],
        "automata": [automaton | {"edges": [{"location": "l", "destinations": [step]}]}],
        "system": {"elements": [{"automaton": "a"}]},
        "properties": [{"name": "set", "expression": values}],
    }
    assert iba.parse(json.dumps(model)).check_file()["set"][0].value == 1


def test_pandas_takes_a_sweep(burst):
    losses = numpy.array([0.5, 0.1, 0.25])
    rows = burst.sweep(FAILED, {"loss": losses, "MAX": range(1, 3), "N": 3}, exact=True)
    frame = pandas.DataFrame(rows)
    assert " ".join(frame.columns) == "loss MAX N property state value lower upper exact"
    assert frame["loss"].tolist() == [0.5, 0.5, 0.1, 0.1, 0.25, 0.25]
    assert (frame["MAX"].dtype, frame["value"].dtype) == (numpy.int64, numpy.float64)
    for row in rows:
        assert row["exact"] == failure(3, row["MAX"], str(row["loss"]))


def test_sweeps_of_several_properties(link, examples):
    properties = ["P=? [ F<=value s=3 ]", "filter(range, value * s)"]
    rows = link.sweep(properties, {"value": (k for k in (1, 2))}, exact=True)
    assert [(row["value_"], row["exact"]) for row in rows] == [
        *[(1, 0), (1, 0), (1, 5)],
        *[(2, Fraction(18, 25)), (2, 0), (2, 10)],
    ]
    assert rows[2]["property"] == "filter(range, value * s) (max)"
    rows = link.sweep(examples / "link.props", {}, only="smooth", all_states=True)
    assert sorted(row["s"] for row in rows) == list(range(6))
