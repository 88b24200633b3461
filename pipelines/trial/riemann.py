"""Riemann problems along any direction of a plane."""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, sin, sqrt
from random import Random

from exact.waves import GAMMA, GRAVITY, GasRiemann, WaterRiemann

from .flow import State, any_size, between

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


def draw(random: Random, angle: float) -> Riemann:
    """Its waves run at this angle to the axis of x."""
    match random.choice(["gas", "water", "burgers", "advection"]):
        case "gas":
            return _gas(random, angle)
        case "water":
            return _water(random, angle)
        case kind:
            return _scalar(random, angle, kind == "advection")
