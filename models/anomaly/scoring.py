"""Scores steps against a baseline, with numpy alone. No step is scored with a later one."""

from dataclasses import dataclass

import msgspec
import numpy as np
from msgspec.structs import replace

from wearwatch.models.anomaly.allowances import as_it_counts, observed_of, still_rising
from wearwatch.models.anomaly.baseline import Baseline, Columns, Grades, stack
from wearwatch.models.anomaly.components import distances
from wearwatch.models.anomaly.jumps import changes, jumps
from wearwatch.models.anomaly.noise import noise
from wearwatch.models.anomaly.regimes import Expectation, expect, no_expectation
from wearwatch.models.anomaly.smoothing import CEILING, smooth
from wearwatch.models.anomaly.stuck import Rest, rests
from wearwatch.models.arrays import Flags, Floats

PERSISTENCE = 3
"""Steps in a row with a score above 1 start an alarm."""
RELEASE = 0.9
"""A score below this ends it."""
NORMAL = 0.8
"""A score below this speaks for a signal's health."""
SUSPECT = 0.5
"""A sensor this far on the way to being called stuck is no longer trusted as context."""
FARTHEST = 1e9
"""Deviations are cut off at this many spreads, so that their squares stay finite."""


class Memory(msgspec.Struct, kw_only=True):
    """What scoring carries from one step to the next."""

    offsets: dict[str, float] = {}
    rests: dict[str, Rest] = {}
    recent: np.ndarray | None = None
    latest: np.ndarray | None = None
    moves: np.ndarray | None = None
    means: np.ndarray | None = None
    streak: int = 0

    def for_new_baseline(self) -> "Memory":
        return Memory(offsets=self.offsets, rests=self.rests, streak=self.streak)

    def for_new_episode(self) -> "Memory":
        """A move made during a pause is no jump."""
        return replace(self, recent=None, latest=None, moves=None)


@dataclass(frozen=True, slots=True)
class Scores:
    """Steps by `signals`, or just steps. Scores are multiples of a limit; NaN is not scored."""

    signals: tuple[str, ...]
    score: Floats
    alarm: Flags
    by_signal: Floats
    level: Floats
    """The Z-score alone, below zero for a signal that is too low."""
    stuck: Floats
    weight: Floats
    expected: Floats
    novel: Flags
    """In conditions that the baseline does not know, and not far from any guess that it has."""

    def causes(self, step: int) -> list[str]:
        """The signals behind a step's score, worst first."""
        return self.moved(step, min(1.0, NORMAL * self.score[step]))

    def moved(self, step: int, least: float) -> list[str]:
        """The signals with a score of `least` or more, worst first."""
        scores = self.by_signal[step]
        worst_first = np.argsort(-scores, kind="stable")
        return [self.signals[index] for index in worst_first if scores[index] >= least]


def score(baseline: Baseline, memory: Memory, columns: Columns, lively: Grades) -> Scores:
    """Score one or more steps, and move `memory` on."""
    signals, count = baseline.signals, len(lively)
    stuck = _stuck(baseline, memory, columns, lively)
    scaled = _trusted(baseline, columns, dict(zip(signals, (stuck > SUSPECT).T, strict=True)))
    expectation = _expectations(baseline, scaled, count)
    deviation = _deviations(baseline, columns, expectation)
    plausible = np.abs(deviation) < expectation.limit + 3 * expectation.spread
    deviation[~expectation.known] = np.nan
    levels = _levels(baseline, memory, deviation / expectation.limit, expectation.weight)
    by_signal = np.abs(levels)
    watched = by_signal[:, : len(baseline.watched)]
    z_scores = np.clip(deviation / expectation.spread, -FARTHEST, FARTHEST)[:, : watched.shape[1]]
    for statistic in (_jumps, _noise, _pca):
        np.fmax(watched, statistic(baseline, memory, z_scores), out=watched)
    # A sensor that merely moves has not been found healthy.
    by_signal = np.fmax(by_signal, np.where(stuck > SUSPECT, np.minimum(stuck, CEILING), np.nan))
    worst = np.fmax.reduce(by_signal, axis=1, initial=np.nan)
    expected = np.where(expectation.known, expectation.value, np.nan)
    weight = np.where(np.isnan(deviation), 0.0, expectation.weight)
    for index, name in enumerate(signals):
        weight[still_rising(baseline.roles[name], columns) & (by_signal[:, index] <= 1), index] = 0
        expected[:, index] = baseline.roles[name].from_scale(expected[:, index])
    return Scores(
        signals=signals,
        score=worst,
        alarm=_alarms(memory, worst),
        by_signal=by_signal,
        level=levels,
        stuck=stuck,
        weight=weight,
        expected=expected,
        novel=(plausible & ~expectation.known) | np.isnan(expectation.value),
    )


def _stuck(baseline: Baseline, memory: Memory, columns: Columns, lively: Grades) -> Floats:
    shares = {}
    for name, limit in baseline.stuck_limits.items():
        if name in columns:
            before = memory.rests.get(name, Rest())
            stirred = lively >= baseline.roles[name].stirred_by
            lengths, memory.rests[name] = rests(columns[name], stirred, before)
            shares[name] = lengths / limit
    return stack(shares, baseline.signals, len(lively))


def _trusted(baseline: Baseline, columns: Columns, suspect: dict[str, Flags]) -> Columns:
    scaled = {}
    for name, role in baseline.roles.items():
        if name in columns:
            scaled[name] = role.to_scale(columns[name])
            for source in suspect.keys() & {name, *role.made_from}:
                scaled[name] = np.where(suspect[source], np.nan, scaled[name])
    return scaled


def _expectations(baseline: Baseline, scaled: Columns, count: int) -> Expectation:
    result = no_expectation(count, len(baseline.signals))
    for index, signal in enumerate(baseline.watched):
        if signal.name in scaled:
            for whole, part in zip(result, expect(signal, scaled, count), strict=True):
                np.asarray(whole)[:, index] = part
    return result


def _deviations(baseline: Baseline, columns: Columns, expectation: Expectation) -> Floats:
    """Beyond the training a signal may follow its plane, level off, or do anything between."""
    deviations = np.full(expectation.value.shape, np.nan)
    for index, signal in enumerate(baseline.watched):
        if signal.name in columns:
            role = baseline.roles[signal.name]
            observed = observed_of(columns[signal.name], role)
            ends = expectation.value[:, index], expectation.at_edge[:, index]
            expected = np.clip(observed, np.minimum(*ends), np.maximum(*ends))
            limit = expectation.limit[:, index]
            deviations[:, index] = as_it_counts(observed - expected, expected, limit, role, columns)
    return deviations


def _levels(baseline: Baseline, memory: Memory, shares: Floats, weight: Floats) -> Floats:
    """The Z-score: each signal's smoothed deviation, as a multiple of its limit."""
    signals = baseline.signals
    pace = np.array([baseline.roles[name].pace for name in signals])
    headroom = np.array([baseline.roles[name].headroom for name in signals])
    start = np.array([memory.offsets.get(name, 0.0) for name in signals])
    means = smooth(np.clip(shares, -CEILING, CEILING), weight * pace, start)
    memory.offsets = dict(zip(signals, means[-1].tolist(), strict=True))
    return np.where(np.isnan(shares), np.nan, np.where(means > 0, means / headroom, means))


def _jumps(baseline: Baseline, memory: Memory, z_scores: Floats) -> Floats:
    by_signal = np.full(z_scores.shape, np.nan)
    followers = [each for signal in baseline.watched for each in signal.followers]
    if followers:
        columns = [n for n, signal in enumerate(baseline.watched) for _ in signal.followers]
        _, sizes, memory.recent = jumps(z_scores[:, columns], followers, memory.recent)
        np.fmax.at(by_signal.T, columns, sizes.T)
    return by_signal


def _noise(baseline: Baseline, memory: Memory, z_scores: Floats) -> Floats:
    limits = np.array([signal.noise_limit or np.nan for signal in baseline.watched])
    if np.isnan(limits).all():
        return np.full(z_scores.shape, np.nan)
    sizes, memory.moves = noise(z_scores, limits, memory.moves)
    return sizes


def _pca(baseline: Baseline, memory: Memory, z_scores: Floats) -> Floats:
    """The larger PCA statistic is handed to each signal by its contribution."""
    if not baseline.components:
        return np.full(z_scores.shape, np.nan)
    inputs = z_scores.copy()
    if columns := [n for n, signal in enumerate(baseline.watched) if signal.wanders]:
        inputs[:, columns], memory.latest = changes(inputs[:, columns], memory.latest)
    scatter, shift, shares, memory.means = distances(baseline.components, inputs, memory.means)
    return np.where(np.isnan(inputs), np.nan, np.maximum(scatter, shift)[:, None] * shares)


def _alarms(memory: Memory, scores: Floats) -> Flags:
    alarms = np.zeros(len(scores), dtype=bool)
    for step, value in enumerate(scores.tolist()):
        if value > 1:
            memory.streak = min(memory.streak + 1, PERSISTENCE)
        elif value < (RELEASE if memory.streak == PERSISTENCE else 1):
            memory.streak = 0
        alarms[step] = memory.streak == PERSISTENCE
    return alarms & np.isfinite(scores)
