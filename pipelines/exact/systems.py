"""Systems. Each public function is named after its folder in data/."""

from math import cos, exp, pi, pow, sin, sqrt

from .calculus import Function, bump, integral, root

GAMMA = 1.4
GRAVITY = 9.81
Gas = tuple[float, float, float]


class _Riemann:
    """The Riemann problem of an ideal gas in (ρ, v, p), as in chapter 4 of Toro's book."""

    def __init__(self, left: Gas, right: Gas) -> None:
        self.sides = [(left, -1), (right, 1)]
        self.p = root(lambda p: self._velocity(left, -1, p) - self._velocity(right, 1, p), 1e-9, 1e4)
        self.v = self._velocity(left, -1, self.p)
        self.speeds = [self.v, *self._wave(left, -1), *self._wave(right, 1)]

    @staticmethod
    def _velocity(state: Gas, sign: int, p: float) -> float:
        """Behind the wave that takes `state` to the pressure p."""
        rho, v, own = state
        if p > own:
            return v + sign * (p - own) * sqrt(2 / (rho * ((GAMMA + 1) * p + (GAMMA - 1) * own)))
        return v + sign * 2 * sqrt(GAMMA * own / rho) / (GAMMA - 1) * (
            pow(p / own, (GAMMA - 1) / (2 * GAMMA)) - 1
        )

    def _density(self, state: Gas) -> float:
        ratio, mu = self.p / state[2], (GAMMA - 1) / (GAMMA + 1)
        return state[0] * ((ratio + mu) / (mu * ratio + 1) if ratio > 1 else pow(ratio, 1 / GAMMA))

    def _wave(self, state: Gas, sign: int) -> tuple[float, float]:
        """The speeds of its outer and inner edge."""
        (rho, v, p), behind = state, self._density(state)
        if self.p > p:
            shock = (behind * self.v - rho * v) / (behind - rho)
            return shock, shock
        return v + sign * sqrt(GAMMA * p / rho), self.v + sign * sqrt(GAMMA * self.p / behind)

    def at(self, speed: float) -> Gas:
        state, sign = self.sides[speed > self.v]
        outer, inner = self._wave(state, sign)
        if sign * speed >= sign * outer:
            return state
        if sign * speed <= sign * inner:
            return self._density(state), self.v, self.p
        rho, v, p = state
        c = sqrt(GAMMA * p / rho)
        ratio = (2 + sign * (GAMMA - 1) * (speed - v) / c) / (GAMMA + 1)
        return (
            rho * pow(ratio, 2 / (GAMMA - 1)),
            speed - sign * c * ratio,
            p * pow(ratio, 2 * GAMMA / (GAMMA - 1)),
        )

    def weigh(self, variable: int, weight: Function, start: float, t: float) -> float:
        breaks = [start + speed * t for speed in self.speeds]
        return integral(lambda x: self.at((x - start) / t)[variable] * weight(x), 0, 1, breaks)


def sod() -> float:
    return _Riemann((1, 0, 1), (0.125, 0, 0.1)).weigh(0, lambda x: x**2, 0.5, 0.2)


def near_vacuum() -> float:
    return _Riemann((1, -2, 0.4), (1, 2, 0.4)).weigh(2, lambda x: bump((x - 0.5) / 0.4), 0.5, 0.15)


def blast_right() -> float:
    return _Riemann((1, 0, 1000), (1, 0, 0.01)).weigh(1, lambda x: sin(pi * x), 0.5, 0.012)


def blast_left() -> float:
    flow = _Riemann((1, 0, 0.01), (1, 0, 100))
    return integral(lambda t: flow.weigh(2, lambda x: bump((x - 0.4) / 0.2), 0.5, t), 0, 0.035)


def collision() -> float:
    flow = _Riemann((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.0950))
    return flow.weigh(0, lambda x: cos(pi * x), 0.4, 0.035)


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
    """Isentropic flow on either side of a normal shock, which lowers the total pressure and widens the sonic area."""

    def heat(mach: float) -> float:
        return 1 + (GAMMA - 1) / 2 * mach**2

    def mach_at(x: float, total: float, supersonic: bool) -> float:
        def misfit(mach: float) -> float:
            return pow(2 * heat(mach) / (GAMMA + 1), 3) / mach - total * (1 + 2.2 * (x - 1.5) ** 2)

        return root(misfit, *((1, 10) if supersonic else (1e-3, 1)))

    def pressure(total: float, supersonic: bool) -> Function:
        return lambda x: total * pow(heat(mach_at(x, total, supersonic)), -3.5)

    def total_behind(x: float) -> float:
        square = mach_at(x, 1, True) ** 2
        return pow(6 * square / (square + 5), 3.5) * pow(6 / (7 * square - 1), 2.5)

    shock = root(lambda x: pressure(total_behind(x), False)(3) - 0.6784, 1.6, 2.9)
    parts = [(1, False, 0, 1.5), (1, True, 1.5, shock), (total_behind(shock), False, shock, 3)]
    return sum(integral(pressure(total, supersonic), a, b) for total, supersonic, a, b in parts)


def river_bump() -> float:
    """Bernoulli's head is constant on either side of the jump, and the flow is critical on the crest."""
    q = 0.18
    critical = pow(q**2 / GRAVITY, 1 / 3)

    def head(h: float) -> float:
        return h + q**2 / (2 * GRAVITY * h**2)

    def depth(level: float, fast: bool) -> Function:
        def misfit(x: float) -> Function:
            return lambda h: head(h) + max(0, 0.2 - 0.05 * (x - 10) ** 2) - level

        return lambda x: root(misfit(x), *((1e-3, critical) if fast else (critical, 1)))

    def thrust(h: float) -> float:
        return q**2 / h + GRAVITY * h**2 / 2

    upper = head(critical) + 0.2
    slow, fast, tail = depth(upper, False), depth(upper, True), depth(head(0.33), False)
    jump = root(lambda x: thrust(fast(x)) - thrust(tail(x)), 11.3, 12)
    return (integral(slow, 0, 10, [8]) + integral(fast, 10, jump) + integral(tail, jump, 25, [12])) / 25
