"""Scalar laws. Each function is named after its folder in data/."""

import csv
import json
from itertools import pairwise
from math import cos, e, exp, pi, sin, sqrt, tanh
from pathlib import Path

from .calculus import Function, bump, integral, root

DATA = Path(__file__).parents[2] / "data"


def _swept(weight: Function, front: Function, end_time: float, start: float = 0.0) -> float:
    """The integral of the weight over all that lies between `start` and a moving front."""
    return integral(lambda t: integral(weight, start, max(start, front(t))), 0, end_time)


def response() -> float:
    """The shock path s(t) is given. Left of it, the state 1 + 2 s'(τ) runs along straight characteristics.

    The value is that of data/perturbed-shock/reference.json.
    """
    return float(json.loads((DATA / "perturbed-shock/reference.json").read_text("utf-8"))["exact_response"])


def moving_shock() -> float:
    return _swept(lambda x: bump((x - 0.55) / 0.2), lambda t: 0.25 + t / 2, 0.6, 0.35)


def standing_shock() -> float:
    return e / pi**2 + (1 - 1 / pi**2) / e


def merging_shocks() -> float:
    """u is the sum of two unit steps, which move at 3/2 and 1/2, and together at 1 from t = 0.2."""

    def inside(front: float) -> float:
        return min(max(front - 0.33, 0), 0.28)

    def mass(t: float) -> float:
        return inside(min(0.1 + 1.5 * t, 0.2 + t)) + inside(max(0.3 + 0.5 * t, 0.2 + t))

    return integral(mass, 0, 0.5, [0.06, 0.23 / 1.5, 0.2, 0.41])


def transonic_fan() -> float:
    def at(t: float) -> float:
        def u(x: float) -> float:
            return min(max((x - 0.5) / t, -0.5), 1)

        return integral(lambda x: u(x) * bump((x - 0.6) / 0.2), 0.4, 0.8, [0.5 - t / 2, 0.5 + t])

    return integral(at, 0, 0.4)


def fan() -> float:
    return integral(lambda x: min(max((x - 0.2) / 0.5, 0.25), 1) ** 2 / 2, 0, 1, [0.325, 0.7])


def ramp() -> float:
    return integral(lambda t: 1 / (1 + t), 0, 1) * integral(
        lambda x: (1 + x) * bump((x - 0.5) / 0.3), 0.2, 0.8
    )


def exceedance() -> float:
    """u > 1.2 to the right of x = 0.2 + 1.2 t: a triangle."""
    return 0.8 * (0.8 / 1.2) / 2


def breaking_wave() -> float:
    """In the frame that moves at 0.3 the wave is odd about the shock at 1/2. y labels a characteristic."""
    end, amplitude = 0.8, 0.5

    def place(y: float) -> float:
        return y + end * amplitude * sin(2 * pi * y)

    def integrand(y: float) -> float:
        stretch = 1 + 2 * pi * end * amplitude * cos(2 * pi * y)
        return (0.3 + amplitude * sin(2 * pi * y)) * cos(2 * pi * (place(y) + 0.3 * end)) * stretch

    last = root(lambda y: place(y) - 0.5, 0, 0.3)
    return integral(integrand, -last, last)


def advection() -> float:
    def u(x: float, t: float) -> float:
        return 1 + sin(2 * pi * (x + t))

    on_the_way = integral(lambda t: integral(lambda x: u(x, t) * x, 0, 1) - t * u(0, t), 0, 1.25)
    return on_the_way + integral(lambda x: u(x, 1.25) * cos(2 * pi * x), 0, 1)


def short_pulse() -> float:
    return integral(lambda t: 100 * bump((t - 27.3) / 0.02) * cos(t + 1 - 27), 27.28, 27.32)


def square_wave() -> float:
    return 0.25


def cusp() -> float:
    return 2 / 3 * (0.17 * sqrt(0.17) + 0.16 * sqrt(0.16))


def gauge_record() -> float:
    """What enters at time s lies in the window for as long as 0.4 < 2 (t - s) < 0.7 and 0.9 < t < 1.6."""
    with (DATA / "gauge-record/record.csv").open(encoding="utf-8") as file:
        rows = [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]

    def stay(s: float) -> float:
        return max(min(s + 0.35, 1.6) - max(s + 0.2, 0.9), 0)

    kinks = [0.55, 0.7, 1.25, 1.4]
    return sum(2 * u * integral(stay, start, end, kinks) for (start, u), (end, _) in pairwise(rows)) / 0.21


def traffic() -> float:
    """The fan u = (1 - (x - 0.7) / t) / 2 reaches x = 1 at t = 0.3."""
    return integral(lambda t: (1 - (0.3 / t) ** 2) / 4, 0.3, 0.7)


def traffic_jam() -> float:
    """The road is empty up to 0.7 t, and full from 1 - 0.3 t."""
    return integral(
        lambda t: (0.3 * ((1 - 0.3 * t) ** 3 - (0.7 * t) ** 3) + 1 - (1 - 0.3 * t) ** 3) / 3, 0, 0.9
    )


def buckley_leverett() -> float:
    """Welge's balance: with f'(u) = 1 / T at the outlet, the core holds u + T (1 - f(u))."""

    def total(u: float) -> float:
        return u**2 + (1 - u) ** 2 / 2

    u = root(lambda u: u * (1 - u) / total(u) ** 2 - 1 / 1.2, sqrt(1 / 3), 1)
    return 1.2 * u**2 / total(u) - u


def cubic_flux() -> float:
    def at(t: float) -> float:
        def u(x: float) -> float:
            return 1 if x < 0.3 + 0.75 * t else -min(sqrt((x - 0.3) / (3 * t)), 1)

        return integral(lambda x: u(x) * sin(pi * x), 0, 1, [0.3 + 0.75 * t, 0.3 + 3 * t])

    return integral(at, 0, 0.2)


def decay() -> float:
    return exp(-1.5) * integral(lambda t: 1 + sin(t - 1) ** 2, 1.3, 2.6)


def logistic() -> float:
    def u(x: float, t: float) -> float:
        return 1 / (1 + (1 / (0.2 + 0.1 * sin(2 * pi * (x - t / 2))) - 1) * exp(-3 * t))

    return integral(lambda t: integral(lambda x: u(x, t) ** 2 * (1 + cos(2 * pi * x)), 0, 1), 0, 1)


def damped_shock() -> float:
    """u = exp(-t) up to the shock at 0.2 + (1 - exp(-t)) / 2."""
    return integral(lambda t: exp(-t) * (0.7 - exp(-t) / 2) ** 2 / 2, 0, 1.5)


def stiff_source() -> float:
    """u = sin(t)."""
    return (1 - cos(3)) / 2 + sin(3) ** 2


def spill() -> float:
    """What is spilt at x collects the integral of x² from there to the outlet."""
    return 5 * integral(bump, -1, 1) * integral(lambda x: bump((x - 0.3) / 0.2) * (1 - x**3) / 3, 0.1, 0.5)


def spin_up() -> float:
    return integral(tanh, 0, 2) * 2 / e
