"""How far an episode went, by counting and by the vehicle's own odometer or hour meter."""

from dataclasses import dataclass
from statistics import median_low

import msgspec
import numpy as np

from wearwatch.agent.messages.base import LARGEST_USAGE, UsageUnit
from wearwatch.agent.pipeline.timeline import Stretch
from wearwatch.agent.signals import SIGNALS
from wearwatch.models.arrays import Floats

KEPT_MARKS = 5


@dataclass(frozen=True, slots=True)
class Meter:
    signal: str
    name: str
    fastest: float
    """The most usage that a second can add."""
    tolerance: float
    long_day: float
    """The usage of a long day's work."""


METERS: dict[UsageUnit, Meter] = {
    "km": Meter("odometer", "odometer", 300 / 3600, 1.0, 1000.0),
    "h": Meter("engine_hours", "hour meter", 1 / 3600, 0.1, 25.0),
}


class Mark(msgspec.Struct, frozen=True, array_like=True):
    time: float
    shown: float
    counted: float


class Travel(msgspec.Struct):
    counted: float | None = None
    """Integrated from speed, or from the time that the engine ran."""
    marks: list[Mark] = []

    def add(self, span: Stretch, seconds: Floats, unit: UsageUnit) -> None:
        per_hour = _usage_per_hour(span, seconds, unit)
        totals = np.append(self.counted or 0.0, np.nan_to_num(per_hour) / 3600).cumsum()
        if not np.isnan(per_hour).all():
            self.counted = float(totals[-1])
        meter = span.samples(METERS[unit].signal)
        latest = np.flatnonzero((meter.values > 0) & (meter.values <= LARGEST_USAGE))[-KEPT_MARKS:]
        times, shown = meter.times[latest], meter.values[latest]
        counted = totals[seconds.searchsorted(times, "right")]
        new = map(Mark, times.tolist(), shown.tolist(), counted.tolist())
        self.marks = [*self.marks, *new][-KEPT_MARKS:]

    def shown(self, unit: UsageUnit) -> tuple[float, float] | None:
        """The meter's last credible value, and the usage counted after it."""
        if not self.marks:
            return None
        meter = METERS[unit]
        middle = median_low(mark.shown for mark in self.marks)
        reach = meter.tolerance + meter.fastest * (self.marks[-1].time - self.marks[0].time)
        last = next(mark for mark in reversed(self.marks) if abs(mark.shown - middle) <= reach)
        since = (self.counted or 0.0) - last.counted
        return last.shown, since if since > meter.tolerance else 0.0


def _usage_per_hour(span: Stretch, seconds: Floats, unit: UsageUnit) -> Floats:
    if unit == "km":
        speed = np.abs(span.latest("vehicle_speed", seconds)[0])
        return np.where(speed <= SIGNALS["vehicle_speed"].high, speed, np.nan)
    engine_speed = span.latest("engine_speed", seconds)[0]
    reporting = np.zeros(len(seconds), bool)
    for name in span.signals:
        reporting |= ~np.isnan(span.latest(name, seconds)[0])
    return np.where(np.isnan(engine_speed), reporting, engine_speed > 0).astype(float)
