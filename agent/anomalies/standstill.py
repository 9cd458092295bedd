"""Sensors that stay at one value where that of any combustion engine would move."""

from math import isnan, nan
from typing import NamedTuple

import msgspec
import numpy as np

from wearwatch.agent.anomalies.roles import MINUTE
from wearwatch.models.anomaly.baseline import Grades
from wearwatch.models.arrays import Floats

COLD_COOLANT = 70
WARMING = 20
"""Cold coolant must move while the heat balance rises by so many °C. A real car's stood for 6."""
WARMING_STEPS = 5 * MINUTE
"""And for this long at least, since a logger may repeat a value for minutes."""
NEXT_TRIP_STEPS = 15 * MINUTE
LONG_STOP_SECONDS = 3600


class Duty(NamedTuple):
    """When a sensor has to move."""

    lively_steps: float = np.inf
    brisk_steps: float = np.inf
    after_stop: bool = False
    """It is a temperature, which a long stop must change."""
    in_warm_up: bool = False


DUTIES = {
    "mass_air_flow": Duty(lively_steps=5 * MINUTE),
    # A diesel with no boost, and a regulated oil pump, hold their pressure in gentle driving.
    "manifold_pressure": Duty(brisk_steps=10 * MINUTE),
    "oil_pressure": Duty(brisk_steps=10 * MINUTE),
    "intake_temperature": Duty(brisk_steps=15 * MINUTE, after_stop=True),
    "coolant_temperature": Duty(after_stop=True, in_warm_up=True),
}


class Standstill(msgspec.Struct):
    """One sensor's present value, and what has happened since it last changed."""

    value: float
    ever_moved: bool = False
    lively: int = 0
    brisk: int = 0
    least_warmth: float = nan
    steps_after_stop: int | None = None
    share: float = 0.0
    """Past 1 it is stuck. It never falls while the value stands."""

    def stop(self, seconds: float) -> None:
        """`seconds` is NaN for logs with no date, and negative for one repeated or misplaced."""
        in_order = seconds > -LONG_STOP_SECONDS
        long = seconds >= LONG_STOP_SECONDS if in_order else not self.ever_moved
        if long and self.steps_after_stop is None:
            # A log may begin on a warm engine, at the last one's value by chance.
            earlier = 0 if self.ever_moved else self.lively
            doubt = NEXT_TRIP_STEPS if isnan(seconds) else 0
            self.steps_after_stop = min(earlier - doubt, NEXT_TRIP_STEPS - MINUTE)
        self.least_warmth = nan

    def stand(self, duty: Duty, grade: int, warmth: float) -> None:
        self.lively += grade >= 1
        self.brisk += grade >= 2
        self.share = max(self.share, self.lively / duty.lively_steps, self.brisk / duty.brisk_steps)
        if duty.after_stop and self.steps_after_stop is not None:
            self.steps_after_stop += grade >= 1
            self.share = max(self.share, self.steps_after_stop / NEXT_TRIP_STEPS)
        if duty.in_warm_up and self.value < COLD_COOLANT and not isnan(warmth):
            self.least_warmth = min(warmth, self.least_warmth)
            rise = warmth - max(self.least_warmth, self.value)
            self.share = max(self.share, min(rise / WARMING, self.lively / WARMING_STEPS))


def follow(
    now: Standstill | None, duty: Duty, values: Floats, grades: Grades, warmth: Floats
) -> tuple[Standstill | None, Floats]:
    """The latest standstill, and each step's share: 0 for a move, else NaN until it is stuck."""
    shares = np.full(len(values), nan)
    rows = zip(values.tolist(), grades.tolist(), warmth.tolist(), strict=True)
    for step, (value, grade, warm) in enumerate(rows):
        if isnan(value):
            continue
        if now is None:
            now = Standstill(value, least_warmth=warm)
        elif value != now.value:
            now, shares[step] = Standstill(value, ever_moved=True, least_warmth=warm), 0
        else:
            now.stand(duty, grade, warm)
            shares[step] = now.share if now.share > 1 else nan
    return now, shares
