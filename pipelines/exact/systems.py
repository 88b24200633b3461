"""Systems. Each public function is named after its folder in data/."""

from math import cos, exp, pi, sin, sqrt

from .calculus import Function, bump, integral, root
from .waves import GRAVITY, GasRiemann, Nozzle, RiverBump


def _weigh(flow: GasRiemann, variable: int, weight: Function, start: float, t: float) -> float:
    breaks = [start + speed * t for speed in flow.speeds]
    return integral(lambda x: flow.at((x - start) / t)[variable] * weight(x), 0, 1, breaks)


def sod() -> float:
    return _weigh(GasRiemann((1, 0, 1), (0.125, 0, 0.1)), 0, lambda x: x**2, 0.5, 0.2)


def near_vacuum() -> float:
    return _weigh(GasRiemann((1, -2, 0.4), (1, 2, 0.4)), 2, lambda x: bump((x - 0.5) / 0.4), 0.5, 0.15)


def blast_right() -> float:
    return _weigh(GasRiemann((1, 0, 1000), (1, 0, 0.01)), 1, lambda x: sin(pi * x), 0.5, 0.012)


def blast_left() -> float:
    flow = GasRiemann((1, 0, 0.01), (1, 0, 100))
    return integral(lambda t: _weigh(flow, 2, lambda x: bump((x - 0.4) / 0.2), 0.5, t), 0, 0.035)


def collision() -> float:
    flow = GasRiemann((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.0950))
    return _weigh(flow, 0, lambda x: cos(pi * x), 0.4, 0.035)


def contact() -> float:
    return 0.7 + 0.3 * 0.2**2


def density_wave() -> float:
    def at(t: float) -> float:
        return integral(lambda x: cos(2 * pi * x) / (1 + 0.3 * sin(2 * pi * (x - 0.8 * t))), 0, 1)

    return integral(at, 0, 0.7)


def _fan_discharge(depth: float, speed: float) -> float:
    """In the fan that drains still water of this depth."""
    c = (2 * sqrt(GRAVITY * depth) - speed) / 3
    return c**2 / GRAVITY * (speed + c)


def dam_break() -> float:
    """Stoker's solution."""

    def velocity(h: float) -> float:
        return 2 * (sqrt(GRAVITY * 2) - sqrt(GRAVITY * h))

    h = root(lambda h: velocity(h) - (h - 0.5) * sqrt(GRAVITY * (h + 0.5) / h), 0.5, 2)
    head, tail, shock = -sqrt(GRAVITY * 2), velocity(h) - sqrt(GRAVITY * h), h * velocity(h) / (h - 0.5)

    def at(t: float) -> float:
        def q(x: float) -> float:
            return _fan_discharge(2, min(max((x - 5) / t, head), tail)) * bump((x - 6) / 2)

        return integral(q, 4, min(8, 5 + shock * t), [5 + head * t, 5 + tail * t])

    return integral(at, 0, 0.7)


def bowl() -> float:
    """The water keeps its shape, and its centre swings like a pendulum: x″ = −g x."""
    return -0.5 * cos(sqrt(GRAVITY) * 1.3)


def dry_dam_break() -> float:
    """Ritter's solution."""
    return integral(lambda t: _fan_discharge(1, 2 / t), 1 / sqrt(GRAVITY), 0.7)


def simple_wave() -> float:
    """v = 2 (c - 1) throughout, and c is constant along the characteristic from y, whose speed is 3 c - 2."""

    def excess(y: float) -> float:
        rise = 0.1 * exp(-4 * y**2)
        return ((1 + rise) ** 2 - 1) * sin(y + 1.5 * (1 + 3 * rise)) * (1 - 36 * y * rise)

    return cos(3) - cos(5) + integral(excess, -3, 3, [0])


def acoustics() -> float:
    """The pulse runs at speed 2, and its pressure is twice its velocity."""

    def waves(x: float, t: float) -> tuple[float, float]:
        return bump((t - x / 2 - 0.2) / 0.2), bump((t - (2 - x) / 2 - 0.2) / 0.2)

    def at(t: float) -> float:
        return integral(
            lambda x: 2 * sum(waves(x, t)) * x**2, 0, 1, [2 * t, 2 * t - 0.8, 2 - 2 * t, 2.8 - 2 * t]
        )

    return integral(at, 0, 0.95) + integral(
        lambda x: (waves(x, 0.95)[0] - waves(x, 0.95)[1]) * x, 0, 1, [0.1, 0.9]
    )


def nozzle() -> float:
    flow = Nozzle(2.2, 0.6784)
    return integral(lambda x: flow.at(x)[2], 0, 3, [1.5, flow.shock])


def river_bump() -> float:
    flow = RiverBump(0.18, 0.33)
    return integral(flow.depth, 0, 25, [8, 10, flow.jump, 12]) / 25
