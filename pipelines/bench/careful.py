"""A careful use of PyClaw on one random problem of the trial. It prints its figures as JSON.

The cells are doubled from 50 until two differences in a row are below the tolerance. Only the solves are timed, without the
set-up and without the goal. PyClaw gets the exact cell means of the data and the goal's weight, and the exact inflow.
"""

import json
import sys
import time
import tomllib
from collections.abc import Callable
from typing import Any

import numpy as np
from clawpack import pyclaw, riemann
from trial.problem import Parts, Weight, draw_with_parts

PATIENCE = 25.0
GAMMA, GRAVITY = 1.4, 9.81
NODES, WEIGHTS = np.polynomial.legendre.leggauss(3)
Array = Any


class OutOfTimeError(Exception):
    pass


def means(f: Callable[[Array], Array], faces: Array, breaks: list[float]) -> Array:
    """Over each interval, of a function that is smooth between the breaks."""
    ends = np.union1d(faces, [place for place in breaks if faces[0] < place < faces[-1]])
    halves = np.diff(ends) / 2
    values = f((ends[:-1, None] + halves[:, None] * (1 + NODES)).ravel())
    pieces = values.reshape(*values.shape[:-1], -1, len(NODES)) @ WEIGHTS * halves
    return np.add.reduceat(pieces, np.searchsorted(ends, faces[:-1]), axis=-1) / np.diff(faces)


def function(weight: Weight, name: str) -> Callable[[Array], Array]:
    if "<" in weight.formula:
        return lambda places: 1.0 * (weight.breaks[0] < places) * (places < weight.breaks[1])
    names = {"exp": np.exp, "sin": np.sin, "pi": np.pi}
    names["bump"] = lambda y: np.exp(-1 / np.maximum(1 - y * y, 1e-9))
    return lambda places: eval(weight.formula, names, {name: places}) + 0 * places


class Law:
    """PyClaw's form of a problem's equation."""

    def __init__(self, equation: dict[str, Any]) -> None:
        self.kind, self.drift, self.decay = equation["kind"], 0.0, 0.0
        self.data: dict[str, Any] = {"efix": True, "gamma": GAMMA, "grav": GRAVITY}
        self.data |= {"dry_tolerance": 1e-12, "sea_level": 0.0}
        if self.kind == "linear":
            # Its acoustics have no drift, so the mesh moves with that.
            [self.drift, bulk], [volume, _] = equation["matrix"]
            self.data = {"rho": 1 / volume, "bulk": bulk, "cc": (bulk * volume) ** 0.5}
            self.data["zz"] = (bulk / volume) ** 0.5
        if self.kind == "scalar":
            self.data, self.decay = (
                {"u": eval(equation["flux"], {"u": 1})},
                eval(equation["source"], {"u": -1}),
            )
        self.kernel = {
            "euler": riemann.euler_with_efix_1D,
            "shallow-water": riemann.shallow_roe_with_efix_1D,
            "burgers": riemann.burgers_1D,
            "linear": riemann.acoustics_1D,
            "scalar": riemann.advection_1D,
        }[self.kind]

    def conserved(self, state: dict[str, float]) -> list[float]:
        if self.kind == "euler":
            rho, v, p = state["rho"], state["v"], state["p"]
            return [rho, rho * v, p / (GAMMA - 1) + rho * v * v / 2]
        return [state[name] for name in ("h", "q", "u", "u1", "u2") if name in state]

    def named(self, q: Array) -> dict[str, Array]:
        if self.kind == "euler":
            return {"rho": q[0], "v": q[1] / q[0], "p": (GAMMA - 1) * (q[2] - q[1] ** 2 / (2 * q[0]))}
        if self.kind == "shallow-water":
            return {"h": q[0], "q": q[1], "v": q[1] / q[0]}
        return {"u": q[0], "u1": q[0], "u2": q[-1]}


def solve(parts: Parts, cells: int, patience: float) -> tuple[float, float]:
    """The goal, and the seconds."""
    flow, given = parts.flow, tomllib.loads(parts.flow.text)
    law, faces, start = Law(given["equation"]), np.linspace(0, flow.length, cells + 1), 1e-12 * flow.end_time
    h, solver = faces[1], pyclaw.ClawSolver1D(law.kernel)
    solver.limiters, solver.max_steps = pyclaw.limiters.tvd.MC, 10**9
    solver.cfl_desired, solver.cfl_max = 0.9, 1.0
    solver.all_bcs = pyclaw.BC.periodic if given["boundary"]["left"] == "periodic" else pyclaw.BC.extrap
    data = means(
        lambda xs: np.array([law.conserved(flow.state(x, start)) for x in xs.tolist()]).T,
        faces,
        flow.fronts(start),
    )
    domain = pyclaw.Domain(pyclaw.Dimension(0.0, flow.length, cells, name="x"))
    solution = pyclaw.Solution(pyclaw.State(domain, len(data)), domain)
    solution.state.problem_data.update(law.data)
    solution.state.q[:] = data
    formula, in_x = compile(parts.integrand, "goal", "eval"), function(parts.in_x, "x")
    samples: list[tuple[float, float]] = []
    untimed = 0.0
    fixed = h * means(in_x, faces, parts.in_x.breaks)

    def sample(state: Any) -> float:
        values = eval(formula, {}, law.named(state.q))
        if parts.kind == "flux":
            return float(1.5 * values[-1] - 0.5 * values[-2])
        if not law.drift:
            return float(values @ fixed)
        shift = law.drift * state.t
        breaks = [(place - shift) % flow.length for place in [0, *parts.in_x.breaks]]
        return float(values @ means(lambda x: in_x((x + shift) % flow.length), faces, breaks) * h)

    def before_step(_solver: Any, state: Any) -> None:
        nonlocal untimed
        now = time.perf_counter()
        if now - begun - untimed > patience:
            raise OutOfTimeError
        if parts.kind != "final":
            samples.append((state.t, sample(state)))
        untimed += time.perf_counter() - now

    def inflow(_state: Any, _dimension: Any, t: float, q: Array, _aux: Any, _ghosts: int) -> None:
        nonlocal untimed
        now = time.perf_counter()
        q[0, :2] = [flow.state(x, max(t, start))["u"] for x in (-1.5 * h, -0.5 * h)]
        untimed += time.perf_counter() - now

    def decay(_solver: Any, state: Any, k: float) -> None:
        state.q *= np.exp(-law.decay * k)

    if isinstance(given["boundary"]["left"], dict):
        solver.bc_lower[0], solver.user_bc_lower = pyclaw.BC.custom, inflow
    if law.decay:
        solver.step_source, solver.source_split = decay, 2
    solver.before_step = before_step
    solver.setup(solution)
    solver.dt = flow.end_time / cells / 100
    begun = time.perf_counter()
    solver.evolve_to_time(solution, flow.end_time)
    seconds = time.perf_counter() - begun - untimed
    if parts.kind == "final":
        return sample(solution.state), seconds
    # A step that PyClaw has taken again is sampled twice.
    times, values = np.array(sorted(dict([*samples, (flow.end_time, sample(solution.state))]).items())).T
    in_t = function(parts.in_t, "t")
    weighted = means(lambda t: in_t(t) * np.interp(t, times, values), times, parts.in_t.breaks)
    return float(weighted @ np.diff(times)), seconds


def careful(seed: int, number: int) -> dict[str, Any]:
    problem, _, parts = draw_with_parts(seed, number)
    goals: list[float] = []
    seconds = 0.0
    while len(goals) < 3 or max(abs(np.diff(goals[-3:]))) > problem.tolerance:
        try:
            goal, taken = solve(parts, 50 << len(goals), PATIENCE - seconds)
        except OutOfTimeError:
            return {"seconds": PATIENCE, "converged": False}
        goals, seconds = [*goals, goal], seconds + taken
    return {"seconds": seconds, "converged": True, "goal": goals[-1], "cells": 25 << len(goals)}


if __name__ == "__main__":
    print(json.dumps(careful(int(sys.argv[1]), int(sys.argv[2]))))
