"""SwarmSight's video of a harnessed bee, with the tips that its authors labelled (Justas Birgiolas)."""

import cv2
import numpy as np
import pytest
from support.harnessed import track

from bee_tracking.antennae.parts import ANTENNAE
from bee_tracking.sources.opening import open_source


@pytest.mark.parametrize(
    ("degrees", "scale", "mirror", "frames"), [(0, 1, 1, 120), (130, 0.5, 1, 45), (-90, 1.5, -1, 30)]
)
def test_tips_are_within_three_pixels_and_nothing_is_invented(data, degrees, scale, mirror, frames):
    side = round(700 * scale)
    matrix = cv2.getRotationMatrix2D((0, 0), degrees, scale) * [mirror, 1, 1]
    matrix[:, 2] = side / 2 - matrix[:, :2] @ [320, 213]
    with open_source(data / "harnessed-bee" / "test.mov", colour=True) as source:
        first = (frame.colour for frame, _ in zip(source, range(frames), strict=False))
        poses, [trial] = track(cv2.warpAffine(picture, matrix, (side, side)) for picture in first)
    labels = np.loadtxt(data / "harnessed-bee" / "tips.csv", delimiter=",", skiprows=1)
    expected = cv2.transform(labels[:, 1:5].reshape(-1, 2, 2), matrix) @ [1, 1j]
    tips = np.array([poses[frame].tips for frame in range(frames)])
    assert np.abs(tips[:12, ANTENNAE][:, ::mirror] - expected).mean() / scale < 3
    assert np.isfinite(tips[:, ANTENNAE]).mean() > 0.97
    assert np.isnan(tips[:, 1:4]).all()
    assert (trial.extensions, trial.stimuli) == ([], [])
