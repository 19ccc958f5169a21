"""The Rauch-Tung-Striebel (RTS) smoother, and the forward filtering that it needs.

It runs backwards over a stretch of a track. With x, P the filtered state of one frame, and xs, Ps the
smoothed state of the next:

    xp = F x        Pp = F P F' + Q        G = P F' inv(Pp)
    smoothed x = x + G (xs - xp)           smoothed P = P + G (Ps - Pp) G'

See Rauch, Tung and Striebel (1965), "Maximum likelihood estimates of linear dynamic systems". The modes of
the IMM filter are first merged into one Gaussian, and F and Q are averaged by the modes' probabilities.
"""

import math

import numpy as np

from bee_tracking.arrays import Array, Floats
from bee_tracking.compiled import kernel, routine
from bee_tracking.tracking.adaptive.imm import (
    DISPARITY,
    FILTER,
    advance,
    blend,
    body_length,
    predict,
    start,
    total_weight,
    weigh,
)
from bee_tracking.tracking.adaptive.motion_models import DYNAMICS, MODES, Record
from bee_tracking.tracking.adaptive.records import NONE

MERGED = 0
"""The mode of a filter that holds the blend of all modes."""


@kernel
def run_filters(points: Array, nodes: Array, resumed: Array, dynamics: Array, states: Array) -> Floats:
    """Set each point's filtered state, and return its log-likelihood."""
    fit, stretch = np.empty(len(points)), 0
    for index, point in enumerate(points):
        likelihood = 1.0
        if not point.first:
            predict(states[index - 1], dynamics[point.step], states[index])
            if point.node != NONE:
                likelihood = weigh(states[index], nodes[point.node].measured, dynamics[point.step], True)
        elif point.due:
            node = nodes[point.node]
            likelihood = start(node.measured, node.newcomer, dynamics[point.step], states[index])
        else:
            states[index] = resumed[stretch]
            stretch += 1
        fit[index] = math.log(likelihood)
    return fit


@kernel
def merge_modes(states: Array) -> Array:
    """Copies whose mode `MERGED` is the blend of all modes."""
    merged = np.zeros(len(states), FILTER)
    for index, state in enumerate(states):
        for mode in range(MODES):
            blend(merged[index], MERGED, state, mode, state.weight[mode])
    return merged


@kernel
def smooth(points: Array, states: Array, dynamics: Array, axes: int) -> Array:
    """Rauch-Tung-Striebel, with the modes' motions averaged by their probabilities."""
    smoothed = merge_modes(states)
    ahead, motion, gain = np.zeros(1, FILTER), np.zeros(1, DYNAMICS), np.zeros((2, 3, 3))
    for index in range(len(points) - 2, -1, -1):
        if points[index + 1].first:
            continue
        now, later = smoothed[index], smoothed[index + 1]
        ahead[0] = now
        for axis in range(axes):
            disparity = now.mean[MERGED, DISPARITY, 0]
            _average_motion(states[index + 1], dynamics[points[index + 1].step], axis, disparity, motion[0])
            advance(ahead[0], MERGED, axis, motion[0], 1.0)
            _set_gain(
                now.covariance[MERGED, axis],
                motion[0].transition[MERGED],
                ahead[0].covariance[MERGED, axis],
                gain[0],
            )
            _pull(now, later, ahead[0], axis, gain[0], gain[1])
    return smoothed


@routine
def _average_motion(state: Record, dynamics: Record, axis: int, disparity: float, motion: Record) -> None:
    total = total_weight(state)
    for mode in range(MODES):
        share, earlier = state.weight[mode] / total, min(mode, 1)
        variance = share * body_length(dynamics, mode, axis, disparity) ** 2
        for i in range(3):
            for j in range(3):
                transition, noise = dynamics.transition[mode, i, j], dynamics.noise[mode, i, j]
                motion.transition[MERGED, i, j] = (
                    earlier * motion.transition[MERGED, i, j] + share * transition
                )
                motion.noise[MERGED, i, j] = earlier * motion.noise[MERGED, i, j] + variance * noise


@routine
def _set_gain(covariance: Floats, transition: Floats, predicted: Floats, gain: Floats) -> None:
    """Solve gain @ predicted = covariance @ transition.T, through predicted = L D L'."""
    l10, l20 = predicted[1, 0] / predicted[0, 0], predicted[2, 0] / predicted[0, 0]
    d1 = predicted[1, 1] - l10 * predicted[1, 0]
    l21 = (predicted[2, 1] - l20 * predicted[1, 0]) / d1
    d2 = predicted[2, 2] - l20 * predicted[2, 0] - l21 * l21 * d1
    for row in range(3):
        y0 = _dot(covariance[row], transition[0])
        y1 = _dot(covariance[row], transition[1]) - l10 * y0
        gain[row, 2] = (_dot(covariance[row], transition[2]) - l20 * y0 - l21 * y1) / d2
        gain[row, 1] = y1 / d1 - l21 * gain[row, 2]
        gain[row, 0] = y0 / predicted[0, 0] - l10 * gain[row, 1] - l20 * gain[row, 2]


@routine
def _pull(now: Record, later: Record, predicted: Record, axis: int, gain: Floats, scratch: Floats) -> None:
    """Carry back what the smoothed next state knows beyond its prediction."""
    for i in range(3):
        now.mean[MERGED, axis, i] += _dot(gain[i], later.mean[MERGED, axis]) - _dot(
            gain[i], predicted.mean[MERGED, axis]
        )
        for j in range(3):
            scratch[i, j] = _dot(gain[i], later.covariance[MERGED, axis, j]) - _dot(
                gain[i], predicted.covariance[MERGED, axis, j]
            )
    for i in range(3):
        for j in range(3):
            now.covariance[MERGED, axis, i, j] += _dot(scratch[i], gain[j])


@routine
def _dot(a: Floats, b: Floats) -> float:
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])
