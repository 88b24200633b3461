"""Runs a study of each random problem, and prints for each family how the error bar has fared."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from . import plane
from .families import FAMILIES
from .problem import Problem, draw

# A study should converge within the first, and is ended after the second, in one dimension and in two.
SLOW, PATIENCE = 10, {1: 25, 2: 60}
# Below this share of the goal's magnitude an error is rounding, and no ratio with it means anything.
ROUNDING = 1e-11


@dataclass
class Run:
    problem: Problem
    exact: float
    seconds: float
    # What the study printed, or None if it failed or was ended.
    outcome: dict[str, Any] | None

    @property
    def converged(self) -> bool:
        return bool(self.outcome and self.outcome["converged"])

    @property
    def missed(self) -> bool:
        return self.converged and self.sharpness < 1

    def _over(self, size: float, error: float) -> float:
        magnitude = self.outcome["levels"][-1]["magnitude"] if self.outcome else 0
        return size / error if abs(error) > ROUNDING * magnitude or abs(size) < abs(error) else math.nan

    @property
    def sharpness(self) -> float:
        outcome = self.outcome or {"error_bar": math.nan, "value": math.nan}
        return self._over(outcome["error_bar"], abs(self.exact - outcome["value"]))

    @property
    def effectivity(self) -> float:
        last = self.outcome["levels"][-1] if self.outcome else {"eta": math.nan, "goal": math.nan}
        return self._over(last["eta"], self.exact - last["goal"])


def run(arguments: argparse.Namespace, number: int) -> Run:
    on_line = partial(draw, at_fronts=arguments.at_fronts)
    problem, exact = (on_line if arguments.dimensions == 1 else plane.draw)(arguments.seed, number)
    with tempfile.TemporaryDirectory() as scratch:
        problem.write(Path(scratch))
        command = [arguments.study.absolute(), "problem.toml", "--json", "-o", "study"]
        command += [f"--set={change}" for change in arguments.set]
        begun, outcome = time.perf_counter(), None
        try:
            done = subprocess.run(
                command, cwd=scratch, capture_output=True, timeout=PATIENCE[arguments.dimensions], check=False
            )
            outcome = json.loads(done.stdout) if done.returncode in (0, 3) else None
        except subprocess.TimeoutExpired:
            # Its stages end just after it.
            time.sleep(0.1)
        seconds = time.perf_counter() - begun
    return Run(
        problem,
        exact(min(problem.tolerance, outcome["error_bar"] if outcome else math.inf)),
        seconds,
        outcome,
    )


def summarise(name: str, runs: list[Run]) -> None:
    def middle(values: list[float]) -> float:
        return median([value for value in values if not math.isnan(value)] or [math.nan])

    claims, times = [run for run in runs if run.converged], [run.seconds for run in runs]
    counts = (
        len(runs),
        sum(run.missed for run in runs),
        len(runs) - len(claims),
        sum(run.seconds > SLOW for run in claims),
    )
    misfit, sharpness = (
        middle([abs(run.effectivity - 1) for run in claims]),
        middle([run.sharpness for run in claims]),
    )
    print(
        f"{name:14}{''.join(f'{count:8}' for count in counts)}{misfit:19.3f}{sharpness:11.1f}{median(times):10.2f}{max(times):11.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="trial", description=__doc__)
    parser.add_argument("study", type=Path, help="the study program")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=100)
    names = {1: [own.__name__ for own in FAMILIES], 2: [own.__name__ for own in plane.FAMILIES]}
    parser.add_argument("--dimensions", type=int, choices=names, default=1)
    parser.add_argument("--family", action="append", choices=names[1] + names[2], help="only these")
    parser.add_argument(
        "--at-fronts", action="store_true", help="on a line, end each goal's window near a front"
    )
    parser.add_argument("--set", action="append", default=[], help="a change to every problem")
    parser.add_argument(
        "--out", type=Path, default=Path("out/trial"), help="for runs.jsonl and the problems that went wrong"
    )
    arguments = parser.parse_args()
    numbers, families = range(arguments.count), names[arguments.dimensions]
    chosen = [n for n in numbers if not arguments.family or families[n % len(families)] in arguments.family]
    arguments.out.mkdir(parents=True, exist_ok=True)
    runs = []
    with (
        ProcessPoolExecutor(os.cpu_count()) as pool,
        (arguments.out / "runs.jsonl").open("w", encoding="utf-8") as log,
    ):
        for result in pool.map(partial(run, arguments), chosen):
            runs.append(result)
            print(json.dumps(asdict(result)), file=log, flush=True)
            if result.missed or not result.converged or result.seconds > SLOW:
                problem, folder = result.problem, arguments.out / result.problem.name
                problem.write(folder)
                verdict = "MISSED" if result.missed else "slow" if result.converged else "did not converge"
                print(
                    f"{folder} ({problem.family}, exactly {result.exact!r}): {verdict}, {result.seconds:.1f} s",
                    flush=True,
                )
    print(
        f"{'family':14}    runs  misses  failed  > {SLOW} s  |effectivity - 1|  sharpness  median s  longest s"
    )
    for family in dict.fromkeys(run.problem.family for run in runs):
        summarise(family, [run for run in runs if run.problem.family == family])
    for name, has_jumps in [("with jumps", True), ("smooth", False)]:
        if group := [run for run in runs if run.problem.has_jumps == has_jumps]:
            summarise(name, group)
    summarise("all", runs)
    if any(run.missed for run in runs):
        sys.exit("The truth lies outside a bar.")


if __name__ == "__main__":
    main()
