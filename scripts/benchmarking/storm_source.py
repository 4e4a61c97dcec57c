"""Times Storm on a model's source: python storm_source.py FILE CONSTANTS QUERY

Prints one line of JSON with the largest value of an initial state. The time covers parsing,
building and checking, not Python's start.
"""

import json
import sys
import time

import stormpy


def main() -> None:
    file, constants, query = sys.argv[1:]
    is_jani = file.endswith(".jani")
    start = time.perf_counter()
    if is_jani:
        parsed = stormpy.parse_jani_model(file, property_filter=[query])
    else:
        program = stormpy.parse_prism_program(file, prism_compatibility=True)
        parsed = program, stormpy.parse_properties(query, program)
    description, properties = stormpy.instantiate_constants(parsed[0], constants, parsed[1])
    if not is_jani:
        description = description.substitute_formulas()
    chain = stormpy.build_model(description, properties)
    values = stormpy.model_checking(
        chain, properties[0], only_initial_states=True, environment=stormpy.Environment()
    )
    values.filter(stormpy.create_filter_initial_states(chain))
    seconds = time.perf_counter() - start
    print(json.dumps({"probability": float(values.get_max()), "seconds": seconds}))


if __name__ == "__main__":
    main()
