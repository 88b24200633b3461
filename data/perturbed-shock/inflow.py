"""Derives the inflow that makes the shock follow the paper's path, and prints it as CSV.

    python3 inflow.py [ROWS_PER_UNIT_OF_TIME] > inflow.csv

The state on the right is -1, so the Rankine-Hugoniot condition gives 1 + 2 s'(tau) on the left of the
shock at time tau. That state left x = 0 at t = tau - s(tau) / (1 + 2 s'(tau)).
"""

import math
import sys

END_TIME = 48
PULSES = [(12, 7.5e-3), (30, 0.5e-3)]  # start and amplitude
DURATION = 6
OMEGA = 2 * math.pi / 3
ROWS_PER_UNIT = 128


def shock(tau: float) -> tuple[float, float]:
    """The shock's position and speed."""
    for start, amplitude in PULSES:
        r = tau - start
        if 0 < r < DURATION:
            q = r * (r - DURATION)
            theta = amplitude * q**4 / 6561
            theta_rate = amplitude * 4 * q**3 * (2 * r - DURATION) / 6561
            sine, cosine = math.sin(OMEGA * r), math.cos(OMEGA * r)
            return 0.5 + theta * sine, theta_rate * sine + theta * OMEGA * cosine
    return 0.5, 0.0


def inflow(t: float) -> float:
    """Finds the arrival time by fixed-point iteration, which gains a digit each time."""
    state, tau = 1.0, t + 0.5
    for _ in range(30):
        position, speed = shock(tau)
        state = 1 + 2 * speed
        tau = t + position / state
    return state


def main(rows_per_unit: int) -> None:
    # The rows go on for half a unit beyond each pulse, so that the spline is flat before the long gaps.
    count = (DURATION + 1) * rows_per_unit + 1
    pulses = [start - 1 + row / rows_per_unit for start, _ in PULSES for row in range(count)]
    print("t,u")
    for t in [0, *pulses, END_TIME]:
        print(f"{t},{inflow(t):.15f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else ROWS_PER_UNIT)
