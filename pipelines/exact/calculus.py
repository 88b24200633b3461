"""Integrals and roots to about twelve digits."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

Function = Callable[[float], float]

# Gauss-Legendre with five points, on [-1, 1].
_OUTER, _INNER = (math.sqrt(5 + sign * 2 * math.sqrt(10 / 7)) / 3 for sign in (1, -1))
_LIGHT, _HEAVY = ((322 + sign * 13 * math.sqrt(70)) / 900 for sign in (-1, 1))
_RULE = [(-_OUTER, _LIGHT), (-_INNER, _HEAVY), (0.0, 128 / 225), (_INNER, _HEAVY), (_OUTER, _LIGHT)]


def bump(y: float) -> float:
    return math.exp(-1 / (1 - y * y)) if abs(y) < 1 else 0.0


def _gauss(f: Function, a: float, b: float) -> float:
    return (b - a) / 2 * sum(weight * f((a + b) / 2 + (b - a) / 2 * node) for node, weight in _RULE)


def _refine(f: Function, a: float, b: float, whole: float, depth: int, accuracy: float) -> float:
    middle = (a + b) / 2
    left, right = _gauss(f, a, middle), _gauss(f, middle, b)
    if depth > 40 or (depth > 1 and abs(left + right - whole) < max(accuracy, 1e-13 * abs(whole))):
        return left + right
    return _refine(f, a, middle, left, depth + 1, accuracy) + _refine(
        f, middle, b, right, depth + 1, accuracy
    )


def integral(f: Function, a: float, b: float, breaks: Iterable[float] = (), accuracy: float = 1e-13) -> float:
    """`breaks` are where f jumps or has a kink. `accuracy` is absolute."""
    points = [a, *sorted(point for point in breaks if a < point < b), b]
    return sum(_refine(f, low, high, _gauss(f, low, high), 0, accuracy) for low, high in pairwise(points))


def rough_integral(f: Function, a: float, b: float, breaks: Iterable[float] = ()) -> float:
    """Good to a few per cent."""
    points = sorted(
        [a + (b - a) * part / 4 for part in range(5)] + [point for point in breaks if a < point < b]
    )
    return sum(_gauss(f, low, high) for low, high in pairwise(points))


def root(f: Function, low: float, high: float) -> float:
    """Where f changes its sign between low and high."""
    rising = f(low) < f(high)
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (middle, high) if (f(middle) < 0) == rising else (low, middle)
    return (low + high) / 2
