"""Runs each problem that has an exact goal at three tolerances, and checks the error bars against the truth."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

DATA = Path(__file__).parents[1] / "data"
MAX_MEDIAN_SHARPNESS = 10
# Below this share of the goal's magnitude, an error is rounding.
ROUNDING = 1e-11


@dataclass
class Case:
    folder: Path
    exact: float
    tolerance: float
    changes: list[str]


@dataclass
class Run:
    case: Case
    converged: bool
    error: float
    error_bar: float
    effectivity: float
    is_exact: bool
    grid: str

    @property
    def covered(self) -> bool:
        return abs(self.error) <= self.error_bar

    @property
    def sharpness(self) -> float:
        return self.error_bar / abs(self.error)

    def __str__(self) -> str:
        ratios = f"{'exact':>21}" if self.is_exact else f"{self.sharpness:9.1f} {self.effectivity:11.2f}"
        verdict = "" if self.covered else "  OUTSIDE THE BAR"
        return (
            f"{self.case.folder.name:22} {self.case.tolerance:9.0e} {self.grid} {self.error:9.1e} "
            f"{self.error_bar:9.1e} {ratios}{verdict}{'' if self.converged else '  not converged'}"
        )


def run(study: Path, case: Case) -> Run:
    command = [str(study), str(case.folder / "problem.toml"), "--json", f"--tolerance={case.tolerance}"]
    with tempfile.TemporaryDirectory() as scratch:
        command += [f"--set={change}" for change in case.changes] + ["-o", scratch]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(f"{case.folder.name} failed at a tolerance of {case.tolerance}:\n{done.stderr}")
    outcome = json.loads(done.stdout)
    last, error = outcome["levels"][-1], case.exact - outcome["value"]
    is_exact = abs(error) <= ROUNDING * last["magnitude"] or case.exact == last["goal"]
    effectivity = 1.0 if is_exact else last["eta"] / (case.exact - last["goal"])
    grid = f"{last['cells']:6} {last['steps']:6}"
    return Run(case, outcome["converged"], error, outcome["error_bar"], effectivity, is_exact, grid)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="the study program")
    parser.add_argument("names", nargs="*", help="folders in data/ [default: all]")
    parser.add_argument("--quick", action="store_true", help="only the loosest tolerance of each problem")
    parser.add_argument("--set", action="append", default=[], help="passed on to study")
    arguments = parser.parse_intermixed_args()
    cases = []
    for folder in [DATA / name for name in arguments.names] or sorted(path.parent for path in DATA.glob("*/reference.json")):
        reference = json.loads((folder / "reference.json").read_text(encoding="utf-8"))
        tolerances = reference.get("tolerances", [])[: 1 if arguments.quick else None]
        cases += [Case(folder, reference["exact"], tolerance, arguments.set) for tolerance in tolerances]

    print(f"{'problem':22} tolerance  cells  steps     error error_bar sharpness effectivity")
    runs = []
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        for result in pool.map(lambda case: run(arguments.study, case), cases):
            print(result, flush=True)
            runs.append(result)

    claims = [run for run in runs if run.converged]
    inexact = [run for run in claims if not run.is_exact]
    covered, sharpness = sum(run.covered for run in claims), median(run.sharpness for run in inexact)
    print(f"\nconverged    {len(claims)} of {len(runs)} runs, on {len({case.folder for case in cases})} problems")
    print(f"coverage     {covered} of {len(claims)}")
    print(f"sharpness    {sharpness:.1f}, the median of error_bar / |error|")
    print(f"effectivity  {median(run.effectivity for run in inexact):.2f}, the median of eta / (exact - goal)")
    # The loosest tolerances are met before there are levels enough to sharpen the bar.
    if covered < len(runs) or (sharpness > MAX_MEDIAN_SHARPNESS and not arguments.quick):
        sys.exit("A run did not converge, the truth lies outside a bar, or the bars are too wide.")


if __name__ == "__main__":
    main()
