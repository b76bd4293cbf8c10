"""The narrowest feature that the panels show. Where there is one pulse, there may be others between the samples."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastdirac.solving.tolerance.panels import NEGLIGIBLE, Panel, PanelKind, frequencies_of

_BUSY = 4  # radians between two of the coarsest samples: a field that changes faster could hide there
_SEEN = 1 / 3  # of the panels that a smooth pulse keeps busy: over so much, it clearly differs from its background
_THERE_AND_BACK = 1.5  # the length of a field's path over its net change: a switch has 1


class _Event(NamedTuple):
    """A jump, or neighbouring panels in which something happens."""

    start: float
    end: float
    size: float  # of the fields
    panels: list[Panel]

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def is_pulse(self) -> bool:
        if all(panel.kind is PanelKind.SPOT for panel in self.panels):  # a kink is a corner of a pulse, at most
            return False
        path = np.concatenate([panel.fingerprints for panel in self.panels])
        return bool((np.abs(np.diff(path, axis=0)).sum(axis=0) > _THERE_AND_BACK * np.abs(path[-1] - path[0])).any())


def _events(panels: list[Panel], gap: float) -> list[_Event]:
    events: list[_Event] = []

    def add(event: _Event) -> None:
        if events and events[-1].end == event.start:
            last = events.pop()
            last.panels.extend(event.panels)
            event = _Event(last.start, event.end, max(last.size, event.size), last.panels)
        events.append(event)

    for before, panel, frequency in zip([panels[0], *panels], panels, frequencies_of(panels), strict=False):
        if panel.follows_jump:
            add(_Event(panel.start, panel.start, max(before.size, panel.size), []))
        if panel.kind is not PanelKind.SMOOTH or frequency * gap > _BUSY:
            add(_Event(panel.start, panel.end, panel.size, [panel]))
    return events


def narrowest_feature(panels: list[Panel], gap: float, tol: float) -> float:
    """The width of a smooth pulse, or the distance between two edges. A lone switch has none.

    ``gap`` is the widest between two samples. Features too small to matter for ``tol`` do not count.
    """
    events = _events(panels, gap)
    features = [(_SEEN * abs(event.end - event.start), event.size) for event in events if event.is_pulse()]
    features += [(abs(b.middle - a.middle), max(a.size, b.size)) for a, b in pairwise(events)]
    # A pulse may be cut off by the start or the end of the run.
    for boundary, jumps in ((panels[0].start, events[:1]), (panels[-1].end, events[-1:])):
        features += [(abs(jump.start - boundary), jump.size) for jump in jumps if not jump.panels]
    return min((width for width, size in features if width * size > NEGLIGIBLE * tol), default=math.inf)
