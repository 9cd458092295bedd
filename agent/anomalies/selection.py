"""Which columns and bus signals are measurements at all."""

import re
from functools import lru_cache

import numpy as np

from wearwatch.agent.units import standard_spelling
from wearwatch.models.arrays import Floats

# fmt: off
_COUNTER_WORDS = frozenset({
    "counter", "cnt", "cntr", "ctr", "checksum", "chksum", "chksm", "csum", "crc", "alive",
    "heartbeat", "seq", "sequence", "mux", "odometer", "odo", "mileage", "timestamp", "uptime",
    "runtime",
})
_COUNTER_NAMES = frozenset({
    "sample", "index", "idx", "row", "id", "cycle", "step", "count", "frame", "no", "nr",
    "engine_hours", "distance_since_clear",
})
_DRIVING_WORDS = frozenset({
    "steer", "steering", "pedal", "throttle", "brake", "clutch", "gear", "wheel", "yaw", "accel",
    "acceleration", "cruise", "rpm", "speed", "torque", "load", "power", "gps", "latitude",
    "longitude", "altitude", "heading", "bearing", "satellites", "trip", "average", "total",
    "distance", "price", "cost", "level", "range", "remaining", "used", "consumption", "economy",
    "instant", "status", "state", "flag", "switch", "mode", "request",
})
_TEMPERATURE_WORDS = frozenset({"temp", "temperature"})
_CONDITION_WORDS = _TEMPERATURE_WORDS | {"pressure", "press", "voltage", "volt", "oil", "coolant"}
_WEATHER_WORDS = frozenset({"ambient", "outside", "barometric", "cabin", "hvac", "ac"})
_TEMPERATURE_UNITS = frozenset({"°C", "°F", "K"})
_CONDITION_UNITS = _TEMPERATURE_UNITS | {"kPa", "Pa", "MPa", "bar", "mbar", "psi", "V"}
# fmt: on


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+", name))


def named_as_counter(name: str) -> bool:
    return name.lower() in _COUNTER_NAMES or not _COUNTER_WORDS.isdisjoint(_words(name))


def shows_condition(name: str, unit: str) -> bool:
    """Whether it is a temperature, a pressure or a voltage, by its name or its unit."""
    return standard_spelling(unit) in _CONDITION_UNITS or not _CONDITION_WORDS.isdisjoint(
        _words(name)
    )


def shows_temperature(name: str, unit: str) -> bool:
    words = set(_words(name))
    return standard_spelling(unit) in _TEMPERATURE_UNITS or bool(words & _TEMPERATURE_WORDS)


def named_as_driving(name: str) -> bool:
    """In a vehicle, such a signal shows what the driver and the weather do."""
    words = set(_words(name))
    if words & _WEATHER_WORDS:
        return True
    return bool(words & _DRIVING_WORDS) and words.isdisjoint(
        _CONDITION_WORDS - {"pressure", "press"}
    )


def workload(name: str) -> str | None:
    """Which measure of an engine's work the name stands for, if any."""
    words = set(_words(name))
    if "rpm" in words or ("speed" in words and words & {"engine", "eng", "motor"}):
        return "revolutions"
    if words & {"load", "torque", "throttle"} and named_as_driving(name):
        return "load"
    return "speed" if "speed" in words else None


def why_no_measurement(values: Floats, unit: str) -> str | None:
    """What healthy values show a signal to be, if not a measurement. NaNs are skipped."""
    values = values[np.isfinite(values)]
    changes = np.diff(values)
    moves = changes[changes != 0]
    if not values.any():
        return "always zero"
    if len(moves) >= 10 and max(np.mean(moves > 0), np.mean(moves < 0)) >= 0.98:
        return "a counter"
    if len(moves) >= 10 and np.mean(changes == np.median(moves)) >= 0.7:
        return "a counter"
    if not unit and np.mean(np.isin(values, np.arange(8))) >= 0.8:
        return "a switch or state"
    return None
