"""Writes one instance: python -m benchmarking.workload MODELS FOLDER NAME

An instance is NAME.hoa, a link NAME.umb or NAME.drn to its chain and, for Storm, NAME.ltl.
MODELS holds brp.pm, crowds.pm, herman11.pm, herman13.pm and nand.pm of the PRISM Benchmark Suite.
"""

import random
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import stormpy

from .instances import EXACT, INSTANCES, chain_suffix


def prism(text: str, constants: str, labels: dict[str, str], exact: bool = False) -> Any:
    text += "".join(f'\nlabel "{name}" = {states};' for name, states in labels.items())
    with tempfile.NamedTemporaryFile("w", suffix=".pm") as file:
        file.write(text)
        file.flush()
        program = stormpy.parse_prism_program(file.name)
    if constants:
        program, _ = stormpy.instantiate_constants(program, constants)
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    build = stormpy.build_model[stormpy.numbers.Rational] if exact else stormpy.build_model
    return build(program, options=options)


def grid(n: int) -> Any:
    """A slowly mixing walk: the east wall wins, the north wall loses."""
    text = f"""dtmc module walk x:[0..{n}] init {n // 3}; y:[0..{n}] init {n // 2};
        [] x<{n} & y<{n} -> 0.25:(x'=x+1) + 0.25:(x'=max(x-1,0))
                          + 0.25:(y'=y+1) + 0.25:(y'=max(y-1,0));
        [] x={n} | y={n} -> true; endmodule"""
    return prism(text, "", {"east": f"x={n}", "pit": f"x={n // 2} & y={n // 2}"})


def scatter(n: int) -> Any:
    """Jumps with no locality, until one state in a hundred stops them."""
    factors = {0.1: 131, 0.2: 257, 0.3: 389, 0.4: 521}
    jumps = " + ".join(f"{p}:(x'=mod({a}*x+{a // 3},{n}))" for p, a in factors.items())
    text = f"""dtmc module jump x:[0..{n - 1}] init 1;
        [] mod(x,100)>0 -> {jumps};
        [] mod(x,100)=0 -> true; endmodule"""
    return prism(text, "", {"a": "mod(x,7)<3"})


def ergodic(n: int) -> Any:
    """One strongly connected random chain, with frequent a0..a2 and rare b0..b2."""
    rng = random.Random(n)
    odds = {f"{letter}{i}": p for letter, p in (("a", 0.4), ("b", 0.06)) for i in range(3)}
    with tempfile.NamedTemporaryFile("w", suffix=".drn") as file:
        file.write("@type: DTMC\n@value_type: double\n@parameters\n\n@reward_models\n\n")
        file.write(f"@nr_states\n{n}\n@nr_choices\n{n}\n@model\n")
        for state in range(n):
            labels = [label for label, p in odds.items() if rng.random() < p]
            file.write(" ".join([f"state {state}", *(labels if state else ["init"])]))
            file.write("\n\taction 0\n")
            targets = {(state + 1) % n}
            while len(targets) < 4:
                targets.add(rng.randrange(n))
            file.writelines(f"\t\t{target} : 0.25\n" for target in sorted(targets))
        file.flush()
        return stormpy.build_model_from_drn(file.name)


def build_chain(name: str, models: Path) -> Any:
    def source(model: str) -> str:
        return (models / f"{model}.pm").read_text()

    if name in EXACT:
        model, constants, goal = EXACT[name]
        return prism(source(model), constants, {"goal": goal}, exact=True)
    if name == "nand":
        return prism(source(name), "N=40,K=2", {"reliable": "s=4 & z/N<0.1", "spike": "u=3 & z>8"})
    if name == "crowds":
        labels = {"exposed": "observe0>1", "decoy": "observe1>0", "fresh": "new", "sent": "deliver"}
        return prism(source(name), "TotalRuns=5,CrowdSize=20", labels)
    if name.startswith("herman"):
        text = re.sub(r"\ninit\b.*?endinit", "", source(name), flags=re.S)
        return prism(text, "", {"token": f"x1=x{name.removeprefix('herman')}", "high": "x1=1"})
    if name == "grid":
        return grid(400)
    if name == "scatter":
        return scatter(4_000_037)
    return ergodic({"ergodic200": 200, "ergodic200k": 200_000}[name])


def export(model: Any, path: Path) -> None:
    partial = path.with_suffix(f".partial{path.suffix}")
    if path.suffix == ".drn":
        stormpy.io.export_to_drn(model, partial)
    else:
        options = stormpy.io.UmbExportOptions()
        options.compression = stormpy.io.CompressionMode.NO_COMPRESSION
        stormpy.io.export_to_umb(model, partial, options=options)
    partial.rename(path)


def write_instance(models: Path, folder: Path, name: str) -> None:
    (chain, build), suffix = INSTANCES[name], chain_suffix(name)
    target = Path("chains", chain + suffix)
    (folder / "chains").mkdir(parents=True, exist_ok=True)
    if not (folder / target).exists():
        export(build_chain(chain, models), folder / target)
    formula, hoa = build()
    if formula:
        (folder / f"{name}.ltl").write_text(formula + "\n")
    (folder / f"{name}.hoa").write_text(hoa)
    # The link comes last, as the sign that the instance is complete.
    (folder / (name + suffix)).unlink(missing_ok=True)
    (folder / (name + suffix)).symlink_to(target)


if __name__ == "__main__":
    write_instance(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
