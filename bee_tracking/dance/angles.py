"""Arithmetic on angles, in radians."""

from typing import Any

import numpy as np

from bee_tracking.arrays import Floats


def wrap(angle: Any) -> Any:
    """The same angle between -pi and pi."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def mean_angle(angles: Floats, weights: Floats | float = 1.0) -> float:
    return float(np.angle(np.sum(weights * np.exp(1j * angles))))
