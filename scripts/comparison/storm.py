"""Storm's exact engine on models. These functions run in an `Oracle`'s process."""

import json
import math
from fractions import Fraction
from pathlib import Path
from typing import Any

from .properties import Value, Vector


def program(path: Path) -> Any:
    import stormpy

    source = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    return source.substitute_constants().substitute_formulas()


def load(path: Path) -> Any:
    """The chain of a model's source, or of a DRN or UMB file."""
    import stormpy

    rational = stormpy.numbers.Rational
    if path.suffix == ".drn":
        return stormpy.build_model_from_drn[rational](str(path))
    if path.suffix == ".umb":
        options = stormpy.io.UmbImportOptions()
        options.value_type = stormpy.io.UmbImportValueType.RATIONAL
        return stormpy.build_model_from_umb(path, options=options)
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    options.set_build_state_valuations()
    return stormpy.build_model[rational](program(path), options=options)


def spell_out_deadlocks(source: Path, path: Path) -> int:
    """Copies a model with a command for the self-loops of its deadlocks, and counts its states.

    Storm gives a deadlock no state reward. PRISM and iba give it the one that the model states.
    """
    chain, text = load(source), source.read_text()
    valuations = chain.state_valuations

    def describe(state: int) -> str:
        values = json.loads(str(valuations.to_json(state))).items()
        return " & ".join(f"{name}={json.dumps(value)}" for name, value in values)

    states = chain.labeling.get_states("deadlock")
    if loops := "".join(f"  [idle] {describe(state)} -> 1 : true;\n" for state in states):
        text += f"module idling\n{loops}endmodule\n"
    path.write_text(text)
    return int(chain.nr_states)


def answers(path: Path, questions: list[str], export: Path | None) -> list[Vector | None]:
    """The values of each question, or None where Storm has none. The chain goes to `export`."""
    import stormpy

    chain = load(path)
    if export:
        stormpy.io.export_to_drn(chain, str(export))
    if list(chain.initial_states) != [0]:
        raise RuntimeError("the initial state is not state 0")
    return [vector(chain, question) for question in questions]


def vector(chain: Any, question: str) -> Vector | None:
    import stormpy

    try:
        query, exact = stormpy.parse_property(question), stormpy.environments.exact()
        result = stormpy.model_checking(chain, query, environment=exact)
    except RuntimeError:
        return None
    if result is None:
        return None
    if result.is_qualitative():
        holds = set(result.get_truth_values_vector())
        return [state in holds for state in range(chain.nr_states)]
    return [number(result.get_value(state)) for state in range(chain.nr_states)]


def number(value: Any) -> Value:
    return math.inf if str(value) == "inf" else Fraction(str(value))


def write_jani(source: Path, properties: str, path: Path) -> None:
    import stormpy

    model = program(source)
    jani, queries = model.to_jani(stormpy.parse_properties(properties, model))
    stormpy.io.export_jani_to_file(path, jani, queries)
