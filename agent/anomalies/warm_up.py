"""How warm an engine should be by now, and whether its coolant is still on the way."""

import msgspec
import numpy as np

from wearwatch.agent.anomalies.roles import COOLANT_RISE, MINUTE, WARMTH
from wearwatch.models.anomaly.baseline import Columns, stack
from wearwatch.models.arrays import Floats

WARM_THROUGH = 130.0
MILD_WEATHER = 15.0
LOOKING_BACK, LOOKING_AHEAD = 2 * MINUTE, 8 * MINUTE


class WarmUp(msgspec.Struct):
    """Lasts for one episode."""

    warmth: float = np.nan
    coolant_lately: float = np.nan

    def context(self, columns: Columns, outside: Floats) -> dict[str, Floats]:
        names = ("engine_speed", "vehicle_speed", "coolant_temperature", "oil_temperature")
        inputs = np.column_stack([stack(columns, names, len(outside)), outside])
        warmth, rise = np.empty((2, len(inputs)))
        for step, (rpm, speed, coolant, oil, air) in enumerate(inputs.tolist()):
            self._start(coolant, oil, air)
            warmth[step], rise[step] = self._heat(rpm, speed, air), self._coming_rise(coolant)
        return {WARMTH: warmth, COOLANT_RISE: rise}

    def _start(self, coolant: float, oil: float, air: float) -> None:
        """Coolant and oil set only where it starts, so coolant that stays cold is not excused."""
        if np.isnan(self.warmth):
            self.warmth = MILD_WEATHER if np.isnan(air) else air
        if np.isnan(self.coolant_lately) and not np.isnan(coolant):
            self.coolant_lately, self.warmth = coolant, float(np.fmin(coolant, oil))

    def _heat(self, rpm: float, speed: float, air: float) -> float:
        """The °C that a frugal engine with no thermostat would have reached by now."""
        if np.isnan(rpm):
            return np.nan
        heat = 0.9 * rpm / 1000 + (0 if np.isnan(speed) else 0.42 * speed / 100)
        # Where the weather is not known, it may be winter.
        self.warmth += heat - (self.warmth - (0 if np.isnan(air) else air)) / 75
        return min(self.warmth, WARM_THROUGH)

    def _coming_rise(self, coolant: float) -> float:
        """A healthy engine in traffic is slow, but one with an open thermostat levels off."""
        if np.isnan(coolant):
            return np.nan
        self.coolant_lately += (coolant - self.coolant_lately) / LOOKING_BACK
        return max(coolant - self.coolant_lately, 0) * LOOKING_AHEAD / LOOKING_BACK
