"""What is known beforehand of a vehicle's signals: which are judged, by what, and how finely."""

from collections.abc import Collection

from msgspec.structs import replace

from wearwatch.agent.signals import SIGNALS
from wearwatch.models.anomaly.baseline import Role

STEP_SECONDS = 10
MINUTE = 60 // STEP_SECONDS
WARM_COOLANT = 74

WARMTH = "(warmth)"
OUTSIDE = "(outside temperature)"
CHARGE = "(air charge)"
PEAK_VOLTS = "(highest voltage of the trip)"
ELAPSED = "(minutes running)"
COOLANT_RISE, OIL_RISE = "(coming rise of the coolant)", "(coming rise of the oil)"


def _context(reach: float, stuck_minutes: int = 0) -> Role:
    return Role(needs=(), reach=reach, stuck_steps=stuck_minutes * MINUTE)


def _under_load(*loads: str) -> tuple[tuple[str, ...], ...]:
    """Without a measure of load, a hill or a trailer would look like a fault."""
    return tuple((load, "engine_speed") for load in loads)


DRIVER_AND_WEATHER = {
    "engine_speed": Role(needs=(), relative=True, reach=0.2, stuck_steps=5 * MINUTE),
    "vehicle_speed": _context(30, stuck_minutes=20),
    "engine_load": _context(15, stuck_minutes=10),
    "engine_torque": _context(15, stuck_minutes=10),
    # Cruise control rests the pedal, and a diesel's throttle stays open.
    "pedal_position": _context(15, stuck_minutes=120),
    "throttle_position": _context(15, stuck_minutes=60),
    "ambient_temperature": _context(12, stuck_minutes=240),
    "barometric_pressure": _context(8),
}

_LOADS = ("engine_load", "engine_torque", "pedal_position", "throttle_position")
_TRIM = Role(helps=("engine_speed", "engine_load", WARMTH), tolerance=7, pace=0.4, stuck_steps=0)
_BRAKE_AIR = Role(tolerance=150, stuck_steps=0)

ROLES: dict[str, Role] = DRIVER_AND_WEATHER | {
    WARMTH: Role(needs=(), reach=20, doubt=8, stuck_steps=0),
    OUTSIDE: _context(12),
    ELAPSED: _context(5),
    PEAK_VOLTS: _context(1),
    CHARGE: Role(
        needs=(),
        relative=True,
        reach=0.2,
        stuck_steps=0,
        made_from=("manifold_pressure", "engine_speed"),
    ),
    COOLANT_RISE: _context(10),
    OIL_RISE: _context(10),
    "coolant_temperature": Role(
        needs=((WARMTH,),),
        tolerance=9,
        # Thermostats open near 80 °C or above, and fans may not start before 100 °C.
        floors=(WARM_COOLANT,),
        ceilings=(105,),
        coming_rise=COOLANT_RISE,
        reach=10,
        stuck_steps=20 * MINUTE,
    ),
    "oil_temperature": Role(
        needs=((WARMTH,),),
        helps=("engine_speed", "engine_load"),
        tolerance=25,
        # A winter's baseline may never have seen it warm.
        ceilings=(115,),
        coming_rise=OIL_RISE,
        reach=10,
        stuck_steps=30 * MINUTE,
    ),
    "oil_pressure": Role(
        needs=_under_load("oil_temperature", "coolant_temperature", WARMTH),
        relative=True,
        zero_is_low=True,
        tolerance=0.18,
        stuck_steps=15 * MINUTE,
    ),
    "intake_temperature": Role(
        needs=(("ambient_temperature", "vehicle_speed", WARMTH),),
        tolerance=25,
        stuck_steps=8 * MINUTE,
        # At a steady speed it rests for a quarter of an hour; in traffic it does not.
        stirred_by=2,
    ),
    "catalyst_temperature": Role(needs=(), stuck_steps=10 * MINUTE),
    "manifold_pressure": Role(
        needs=_under_load(*_LOADS),
        helps=("vehicle_speed", "throttle_position", "barometric_pressure"),
        relative=True,
        tolerance=0.25,
        pace=0.15,
        stuck_steps=5 * MINUTE,
    ),
    "mass_air_flow": Role(
        needs=((CHARGE, "engine_speed"), *((*load, OUTSIDE) for load in _under_load(*_LOADS))),
        helps=("pedal_position", "throttle_position", WARMTH),
        relative=True,
        tolerance=0.09,
        # A diesel draws more fresh air whenever it shuts its EGR valve.
        headroom=2.2,
        # Slow polling makes it scatter in traffic, and a town trip must count too.
        least_spread=0.12,
        pace=0.1,
        stuck_steps=5 * MINUTE,
    ),
    "fuel_rate": Role(
        needs=_under_load("engine_torque", "engine_load"),
        helps=(WARMTH,),
        relative=True,
        tolerance=0.25,
        pace=0.15,
        stuck_steps=5 * MINUTE,
    ),
    "long_fuel_trim_1": _TRIM,
    "long_fuel_trim_2": _TRIM,
    "short_fuel_trim_1": _TRIM,
    "short_fuel_trim_2": _TRIM,
    "battery_voltage": Role(
        tolerance=0.7,
        # A smart alternator goes between a resting battery and a hard charge, on cues we lack.
        floors=(12.3, 24.6),
        ceilings=(15.2, 30.4),
        pace=0.4,
        stuck_steps=0,
    ),
    "brake_air_pressure_1": _BRAKE_AIR,
    "brake_air_pressure_2": _BRAKE_AIR,
    # It rises and falls with the soot between regenerations.
    "filter_pressure_drop": Role(
        needs=_under_load("engine_load", "engine_torque"),
        relative=True,
        tolerance=0.8,
        pace=0.15,
        stuck_steps=15 * MINUTE,
    ),
}
"""A canonical signal that is not here counts up, wears down or belongs to a dyno."""

_OTHER = Role(
    helps=("engine_speed", "vehicle_speed", "engine_load", WARMTH, ELAPSED, OUTSIDE),
    stuck_steps=20 * MINUTE,
)


def is_other(name: str) -> bool:
    """Whether nothing is known of the signal but its name and unit."""
    return name not in ROLES and name not in SIGNALS


def role_of(name: str, context: Collection[str], workloads: Collection[str] = ()) -> Role:
    """`context` is what the user has added, and `workloads` stand in for canonical context."""
    role = ROLES.get(name, _OTHER)
    if is_other(name):
        context = (*context, *workloads)
    if name in context:
        return replace(role, needs=(), stuck_steps=role.stuck_steps if name in ROLES else 0)
    return replace(role, helps=tuple(dict.fromkeys((*role.helps, *context))))


_TRIMS = [f"{term}_fuel_trim_{bank}" for term in ("long", "short") for bank in (1, 2)]
_SYSTEMS = {
    **dict.fromkeys(("mass_air_flow", "manifold_pressure", "fuel_rate", *_TRIMS), "air and fuel"),
    **dict.fromkeys(("coolant_temperature", "oil_temperature"), "cooling"),
    **dict.fromkeys(("brake_air_pressure_1", "brake_air_pressure_2"), "brakes"),
}


def system_of(name: str) -> str:
    """Signals of one system that go wrong together are taken for one fault."""
    return "other" if is_other(name) else _SYSTEMS.get(name, name)


_DEPENDANTS = {"coolant_temperature": ("oil_temperature",), "manifold_pressure": (CHARGE,)}


def with_dependants(names: Collection[str]) -> set[str]:
    """The signals, and those that a fault in them makes wrong too."""
    return {each for name in names for each in (name, *_DEPENDANTS.get(name, ()))}


_PATIENCE_MINUTES = {
    "oil_pressure": 2,
    "coolant_temperature": 5,
    "mass_air_flow": 5,
    # Longer than a particulate filter's regeneration keeps them away from normal.
    "manifold_pressure": 20,
    "fuel_rate": 20,
    "intake_temperature": 20,
}


def patience(name: str) -> int:
    """The steps just past the limit that raise an alert. Far past it, a third of them do."""
    return _PATIENCE_MINUTES.get(name, 8) * MINUTE
