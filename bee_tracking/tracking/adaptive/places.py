"""Rates that depend on the place in the image: of false alarms, of new bees, and of tracks that end.

Events are counted on grids from coarse to fine, and each cell's rate is drawn towards that of the coarser
cell around it. The map is thus smooth where little has happened and sharp where much has.
"""

import math

import numpy as np

from bee_tracking.arrays import Array, Floats
from bee_tracking.compiled import kernel
from bee_tracking.tracking.adaptive.filters import U, V
from bee_tracking.tracking.adaptive.records import HEADINGS, NONE, OPENING_FRAMES

_CELLS = (256.0, 128.0, 64.0, 32.0, 16.0)
"""Pixels."""
_WRAP = 128
"""Cells along a side. The image's size may be unknown, so a grid repeats."""
_TRUST_IN_COARSER = 2.0
"""Events."""

# What a cell counts. Ends and passes are by heading.
_CLUTTER, _BIRTHS, _ENDS, _PASSES = 0, 1, 2, 2 + HEADINGS
_COUNTS = _PASSES + HEADINGS

# First guesses, which weigh as much as one event.
_CLUTTER_PER_FRAME = 1.0
_BIRTHS_PER_FRAME = 0.3
_ENDS_PER_DETECTION = 0.03


class Places:
    def __init__(self) -> None:
        self._grids = np.zeros((len(_CELLS), _WRAP, _WRAP, _COUNTS), np.float32)
        self._totals = np.zeros(_COUNTS)
        self._frames = 0.0

    def learn(self, nodes: Array, frames: Array) -> None:
        """Count the final nodes of `frames`."""
        _count(nodes, frames, self._grids, self._totals)
        self._frames += np.count_nonzero(frames["watched"])

    def fade(self, kept: float) -> None:
        self._grids *= kept
        self._totals *= kept
        self._frames *= kept

    def look_up(self, nodes: Array, field: Floats) -> None:
        """Set `clutter` and `birth`, per square pixel and frame, and `death`."""
        _look_up(nodes, field, self._grids, self._totals, self._frames)


@kernel
def _cell(grids: Floats, level: int, u: float, v: float) -> Floats:
    return grids[level, math.floor(v / _CELLS[level]) % _WRAP, math.floor(u / _CELLS[level]) % _WRAP]


@kernel
def _count(nodes: Array, frames: Array, grids: Floats, totals: Floats) -> None:
    for node in nodes:
        u, v = node.measured.position[U], node.measured.position[V]
        for channel, counts in (
            (_CLUTTER, not node.written),
            (_BIRTHS, node.written and node.length == 1 and frames[node.step].watched > OPENING_FRAMES),
            (_ENDS + node.heading, node.written and node.child == NONE),
            (_PASSES + node.heading, node.written),
        ):
            if counts:
                totals[channel] += 1
                for level in range(len(_CELLS)):
                    _cell(grids, level, u, v)[channel] += 1


@kernel
def _look_up(nodes: Array, field: Floats, grids: Floats, totals: Floats, frames: float) -> None:
    area = (field[2] - field[0]) * (field[3] - field[1])
    ends = passes = 0.0
    for heading in range(HEADINGS):
        ends, passes = ends + totals[_ENDS + heading], passes + totals[_PASSES + heading]
    for node in nodes:
        u, v = node.measured.position[U], node.measured.position[V]
        node.clutter = _refine(_CLUTTER_PER_FRAME, totals[_CLUTTER], frames) / area
        node.birth = _refine(_BIRTHS_PER_FRAME, totals[_BIRTHS], frames) / area
        for heading in range(HEADINGS):
            node.death[heading] = _refine(_ENDS_PER_DETECTION, ends, passes)
        for level, side in enumerate(_CELLS):
            cell = _cell(grids, level, u, v)
            exposure = frames * _overlap(u, side, field[0], field[2]) * _overlap(v, side, field[1], field[3])
            node.clutter = _refine(node.clutter, cell[_CLUTTER], exposure)
            node.birth = _refine(node.birth, cell[_BIRTHS], exposure)
            for heading in range(HEADINGS):
                rate = _refine(node.death[heading], cell[_ENDS + heading], cell[_PASSES + heading])
                node.death[heading] = min(rate, 0.95)


@kernel
def _refine(coarser: float, events: float, exposure: float) -> float:
    """The mean of a rate under a gamma prior."""
    return (events + _TRUST_IN_COARSER) / (exposure + _TRUST_IN_COARSER / coarser)


@kernel
def _overlap(position: float, side: float, low: float, high: float) -> float:
    """How much of the cell at `position` lies in the field, along one axis."""
    start = math.floor(position / side) * side
    return max(min(start + side, high) - max(start, low), _CELLS[-1] / 2)
