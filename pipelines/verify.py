"""Runs each problem that has an exact goal at three tolerances, and checks the error bars against the truth."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

DATA = Path(__file__).parents[1] / "data"
MAX_MEDIAN_SHARPNESS = 10
# Below this share of the goal's magnitude, an error is rounding.
ROUNDING = 1e-11
# Each method's changes to the problem, and which of a reference.json's two sets of tolerances it runs at.
METHODS: dict[str, tuple[list[str], str, slice]] = {
    # What a study chooses.
    "default": ([], "default", slice(3)),
    "degree-0": (["scheme.degree=0"], "degree-0", slice(3)),
    "0-graded": (["scheme.degree=0", "adapt.mesh=graded"], "degree-0", slice(1, 2)),
    "1-uniform": (["scheme.degree=1"], "degree-0", slice(1)),
    "1-graded": (["scheme.degree=1", "adapt.mesh=graded"], "degree-0", slice(1, 2)),
    # What a study chooses in two dimensions.
    "plane": ([], "plane", slice(3)),
}
# Those of degree 1 and those in a plane run at loose tolerances, which they meet before there are levels enough to sharpen the bar. So only
# these methods and the whole are judged by their sharpness, and each one by its coverage.
SHARP = ["default", "degree-0", "0-graded"]


@dataclass
class Case:
    folder: Path
    exact: float
    tolerance: float
    method: str


@dataclass
class Run:
    case: Case
    converged: bool
    error: float
    error_bar: float
    effectivity: float
    is_exact: bool
    grid: str
    seconds: float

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
            f"{self.case.folder.name:17} {self.case.method:9} {self.case.tolerance:9.0e} {self.grid} {self.error:9.1e} "
            f"{self.error_bar:9.1e} {ratios}{verdict}{'' if self.converged else '  not converged'}"
        )


def run(study: Path, case: Case) -> Run:
    command = [str(study), str(case.folder / "problem.toml"), "--json", f"--tolerance={case.tolerance}"]
    with tempfile.TemporaryDirectory() as scratch:
        command += [f"--set={change}" for change in METHODS[case.method][0]] + ["-o", scratch]
        begun = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - begun
    if done.returncode not in (0, 3):
        sys.exit(f"{case.folder.name} failed at a tolerance of {case.tolerance}:\n{done.stderr}")
    outcome = json.loads(done.stdout)
    last, error = outcome["levels"][-1], case.exact - outcome["value"]
    is_exact = abs(error) <= ROUNDING * last["magnitude"] or case.exact == last["goal"]
    effectivity = 1.0 if is_exact else last["eta"] / (case.exact - last["goal"])
    grid = f"{last['cells']:6} {last['steps']:6} {seconds:7.2f}"
    return Run(case, outcome["converged"], error, outcome["error_bar"], effectivity, is_exact, grid, seconds)


def summarise(name: str, runs: list[Run]) -> float:
    """Prints one line, and returns the median of error_bar / |error|."""
    claims = [run for run in runs if run.converged]
    inexact = [run for run in claims if not run.is_exact]
    sharpness = median([run.sharpness for run in inexact] or [1.0])
    effectivity = median([run.effectivity for run in inexact] or [1.0])
    counts = f"{len(runs):5} {len(claims):10} {sum(run.covered for run in claims):8}"
    print(f"{name:9} {counts} {sharpness:17.1f} {effectivity:19.2f} {sum(run.seconds for run in runs):8.1f}")
    return sharpness


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="the study program")
    parser.add_argument("names", nargs="*", help="folders in data/ [default: all]")
    parser.add_argument("--quick", action="store_true", help="only the loosest tolerance of each problem")
    arguments = parser.parse_intermixed_args()
    cases = []
    everything = sorted(path.parent for path in DATA.glob("*/reference.json"))
    for folder in [DATA / name for name in arguments.names] or everything:
        reference = json.loads((folder / "reference.json").read_text(encoding="utf-8"))
        for method, (_, name, chosen) in METHODS.items():
            tolerances = reference.get("tolerances", {}).get(name, [])[chosen]
            # The limiter takes only the laws of the textbooks.
            if method.startswith("1-") and not reference.get("limiter", True):
                continue
            if arguments.quick:
                tolerances = tolerances[: int(method == name)]
            cases += [Case(folder, reference["exact"], tolerance, method) for tolerance in tolerances]

    print(
        f"{'problem':17} method    tolerance  cells  steps seconds     error error_bar sharpness effectivity"
    )
    runs = []
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        for result in pool.map(lambda case: run(arguments.study, case), cases):
            print(result, flush=True)
            runs.append(result)

    print("\nmethod     runs  converged  covered  median sharpness  median effectivity  seconds")
    groups = {case.method: [run for run in runs if run.case.method == case.method] for case in cases}
    faults = []
    for name, group in (groups | {"all": runs}).items():
        sharpness = summarise(name, group)
        if not all(run.converged and run.covered for run in group):
            faults.append(f"{name}: a run did not converge, or the truth lies outside its bar.")
        # The loosest tolerances are met before there are levels enough to sharpen the bar.
        if sharpness > MAX_MEDIAN_SHARPNESS and name in [*SHARP, "all"] and not arguments.quick:
            faults.append(f"{name}: the bars are too wide.")
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
