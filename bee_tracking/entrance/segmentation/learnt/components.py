"""The connected components of a mask of blocks. OpenCV's own statistics take five times as long."""

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image, Ints
from bee_tracking.compiled import kernel

LEFT, TOP, RIGHT, BOTTOM, AREA, U_SUM, V_SUM, _COLUMNS = range(8)
"""Right and bottom are just beyond a component. The sums are of its pixels' coordinates."""


def components(mask: Image) -> tuple[Array, Ints]:
    """Each pixel's label, and a row for each label from 1 on."""
    count, labels = cv2.connectedComponents(mask, connectivity=4)
    rows = np.zeros((count - 1, _COLUMNS), np.int64)
    _measure(labels, rows)
    return labels, rows


@kernel
def _measure(labels: Array, rows: Ints) -> None:
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            if labels[y, x]:
                row = np.uint32(labels[y, x] - 1)
                if not rows[row, AREA]:
                    rows[row, LEFT], rows[row, TOP] = x, y
                rows[row, LEFT], rows[row, RIGHT] = min(rows[row, LEFT], x), max(rows[row, RIGHT], x + 1)
                rows[row, BOTTOM] = y + 1
                rows[row, AREA] += 1
                rows[row, U_SUM] += x
                rows[row, V_SUM] += y
