"""The picture of the race against Storm."""

from pathlib import Path

from .measure import DONE, FAILED
from .report import GROUPS
from .results import UNSUPPORTED, Results

TOOLS = {
    "iba": ("iba", "#0072b2", "o"),
    "storm": ("Storm", "#d55e00", "s"),
    "storm-sound": ("Storm, sound", "#e69f00", "D"),
    "storm-hybrid": ("Storm, hybrid", "#009e73", "^"),
}
"""The name, colour and marker of each variant."""


def draw(results: Results, path: Path) -> None:
    """Time and memory on logarithmic axes: one line for each instance, one dot for each tool."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    names = [name for group in GROUPS.values() for name in group if (name, "iba") in results]
    if not names:
        return
    figure = Figure(figsize=(9, 1.5 + 0.3 * len(names)), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    measures = {"seconds": "Time (seconds)", "mib": "Peak memory (MiB)"}
    for axis, (key, title) in zip(axes, measures.items(), strict=True):
        for line, name in enumerate(names):
            rows = [results[name, tool] for tool in TOOLS if (name, tool) in results]
            rows = [row for row in rows if row.status not in (FAILED, UNSUPPORTED)]
            values = [getattr(row, key) for row in rows]
            axis.plot(values, [line] * len(rows), color="#bbbbbb", zorder=1)
            for row, value in zip(rows, values, strict=True):
                _, colour, shape = TOOLS[row.variant]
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
    keys = [Line2D([], [], ls="", color=c, marker=m, label=name) for name, c, m in TOOLS.values()]
    keys.append(Line2D([], [], ls="", color="#555555", marker=">", mfc="white", label="cut off"))
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "iba"}):
        figure.savefig(path, metadata={"Date": None})
