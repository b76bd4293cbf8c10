"""The snapshots of a run as a series for ParaView: a VTK image for each, and a collection that lists their times."""

import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics import observables
from fastdirac.physics.grid import AnyGrid
from fastdirac.runs.records import Result
from fastdirac.storage.folder import PathLike

_SUFFIX = ".pvd"
_IMAGE = re.compile(r"snapshot-\d+\.vti")


def _vtk(module: str) -> ModuleType:
    return checks.optional_module(f"vtkmodules.{module}", "vtk")


def _in_three_directions(values: Reals, grid: AnyGrid) -> Reals:
    """ParaView takes an array for a vector only if it has three components."""
    given = values.reshape(-1, *grid.shape)
    return np.concatenate([given, np.zeros((3 - len(given), *grid.shape))])


def _arrays(result: Result, row: int) -> Iterator[tuple[str, Reals]]:
    model = result.setup.model
    grid, phi = model.grid, np.asarray(result.snapshots[row])
    yield "density", observables.density(phi, grid)
    yield "current", _in_three_directions(observables.current(phi, grid), grid)
    for number, component in enumerate(phi, start=1):
        yield f"phi{number}_real", component.real
        yield f"phi{number}_imag", component.imag
    for name in (member.name for member in model.state.members if member.is_real):
        values = np.asarray(result.members[name][row], float)
        is_vector = model.wave_field is not None and model.wave_field.is_transverse
        yield name, _in_three_directions(values, grid) if is_vector else values


def _image(result: Result, row: int) -> Any:
    grid = result.setup.model.grid
    missing = 3 - len(grid.axes)
    image = _vtk("vtkCommonDataModel").vtkImageData()
    image.SetDimensions(*grid.shape, *[1] * missing)
    image.SetOrigin(*(line.start for line in grid.axes), *[0] * missing)
    image.SetSpacing(*(line.dx for line in grid.axes), *[1] * missing)
    for name, values in _arrays(result, row):
        by_point = values.T.reshape(image.GetNumberOfPoints(), -1)  # in VTK's order, x varies fastest
        array = _vtk("util.numpy_support").numpy_to_vtk(by_point, deep=True)
        array.SetName(name)
        image.GetPointData().AddArray(array)
    image.GetPointData().SetActiveScalars("density")
    image.GetPointData().SetActiveVectors("current")
    return image


def _write_image(image: Any, path: Path) -> None:
    writer = _vtk("vtkIOXML").vtkXMLImageDataWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(image)
    writer.EncodeAppendedDataOff()
    writer.SetHeaderTypeToUInt64()  # an array may exceed 4 GiB
    writer.SetCompressorTypeToNone()  # doubles hardly compress
    if not writer.Write() or writer.GetErrorCode():
        raise OSError(f"VTK could not write {path}; check that the disk has room, and that the folder is writable")


def _collection_file(path: PathLike) -> Path:
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise TypeError(f"path must be a str or a Path, not {type(path).__name__}")
    given = Path(path).expanduser().resolve()
    if given.suffix in (".vtk", ".vti", ".vtu", ".vtkhdf"):
        raise ValueError(f"path is {given.name}, but a series is listed in a {_SUFFIX} file; give that suffix, or none")
    return given if given.suffix == _SUFFIX else given.with_name(given.name + _SUFFIX)


def write_series(result: Result, path: PathLike, overwrite: bool) -> Path:
    """One snapshot is in memory at a time. The collection comes last, so that it never lists a missing image."""
    collection, overwrite = _collection_file(path), checks.flag("overwrite", overwrite)
    folder = collection.with_name(f"{collection.stem}-snapshots")
    times = result.setup.schedule.save_times[: len(result.snapshots)].tolist()
    if not times:
        raise ValueError("this solution has no snapshots to write; give solve save_at=")
    earlier = [each for each in (collection, *folder.glob("*.vti")) if each.is_file()]
    earlier = [each for each in earlier if each == collection or _IMAGE.fullmatch(each.name)]
    if earlier and not overwrite:
        raise FileExistsError(f"{earlier[0]} exists; pass overwrite=True to replace that series, or give another path")

    image = _image(result, 0)  # without VTK, or with a store that is gone, the earlier series stays
    folder.mkdir(parents=True, exist_ok=True)
    for each in earlier:
        each.unlink()
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    listing = ElementTree.SubElement(root, "Collection")
    for row, time in enumerate(times):
        name = f"snapshot-{row:0{len(str(len(times) - 1))}}.vti"
        _write_image(image or _image(result, row), folder / name)
        image = None
        ElementTree.SubElement(listing, "DataSet", timestep=repr(time), file=f"{folder.name}/{name}")
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(collection, encoding="utf-8", xml_declaration=True)
    return collection
