"""Deviations that healthy vehicles show although their first hours may not have."""

from dataclasses import replace

import numpy as np

from wearwatch.agent.anomalies.bounds import batteries
from wearwatch.agent.anomalies.learning import Lessons
from wearwatch.agent.anomalies.roles import OUTSIDE, PEAK_VOLTS, WARMTH, is_other
from wearwatch.agent.anomalies.selection import shows_temperature
from wearwatch.agent.anomalies.steps import Steps
from wearwatch.agent.units import standard_spelling
from wearwatch.models.anomaly.baseline import stack
from wearwatch.models.anomaly.scoring import SUSPECT, Scores
from wearwatch.models.arrays import Flags, Floats

CHARGING_VOLTS = 13.0
NEAR_VOLTS = 0.35
RESTING_DROP = 2.4
"""From a hard charge down to a resting battery. A meter's offset does not change it."""
NEAR_WARMTH = 9
DOUBLING_DEGREES = 60
"""Weather this much warmer would double the limit for low air flow: engines differ in how much
less they draw of thinner air."""
LEAST_DEGREES = 15
LEAST_SHARE = 0.2


def _alternator_rests(steps: Steps, expected: Floats) -> Flags:
    """It has shown in this trip that it can charge, and the battery still holds its voltage."""
    volts, peak = stack(steps.columns, ("battery_voltage", PEAK_VOLTS), len(steps)).T
    count = batteries(peak)
    has_charged = peak >= np.maximum(CHARGING_VOLTS * count, expected - NEAR_VOLTS * count)
    return np.asarray(has_charged & (volts >= peak - RESTING_DROP * count))


def _had_no_heat(steps: Steps, expected: Floats) -> Flags:
    """A baseline of warm starts alone would expect more."""
    coolant, warmth = stack(steps.columns, ("coolant_temperature", WARMTH), len(steps)).T
    return np.asarray((coolant > warmth - NEAR_WARMTH) & (expected > warmth))


_MAY_BE_LOW = {"battery_voltage": _alternator_rests, "coolant_temperature": _had_no_heat}


def _least_deviation(name: str, unit: str, expected: Floats) -> Floats | float:
    if shows_temperature(name, unit):
        return LEAST_DEGREES * (1.8 if standard_spelling(unit) == "°F" else 1)
    return np.maximum(LEAST_SHARE * np.abs(expected), 1e-9)


def excused(scores: Scores, steps: Steps, lessons: Lessons, known_engine: bool) -> Scores:
    """Beside a known engine, other signals follow weather and habits that no context shows."""
    by_signal = scores.by_signal.copy()
    observed = stack(steps.columns, scores.signals, len(steps))
    for index, name in enumerate(scores.signals):
        score, expected = by_signal[:, index], scores.expected[:, index]
        low = scores.level[:, index] < 0
        if name in _MAY_BE_LOW:
            score[low & (score > 1) & _MAY_BE_LOW[name](steps, expected)] = np.nan
        elif name == "mass_air_flow":
            warmer = np.fmax(steps.columns[OUTSIDE] - lessons.air_flow_weather, 0)
            score /= 1 + low * warmer / DOUBLING_DEGREES
        elif known_engine and is_other(name):
            least = _least_deviation(name, lessons.units.get(name, ""), expected)
            np.minimum(score, np.abs(observed[:, index] - expected) / least, out=score)
    return replace(scores, by_signal=np.where(scores.stuck > SUSPECT, scores.by_signal, by_signal))
