"""Goals at a gauge, in the flows of other families."""

from collections.abc import Callable
from random import Random

from exact.calculus import Function

from . import formulas, textbook
from .flow import Flow

HOSTS: list[Callable[[Random], Flow]] = [
    textbook.gas_riemann,
    textbook.water_riemann,
    textbook.breaking_wave,
    textbook.smooth_wave,
    textbook.smooth_sound,
    textbook.quiet_pulse,
    formulas.boundary_jump,
]


def gauge(random: Random) -> Flow:
    flow = random.choice(HOSTS)(random)
    flow.kinds = ("peak", "integral")
    return flow


def peak(f: Function, end: float, breaks: list[float]) -> float:
    """The greatest value from 0 to the end. It may lie on either side of a break."""
    nudge = 1e-13 * end
    times = [end * step / 500 for step in range(501)] + [t + side for t in breaks for side in (-nudge, nudge)]
    times = sorted({min(max(t, nudge), end) for t in times})
    values = [f(t) for t in times]
    greatest = max(values)
    for index in sorted(range(len(times)), key=lambda index: -values[index])[:20]:
        low, high = times[max(index - 1, 0)], times[min(index + 1, len(times) - 1)]
        for _ in range(40):
            early, late = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (low, late) if f(early) > f(late) else (early, high)
        greatest = max(greatest, f(low), f(high))
    return greatest
