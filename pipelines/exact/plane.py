"""Flows in a plane. Each function without arguments is named after its folder in data/."""

from collections.abc import Callable
from math import asin, atan, cos, exp, hypot, pi, pow, radians, sin, sqrt, tan

from .calculus import integral, root
from .waves import GAMMA, GRAVITY


def area_integral(f: Callable[[float, float], float], xs: list[float], ys: list[float]) -> float:
    """Over a rectangle, in pieces between these lines."""
    return integral(
        lambda y: integral(lambda x: f(x, y), xs[0], xs[-1], xs[1:-1]), ys[0], ys[-1], ys[1:-1], 1e-12
    )


def vortex_density(strength: float, square: float) -> float:
    """At this square of the distance from the centre of an isentropic vortex in ρ = p = 1."""
    cooling = (GAMMA - 1) / (8 * GAMMA) * (strength / pi) ** 2 * exp(1 - square)
    return pow(1 - cooling, 1 / (GAMMA - 1))


def oblique_shock(mach: float, turn: float) -> tuple[float, float, float, float]:
    """The angle of the weak shock that turns a stream, the ratios of density and pressure, and the Mach number after it."""

    def ratios(angle: float) -> tuple[float, float]:
        square = (mach * sin(angle)) ** 2
        return (GAMMA + 1) * square / ((GAMMA - 1) * square + 2), 1 + 2 * GAMMA / (GAMMA + 1) * (square - 1)

    angle = root(lambda own: own - atan(tan(own) / ratios(own)[0]) - turn, asin(1 / mach), radians(64))
    density, pressure = ratios(angle)
    return angle, density, pressure, mach * cos(angle) / cos(angle - turn) * sqrt(density / pressure)


def oblique_bore(froude: float, turn: float) -> tuple[float, float]:
    """The angle of the weak jump that turns shooting water, and the ratio of the depths."""

    def ratio(angle: float) -> float:
        return (sqrt(1 + 8 * (froude * sin(angle)) ** 2) - 1) / 2

    angle = root(lambda own: own - atan(tan(own) / ratio(own)) - turn, asin(1 / froude), radians(62))
    return angle, ratio(angle)


def vortex() -> float:
    def seen(x: float, y: float) -> float:
        return (vortex_density(5, x**2 + y**2) - 1) * exp(-((x - 0.5) ** 2 + y**2) / 2)

    return area_integral(seen, [-7, -2, 2, 7], [-7, -2, 2, 7])


def supersonic_vortex() -> float:
    return 1.384 * pow(1 + 0.2 * 2.25**2 * (1 - 1.384**-2), 3.5) / GAMMA


def gaussian_bump() -> float:
    return 0.0


def wedge() -> float:
    return oblique_shock(2, radians(10))[2] * tan(radians(10))


def shock_reflection() -> float:
    turn = atan(0.5063202555 / 2.6193420995)
    angle, _, first, mach = oblique_shock(2.9, turn)
    return (1 / tan(angle) + (4 - 1 / tan(angle)) * first * oblique_shock(mach, turn)[2]) / GAMMA


def oblique_jump() -> float:
    turn = radians(8.95)
    angle, ratio = oblique_bore(8.57 / sqrt(GRAVITY), turn)
    return 40 * 30 - 30**2 / 2 * (tan(turn) - (ratio - 1) * (tan(angle) - tan(turn)))


def thacker_ring() -> float:
    """The depth is 0.1 s (1 − s r²)."""
    swing = (1 - 0.8**2) / (1 + 0.8**2)
    share = sqrt(1 - swing**2) / (1 - swing * cos(sqrt(0.8 * GRAVITY) * 1.5))
    return 0.1 * pi / (6 * share)


def thacker_plane() -> float:
    """The depth is 0.1 (1 − r²) about a centre that circles at the distance 0.5."""
    return 0.05 * pi * ((2 + 0.5 * sin(sqrt(0.2 * GRAVITY) * 1.5)) ** 2 + 1 / 6)


def rotation() -> float:
    return pi / 40 * exp(-30 * 10 / 40 * 0.1**2)


def plane_wave() -> float:
    return cos(pi * sqrt(5)) / 2


def ring_of_sound() -> float:
    """By Hankel's transform. The ring has not come near a wall that the goal feels."""

    def bessel(z: float) -> float:
        return sum(cos(z * sin(pi * (part + 0.5) / 100)) for part in range(100)) / 100

    def of_wave(k: float) -> float:
        ring = integral(lambda r: (3 + cos(pi * (r - 0.5) / 0.15)) * bessel(k * r) * r, 0.15, 0.45, (), 1e-11)
        return k * ring * cos(3 * k) * pi * 0.3**2 * exp(-((0.15 * k) ** 2)) * bessel(k * hypot(3, 0.5))

    return integral(of_wave, 0, 36, range(1, 36), 1e-11)
