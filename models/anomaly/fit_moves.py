"""Learns how far a healthy signal moves: from its recent level, and from one step to the next."""

import math

import numpy as np
from msgspec.structs import replace

from wearwatch.models.anomaly.baseline import Follower
from wearwatch.models.anomaly.fit_regimes import BLOCKS, NO_LIMIT
from wearwatch.models.anomaly.jumps import jumps
from wearwatch.models.anomaly.smoothing import RATE
from wearwatch.models.arrays import Floats

JUMP_SIGMAS, CREEP_SIGMAS = 5.8, 5.0
UNSEEN, UNSEEN_DRIFT = 0.45, 0.4
"""Spreads allowed for what a short training cannot show: to every signal, and for its drift."""
NOISE_FACTOR = 2.6


def fit_followers(z_scores: Floats, drift: float, least: float) -> tuple[Follower, ...]:
    """`drift` is a share of the signal's spread, and no limit is under `least` spreads.

    The more the signal drifted, the faster its slow level follows, and the sooner a lasting move
    is taken for more drift.
    """
    quick = Follower(limit=NO_LIMIT, growth=0.55 * drift**4, following=0.29, rate=RATE)
    slow = Follower(
        limit=NO_LIMIT, growth=2 * drift**2, following=0.15 * min(drift, 1) ** 2, rate=0.055
    )
    values = z_scores[np.isfinite(z_scores)]
    means = jumps(np.column_stack([values, values]), (quick, slow), None).means
    unseen = math.hypot(UNSEEN, UNSEEN_DRIFT * drift)
    return tuple(
        replace(follower, limit=max(math.hypot(sigmas * _usual_size(moves), unseen), least))
        for follower, sigmas, moves in zip(
            (quick, slow), (JUMP_SIGMAS, CREEP_SIGMAS), means.T, strict=True
        )
    )


def fit_noise_limit(z_scores: Floats, least: float) -> float:
    return max(NOISE_FACTOR * _usual_size(np.diff(z_scores[np.isfinite(z_scores)])), least)


def _usual_size(moves: Floats) -> float:
    """Their root mean square in the middling stretch of the training."""
    stretches = np.array_split(np.square(moves), min(BLOCKS, len(moves)))
    return math.sqrt(np.median([stretch.mean() for stretch in stretches]))
