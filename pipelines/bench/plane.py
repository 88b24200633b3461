"""The benchmarks in two dimensions."""

import os
from collections.abc import Iterator
from unittest.mock import patch

from runs import DATA, Bench, Row

SMOOTH = ["scheme.degree=3", "scheme.shocks=none", "scheme.time_order=5"]
# Of each step of that order.
STAGES = 6


def plane(bench: Bench) -> Iterator[Row]:
    peer = bench.peer("vortex", 800)
    error = bench.record("vortex", "PyClaw", "800 × 800 cells", peer).error
    ours = bench.record("vortex", "study", f"tolerance {error:.1e}", bench.study("vortex", error))
    yield (
        f"`study` of the vortex at {error:.1e}, against PyClaw on 800 × 800 cells",
        "20× faster",
        f"{peer.seconds / ours.seconds:.1f}× ({ours.seconds:.1f} s against {peer.seconds:.0f} s)",
    )

    def with_threads(count: int, cells: int, end_time: float) -> float:
        with patch.dict(os.environ, RAYON_NUM_THREADS=str(count)):
            run = bench.forward("vortex", cells, *SMOOTH, f"domain.end_time={end_time}")
        return run.per_cell_and_step / (16 * STAGES)

    one, two = (with_threads(count, 48 * 48, 4) for count in (1, 2))
    yield (
        "gas at degree 3, one node and stage on one core",
        "25 ns",
        f"{one:.0f} ns, and PyClaw's cell and step {peer.per_cell_and_step / 800:.0f} ns",
    )
    yield "the same on two threads", "1.6× faster", f"{one / two:.2f}×"
    timings = [bench.forward("vortex", 250 * 250, *SMOOTH, "domain.end_time=0.02"), *bench.later_stages()]
    megabytes = max(timing.megabytes for timing in timings)
    yield "a million nodes of gas through all stages", "2 GB", f"{megabytes / 1024:.2f} GB"


def showcases(bench: Bench) -> Iterator[Row]:
    """Both runs have the same mesh. The steps are adapted from a run of 30 implicit ones, whose time is not counted."""
    for problem, cells, shocks, tolerance in [
        ("transonic-bump", 75, "viscosity", 2e-5),
        ("bend", 100, "none", 1e-4),
    ]:
        scheme = ["scheme.degree=2", f"scheme.shocks={shocks}", "scheme.time_order=3"]
        uniform = bench.forward(problem, cells, *scheme)
        bench.forward(problem, cells, *scheme, "scheme.stepping=implicit", "scheme.steps=30")
        bench.later_stages()
        cells = uniform.figures["cells"]
        bench.stage("adapt", "estimate.h5", f"--cells={cells}", f"--time-tolerance={tolerance}")
        sets = [f"--set={change}" for change in scheme]
        adapted = bench.stage("forward", str(DATA / problem / "problem.toml"), "--grid=adapt.h5", *sets)
        in_time, in_space = (
            abs(adapted.figures["goal"] - uniform.figures["goal"]),
            bench.later_stages()[1].figures["eta_h"],
        )
        runs = (f"{run.figures['steps']:,} steps in {run.seconds:.1f} s" for run in (adapted, uniform))
        errors = f"the goals differ by {in_time:.0e}, and η_h is {abs(in_space):.0e}"
        yield (
            f"`{problem}` on {cells} cells, adapted steps against uniform explicit ones",
            "5× faster",
            f"{uniform.seconds / adapted.seconds:.1f}× ({' against '.join(runs)}; {errors})",
        )
