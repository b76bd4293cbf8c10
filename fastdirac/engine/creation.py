"""Building an `Engine` from an equation: its FFT, its memory size, its kernels and its fields."""

from functools import lru_cache

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.machine import require_memory
from fastdirac.basics.waiting import SUBJECT, setting
from fastdirac.engine import allocation, given_fields, losses, timeloop, transfer
from fastdirac.engine.channels import channels_of
from fastdirac.engine.core import Engine, record_in
from fastdirac.engine.header import HEADER, Settings
from fastdirac.engine.layout import recipe_of
from fastdirac.engine.padding import padded_field, padded_sides
from fastdirac.engine.programs import program_for, transforms_for
from fastdirac.engine.user_functions import attach_sampler
from fastdirac.fourier.geometry import Shape
from fastdirac.fourier.plan import kernels_for
from fastdirac.fourier.tiling import shape_of, simd_serves
from fastdirac.lanes.processor import WIDTH
from fastdirac.physics.grid import AXIS_NAMES, AnyGrid, size_in_words
from fastdirac.physics.model import Model
from fastdirac.physics.terms.further import further_terms
from fastdirac.physics.terms.keywords import label_of
from fastdirac.schemes import PROGRAMS
from fastdirac.schemes.form import Form

TRANSFORMS = ("auto", "simd", "rocket")
_COMMON_KERNELS = (
    allocation.initialize,
    given_fields.put_field,
    timeloop.restart,
    timeloop.advance,
    timeloop.look,
    transfer.set_state,
    transfer.get_state,
    transfer.is_finite,
    transfer.exchange_spectra,
)


def _sizes_for_simd(axes: int) -> str:
    least = 16 if axes == 3 else 64
    sizes = f"a size from {least} up that is a power of two, or a multiple of {WIDTH} with no prime factor above 5"
    *others, last = AXIS_NAMES[:axes]
    return f"{sizes}, along {last}, and any such product along {' and '.join(others)}" if others else sizes


def transform_for(grid: AnyGrid, fft: str) -> str:
    served = simd_serves(padded_sides(grid.shape))
    if checks.choice("fft", fft, TRANSFORMS) == "simd" and not served:
        raise ValueError(
            f"fft='simd' needs {_sizes_for_simd(len(grid.axes))}, but the grid has {size_in_words(grid)} points; "
            "use fft='auto'"
        )
    return "simd" if fft != "rocket" and served else "rocket"


def transform_like(grid: AnyGrid, fft: str) -> str:
    """That of a run on another grid, or on a processor with other vectors, if it serves here too."""
    return transform_for(grid, "auto" if fft == "simd" else fft)


@lru_cache(64)
def _shape(sides: tuple[int, ...], fft: str) -> Shape:
    return shape_of(padded_sides(sides), fft == "simd")


def bytes_needed(model: Model, scheme: str, fft: str) -> int:
    shape = _shape(model.grid.shape, transform_for(model.grid, fft))
    return allocation.bytes_for(recipe_of(PROGRAMS[scheme], Form.of(model)), shape)


def compile_for(model: Model, scheme: str, fft: str) -> None:
    """Compile, or load, all that a run needs but the equation's own functions."""
    with setting(SUBJECT, f"the scheme {scheme} for the terms of this equation"):
        program_for(PROGRAMS[scheme], Form.of(model)).compile()
    with setting(SUBJECT, "the FFT and the time loop"):
        transforms_for(Form.of(model)).compile()
        kernels_for(_shape(model.grid.shape, transform_for(model.grid, fft)))
        for kernel in _COMMON_KERNELS:
            kernel.compile()
        if not Form.of(model).is_hermitian:
            losses.update_losses.compile()


def new_engine(model: Model, dt: float, scheme: str, t_start: float, fft: str, threads: int, dealias: float) -> Engine:
    """With Φ = 0."""
    grid, method, form = model.grid, PROGRAMS[scheme], Form.of(model)
    recipe, shape = recipe_of(method, form), _shape(grid.shape, transform_for(grid, fft))
    what = f"the work arrays of {scheme} on {size_in_words(grid)} points"
    require_memory(allocation.bytes_for(recipe, shape), what, "use a coarser grid")
    arrays = {label_of(name).name for name, value in model.fields.items() if isinstance(value, np.ndarray)}
    arrays |= set() if form.has_generated_field else {"potential"}
    lengths = (line.length for line in grid.axes)
    memory = allocation.new_memory(
        recipe=allocation.flat(recipe),
        programs=(program_for(method, form).compile(), transforms_for(form).compile()),
        settable=given_fields.bits_of(arrays, form.dimensions),
        settings=tuple(
            Settings(dt, t_start, dealias, method.nodes[0], method.nodes[-1], model.mass, model.c, *lengths)
        ),
        numbers=np.array(form.numbers_in(model), float),
        shape=shape,
        kernels=kernels_for(shape),
    )
    header = record_in(memory, 0, HEADER)
    header["losses"] = 0 if form.is_hermitian else losses.update_losses.compile()
    for number, channel in channels_of(model).items():
        header["least_loss"][number], header["most_loss"][number] = channel.loss_rates
        if channel.array is not None:
            given_fields.put_field(memory, number, padded_field(channel.array), False)
    header["field_drive"] = model.wave_field.drive(model.c) if model.wave_field else 0
    if form.driven or further_terms(model.terms):
        attach_sampler(memory, header, model)
    timeloop.restart(memory, t_start, dt, 0, 0.0)
    return Engine(memory, threads)
