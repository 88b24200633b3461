"""The benchmarks on ordinary problems: random ones beside a careful use of PyClaw, small ones, and local meshes."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median

from amr import AmrClaw
from careful import PATIENCE
from runs import DATA, Bench, Row
from trial.families import FAMILIES
from trial.problem import Problem, draw_with_parts

SEED, ROUNDS = 301, 6
# PyClaw has solvers for so many of the first families, of which the first two are Riemann problems.
RUNNABLE = 9


def _seconds(bench: Bench, problem: Problem, tolerance: float) -> float:
    """Of a study. One that has no answer in time counts as that time."""
    with tempfile.TemporaryDirectory(dir=bench.scratch) as folder:
        problem.write(Path(folder))
        command = [str(bench.programs / "study"), "problem.toml", f"--tolerance={tolerance}", "-qo", "study"]
        begun = time.perf_counter()
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=PATIENCE, check=False)
        except subprocess.TimeoutExpired:
            # Its stages end just after it.
            time.sleep(0.2)
            return PATIENCE
        return time.perf_counter() - begun if done.returncode == 0 else PATIENCE


def _numbers(families: int) -> list[int]:
    return [turn * len(FAMILIES) + family for turn in range(ROUNDS) for family in range(families)]


def families(bench: Bench) -> Iterator[Row]:
    times: list[tuple[str, float, float]] = []
    for number in _numbers(RUNNABLE):
        problem, _, _ = draw_with_parts(SEED, number)
        command = [sys.executable, str(Path(__file__).with_name("careful.py")), str(SEED), str(number)]
        theirs = json.loads(subprocess.check_output(command, cwd=bench.scratch))["seconds"]
        times.append((problem.family, theirs, _seconds(bench, problem, problem.tolerance)))
        print(
            f"  {problem.name}, {problem.family}: PyClaw {theirs:.2f} s, study {times[-1][2]:.2f} s",
            flush=True,
        )

    def row(measure: str, target: str, chosen: list[tuple[str, float, float]]) -> Row:
        theirs, ours = geometric_mean(own[1] for own in chosen), geometric_mean(own[2] for own in chosen)
        return (
            f"{measure}, {len(chosen)} problems",
            target,
            f"{theirs / ours:.2g}× ({ours:.2f} s against {theirs:.2f} s)",
        )

    yield row("random families against careful PyClaw", "2× faster", times)
    yield row("those where it needs over a second", "10× faster", [own for own in times if own[1] > 1])
    for family in dict.fromkeys(own[0] for own in times):
        yield row(f"`{family}`", "", [own for own in times if own[0] == family])


def riemann(bench: Bench) -> Iterator[Row]:
    drawn = [draw_with_parts(SEED, number) for number in _numbers(2)]
    times = [_seconds(bench, problem, 1e-6 * parts.size) for problem, _, parts in drawn]
    print(f"  Riemann problems: {', '.join(f'{seconds:.1f}' for seconds in times)} s", flush=True)
    yield (
        f"{len(times)} Riemann problems at 1e-6 of the goal's size",
        "each under 5 s",
        f"{sum(seconds < 5 for seconds in times)} under 5 s; median {median(times):.1f} s, longest {max(times):.1f} s",
    )


def small(bench: Bench) -> Iterator[Row]:
    yield (
        "a study of two small levels, `advection`",
        "under 0.15 s",
        f"{bench.study('advection', 1e-3).seconds:.2f} s",
    )


def local(bench: Bench) -> Iterator[Row]:
    viscous = ["scheme.degree=2", "scheme.time_order=3", "adapt.strategy=explicit"]
    for problem, tolerance, method in [("moving-shock", 3e-8, viscous), ("wedge", 4e-5, [])]:
        ours, uniform = (
            bench.study(problem, tolerance, *method, f"adapt.mesh={mesh}") for mesh in ("local", "uniform")
        )
        times = (
            f"{uniform.seconds / ours.seconds:.1f}× ({ours.seconds:.1f} s against {uniform.seconds:.1f} s)"
        )
        yield f"`{problem}` at {tolerance:g}, `local` against `uniform`", "5× faster", times

    def whole(length: int) -> tuple[float, int]:
        """Of the last level's stages, and its windows."""
        changes = [
            f"domain.x=[0, {length}]",
            f"domain.end_time={1.4 * length}",
            f"domain.cells={20 * length}",
        ]
        changes += ["goal.interior=u^2", f"adapt.levels={[20 * length << level for level in range(6)]}"]
        with tempfile.TemporaryDirectory(dir=bench.scratch) as folder:
            sets = [f"--set={change}" for change in [*changes, *viscous, "adapt.mesh=local"]]
            subprocess.run(
                [bench.programs / "study", DATA / "moving-shock/problem.toml", *sets, "-qo", folder],
                check=True,
            )
            first = bench.stage("forward", f"{folder}/problem.toml", f"--grid={folder}/level-5/grid.h5")
            timings = [first, *bench.later_stages()]
        return sum(timing.seconds for timing in timings) / first.figures["cells"], first.figures["windows"]

    (short, few), (long, many) = whole(1), whole(10)
    yield (
        f"ten times the steps, in {many} windows for {few}, for each cell",
        "at most 12×",
        f"{long / short:.1f}×",
    )


def amrclaw(bench: Bench) -> Iterator[Row]:
    """AMRClaw gets the coarsest of its meshes that reaches the error, with the fastest flagging that does."""
    exact = json.loads((DATA / "ring-of-sound/reference.json").read_text(encoding="utf-8"))["exact"]
    ours = bench.record(
        "ring-of-sound", "study", "1e-4 of the goal", bench.study("ring-of-sound", 1e-4 * exact)
    )
    with tempfile.TemporaryDirectory() as folder:
        peer, reached = AmrClaw(Path(folder)), []
        for ratios in ([2, 4, 4], [3, 4, 4], [4, 4, 4], [4, 4, 6], [4, 4, 8]):
            for tolerance in (3e-3, 1e-3):
                goal, seconds = peer.solve(ratios, tolerance)
                print(
                    f"  AMRClaw, ratios {ratios}, flagging above {tolerance}: error {goal - exact:.1e} in {seconds:.1f} s",
                    flush=True,
                )
                reached += [seconds] * (abs(goal - exact) <= 1e-4 * exact)
            if reached:
                break
    theirs, bound = min(reached, default=seconds), "" if reached else "over "
    times = f"{bound}{theirs / ours.seconds:.2g}× ({ours.seconds:.0f} s against {bound}{theirs:.0f} s)"
    yield "`ring-of-sound` at 1e-4 of the goal, against AMRClaw", "10× faster", times
