"""The rows of results.csv, and whether their answers are right."""

import csv
import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from .measure import DONE, FAILED
from .sources import SOURCES

EXPECTED: dict[str, float] = json.loads(Path(__file__).with_name("expected.json").read_text())
"""Answers that were computed with SciPy, except those of `SOURCES`."""
EXPECTED_ERROR = 1e-9
"""A bound on their relative error."""
PUBLISHED_ERROR = 5e-6
"""The same for the answers of `SOURCES`, which are published ones or Storm's."""
PRECISION = 1.001e-6
STORM_TOLERANCE = 1e-5
BASELINE = "baseline-"
"""Begins the variant of a run of the baseline."""
UNSUPPORTED = "unsupported"
"""The status of a run in which Storm said that it cannot check the property."""
STORM_MODES = {"storm": "Storm", "storm-sound": "Sound", "storm-hybrid": "Hybrid"}
"""The variants that iba races against, with the heads of their columns."""


@dataclass(frozen=True)
class Row:
    """The best run of one variant on one instance."""

    instance: str
    variant: str
    status: str
    seconds: float
    mib: float
    probability: float | None = None
    lower: float | None = None
    upper: float | None = None
    nodes: int | None = None
    fingerprint: str = ""
    """Of an exact answer or a stream: all rows of an instance that have one must agree."""

    @property
    def is_storm(self) -> bool:
        return self.variant.startswith("storm")


Results = dict[tuple[str, str], Row]


def load(path: Path) -> Results:
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        rows = [parse(entry) for entry in csv.DictReader(file)]
    return {(row.instance, row.variant): row for row in rows}


def parse(entry: dict[str, str]) -> Row:
    def number(key: str) -> float | None:
        return float(entry[key]) if entry[key] else None

    return Row(
        entry["instance"],
        entry["variant"],
        entry["status"],
        float(entry["seconds"]),
        float(entry["mib"]),
        number("probability"),
        number("lower"),
        number("upper"),
        int(entry["nodes"]) if entry["nodes"] else None,
        entry["fingerprint"],
    )


def save(results: Results, path: Path) -> None:
    partial = path.with_suffix(".partial")
    with partial.open("w", newline="") as file:
        writer = csv.DictWriter(file, [*(field.name for field in fields(Row)), "fault"])
        writer.writeheader()
        writer.writerows(asdict(row) | {"fault": fault(row, results)} for row in results.values())
    partial.replace(path)


def ratio(slow: Row | None, fast: Row | None) -> float | None:
    """How many times longer `slow` took. If it met a cap, that is a lower bound."""
    if slow and fast and slow.status not in (FAILED, UNSUPPORTED) and fast.status == DONE:
        return slow.seconds / fast.seconds
    return None


def fault(row: Row, results: Results) -> str | None:
    """What is wrong with the answer of a finished run, if anything."""
    if row.status != DONE:
        return None
    peers = {other.fingerprint for other in results.values() if other.instance == row.instance}
    if row.fingerprint and len(peers - {""}) > 1:
        return "differs from another run's result"
    expected = EXPECTED.get(row.instance)
    error = PUBLISHED_ERROR if row.instance in SOURCES else EXPECTED_ERROR
    if expected is None or row.probability is None:
        return None
    if row.lower is None or row.upper is None:
        error = abs(row.probability / expected - 1)
        return f"relative error {error:.1e}" if error > STORM_TOLERANCE else None
    if not row.lower * (1 - error) <= expected <= row.upper * (1 + error):
        return f"the bounds miss {expected}"
    return "the bounds are too wide" if row.upper - row.lower > PRECISION * row.upper else None
