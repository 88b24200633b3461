"""MacDonald's steady channels, against the program SWASHES (Delestre and others, 2013)."""

import re

import numpy as np
import pytest

# SWASHES sums its bed from the slope at first order, so it gets this many rows.
ROWS = 200_000
NARROWING = 'width = "10 - 5 * exp(-10 * (x / 200 - 0.5)^2)"'
TRAPEZOID = (
    'width = "10 - 5 * exp(-50 * (x / 400 - 1/3)^2) - 5 * exp(-50 * (x / 400 - 2/3)^2)", side_slope = 2'
)
WATER, CHANNEL = 'kind = "shallow-water"', 'kind = "channel", manning = 0.03'

# The case, the equation, the discharge that enters, and which ends need the depth.
CASES = [
    ("1 2 1 1", f"{WATER}, darcy = 0.093", 2, "right"),
    ("1 2 1 2", f"{WATER}, manning = 0.033", 2, "right"),
    ("1 2 1 4", f"{WATER}, manning = 0.04", 2.5, "left"),
    ("1 2 1 6", f"{WATER}, manning = 0.0218", 2, ""),
    ("1 2 1 8", f"{WATER}, manning = 0.0218", 2, "left right"),
    ("1 2 2 2", f"{WATER}, manning = 0.0328", 2, "right"),
    ("1 2 3 2", f"{WATER}, manning = 0.03", 2, "right"),
    ("1 2 4 2", f"{WATER}, manning = 0.033, rain = 0.001", 1, "right"),
    ("1 2 4 3", f"{WATER}, darcy = 0.065, rain = 0.001", 2.5, "left"),
    ("1.5 1 1 1", f"{CHANNEL}, {NARROWING}", 20, "right"),
    ("1.5 1 1 2", f"{CHANNEL}, {NARROWING}", 20, "left"),
    ("1.5 1 1 4", f"{CHANNEL}, {NARROWING}", 20, "left right"),
    ("1.5 1 2 1", f"{CHANNEL}, {TRAPEZOID}", 20, "right"),
    ("1.5 1 2 2", f"{CHANNEL}, {TRAPEZOID}", 20, "right"),
]


@pytest.mark.parametrize(("case", "equation", "inflow", "depths"), CASES, ids=[case[0] for case in CASES])
def test_the_mean_depth_lies_inside_the_bar(folder, case, equation, inflow, depths):
    printed = folder.run("swashes", *case.split(), str(ROWS)).stdout
    length = float(re.search(r"Length of the domain: (\d+)", printed)[1])
    columns = np.loadtxt(printed.splitlines()).T
    x, depth, bed = columns[[0, 1, 2 if "channel" in equation else 3]]
    rows = np.linspace(0, length, 1001)
    ends = [
        np.polyval(np.polyfit(x[near], bed[near], 1), end)
        for near, end in [(slice(9), 0), (slice(-9, None), length)]
    ]
    np.savetxt(folder / "bed.txt", np.c_[rows, np.interp(rows, [0, *x, length], [ends[0], *bed, ends[1]])])
    q = "discharge" if "channel" in equation else "q"
    left = f"{q} = {inflow}" + (f", h = {depth[0]}" if "left" in depths else "")
    right = f"{{ h = {depth[-1]} }}" if "right" in depths else '"outflow"'
    (folder / "problem.toml").write_text(f"""
        equation = {{ {equation}, bed = {{ table = "bed.txt", interpolation = "cubic" }} }}
        domain = {{ x = [0, {length}], end_time = 1 }}
        initial = {{ steady = true, h = {depth[-1]}, {q} = {inflow} }}
        boundary = {{ left = {{ {left} }}, right = {right} }}
        goal.final = "h / {length}"
    """)
    outcome = folder.json("study", "problem.toml", "--tolerance=1e-4", "-o", "study")
    # SWASHES's own bed, and its depths half a row from the ends, are good to about this much.
    assert abs(outcome["value"] - depth.mean()) <= outcome["error_bar"] + 1e-5
