"""Learns one signal given one set of context. Imports scikit-learn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans

from wearwatch.models.anomaly.baseline import Regimes, Role
from wearwatch.models.anomaly.regimes import nearest
from wearwatch.models.anomaly.smoothing import smooth
from wearwatch.models.arrays import Floats

BLOCKS = 5
"""The training is cut into this many stretches of time, and each is held out in turn."""
NO_LIMIT = 1e12
"""Stands in for a limit while the statistic that will set it is computed."""
STEPS_PER_REGIME = 50
MOST_REGIMES = 12
RIDGE = 0.05
"""Times the squared number of context signals: the more slopes, the firmer each is held."""
OUTLIER = 6.0
"""A training value this many spreads out is not learned."""
SIGMAS = 3.0
WIDE_SIGMAS = 4.5
"""The limit, in held-out spreads of the smoothed deviation: with a tolerance, and without."""
DRIFT = 95.0
"""The further spreads allowed to a signal whose whole variance was drift between the stretches."""
WANDERING = 12.0
"""A signal wanders if its training holds fewer independent stretches than this."""


class Fit(NamedTuple):
    regimes: Regimes
    z_scores: Floats
    """Held-out deviations in spreads, NaN for outliers."""
    wanders: bool
    drift: float
    least: float
    """The smallest move that can matter, in spreads."""


def blocks_of(count: int) -> NDArray[np.intp]:
    return np.arange(count) * BLOCKS // count


def robust_spread(deviations: Floats) -> float:
    """A standard deviation that ignores rare spikes and one bad stretch, but not a second mode."""
    parts = np.array_split(np.abs(deviations), min(BLOCKS, len(deviations)))
    return float(np.median([np.quantile(part, 0.95) for part in parts])) / 1.96


def fit_regimes(values: Floats, role: Role, context: Floats, given: dict[str, Role]) -> Fit:
    """`context` is steps by the signals in `given`. Nothing may be missing."""
    tolerance = role.tolerance
    reach = np.array([_reach(*pair) for pair in zip(given.values(), context.T, strict=True)])
    points = context / reach
    centres = _centres(points)
    regime = nearest(points, centres)
    floor = _resolution(values) if tolerance is None else tolerance / SIGMAS
    deviations = np.empty(len(values))
    block = blocks_of(len(values))
    for held in (block == index for index in range(BLOCKS)):
        planes = _planes(values[~held], points[~held], regime[~held], centres)
        deviations[held] = values[held] - _on_planes(planes, points[held], regime[held], centres)
    overall = max(robust_spread(deviations), floor)
    members = [regime == index for index in range(len(centres))]
    spreads = np.array([_spread(deviations[steps], overall) for steps in members])
    spreads = np.maximum(spreads, max(floor, role.least_spread, np.quantile(spreads[regime], 0.25)))
    planes = _planes(values, points, regime, centres)
    doubts = np.array([other.doubt for other in given.values()]) / reach
    spreads = np.hypot(spreads, np.abs(planes[:, 1:]) @ doubts)
    deviations[np.abs(deviations) > OUTLIER * spreads[regime]] = np.nan
    weights = np.square(spreads.min() / spreads[regime])
    means = smooth(deviations[:, None], role.pace * weights[:, None], np.zeros(1))[:, 0]
    limit, drift = _limit(deviations, weights, means, floor, tolerance)
    regimes = Regimes(
        context=tuple(given),
        reach=reach,
        centres=centres,
        lowest=np.array([np.quantile(points[steps], 0.02, axis=0) for steps in members]),
        highest=np.array([np.quantile(points[steps], 0.98, axis=0) for steps in members]),
        levels=planes[:, 0].copy(),
        slopes=planes[:, 1:].copy(),
        spreads=spreads,
        limit=limit,
    )
    wanders = tolerance is None and _independent_stretches(means) < WANDERING
    return Fit(
        regimes, deviations / spreads[regime], wanders, drift, SIGMAS * floor / spreads.min()
    )


def _reach(role: Role, values: Floats) -> float:
    middle = float(np.median(values))
    return role.reach or max(robust_spread(values - middle) / 2, 0.01 * abs(middle), 1e-9)


def _centres(points: Floats) -> Floats:
    """The operating regimes. One with only a few steps is left to be unknown."""
    distinct = len(np.unique(points.round(1), axis=0)) if points.size else 1
    count = min(MOST_REGIMES, len(points) // STEPS_PER_REGIME, distinct)
    if count < 2:
        return np.asarray(points.mean(axis=0, keepdims=True))
    clusters = KMeans(count, n_init=2, random_state=0).fit(points)
    sizes = np.bincount(clusters.labels_, minlength=count)
    centres: Floats = clusters.cluster_centers_[sizes >= STEPS_PER_REGIME // 4]
    return centres


def _resolution(values: Floats) -> float:
    """The least spread to assume: that of rounding, or for a constant a share of its value."""
    gaps = np.diff(np.unique(values))
    typical = abs(float(np.median(values)))
    if not len(gaps):
        return max(0.02 * typical, 1e-12)
    return max(min(float(gaps.min()) / 2, 0.02 * typical or np.inf), 1e-9 * typical, 1e-12)


def _spread(deviations: Floats, overall: float) -> float:
    """A regime's own spread, drawn towards the overall one where it has few steps."""
    own = robust_spread(deviations)
    return float(np.sqrt((len(deviations) * own**2 + 5 * overall**2) / (len(deviations) + 5)))


def _planes(values: Floats, points: Floats, regime: NDArray[np.intp], centres: Floats) -> Floats:
    """Each regime's level and slopes: the common plane, corrected by the regime's own steps."""
    middle = points.mean(axis=0)
    common = _plane(values, points - middle)
    remainder = values - common[0] - (points - middle) @ common[1:]
    planes = np.tile(common, (len(centres), 1))
    planes[:, 0] += (centres - middle) @ common[1:]
    for index, centre in enumerate(centres):
        if np.sum(steps := regime == index) >= 3:
            planes[index] += _plane(remainder[steps], points[steps] - centre)
    return planes


def _plane(values: Floats, offsets: Floats) -> Floats:
    """Ridge regression, reweighted so that outliers have no pull."""
    design = np.column_stack([np.ones(len(values)), offsets])
    ridge = np.diag([1e-9] + [RIDGE * offsets.shape[1] ** 2] * offsets.shape[1])
    middle = np.median(values)
    plane = np.zeros(design.shape[1])
    for _ in range(6):
        misses = np.abs(values - middle - design @ plane)
        cut = max(OUTLIER * 1.48 * float(np.median(misses)), float(np.quantile(misses, 0.8)))
        weighted = design.T * np.square(1 - np.square(np.minimum(misses / (cut or 1e-300), 1)))
        plane = np.linalg.solve(weighted @ design + ridge, weighted @ (values - middle))
    plane[0] += middle
    return plane


def _on_planes(planes: Floats, points: Floats, regime: NDArray[np.intp], centres: Floats) -> Floats:
    along = (planes[regime, 1:] * (points - centres[regime])).sum(axis=1)
    values: Floats = planes[regime, 0] + along
    return values


def _limit(
    deviations: Floats, weights: Floats, means: Floats, floor: float, tolerance: float | None
) -> tuple[float, float]:
    """How far the smoothed deviation may go, and the signal's drift as a share of its spread.

    Where no tolerance says what matters, the training must: a signal that drifted in it will
    drift further afterwards.
    """
    smoothed = float(np.sqrt(np.mean(np.square(means))))
    spread = max(float(np.sqrt(np.nanmean(weights * deviations**2) / weights.mean())), floor)
    drift = float(np.std([part.mean() for part in np.array_split(means, BLOCKS)])) / spread
    if tolerance is not None:
        return max(tolerance, SIGMAS * smoothed), drift
    limit = float(np.hypot(WIDE_SIGMAS * smoothed, DRIFT * drift**2 * spread))
    return max(limit, SIGMAS * floor), drift


def _independent_stretches(series: Floats) -> float:
    power = np.square(np.abs(np.fft.rfft(series - series.mean(), 2 * len(series))))
    covariance = np.fft.irfft(power)[: len(series)]
    if covariance[0] <= 0:
        return float(len(series))
    memory = 2 * covariance[: np.argmax(covariance <= 0)].sum() / covariance[0] - 1
    return max(float(len(series) / max(memory, 1)), 2.0)
