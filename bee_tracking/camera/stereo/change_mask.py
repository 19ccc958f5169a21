"""Find the pixels at which the still scene's disparity no longer explains a stereo pair.

Shadows, clouds and swaying texture lie on the scene, so they change both eyes alike and cost nothing here.
Only what stands out from the scene makes the eyes disagree.
"""

import numpy as np

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.compiled import kernel

_NOISE_FACTOR = 4.0
_MIN_DIFFERENCE = 4.0  # Grey levels.
_FIRST_NOISE = 3.0
_NOISE_TIME = 1.0
_MAX_NOISE_RATE = 0.2
_MIN_NEIGHBOURS = 3
_GAIN_STEP = 7
_BESIDE = 5
_ACROSS_A_BEE = 5


class ParallaxCheck:
    """Compares the left eye with the right one seen through the scene's shifts, at half resolution."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._noise = np.full(shape, _FIRST_NOISE, np.float32)
        self._warped = np.zeros(shape, np.float32)
        self._differs = np.zeros(shape, np.uint8)
        self._pixels = np.empty((self._differs.size, 2), np.int64)

    def unexplained(self, left: Image, right: Image, shifts: Disparity, elapsed: float) -> Array:
        """(n, 2) of x, y: the disagreeing pixels and their surroundings. The next call overwrites it."""
        rate = np.float32(min(elapsed / _NOISE_TIME, _MAX_NOISE_RATE))
        warp(left, right, shifts, self._warped)
        compare(left, self._warped, self._noise, rate, self._differs)
        return self._pixels[: list_patches(self._differs, self._pixels)]


@kernel
def eye_gain(left: Image, right: Image, shifts: Disparity) -> float:
    """The factor that makes the right eye as bright as the left."""
    seen_left = seen_right = 1
    for y in range(0, left.shape[0], _GAIN_STEP):
        for x in range(0, left.shape[1], _GAIN_STEP):
            there = x - shifts[y, x] / 2 + 0.5
            if 0 <= there < left.shape[1]:
                seen_left += int(left[y, x])
                seen_right += int(right[y, np.uint32(there)])
    return seen_left / seen_right


@kernel
def warp(left: Image, right: Image, shifts: Disparity, warped: Array) -> None:
    """What each left pixel should look like: its partner in the right eye.

    Where the scene has no depth, it is the ground beside the pixel, so that whatever appears is matched.
    """
    width = left.shape[1]
    columns, pairs = np.empty(width, np.uint32), np.empty(width, np.uint16)
    beside, last = np.empty(width + 2 * _BESIDE, np.uint8), np.float32(width - 1)
    # Only the lookup goes pixel by pixel. The other loops are kept apart, so that they run on vectors.
    for y in range(left.shape[0]):
        for x in range(width):
            there = np.float32(x) - np.float32(0.5) * shifts[y, x]
            columns[x] = np.uint32(np.int32(there if (there >= 0) & (there < last) else np.float32(0)))
            beside[x + _BESIDE] = left[y, x]
        for x in range(_BESIDE):
            beside[x], beside[-1 - x] = left[y, 0], left[y, -1]
        for x in range(width):
            pairs[x] = right[y, columns[x]] | np.uint16(right[y, columns[x] + np.uint32(1)]) << 8
        for x in range(width):
            there = np.float32(x) - np.float32(0.5) * shifts[y, x]
            a, b = np.float32(np.int32(pairs[x] & 255)), np.float32(np.int32(pairs[x] >> 8))
            partner = a + (there - np.floor(there)) * (b - a)
            ground = np.float32(max(beside[x], beside[x + 2 * _BESIDE]))
            warped[y, x] = partner if (there >= 0) & (there < last) else ground


@kernel
def compare(left: Image, warped: Array, noise: Array, rate: np.float32, differs: Array) -> None:
    """Mark differences well above each pixel's usual one, and move `noise` towards them."""
    for y in range(left.shape[0]):
        for x in range(left.shape[1]):
            difference = abs(np.float32(left[y, x]) - warped[y, x])
            limit = np.float32(_MIN_DIFFERENCE) + np.float32(_NOISE_FACTOR) * noise[y, x]
            differs[y, x] = difference > limit
            # Clipped, so that a hovering bee does not soon pass for noise.
            noise[y, x] += rate * (
                min(difference, noise[y, x] * np.float32(1.5) + np.float32(0.5)) - noise[y, x]
            )


@kernel
def list_patches(differs: Array, pixels: Array) -> int:
    """List the x, y of the pixels with several marked neighbours, and return their number.

    Short gaps in a row are filled: a low bee overlaps herself in the two eyes, and only her edges differ.
    """
    (height, width), count = differs.shape, 0
    columns, is_patch = np.zeros(width + 2, np.uint8), np.zeros(width + 8, np.uint8)
    words = is_patch[: (width + 7) // 8 * 8].view(np.uint64)
    for y in range(1, height - 1):
        for x in range(width):
            columns[x + 1] = differs[y - 1, x] + differs[y, x] + differs[y + 1, x]
        for x in range(width):
            is_patch[x] = np.uint8(columns[x] + columns[x + 1] + columns[x + 2]) >= _MIN_NEIGHBOURS
        before = -width
        for word in range(len(words)):
            for x in range(8 * word, 8 * word + 8 * (words[word] != 0)):
                if is_patch[x]:
                    for column in range(before + 1 if x - before <= _ACROSS_A_BEE else x, x + 1):
                        pixels[count, 0], pixels[count, 1], count = column, y, count + 1
                    before = x
    return count
