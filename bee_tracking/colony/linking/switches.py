"""Cut chains that pass from one bee to another.

A few illegible detections fit either of two bees, so a chain can cross over although each link looks sound.
"""

import numpy as np

from bee_tracking.arrays import Floats, Ints
from bee_tracking.colony.detections import is_first
from bee_tracking.colony.linking.window import NONE, first_of_chain

# These are log odds. It takes two bits that both halves have read clearly, and more than once.
_ONE_READING, _MOST_FOR_A_BIT, _CONFLICT = 5.0, 14.0, 20.0
DOUBT = 6.0
"""A link that explains a conflict this much worse than the best may be the wrong one as well."""


def cut_switches(readings: Floats, links: Ints, settled: int, doubt: float = 0.0) -> bool:
    """Break each chain where what it read before most contradicts what it reads after. True if any was."""
    chains = first_of_chain(links)
    order = np.argsort(chains, kind="stable")
    begins = np.flatnonzero(is_first(chains[order]))
    lengths = np.diff(begins, append=len(order))
    readings = readings[order]
    sums = np.cumsum(readings, axis=0, dtype=np.float64) - readings
    before = (sums - np.repeat(sums[begins], lengths, axis=0)).astype(np.float32)
    after = np.repeat(np.add.reduceat(readings, begins), lengths, axis=0) - before
    clash = np.minimum(np.abs(before), np.abs(after)) * (before * after < 0)
    gain = clash.sum(axis=1)
    is_best = gain >= np.repeat(np.maximum.reduceat(gain, begins), lengths) - doubt
    is_clear = (clash[is_best] - _ONE_READING).clip(0, _MOST_FOR_A_BIT).sum(axis=1) > _CONFLICT
    cuts = order[is_best][is_clear]
    cuts = cuts[cuts >= settled]
    links[cuts] = NONE
    return bool(len(cuts))
