"""Learns how far a healthy signal moves: from its recent level, and from one step to the next."""

import math

import numpy as np
from msgspec.structs import replace

from wearwatch.models.anomaly.baseline import Follower
from wearwatch.models.anomaly.fit_regimes import BLOCKS, NO_LIMIT
from wearwatch.models.anomaly.jumps import jumps
from wearwatch.models.anomaly.smoothing import CEILING, RATE
from wearwatch.models.arrays import Floats

JUMP_SIGMAS, CREEP_SIGMAS = 5.8, 3.5
FEW_SIGNALS = 8
"""With more signals, the largest chance creep among them is larger, and so is the limit."""
UNSEEN, UNSEEN_DRIFT = 0.1, 0.28
"""Spreads allowed for what a short training cannot show: to every signal, and for its drift."""
NOISE_FACTOR = 2.35


def fit_followers(
    z_scores: Floats, drift: float, least: float, signals: int
) -> tuple[Follower, ...]:
    """`drift` is a share of the signal's spread, and no limit is under `least` spreads."""
    followers = _unlimited_followers(drift)
    values = z_scores[np.isfinite(z_scores)]
    means = jumps(np.column_stack([values, values]), followers, None).means
    unseen = math.hypot(UNSEEN, UNSEEN_DRIFT * drift)
    crowding = math.sqrt(math.log(max(signals, FEW_SIGNALS), FEW_SIGNALS))
    return tuple(
        replace(follower, limit=max(math.hypot(sigmas * _usual_size(moves), unseen), least))
        for follower, sigmas, moves in zip(
            followers, (JUMP_SIGMAS, crowding * CREEP_SIGMAS), means.T, strict=True
        )
    )


def _unlimited_followers(drift: float) -> tuple[Follower, Follower]:
    """The more the signal drifted, the sooner a lasting move is taken for more drift."""
    quick = Follower(
        limit=NO_LIMIT,
        growth=0.55 * drift**4,
        following=0.18,
        rate=RATE,
        widening=4.7,
        step_ceiling=CEILING,
        mean_ceiling=CEILING,
    )
    slow = Follower(
        limit=NO_LIMIT,
        growth=1.1 * drift**2,
        following=0.03 * min(drift, 1) ** 2,
        rate=0.014,
        widening=2.5,
        step_ceiling=12,
        mean_ceiling=1.5,
    )
    return quick, slow


def fit_noise_limit(z_scores: Floats, least: float) -> float:
    return max(NOISE_FACTOR * _usual_size(np.diff(z_scores[np.isfinite(z_scores)])), least)


def _usual_size(moves: Floats) -> float:
    """Their root mean square in the middling stretch of the training."""
    stretches = np.array_split(np.square(moves), min(BLOCKS, len(moves)))
    return math.sqrt(np.median([stretch.mean() for stretch in stretches]))
