"""From an equation to an `Engine`: the transform that it gets, its size, its kernels and its fields."""

import math
from functools import lru_cache

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.machine import require_memory
from fastdirac.engine import allocation, given_fields, timeloop, transfer
from fastdirac.engine.core import Engine, record_in
from fastdirac.engine.header import HEADER, Settings
from fastdirac.engine.layout import recipe_of
from fastdirac.engine.programs import program_for
from fastdirac.engine.user_functions import attach_sampler
from fastdirac.fourier.geometry import Shape, shape_of, simd_serves
from fastdirac.fourier.plan import kernels_for
from fastdirac.lanes.processor import WIDTH
from fastdirac.physics.grid import AnyGrid, size_in_words
from fastdirac.physics.model import Model
from fastdirac.physics.terms import COMPONENTS, term_of
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.form import Form

TRANSFORMS = ("auto", "simd", "rocket")


def transform_for(grid: AnyGrid, fft: str) -> str:
    served = simd_serves(math.prod(grid.shape[:-1]), grid.shape[-1])
    if checks.choice("fft", fft, TRANSFORMS) == "simd" and not served:
        raise ValueError(
            f"fft='simd' needs a size from 64 up that is a power of two, or a multiple of {WIDTH} with no prime factor "
            f"above 5{', along y, and any such product along x' if grid.shape[1:] else ''}, "
            f"but the grid has {size_in_words(grid)} points; use fft='auto'"
        )
    return "simd" if fft != "rocket" and served else "rocket"


def transform_like(grid: AnyGrid, fft: str) -> str:
    """That of a run on another grid, or on a processor with other vectors, if it serves here too."""
    return transform_for(grid, "auto" if fft == "simd" else fft)


@lru_cache(64)
def _shape(sides: tuple[int, ...], fft: str) -> Shape:
    return shape_of(math.prod(sides[:-1]), sides[-1], fft == "simd")


def bytes_needed(model: Model, scheme: str, fft: str) -> int:
    shape = _shape(model.grid.shape, transform_for(model.grid, fft))
    return allocation.bytes_for(recipe_of(REGISTRY[scheme], Form.of(model)), shape)


def compile_for(model: Model, scheme: str, fft: str) -> None:
    """Compile, or load, all that a run needs but the equation's own functions."""
    program_for(REGISTRY[scheme], Form.of(model)).compile()
    kernels_for(_shape(model.grid.shape, transform_for(model.grid, fft)))
    for kernel in (allocation.initialize, given_fields.put_field, timeloop.restart, timeloop.advance, timeloop.look):
        kernel.compile()
    for kernel in (transfer.set_state, transfer.get_state, transfer.is_finite, transfer.exchange_spectra):
        kernel.compile()


def new_engine(model: Model, dt: float, scheme: str, t_start: float, fft: str, threads: int, dealias: float) -> Engine:
    """With Φ = 0."""
    grid, method, form = model.grid, REGISTRY[scheme], Form.of(model)
    recipe, shape = recipe_of(method, form), _shape(grid.shape, transform_for(grid, fft))
    what = f"the work arrays of {scheme} on {size_in_words(grid)} points"
    require_memory(allocation.bytes_for(recipe, shape), what, "use a coarser grid")
    arrays = {term_of(name).name for name, value in model.fields.items() if isinstance(value, np.ndarray)}
    arrays |= set() if form.has("poisson") else {"potential"}
    settable = given_fields.bits_of(arrays, form.has("plane"))
    lengths = [line.length for line in grid.axes] + [0.0]
    settings = Settings(dt, t_start, dealias, lengths[0], lengths[1], method.nodes[0], method.nodes[-1])
    program = program_for(method, form).compile()
    memory = allocation.new_memory(
        allocation.flat(recipe), program, settable, (*settings, *model.numbers), shape, kernels_for(shape)
    )
    for name in model.present - form.driven:
        if name in COMPONENTS:
            given_fields.put_field(memory, COMPONENTS.index(name), np.atleast_2d(model.static[name]), False)
    if form.driven:
        attach_sampler(memory, record_in(memory, 0, HEADER), model)
    timeloop.restart(memory, t_start, dt, 0, 0.0)
    return Engine(memory, threads)
