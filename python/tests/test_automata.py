"""Automata: checking them, the operations, and their edges."""

import itertools
import pickle
import subprocess
from fractions import Fraction

import pytest
import spot

import iba

RELAPSE = Fraction(81, 551)
ANSWERED = "G (req -> F ack)"


@pytest.fixture
def relapse(examples):
    return iba.Automaton.load(examples / "relapse.hoa")


def chance(model, automaton, **options):
    [answer] = model.check(automaton, exact=True, **options)
    return answer.exact


@pytest.mark.parametrize("route", ["auto", "iba", "subsets"])
def test_hoa_text(link, examples, route):
    text = "/* a comment */\n" + (examples / "relapse.hoa").read_text()
    assert chance(link, text, route=route) == RELAPSE


def test_spots_objects(link):
    forms = [
        spot.formula(ANSWERED),
        spot.translate(ANSWERED),
        spot.translate(ANSWERED, "parity", "deterministic"),
        iba.Automaton(spot.formula(ANSWERED)),
        iba.Automaton.from_ltl(ANSWERED),
    ]
    assert [chance(link, form) for form in forms] == [Fraction(25, 34)] * 5
    assert chance(link, spot.formula('F "s=4"')) == Fraction(9, 34)
    assert link.sweep(spot.formula(ANSWERED), {}, exact=True)[0]["exact"] == Fraction(25, 34)
    assert spot.are_equivalent(spot.automaton(forms[-1].to_text()), forms[0])


def test_bound_and_disambiguate(link, relapse):
    with pytest.raises(iba.InputError, match=r"unbounded.*iba\.bound"):
        iba.disambiguate(relapse)
    bounded = iba.bound(relapse, threads=1)
    weighted = iba.disambiguate(bounded, memory=16e6)
    assert weighted.is_weighted and not bounded.is_weighted
    assert chance(link, bounded) == chance(link, weighted) == RELAPSE
    assert chance(link, weighted.to_text()) == RELAPSE


def test_boolean_operations(link, relapse):
    off = iba.Automaton.from_ltl("F off")
    both, either = chance(link, relapse & off), chance(link, relapse | off)
    assert chance(link, ~relapse) == 1 - RELAPSE
    assert both == chance(link, 'P=? [ (F "off") & (F ("retry" & (X X X X "retry"))) ]')
    assert both + either == RELAPSE + Fraction(25, 34)
    assert chance(link, iba.intersection(spot.translate("F off"), iba.complement(off))) == 0
    with pytest.raises(TypeError):
        relapse & 3


def test_edges(relapse, examples):
    assert (relapse.states, relapse.edge_count, relapse.initial) == (6, 7, [(0, 1)])
    assert (relapse.propositions, relapse.acceptance) == (["retry"], "Inf(0)")
    assert list(relapse.edges(0)) == [(0, 0, "t", 1, ()), (0, 1, "retry", 1, ())]
    assert list(relapse.edges())[-1] == iba.Edge(5, 5, "t", 1, (0,))
    with pytest.raises(IndexError):
        relapse.edges(6)
    figure = iba.disambiguate(iba.Automaton.load(examples / "paper-figure.hoa"))
    weights = [edge.weight for edge in figure.edges()]
    assert (figure.states, len(weights)) == (21, 28) and min(weights) < 0


def test_edges_come_in_batches():
    large = iba.Automaton.from_ltl("G (a -> X[12] b)")
    assert next(large.edges()).source == 0
    sources = [edge.source for edge in large.edges()]
    assert len(sources) == large.edge_count == 8192
    assert [state for state, _ in itertools.groupby(sources)] == list(range(large.states))


def test_a_long_guard_names_its_parts():
    [edge] = iba.Automaton.from_ltl(f"G ({' xor '.join(f'p{i}' for i in range(24))})").edges()
    assert "; @0 = " in edge.guard and len(edge.guard) < 5000


def test_saving_and_pickling(link, relapse, examples, tmp_path):
    other = ~relapse
    other.save(tmp_path / "other.iba")
    written = subprocess.check_output(["iba", "not", examples / "relapse.hoa"])
    assert (tmp_path / "other.iba").read_bytes() == written
    assert chance(link, iba.Automaton.load(tmp_path / "other.iba")) == 1 - RELAPSE
    assert list(pickle.loads(pickle.dumps(other)).edges()) == list(other.edges())
    with pytest.raises(FileNotFoundError):
        other.save(tmp_path / "no" / "folder")
    with pytest.raises(ValueError, match="regular"):
        other.save(tmp_path)


def test_faulty_automata(link, relapse, examples):
    with pytest.raises(iba.InputError) as raised:
        iba.Automaton(relapse.to_text().replace("[0] 5", "[0] 9"))
    assert raised.value.file == "<automaton>" and raised.value.line > 1
    with pytest.raises(iba.InputError, match="exactly one"):
        link.check(relapse.to_text() * 2)
    with pytest.raises(iba.InputError, match="retri"):
        link.check(relapse.to_text().replace('"retry"', '"retri"'))
    with pytest.raises(TypeError, match=r"Automaton\.load"):
        iba.Automaton(examples / "relapse.hoa")
