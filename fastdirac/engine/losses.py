"""How fast the fields that are not Hermitian let the charge change. The diagnostics allow for that much."""

import math

from fastdirac.engine.header import CHANNELS, FIRST_ENVELOPE, NOW, header_of, real_row, shape_in
from fastdirac.lanes.addresses import call_by_address
from fastdirac.lanes.extremes import max_of, min_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel


@inline
def _is_lossy(memory: Window, channel: int) -> bool:
    h = header_of(memory)
    return bool(h.least_loss[channel] != 0 or h.most_loss[channel] != 0)


@inline
def _note_range(memory: Window, channel: int, samples: int) -> None:
    """Of the values in so many slots."""
    h, low, high = header_of(memory), math.inf, -math.inf
    for sample in range(samples):
        for row in range(shape_in(memory).rows):
            words = real_row(memory, h.given_at[channel] + sample, row)
            for j in range(shape_in(memory).inner.points):
                low, high = min_of(low, words[j]), max_of(high, words[j])
    h.lowest[channel], h.highest[channel] = low, high


@inline
def _note_gains(memory: Window) -> None:
    """For one step, from the ranges."""
    h = header_of(memory)
    h.least_gain = h.most_gain = 0.0
    for channel in range(CHANNELS):
        if not _is_lossy(memory, channel):
            continue
        least, most = math.inf, -math.inf
        for node in range(h.nodes):
            envelope = h.envelopes[channel - FIRST_ENVELOPE, NOW + node] if channel >= FIRST_ENVELOPE else 1.0
            for value in (h.lowest[channel], h.highest[channel]):
                for rate in (h.least_loss[channel], h.most_loss[channel]):
                    gain = -2 * h.dt * envelope * value * rate
                    least, most = min_of(least, gain), max_of(most, gain)
        h.least_gain += least
        h.most_gain += most


@kernel
def update_losses(memory: Window, changed: int, samples: int) -> None:
    """``changed`` has a bit for each channel with new values, which fill so many slots."""
    for channel in range(CHANNELS):
        if changed >> channel & 1 and _is_lossy(memory, channel):
            _note_range(memory, channel, samples)
    _note_gains(memory)


call_update_losses = call_by_address(update_losses)  # a Hermitian equation does not compile it
