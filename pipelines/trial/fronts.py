"""Riemann problems along any direction of a plane, and goals that their waves sweep over."""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, sin, sqrt
from random import Random

from exact.waves import GAMMA, GRAVITY, GasRiemann, WaterRiemann

from .flow import State, Task, any_size, between, over, short
from .problem import compiled

# Beyond every wave.
FAR = 1e9


@dataclass
class Riemann:
    # The keys of [equation].
    equation: str
    # For the distance from the jump over the time.
    state: Callable[[float], State]
    speeds: list[float]
    # No disturbance is faster, in any direction.
    fastest: float
    integrands: list[str]


def _gas(random: Random, angle: float) -> Riemann:
    left, right = (
        (any_size(random, 0.4, 2), between(random, -0.4, 0.4), any_size(random, 0.4, 2)) for _ in "lr"
    )
    waves = GasRiemann(left, right)

    def state(speed: float) -> State:
        rho, v, p = waves.at(speed)
        return {"rho": rho, "p": p, "vx": v * cos(angle), "vy": v * sin(angle)}

    plateaus = map(waves.at, [-FAR, waves.v - 1e-9, waves.v + 1e-9, FAR])
    fastest = max(abs(v) + sqrt(GAMMA * p / rho) for rho, v, p in plateaus)
    return Riemann('kind = "euler"', state, waves.speeds, fastest, ["rho", "p", "rho * vx", "p / rho"])


def _water(random: Random, angle: float) -> Riemann:
    left, right = ((any_size(random, 0.3, 2.5), between(random, -0.8, 0.8)) for _ in "lr")
    waves = WaterRiemann(left, right)

    def state(speed: float) -> State:
        h, v = waves.at(speed)
        return {"h": h, "vx": v * cos(angle), "vy": v * sin(angle)}

    fastest = max(abs(v) + sqrt(GRAVITY * h) for h, v in map(waves.at, [-FAR, waves.v, FAR]))
    return Riemann('kind = "shallow-water"', state, waves.speeds, fastest, ["h", "h**2", "h * vx"])


def _scalar(random: Random, angle: float, is_linear: bool) -> Riemann:
    high, low = between(random, 1, 2), between(random, -0.8, 0.7)
    speed, flux = (high, f"{high} * u") if is_linear else ((high + low) / 2, "u^2 / 2")
    equation = f'kind = "scalar", flux = ["{cos(angle)} * {flux}", "{sin(angle)} * {flux}"]'
    return Riemann(
        equation, lambda own: {"u": high if own < speed else low}, [speed], high, ["u", "u**2", "u**3"]
    )


def _riemann(random: Random, angle: float) -> Riemann:
    """Its waves run at this angle to the axis of x."""
    match random.choice(["gas", "water", "burgers", "advection"]):
        case "gas":
            return _gas(random, angle)
        case "water":
            return _water(random, angle)
        case kind:
            return _scalar(random, angle, kind == "advection")


@dataclass
class Window:
    """A rectangle, seen along the direction in which the waves run."""

    xs: list[float]
    ys: list[float]
    angle: float

    def __str__(self) -> str:
        return f"({self.xs[0]} < x < {self.xs[1]}) * ({self.ys[0]} < y < {self.ys[1]})"

    @property
    def corners(self) -> list[float]:
        return sorted(cos(self.angle) * x + sin(self.angle) * y for x in self.xs for y in self.ys)

    def chord(self, along: float) -> float:
        """The length of a front within it."""
        first, second, third, last = self.corners
        area = (self.xs[1] - self.xs[0]) * (self.ys[1] - self.ys[0])
        share = min(1, min(along - first, last - along) / (second - first)) if second > first else 1
        return share * area / (third - first)


def moving_front(random: Random) -> Task:
    """A straight jump breaks up, along a channel or at an angle. A gauge or an edge of the goal's window often lies near one of its waves."""
    length = any_size(random, 0.1, 1000)
    angle = random.choice([0, 0, between(random, -0.3, 0.3), between(random, -0.8, 0.8)])
    waves, start = _riemann(random, angle), short(length * random.uniform(-0.05, 0.05))
    # What the boundaries do to the waves does not reach the window in this time.
    end_time = short(length / waves.fastest * random.uniform(0.2, 0.4))
    height = length if angle else short(length * random.uniform(0.1, 0.5))
    front = start + random.choice(waves.speeds) * end_time
    edge = front + random.choice([-1, 1]) * any_size(random, 0.002 * length, 0.15 * length)
    other = edge + random.choice([-1, 1]) * random.uniform(0.2, 0.5) * length
    window = Window(
        sorted(short(max(-0.55 * length, min(x, 0.55 * length))) for x in (edge, other)),
        [short(sign * height * random.uniform(0.2, 0.55)) for sign in (-1, 1)],
        angle,
    )
    kind, formula = random.choice(["final", "interior", "gauge"]), random.choice(waves.integrands)
    x0, y0 = short(edge), short(height * random.uniform(-0.1, 0.1))
    of_state = compiled(formula)

    def total(part: Callable[[float], float], accuracy: float | None) -> float:
        def at(along: float, t: float) -> float:
            return part(of_state(waves.state((along - start) / t)))

        def passages(places: list[float]) -> list[float]:
            return [
                0,
                *((own - start) / speed for own in places for speed in waves.speeds if speed),
                end_time,
            ]

        def in_window(t: float, share: float) -> float:
            marks = window.corners
            marks[1:1] = [start + speed * t for speed in waves.speeds]
            return over(lambda along: window.chord(along) * at(along, t), marks, accuracy, share)

        if kind == "final":
            return in_window(end_time, 1)
        if kind == "interior":
            return over(lambda t: in_window(t, 0.1 / end_time), passages(window.corners), accuracy)
        gauge = cos(angle) * x0 + sin(angle) * y0
        return over(lambda t: at(gauge, t), passages([gauge]), accuracy)

    before, after = waves.state(-FAR), waves.state(FAR)
    sides = "outflow" if angle else "periodic"
    text = f"""equation = {{ {waves.equation} }}
domain = {{ x = [{-length}, {length}], y = [{-height}, {height}], end_time = {end_time} }}
boundary = {{ left = "outflow", right = "outflow", bottom = "{sides}", top = "{sides}" }}
definitions.is_before = "{cos(angle)} * x + {sin(angle)} * y < {start}"
""" + "".join(f'initial.{name} = "if(is_before, {before[name]}, {after[name]})"\n' for name in before)
    at_gauge = f'gauge = {{ x = {x0}, y = {y0}, integral = "{formula}" }}'
    return Task(text, at_gauge if kind == "gauge" else f'{kind} = "{formula} * {window}"', True, total)
