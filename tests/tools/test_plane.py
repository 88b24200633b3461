"""Two dimensions with other people's tools: Gmsh and GDAL write the input, and VTK and xarray read the output."""

import gmsh
import h5py
import numpy as np
import pytest
import rasterio
import xarray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOHDF import vtkHDFReader

SMALL = ["--set=scheme.degree=2", "--set=scheme.shocks=none", "--set=domain.cells=[12, 9]"]
# Still water in a disc of radius 1 about (500, 9000). The goal is its volume.
POND = """
equation = { kind = "shallow-water", bed = 0 }
domain = { mesh = "pond.msh", end_time = 0.01 }
initial = { surface = 2, vx = 0, vy = 0 }
boundary.shore = "wall"
goal.final = "h"
scheme = { degree = 2, shocks = "none" }
"""


def mesh_pond(folder, named=True, **options):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addDisk(500, 9000, 0, 1, 1)
    gmsh.model.occ.synchronize()
    if named:
        gmsh.model.addPhysicalGroup(1, [1], name="shore")
    gmsh.model.addPhysicalGroup(2, [1], name="water")
    for option, value in ({"MeshSizeMax": 0.3, "ElementOrder": 2} | options).items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(folder / "pond.msh"))
    gmsh.finalize()
    (folder / "pond.toml").write_text(POND)


def volume(folder, *changes):
    return folder.json("forward", "pond.toml", "-o", "pond.h5", *changes)["goal"]


@pytest.mark.parametrize("cells", [{}, {"RecombineAll": 1}, {"RecombineAll": 1, "SecondOrderIncomplete": 1}])
def test_each_format_of_gmsh_gives_the_same_curved_pond(folder, cells):
    volumes = []
    for version, binary in [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)]:
        mesh_pond(folder, MshFileVersion=version, Binary=binary, **cells)
        volumes.append(volume(folder))
    # Straight sides would lose over a hundredth.
    assert volumes == pytest.approx([volumes[0]] * 4, rel=1e-11)
    assert volumes[0] == pytest.approx(2 * np.pi, rel=3e-5)


def test_a_mesh_without_named_curves_is_refused(folder):
    mesh_pond(folder, named=False)
    assert "physical curve" in folder.run("forward", "pond.toml", "-o", "pond.h5", status=2).stderr


@pytest.mark.parametrize(
    "options",
    [
        {"driver": "AAIGrid", "dtype": "float32"},
        {"dtype": "float64"},
        {"dtype": "float32", "compress": "deflate", "predictor": 3, "tiled": True},
        {"dtype": "float32", "compress": "lzw", "bigtiff": "yes", "endianness": "big"},
        {"dtype": "int16", "compress": "lzw", "predictor": 2},
    ],
)
def test_each_raster_of_gdal_gives_the_same_bed(folder, options):
    mesh_pond(folder)
    # In 64ths of a metre, a plane that has the height 1 at the centre. The corners, outside the pond, have no data.
    rows, columns = np.mgrid[:13, :13]
    bed = 64 + 3 * (columns - 6) - 2 * (rows - 6)
    bed[::12, ::12] = -9999
    place = rasterio.Affine(0.25, 0, 498.375, 0, -0.25, 9001.625)
    options = {"driver": "GTiff", "count": 1, "nodata": -9999, "transform": place} | options
    with rasterio.open(folder / "bed.dem", "w", width=13, height=13, **options) as file:
        file.write(bed.astype(options["dtype"]), 1)
    changes = ["--set=equation.bed={ raster = 'bed.dem', scale = 0.015625 }"]
    moment = "--set=goal.final=bed * (1 + (x - 500) + 2 * (y - 9000))"
    assert volume(folder, *changes, moment) == pytest.approx(np.pi * (1 + (12 + 2 * 8) / 64 / 4), rel=1e-4)


def test_vtk_reads_the_solution_as_a_series_in_time(folder):
    folder.run("forward", "data/rotation/problem.toml", "-o", "forward.h5", *SMALL, "--cells=900")
    reader = vtkHDFReader()
    reader.SetFileName(str(folder / "forward.h5"))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert len(times) > 5 and (times[0], times[-1]) == (0, np.pi / 2)
    for t in (times[0], times[len(times) // 2], times[-1]):
        reader.UpdateTimeStep(t)
        sheet, totals = reader.GetOutput(), vtkIntegrateAttributes()
        top = vtk_to_numpy(sheet.GetPointData().GetArray("u")).argmax()
        assert sheet.GetPoint(top)[:2] == pytest.approx((0.5 * np.cos(t), 0.5 * np.sin(t)), abs=0.06)
        totals.SetInputData(sheet)
        totals.Update()
        assert totals.GetOutput().GetPointData().GetArray("u").GetValue(0) == pytest.approx(
            np.pi / 30, rel=0.02
        )


def test_xarray_and_h5py_find_the_cells_and_their_states(folder):
    figures = folder.chain("rotation", *SMALL, "--set=output.storage=full")
    with xarray.open_dataset(folder / "forward.h5") as file:
        mass = file.u.isel(t_saved=0, variable=0) * file.area
        assert mass.sum().item() == pytest.approx(np.pi / 30, rel=1e-3)
        assert (mass * file.x).sum().item() == pytest.approx(np.pi / 60, rel=1e-2)
    with h5py.File(folder / "estimate.h5") as file:
        assert file["eta_h"][:].sum() == pytest.approx(figures["eta_h"], rel=1e-12)
