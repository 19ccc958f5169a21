"""The paper's two steps, with classifiers that also know the gap, the crowd and the worth of each reading."""

import numpy as np

from bee_tracking.arrays import Floats, Ints
from bee_tracking.colony.linking.classifiers import Perceptron
from bee_tracking.colony.linking.evidence import agreement, legibility, tempered, weighed_readings
from bee_tracking.colony.linking.matching import link_best
from bee_tracking.colony.linking.paper import angular_difference
from bee_tracking.colony.linking.tracklets import Tracklets, extrapolation_errors, open_ends
from bee_tracking.colony.linking.window import Pairs, Window

LINK_FEATURES, MERGE_FEATURES = 12, 21

SURE = 0.99
"""Step 1 leaves all that is less likely to step 2, which knows more."""
ROUNDS = ((1, 0.9), (3, 0.8), (np.inf, 0.8), (np.inf, 0.5), (np.inf, 0.4))
"""Step 2's longest link in frames, and least probability. Each merge makes the IDs surer for the next."""

_HOPELESS = 14.0
"""A candidate whose rough score is this far behind a rival's is not shown to the classifier."""
_UNRIVALLED = 20.0


def link_consecutive(window: Window, links: Ints, settled: int, classifier: Perceptron) -> None:
    pairs, features = link_candidates(window, links, settled)
    link_best(links, pairs, classifier.probability(features), SURE)


def merge_tracklets(window: Window, links: Ints, settled: int, classifier: Perceptron) -> None:
    for frames, threshold in ROUNDS:
        merge_round(window, links, *merge_candidates(window, links, settled), classifier, frames, threshold)


def merge_round(
    window: Window,
    links: Ints,
    pairs: Pairs,
    features: Floats,
    classifier: Perceptron,
    frames: float,
    least: float,
) -> None:
    short = window.frame[pairs[1]] - window.frame[pairs[0]] <= frames
    link_best(links, (pairs[0][short], pairs[1][short]), classifier.probability(features[short]), least)


def link_candidates(window: Window, links: Ints, settled: int) -> tuple[Pairs, Floats]:
    """The pairs of consecutive detections that are worth a look, and their features."""
    a, b = window.consecutive(*open_ends(links, settled))
    signs, clarity = 2 * window.bits - 1, legibility(window.bits)
    alike = agreement(signs[a], signs[b])
    kept, leads = _leads(window, (a, b), alike)
    a, b = a[kept], b[kept]
    columns = [*_motion(window, (a, b)), *leads, alike[kept].clip(-20), clarity[a], clarity[b]]
    return (a, b), np.column_stack([*columns, np.abs(signs[a] - signs[b]).sum(axis=1)])


def merge_candidates(window: Window, links: Ints, settled: int) -> tuple[Pairs, Floats]:
    """The pairs of a tracklet's last detection and another's first, and their features."""
    tracklets = Tracklets(window, links)
    signs = np.tanh(tempered(tracklets.sums(weighed_readings(window, links))) / 2)
    ends, starts = tracklets.candidates(signs, settled)
    alike = agreement(ends.code, starts.code)
    kept, leads = _leads(window, (ends.at, starts.at), alike)
    ends, starts = ends[kept], starts[kept]
    pairs = ends.at, starts.at
    columns = [*_motion(window, pairs), *leads, alike[kept].clip(-20)]
    columns += [
        np.log(window.frame[starts.at] - window.frame[ends.at]),
        np.abs(ends.code - starts.code).sum(1),
    ]
    for tips, error in zip((ends, starts), extrapolation_errors(window, ends, starts), strict=True):
        length = np.minimum(tracklets.length[tracklets.label[tips.at]], 20)
        columns += [_squashed(error), _squashed(np.abs(tips.velocity)), np.log(length)]
        columns += [np.abs(tips.code).mean(axis=1), legibility(window.bits[tips.at])]
    return pairs, np.column_stack(columns)


def _motion(window: Window, pairs: Pairs) -> list[Floats]:
    """How far, how much of that ahead and sideways, the turn, and whether orientations are known."""
    a, b = pairs
    way = window.place[b] - window.place[a]
    heading = np.exp(1j * window.orientation[a]) + np.exp(1j * window.orientation[b])
    own = np.nan_to_num(way * heading.conj() / 2)
    turn = np.sqrt(angular_difference(window, pairs))
    return [_squashed(np.abs(way)), _squashed(own.real), _squashed(np.abs(own.imag)), turn, np.isnan(heading)]


def _leads(window: Window, pairs: Pairs, alike: Floats) -> tuple[Ints, list[Floats]]:
    """The pairs that have a chance, with their rough score and its lead over the best rival at each end."""
    a, b = pairs
    frames = window.frame[b] - window.frame[a]
    spread = np.abs(window.place[b] - window.place[a]) / frames + 0.25
    score = np.maximum(alike, 0.25 * alike - 3) - 2.5 * np.log(spread) - 2.5 * np.log(frames)
    leads = [_lead(places, score, len(window.t)) for places in pairs]
    kept = np.flatnonzero(
        (np.maximum(*leads) > -_HOPELESS / 2) & (np.minimum(*leads) > -_HOPELESS) & (score > -18)
    )
    return kept, [score[kept], *(lead[kept] for lead in leads)]


def _lead(owners: Ints, score: Floats, size: int) -> Floats:
    best, second = np.full((2, size), -np.inf)
    np.maximum.at(best, owners, score)
    is_best = score == best[owners]
    np.maximum.at(second, owners[~is_best], score[~is_best])
    return np.asarray(np.minimum(score - np.where(is_best, second[owners], best[owners]), _UNRIVALLED))


def _squashed(radii: Floats) -> Floats:
    return np.asarray(np.arcsinh(5 * radii))
