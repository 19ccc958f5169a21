"""Turn a mask into measured ellipses: bees, shadows and whatever else has changed."""

import numpy as np

from bee_tracking.arrays import Array
from bee_tracking.compiled import kernel, routine
from bee_tracking.entrance.segmentation import blobs
from bee_tracking.entrance.segmentation.blobs import View, describe, take_blob
from bee_tracking.entrance.segmentation.splitting import (
    MAX_BEES,
    OFF_SURFACE,
    Build,
    U,
    V,
    fill_radii,
    sole_shares,
    split,
)

CANDIDATE = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("u", "v", "major", "minor", "angle"),
            "area",
            "roughness",  # How far its middle is from a smooth dimming of the background.
            "core",  # How dark its darkest fifth is, relative to the background.
            "level",  # Its mean brightness relative to the white level.
            "disparity",  # 0 where most of its pixels have none, or they disagree.
            "airborne",  # The share of its pixels that are off the surface.
            "unmatched",  # The share that has no disparity.
            "restless",  # The share over a restless background.
            "surface",
            "company",  # The number of ellipses in its blob.
        )
    ]
)
_COLUMNS = len(CANDIDATE.names or ())
MAX_CANDIDATES = 2000
_CORE_SHARE = 0.2
_MIN_BLOB = 0.15  # These two are shares of a bee's area.
_MIN_SHADED = 1.8
_PALE = 0.65
_BINS = 50
_TELLING_SHADE = 0.55
_MIN_TELLING = 3
_MIDDLE = 0.5  # Of an ellipse's area.
_MIN_MIDDLE = 6
_CLEAN = 0.85
_AGREEMENT = 0.75  # Pixels of disparity.
_MIN_AGREEING = 0.25
_MAX_FITTED_PIXELS = 3000


@kernel
def _core(pixels: Array, shares: Array) -> float:
    counts = np.zeros(_BINS + 1)
    for i in range(len(pixels)):
        counts[min(int(pixels[i, blobs.LEVEL] / pixels[i, blobs.ALBEDO] * _BINS), _BINS)] += shares[i]
    wanted = _CORE_SHARE * shares.sum()
    for index in range(_BINS):
        if counts[index] > wanted:
            return float((index + wanted / counts[index]) / _BINS)
        wanted -= counts[index]
    return 1.0


@kernel
def _roughness(pixels: Array, shares: Array, ellipse: Array) -> float:
    """The residual of the best shadow: the background times a factor that rises evenly from the centre."""
    radii = np.empty(len(pixels))
    fill_radii(pixels, ellipse, radii)
    count = aa = ab = bb = al = bl = ll = 0.0
    for i in range(len(pixels)):
        weight, level, a = shares[i] * (radii[i] < _MIDDLE), pixels[i, blobs.LEVEL], pixels[i, blobs.ALBEDO]
        b = a * radii[i]
        weight *= min(a / _CLEAN, 1.0) ** 4  # Video compression smears dirt that lies in a shadow.
        count, aa, ab, bb = count + weight, aa + weight * a * a, ab + weight * a * b, bb + weight * b * b
        al, bl, ll = al + weight * a * level, bl + weight * b * level, ll + weight * level * level
    if count < _MIN_MIDDLE:
        return 0.0
    explained = (al * al * bb - 2 * al * bl * ab + bl * bl * aa) / (aa * bb - ab * ab + 1e-12)
    return float(np.sqrt(max(ll - explained, 0.0) / (count - 2)))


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
def _measure(pixels: Array, shares: Array, sole: Array, row: Array) -> None:
    """Fill in a candidate's row after its ellipse. Looks are judged by the pixels that are its alone."""
    area, level, known, off, restless, surface = 1e-9, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(pixels)):
        area += shares[i]
        level += shares[i] * pixels[i, blobs.LEVEL]
        known += shares[i] * (pixels[i, blobs.DISPARITY] > 0)
        off += shares[i] * pixels[i, blobs.AIRBORNE]
        restless += shares[i] * pixels[i, blobs.RESTLESS]
        surface += shares[i] * pixels[i, blobs.SURFACE]
    row[5], row[6], row[7], row[8] = area, _roughness(pixels, sole, row), _core(pixels, sole), level / area
    row[9] = _disparity(pixels, shares, off > OFF_SURFACE * known)
    row[10], row[11], row[12], row[13] = off / area, 1 - known / area, restless / area, surface / area


@routine
def _may_hold_a_bee(pixels: Array) -> bool:
    """False for a patch of shade, which is not worth splitting."""
    telling = 0
    for i in range(len(pixels)):
        dark = pixels[i, blobs.LEVEL] < _TELLING_SHADE * pixels[i, blobs.ALBEDO]
        telling += dark or pixels[i, blobs.AIRBORNE] > 0
    return telling >= _MIN_TELLING


@routine
def _peel_shade(pixels: Array, mask: Array) -> bool:
    """If a blob is mostly too pale for bees, put only its darker pixels back into the mask."""
    mean = 0.0
    for i in range(len(pixels)):
        mean += max(pixels[i, blobs.COVER], pixels[i, blobs.AIRBORNE]) / len(pixels)
    if mean > _PALE:
        return False
    for i in range(1, len(pixels)):  # The scan has passed the first pixel.
        if max(pixels[i, blobs.COVER], pixels[i, blobs.AIRBORNE]) > (2 * mean + 1) / 3:
            mask[int(pixels[i, blobs.Y]), int(pixels[i, blobs.X])] = 1
    return True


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
    view: View, body: float, mask: Array, places: Array, before: Array, build: Build, bee_area: float
) -> Array:
    """The candidates in `mask`, which is used up, as rows in the order of `CANDIDATE`.

    `places` is scratch space of (pixels, 2), and `before` holds the last frame's bees.
    """
    rows, count = np.empty((MAX_CANDIDATES + MAX_BEES, _COLUMNS)), 0
    flat = mask.reshape(-1)
    words = flat.view(np.uint64)
    for word in range(len(words)):
        if words[word] == 0:
            continue
        for index in range(8 * word, 8 * word + 8):
            if not flat[index]:
                continue
            y, x = divmod(index, mask.shape[1])
            area = take_blob(mask, x, y, places)
            if area < _MIN_BLOB * bee_area or count >= MAX_CANDIDATES:
                continue
            pixels = describe(view, body, places[:area])
            if not _may_hold_a_bee(pixels) or (area > _MIN_SHADED * bee_area and _peel_shade(pixels, mask)):
                continue
            if area > _MAX_FITTED_PIXELS:
                continue
            ellipses, shares = split(pixels, _lying_in(before, pixels), build)
            for k in range(len(ellipses)):
                for column in range(5):
                    rows[count, column] = ellipses[k, column]
                _measure(pixels, shares[k], sole_shares(shares, k), rows[count])
                rows[count, -1] = len(ellipses)
                count += 1
    return rows[:count]
