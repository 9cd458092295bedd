"""What is known of a kind of signal, whatever one machine's training showed."""

import numpy as np

from wearwatch.models.anomaly.baseline import Columns, Role
from wearwatch.models.arrays import Flags, Floats


def observed_of(values: Floats, role: Role) -> Floats:
    return role.to_scale(np.maximum(values, 1e-9) if role.zero_is_low else values)


def _coming_rise(role: Role, columns: Columns) -> Floats | float:
    if role.coming_rise and role.coming_rise in columns:
        return np.nan_to_num(columns[role.coming_rise])
    return 0.0


def still_rising(role: Role, columns: Columns) -> Flags | bool:
    """While it is, a normal value shows nothing: it may yet level off too low."""
    return _coming_rise(role, columns) > (role.tolerance or 0)


def as_it_counts(
    deviation: Floats, expected: Floats, limit: Floats, role: Role, columns: Columns
) -> Floats:
    """One signal's deviation, shrunk where it is harmless and stretched where it cannot be."""
    rise = _coming_rise(role, columns)
    deviation = np.where(deviation < 0, np.minimum(deviation + rise, 0), deviation)
    below = above = limit
    for floor in role.floors:
        room = np.clip(expected - floor, role.tolerance, limit)
        below = np.where(expected > floor, room, below)
    for ceiling in reversed(role.ceilings):
        room = np.maximum((ceiling - expected) / role.headroom, limit)
        above = np.where(expected < ceiling + limit, room, above)
    return deviation * (limit / np.where(deviation < 0, below, above))
