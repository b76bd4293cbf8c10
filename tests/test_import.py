"""What importing the package leaves behind."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(("switch", "is_on"), [("enable", "True"), ("disable", "False")])
def test_the_garbage_collector_stays_as_it_was(switch, is_on):
    code = f"import gc; gc.{switch}(); import fastdirac; print(gc.isenabled())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == is_on
