"""Amounts in the reader's units. The database and the API keep the gateways' own."""

import re
from dataclasses import dataclass
from functools import cache

from msgspec.structs import replace

from wearwatch.agent.messages.alert import Trace
from wearwatch.agent.messages.forecast import BandPoint, Forecast
from wearwatch.agent.messages.reading import Reading
from wearwatch.agent.units import convert
from wearwatch.hub import words
from wearwatch.hub.config import Units

US_UNITS = {"km": "mi", "km/h": "mph", "°C": "°F", "kPa": "psi", "kW": "hp", "Nm": "lb-ft"}

_NUMBER = r"(?:\d{1,3}(?:,\d{3}){1,4}|\d{1,12})(?:\.\d{1,9})?"
# A sentence's °C may be a temperature or a difference, which convert differently; it is left.
_AMOUNT = re.compile(
    rf"(?<![\w.,\-−])(?:({_NUMBER})( to | and |–))?({_NUMBER}) (km/h|km|kPa|kW)(?![\w/])"
)


@cache
def _conversion(source: str, target: str) -> tuple[float, float]:
    """Scale and offset. Looking the units up for each of a plot's readings would take seconds."""
    offset = convert(0.0, source, target)
    return convert(1.0, source, target) - offset, offset


@dataclass(frozen=True)
class Display:
    units: Units

    def unit(self, unit: str | None) -> str:
        return US_UNITS.get(unit or "", unit or "") if self.units == "us" else unit or ""

    def shown(self, value: float, unit: str | None) -> float:
        scale, offset = _conversion(unit, self.unit(unit)) if unit in US_UNITS else (1.0, 0.0)
        return value * scale + offset

    def entered(self, value: float, unit: str | None) -> float:
        """What the reader typed, in the gateway's `unit`."""
        return convert(value, self.unit(unit), unit) if unit in US_UNITS else value

    def amount(self, value: float, unit: str | None) -> str:
        return f"{words.number(self.shown(value, unit))}\u00a0{self.unit(unit)}".strip()

    def usage(self, value: float, unit: str | None) -> str:
        whole = words.number(self.shown(value, unit), digits=2)
        return f"{whole}\u00a0{self.unit(unit)}".strip()

    def roughly(self, value: float, unit: str | None) -> str:
        return f"{words.roughly(round(self.shown(value, unit), 6))}\u00a0{self.unit(unit)}".strip()

    def sentence(self, text: str) -> str:
        """A gateway's words stay as they are, with the reader's units added in brackets."""
        return _AMOUNT.sub(self._annotate, text) if self.units == "us" else text

    def _annotate(self, found: re.Match[str]) -> str:
        first, link, last, unit = found.groups()
        ends = [float(end.replace(",", "")) for end in (first, last) if end]
        figures = (link or "").join(words.roughly(self.shown(end, unit), 3) for end in ends)
        return f"{found[0]} [{figures}\u00a0{self.unit(unit)}]"

    def _maybe(self, value: float | None, unit: str | None) -> float | None:
        return None if value is None else self.shown(value, unit)

    def for_plot(
        self, readings: list[Reading], forecast: Forecast | None
    ) -> tuple[list[Reading], Forecast | None]:
        """Only what a plot draws is converted."""
        if self.units == "metric":
            return readings, forecast
        return [self._reading(each) for each in readings], forecast and self._forecast(forecast)

    def _reading(self, reading: Reading) -> Reading:
        return replace(
            reading,
            value=self.shown(reading.value, reading.unit),
            unit=self.unit(reading.unit),
            usage=self._maybe(reading.usage, reading.usage_unit),
            usage_unit=self.unit(reading.usage_unit),
        )

    def _forecast(self, forecast: Forecast) -> Forecast:
        unit, usage_unit = forecast.unit, forecast.usage_unit
        inspection = forecast.next_inspection
        band = tuple(
            BandPoint(
                usage=self.shown(point.usage, usage_unit),
                low=self.shown(point.low, unit),
                median=self.shown(point.median, unit),
                high=self.shown(point.high, unit),
            )
            for point in forecast.band
        )
        return replace(
            forecast,
            unit=self.unit(unit),
            usage_unit=self.unit(usage_unit),
            limit=self._maybe(forecast.limit, unit),
            band=band,
            repairs=tuple(
                replace(repair, usage=self._maybe(repair.usage, usage_unit))
                for repair in forecast.repairs
            ),
            next_inspection=inspection
            and replace(inspection, usage=self._maybe(inspection.usage, usage_unit)),
        )

    def trace(self, trace: Trace) -> Trace:
        return replace(
            trace,
            unit=self.unit(trace.unit),
            observed=tuple(self._maybe(value, trace.unit) for value in trace.observed),
            expected=tuple(self._maybe(value, trace.unit) for value in trace.expected),
        )
