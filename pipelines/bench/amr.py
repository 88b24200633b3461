"""AMRClaw on its example acoustics_2d_adjoint, for the goal of data/ring-of-sound. It is built in a folder outside the project."""

import os
import runpy
import shutil
import subprocess
import sys
import tarfile
import time
from math import erf, pi, sqrt
from pathlib import Path
from typing import Any

import numpy as np
from clawpack import pyclaw

END_TIME, GAUGE, RADIUS = 1.5, (3.5, 0.5), 0.3
# The adjoint starts from the goal's weight.
WEIGHT = f"""
      subroutine qinit(meqn, mbc, mx, my, xlower, ylower, dx, dy, q, maux, aux)
      implicit double precision (a-h, o-z)
      dimension q(meqn, 1-mbc:mx+mbc, 1-mbc:my+mbc)
      q = 0
      do j = 1, my
        do i = 1, mx
          x = xlower + (i - 0.5d0) * dx - {GAUGE[0]}d0
          y = ylower + (j - 0.5d0) * dy - {GAUGE[1]}d0
          q(1, i, j) = exp(-(x * x + y * y) / {RADIUS}d0**2)
        end do
      end do
      end
"""


def weights(lower: float, width: float, cells: int, middle: float) -> Any:
    faces = [erf((lower + face * width - middle) / RADIUS) for face in range(cells + 1)]
    return np.diff(faces) * RADIUS * sqrt(pi) / 2


def goal(folder: Path) -> float:
    """Each place counts in the finest patch that covers it."""
    states, total = pyclaw.Solution(1, path=str(folder), file_format="binary").states, 0.0
    for state in states:
        patch, pressure = state.patch, state.q[0].copy()
        for finer in (other.patch for other in states if other.patch.level == patch.level + 1):
            within = [
                (low < own) & (own < high)
                for own, low, high in zip(
                    state.grid.c_centers, finer.lower_global, finer.upper_global, strict=True
                )
            ]
            pressure[within[0] & within[1]] = 0
        along, up = (
            weights(*own)
            for own in zip(patch.lower_global, patch.delta, patch.num_cells_global, GAUGE, strict=True)
        )
        total += along @ pressure @ up
    return float(total)


class AmrClaw:
    def __init__(self, scratch: Path) -> None:
        with tarfile.open(next(Path(sys.prefix).glob("clawpack-*.tar.gz"))) as package:
            package.extractall(scratch, filter="data")
        root = next(scratch.glob("clawpack-*"))
        self.folder = root / "amrclaw/examples/acoustics_2d_adjoint"
        (self.folder / "adjoint/qinit.f").write_text(WEIGHT, encoding="utf-8")
        flags = {
            "CLAW": str(root),
            "FC": "gfortran",
            "FFLAGS": "-O3 -fopenmp -ffixed-line-length-none",
            "CLAW_PYTHON": sys.executable,
        }
        for folder in (self.folder / "adjoint", self.folder):
            subprocess.run(
                ["make", ".exe"], cwd=folder, env=os.environ | flags, capture_output=True, check=True
            )
        data = self._data(self.folder / "adjoint")
        data.clawdata.num_cells, data.clawdata.num_output_times = [100, 100], 32
        data.clawdata.tfinal = 1.6
        self.adjoint_seconds = self._run(self.folder / "adjoint", data)

    def _data(self, folder: Path) -> Any:
        return runpy.run_path(str(folder / "setrun.py"))["setrun"]()

    def _run(self, folder: Path, data: Any) -> float:
        output = folder / "_output"
        shutil.rmtree(output, ignore_errors=True)
        output.mkdir()
        data.write(out_dir=str(output))
        begun = time.perf_counter()
        subprocess.run([folder / "xamr"], cwd=output, capture_output=True, check=True)
        return time.perf_counter() - begun

    def solve(self, ratios: list[int], tolerance: float) -> tuple[float, float]:
        """The goal, and the seconds with those of the adjoint. Cells are refined where the product with that exceeds the tolerance."""
        data = self._data(self.folder)
        claw, amr, adjoint = data.clawdata, data.amrdata, data.adjointdata
        claw.tfinal, claw.num_output_times, claw.output_format = END_TIME, 1, "binary"
        claw.output_aux_components, data.gaugedata.gauges = "none", []
        amr.amr_levels_max, amr.flag2refine_tol = len(ratios) + 1, tolerance
        amr.refinement_ratios_x = amr.refinement_ratios_y = amr.refinement_ratios_t = ratios
        adjoint.adjoint_outdir = str(self.folder / "adjoint/_output")
        adjoint.t1, adjoint.t2 = END_TIME - 0.05, END_TIME + 0.05
        seconds = self._run(self.folder, data) + self.adjoint_seconds
        return goal(self.folder / "_output"), seconds
