"""The benchmark instances: which chain meets which property."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial

Property = tuple[str | None, str]
"""A formula in PRISM's syntax, where there is a short one, and an automaton in HOA."""


def windows(k: int, pairs: list[tuple[str, str]]) -> Property:
    """For some pair (a, b): a holds exactly k steps before the first b."""
    formulas, body, sink = [], "", len(pairs) * (k + 1)
    for i, (a, b) in enumerate(pairs):
        tail = f'"{b}"'
        for _ in range(k - 1):
            tail = f'(!"{b}" & (X {tail}))'
        formulas.append(f'(!"{b}" U ("{a}" & !"{b}" & (X {tail})))')
        q, x, y = i * (k + 1), 2 * i, 2 * i + 1
        body += f"State: {q}\n[!{y}] {q}\n[{x}&!{y}] {q + 1}\n"
        body += "".join(f"State: {q + j}\n[!{y}] {q + j + 1}\n" for j in range(1, k))
        body += f"State: {q + k}\n[{y}] {sink}\n"
    body += f"State: {sink} {{0}}\n[t] {sink}\n"
    starts = [i * (k + 1) for i in range(len(pairs))]
    return " | ".join(formulas), buchi(sink + 1, starts, [p for pair in pairs for p in pair], body)


def lookahead(k: int) -> Property:
    """Guesses a0 for the next k steps, for ever: one recurrent component with cuts 2^k wide.

    It accepts when a0 holds an odd number of times in the first k steps.
    """
    body = ""
    for w in range(2**k):
        body += f"State: {w}{' {0}' * (w % 2)}\n"
        body += "".join(f"[{'!' * (1 - w % 2)}0] {w >> 1 | b << k - 1}\n" for b in (0, 1))
    return None, buchi(2**k, [w for w in range(2**k) if w.bit_count() % 2], ["a0"], body)


def buchi(states: int, starts: list[int], labels: list[str], body: str) -> str:
    lines = ["HOA: v1", f"States: {states}", *(f"Start: {state}" for state in starts)]
    lines.append(f"AP: {len(labels)} " + " ".join(f'"{label}"' for label in labels))
    return "\n".join(
        [*lines, "acc-name: Buchi", "Acceptance: 1 Inf(0)", "--BODY--", f"{body}--END--\n"]
    )


def translated(formula: str) -> Property:
    # A process of its own: stormpy carries another build of Spot.
    code = "import spot,sys; print(spot.translate(sys.argv[1], 'Buchi', 'SBAcc', 'small').to_str())"
    return formula, subprocess.check_output([sys.executable, "-c", code, formula], text=True)


def pairs(count: int) -> list[tuple[str, str]]:
    return [(f"a{i}", f"b{i}") for i in range(count)]


# A large chain and a small property.
EVERYDAY = {
    "nand-reach": ("nand", 'F "reliable"'),
    "nand-persist": ("nand", '(F (G "reliable")) & (G !"spike")'),
    "crowds-reach": ("crowds", 'F "exposed"'),
    "crowds-ltl": (
        "crowds",
        '(F ("decoy" & !"exposed" & (F "exposed"))) | (F (G ("fresh" & "decoy" & !"exposed")))',
    ),
    "herman-ltl": (
        "herman13",
        '(G (F "token")) & (F ("token" & (X ("token" & (X ("token" & !"stable"))))))'
        ' & (!"stable" U ("high" & (X "stable")))',
    ),
    "grid-ltl": ("grid", '(F (G "east")) & (G !"pit")'),
    "ergodic-ltl": (
        "ergodic200k",
        '(G (F ("a0" & (X "a1")))) & (!"b0" U ("b1" & (!"b2" U ("b0" & "a2"))))',
    ),
    "scatter-persist": ("scatter", 'F (G "a")'),
}

# Deterministic automata for these are exponentially large.
SUCCINCT = [
    "herman-window-8",
    "window-14",
    "union2-8",
    "union3-4",
    "herman-window-40",
    "window-200",
    "union3-12",
]

# Chains with fractions: the model, its constants and the states to reach.
EXACT = {
    "exact-brp-64": ("brp", "N=64,MAX=5", "s=5"),
    "exact-brp-256": ("brp", "N=256,MAX=5", "s=5"),
    "exact-brp-512": ("brp", "N=512,MAX=5", "s=5"),
    "exact-crowds-10": ("crowds", "TotalRuns=5,CrowdSize=10", "observe0>1"),
    "exact-crowds-15": ("crowds", "TotalRuns=5,CrowdSize=15", "observe0>1"),
    "exact-crowds-20": ("crowds", "TotalRuns=5,CrowdSize=20", "observe0>1"),
    "exact-nand-20": ("nand", "N=20,K=3", "s=4 & z/N<0.1"),
    "exact-nand-40": ("nand", "N=40,K=1", "s=4 & z/N<0.1"),
}

INSTANCES: dict[str, tuple[str, Callable[[], Property]]] = {
    **{name: (chain, partial(translated, text)) for name, (chain, text) in EVERYDAY.items()},
    **{
        f"herman-window-{k}": ("herman11", partial(windows, k, [("token", "stable")]))
        for k in (4, 8, 12, 40)
    },
    **{f"window-{k}": ("ergodic200", partial(windows, k, pairs(1))) for k in (8, 12, 14, 16, 200)},
    **{
        f"union{m}-{k}": ("ergodic200", partial(windows, k, pairs(m)))
        for m, k in ((2, 4), (2, 6), (2, 8), (3, 3), (3, 4), (3, 12))
    },
    "lookahead-13": ("ergodic200", partial(lookahead, 13)),
    # Larger than a small memory budget.
    "large-lookahead": ("ergodic200k", partial(lookahead, 6)),
    "large-window": ("ergodic200k", partial(windows, 200, pairs(1))),
    **{name: (name, partial(translated, 'F "goal"')) for name in EXACT},
}


def chain_suffix(name: str) -> str:
    """Storm writes fractions only to DRN."""
    return ".drn" if name in EXACT else ".umb"
