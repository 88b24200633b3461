"""Stages and files from other programs."""

import h5py
import numpy as np
import pytest

PROBLEM = "data/moving-shock/problem.toml"


@pytest.mark.parametrize("stages", [["adapt"], ["forward"], ["adapt", "forward"]])
def test_a_python_stage_gets_an_error_bar_that_holds(folder, stages):
    swaps = [f"{stage.upper()}=python3 pipelines/examples/{stage}.py" for stage in stages]
    outcome = folder.json("study", PROBLEM, "--tolerance=1e-4", "-o", "study", *swaps)
    assert abs(outcome["value"] - folder.exact("moving-shock")) <= outcome["error_bar"] <= 1e-4
    with h5py.File(
        folder / "study/level-1" / {"adapt": "grid.h5", "forward": "forward.h5"}[stages[0]]
    ) as file:
        assert "format" not in file.attrs
    assert "<svg" in (folder / "study/report.html").read_text()


CARRIED = ["--set=goal.interior=0", "--set=goal.left_flux=0", "--set=goal.final=u * sin(2 * pi * x + 1)"]


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_python_dual_gives_the_error_at_any_degree(folder, degree):
    changes = [*CARRIED, f"--set=scheme.degree={degree}", "--set=scheme.shocks=none", "--cells=12"]
    goal = folder.json("forward", "data/advection/problem.toml", *changes, "-o", "forward.h5")["goal"]
    folder.run("python3", "pipelines/examples/dual.py", "forward.h5", "-o", "dual.h5")
    eta = folder.json("estimate", "forward.h5", "dual.h5", "-o", "estimate.h5")["eta"]
    assert eta == pytest.approx(np.sin(1) / 2 - goal, rel=0.2)


def test_a_study_runs_with_the_python_dual(folder):
    swap, changes = "DUAL=python3 pipelines/examples/dual.py", [*CARRIED, "--set=scheme.degree=2"]
    outcome = folder.json(
        "study", "data/advection/problem.toml", *changes, "--tolerance=1e-7", "-o", "study", swap
    )
    assert abs(outcome["value"] - np.sin(1) / 2) <= outcome["error_bar"] <= 1e-7


@pytest.mark.parametrize("storage", ["full", "checkpoints"])
@pytest.mark.parametrize("degree", [0, 1, 2, 4])
def test_a_changed_dual_changes_the_estimate(folder, degree, storage):
    changes = [f"--set=scheme.degree={degree}", f"--set=output.storage={storage}"]
    # Degree 0 holds the change fixed between two checkpoints, so they must lie close.
    own = folder.chain("advection", *CARRIED, *changes, f"--cells={10 if degree else 160}")
    with h5py.File(folder / "dual.h5", "a") as dual:
        dual["phi" if degree else "w"][...] *= 2
    changed = folder.json("estimate", "forward.h5", "dual.h5", "-o", "estimate.h5")
    assert changed["eta_h"] == pytest.approx(2 * own["eta_h"], rel=0.05)


def rewrite(folder, floats="f8", integers="i1", change=lambda name, values: values, **storage):
    with h5py.File(folder / "forward.h5") as own, h5py.File(folder / "foreign.h5", "w") as foreign:
        for name in ("x_faces", "t", "theta", "u"):
            values = change(name, own[name][:].astype(integers if name == "theta" else floats))
            if values is not None:
                foreign.create_dataset(name, data=values, **storage)
    return "dual", "foreign.h5", "--problem", PROBLEM, "-o", "dual.h5"


@pytest.mark.parametrize(
    "floats,integers,storage",
    [
        ("f4", "u1", {}),
        (">f8", ">i8", {"chunks": True}),
        ("f8", "bool", {"compression": "gzip", "shuffle": True, "fletcher32": True}),
        ("f4", "f4", {"compression": "gzip"}),
        ("f8", "i4", {"compression": "lzf"}),
    ],
)
def test_types_chunks_and_compression_do_not_change_the_estimate(folder, floats, integers, storage):
    own = folder.chain("moving-shock", "--cells=80")
    folder.run(*rewrite(folder, floats, integers, **storage))
    foreign = folder.json("estimate", "foreign.h5", "dual.h5", "-o", "estimate.h5")
    assert foreign["value"] == pytest.approx(own["value"], abs=1e-8)
    assert foreign["error_bar"] == pytest.approx(own["error_bar"], rel=1e-2)


@pytest.mark.parametrize(
    "dataset,damage,cause",
    [
        ("u", lambda u: u[1:], "/u has shape"),
        ("u", lambda u: u.transpose(1, 0, 2), "/u has shape"),
        ("u", lambda u: np.where(u > 0.99, np.nan, u), "not finite"),
        ("u", lambda u: None, "/u is missing"),
        ("u", lambda u: u.astype("S8"), "/u must hold numbers"),
        ("t", lambda t: t[::-1], "/t"),
        ("t", lambda t: t / 2, "/t runs from 0 to 0.3"),
        ("x_faces", lambda x: x + 1, "/x_faces runs from 1 to 2"),
        ("theta", lambda theta: theta[1:], "theta"),
        ("theta", lambda theta: theta + 0.5, "/theta must be 0 or 1"),
    ],
)
def test_an_inconsistent_file_is_refused_with_its_cause(folder, dataset, damage, cause):
    folder.chain("moving-shock")
    command = rewrite(folder, change=lambda name, values: damage(values) if name == dataset else values)
    message = folder.run(*command, status=2).stderr
    assert "foreign.h5" in message and cause in message


def test_a_virtual_solution_needs_its_source_and_an_unwritten_one_is_refused(folder):
    folder.chain("moving-shock")
    command = rewrite(folder, change=lambda name, values: None if name == "u" else values)
    with h5py.File(folder / "forward.h5") as own, h5py.File(folder / "foreign.h5", "a") as foreign:
        shape = own["u"].shape
        layout = h5py.VirtualLayout(shape, "f8")
        layout[:] = h5py.VirtualSource("forward.h5", "u", shape)
        foreign.create_virtual_dataset("u", layout)
    folder.run(*command)
    (folder / "forward.h5").unlink()
    assert "source `u` in forward.h5 is missing" in folder.run(*command, status=2).stderr
    with h5py.File(folder / "foreign.h5", "a") as foreign:
        del foreign["u"]
        foreign.create_dataset("u", shape, "f8")
    assert "never written" in folder.run(*command, status=2).stderr
