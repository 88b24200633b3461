"""Flows of gas and water that are known in closed form, for any data."""

from math import pow, sqrt

from .calculus import root

GAMMA = 1.4
GRAVITY = 9.81
Gas = tuple[float, float, float]
Water = tuple[float, float]


class GasRiemann:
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


class WaterRiemann:
    """The Riemann problem of shallow water in (h, v), with no dry bed."""

    def __init__(self, left: Water, right: Water) -> None:
        self.sides = [(left, -1), (right, 1)]
        self.h = root(lambda h: self._velocity(left, -1, h) - self._velocity(right, 1, h), 1e-9, 1e3)
        self.v = self._velocity(left, -1, self.h)
        self.speeds = [*self._wave(left, -1), *self._wave(right, 1)]

    @staticmethod
    def _velocity(state: Water, sign: int, h: float) -> float:
        own, v = state
        if h > own:
            return v + sign * (h - own) * sqrt(GRAVITY * (h + own) / (2 * h * own))
        return v + sign * 2 * (sqrt(GRAVITY * h) - sqrt(GRAVITY * own))

    def _wave(self, state: Water, sign: int) -> tuple[float, float]:
        h, v = state
        if self.h > h:
            shock = (self.h * self.v - h * v) / (self.h - h)
            return shock, shock
        return v + sign * sqrt(GRAVITY * h), self.v + sign * sqrt(GRAVITY * self.h)

    def at(self, speed: float) -> Water:
        state, sign = self.sides[speed > self.v]
        outer, inner = self._wave(state, sign)
        if sign * speed >= sign * outer:
            return state
        if sign * speed <= sign * inner:
            return self.h, self.v
        c = (2 * sqrt(GRAVITY * state[0]) + sign * (speed - state[1])) / 3
        return c**2 / GRAVITY, speed - sign * c


class Nozzle:
    """Steady flow from total pressure and density 1 through the area 1 + widening (x − 1.5)² on [0, 3].

    It is isentropic on either side of a normal shock, which lowers the total pressure and widens the sonic area.
    """

    def __init__(self, widening: float, exit_pressure: float) -> None:
        self.widening = widening
        self.shock = root(
            lambda x: self._state(3, self._total_behind(x), False)[2] - exit_pressure, 1.501, 2.99
        )
        self.total = self._total_behind(self.shock)

    def _mach(self, x: float, total: float, supersonic: bool) -> float:
        area = total * (1 + self.widening * (x - 1.5) ** 2)
        bracket = (1, 10) if supersonic else (1e-3, 1)
        return root(lambda mach: pow((5 + mach**2) / 6, 3) / mach - area, *bracket)

    def _total_behind(self, x: float) -> float:
        square = self._mach(x, 1, True) ** 2
        return pow(6 * square / (square + 5), 3.5) * pow(6 / (7 * square - 1), 2.5)

    def _state(self, x: float, total: float, supersonic: bool) -> Gas:
        mach = self._mach(x, total, supersonic)
        heat = 1 + mach**2 / 5
        return total * pow(heat, -2.5), mach * sqrt(GAMMA / heat), total * pow(heat, -3.5)

    def at(self, x: float) -> Gas:
        return self._state(x, self.total if x > self.shock else 1, 1.5 < x <= self.shock)


class RiverBump:
    """Steady flow over the bed max(0, 0.2 − 0.05 (x − 10)²), which is critical on the crest and jumps behind it.

    Bernoulli's head is constant on either side of the jump.
    """

    def __init__(self, discharge: float, tailwater: float) -> None:
        self.q = discharge
        self.critical = pow(discharge**2 / GRAVITY, 1 / 3)
        self.upper, self.lower = self._head(self.critical) + 0.2, self._head(tailwater)
        # The tailwater reaches no further up the bump than to where it is critical.
        reach = 10 + sqrt((self.upper - self.lower) / 0.05)
        self.jump = root(self._excess_thrust, reach + 1e-9, 12)

    def _head(self, h: float) -> float:
        return h + self.q**2 / (2 * GRAVITY * h**2)

    def _depth(self, x: float, head: float, fast: bool) -> float:
        bed = max(0, 0.2 - 0.05 * (x - 10) ** 2)
        return root(
            lambda h: self._head(h) + bed - head, *((1e-3, self.critical) if fast else (self.critical, 2))
        )

    def _excess_thrust(self, x: float) -> float:
        before, behind = self._depth(x, self.upper, True), self._depth(x, self.lower, False)
        return self.q**2 * (1 / before - 1 / behind) + GRAVITY * (before**2 - behind**2) / 2

    def depth(self, x: float) -> float:
        return self._depth(x, self.lower if x > self.jump else self.upper, 10 < x <= self.jump)
