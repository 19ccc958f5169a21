"""Turn a mask into measured ellipses: bees, shadows and whatever else has changed."""

import numpy as np

from bee_tracking.arrays import Array
from bee_tracking.compiled import kernel
from bee_tracking.entrance.targets import blobs
from bee_tracking.entrance.targets.blobs import View, describe, take_blob
from bee_tracking.entrance.targets.splitting import MAX_BEES, Build, U, V, split

CANDIDATE = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("u", "v", "major", "minor", "angle"),
            "area",
            "core",  # How dark its darkest fifth is, relative to the background.
            "level",  # Its mean brightness relative to the white level.
            "disparity",  # 0 where most of its pixels have none, or they disagree.
            "airborne",  # The share of its pixels that are off the surface.
            "surface",
            "company",  # The number of ellipses in its blob.
        )
    ]
)
_COLUMNS = len(CANDIDATE)
MAX_CANDIDATES = 2000
_CORE_SHARE = 0.2
_BINS = 50
_AGREEMENT = 0.75  # Pixels of disparity.
_MIN_AGREEING = 0.25
_MAX_FITTED_PIXELS = 3000


@kernel
def _core(pixels: Array, shares: Array) -> float:
    counts = np.zeros(_BINS + 1)
    for i in range(len(pixels)):
        counts[min(int(pixels[i, blobs.SHADE] * _BINS), _BINS)] += shares[i]
    wanted = _CORE_SHARE * shares.sum()
    for index in range(_BINS):
        if counts[index] > wanted:
            return float((index + wanted / counts[index]) / _BINS)
        wanted -= counts[index]
    return 1.0


@kernel
def _disparity(pixels: Array, shares: Array, airborne: bool) -> float:
    """The mean of the largest group of agreeing disparities, among the pixels off the surface or on it."""
    values, count = np.empty(len(pixels)), 0
    for i in range(len(pixels)):
        if shares[i] > 0.5 and pixels[i, blobs.DISPARITY] > 0 and pixels[i, blobs.AIRBORNE] == airborne:
            values[count] = pixels[i, blobs.DISPARITY]
            count += 1
    best, most = 0.0, _MIN_AGREEING * shares.sum()
    for trial in range(0, count, 1 + count // 12):
        total, agreeing = 0.0, 0
        for i in range(count):
            agrees = abs(values[i] - values[trial]) < _AGREEMENT
            total, agreeing = total + agrees * values[i], agreeing + agrees
        if agreeing > most:
            best, most = total / agreeing, agreeing
    return best


@kernel
def _measure(pixels: Array, shares: Array, row: Array) -> None:
    area, level, known, off, surface = 1e-9, 0.0, 0.0, 0.0, 0.0
    for i in range(len(pixels)):
        area += shares[i]
        level += shares[i] * pixels[i, blobs.LEVEL]
        known += shares[i] * (pixels[i, blobs.DISPARITY] > 0)
        off += shares[i] * pixels[i, blobs.AIRBORNE]
        surface += shares[i] * pixels[i, blobs.SURFACE]
    row[0], row[1], row[2] = area, _core(pixels, shares), level / area
    row[3], row[4], row[5] = _disparity(pixels, shares, off > 0.4 * known), off / area, surface / area


@kernel
def _lying_in(ellipses: Array, pixels: Array) -> Array:
    """Those of `ellipses` whose centre is on or next to one of the pixels."""
    chosen, count = np.empty((len(ellipses), 5)), 0
    for k in range(len(ellipses)):
        if abs(ellipses[k, U] - pixels[0, blobs.X]) + abs(ellipses[k, V] - pixels[0, blobs.Y]) > len(pixels):
            continue
        for i in range(len(pixels)):
            if (
                abs(ellipses[k, U] - pixels[i, blobs.X]) < 1.5
                and abs(ellipses[k, V] - pixels[i, blobs.Y]) < 1.5
            ):
                for column in range(5):
                    chosen[count, column] = ellipses[k, column]
                count += 1
                break
    return chosen[:count]


@kernel
def measure_blobs(
    view: View, body: float, mask: Array, places: Array, before: Array, build: Build, min_area: float
) -> Array:
    """The candidates in `mask`, which is used up, as rows in the order of `CANDIDATE`.

    `places` is scratch space of (pixels, 2), and `before` holds the last frame's bees.
    """
    rows, count = np.empty((MAX_CANDIDATES + MAX_BEES, _COLUMNS)), 0
    words = mask.reshape(-1).view(np.uint64)
    for word in range(len(words)):
        if words[word] == 0:
            continue
        for index in range(8 * word, 8 * word + 8):
            y, x = divmod(index, mask.shape[1])
            area = take_blob(mask, x, y, places) if mask[y, x] else 0
            if not min_area <= area <= _MAX_FITTED_PIXELS or count >= MAX_CANDIDATES:
                continue
            pixels = describe(view, body, places[:area])
            ellipses, shares = split(pixels, _lying_in(before, pixels), build)
            for k in range(len(ellipses)):
                for column in range(5):
                    rows[count, column] = ellipses[k, column]
                _measure(pixels, shares[k], rows[count, 5:])
                rows[count, -1] = len(ellipses)
                count += 1
    return rows[:count]
