"""Types of flags that several commands share."""

import math
from datetime import UTC, datetime

import click


class Number(click.ParamType[float]):
    name = "number"

    def __init__(self, least: float, most: float) -> None:
        self._least, self._most = least, most

    def convert(
        self, value: str | float, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            self.fail(f"{value!r} is no number; write it like 80000 or 51.5.", param, ctx)
        if not self._least <= number <= self._most:
            self.fail(f"{value} is not between {self._least:g} and {self._most:g}.", param, ctx)
        return number


class Time(click.ParamType[datetime]):
    name = "time"

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> datetime:
        try:
            time = datetime.fromisoformat(value)
        except ValueError:
            time = datetime.min.replace(tzinfo=UTC)
        if not 1970 <= time.year <= 2200:
            self.fail(f"{value!r} is no time; write 2027-03-02 or 2027-03-02T08:30.", param, ctx)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


USAGE = Number(0, 1e12)
VALUE = Number(-1e15, 1e15)
POSITIVE = Number(1e-12, 1e12)
TIME = Time()
