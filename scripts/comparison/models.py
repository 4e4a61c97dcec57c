"""Random DTMCs and CTMCs in the PRISM language, of at most a few hundred states."""

from dataclasses import dataclass
from random import Random

ACTIONS = ("go", "tick")
REWARDS = ("cost", "time")
LABELS = ("p", "q", "r", "s")


@dataclass(frozen=True)
class Model:
    text: str
    is_ctmc: bool
    conditions: dict[str, str]
    """What each label stands for."""


@dataclass(frozen=True)
class Variable:
    name: str
    low: int
    high: int
    is_bool: bool = False

    def declare(self, rng: Random) -> str:
        if self.is_bool:
            return f"{self.name} : bool{rng.choice(['', ' init true'])};"
        start = rng.choice(["", f" init {rng.randint(self.low, self.high)}"])
        return f"{self.name} : [{self.low}..{self.high}]{start};"


@dataclass(frozen=True)
class Writer:
    """Writes the parts of one model. No expression that it makes can fail."""

    rng: Random
    is_ctmc: bool
    variables: list[Variable]

    def integer(self, depth: int = 1) -> str:
        rng = self.rng
        if depth == 0 or rng.random() < 0.5:
            return rng.choice([v.name for v in self.variables if not v.is_bool])
        a, b = self.integer(depth - 1), rng.choice([self.integer(depth - 1), "1", "2", "K"])
        forms = [f"({a}+{b})", f"({a}-{b})", f"{a}*{b}", f"min({a},{b})", f"max({a},{b})"]
        forms += [f"floor({a}/2)", f"ceil({a}/3)", f"({self.condition(0)} ? {a} : {b})"]
        return rng.choice(forms)

    def condition(self, depth: int = 1) -> str:
        rng = self.rng
        if depth > 0 and rng.random() < 0.4:
            a, b = self.condition(depth - 1), self.condition(depth - 1)
            return rng.choice([f"({a} & {b})", f"({a} | {b})", f"({a} => {b})", f"({a} | !{b})"])
        variable = rng.choice(self.variables)
        if variable.is_bool:
            return rng.choice([variable.name, f"(!{variable.name})"])
        other = rng.choice([str(rng.randint(variable.low, variable.high))] * 2 + [self.integer(0)])
        other = rng.choice([other] * 7 + ["level"])
        return f"({variable.name}{rng.choice(['=', '!=', '<', '<=', '>', '>='])}{other})"

    def assignment(self, variable: Variable) -> str:
        name, low, high = variable.name, variable.low, variable.high
        if variable.is_bool:
            return f"({name}'={self.rng.choice([f'!{name}', self.condition()])})"
        step, size = self.integer(), high - low + 1
        values = [f"min({name}+1,{high})", f"max({name}-1,{low})", str(self.rng.randint(low, high))]
        values += [f"max({low},min({step},{high}))", f"mod({step}+{30 * size},{size})+({low})"]
        return f"({name}'={self.rng.choice(values)})"

    def weights(self) -> list[str]:
        rng, square = self.rng, "{0}*{0}".format(self.integer(0))
        if self.is_ctmc:
            rates = ["1", "3", "0.5", "2/3", "w", f"({square}+1)", "0.01"]
            return rng.choices(rates, k=rng.randint(1, 3))
        # The last has a probability of 0 in some states.
        fixed = [["1"], ["0.5", "0.5"], ["w", "1-w"], ["0.2", "0.3", "0.5"], ["1/3", "2/3"]]
        varying = [[f"{k}/({square}+{k})", f"{square}/({square}+{k})"] for k in (1, 2)]
        return rng.choice(fixed + varying)

    def command(self, action: str, guard: str, own: list[Variable]) -> str:
        def update() -> str:
            chosen = self.rng.sample(own, self.rng.randint(1, min(2, len(own))))
            return "true" if self.rng.random() < 0.08 else " & ".join(map(self.assignment, chosen))

        updates = " + ".join(f"{weight} : {update()}" for weight in self.weights())
        return f"  [{action}] {guard} -> {updates};"

    def module(self, name: str, own: list[Variable], shared: list[Variable]) -> list[str]:
        """A module may stop for good at its highest value, which makes bottom components."""
        rng = self.rng
        alive = rng.choice(["", f"{own[0].name}<{own[0].high} & "])
        lines = [f"module {name}", *(f"  {variable.declare(rng)}" for variable in own)]
        for action in ["", *rng.choices(["", *ACTIONS], k=rng.randint(1, 3))]:
            guard = rng.choice(["true", self.condition(), self.condition()])
            lines.append(self.command(action, alive + guard, own if action else own + shared))
        return [*lines, "endmodule"]

    def rewards(self, name: str, actions: list[str]) -> list[str]:
        rng, lines = self.rng, [f'rewards "{name}"']
        for action in [None, *rng.choices([None, *actions], k=rng.randint(0, 3))]:
            value = rng.choice(["1", "2.5", "1/3", "w", f"max({self.integer()},0)"])
            prefix = "" if action is None else f"[{action}] "
            lines.append(f"  {prefix}{rng.choice(['true', *[self.condition()] * 3])} : {value};")
        return [*lines, "endrewards"]


def random_model(rng: Random) -> Model:
    is_ctmc, has_twin = rng.random() < 0.35, rng.random() < 0.4
    first = [Variable("x", 0, rng.randint(2, 3))]
    first += [Variable("b", 0, 1, is_bool=True)] * (not has_twin and rng.random() < 0.7)
    second = [Variable("y", rng.randint(-1, 0), 2)]
    shared = [Variable("g", 0, rng.randint(1, 2))] * (rng.random() < 0.5)
    twin = [Variable("u", 0, first[0].high)] * has_twin
    writer = Writer(rng, is_ctmc, first + second + shared + twin)
    lines = ["ctmc" if is_ctmc else "dtmc", f"const int K = {rng.randint(1, 3)};"]
    lines += [f"const double w = {rng.choice(['0.1', '0.75', '1/7', '0.999'])};"]
    lines += [f"formula level = {rng.choice(['x+y', 'x-y', 'max(x,y)', 'K-x'])};"]
    lines += [f"global {variable.declare(rng)}" for variable in shared]
    lines += writer.module("first", first, shared) + writer.module("second", second, shared)
    actions = ["", *(a for a in ACTIONS if any(f"[{a}]" in line for line in lines))]
    if has_twin:
        renamed = rng.choice(["", ", go=other", ", go=tick, tick=go"])
        lines.append(f"module twin = first [ x=u, u=x{renamed} ] endmodule")
    conditions = {label: writer.condition() for label in LABELS}
    lines += [f'label "{label}" = {condition};' for label, condition in conditions.items()]
    lines += [line for name in REWARDS for line in writer.rewards(name, actions)]
    return Model("\n".join(lines) + "\n", is_ctmc, conditions)
