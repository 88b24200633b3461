"""Runs and times the programs and the peer."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DATA = Path(__file__).parents[2] / "data"
Row = tuple[str, str, str]


@dataclass
class Timing:
    seconds: float
    megabytes: float
    figures: dict[str, Any]

    @property
    def per_cell_and_step(self) -> float:
        return float(1e9 * self.seconds / (self.figures["cells"] * self.figures["steps"]))


@dataclass
class Point:
    problem: str
    method: str
    setting: str
    seconds: float
    error: float


class Bench:
    def __init__(self, programs: Path, scratch: Path) -> None:
        self.programs, self.scratch = programs.resolve(), scratch
        self.points: list[Point] = []

    def _once(self, command: list[str]) -> Timing:
        begun = time.perf_counter()
        with subprocess.Popen(command, cwd=self.scratch, stdout=subprocess.PIPE, text=True) as process:
            assert process.stdout
            text = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{' '.join(command)} failed")
        return Timing(time.perf_counter() - begun, usage.ru_maxrss / 1024, json.loads(text))

    @staticmethod
    def _best(run: Callable[[], Timing]) -> Timing:
        """The fastest of three runs, or a single one that takes over two seconds."""
        first = run()
        return first if first.seconds > 2 else min(first, run(), run(), key=lambda timing: timing.seconds)

    def stage(self, name: str, *arguments: str) -> Timing:
        return self._best(
            lambda: self._once([str(self.programs / name), *arguments, "--json", "-o", f"{name}.h5"])
        )

    def forward(self, problem: str | Path, cells: int, *changes: str) -> Timing:
        sets = [f"--set={change}" for change in changes]
        return self.stage("forward", str(DATA / problem / "problem.toml"), f"--cells={cells}", *sets)

    def later_stages(self) -> list[Timing]:
        return [self.stage("dual", "forward.h5"), self.stage("estimate", "forward.h5", "dual.h5")]

    def study(self, problem: str | Path, tolerance: float, *changes: str) -> Timing:
        def run() -> Timing:
            with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
                arguments = [
                    str(DATA / problem / "problem.toml"),
                    f"--tolerance={tolerance}",
                    *(f"--set={change}" for change in changes),
                    "--json",
                    "-o",
                    folder,
                ]
                return self._once([str(self.programs / "study"), *arguments])

        return self._best(run)

    def peer(self, name: str, cells: int, *arguments: str) -> Timing:
        def run() -> Timing:
            timing = self._once(
                [sys.executable, str(Path(__file__).with_name("peer.py")), name, str(cells), *arguments]
            )
            return Timing(timing.figures["seconds"], timing.megabytes, timing.figures | {"cells": cells})

        return self._best(run)

    def record(self, problem: str, method: str, setting: str, timing: Timing) -> Point:
        reference = json.loads((DATA / problem / "reference.json").read_text(encoding="utf-8"))
        answer = timing.figures.get("value", timing.figures.get("goal"))
        point = Point(
            problem,
            method,
            setting,
            timing.seconds,
            abs(answer - reference.get("exact", reference.get("computed"))),
        )
        self.points.append(point)
        print(
            f"  {problem}, {method}, {setting}: error {point.error:.1e} in {point.seconds:.2f} s", flush=True
        )
        return point

    def ladder(
        self, problem: str, method: str, run: Callable[[int], Timing], done: Callable[[Point], bool]
    ) -> list[Point]:
        """Runs on finer and finer meshes, each about √2 times the last."""
        points: list[Point] = []
        while not points or not done(points[-1]):
            cells = (40, 56)[len(points) % 2] << len(points) // 2
            points.append(self.record(problem, method, f"{cells} cells", run(cells)))
        return points
