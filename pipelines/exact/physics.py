"""Friction, sources, channels and laws from formulas. Each public function is named after its folder in data/."""

from math import cos, cosh, exp, log, pi, pow, sin, sqrt

from .calculus import bump, integral, root
from .systems import dam_break
from .waves import GAMMA, GRAVITY, GasRiemann


def thin_sheet() -> float:
    return 0.001 * GRAVITY * 0.1 * 15**2 / 2


def rough_sheet() -> float:
    """v = V tanh(g S t / V), where V is the velocity of uniform flow."""
    pull = GRAVITY * 0.05
    uniform = sqrt(8 * pull * 0.002 / 0.2)
    return uniform**2 / pull * log(cosh(pull * 0.8 / uniform)) * 10 * integral(bump, -1, 1)


def steep_plane() -> float:
    """With Bernoulli's head E(h) = h + q² / (2 g h²), the slope gives dx = E′ dh / S."""

    def head(h: float) -> float:
        return h + 1e-4 / (2 * GRAVITY * h**2)

    last = root(lambda h: head(h) - head(0.02) - 15, 1e-5, 0.02)
    return ((last**2 - 0.02**2) / 2 + 1e-4 / GRAVITY * (1 / last - 1 / 0.02)) / 0.15


def island() -> float:
    return 0.8 + 0.05 * (8 - sqrt(8)) / 3 - 0.1 * (2 - sqrt(2))


def dry_tip() -> float:
    """Ritter's solution."""
    return 6 * (2 * sqrt(0.005 * GRAVITY) - 2.3 / 6) ** 3 / (27 * GRAVITY)


def infiltration() -> float:
    """What has fallen and not seeped away, less what the steady flow holds."""
    return 0.96 - 62.5 * pow(8e-4 / 3, 0.6)


def choked_nozzle() -> float:
    return 1e-3 * sqrt(GAMMA * 1e6 * 11.6) * (2 / (GAMMA + 1)) ** 3


def backwater() -> float:
    return integral(lambda x: (0.4 + 0.2 * cos(x / 100)) ** -0.3, 0, 1000) / 1000


def rough_jump() -> float:
    return (60 * 0.5 + 70 * 0.25 * (sqrt(1 + 32 / (GRAVITY * 0.5**3)) - 1)) / 130


def side_inflow() -> float:
    def area(x: float) -> float:
        depth = 1.5 + 0.3 * sin(x / 80)
        return depth * (10 - 4 * exp(-(((x - 200) / 60) ** 2)) + 2 * depth)

    return integral(area, 0, 400)


def flood_plain() -> float:
    """Manning's formula for the whole section, with the water `rise` above the outer edges of the plains."""

    def discharge(rise: float) -> float:
        area = 26 + 0.5 * (16 + 60) / 2 + 60 * rise
        perimeter = 10 + 2 * (sqrt(13) + sqrt(22**2 + 0.25) + rise)
        return area * pow(area / perimeter, 2 / 3) * sqrt(1 / 2000) / 0.035

    return 12.5 - 700 / 2000 + root(lambda rise: discharge(rise) - 80, 0, 1.5)


def valve() -> float:
    """Allievi's solution: the valve sends a wave, which the reservoir returns with its sign changed."""

    def sent(t: float) -> float:
        opening = cos(pi * min(max(t, 0), 1) / 2) ** 2
        return root(lambda rise: rise - 1000 / GRAVITY * (1 - 0.1 * opening * sqrt(100 + rise)), -1, 200)

    return integral(lambda t: t * (100 + sent(t - 0.3) - sent(t - 1.3)), 0, 1.5, [0.3, 1.3], 1e-11)


def aw_rascle() -> float:
    """A shock keeps v + p and slows the cars to the platoon's speed. The contact behind it keeps v."""
    queue = (20 + 9 - 5) / 30
    shock = 1000 + 40 * (queue * 5 - 0.3 * 20) / (queue - 0.3)
    return (20 * shock + 5 * (1500 - shock)) / 1500


def two_media() -> float:
    """The impedances are 1 and 2, so 8 / 9 of the energy passes."""
    return 8 / 9 * sqrt(pi / 8)


def lane_drop() -> float:
    """The narrowing passes its capacity of 1 / 2, and the queue before it has the density that carries as much."""
    queue = 1.5 * (1 + sqrt(1 / 3))
    back = 0.7 + (0.5 - 1.2 * 0.6) / (queue - 1.2)
    return (1.2 * back**2 + queue * (0.7**2 - back**2)) / 2


def relaxation() -> float:
    """The amplitude obeys a″ + 1000 a′ + 4 π² a = 0."""
    fast = -500 - sqrt(500**2 - 4 * pi**2)
    slow = 4 * pi**2 / fast
    return 0.5 * fast / (fast - slow) * exp(10 * slow)


def falling_tube() -> float:
    flow = GasRiemann((1, 0, 1), (0.125, 0, 0.1))
    breaks = [0.54 + 0.2 * speed for speed in flow.speeds]
    return integral(lambda x: flow.at((x - 0.54) / 0.2)[0] * bump((x - 0.55) / 0.4), 0.15, 0.95, breaks)


def water_system() -> float:
    return dam_break()
