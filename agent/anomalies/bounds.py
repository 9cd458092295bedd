"""The values that no healthy combustion vehicle stays beyond, whatever its make."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from wearwatch.agent.anomalies.roles import COOLANT_RISE, OUTSIDE, WARM_COOLANT, WARMTH
from wearwatch.models.anomaly.baseline import Columns, stack
from wearwatch.models.anomaly.smoothing import CEILING
from wearwatch.models.arrays import Floats

BOILING_COOLANT = 120
WARMTH_MARGIN = 25
"""How far a healthy engine may lag behind the heat balance."""
FROST_MARGIN = 3
"""How much cooler it may be for each degree of frost, in which the cab heater takes its share."""
LEVEL_RISE = 9
"""Coolant with less of a coming rise, about 1 °C a minute, has levelled off."""
OPEN_ROAD_KMH = 50
"""In slower traffic the cab heater alone can keep a small engine cool."""
DISCHARGING_VOLTS = 11.8
NONSENSE_VOLTS = 8
"""No engine control unit keeps running on less, so the reading is wrong."""
LEAST_OIL_KPA = 20
DRIVING_RPM = 500


class Verdict(NamedTuple):
    """Per step. The score is NaN where the conditions allow no verdict."""

    bound: Floats
    score: Floats
    """Past 1 the value is beyond the bound."""


def _past(excess: Floats, width: float) -> Floats:
    return np.clip(1 + excess / width, 0, CEILING)


def batteries(volts: Floats) -> Floats:
    return np.where(volts < 18, 1.0, 2.0)


def _coolant(columns: Columns, count: int) -> Verdict:
    names = ("coolant_temperature", COOLANT_RISE, WARMTH, OUTSIDE, "vehicle_speed")
    coolant, rise, warmth, outside, speed = stack(columns, names, count).T
    frost = np.maximum(-outside, 0)
    least = np.minimum(warmth - WARMTH_MARGIN, WARM_COOLANT) - FROST_MARGIN * frost
    cool = _past(least - coolant - rise, 12)
    cool[~((cool > 1) & (rise < LEVEL_RISE) & (speed >= OPEN_ROAD_KMH))] = np.nan
    warm = np.maximum(_past(WARM_COOLANT - coolant, 6), _past(coolant - BOILING_COOLANT, 5))
    return Verdict(
        bound=np.where(coolant > 100, BOILING_COOLANT, least),
        score=np.where(coolant > WARM_COOLANT, warm, cool),
    )


def _voltage(columns: Columns, count: int) -> Verdict:
    volts, rpm = stack(columns, ("battery_voltage", "engine_speed"), count).T
    score = _past(DISCHARGING_VOLTS - volts / batteries(volts), 2)
    telling = (rpm > DRIVING_RPM) & (volts > NONSENSE_VOLTS)
    return Verdict(DISCHARGING_VOLTS * batteries(volts), np.where(telling, score, np.nan))


def _oil_pressure(columns: Columns, count: int) -> Verdict:
    kpa, rpm = stack(columns, ("oil_pressure", "engine_speed"), count).T
    score = _past(LEAST_OIL_KPA - kpa, LEAST_OIL_KPA / 2)
    return Verdict(np.full(count, LEAST_OIL_KPA), np.where(rpm > DRIVING_RPM, score, np.nan))


BOUNDS: Mapping[str, Callable[[Columns, int], Verdict]] = {
    "coolant_temperature": _coolant,
    "battery_voltage": _voltage,
    "oil_pressure": _oil_pressure,
}
