"""Runs one PyClaw computation, and prints its figures as JSON. The time leaves out the imports."""

import json
import sys
import time
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from clawpack import pyclaw, riemann

INFLOW = Path(__file__).parents[2] / "data/perturbed-shock/inflow.csv"


def start(solver: Any, cells: int, equations: int, order: int) -> Any:
    solver.order = order
    solver.limiters = pyclaw.limiters.tvd.MC
    solver.cfl_desired, solver.cfl_max, solver.max_steps = 0.9, 1.0, 10**9
    solver.dt_initial = 0.1 / cells
    solver.all_bcs = pyclaw.BC.extrap
    domain = pyclaw.Domain(pyclaw.Dimension(0.0, 1.0, cells, name="x"))
    return pyclaw.Solution(pyclaw.State(domain, equations), domain)


def riemann_problem(law: str, cells: int, end_time: float) -> dict[str, float]:
    """First order, as in data/moving-shock, data/traffic and data/sod."""
    kernel = {
        "burgers": riemann.burgers_1D,
        "traffic": riemann.traffic_1D,
        "euler": riemann.euler_with_efix_1D,
    }[law]
    solver = pyclaw.ClawSolver1D(kernel)
    solution = start(solver, cells, 3 if law == "euler" else 1, order=1)
    state, x = solution.state, solution.grid.x.centers
    state.problem_data.update({"euler": {"gamma": 1.4}, "traffic": {"umax": 1.0}}.get(law, {}), efix=True)
    state.q[:] = 0
    if law == "euler":
        state.q[0], state.q[2] = np.where(x < 0.5, 1, 0.125), np.where(x < 0.5, 2.5, 0.25)
    else:
        state.q[0] = x < (0.25 if law == "burgers" else 0.7)
    solver.setup(solution)
    solver.dt = solver.dt_initial
    begun = time.perf_counter()
    solver.evolve_to_time(solution, end_time)
    return {"seconds": time.perf_counter() - begun, "steps": solver.status["numsteps"]}


def response(cells: int) -> dict[str, float]:
    """data/response at second order. The inflow is extrapolated to the ghost cells along its characteristics."""
    solver = pyclaw.ClawSolver1D(riemann.burgers_1D)
    solution = start(solver, cells, 1, order=2)
    state, x, h = solution.state, solution.grid.x.centers, 1 / cells
    state.problem_data["efix"] = True
    state.q[0] = np.where(x < 0.5, 1, -1)
    times, inflow = np.loadtxt(INFLOW, delimiter=",", skiprows=1, unpack=True)
    # Linear interpolation between the table's rows would limit the accuracy.
    dense = np.linspace(0, 48.5, 1_000_001)
    first = np.clip(np.searchsorted(times, dense) - 2, 0, len(times) - 4)
    rows = [(times[first + i], inflow[first + i]) for i in range(4)]
    cubic = sum(u * np.prod([(dense - s) / (t - s) for s, _ in rows if s is not t], axis=0) for t, u in rows)
    quiet = np.interp(dense, times, inflow) == 1
    table = np.where(quiet, 1, cubic)
    begun = time.perf_counter()

    def at(t: float) -> float:
        index, share = divmod(t / dense[1], 1)
        return float(table[int(index)] * (1 - share) + table[int(index) + 1] * share)

    def left(_state: Any, _dimension: Any, t: float, q: Any, _aux: Any, _ghosts: int) -> None:
        speed = at(t)
        q[0, 0], q[0, 1] = at(t + 1.5 * h / speed), at(t + 0.5 * h / speed)

    solver.bc_lower[0], solver.user_bc_lower = pyclaw.BC.custom, left
    nodes, weights = np.polynomial.legendre.leggauss(6)
    y = np.clip((x[:, None] + nodes * h / 2 - 0.45) / 0.2, -1 + 1e-9, 1 - 1e-9)
    weight = np.exp(-1 / (1 - y * y)) @ weights * h / 2
    samples: list[tuple[float, float]] = []
    solver.before_step = lambda _solver, now: samples.append((now.t, weight @ now.q[0]))
    solver.setup(solution)
    solver.dt = solver.dt_initial
    solver.evolve_to_time(solution, 48.0)
    t, mean = np.array([*samples, (48.0, weight @ solution.state.q[0])]).T
    goal = float(np.trapezoid((mean - mean[0]) * np.sin(2 * np.pi * t / 3), t))
    return {"seconds": time.perf_counter() - begun, "steps": solver.status["numsteps"], "goal": goal}


def vortex(cells: int) -> dict[str, float]:
    """data/vortex at second order, with transverse waves. The data and the goal's weight are means over the cells."""
    solver = pyclaw.ClawSolver2D(riemann.euler_4wave_2D)
    solver.dimensional_split, solver.transverse_waves = False, 2
    solver.limiters, solver.all_bcs = pyclaw.limiters.tvd.MC, pyclaw.BC.periodic
    solver.cfl_desired, solver.cfl_max, solver.max_steps = 0.9, 1.0, 10**9
    domain, h = pyclaw.Domain([-10, -10], [10, 10], [cells, cells]), 20 / cells
    solution = pyclaw.Solution(pyclaw.State(domain, 4), domain)
    state, weight = solution.state, 0
    state.problem_data["gamma"], state.q[:] = 1.4, 0
    for shifts in product([-h / 12**0.5, h / 12**0.5], repeat=2):
        x, y = (centres + shift for centres, shift in zip(domain.grid.p_centers, shifts, strict=True))
        swirl = 5 / (2 * np.pi) * np.exp((1 - x**2 - y**2) / 2)
        rho, u, v = (1 - swirl**2 / 7) ** 2.5, 1 - y * swirl, 1 + x * swirl
        state.q += np.array([rho, rho * u, rho * v, rho**1.4 / 0.4 + rho * (u**2 + v**2) / 2]) / 4
        weight += np.exp(-((x - 2.5) ** 2 + (y - 2) ** 2) / 2) * h * h / 4
    solver.setup(solution)
    solver.dt = 0.25 * h
    begun = time.perf_counter()
    solver.evolve_to_time(solution, 2.0)
    goal = float(np.sum((solution.state.q[0] - 1) * weight))
    return {"seconds": time.perf_counter() - begun, "steps": solver.status["numsteps"], "goal": goal}


if __name__ == "__main__":
    name, count = sys.argv[1], int(sys.argv[2])
    own = {"response": response, "vortex": vortex}
    print(json.dumps(own[name](count) if name in own else riemann_problem(name, count, float(sys.argv[3]))))
