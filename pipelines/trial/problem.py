"""A flow with a goal and a tolerance, and the goal's exact value."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from random import Random

from exact.calculus import Function, bump, integral, root

from .families import FAMILIES
from .flow import Flow, State, any_size, between, over, short
from .gauges import peak

NAMES = {"bump": bump, "exp": math.exp, "sin": math.sin, "pi": math.pi}


@dataclass
class Weight:
    formula: str
    breaks: list[float]


def _weight(random: Random, name: str, length: float) -> Weight:
    centre, radius = short(length * random.uniform(0.3, 0.7)), short(length * random.uniform(0.1, 0.28))
    ends = [centre - radius, centre + radius]
    return random.choice(
        [
            Weight(f"({name} / {length})", []),
            Weight(f"exp(-(({name} - {centre}) / {radius})**2)", []),
            Weight(f"bump(({name} - {centre}) / {radius})", ends),
            Weight(f"({centre} - {radius} < {name} < {centre} + {radius})", ends),
            Weight(f"exp(2 * sin(2 * pi * {name} / {length} + {between(random, 0, 6)}))", []),
        ]
    )


def compiled(formula: str) -> Callable[[State], float]:
    """These formulas are Python too."""
    code = compile(formula, "goal", "eval")
    return lambda values: float(eval(code, NAMES, values))


def _crossings(flow: Flow, places: list[float]) -> list[float]:
    """The times at which a front passes one of the places, an end of the domain or another front."""

    def marks(t: float) -> list[float]:
        return [*flow.fronts(t), *places, 0, flow.length]

    def distance(front: int, other: int) -> Function:
        return lambda t: marks(t)[front] - marks(t)[other]

    times = [flow.end_time * (1e-9 + step / 200) for step in range(201)]
    fronts, count = len(flow.fronts(times[0])), len(marks(times[0]))
    distances = [distance(front, other) for front in range(fronts) for other in range(front + 1, count)]
    # A front that wraps around a ring passes all the others at once.
    found = [root(of, a, b) for of in distances for a, b in pairwise(times) if of(a) * of(b) < 0]
    return list({round(t / flow.end_time, 12): t for t in found}.values())


@dataclass
class Problem:
    name: str
    family: str
    has_jumps: bool
    files: dict[str, str]
    tolerance: float

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.files.items():
            (folder / name).write_text(text, encoding="utf-8")


@dataclass
class Parts:
    """What another solver needs of a problem."""

    flow: Flow
    kind: str
    # The goal is the integral of this formula in the state, with the two weights.
    integrand: str
    in_x: Weight
    in_t: Weight
    # The goal with nothing cancelling.
    size: float


def _at_front(random: Random, flow: Flow) -> tuple[str, Weight, Weight]:
    """A goal whose window has an edge close to a front: in space at the end time, or in time at a gauge."""
    t = flow.end_time * random.choice([1, 1, 1, 1e-9, between(random, 0.4, 0.9)])
    fronts = [x for x in flow.fronts(t) if 0.05 < x / flow.length < 0.95] or [flow.length / 2]
    offset = random.choice([-1, 1]) * any_size(random, 2e-4, 3e-2) * flow.length
    edge, whole = short(random.choice(fronts) + offset), Weight("1", [])
    if t == flow.end_time and random.random() < 0.4:
        left, right = sorted([edge, short(edge + random.choice([-0.2, 0.2]) * flow.length)])
        return "final", Weight(f"({left} < x < {right})", [left, right]), whole
    window = Weight(f"(t {random.choice('<>')} {t})", [t])
    return "integral", Weight("1", [edge]), window if 1e-3 < t / flow.end_time < 1 else whole


def draw(seed: int, number: int, at_fronts: bool = False) -> tuple[Problem, Function]:
    """Also returns the exact value, as a function of an error that it must be able to measure."""
    return draw_with_parts(seed, number, at_fronts)[:2]


def draw_with_parts(seed: int, number: int, at_fronts: bool = False) -> tuple[Problem, Function, Parts]:
    random, family = Random(f"{seed}-{number}"), FAMILIES[number % len(FAMILIES)]
    flow = family(random)
    kind, in_x = random.choice(flow.kinds), _weight(random, "x", flow.length)
    in_t = (
        _weight(random, "t", flow.end_time)
        if random.random() < 0.4 and not flow.events[2:]
        else Weight("1", [])
    )
    in_t = Weight(flow.rhythm, []) if flow.rhythm else in_t
    if is_at_front := at_fronts and flow.has_jumps and not flow.is_steady and kind != "flux":
        kind, in_x, in_t = _at_front(random, flow)
    integrand = random.choice(flow.integrands)
    formula = f"{integrand} * {in_x.formula}"
    goal = f'{kind} = "{formula}"' if kind == "final" else f'{kind} = "{formula} * {in_t.formula}"'
    if kind == "flux" and flow.flux:
        in_t = Weight(f"(t / {flow.end_time})", [])
        formula, goal = flow.flux[1], "right_flux = " + flow.flux[0].format(weight=f'"{in_t.formula}"')
    if is_at_gauge := kind in ("peak", "integral"):
        place, formula = short(flow.length * random.uniform(0.25, 0.75)), random.choice(flow.integrands)
        place = in_x.breaks[0] if is_at_front else place
        in_x, in_t = Weight("1", [place]), in_t if kind == "integral" else Weight("1", [])
        goal = f'gauge = {{ x = {place}, {kind} = "{formula} * {in_t.formula}" }}'
    of_state, of_time = compiled(formula), compiled(in_t.formula)

    def total(part: Callable[[float], float], accuracy: float | None) -> float:
        def across(t: float) -> float:
            if kind == "flux" or is_at_gauge:
                return part(of_state(flow.state(place if is_at_gauge else flow.length, t)))
            share = 0.1 if kind == "final" else 0.1 / flow.end_time
            return over(
                lambda x: part(of_state(flow.state(x, t) | {"x": x})),
                [0, *in_x.breaks, *flow.fronts(t), flow.length],
                accuracy,
                share,
            )

        if kind == "final":
            return across(flow.end_time)
        if flow.is_steady:
            return across(0) * integral(
                lambda t: part(of_time({"t": t})), 0, flow.end_time, in_t.breaks, 1e-13 * flow.end_time
            )
        breaks = in_t.breaks + flow.events + _crossings(flow, in_x.breaks)
        if kind == "peak":
            return peak(across, flow.end_time, breaks)
        return over(lambda t: part(of_time({"t": t})) * across(t), [0, *breaks, flow.end_time], accuracy)

    # The goal's size is its value with nothing cancelling.
    size = total(abs, None)
    if size < 1e-12:
        return draw_with_parts(seed + 1_000_000, number, at_fronts)
    tolerance = short(size * any_size(random, *((1e-4, 1e-2) if flow.has_jumps else (1e-9, 1e-3))))
    domain = f"domain = {{ x = [0, {flow.length}], end_time = {flow.end_time} }}\n"
    text = f"{flow.text}{domain}goal.{goal.replace('**', '^')}\nadapt.tolerance = {tolerance}\n"
    files = {"problem.toml": text} | flow.tables
    problem = Problem(f"{seed}-{number}", family.__name__, flow.has_jumps, files, tolerance)
    parts = Parts(flow, kind, formula if kind == "flux" else integrand, in_x, in_t, size)
    return problem, lambda error: total(float, max(1e-3 * error, 1e-13 * size)), parts
