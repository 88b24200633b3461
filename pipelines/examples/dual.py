"""A stage of one's own: `dual` for the wave of data/advection, from its characteristics. It needs h5py.

It knows one goal, final = "u * sin(2 * pi * x + 1)", and serves every degree from 1 on.
"""

import argparse

import h5py
import numpy as np
from numpy.polynomial import legendre

parser = argparse.ArgumentParser()
parser.add_argument("forward")
parser.add_argument("--problem", help="not read: this program knows one problem")
parser.add_argument("-o", "--output", required=True)
arguments = parser.parse_args()

with h5py.File(arguments.forward) as forward:
    grid = {name: forward[name][:] for name in ("x_faces", "t", "theta")}
    degree = sum(name in forward for name in ("u_slope", "u_2", "u_3", "u_4"))
faces, times = grid["x_faces"], grid["t"]

# φ starts as minus the goal's weight, and keeps its value along each characteristic. The last node is the right face.
nodes, weights = legendre.leggauss(degree + 4)
x = faces[:-1, None] + np.diff(faces)[:, None] * (np.append(nodes, 1) + 1) / 2
phi = -np.sin(2 * np.pi * (x - (times[-1] - times)[:, None, None]) + 1)
modes = (phi[..., :-1] * weights) @ legendre.legvander(nodes, degree) * (np.arange(degree + 1) + 0.5)
# `estimate` reads the next mode from the jumps of φ. So, as in an upwind scheme, φ is exact on the face where it leaves.
modes[..., -1] += phi[..., -1] - modes.sum(axis=-1)

with h5py.File(arguments.output, "w") as dual:
    dual.update(grid)
    dual["phi"] = modes[..., None]
    dual["w"] = 2 * modes[..., 1::2].sum(axis=-1) / np.diff(faces)
