"""Signals that move more from one step to the next than they did in the training.

Drift does not show in such moves, so the limit is as tight for a drifting signal as for any other.
"""

import numpy as np

from wearwatch.models.anomaly.smoothing import smooth
from wearwatch.models.arrays import Floats

PACE = 0.5
CEILING = 2.0
"""No move counts for more than this many limits, so that the two of a spike raise nothing."""


def noise(values: Floats, limits: Floats, state: Floats | None) -> tuple[Floats, Floats]:
    """The root mean square of the latest moves in limits, and what the next step goes on from.

    `values` is steps by signals. A gap is stepped over.
    """
    latest, mean = (np.full(len(limits), np.nan), np.zeros(len(limits))) if state is None else state
    series = np.vstack([latest, values])
    seen_at = np.where(np.isnan(series), 0, np.arange(len(series))[:, None])
    held = np.take_along_axis(series, np.maximum.accumulate(seen_at), axis=0)
    squares = np.square(np.minimum(np.abs(values - held[:-1]) / limits, CEILING))
    means = smooth(squares, np.full(squares.shape, PACE), mean)
    return np.where(np.isnan(values), np.nan, np.sqrt(means)), np.array([held[-1], means[-1]])
