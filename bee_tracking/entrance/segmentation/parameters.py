"""The segmentation's parameters."""

from typing import Literal

from bee_tracking.parameters import Parameters, setting

FILE_SETTINGS = tuple(
    f"segmentation.{name}" for name in ("mask", "model", "verifier_model", "pollen_model", "hornet_model")
)
"""The parameters that name a file."""


class SegmentationParameters(Parameters):
    """Finding bees."""

    method: Literal["learnt", "hybrid", "paper", "depth_only"] = setting(
        "learnt",
        "learnt finds bees with a neural network. hybrid finds what is dark or off the board, and needs less "
        "computing. paper is the method of Chiron et al., which finds flying bees only, and depth_only its "
        "half without intensity.",
    )
    model: str = setting("", "A model from `bee-tracking train`, for learnt. Empty: the one in the package.")
    verifier_model: str = setting(
        "",
        "The same from `train --network verifier`. Empty: the package's, or none beside `model`.",
    )
    pollen_model: str = setting("", "The same from `train --network pollen`.")
    hornet_model: str = setting("", "The same from `train --network hornet`.")
    mask: str = setting("", "A picture of the view that is black where bees are not to be sought.")
    learn_time: float = setting(
        2.0, "The time in which the backgrounds are learnt.", unit="s", low=0.1, high=600
    )
    adapt_time: float = setting(
        2.0, "The time in which the intensity background follows a change.", unit="s", low=0.1, high=3600
    )
    still_time: float = setting(
        60.0,
        "The time after which a bee that does not move fades into the background.",
        unit="s",
        low=1,
        high=3600,
    )
    clearance: float = setting(
        0.01,
        "Anything this far above the still scene is a target, however faint.",
        unit="m",
        low=0.001,
        high=0.5,
    )
    body_length: float = setting(
        0.013,
        "A worker's length. In stereo it sets the size that is sought, and the scale of tracks and counts.",
        unit="m",
        low=0.002,
        high=0.1,
    )
    body_pixels: float = setting(
        0.0,
        "A bee's length on the board in the image; 0 finds it from the data.",
        unit="px",
        low=0,
        high=2000,
    )
    dark_level: float = setting(
        12.0, "Below this mean brightness, of 255, it is night and nothing is sought.", low=0, high=200
    )
