"""Rates that depend on the place in the image: of false alarms, of new bees, and of tracks that end.

Events are counted on grids from coarse to fine, and each cell's rate is drawn towards that of the coarser
cell around it. The map is thus smooth where little has happened and sharp where much has.
"""

import math

import numpy as np

from bee_tracking.arrays import Array, Floats
from bee_tracking.compiled import kernel
from bee_tracking.tracking.adaptive.dynamics import Record
from bee_tracking.tracking.adaptive.filters import U, V
from bee_tracking.tracking.adaptive.records import HEADINGS, NONE, OPENING_FRAMES

_CELLS = (1e9, 256.0, 128.0, 64.0, 32.0, 16.0)
"""Pixels. The first is the whole field."""
TRUST = [5.0, 5.0]
_NEW_SPEED = 50.0
_WRAP = 128
"""Cells along a side. The image's size may be unknown, so a grid repeats."""
_TRUST_IN_COARSER = 2.0
"""Events."""

# What a cell counts. Ends and passes are by heading; the moments are sums over the births.
_CLUTTER, _BIRTHS, _ENDS, _PASSES, _MOMENTS = 0, 1, 2, 2 + HEADINGS, 2 + 2 * HEADINGS
_MOMENT_COUNT = 5
_COUNTS = _MOMENTS + _MOMENT_COUNT

# First guesses, which weigh as much as one event.
_CLUTTER_PER_FRAME = 1.0
_BIRTHS_PER_FRAME = 0.3
_ENDS_PER_DETECTION = 0.03


class Places:
    def __init__(self) -> None:
        self._grids = np.zeros((len(_CELLS), _WRAP, _WRAP, _COUNTS), np.float64)
        self._frames = 0.0

    def learn(self, nodes: Array, frames: Array) -> None:
        """Count the final nodes of `frames`."""
        _count(nodes, frames, self._grids)
        self._frames += np.count_nonzero(frames["watched"])

    def fade(self, kept: float) -> None:
        self._grids *= kept
        self._frames *= kept

    def look_up(self, nodes: Array, field: Floats, scale: Array) -> None:
        """Set `clutter` and `birth`, per square pixel and frame, `death` and `newcomer`."""
        _look_up_rates(nodes, field, self._grids, self._frames, TRUST[0])
        _look_up_newcomers(nodes, scale, self._grids, TRUST[1])


@kernel
def _cell(grids: Floats, level: int, node: Record) -> Floats:
    u, v = node.measured.position[U], node.measured.position[V]
    if level == 0:
        return grids[0, 0, 0]
    return grids[level, math.floor(v / _CELLS[level]) % _WRAP, math.floor(u / _CELLS[level]) % _WRAP]


@kernel
def _count(nodes: Array, frames: Array, grids: Floats) -> None:
    for node in nodes:
        du, dv, heading = node.velocity[U], node.velocity[V], node.situation.heading
        moments = (du, dv, (du * du + dv * dv) / 2, node.disparity, node.disparity**2)
        for level in range(len(_CELLS)):
            cell = _cell(grids, level, node)
            if not node.written:
                cell[_CLUTTER] += 1
                continue
            if not node.leaving:
                cell[_PASSES + heading] += 1
                cell[_ENDS + heading] += node.child == NONE
            if node.length == 1 and frames[node.step].watched > OPENING_FRAMES:
                cell[_BIRTHS] += 1
                for k in range(_MOMENT_COUNT):
                    cell[_MOMENTS + k] += moments[k]


@kernel
def _look_up_rates(nodes: Array, field: Floats, grids: Floats, frames: float, trust: float) -> None:
    area = (field[2] - field[0]) * (field[3] - field[1])
    for node in nodes:
        u, v = node.measured.position[U], node.measured.position[V]
        node.clutter, node.birth = _CLUTTER_PER_FRAME / area, _BIRTHS_PER_FRAME / area
        for heading in range(HEADINGS):
            node.death[heading] = _ENDS_PER_DETECTION
        for level, side in enumerate(_CELLS):
            cell = _cell(grids, level, node)
            exposure = frames * _overlap(u, side, field[0], field[2]) * _overlap(v, side, field[1], field[3])
            node.clutter = _refine(node.clutter, cell[_CLUTTER], exposure, trust)
            node.birth = _refine(node.birth, cell[_BIRTHS], exposure, trust)
            for heading in range(HEADINGS):
                ends, passes = cell[_ENDS + heading], cell[_PASSES + heading]
                node.death[heading] = _refine(node.death[heading], ends, passes, trust)


@kernel
def _look_up_newcomers(nodes: Array, scale: Array, grids: Floats, trust: float) -> None:
    typical, moments = scale[0], np.empty(_MOMENT_COUNT)
    for node in nodes:
        moments[0], moments[1], moments[2] = 0.0, 0.0, (_NEW_SPEED * typical.bee_length) ** 2
        moments[3], moments[4] = typical.disparity, typical.disparity**2 + typical.disparity_variance
        for level in range(len(_CELLS)):
            cell = _cell(grids, level, node)
            for k in range(_MOMENT_COUNT):
                moments[k] = (cell[_MOMENTS + k] + trust * moments[k]) / (cell[_BIRTHS] + trust)
        usual = node.newcomer
        usual.velocity[U], usual.velocity[V], usual.disparity = moments[0], moments[1], moments[3]
        usual.velocity_variance = moments[2] - (moments[0] ** 2 + moments[1] ** 2) / 2
        usual.disparity_variance = moments[4] - moments[3] ** 2 + (typical.disparity / 100) ** 2


@kernel
def _refine(coarser: float, events: float, exposure: float, trust: float) -> float:
    """The mean of a rate under a gamma prior."""
    return (events + trust) / (exposure + trust / coarser)


@kernel
def _overlap(position: float, side: float, low: float, high: float) -> float:
    """How much of the cell at `position` lies in the field, along one axis."""
    if side > high - low:
        return high - low
    start = math.floor(position / side) * side
    return max(min(start + side, high) - max(start, low), _CELLS[-1] / 2)
