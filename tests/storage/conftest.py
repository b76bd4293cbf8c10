import shutil

import pytest

import fastdirac as fd
from tests.storage.support import EQUATION, PHI0
from tests.support import ROOT


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a földer" / "run é.zarr"


@pytest.fixture
def finished(path):
    fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4, output=path)
    return path


@pytest.fixture
def format1(tmp_path):
    """Made by ei2 from the data of `paper_steps`, with t_end=0.4 and save_at=4, and stopped at t = 0.2."""
    return shutil.copytree(ROOT / "tests/fixtures/format1.zarr", tmp_path / "format1.zarr")
