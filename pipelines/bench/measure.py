"""Times Slackwater beside PyClaw and AMRClaw, and writes table.md, runs.csv and error-against-time.svg."""

import csv
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure
from ordinary import amrclaw, families, local, riemann, small
from plane import plane, showcases
from runs import DATA, Bench, Point, Row, Timing


def kernels(bench: Bench) -> Iterator[Row]:
    cases = [
        ("Burgers", "moving-shock", "burgers", 50),
        ("Euler", "sod", "euler", 20),
        ("a formula", "traffic", "traffic", 10),
    ]
    for name, problem, peer, target in cases:
        ours = bench.forward(problem, 20_000, *(["domain.end_time=0.1"] if peer == "euler" else []))
        theirs = bench.peer(peer, 20_000, "0.005" if peer == "euler" else "0.05")
        speeds = f"{ours.per_cell_and_step:.1f} ns against {theirs.per_cell_and_step:.0f} ns"
        yield (
            f"one cell and step, {name}",
            f"{target}× faster",
            f"{theirs.per_cell_and_step / ours.per_cell_and_step:.0f}× ({speeds})",
        )


def stages(bench: Bench) -> Iterator[Row]:
    for name, problem in [("Sod's tube", "sod"), ("the paper's problem", "perturbed-shock")]:
        timings = [bench.forward(problem, 5120), *bench.later_stages()]
        forward, dual, estimate = (timing.seconds for timing in timings)
        ratio = (
            f"{(dual + estimate) / forward:.1f}× ({dual:.1f} s + {estimate:.1f} s against {forward:.1f} s)"
        )
        yield f"`dual` + `estimate` against `forward`, {name} on 5,120 cells", "at most 8×", ratio
    disk = sum(path.stat().st_size for path in bench.scratch.glob("*.h5")) / 1e6
    yield (
        "memory and disk of that run",
        "300 MB, 1 GB",
        f"{max(timing.megabytes for timing in timings):.0f} MB, {disk:.0f} MB",
    )

    def whole(cells: int, steps: int) -> float:
        first = bench.forward("moving-shock", cells, f"scheme.steps={steps}", "domain.end_time=0.1")
        return sum(timing.seconds for timing in [first, *bench.later_stages()])

    base = whole(4000, 5000)
    yield (
        "ten times the cells, ten times the steps",
        "at most 12×",
        f"{whole(40_000, 5000) / base:.1f}×, {whole(4000, 50_000) / base:.1f}×",
    )


def response(bench: Bench) -> Iterator[Row]:
    studies = {
        t: bench.record("response", "study", f"tolerance {t:g}", bench.study("response", t))
        for t in (1e-4, 1e-6, 1e-8)
    }
    peer = bench.ladder(
        "response", "PyClaw", lambda cells: bench.peer("response", cells), lambda point: point.error <= 1e-8
    )
    for degree in (0, 1):
        uniform(bench, "response", degree, 1e-8, 10)
    for tolerance, target in [(1e-6, 5), (1e-8, 50)]:
        ours, theirs = studies[tolerance], next(point for point in peer if point.error <= tolerance)
        times = f"{ours.seconds:.2f} s against {theirs.seconds:.1f} s on {theirs.setting}"
        yield (
            f"`study` of the response at {tolerance:g}, against PyClaw",
            f"{target}× faster",
            f"{theirs.seconds / ours.seconds:.1f}× ({times})",
        )


def long_record(bench: Bench) -> Iterator[Row]:
    table = bench.scratch / "long.csv"
    with table.open("w", encoding="utf-8") as file:
        subprocess.run([sys.executable, DATA / "perturbed-shock/inflow.py", "4286"], stdout=file, check=True)
    short, long = (
        bench.study("response", 1e-8, *changes) for changes in ([], [f"boundary.left.u.table={table}"])
    )
    times = f"{long.seconds / short.seconds:.2f}× ({long.seconds:.2f} s against {short.seconds:.2f} s)"
    yield (
        "`study` of the response at 1e-08, with a table of 60,000 rows in place of 1,796",
        "at most 1.3×",
        times,
    )


def uniform(bench: Bench, problem: str, degree: int, error: float, seconds: float) -> list[Point]:
    def run(cells: int) -> Timing:
        return bench.forward(problem, cells, f"scheme.degree={degree}", "output.storage=checkpoints")

    return bench.ladder(
        problem,
        f"uniform explicit, degree {degree}",
        run,
        lambda point: point.error <= error or point.seconds > seconds,
    )


def nozzle(bench: Bench) -> Iterator[Row]:
    """The tolerance is the error of the fastest uniform run of over ten seconds that beats all faster ones."""
    runs = [point for degree in (0, 1) for point in uniform(bench, "nozzle-pulses", degree, 0, 30)]
    quick = min(point.error for point in runs if point.seconds < 10)
    # The errors fall unevenly, so on some machines no slow run beats the quick ones. Then the best of those counts.
    rivals = [point for point in runs if point.error < quick] or [
        point for point in runs if point.error == quick
    ]
    best = min(rivals, key=lambda point: point.seconds)
    ours = bench.record(
        "nozzle-pulses", "study", f"tolerance {best.error:.1e}", bench.study("nozzle-pulses", best.error)
    )
    times = f"{ours.seconds:.1f} s against {best.seconds:.1f} s, {best.method}, {best.setting}"
    yield (
        f"`study` of the nozzle showcase at {best.error:.1e}",
        "5× faster",
        f"{best.seconds / ours.seconds:.1f}× ({times})",
    )


def physics(bench: Bench) -> Iterator[Row]:
    def ratio(more: Timing, base: Timing) -> str:
        return f"{more.seconds / base.seconds:.2f}× ({more.seconds:.2f} s against {base.seconds:.2f} s)"

    yield "`study` of the river to 1 mm", "under 5 s", f"{bench.study('river', 1e-3).seconds:.1f} s"
    own, built_in = (bench.study(problem, 1e-4) for problem in ("water-system", "dam-break"))
    yield "a dam break at 1e-4 as a `system`, against the law", "at most 4×", ratio(own, built_in)

    levels = "adapt.levels=[21, 42, 84]"
    names = [f"n{reach}" for reach in range(10)]
    zones = [f"constants.{name}={0.034 + reach / 5000}" for reach, name in enumerate(names)]
    choices = "".join(f"if(x < {2000 * (reach + 1)}, {name}, " for reach, name in enumerate(names))
    zones.append(f"equation.manning={choices}n{')' * len(names)}")
    base, with_gradient = (
        bench.study("river", 1, levels, *zones, *more)
        for more in ([], [f"gradient.constants={names}", "gradient.tolerance=1e9"])
    )
    yield "the river with its gradient by ten roughnesses", "at most 1.3×", ratio(with_gradient, base)

    several = shutil.copytree(DATA / "river", bench.scratch / "several")
    text = (several / "problem.toml").read_text(encoding="utf-8").replace("[goal]", "[goals.stage]")
    (several / "problem.toml").write_text(text, encoding="utf-8")
    goals = [
        "goals.upstream.gauge={ x = 5000, peak = 'surface' }",
        "goals.volume.right_flux={ area = 't < 4e5' }",
        "goals.depth.interior=h",
        "goals.speed.gauge={ x = 17000, integral = 'v' }",
    ]
    grid = ["scheme.degree=2", "scheme.shocks=none", "scheme.stepping=implicit", "scheme.steps=100"]

    def all_stages(*more: str) -> Timing:
        timings = [bench.forward(several, 84, *grid, *more), *bench.later_stages()]
        return Timing(sum(timing.seconds for timing in timings), 0, {})

    yield (
        "its three stages with five goals, on the same grid",
        "at most 2.5×",
        ratio(all_stages(*goals), all_stages()),
    )


def plot(points: list[Point], path: Path) -> None:
    # Okabe and Ito's colours.
    styles = {
        "study": ("#0072B2", "o"),
        "PyClaw": ("#D55E00", "s"),
        "uniform explicit, degree 0": ("#999999", "^"),
        "uniform explicit, degree 1": ("#009E73", "v"),
    }
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, problem in zip(figure.subplots(1, 2), ["response", "nozzle-pulses"], strict=True):
        for method, (colour, marker) in styles.items():
            if own := [point for point in points if (point.problem, point.method) == (problem, method)]:
                axes.loglog(
                    [p.seconds for p in own],
                    [p.error for p in own],
                    color=colour,
                    marker=marker,
                    label=method,
                )
        axes.set(title=problem, xlabel="wall time (s)", ylabel="error in the goal")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


PARTS = [
    kernels,
    stages,
    response,
    long_record,
    nozzle,
    physics,
    small,
    families,
    riemann,
    local,
    plane,
    showcases,
    amrclaw,
]


def main(programs: Path, out: Path, names: list[str]) -> None:
    parts = {part.__name__: part for part in PARTS}
    if unknown := set(names) - set(parts):
        sys.exit(f"there is no part {unknown.pop()}; choose from {', '.join(parts)}")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out) as scratch:
        bench = Bench(programs, Path(scratch).resolve())
        rows = [row for name in names or parts for row in parts[name](bench)]
    table = "| measure | target | measured |\n|---|---|---|\n" + "".join(
        f"| {' | '.join(row)} |\n" for row in rows
    )
    (out / "table.md").write_text(table, encoding="utf-8")
    with (out / "runs.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [list(Point.__annotations__), *(vars(point).values() for point in bench.points)]
        )
    if not names:
        plot(bench.points, out / "error-against-time.svg")
    print(table)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
