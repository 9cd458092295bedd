"""From configuration and messages to the model's course of an indicator."""

from collections.abc import Sequence

from wearwatch.agent.config.wear import WearConfig
from wearwatch.agent.messages.base import LARGEST_VALUE
from wearwatch.agent.messages.forecast import Repair
from wearwatch.agent.messages.reading import Reading
from wearwatch.models.wear.course import Course, Note
from wearwatch.models.wear.fit import Fit
from wearwatch.models.wear.life import Life
from wearwatch.models.wear.limits import Limit
from wearwatch.models.wear.summary import reading_bin

History = Sequence[Reading | Repair]
"""One asset's readings and repairs of one indicator, in order of usage."""


def limit_of(wear: WearConfig) -> Limit:
    given = wear.limit_share if wear.limit is None else wear.limit
    values = () if given is None else given if isinstance(given, tuple) else (given,)
    sign = None if wear.side is None else 1 if wear.side == "upper" else -1
    return Limit(tuple(map(float, values)), wear.limit is None and bool(values), sign, wear.nominal)


def is_sound(reading: Reading, course: Course) -> bool:
    """Whether a reading counts by itself, as one from a single trip does not."""
    if reading.origin == "table":
        return course.looks_sound()
    return reading.origin in ("dyno", "entered")


def objection(reading: Reading, course: Course) -> str | None:
    """Why a reading cannot be used at all."""
    usage = reading.usage or 0.0
    if not (abs(reading.value) <= LARGEST_VALUE and 0 <= usage <= LARGEST_VALUE):
        return "its value or usage is out of all range"
    if reading.usage is not None and usage < course.usage:
        return "its usage runs backwards"
    return None


def apply(event: Reading | Repair, course: Course) -> tuple[list[Note], Fit | None]:
    course.automatic = isinstance(event, Reading) and event.origin in ("episode", "monitor")
    if isinstance(event, Repair):
        if event.type == "renewal":
            course.renew(course.usage if event.usage is None else event.usage)
        elif event.type == "partial":
            course.repair_partly()
    elif event.usage is None:
        course.check_limit(event.value, sound=is_sound(event, course))
    else:
        seconds = event.time.timestamp() if event.time else None
        reading = reading_bin(float(event.usage), float(event.value), seconds)
        return course.add(reading, sound=is_sound(event, course))
    return [], None


def course_of(history: History, limit: Limit) -> Course:
    course = Course(Life(limit))
    for event in history:
        if isinstance(event, Repair) or not (event.void or objection(event, course)):
            apply(event, course)
    return course
