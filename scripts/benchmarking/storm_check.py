"""Times Storm on one instance: python storm_check.py FOLDER/NAME [--exact | --sound]

Prints one line of JSON. The time covers loading the chain and checking, not Python's start.
"""

import json
import sys
import time
from fractions import Fraction
from pathlib import Path

import stormpy


def main() -> None:
    sys.set_int_max_str_digits(0)
    stem, exact = sys.argv[1], "--exact" in sys.argv
    environment = stormpy.Environment()
    if exact:
        environment = stormpy.environments.exact()
    elif "--sound" in sys.argv:
        environment = stormpy.environments.sound()
    query = stormpy.parse_property(f"P=? [ {Path(stem + '.ltl').read_text().strip()} ]")
    start = time.perf_counter()
    if exact:
        model = stormpy.build_model_from_drn[stormpy.numbers.Rational](stem + ".drn")
    else:
        model = stormpy.build_model_from_umb(stem + ".umb")
    result = stormpy.model_checking(model, query, only_initial_states=True, environment=environment)
    seconds = time.perf_counter() - start
    value = Fraction(str(result.get_value(model.initial_states[0])))
    answer = {"probability": float(value), "seconds": seconds}
    print(json.dumps(answer | ({"exact": str(value)} if exact else {})))


if __name__ == "__main__":
    main()
