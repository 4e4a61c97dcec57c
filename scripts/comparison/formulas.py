"""Random LTL formulas."""

from dataclasses import dataclass
from random import Random

from .chains import LABELS

# Each operator in terms of those that Spot and Storm both read.
UNARY = {"!": "!{0}", "X": "X {0}", "F": "F {0}", "G": "G {0}"}
BINARY = {
    "&": "{0} & {1}",
    "|": "{0} | {1}",
    "->": "(!{0}) | {1}",
    "<->": "({0} & {1}) | ((!{0}) & (!{1}))",
    "xor": "({0} & (!{1})) | ((!{0}) & {1})",
    "U": "{0} U {1}",
    "R": "!((!{0}) U (!{1}))",
    "W": "({0} U {1}) | (G {0})",
    "M": "{1} U ({0} & {1})",
}


@dataclass(frozen=True)
class Formula:
    text: str
    """What iba reads."""
    plain: str
    """The same with full parentheses, no step bounds and few operators."""


def random_formula(rng: Random, size: int) -> Formula:
    if size <= 1:
        return leaf(rng)
    if rng.random() < 0.08:
        return bounded(rng, random_formula(rng, size // 3), random_formula(rng, size // 2))
    if size == 2 or rng.random() < 0.45:
        sign, inner = rng.choice("!XFFGG"), random_formula(rng, size - 1)
        return Formula(f"({sign} {inner.text})", f"({UNARY[sign].format(inner.plain)})")
    sign, share = rng.choice([*BINARY, "&", "|", "U"]), rng.randint(1, size - 2)
    left, right = random_formula(rng, share), random_formula(rng, size - 1 - share)
    plain = BINARY[sign].format(left.plain, right.plain)
    return Formula(f"({left.text} {sign} {right.text})", f"({plain})")


def leaf(rng: Random) -> Formula:
    a, b = (f'"{name}"' for name in rng.sample(LABELS, 2))
    if rng.random() < 0.1:
        text = rng.choice([f"(G (F {a}))", f"(F (G {a}))"])
        return Formula(text, text)
    if rng.random() < 0.94:
        return Formula(rng.choice([a, a.strip('"')]), a)
    # `a` holds a fixed number of steps before the next `b`.
    tail = b
    for _ in range(rng.randint(3, 4)):
        tail = f"((!{b}) & (X {tail}))"
    text = rng.choice([f"((!{b}) U ({a} & {tail}))", f"(F ({a} & {tail}))"])
    return Formula(text, text)


def bounded(rng: Random, hold: Formula, goal: Formula) -> Formula:
    first = rng.randint(0, 2)
    last = first + rng.randint(0, 2)
    bounds = f"[{first},{last}]" if first else f"<={last}"
    return Formula(f"({hold.text} U{bounds} {goal.text})", unrolled(hold, goal, first, last))


def unrolled(hold: Formula, goal: Formula, first: int, last: int) -> str:
    """`hold U[first,last] goal` without step bounds."""
    plain = goal.plain
    for step in reversed(range(last)):
        waiting = f"({hold.plain} & (X {plain}))"
        plain = f"({goal.plain} | {waiting})" if step >= first else waiting
    return plain


def unbracketed(rng: Random, size: int) -> Formula:
    """A formula without parentheses, which means whatever Spot's precedence makes of it."""
    prefixes = ["", "", "", "!", "X", "F", "G", "GF", "[]", "<>", "X[2]", "F[1:2]", "G[0..2]"]
    operands = [rng.choice(prefixes) + rng.choice(LABELS) for _ in range(2 + size // 4)]
    text = operands.pop()
    for operand in operands:
        text += f" {rng.choice([*BINARY, '=>', '<=>', '&&', '||', 'V'])} {operand}"
    return Formula(text, text)
