"""Names for the array types that cross module boundaries."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

Image: TypeAlias = NDArray[Any]
"""uint8, C-contiguous: grey (height, width) or BGR (height, width, 3)."""

Disparity: TypeAlias = NDArray[Any]
"""float32 (height, width), in pixels, so that depth = fx * baseline / disparity. Unknown is 0."""
