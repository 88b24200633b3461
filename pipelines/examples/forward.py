"""A stage of one's own: `forward` for data/moving-shock, with Rusanov's flux in single precision. It needs h5py.

    study data/moving-shock/problem.toml -o DIR FORWARD='python3 pipelines/examples/forward.py'

The flux is not Slackwater's, so `estimate` finds a defect, and counts it in the value and in the error bar.
"""

import argparse
import math

import h5py
import numpy as np

END_TIME, JUMP, CFL = 0.6, 0.25, 0.8

parser = argparse.ArgumentParser()
parser.add_argument("problem", help="not read: this program knows one problem")
parser.add_argument("--cells", type=int)
parser.add_argument("--grid", help="only its mesh is used")
parser.add_argument("-o", "--output", required=True)
arguments = parser.parse_args()

if arguments.grid:
    with h5py.File(arguments.grid) as grid:
        faces = grid["x_faces"][:]
else:
    faces = np.linspace(0, 1, arguments.cells + 1)
widths = np.diff(faces)
steps = math.ceil(END_TIME / (CFL * widths.min()))

states = [np.clip((JUMP - faces[:-1]) / widths, 0, 1)]
for _ in range(steps):
    u = np.concatenate([[1], states[-1], states[-1][-1:]])
    left, right = u[:-1], u[1:]
    fluxes = (left**2 + right**2) / 4 - np.maximum(abs(left), abs(right)) * (right - left) / 2
    states.append(states[-1] - END_TIME / steps / widths * np.diff(fluxes))

with h5py.File(arguments.output, "w") as solution:
    solution["x_faces"] = faces
    solution["t"] = np.linspace(0, END_TIME, steps + 1)
    solution["theta"] = np.zeros(steps, dtype=np.int16)
    solution.create_dataset("u", data=np.array(states, dtype=np.float32)[:, :, None], compression="gzip")
