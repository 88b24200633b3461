"""What a family of problems draws: a flow, as a problem file and as its exact solution."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from exact.calculus import Function, integral, rough_integral

State = dict[str, float]

OUTFLOW, PERIODIC = '"outflow"', '"periodic"'
OF_GAS = ["rho", "p", "rho * v", "p / rho", "v", "rho * v**2"]
OF_WATER = ["h", "q", "h**2", "v", "q * v"]
OF_SCALAR = ["u", "u", "u**2", "u**3"]


@dataclass
class Flow:
    # The sections of the problem file but [domain] and [goal].
    text: str
    length: float
    end_time: float
    # The variables that a goal may use, at x and t.
    state: Callable[[float, float], State]
    # The formulas in those from which a goal is drawn.
    integrands: list[str]
    has_jumps: bool
    # Where the flow jumps or has a kink at time t, and times at which it does.
    fronts: Callable[[float], list[float]] = lambda _: []
    events: list[float] = field(default_factory=list)
    kinds: tuple[str, ...] = ("final", "interior")
    # For a goal on the right boundary: its key in the problem file, and the flux as a formula in the state.
    flux: tuple[str, str] | None = None
    # A weight in time that makes the goal feel what happens in the run.
    rhythm: str | None = None
    is_steady: bool = False
    tables: dict[str, str] = field(default_factory=dict)


@dataclass
class Task:
    """A flow in a plane, with its goal."""

    # The sections of the problem file but [goal], and the key in that.
    text: str
    goal: str
    has_jumps: bool
    # The exact goal with a function applied to its integrand, to an accuracy or roughly.
    total: Callable[[Function, float | None], float]


def over(f: Function, marks: list[float], accuracy: float | None, share: float = 1) -> float:
    """The integral from the first mark to the last, with kinks at the others, to a share of an accuracy or roughly."""
    arguments = (f, marks[0], marks[-1], marks[1:-1])
    return rough_integral(*arguments) if accuracy is None else integral(*arguments, share * accuracy)


def short(number: float) -> float:
    """Rounded to four digits, as a user would write it."""
    return float(f"{number:.4g}")


def between(random: Random, low: float, high: float) -> float:
    return short(random.uniform(low, high))


def any_size(random: Random, low: float, high: float) -> float:
    """Each power of ten between the two is as likely as the next."""
    return short(low * (high / low) ** random.random())


def sections(equation: str, initial: str, left: str, right: str) -> str:
    return f"equation = {{ {equation} }}\ninitial = {{ {initial} }}\nboundary = {{ left = {left}, right = {right} }}\n"


def jump(place: float, **sides: tuple[float, float]) -> str:
    return ", ".join(f'{name} = "if(x < {place}, {left}, {right})"' for name, (left, right) in sides.items())


def before_leaving(random: Random, place: float, length: float, speeds: list[float]) -> float:
    """A time at which every wave from this place is still inside."""
    return short(
        random.uniform(0.4, 0.9) * min((length - place if s > 0 else -place) / s for s in speeds if s)
    )
