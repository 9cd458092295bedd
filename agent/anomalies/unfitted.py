"""Nothing but zero is what apps and control units give for a sensor that is not fitted."""

import numpy as np

from wearwatch.agent.anomalies.roles import ROLES
from wearwatch.agent.signals import SIGNALS
from wearwatch.models.anomaly.baseline import Columns
from wearwatch.models.arrays import Floats

ZERO_FAHRENHEIT = -160 / 9
_NEVER_ZERO_FOR_LONG = {
    *(name for name in ROLES.keys() & SIGNALS.keys() if SIGNALS[name].unit == "°C"),
    *("engine_load", "engine_torque", "pedal_position", "throttle_position"),
    *("mass_air_flow", "fuel_rate", "filter_pressure_drop"),
}


def without_unfitted(values: Columns, fitted: set[str]) -> dict[str, Floats]:
    """Each such signal is missing until it first leaves zero, and then it joins `fitted`."""
    kept = dict(values)
    for name in (values.keys() & _NEVER_ZERO_FOR_LONG) - fitted:
        column = values[name]
        real = np.abs(column) > 0
        if SIGNALS[name].unit == "°C":
            real &= np.abs(column - ZERO_FAHRENHEIT) > 0.01
        kept[name] = np.where(np.logical_or.accumulate(real), column, np.nan)
        if real.any():
            fitted.add(name)
    return kept
