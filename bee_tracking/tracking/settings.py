"""The tracker's parameters."""

from typing import Literal

from bee_tracking.parameters import Parameters, setting

Method = Literal["adaptive", "paper", "mht"]

FEWEST_DETECTIONS = 3
"""Any two detections lie on a line, so it takes a third to show a bee."""


class PaperParameters(Parameters):
    """The model of Chiron et al., for the methods `paper` and `mht`."""

    acceleration: float = setting(
        500.0, "Typical change of speed along one axis.", unit="body lengths/s^2", low=1e-3
    )
    speed: float = setting(
        50.0, "Typical speed of a new bee along one axis.", unit="body lengths/s", low=1e-3
    )
    position_noise: float = setting(0.06, "Error of a detection's centre.", unit="body lengths", low=1e-4)
    disparity_noise: float = setting(0.5, "Error of a detection's disparity.", unit="px", low=1e-3)
    gate: float = setting(4.0, "Largest Mahalanobis distance of an association.", low=1, high=10)
    false_alarm_density: float = setting(
        0.5, "False detections in a square of one body length (dC).", unit="1/s", low=1e-9
    )
    new_track_density: float = setting(
        0.03, "New bees in a square of one body length (dN).", unit="1/s", low=1e-9
    )
    reprojection: bool = setting(True, "Use detections without depth, by the paper's Algorithm 1.")
    longest_without_depth: float = setting(
        0.5, "How long a track may go on with a predicted depth.", unit="s", low=0, high=10
    )
    hypotheses: int = setting(10, "How many hypotheses `mht` keeps (H).", low=1, high=1000)
    pruning_depth: float = setting(0.1, "How long `mht` defers a decision (P).", unit="s", low=0, high=2)


class TrackerParameters(Parameters):
    """Joining detections into tracks."""

    method: Method = setting(
        "adaptive",
        "adaptive: learns the bees and the scene, and decides after a short lag. "
        "paper: Chiron's global nearest neighbour. mht: multiple hypotheses with the same model.",
    )
    bee_length: float = setting(
        0.0, "A bee's length in a 2D image; 0 finds it from the data.", unit="px", low=0
    )
    decision_lag: float = setting(
        0.3, "How long `adaptive` waits for later frames before it decides.", unit="s", low=0, high=5
    )
    longest_gap: float = setting(
        0.7, "The longest time without a detection that `adaptive` bridges.", unit="s", low=0.01, high=10
    )
    paper: PaperParameters = PaperParameters()
