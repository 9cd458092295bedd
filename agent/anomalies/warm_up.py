"""How warm an engine should be by now, and whether coolant and oil are still on the way."""

from math import isnan, nan

import msgspec
import numpy as np

from wearwatch.agent.anomalies.roles import COOLANT_RISE, MINUTE, OIL_RISE, WARMTH
from wearwatch.models.anomaly.baseline import Columns, stack
from wearwatch.models.arrays import Floats

WARM_THROUGH = 130.0
MILD_WEATHER = 15.0
LOOKING_BACK, LOOKING_AHEAD = 2 * MINUTE, 8 * MINUTE
MOVING_KMH = 20
USUAL_LOAD_STEPS = 50 * MINUTE
_INPUTS = ("engine_speed", "vehicle_speed", "engine_load", "coolant_temperature", "oil_temperature")


class WarmUp(msgspec.Struct):
    """Lasts for one episode."""

    warmth: float = nan
    """The °C that a frugal engine with no thermostat would have reached by now."""
    lately: dict[str, float] = {}
    """The mean of late of the temperature behind each coming rise."""
    usual_load: float = 0.0
    moving_steps: int = 0

    def context(self, columns: Columns, outside: Floats) -> dict[str, Floats]:
        inputs = np.column_stack([stack(columns, _INPUTS, len(outside)), outside])
        derived = {name: np.full(len(inputs), nan) for name in (WARMTH, COOLANT_RISE, OIL_RISE)}
        for step, (rpm, speed, load, coolant, oil, air) in enumerate(inputs.tolist()):
            self._start(coolant, oil, air)
            if not isnan(rpm):
                derived[WARMTH][step] = self._warm(self._heat(rpm, speed, load), air)
            for name, value in ((COOLANT_RISE, coolant), (OIL_RISE, oil)):
                if not isnan(value):
                    derived[name][step] = self._coming_rise(name, value)
        return derived

    def _start(self, coolant: float, oil: float, air: float) -> None:
        """Coolant and oil set only where it starts, so coolant that stays cold is not excused."""
        if isnan(self.warmth):
            self.warmth = MILD_WEATHER if isnan(air) else air
        if COOLANT_RISE not in self.lately and not isnan(coolant):
            self.warmth = float(np.fmin(coolant, oil))

    def _heat(self, rpm: float, speed: float, load: float) -> float:
        """In °C a step. An engine that rolls downhill turns, but burns next to nothing."""
        heat = 0.9 * rpm / 1000 + (0 if isnan(speed) else 0.42 * speed / 100)
        if not speed > MOVING_KMH or isnan(load):
            return heat
        self.moving_steps += 1
        self.usual_load += (load - self.usual_load) / min(self.moving_steps, USUAL_LOAD_STEPS)
        return heat / 10 if load < self.usual_load / 2 else heat

    def _warm(self, heat: float, air: float) -> float:
        """Where the weather is not known, it may be winter."""
        cooling = (self.warmth - (0 if isnan(air) else air)) / 75
        self.warmth = min(self.warmth + heat - cooling, WARM_THROUGH)
        return self.warmth

    def _coming_rise(self, name: str, value: float) -> float:
        """A healthy engine in traffic is slow, but one with an open thermostat levels off."""
        before = self.lately.get(name, value)
        self.lately[name] = before + (value - before) / LOOKING_BACK
        return max(value - self.lately[name], 0) * LOOKING_AHEAD / LOOKING_BACK
