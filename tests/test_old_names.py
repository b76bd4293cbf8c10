"""The names that users' pickles and Numba caches hold."""

import pickle
import pickletools

import fastdirac as fd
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


def test_every_old_name_resolves():
    for place, names in OLD_NAMES.items():
        for name, thing in names.items():
            assert pickle.loads(reference_to(place, name)) is thing


def test_even_if_a_pickle_is_the_first_to_import_the_package():
    references = [reference_to(*path.split(":")) for path in IN_CACHES]
    assert run_python("-c", f"import pickle; print(all(callable(pickle.loads(r)) for r in {references}))") == "True\n"


def test_no_old_name_hides_a_module():
    for place in OLD_NAMES:
        path, module = (
            ROOT / "fastdirac" / f"{place.replace('.', '/')}.py",
            __import__(f"fastdirac.{place}", fromlist="_"),
        )
        assert path.exists() == hasattr(module, "__file__")


def test_the_table_has_the_modules_of_the_released_pickles():
    texts = (
        text
        for path in (ROOT / "tests/fixtures").glob("*.pickle")
        for _, text, _ in pickletools.genops(path.read_bytes())
    )
    places = {text.removeprefix("fastdirac.") for text in texts if str(text).startswith(f"{fd.__name__}.")}
    assert len(places) > 5
    assert places <= OLD_NAMES.keys()
