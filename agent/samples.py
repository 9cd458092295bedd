"""What every source and log gives the pipeline: blocks of samples and events.

Times are *stream time*: seconds that never run backwards within one log or one live run.
`Block.epoch` ties them to the calendar where that is known.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

import msgspec

from wearwatch.models.arrays import Floats


@dataclass(frozen=True, slots=True)
class Samples:
    """One signal's samples: at least one, all finite, in time order. Equal times are allowed."""

    times: Floats
    values: Floats
    unit: str


class FaultCode(msgspec.Struct, frozen=True):
    code: str
    """Such as `P0171` or `SPN 980 FMI 9`."""
    pending: bool = False


class FaultReport(msgspec.Struct, frozen=True, tag=True):
    """A control unit's whole list of codes: one that it listed before, and not now, is gone."""

    time: float
    reporter: str
    """Whose list it is, such as `ECU 7E8`, `ECU 7E8 pending` or `source 65`."""
    codes: tuple[FaultCode, ...]


class Vin(msgspec.Struct, frozen=True, tag=True):
    time: float
    vin: str


class MonitorResult(msgspec.Struct, frozen=True, tag=True):
    """A Mode 06 test value with the control unit's own limits. It repeats until the next test."""

    time: float
    indicator: str
    value: float
    unit: str
    lower: float | None
    upper: float | None


Event = FaultReport | Vin | MonitorResult


@dataclass(frozen=True, slots=True)
class Block:
    until: float
    """No later block of this stream holds anything earlier. Equal times may still follow."""
    signals: Mapping[str, Samples] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    epoch: float | None = None
    """The UNIX time at stream time 0, or None where the date is unknown."""
    frames: int = 0
    """The CAN frames, table rows or lines that went into this block."""
    skipped: Mapping[str, int] = field(default_factory=dict)
    """What was left out of it, counted by cause."""
    trouble: str | None = None
    """What is wrong with the source and how to mend it, for as long as that lasts."""


@dataclass(frozen=True, slots=True)
class Rows:
    """Every signal's latest value at each whole second of a stretch of one episode."""

    times: Floats
    values: Mapping[str, Floats]
    """NaN where the signal is stale. A signal that is stale throughout may be absent."""
    ages: Mapping[str, Floats]
    """Seconds since the sample that each value repeats; under 1 means a new sample."""
    units: Mapping[str, str]
    episode_start: float
    epoch: float | None = None


def calendar_time(time: float, epoch: float | None) -> datetime | None:
    return None if epoch is None else datetime.fromtimestamp(round(time + epoch, 3), UTC)
