"""A stage of one's own: `adapt` with equal implicit steps, twice as many as before. It needs h5py.

study problem.toml -o DIR ADAPT='python3 pipelines/examples/adapt.py'
"""

import argparse

import h5py
import numpy as np

parser = argparse.ArgumentParser()
parser.add_argument("estimate")
parser.add_argument("--cells", type=int, required=True)
parser.add_argument("--time-tolerance", help="not used by this rule")
parser.add_argument("-o", "--output", required=True)
arguments = parser.parse_args()

with h5py.File(arguments.estimate) as estimate:
    faces, times = estimate["x_faces"][:], estimate["t"][:]

steps = 2 * (len(times) - 1)
with h5py.File(arguments.output, "w") as grid:
    grid["x_faces"] = np.linspace(faces[0], faces[-1], arguments.cells + 1)
    grid["t"] = np.linspace(times[0], times[-1], steps + 1)
    grid["theta"] = np.ones(steps, dtype=np.uint8)
