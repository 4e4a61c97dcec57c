"""What each suite runs."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from .instances import EVERYDAY, EXACT, INSTANCES, SUCCINCT, chain_suffix
from .results import BASELINE
from .sources import SOURCES

HERE = Path(__file__).resolve().parent
PLAIN = [name for name in INSTANCES if name not in EXACT]
LARGE_SOLVES = ["grid-ltl", "ergodic-ltl", "lookahead-13", "large-lookahead"]
LARGE_CHAINS = ["nand-reach", "crowds-reach", "herman-ltl", "exact-crowds-15"]
# Families of `iba generate` with millions of vectors: the first in long, thin loops, the second in
# wide layers.
GENERATED = {"counters-17": "counters 3 4 5 7 11 13 17", "union4-45": "union 4 45"}


@dataclass(frozen=True)
class Job:
    instance: str
    variant: str
    command: list[str]
    writes: Path | None = None

    @property
    def is_storm(self) -> bool:
        return self.variant.startswith("storm")


Turns = list[Job]
"""Jobs that take turns, so that they meet the same noise."""


@dataclass(frozen=True)
class Bench:
    """Lists jobs, and first makes the files that they need."""

    iba: str
    baseline: str | None
    folder: Path
    scratch: Path
    """For files that last only as long as the benchmark."""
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

    def twinned(self, job: Job) -> Turns:
        """A job of iba, and the same for the baseline if there is one."""
        if self.baseline is None:
            return [job]
        command = [self.baseline, *job.command[1:]]
        return [job, replace(job, variant=BASELINE + job.variant, command=command)]

    def by_threads(self, job: Job) -> Turns:
        """A job on one thread and on two, and the baseline's on two."""
        one, two = (
            replace(job, variant=f"threads-{count}", command=[*job.command, "--threads", count])
            for count in "12"
        )
        return [one, *self.twinned(two)]

    def disambiguations(self) -> Iterator[Job]:
        """Generates automata, and gives the jobs that disambiguate them."""
        for name in filter(self.wanted, GENERATED):
            hoa, stream = (self.scratch / f"{name}.{suffix}" for suffix in ("hoa", "iba"))
            subprocess.run([self.iba, "generate", *GENERATED[name].split(), "-o", hoa], check=True)
            yield Job(name, "iba", [self.iba, "disambiguate", str(hoa), "-o", str(stream)], stream)

    def sources(self) -> Iterator[Turns]:
        for name in filter(self.wanted, SOURCES):
            if self.qvbs is None:
                sys.exit(f"give --qvbs to run {name}")
            file, constants, query = SOURCES[name]
            model, flag = str(self.qvbs / file), "--only" if ".jani" in file else "--property"
            command = [self.iba, "check", model, flag, query, "--json"]
            yield [Job(name, "iba", command + ["--const", constants] * bool(constants))]
            command = [sys.executable, str(HERE / "storm_source.py"), model, constants, query]
            yield [Job(name, "storm", command)]
            for mode in ("sound", "hybrid"):
                yield [Job(name, f"storm-{mode}", [*command, f"--{mode}"])]

    def against_storm(self, names: list[str]) -> Iterator[Turns]:
        for name in self.ready(names):
            yield self.twinned(self.check(name, "iba"))
            if (self.folder / f"{name}.ltl").exists():
                yield [self.storm(name, "storm")]
                yield [self.storm(name, "storm-sound", "--sound")]

    def routes(self) -> Iterator[Turns]:
        for name in self.ready(PLAIN):
            yield self.twinned(self.check(name, "iba"))
            for route in ("iba", "subsets"):
                yield self.twinned(self.check(name, f"route-{route}", "--route", route))

    def ltl(self) -> Iterator[Turns]:
        for name in self.ready(PLAIN):
            if (formula := self.folder / f"{name}.ltl").exists():
                yield self.twinned(self.check(name, "iba"))
                query = f"P=? [ {formula.read_text().strip()} ]"
                yield self.twinned(self.check(name, "ltl", "--ltl", query))

    def exact(self) -> Iterator[Turns]:
        for name in self.ready(list(EXACT)):
            yield self.twinned(self.check(name, "iba-exact", "--exact"))
            yield [self.storm(name, "storm-exact", "--exact")]

    def threads(self) -> Iterator[Turns]:
        for name in self.ready(LARGE_SOLVES):
            files = [str(self.chain(name)), str(self.folder / f"{name}.hoa")]
            system = str(self.scratch / "system")
            subprocess.run([self.iba, "product", *files, "--route=iba", "-qo", system], check=True)
            # The baseline may not be able to read this build's systems.
            yield self.by_threads(Job(name, "iba", [self.iba, "solve", system, "--json"]))[:2]
        for name in self.ready(["scatter-persist"]):
            yield self.by_threads(self.check(name, "iba"))
        yield from map(self.by_threads, self.disambiguations())

    def reading(self) -> Iterator[Turns]:
        for name in self.ready(LARGE_CHAINS):
            yield self.read(INSTANCES[name][0] + chain_suffix(name), str(self.chain(name)))
        for job in self.disambiguations():
            subprocess.run([*job.command, "--quiet"], check=True)
            yield self.read(f"{job.instance}.iba", str(job.writes))

    def read(self, title: str, path: str) -> Turns:
        info = Job(title, "info", [self.iba, "info", "--json", path])
        return [*self.twinned(info), Job(title, "cksum", ["cksum", path])]


SUITES: dict[str, Callable[[Bench], Iterator[Turns]]] = {
    "sources": Bench.sources,
    "main": lambda bench: bench.against_storm(PLAIN),
    "everyday": lambda bench: bench.against_storm(list(EVERYDAY)),
    "succinct": lambda bench: bench.against_storm(SUCCINCT),
    "routes": Bench.routes,
    "ltl": Bench.ltl,
    "exact": Bench.exact,
    "threads": Bench.threads,
    "reading": Bench.reading,
}
