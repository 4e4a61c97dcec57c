"""The ratios of times that the project keeps to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import geometric_mean

from .instances import EVERYDAY, SUCCINCT
from .results import BASELINE, Results, ratio


@dataclass(frozen=True)
class Target:
    title: str
    least: float
    instances: list[str]
    slow: str
    fast: str
    """The variants whose times are divided."""
    summary: Callable[[Iterable[float]], float] = min

    def measured(self, results: Results) -> float | None:
        """The ratio, once every run is there. One that is missing for a fault counts as 0."""
        keys = [((name, self.slow), (name, self.fast)) for name in self.instances]
        if not all(slow in results and fast in results for slow, fast in keys):
            return None
        ratios = [ratio(results[slow], results[fast]) or 0 for slow, fast in keys]
        return self.summary(ratios) if all(ratios) else 0

    def is_missed(self, results: Results) -> bool:
        value = self.measured(results)
        return value is not None and value < self.least


STORM = "storm", "iba"
THREADS = "threads-1", "threads-2"
TARGETS = [
    Target("Everyday instances against Storm, mean", 10, list(EVERYDAY), *STORM, geometric_mean),
    Target("Everyday instances against Storm, least", 4, list(EVERYDAY), *STORM),
    Target("Succinct instances against Storm, mean", 1000, SUCCINCT, *STORM, geometric_mean),
    Target(
        "`disambiguate` on counters-17 against the baseline",
        4,
        ["counters-17"],
        BASELINE + "threads-2",
        "threads-2",
    ),
    Target("`disambiguate` on counters-17, second thread", 1.6, ["counters-17"], *THREADS),
    Target("`check` on scatter-persist, second thread", 1.6, ["scatter-persist"], *THREADS),
]
