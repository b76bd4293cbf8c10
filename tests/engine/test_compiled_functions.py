"""A user's compiled function is the one that runs, and its code lives as long as its address."""

import gc

import numba
import numpy as np
import pytest

import fastdirac as fd
from fastdirac.lanes import cache
from tests.support import distance, run_python, small_problem

EQUATION, PHI0 = small_problem()
TABLE = np.full(2**23, 1.0)  # Numba refers to an array this large by its address, and freeing it unmaps it

FACTORY = """
import sys, numba, numpy as np, fastdirac as fd

def make(a):
    @numba.njit(cache=True)
    def field(t, x):
        return a * np.sin(x)
    return field

grid = fd.Grid(64)
fields = {float(a): make(float(a)) for a in sys.argv[1:]}
for field in fields.values():
    field(0.0, grid.x.copy())
for a, field in fields.items() if len(fields) > 1 else ():
    for term in ("potential", "scalar_potential"):
        found, expected = (
            fd.strang(fd.Dirac(grid, **{term: each}), np.ones((2, 64)), 1, 0.1).final
            for each in (field, a * np.sin(grid.x))
        )
        assert abs(found - expected).max() < 1e-13
print(len({field.overloads[field.signatures[0]].fndesc.llvm_func_name for field in fields.values()}))
"""


@pytest.mark.slow
def test_cached_closures_of_one_factory_run_their_own_code(tmp_path):
    (script := tmp_path / "factory.py").write_text(FACTORY)
    assert [run_python(script, *values).strip() for values in ([1], [2], [1, 2])][-1] == "1"  # one symbol for both


@numba.njit
def advance_all(steppers):
    for stepper in steppers:
        stepper.advance(1)


def test_after_recompile_a_stepper_runs_the_new_code_and_an_old_address_stays_good():
    global TABLE
    field = numba.njit(lambda t, x: TABLE[int(t)] * np.sin(x))
    held, in_python, handed_over = (fd.stepper(fd.Dirac(EQUATION.grid, field), PHI0, 0.1, "lie") for _ in range(3))
    listed = numba.typed.List([held])
    TABLE = np.full(2**23, 2.0)
    field.recompile()
    gc.collect()
    advance_all(listed)
    advance_all((handed_over,))
    in_python.advance()
    for stepper, strength in ((held, 1), (in_python, 2), (handed_over, 2)):
        expected = fd.lie(fd.Dirac(EQUATION.grid, strength * np.sin(EQUATION.grid.x)), PHI0, 0.1, 0.1).final
        assert distance(stepper.get_state(), expected) < 1e-14


@pytest.mark.parametrize(
    ("holder", "name"), [(cache, "WIDTH"), (numba.config, "ENABLE_AVX"), (numba.config, "LOOP_VECTORIZE")]
)
def test_what_changes_the_code_changes_the_key(holder, name, monkeypatch):
    def keys():
        return cache._fingerprint(), cache._Entries("folder", "kernel")._path("processor")

    before = keys()
    monkeypatch.setattr(holder, name, getattr(holder, name) ^ 12)
    assert set(keys()).isdisjoint(before)
