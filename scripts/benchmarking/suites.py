"""What each suite runs."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .instances import EXACT, INSTANCES, chain_suffix
from .sources import SOURCES

HERE = Path(__file__).resolve().parent
PLAIN = [name for name in INSTANCES if name not in EXACT]
LARGE_SOLVES = ["grid-ltl", "ergodic-ltl", "lookahead-13", "large-lookahead"]
LARGE_CHAINS = ["nand-reach", "crowds-reach", "herman-ltl", "exact-crowds-15"]
# Families of `iba generate` with millions of vectors: the first in long, thin loops, the second in
# wide layers.
GENERATED = {"counters-17": "counters 2 3 5 7 11 13 17", "union4-45": "union 4 45"}


@dataclass(frozen=True)
class Job:
    instance: str
    variant: str
    command: list[str]
    writes: Path | None = None


@dataclass(frozen=True)
class Bench:
    """Lists jobs, and first makes the files that they need."""

    iba: str
    folder: Path
    models: Path | None
    qvbs: Path | None
    wanted: Callable[[str], bool]

    def chain(self, name: str) -> Path:
        return self.folder / (name + chain_suffix(name))

    def ready(self, names: list[str]) -> Iterator[str]:
        for name in filter(self.wanted, names):
            if not self.chain(name).exists():
                if self.models is None:
                    sys.exit(f"{self.folder} lacks {name}: give --models to generate it")
                arguments = ["benchmarking.workload", str(self.models), str(self.folder), name]
                subprocess.run([sys.executable, "-m", *arguments], cwd=HERE.parent, check=True)
            yield name

    def check(self, name: str, variant: str, *flags: str) -> Job:
        automaton = [] if "--ltl" in flags else [str(self.folder / f"{name}.hoa")]
        return Job(
            name, variant, [self.iba, "check", str(self.chain(name)), *automaton, "--json", *flags]
        )

    def storm(self, name: str, variant: str, *flags: str) -> Job:
        script = str(HERE / "storm_check.py")
        return Job(name, variant, [sys.executable, script, str(self.folder / name), *flags])

    def disambiguations(self) -> Iterator[tuple[str, list[str]]]:
        """The commands that disambiguate each generated automaton."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for name in filter(self.wanted, GENERATED):
            hoa = str(self.folder / f"{name}.hoa")
            subprocess.run([self.iba, "generate", *GENERATED[name].split(), "-o", hoa], check=True)
            yield name, [self.iba, "disambiguate", hoa, "-o", str(self.folder / f"{name}.iba")]

    def sources(self) -> Iterator[Job]:
        for name in filter(self.wanted, SOURCES):
            if self.qvbs is None:
                sys.exit(f"give --qvbs to run {name}")
            file, constants, query = SOURCES[name]
            model, flag = str(self.qvbs / file), "--only" if ".jani" in file else "--property"
            command = [self.iba, "check", model, flag, query, "--json"]
            yield Job(name, "iba", command + ["--const", constants] * bool(constants))
            script = str(HERE / "storm_source.py")
            yield Job(name, "storm", [sys.executable, script, model, constants, query])

    def main(self) -> Iterator[Job]:
        for name in self.ready(PLAIN):
            yield self.check(name, "iba")
            if (self.folder / f"{name}.ltl").exists():
                yield self.storm(name, "storm")

    def routes(self) -> Iterator[Job]:
        for name in self.ready(PLAIN):
            yield self.check(name, "iba")
            for route in ("iba", "subsets"):
                yield self.check(name, f"route-{route}", "--route", route)

    def ltl(self) -> Iterator[Job]:
        for name in self.ready(PLAIN):
            if (formula := self.folder / f"{name}.ltl").exists():
                yield self.check(name, "iba")
                yield self.check(name, "ltl", "--ltl", f"P=? [ {formula.read_text().strip()} ]")

    def exact(self) -> Iterator[Job]:
        for name in self.ready(list(EXACT)):
            yield self.check(name, "iba-exact", "--exact")
            yield self.storm(name, "storm-exact", "--exact")

    def threads(self) -> Iterator[Job]:
        for name in self.ready(LARGE_SOLVES):
            files = [str(self.chain(name)), str(self.folder / f"{name}.hoa")]
            system = str(self.folder / f"{name}.system")
            subprocess.run([self.iba, "product", *files, "--route=iba", "-qo", system], check=True)
            for count in "12":
                command = [self.iba, "solve", system, "--json", "--threads", count]
                yield Job(name, f"threads-{count}", command)
        for name, command in self.disambiguations():
            for count in "12":
                yield Job(
                    name, f"threads-{count}", [*command, "--threads", count], Path(command[-1])
                )

    def reading(self) -> Iterator[Job]:
        for name in self.ready(LARGE_CHAINS):
            yield from self.read(INSTANCES[name][0] + chain_suffix(name), self.chain(name))
        for name, command in self.disambiguations():
            subprocess.run([*command, "--quiet"], check=True)
            yield from self.read(f"{name}.iba", Path(command[-1]))

    def read(self, title: str, path: Path) -> Iterator[Job]:
        yield Job(title, "info", [self.iba, "info", "--json", str(path)])
        yield Job(title, "cksum", ["cksum", str(path)])


SUITES = {
    "sources": Bench.sources,
    "main": Bench.main,
    "routes": Bench.routes,
    "ltl": Bench.ltl,
    "exact": Bench.exact,
    "threads": Bench.threads,
    "reading": Bench.reading,
}
