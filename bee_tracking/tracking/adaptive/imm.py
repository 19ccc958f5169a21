"""An interacting multiple model (IMM) filter in (u, v, disparity).

A track has one Kalman filter for each motion model, or *mode* j, and a probability mu(j) for it. With p(i, j)
the chance of switching from mode i to j, one step is:

    mix        start mode j from the blend of all modes i, weighted by p(i, j) mu(i)
    predict    x = F(j) x        P = F(j) P F(j)' + Q(j)
    correct    the Kalman update, whose likelihood is L(j)
    reweigh    mu(j) in proportion to L(j) times the sum over i of p(i, j) mu(i)

See Blom and Bar-Shalom (1988), "The interacting multiple model algorithm for systems with Markovian switching
coefficients". Here the axes are filtered apart, so a detection without depth simply skips the third. Each
error is a mixture of a narrow and a wide Gaussian, so that one bad detection does not throw a track off.
"""

import math

import numpy as np

from bee_tracking.compiled import routine
from bee_tracking.tracking.adaptive.motion_models import CRUISING, MODES, WALKING, Record

AXES = 3
U, V, DISPARITY = range(AXES)

CROWDINGS = 3
ALONE, NEAR, OVERLAPPING = range(CROWDINGS)
"""How close a detection is to its nearest neighbour."""

FILTER = np.dtype(
    [
        ("weight", np.float64, MODES),  # In proportion to the probability of each mode.
        ("mean", np.float64, (MODES, AXES, 3)),  # Position, velocity, acceleration.
        ("covariance", np.float64, (MODES, AXES, 3, 3)),
        ("size", np.float64),  # The logarithm of size over disparity.
        ("size_variance", np.float64),
    ]
)

MEASUREMENT = np.dtype([("position", np.float64, AXES), ("log_size", np.float64), ("crowding", np.int64)])
"""Disparity and size may be NaN."""

NEWCOMER = np.dtype(
    [
        ("velocity", np.float64, 2),
        ("velocity_variance", np.float64),
        ("disparity", np.float64),
        ("disparity_variance", np.float64),
    ]
)
"""What is usual for the bees that first appear at some place."""

_DISPARITY_OUTLIER = 0.1
"""The error of a false stereo match, as a share of the typical disparity."""
_SIZE_OUTLIER = 0.5
_SIZE_OUTLIER_ODDS = 0.03

_ODD_NEWCOMERS = 0.1
_ODD_DISPARITY = 0.4
"""Their least spread, as a share: after an hour of walkers, the first flyer must still be believed."""
_NEGLIGIBLE = 1e-6
_TINY, _UNDERFLOW = 1e-150, 1e-300


@routine
def body_length(dynamics: Record, mode: int, axis: int, disparity: float) -> float:
    """The unit of motion along an axis: a nearer bee moves more pixels."""
    scale = dynamics.scale
    disparity = min(max(disparity, scale.disparity / 10), scale.disparity * 10)
    if axis == DISPARITY:
        return float(dynamics.fitted.depthwise[mode] * scale.depthwise * disparity**2)
    return float(scale.bee_length * disparity / scale.disparity)


@routine
def start(measured: Record, usual: Record, dynamics: Record, new: Record) -> float:
    """Begin a track, and return the likelihood of its disparity and size."""
    fitted, scale = dynamics.fitted, dynamics.scale
    disparity, variance, likelihood = usual.disparity, usual.disparity_variance, 1.0
    if not math.isnan(measured.position[DISPARITY]):
        error = measured.position[DISPARITY] - disparity
        odd = max(4 * scale.disparity_variance, (_ODD_DISPARITY * scale.disparity) ** 2)
        likelihood = _robust(error**2, variance, odd, _ODD_NEWCOMERS, 1)[0]
        disparity, variance = disparity + error, fitted.disparity_noise[measured.crowding] ** 2
    for mode in range(MODES):
        new.weight[mode] = fitted.new_weight[mode]
        for axis in range(AXES):
            unit = body_length(dynamics, mode, axis, disparity)
            velocity, spread = 0.0, (fitted.new_speed[mode] * unit) ** 2
            if axis != DISPARITY and WALKING <= mode <= CRUISING:
                velocity, spread = usual.velocity[axis], usual.velocity_variance + unit**2
            means = (disparity if axis == DISPARITY else measured.position[axis], velocity, 0.0)
            spreads = (
                variance if axis == DISPARITY else _position_noise(measured, dynamics, mode),
                spread,
                (fitted.acceleration[mode] * unit) ** 2,
            )
            for row in range(3):
                new.mean[mode, axis, row] = means[row]
                for column in range(3):
                    new.covariance[mode, axis, row, column] = spreads[row] if row == column else 0.0
    new.size, new.size_variance = scale.size, fitted.size_spread**2
    return likelihood * _correct_size(new, measured, dynamics, True)


@routine
def blend(into: Record, mode: int, other: Record, other_mode: int, weight: float) -> None:
    """Add one mode of `other` to a mode of `into`, matching their mean and covariance."""
    if weight <= _NEGLIGIBLE * into.weight[mode]:
        return
    into.weight[mode] += weight
    share = weight / into.weight[mode]
    for axis in range(AXES):
        mine, theirs = into.mean[mode, axis], other.mean[other_mode, axis]
        apart = (theirs[0] - mine[0], theirs[1] - mine[1], theirs[2] - mine[2])
        for row in range(3):
            mine[row] += share * apart[row]
            for column in range(3):
                kept = into.covariance[mode, axis, row, column] + share * apart[row] * apart[column]
                added = other.covariance[other_mode, axis, row, column]
                into.covariance[mode, axis, row, column] = (1 - share) * kept + share * added


@routine
def predict(before: Record, dynamics: Record, after: Record) -> None:
    """Mix the modes and advance each by one time step."""
    total = total_weight(before)
    for mode in range(MODES):
        arriving = _UNDERFLOW
        for source in range(MODES):
            arriving += before.weight[source] * dynamics.switch[source, mode]
        after.weight[mode] = arriving / total
        for axis in range(AXES):
            _mix(before, dynamics, 1 / arriving, after, mode, axis)
        disparity = after.mean[mode, DISPARITY, 0]
        for axis in range(AXES):
            advance(after, mode, axis, dynamics, body_length(dynamics, mode, axis, disparity))
    after.size = before.size
    after.size_variance = before.size_variance + dynamics.fitted.size_drift**2 * dynamics.dt


@routine
def _mix(before: Record, dynamics: Record, factor: float, after: Record, mode: int, axis: int) -> None:
    """Match the mean and covariance of all that switches into a mode. The letters are those of `advance`."""
    p = v = a = pp = pv = pa = vv = va = aa = 0.0
    for source in range(MODES):
        share, mean = (
            factor * before.weight[source] * dynamics.switch[source, mode],
            before.mean[source, axis],
        )
        p, v, a = p + share * mean[0], v + share * mean[1], a + share * mean[2]
    for source in range(MODES):
        share, mean = (
            factor * before.weight[source] * dynamics.switch[source, mode],
            before.mean[source, axis],
        )
        dp, dv, da, own = mean[0] - p, mean[1] - v, mean[2] - a, before.covariance[source, axis]
        pp, pv = pp + share * (own[0, 0] + dp * dp), pv + share * (own[0, 1] + dp * dv)
        pa, vv = pa + share * (own[0, 2] + dp * da), vv + share * (own[1, 1] + dv * dv)
        va, aa = va + share * (own[1, 2] + dv * da), aa + share * (own[2, 2] + da * da)
    _set(after, mode, axis, (p, v, a), (pp, pv, pa, vv, va, aa))


@routine
def advance(state: Record, mode: int, axis: int, dynamics: Record, unit: float) -> None:
    """The Kalman prediction of position p, velocity v and acceleration a along one axis.

    The transition `f` is upper triangular, and `g` is the upper triangle of its product with the covariance.
    """
    f, noise, squared = dynamics.transition[mode], dynamics.noise[mode], unit * unit
    mean, c = state.mean[mode, axis], state.covariance[mode, axis]
    f00, f01, f02, f11, f12, f22 = f[0, 0], f[0, 1], f[0, 2], f[1, 1], f[1, 2], f[2, 2]
    p, v, a, pv, pa, vv, va, aa = mean[0], mean[1], mean[2], c[0, 1], c[0, 2], c[1, 1], c[1, 2], c[2, 2]
    g00, g01, g02 = (
        f00 * c[0, 0] + f01 * pv + f02 * pa,
        f00 * pv + f01 * vv + f02 * va,
        f00 * pa + f01 * va + f02 * aa,
    )
    g11, g12 = f11 * vv + f12 * va, f11 * va + f12 * aa
    covariances = (
        g00 * f00 + g01 * f01 + g02 * f02 + squared * noise[0, 0],
        g01 * f11 + g02 * f12 + squared * noise[0, 1],
        g02 * f22 + squared * noise[0, 2],
        g11 * f11 + g12 * f12 + squared * noise[1, 1],
        g12 * f22 + squared * noise[1, 2],
        f22 * aa * f22 + squared * noise[2, 2],
    )
    _set(state, mode, axis, (f00 * p + f01 * v + f02 * a, f11 * v + f12 * a, f22 * a), covariances)


@routine
def _set(state: Record, mode: int, axis: int, means: tuple[float, ...], upper: tuple[float, ...]) -> None:
    """`upper` is the upper triangle of the covariance, row by row."""
    for row in range(3):
        state.mean[mode, axis, row] = means[row]
        for column in range(3):
            state.covariance[mode, axis, row, column] = upper[row + column + (row * column > 0)]


@routine
def weigh(state: Record, measured: Record, dynamics: Record, correct: bool) -> float:
    """The likelihood of a measurement under a predicted state, which it also corrects if asked to."""
    fitted, scale = dynamics.fitted, dynamics.scale
    size = _correct_size(state, measured, dynamics, correct)
    total = 0.0
    for mode in range(MODES):
        du = measured.position[U] - state.mean[mode, U, 0]
        dv = measured.position[V] - state.mean[mode, V, 0]
        noise = _position_noise(measured, dynamics, mode)
        outlier = (fitted.position_outlier * scale.bee_length) ** 2
        likelihood, usual = _robust(
            du * du + dv * dv,
            image_variance(state, mode) + noise,
            outlier,
            fitted.position_outlier_odds[measured.crowding],
            2,
        )
        if correct:
            _correct_axis(state, mode, U, du, noise, outlier, usual)
            _correct_axis(state, mode, V, dv, noise, outlier, usual)
        error = measured.position[DISPARITY] - state.mean[mode, DISPARITY, 0]
        if not math.isnan(error):
            noise, outlier = (
                fitted.disparity_noise[measured.crowding] ** 2,
                (_DISPARITY_OUTLIER * scale.disparity) ** 2,
            )
            variance = state.covariance[mode, DISPARITY, 0, 0] + noise
            in_depth, usual = _robust(error**2, variance, outlier, fitted.disparity_outlier_odds, 1)
            likelihood *= in_depth
            if correct:
                _correct_axis(state, mode, DISPARITY, error, noise, outlier, usual)
        likelihood = likelihood * state.weight[mode] + _TINY
        total += likelihood
        if correct:
            state.weight[mode] = likelihood
    return total * size


@routine
def total_weight(state: Record) -> float:
    total = 0.0
    for mode in range(MODES):
        total += state.weight[mode]
    return total


@routine
def mean_of(state: Record, axis: int, order: int) -> float:
    """Over the modes: of the position for order 0, and of the velocity for 1."""
    total = 0.0
    for mode in range(MODES):
        total += state.weight[mode] * state.mean[mode, axis, order]
    return total / total_weight(state)


@routine
def likeliest_mode(state: Record) -> int:
    best = 0
    for mode in range(MODES):
        best = mode if state.weight[mode] > state.weight[best] else best
    return best


@routine
def _position_noise(measured: Record, dynamics: Record, mode: int) -> float:
    own, added = dynamics.fitted.position_noise[mode], dynamics.fitted.crowding_noise[measured.crowding]
    return float((own**2 + added**2) * dynamics.scale.bee_length**2)


@routine
def image_variance(state: Record, mode: int) -> float:
    return float(state.covariance[mode, U, 0, 0] + state.covariance[mode, V, 0, 0]) / 2


@routine
def _robust(squared: float, variance: float, outlier: float, odds: float, axes: int) -> tuple[float, float]:
    """The density of an error that is Gaussian but for some outliers, and the chance that it is not one."""
    narrow, wide = 2 * math.pi * variance, 2 * math.pi * (variance + outlier)
    usual = math.exp(-math.pi * squared / narrow) / (narrow if axes == 2 else math.sqrt(narrow))
    rare = odds * math.exp(-math.pi * squared / wide) / (wide if axes == 2 else math.sqrt(wide)) + _TINY
    return (usual + rare) / (1 + odds), usual / (usual + rare)


@routine
def _correct_axis(
    state: Record, mode: int, axis: int, error: float, noise: float, outlier: float, usual: float
) -> None:
    """The Kalman corrections as a usual measurement and as an outlier, blended."""
    mean, covariance = state.mean[mode, axis], state.covariance[mode, axis]
    cross = (covariance[0, 0], covariance[1, 0], covariance[2, 0])
    narrow, wide = 1 / (cross[0] + noise), 1 / (cross[0] + noise + outlier)
    gain = usual * narrow + (1 - usual) * wide
    information = gain - usual * (1 - usual) * (error * (narrow - wide)) ** 2
    for row in range(3):
        mean[row] += cross[row] * gain * error
        for column in range(3):
            covariance[row, column] -= cross[row] * cross[column] * information


@routine
def _correct_size(state: Record, measured: Record, dynamics: Record, correct: bool) -> float:
    """Size is in proportion to disparity, by a factor that each bee has for itself."""
    if math.isnan(measured.log_size):
        return 1.0
    disparity, noise = measured.position[DISPARITY], dynamics.fitted.size_noise[measured.crowding] ** 2
    if math.isnan(disparity):
        mode = likeliest_mode(state)
        disparity = max(state.mean[mode, DISPARITY, 0], dynamics.scale.disparity / 10)
        noise += state.covariance[mode, DISPARITY, 0, 0] / disparity**2
    error, variance = measured.log_size - math.log(disparity) - state.size, state.size_variance + noise
    likelihood, usual = _robust(error**2, variance, _SIZE_OUTLIER**2, _SIZE_OUTLIER_ODDS, 1)
    if correct:
        gain = usual * state.size_variance / variance
        state.size += gain * error
        state.size_variance *= 1 - gain
    return likelihood
