"""Random properties over a model's labels, and how to get their values from Storm."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from random import Random

from .formulas import BINARY, UNARY, Formula, bounded, unrolled
from .models import LABELS, REWARDS

Value = Fraction | bool | float
"""The only float is infinity."""
Vector = list[Value]
"""The value in each state, with the initial state first."""
Combine = Callable[[list[Vector]], Value | None]

RELATIONS = ("<", "<=", ">", ">=")


def initial(vectors: list[Vector]) -> Value:
    return vectors[0][0]


@dataclass(frozen=True)
class Query:
    kind: str
    text: str
    """What iba is asked."""
    questions: list[str]
    """What Storm is asked."""
    combine: Combine = initial
    """Makes the value of Storm's answers, or None if there is none."""
    fits_jani: bool = False
    """Whether Storm reads the text, and can write it in JANI."""


def compose(template: str, *parts: Formula, plain: str | None = None) -> Formula:
    """Fills a template for iba, and the same one or `plain` for Storm."""
    ours = template.format(*(part.text for part in parts))
    return Formula(ours, (plain or template).format(*(part.plain for part in parts)))


@dataclass(frozen=True)
class Drawer:
    rng: Random
    is_ctmc: bool

    def state(self, depth: int) -> Formula:
        """A Boolean with up to `depth` thresholds inside one another."""
        rng, chance = self.rng, self.rng.random()
        if depth > 0 and chance < 0.25:
            return self.threshold(depth - 1)
        if chance > 0.75:
            template = rng.choice(["({0} & {1})", "({0} | {1})", "({0} & (!{1}))", "(!{0})"])
            return compose(template, self.state(depth), self.state(0))
        return compose(f'"{rng.choice(LABELS)}"')

    def threshold(self, depth: int) -> Formula:
        rng, chance = self.rng, self.rng.random()
        if chance < 0.15:
            # For these two, what holds on a path holds with a positive probability.
            ours, theirs = rng.choice([("E [ F", "P>0 [ F"), ("A [ G", "P>=1 [ G")])
            return compose(f"({ours} {{0}} ])", self.state(depth), plain=f"({theirs} {{0}} ])")
        quantity = rng.choice([self.reach, self.reach, self.ltl, self.share, self.reward])(depth)
        bounds = ["0.5", "1", "2.5", "10"] if quantity.text[0] == "R" else ["0", "0.25", "0.5", "1"]
        bound = rng.choice(RELATIONS) + rng.choice(bounds)
        ours, theirs = (text.replace("=?", bound, 1) for text in (quantity.text, quantity.plain))
        return Formula(f"({ours})", f"({theirs})")

    def path(self, size: int, depth: int) -> Formula:
        rng = self.rng
        if size <= 1:
            return self.state(depth)
        if not self.is_ctmc and rng.random() < 0.1:
            return bounded(rng, self.path(size // 3, 0), self.path(size // 2, 0))
        if size == 2 or rng.random() < 0.5:
            return compose(f"({UNARY[rng.choice('!XFFGG')]})", self.path(size - 1, depth))
        sign, share = rng.choice(["&", "|", "->", "U", "U", "R", "W"]), rng.randint(1, size - 2)
        left, right = self.path(share, depth), self.path(size - 1 - share, depth)
        ours = f"({{0}} {sign.replace('->', '=>')} {{1}})"
        return compose(ours, left, right, plain=f"({BINARY[sign]})")

    def reach(self, depth: int) -> Formula:
        template = self.rng.choice(["F {0}", "F {0}", "{1} U {0}", "G {0}", "X {0}"])
        return compose(f"P=? [ {template} ]", self.state(depth), self.state(depth))

    def steps(self, depth: int) -> Formula:
        rng, hold, goal = self.rng, self.state(depth), self.state(depth)
        if rng.random() < 0.35:
            # Storm ignores a lower bound where no state satisfies `hold`, so it gets none.
            first = rng.randint(1, 3)
            last = first + rng.randint(0, 3)
            text = f"P=? [ {hold.text} U[{first},{last}] {goal.text} ]"
            return Formula(text, f"P=? [ {unrolled(hold, goal, first, last)} ]")
        last = rng.randint(0, 11)
        bound = rng.choice([f"<={last}", f"<{last + 1}", f"[0,{last}]"])
        template = rng.choice([f"F{bound} {{0}}", f"{{1}} U{bound} {{0}}"])
        return compose(f"P=? [ {template} ]", goal, hold)

    def ltl(self, depth: int) -> Formula:
        return compose("P=? [ {0} ]", self.path(self.rng.randint(3, 7), depth))

    def share(self, depth: int) -> Formula:
        return compose("S=? [ {0} ]", self.state(depth))

    def reward(self, depth: int) -> Formula:
        steps = self.rng.randint(0, 9)
        forms = ["F {0}", "F {0}", "S", "C"] + [f"C<={steps}", f"I={steps}"] * (not self.is_ctmc)
        template = f'R{{{{"{self.rng.choice(REWARDS)}"}}}}=? [ {self.rng.choice(forms)} ]'
        return compose(template, self.state(depth))

    def quantity(self, depth: int) -> tuple[str, Formula]:
        kinds = {"reachability": self.reach, "LTL": self.ltl, "long run": self.share}
        kinds |= {"reward": self.reward} | ({} if self.is_ctmc else {"step bound": self.steps})
        kind = self.rng.choice([*kinds, "reward", "LTL"])
        return kind, kinds[kind](depth)

    def plain(self) -> Query:
        kind, formula = self.quantity(0)
        return Query(kind, formula.text, [formula.plain], fits_jani=kind != "LTL")

    def nested(self) -> Query:
        formula = self.quantity(2)[1] if self.rng.random() < 0.7 else self.threshold(1)
        return Query("nested threshold", formula.text, [formula.plain])

    def conditional(self) -> Query:
        event, given = (self.path(self.rng.randint(2, 4), 0) for _ in range(2))
        questions = [f"P=? [ {event.plain} & {given.plain} ]", f"P=? [ {given.plain} ]"]
        text = f"P=? [ {event.text} given {given.text} ]"
        return Query(
            "conditional", text, questions, lambda v: v[0][0] / v[1][0] if v[1][0] else None
        )

    def cosafe(self) -> Query:
        a, b, name = self.state(0), self.state(0), self.rng.choice(REWARDS)
        text = f'R{{"{name}"}}=? [ (F {a.text}) | (F {b.text}) ]'
        return Query("reward", text, [f'R{{"{name}"}}=? [ F ({a.plain} | {b.plain}) ]'])

    def arithmetic(self) -> Query:
        a, b = self.reach(1), self.share(0)
        text = f"(1 + {a.text}) / (3 - 2 * {b.text})"
        return Query(
            "arithmetic", text, [a.plain, b.plain], lambda v: (1 + v[0][0]) / (3 - 2 * v[1][0])
        )

    def filter(self) -> Query:
        name = self.rng.choice(list(FILTERS))
        inner = self.threshold(1) if name in ("count", "forall", "exists") else self.quantity(1)[1]
        states = self.state(1) if self.rng.random() < 0.6 else compose("true")

        def combine(vectors: list[Vector]) -> Value | None:
            values = [value for value, chosen in zip(*vectors, strict=True) if chosen]
            return FILTERS[name](values) if values else None

        text = f"filter({name}, {inner.text}, {states.text})"
        return Query("filter", text, [inner.plain, states.plain], combine)

    def query(self) -> Query:
        ways = [self.plain] * 6 + [self.filter] * 5 + [self.nested] * 3 + [self.conditional] * 2
        return self.rng.choice([*ways, self.cosafe, self.arithmetic])()


def total(values: Vector) -> Value:
    return math.inf if math.inf in values else sum((Fraction(v) for v in values), Fraction())


FILTERS: dict[str, Callable[[Vector], Value]] = {
    "min": min,
    "max": max,
    "sum": total,
    "avg": lambda values: total(values) / len(values),
    "count": total,
    "forall": all,
    "exists": any,
}


def tie(rng: Random, query: Query, value: Value) -> tuple[Query, bool] | None:
    """The same operator with its own value as the threshold, and the verdict."""
    is_operator = query.combine is initial and query.text[0] in "PSR"
    if not is_operator or not isinstance(value, Fraction):
        return None
    if value.denominator == 1 or max(value.as_integer_ratio()) >= 2**31:
        return None
    relation = rng.choice(RELATIONS)
    text = query.text.replace("=?", f"{relation}({value})", 1)
    return Query("threshold at the value", text, []), "=" in relation
