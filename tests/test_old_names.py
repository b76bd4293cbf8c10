"""The names that users' pickles and Numba caches hold."""

import pickle

import pytest

from fastdirac.old_names import OLD_NAMES
from tests.support import ROOT, run_python

IN_CACHES = [
    "engine.numba_stepper:StepperType",
    "engine.factory:make_stepper",
    "engine.embedding:PlaneStepperType",
    "lanes.kernel:relink",
]


def reference_to(place, name):
    return f"cfastdirac.{place}\n{name}\n.".encode()


def test_even_if_a_pickle_is_the_first_to_import_the_package():
    references = [reference_to(*path.split(":")) for path in IN_CACHES]
    assert run_python("-c", f"import pickle; print(all(callable(pickle.loads(r)) for r in {references}))") == "True\n"


def test_no_old_name_hides_a_module():
    for place in OLD_NAMES:
        path, module = ROOT / "fastdirac" / place.replace(".", "/"), __import__(f"fastdirac.{place}", fromlist="_")
        assert (path.is_dir() or path.with_suffix(".py").exists()) == hasattr(module, "__file__")


class Recording(pickle.Unpickler):
    def find_class(self, module, name):
        self.names.add((module, name))
        return super().find_class(module, name)


@pytest.mark.parametrize("path", sorted((ROOT / "tests/fixtures").glob("*.pickle")), ids=lambda path: path.name)
def test_the_table_has_every_name_that_a_released_pickle_holds(path):
    """Even one that still stands where it stood, so that nobody moves it without a thought."""
    with path.open("rb") as file:
        unpickler = Recording(file)
        unpickler.names = set()
        unpickler.load()
    ours = {(module.removeprefix("fastdirac."), name) for module, name in unpickler.names if "fastdirac." in module}
    assert len(ours) > 5
    assert [(place, name) for place, name in ours if name not in OLD_NAMES.get(place, ())] == []
