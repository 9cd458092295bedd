"""An anomaly in words and figures that a mechanic can act on."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from wearwatch.agent.anomalies.roles import STEP_SECONDS, patience, role_of
from wearwatch.agent.anomalies.standstill import COLD_COOLANT
from wearwatch.agent.anomalies.window import Course
from wearwatch.agent.findings import Present
from wearwatch.agent.messages.alert import Trace
from wearwatch.agent.signals import label
from wearwatch.models.anomaly.smoothing import RATE
from wearwatch.models.arrays import Floats

MOST_DESCRIBED = 4

_LEAN = "Look for an air leak, low fuel pressure or a dirty air flow sensor."
_RICH = "Look for a leaking injector, high fuel pressure or a stuck purge valve."
_BRAKE_AIR = ("Check the compressor and look for air leaks before driving on.", None)
_ADVICE: Mapping[str, tuple[str | None, str | None]] = {
    "coolant_temperature": (
        "Check the thermostat, which may be stuck open, and the sensor.",
        "Check the coolant level, the fan, the thermostat and the water pump.",
    ),
    "oil_temperature": (None, "Check the oil level and the oil cooler."),
    "oil_pressure": (
        "Check the oil level now, then the pressure with a gauge.",
        "Check the oil's grade and the relief valve.",
    ),
    "intake_temperature": (None, "Check the charge air cooler and the sensor."),
    "manifold_pressure": (
        "Check the boost hoses, the turbocharger and the sensor.",
        "Check the boost control and the sensor, and look for a vacuum leak.",
    ),
    "mass_air_flow": (
        "Check the air flow sensor, the air filter and the EGR valve, and look for intake leaks.",
        "Check the air flow sensor and the EGR valve, and look for boost leaks.",
    ),
    "battery_voltage": (
        "Confirm it with a meter, then check the alternator, its belt and the battery's cables.",
        "Check the alternator's regulator.",
    ),
    "brake_air_pressure_1": _BRAKE_AIR,
    "brake_air_pressure_2": _BRAKE_AIR,
    "filter_pressure_drop": (
        "Check the sensor's hoses, and the filter for cracks.",
        "Check that the filter regenerates.",
    ),
    **{f"{term}_fuel_trim_{bank}": (_RICH, _LEAN) for term in ("long", "short") for bank in (1, 2)},
}
"""For a signal that is too low, and for one that is too high."""
_CRITICAL = {
    ("coolant_temperature", True),
    ("oil_pressure", False),
    ("brake_air_pressure_1", False),
    ("brake_air_pressure_2", False),
}


def alert_key(signal: str) -> str:
    """Not `anomaly:NAME`: that is a trend's, and an indicator may have a signal's name."""
    return f"signal:{signal}"


def describe(
    courses: dict[str, Course],
    units: Mapping[str, str],
    stuck: bool,
    hint: str | None,
    unlearned: Collection[str],
) -> Present:
    """The first signal leads; `stuck` is said of that one. The `unlearned` have only a bound."""

    def sentence(name: str) -> str:
        words = _beyond_bound if name in unlearned else _off_normal
        return words(name, courses[name], units.get(name, ""))

    shown = list(courses.items())[:MOST_DESCRIBED]
    (leader, course), *others = shown
    unit = units.get(leader, "")
    observed, expected = _lately(leader, course)
    high = observed > expected
    if stuck:
        first = _stands(leader, course.observed[-1], unit, leader in unlearned)
        advice: str | None = _stuck_advice(leader, course.observed[-1], leader in unlearned)
    else:
        first, advice = sentence(leader), _ADVICE.get(leader, (None, None))[high]
    sentences = [first, *(sentence(name) for name, _ in others)]
    return Present(
        key=alert_key(leader),
        type="anomaly",
        severity="critical" if (leader, high) in _CRITICAL and not stuck else "warning",
        signals=tuple(courses),
        text=" ".join([*sentences, advice] if advice else sentences),
        hint=hint,
        traces=tuple(_trace(name, other, units.get(name, "")) for name, other in shown),
    )


def _compared(name: str, course: Course) -> tuple[Floats, Floats]:
    steps = max(patience(name) // 3, round(1 / (RATE * role_of(name, ()).pace)))
    both = np.flatnonzero(np.isfinite(course.observed - course.expected))[-steps:]
    return course.observed[both], course.expected[both]


def _lately(name: str, course: Course) -> tuple[float, float]:
    """Observed and expected over the shortest time that can raise an alert, or its smoothing."""
    observed, expected = _compared(name, course)
    return (float(observed.mean()), float(expected.mean())) if len(observed) else (np.nan, np.nan)


def _stands(name: str, value: float, unit: str, unlearned: bool) -> str:
    amount = _amount(value, unit, _decimals(value / 10))
    why = "in driving that should move it on any engine" if unlearned else "where it normally moves"
    return f"{_subject(name)} stays at exactly {amount}, {why}."


def _stuck_advice(name: str, value: float, unlearned: bool) -> str:
    advice = "Check the sensor and its wiring."
    if name == "coolant_temperature" and value < COLD_COOLANT:
        advice += " If the engine really is that cool, check the thermostat."
    if not unlearned:
        return advice
    return (
        f"{advice} If the vehicle has no such sensor and only reports a fixed value, "
        f"add {name} to `ignore` in [anomaly]."
    )


def _beyond_bound(name: str, course: Course, unit: str) -> str:
    observed, bound = _lately(name, course)
    decimals = max(_decimals(observed - bound) - 1, 0)
    side = "at most" if observed > bound else "at least"
    return (
        f"{_subject(name)} is {_amount(observed, unit, decimals)}, where {side} "
        f"{_amount(bound, unit, decimals)} is expected in these conditions. That is a general "
        "bound: this vehicle's own normal is not learned yet."
    )


def _off_normal(name: str, course: Course, unit: str) -> str:
    observed, expected = _lately(name, course)
    if math.isnan(observed):
        return f"{_subject(name)} is also out of line."
    gap, swing = observed - expected, float(np.std(np.subtract(*_compared(name, course))))
    decimals = _decimals(max(abs(gap), swing))
    figures = f"{_amount(observed, unit, decimals)} against {_amount(expected, unit, decimals)}"
    if swing > 2 * abs(gap):
        how = f"swings by {_amount(swing, unit, decimals)} around what is normal"
    else:
        side = "above" if gap > 0 else "below"
        how = f"is {_amount(abs(gap), 'points' if unit == '%' else unit, decimals)} {side} normal"
    return f"{_subject(name)} {how} for these conditions: {figures} expected."


def _subject(name: str) -> str:
    words = label(name)
    return name if words == name else words[0].upper() + words[1:]


def _decimals(size: float) -> int:
    """Enough to give `size` two significant digits."""
    return min(max(1 - math.floor(math.log10(abs(size))), 0), 9) if size else 0


def _amount(value: float, unit: str, decimals: int) -> str:
    return f"{value:z.{decimals}f} {unit}".rstrip()


def _trace(name: str, course: Course, unit: str) -> Trace:
    def rounded(values: Floats) -> tuple[float | None, ...]:
        return tuple(float(f"{value:.5g}") if math.isfinite(value) else None for value in values)

    return Trace(
        signal=name,
        unit=unit,
        seconds=tuple(float(STEP_SECONDS * step) for step in range(1 - len(course.observed), 1)),
        observed=rounded(course.observed),
        expected=rounded(course.expected),
    )
