"""Times Storm on a model's source: python storm_source.py FILE CONSTANTS QUERY [--sound | --hybrid]

Prints one line of JSON with the largest value of an initial state. The time covers parsing,
building and checking, not Python's start. If the engine lacks the property, the JSON says so.
"""

import json
import sys
import time

import stormpy


def main() -> None:
    file, constants, query, *flags = sys.argv[1:]
    engine = stormpy.Engine.HYBRID if "--hybrid" in flags else stormpy.Engine.SPARSE
    environment = stormpy.environments.sound() if "--sound" in flags else stormpy.Environment()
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
    chain = stormpy.build_model(description, properties, engine=engine)
    values = stormpy.model_checking(
        chain, properties[0], only_initial_states=True, engine=engine, environment=environment
    )
    if values is None:
        print(json.dumps({"unsupported": True}))
        return
    values.filter(stormpy.create_filter_initial_states(chain))
    seconds = time.perf_counter() - start
    print(json.dumps({"probability": float(values.get_max()), "seconds": seconds}))


if __name__ == "__main__":
    main()
