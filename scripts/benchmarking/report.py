"""The tables and the plot."""

import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean

from .instances import EVERYDAY, EXACT, INSTANCES, SUCCINCT
from .measure import DONE, FAILED, OUT_OF_TIME
from .results import BASELINE, Results, Row, fault
from .sources import SOURCES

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
        return f"over {row.seconds:.0f}"
    return digits(row.seconds) if row.status == DONE else row.status


def ratio(slow: Row | None, fast: Row | None) -> float | None:
    """How many times longer `slow` took. If it met a cap, that is a lower bound."""
    if slow and fast and slow.status != FAILED and fast.status == DONE:
        return slow.seconds / fast.seconds
    return None


def times(slow: Row | None, fast: Row | None) -> str:
    value = ratio(slow, fast)
    return "over " * (slow.status != DONE) + digits(value) if slow and value else ""


def table(title: str, head: list[str], rows: Iterable[list[str]]) -> list[str]:
    body = ["| " + " | ".join(row) + " |" for row in rows]
    top = ["| " + " | ".join(head) + " |", "| --- |" + " ---: |" * (len(head) - 1)]
    return [f"## {title}", "", *top, *body, ""] if body else []


def against_storm(title: str, names: list[str], results: Results, suffix: str = "") -> list[str]:
    rows, speeds, sizes = [], [], []
    for name in names:
        ours, storm = (results.get((name, tool + suffix)) for tool in ("iba", "storm"))
        if ours is None:
            continue
        memory = [
            "over " * (r.status != DONE) + f"{r.mib:,.0f}" if r else "" for r in (ours, storm)
        ]
        rows.append([name, duration(ours), duration(storm), times(storm, ours), *memory])
        if storm and (speed := ratio(storm, ours)):
            counts = EXACT_SECONDS[0] <= storm.seconds <= EXACT_SECONDS[1] and storm.status == DONE
            if counts or not suffix:
                speeds.append(speed)
                sizes.append(ours.mib / storm.mib)
    head = ["Instance", "iba (s)", "Storm (s)", "Speed-up", "iba (MiB)", "Storm (MiB)"]
    lines = table(title, head, rows)
    if speeds:
        which = " (those that take Storm {} to {} s)".format(*EXACT_SECONDS) if suffix else ""
        lines += [
            f"Geometric mean over {len(speeds)} of {len(rows)} instances{which}: "
            f"{digits(geometric_mean(speeds))} times Storm's speed, in "
            f"{geometric_mean(sizes):.1%} of its memory.",
            "",
        ]
    return lines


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


def plot(results: Results, path: Path) -> None:
    """Time and memory on logarithmic axes: one line for each instance, one dot for each tool."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    names = [name for group in GROUPS.values() for name in group if (name, "iba") in results]
    if not names:
        return
    tools = {"iba": ("iba", "#0072b2", "o"), "storm": ("Storm", "#d55e00", "s")}
    figure = Figure(figsize=(9, 1.5 + 0.3 * len(names)), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    measures = {"seconds": "Time (seconds)", "mib": "Peak memory (MiB)"}
    for axis, (key, title) in zip(axes, measures.items(), strict=True):
        for line, name in enumerate(names):
            rows = [results[name, tool] for tool in tools if (name, tool) in results]
            values = [getattr(row, key) for row in rows]
            axis.plot(values, [line] * len(rows), color="#bbbbbb", zorder=1)
            for row, value in zip(rows, values, strict=True):
                _, colour, shape = tools[row.variant]
                style = {} if row.status == DONE else {"marker": ">", "facecolor": "white"}
                axis.scatter(value, line, **({"color": colour, "marker": shape} | style), zorder=2)
        for group in list(GROUPS.values())[1:]:
            for first in [line for line, name in enumerate(names) if name in group][:1]:
                axis.axhline(first - 0.5, color="#888888", linewidth=0.6)
        axis.set(xscale="log", xlabel=title, ylim=(len(names) - 0.5, -0.5))
        axis.xaxis.set_major_formatter("{x:g}")
        axis.tick_params(which="minor", labelbottom=False)
        axis.grid(axis="x", color="#e5e5e5")
        axis.set_axisbelow(True)
    axes[0].set_yticks(range(len(names)), names)
    keys = [Line2D([], [], ls="", color=c, marker=m, label=name) for name, c, m in tools.values()]
    keys.append(Line2D([], [], ls="", color="#555555", marker=">", mfc="white", label="cut off"))
    figure.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "iba"}):
        figure.savefig(path, metadata={"Date": None})
