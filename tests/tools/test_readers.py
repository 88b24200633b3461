"""The files in other people's readers."""

import json
import re
import tomllib

import h5py
import jsonschema
import numpy as np
import pytest
import xarray
from conftest import PROJECT, need
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

FILES = ["forward.h5", "dual.h5", "estimate.h5", "grid.h5"]


def test_h5dump_prints_every_file_whole(folder):
    need("h5dump")
    folder.chain("gauge-record")
    for name in FILES:
        done = folder.run("h5dump", name)
        assert f'"slackwater-{name[:-3]}"' in done.stdout and not done.stderr


@pytest.mark.parametrize(
    "problem,change",
    [
        ("sod", "scheme.degree=1"),
        ("sod", "dual.method=refined"),
        ("sod", "output.storage=checkpoints"),
        ("plane-wave", "scheme.degree=1"),
    ],
)
def test_every_dataset_has_named_axes_a_description_and_a_place_in_the_manual(folder, problem, change):
    folder.chain(problem, "--set", change)
    manual = (PROJECT / "docs/files.md").read_text()
    for name in FILES:
        with h5py.File(folder / name) as file, xarray.open_dataset(folder / name) as named:
            assert all(f"`{attribute}`" in manual for attribute in file.attrs)
            for key, dataset in file.items():
                assert f"`/{key}`" in manual
                if key == "VTKHDF":
                    continue
                assert dataset.attrs["description"]
                assert all(axis in named.coords for axis in named[key].dims)
                assert dataset.is_scale or [len(axis[0]) for axis in dataset.dims] == list(dataset.shape)
                for index, axis in enumerate([] if dataset.is_scale else dataset.dims):
                    assert h5py.h5ds.is_attached(dataset.id, axis[0].id, index)


def test_xarray_finds_a_state_by_its_time_and_place(folder):
    figures = folder.chain("ramp", "--cells=200")
    with xarray.open_dataset(folder / "forward.h5") as file:
        found = file.u.sel(t_saved=0.5, x=0.25, method="nearest")
        assert found.item() == pytest.approx(((1 + found.x) / (1 + found.t_saved)).item(), abs=2e-3)
    with xarray.open_dataset(folder / "estimate.h5") as file:
        assert file.eta_h.sum().item() == pytest.approx(figures["eta_h"], rel=1e-12)


def test_xarray_shows_the_dates_of_a_problem_that_has_them(folder):
    folder.chain("ramp", "--set=domain.start_time=2024-03-01 06:00+01:00")
    with xarray.open_dataset(folder / "forward.h5") as file:
        assert file.t_saved[-1] == np.datetime64("2024-03-01T05:00:01")


@pytest.mark.parametrize(
    "problem,storage,name",
    [("ramp", "full", "a & b"), ("sod", "full", "run-12:30"), ("dam-break", "checkpoints", "Überlauf")],
)
def test_vtk_reads_the_solution_through_its_xdmf_file(folder, problem, storage, name):
    folder.run(
        "forward", f"data/{problem}/problem.toml", f"--set=output.storage={storage}", "-o", f"{name}.h5"
    )
    reader = vtkXdmfReader()
    reader.SetFileName(str(folder / f"{name}.xdmf"))
    reader.Update()
    sheet = reader.GetOutputDataObject(0)
    with h5py.File(folder / f"{name}.h5") as file:
        assert np.array_equal(vtk_to_numpy(sheet.GetXCoordinates()), file["x"])
        assert np.array_equal(vtk_to_numpy(sheet.GetYCoordinates()), file["t_saved"])
        for index, variable in enumerate(file.attrs["variables"].split()):
            assert np.array_equal(
                vtk_to_numpy(sheet.GetPointData().GetArray(variable)), file["u"][..., index].ravel()
            )


def test_the_schema_takes_every_example_and_has_the_keys_that_the_programs_take(folder):
    schema = json.loads(folder.run("study", "--schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    for path in PROJECT.glob("data/*/problem.toml"):
        problem = tomllib.loads(path.read_text())
        jsonschema.validate(problem, schema)
    path = PROJECT / "data/fan/problem.toml"
    jsonschema.validate(problem | {"equation": {"kind": "Burgers"}}, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(problem | {"scheme": {"cfll": 1}}, schema)
    for section in ("domain", "boundary", "goal", "gradient", "scheme", "dual", "adapt", "output"):
        # An unknown key makes a program list the known ones.
        refusal = folder.run("forward", path, f"--set={section}.zzzzzz=1", "-o", "unused.h5", status=2).stderr
        known = schema["definitions" if section == "goal" else "properties"][section]["properties"]
        assert set(re.findall(r"`(\w+)`", refusal)) == set(known)
    refusal = folder.run(
        "forward", path, "--set=initial.u={ table = 'a', zzzzzz = 1 }", "-o", "unused.h5", status=2
    ).stderr
    assert set(re.findall(r"`(\w+)`", refusal)) == set(
        schema["definitions"]["quantity"]["anyOf"][1]["properties"]
    )


def test_every_file_is_synced_before_it_gets_its_name(folder):
    need("strace")
    folder.run(
        "strace",
        "-f",
        "-o",
        "trace",
        "-e",
        "trace=/sync|rename",
        "study",
        "data/fan/problem.toml",
        "-o",
        "study",
    )
    calls = re.findall(r"^\d+ +(\w*sync|rename)\w*\(", (folder / "trace").read_text(), re.MULTILINE)
    assert len(calls) > 20 and calls == ["fsync", "rename"] * (len(calls) // 2)
