"""Moves of a signal away from its own recent level.

A signal that drifts, such as a temperature that is still settling, needs a wide limit about the
training's level. So it is also compared with two levels that follow it, and stand still while it
is away: a quick one for *jumps*, and a slow one, with more smoothing, for small lasting *creeps*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearwatch.models.anomaly.baseline import Follower
from wearwatch.models.anomaly.smoothing import CEILING, RATE, smooth
from wearwatch.models.arrays import Floats

HOLD = 0.55
"""While a level stands, only this share of the limit applies, so that a fault is not absorbed."""
AWAY = 2.0
"""From this many spreads out, a change back towards the training's level is a recovery."""
FORGETTING = 0.003
"""The share of a limit's growth that is taken back at each normal step."""


class Jumps(NamedTuple):
    means: Floats
    """The smoothed distances from the levels."""
    sizes: Floats
    """As multiples of the limits."""
    state: Floats
    """What the next step goes on from."""


def jumps(values: Floats, followers: Sequence[Follower], state: Floats | None) -> Jumps:
    """`values` is steps by followers, and NaN is missing."""
    limits, growths, followings, rates = np.array(
        [(each.limit, each.growth, each.following, each.rate) for each in followers]
    ).T
    state = np.zeros((6, len(limits))) if state is None else state.copy()
    level, seen, mean, lately, away, stands = state
    means, sizes = np.empty((2, *values.shape))
    for step, (row, there) in enumerate(zip(np.nan_to_num(values), ~np.isnan(values), strict=True)):
        limit = np.hypot(limits, growths * np.sqrt(away))
        ceiling = CEILING * limit
        np.copyto(level, row, where=seen == 0)
        # Going back towards the training's level is no jump.
        beyond = row - _within(row, np.minimum(level, 0), np.maximum(level, 0))
        beyond = _within(beyond, -ceiling, ceiling)
        mean += rates * there * (beyond - mean)
        means[step] = mean
        lately += RATE * there * (beyond - lately)
        # A slow mean counts only as far as the latest steps bear it out, so it ends with the fault.
        borne_out = _within(lately * np.sign(mean), 0.0, np.abs(mean))
        sizes[step] = borne_out / np.where(stands, HOLD * limit, limit)
        np.copyto(stands, sizes[step] > 1, where=there)
        away += there * np.where(stands, 1, -FORGETTING * away)
        seen += there
        following = np.maximum(followings, 1 / np.maximum(seen, 1))
        level += following * there * (1 - stands) * _within(row - level, -ceiling, ceiling)
    sizes[np.isnan(values)] = np.nan
    return Jumps(means, sizes, state)


def changes(values: Floats, latest: Floats | None) -> tuple[Floats, Floats]:
    """Each value less the smoothed values just before it, and what the next step goes on from."""
    first = values[np.isfinite(values).argmax(axis=0), np.arange(values.shape[1])]
    start = first if latest is None else np.where(np.isnan(latest), first, latest)
    means = np.vstack([start, smooth(values, np.ones_like(values), start)])
    before, moves = means[:-1], values - means[:-1]
    return np.where((moves * before < 0) & (np.abs(before) > AWAY), 0.0, moves), means[-1]


def _within(values: Floats, low: Floats | float, high: Floats) -> Floats:
    """As `np.clip`, which on so few values takes several times as long."""
    return np.minimum(np.maximum(values, low), high)
