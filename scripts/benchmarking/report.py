"""The tables."""

import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean

from .instances import EVERYDAY, EXACT, INSTANCES, SUCCINCT
from .measure import DONE, FAILED, OUT_OF_TIME
from .results import BASELINE, STORM_MODES, UNSUPPORTED, Results, Row, fault, ratio
from .sources import SOURCES
from .targets import TARGETS

GROUPS = {
    "From a model's source": list(SOURCES),
    "Large chains, small properties": list(EVERYDAY),
    "Properties with exponential deterministic automata": SUCCINCT,
}
OTHERS = [name for name in INSTANCES if name not in (*EVERYDAY, *SUCCINCT, *EXACT)]
EXACT_SECONDS = (1, 60)


def digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def duration(row: Row | None) -> str:
    if row is None:
        return ""
    if row.status == OUT_OF_TIME:
        return f"over {row.seconds:g}"
    if row.status != DONE:
        return row.status
    return digits(row.seconds) + ", wrong" * bool(fault(row, {}))


def memory(row: Row | None) -> str:
    if row is None or row.status in (FAILED, UNSUPPORTED):
        return ""
    return "over " * (row.status != DONE) + f"{row.mib:,.0f}"


def times(slow: Row | None, fast: Row | None) -> str:
    value = ratio(slow, fast)
    return "over " * (slow.status != DONE) + digits(value) if slow and value else ""


def table(title: str, head: list[str], rows: Iterable[list[str]]) -> list[str]:
    body = ["| " + " | ".join(row) + " |" for row in rows]
    top = ["| " + " | ".join(head) + " |", "| --- |" + " ---: |" * (len(head) - 1)]
    return [f"## {title}", "", *top, *body, ""] if body else []


def against_storm(title: str, names: list[str], results: Results, suffix: str = "") -> list[str]:
    """The speed-up, the memory and the mean are for Storm's default mode, or that of `suffix`."""
    has_source = all(name in SOURCES for name in names)
    modes = [] if suffix else ["storm-sound", *["storm-hybrid"] * has_source]
    rows, speeds, sizes = [], [], []
    for name in names:
        ours, storm = (results.get((name, tool + suffix)) for tool in ("iba", "storm"))
        if ours is None:
            continue
        others = [results.get((name, mode)) for mode in modes]
        durations = map(duration, (ours, storm, *others))
        rows.append([name, *durations, times(storm, ours), memory(ours), memory(storm)])
        if storm and (speed := ratio(storm, ours)):
            counts = EXACT_SECONDS[0] <= storm.seconds <= EXACT_SECONDS[1] and storm.status == DONE
            if counts or not suffix:
                speeds.append(speed)
                sizes.append(ours.mib / storm.mib)
    tools = ["iba", *(STORM_MODES[mode] for mode in ["storm", *modes])]
    head = ["Instance", *(f"{tool} (s)" for tool in tools), "Speed-up", "iba (MiB)", "Storm (MiB)"]
    lines = table(title, head, rows)
    if speeds:
        which = " (those that take Storm {} to {} s)".format(*EXACT_SECONDS) if suffix else ""
        lines += [
            f"Geometric mean over {len(speeds)} of {len(rows)} instances{which}: "
            f"{digits(geometric_mean(speeds))} times Storm's speed, in "
            f"{geometric_mean(sizes):.1%} of its memory.",
            "",
        ]
    if rows and modes and not has_source:
        lines += ["The hybrid engine can do none of these: it needs a model's source.", ""]
    return lines


def losses(results: Results) -> list[str]:
    """The finished runs of Storm, in any mode, that took less time or less memory than iba's."""
    rows, rivals = [], 0
    for (name, variant), rival in results.items():
        ours = results.get((name, "iba-exact" if variant == "storm-exact" else "iba"))
        if not rival.is_storm or rival.status != DONE or ours is None:
            continue
        rivals += 1
        lost = {
            "time": ours.status != DONE or rival.seconds < ours.seconds,
            "memory": rival.mib < ours.mib,
        }
        if what := ", ".join(key for key, is_lost in lost.items() if is_lost):
            both = ours, rival
            mode = STORM_MODES.get(variant, "Exact")
            rows.append([name, mode, what, *map(duration, both), *map(memory, both)])
    title = "Where iba loses"
    if rivals and not rows:
        return [f"## {title}", "", f"To none of Storm's {rivals} finished runs.", ""]
    head = ["Instance", "To", "In", "iba (s)", "Storm (s)", "iba (MiB)", "Storm (MiB)"]
    return table(title, head, rows)


def targets(results: Results) -> list[str]:
    rows = []
    for target in TARGETS:
        value = target.measured(results)
        verdict = "missed" if target.is_missed(results) else "met"
        found = ["", "not measured"] if value is None else [digits(value), verdict]
        rows.append([target.title, f"{target.least:,}", *found])
    return table("Targets", ["Ratio", "At least", "Measured", "Verdict"], rows)


def pairs(results: Results, first: str, second: str) -> list[tuple[Row, Row]]:
    names = [name for name, variant in results if variant == first and (name, second) in results]
    return [(results[name, first], results[name, second]) for name in names]


def side_by_side(title: str, head: list[str], found: list[tuple[Row, Row]]) -> list[str]:
    rows = ([a.instance, duration(a), duration(b), times(a, b)] for a, b in found)
    return table(title, ["Instance", *head], rows)


def routes(results: Results) -> list[str]:
    rows = []
    for iba, subsets in pairs(results, "route-iba", "route-subsets"):
        auto = results.get((iba.instance, "iba"))
        better = min(iba, subsets, key=lambda row: (row.status != DONE, row.seconds))
        rows.append([iba.instance, *map(duration, (auto, iba, subsets)), times(auto, better)])
    head = ["Instance", "`auto` (s)", "`iba` (s)", "`subsets` (s)", "`auto` / better"]
    return table("Routes", head, rows)


def formulas(results: Results) -> list[str]:
    rows = (
        [a.instance, duration(a), duration(b), times(a, b), *(f"{r.nodes or 0:,}" for r in (a, b))]
        for a, b in pairs(results, "ltl", "iba")
    )
    head = ["Instance", "`--ltl` (s)", "HOA (s)", "Ratio", "`--ltl` nodes", "HOA nodes"]
    return table("From the formula", head, rows)


def against_baseline(results: Results) -> list[str]:
    rows = (
        [name, variant, duration(row), duration(old), times(row, old)]
        for (name, variant), row in results.items()
        if (old := results.get((name, BASELINE + variant)))
    )
    head = ["Instance", "Run", "This build (s)", "Baseline (s)", "Ratio"]
    return table("Against the baseline", head, rows)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    cores = len(os.sched_getaffinity(0))
    return f"{model[1] if model else platform.machine()}, {cores} cores, {gib:.0f} GiB"


def markdown(results: Results) -> str:
    lines = [
        "# Benchmark",
        "",
        f"Machine: {machine()}.",
        "",
        "iba's time is the wall time of the whole process. Storm's covers loading and checking, "
        "not Python's start. Memory is the peak resident size of each process. "
        "A run that met a cap counts with the time and memory it had used.",
        "",
    ]
    for title, names in (GROUPS | {"Other instances": OTHERS}).items():
        lines += against_storm(title, names, results)
    lines += against_storm("Exact answers", list(EXACT), results, "-exact")
    lines += losses(results) + targets(results)
    lines += routes(results) + formulas(results)
    head = ["One (s)", "Two (s)", "Speed-up"]
    lines += side_by_side("Threads", head, pairs(results, "threads-1", "threads-2"))
    head = ["`iba info` (s)", "`cksum` (s)", "Ratio"]
    lines += side_by_side("Reading and verifying", head, pairs(results, "info", "cksum"))
    lines += against_baseline(results)
    faults = [(row, why) for row in results.values() if (why := fault(row, results))]
    rows = ([row.instance, row.variant, why] for row, why in faults)
    lines += table("Wrong answers", ["Instance", "Run", "Fault"], rows)
    return "\n".join(lines)
