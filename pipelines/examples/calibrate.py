"""Fits constants of a problem, such as Manning's n, to the record of a gauge. It needs SciPy, and `study` on PATH.

    python3 calibrate.py river.toml stage.csv --at 12400

The goal is the square of the misfit, summed over the run. A study gives its value and its gradient, and SciPy picks the
next constants. The record is a table like any other of the problem, and must cover the whole run.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

from scipy.optimize import minimize

# A constant is sought within this factor of its first value.
REACH = 4
# The misfit and its gradient fall towards zero, so they need only be as accurate as this share of the first ones.
ACCURACY = 0.02


def study(
    arguments: argparse.Namespace, constants: dict[str, float], tolerance: float | None
) -> tuple[float, list[float]]:
    """The misfit, and its derivative by the logarithm of each constant."""
    table = f"table = {json.dumps(str(arguments.record.absolute()), ensure_ascii=False)}"
    table += f", column = {json.dumps(arguments.column, ensure_ascii=False)}" if arguments.column else ""
    gauge = f'x = {arguments.at}, integral = "({arguments.quantity} - observed)^2", observed = {{ {table} }}'
    changes = [
        f"goal.gauge={{ {gauge} }}",
        *arguments.cleared,
        f"gradient.constants={json.dumps(list(constants))}",
    ]
    changes += [f"constants.{name}={value!r}" for name, value in constants.items()]
    # Without a tolerance it is only the misfit's size that is wanted.
    changes += [f"goal.tolerance={tolerance or 1e30}", "gradient.tolerance=1e30"]
    with tempfile.TemporaryDirectory() as scratch:
        command = ["study", str(arguments.problem), "--json", "-o", scratch]
        command += [f"--set={change}" for change in changes]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(done.stderr.strip())
    outcome = json.loads(done.stdout)
    shown = ", ".join(f"{name} = {value:.5g}" for name, value in constants.items())
    caveat = "" if outcome["converged"] else f" ({outcome['reason']})"
    print(f"{shown}: misfit {outcome['value']:.4g} ± {outcome['error_bar']:.1g}{caveat}", file=sys.stderr)
    return outcome["value"], [value * outcome["gradient"][name]["value"] for name, value in constants.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problem", type=Path)
    parser.add_argument("record", type=Path, help="a table of times and observed values")
    parser.add_argument("--at", type=float, required=True, help="the gauge's x")
    parser.add_argument("--quantity", default="surface", help="what it records [default: surface]")
    parser.add_argument("--column", help="the record's column, if it has several")
    parser.add_argument("--fit", nargs="+", default=["n"], help="the constants [default: n]")
    arguments = parser.parse_args()
    problem = tomllib.loads(arguments.problem.read_text(encoding="utf-8-sig"))
    given, goal = problem.get("constants", {}), problem.get("goal", {})
    # The misfit takes the place of the problem's own goal.
    parts = [key for key in ("interior", "final", "left_flux", "right_flux") if key in goal]
    arguments.cleared = [f"goal.{key}={'{}' if isinstance(goal[key], dict) else 0}" for key in parts]
    for name in arguments.fit:
        if not isinstance(given.get(name), int | float) or given[name] == 0:
            parser.error(f"[constants] must give `{name}` a number other than 0 to start from")

    def constants(logarithms: Sequence[float]) -> dict[str, float]:
        return {
            name: given[name] * math.exp(own) for name, own in zip(arguments.fit, logarithms, strict=True)
        }

    start = [0.0] * len(arguments.fit)
    first, slopes = study(arguments, constants(start), None)

    def objective(logarithms: Sequence[float]) -> tuple[float, list[float]]:
        misfit, gradient = study(arguments, constants(logarithms), ACCURACY * first)
        return misfit / first, [slope / first for slope in gradient]

    bounds, options = (
        [(-math.log(REACH), math.log(REACH))] * len(start),
        {"gtol": ACCURACY * max(map(abs, slopes)) / first, "maxfun": 30},
    )
    result = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    print(json.dumps(constants(result.x)))
    if not result.success or max(abs(own) for own in result.x) >= math.log(REACH):
        sys.exit("The fit has not settled; try other first values.")


if __name__ == "__main__":
    main()
