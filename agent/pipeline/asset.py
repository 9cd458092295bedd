"""One asset's readings, repairs and usage, and the forecasts that follow from them."""

import dataclasses
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import msgspec
from msgspec.structs import replace

from wearwatch.agent.config.indicator import IndicatorConfig
from wearwatch.agent.config.root import Config
from wearwatch.agent.findings import Gone, Present
from wearwatch.agent.messages.alert import Alert
from wearwatch.agent.messages.forecast import Forecast, Inspection, Repair
from wearwatch.agent.messages.reading import Reading
from wearwatch.agent.pipeline.alerts import Alerts
from wearwatch.agent.pipeline.inspection import earliest, inspection_finding
from wearwatch.agent.pipeline.parts import part_forecast
from wearwatch.agent.pipeline.travel import METERS
from wearwatch.agent.pipeline.trends import Trends
from wearwatch.agent.pipeline.usage import BeforeEntry, Usage
from wearwatch.agent.samples import MonitorResult
from wearwatch.agent.store import history, records
from wearwatch.agent.store.database import Store
from wearwatch.agent.wear.priors import Prior
from wearwatch.agent.wear.schedule import Now
from wearwatch.models.wear.pace import Pace

log = logging.getLogger(__name__)

PREFIX = "asset/"
OUT_OF_ORDER = timedelta(days=1)
"""A step back in time of less than this is only the order of one day's logs."""

Emit = Callable[[Reading | Forecast | Alert], object]

Outlook = tuple[str, Inspection | None, Inspection | None]
"""What makes a forecast worth sending again with no new reading."""


@dataclass(frozen=True, slots=True)
class Setting:
    """What all assets of a gateway share."""

    config: Config
    store: Store
    fleets: Mapping[str, Prior]
    alerts: Alerts
    emit: Emit


class AssetState(msgspec.Struct):
    usage: Usage = Usage()
    before_entry: BeforeEntry | None = None
    driven: bool = False
    """Whether a stream gives its usage. If so, time with no usage is time parked."""
    usage_time: datetime | None = None
    """When its usage was last known."""
    pace: Pace = Pace()
    vin: str | None = None
    tracked: set[str] = set()
    monitors: dict[str, MonitorResult] = {}
    sent: dict[str, Outlook] = {}
    nominals: dict[str, float] = {}
    """Its own nominal values, by indicator, on a gateway that many assets pass."""


class Asset:
    def __init__(self, name: str, setting: Setting) -> None:
        self.name, self._setting = name, setting
        self._config, self._db = setting.config, setting.store.connection
        self.state = records.load(setting.store, PREFIX + name, AssetState) or AssetState()
        self.trends = Trends(
            name, setting.store, self.rule, self._config.inspection, setting.fleets
        )
        self.meter = METERS[self._config.asset.usage_unit]
        self._changed: set[str] = set()

    def rule(self, indicator: str) -> IndicatorConfig:
        """The configuration's; a control unit's own limits fill in where it sets none."""
        rule = self._config.indicator.get(indicator, IndicatorConfig())
        if indicator in self.state.nominals:
            rule = replace(rule, nominal=self.state.nominals[indicator])
        result = self.state.monitors.get(indicator)
        if result is None or rule.limit is not None or rule.limit_share is not None:
            return rule
        if result.lower is not None and result.upper is not None:
            in_order = result.lower < result.upper
            return IndicatorConfig(limit=(result.lower, result.upper)) if in_order else rule
        if result.lower is not None:
            return IndicatorConfig(limit=result.lower, side="lower")
        return IndicatorConfig(limit=result.upper, side="upper")

    @property
    def indicators(self) -> list[str]:
        """Those with a history, and those that can be forecast without one."""
        known = {*self._config.indicator, *self.state.monitors}
        foreseen = {
            name
            for name, rule in self._config.indicator.items()
            if rule.first_inspection or rule.assumed_rate or rule.fleet
        }
        return sorted(self.state.tracked & known | foreseen)

    def add_reading(self, reading: Reading, origin_key: str | None = None) -> Reading:
        reading = replace(reading, number=history.next_number(self._db), usage=_rounded(reading))
        notes = self.trends.add(reading.indicator, reading)
        for note in notes:
            log.warning(
                "%s, %s, reading %d: %s", self.name, reading.indicator, reading.number, note
            )
        reading = replace(reading, notes=(*reading.notes, *notes))
        history.add_reading(self._db, reading, origin_key)
        self._setting.emit(reading)
        self._entered(reading.indicator, reading.usage, reading.time)
        return reading

    def add_repair(self, indicator: str, repair: Repair) -> int:
        """Gives the repair's number."""
        repair = replace(repair, usage=_rounded(repair))
        if indicator in self._config.indicator or indicator in self.state.monitors:
            self.trends.add(indicator, repair)
        self._entered(indicator, repair.usage, repair.time)
        return history.add_repair(self._db, self.name, indicator, repair)

    def void(self, *readings: Reading) -> None:
        for reading in readings:
            voided = replace(reading, void=True)
            history.rewrite(self._db, voided)
            self._setting.emit(voided)
        for indicator in {reading.indicator for reading in readings}:
            self.withdrawn(indicator)

    def withdrawn(self, indicator: str) -> None:
        """Undo what an entry that has left the history did to the trend and the usage per day."""
        self.rebuild(indicator)
        if not self.state.driven:
            self.state.pace, self.state.usage_time = Pace(), None
            names = sorted(self.state.tracked)
            entries = [e for name in names for e in history.entries(self._db, self.name, name)]
            for entry in sorted(entries, key=lambda entry: entry.usage or 0.0):
                self.observe(entry.usage, entry.time)

    def rebuild(self, indicator: str) -> None:
        self.trends.invalidate(indicator)
        self._changed.add(indicator)

    def anchor(self, truth: float) -> None:
        """Set the usage, and correct what was estimated since it was last known."""
        usage, pace = self.state.usage, self.state.pace
        if usage.estimated:
            move = usage.correction(truth)
            moved, touched = history.move_estimates(self._db, self.name, usage.anchor_number, move)
            for reading in moved:
                self._setting.emit(reading)
            for indicator in touched:
                self.rebuild(indicator)
            self.state.pace = dataclasses.replace(pace, usage=move(pace.usage))
        self.state.usage = Usage(truth, None, history.next_number(self._db) - 1)
        self.state.before_entry = None

    def observe(self, usage: float | None, time: datetime | None) -> None:
        if usage is None or time is None:
            return
        latest = self.state.usage_time
        if latest is not None and timedelta(0) < latest - time <= OUT_OF_ORDER:
            time = latest
        pace, seconds = self.state.pace, time.timestamp()
        elapsed = 0.0 if pace.seconds is None else max(seconds - pace.seconds, 0.0)
        if usage - pace.usage > self.meter.long_day + self.meter.fastest * elapsed:
            # Nothing goes so fast: this is a history typed in one sitting, or a slip.
            pace = dataclasses.replace(pace, usage=usage)
        self.state.pace = pace.observe(seconds, usage)
        self.state.usage_time = time

    def now(self, time: datetime | None, so_far: Usage | None = None) -> Now:
        """An asset that is seen only at its readings stands where the last of them found it."""
        state, known = self.state, so_far or self.state.usage
        usage, estimated = known.value, known.estimated
        seen = max((history.latest_usage(self._db, self.name, i) for i in state.tracked), default=0)
        if seen > (usage or 0):
            usage, estimated = seen, False
        per_day = state.pace.per_day(time.timestamp() if time and state.driven else None)
        return Now(
            usage=usage,
            time=time if state.driven else state.usage_time or time,
            usage_per_day=self._config.asset.usage_per_day if per_day is None else per_day,
            usage_unit=self._config.asset.usage_unit,
            usage_estimated=estimated,
        )

    def forecasts(self, time: datetime | None) -> list[Forecast]:
        now = self.now(time)
        forecasts = [self.trends.tracker(name).forecast(now) for name in self.indicators]
        forecasts += filter(
            None, (self._part_forecast(name, now, time) for name in self._config.part)
        )
        first, model = earliest(forecasts, now), self._config.asset.model
        return [replace(each, asset_inspection=first, asset_model=model) for each in forecasts]

    def review(self, time: datetime | None) -> None:
        """Send the forecasts that have changed, raise and clear their alerts, and save."""
        now, forecasts, alerts = self.now(time), self.forecasts(time), self._setting.alerts
        self._send_changed(forecasts)
        for name in self.indicators:
            for finding in self.trends.tracker(name).findings(now):
                if isinstance(finding, Present):
                    signals = self.rule(name).value_signals or (name,)
                    finding = dataclasses.replace(finding, signals=signals)
                alerts.note(self.name, finding, time)
        today = dataclasses.replace(now, time=time or now.time)
        for forecast in forecasts:
            if not self._reads_itself(forecast.indicator) and (
                call := inspection_finding(forecast, today)
            ):
                alerts.note(self.name, call, time)
        followed = {forecast.indicator for forecast in forecasts}
        for name in sorted(self.state.sent.keys() - followed):
            del self.state.sent[name]
            for kind in ("life", "limit", "anomaly", "inspection"):
                alerts.note(self.name, Gone(f"{kind}:{name}"), time)
        self.save()

    def save(self) -> None:
        self.trends.save()
        records.save(self._setting.store, PREFIX + self.name, self.state)

    def forget_if_empty(self) -> None:
        """An asset with no entry left, such as a mistyped one, leaves the list."""
        entries = (history.entries(self._db, self.name, name) for name in self.state.tracked)
        if not self.state.nominals and not any(next(each, None) for each in entries):
            self._setting.store.delete(PREFIX + self.name)

    def _send_changed(self, forecasts: list[Forecast]) -> None:
        """Those with an end in sight go along, so that their life counts from the same usage."""
        outlooks = {
            f.indicator: (f.state, f.next_inspection, f.asset_inspection) for f in forecasts
        }
        sent = self.state.sent
        changed = {n for n in outlooks if n in self._changed or sent.get(n) != outlooks[n]}
        for forecast in forecasts:
            if forecast.indicator in changed or (changed and forecast.remaining.median):
                self._setting.emit(forecast)
        sent.update(outlooks)
        self._changed.clear()

    def _reads_itself(self, indicator: str) -> bool:
        """Every trip inspects such a one, so only its `life` alert calls the vehicle in."""
        return self.rule(indicator).value is not None or indicator in self.state.monitors

    def _part_forecast(self, name: str, now: Now, time: datetime | None) -> Forecast | None:
        repairs = (e for e in history.entries(self._db, self.name, name) if isinstance(e, Repair))
        renewal = next((r for r in reversed(list(repairs)) if r.type == "renewal"), None)
        part, inspection = self._config.part[name], self._config.inspection
        return part_forecast(self.name, name, part, inspection, renewal, now, time)

    def _entered(self, indicator: str, usage: float | None, time: datetime | None) -> None:
        self.state.tracked.add(indicator)
        self._changed.add(indicator)
        if not self.state.driven and usage is not None and usage >= self.state.pace.usage:
            self.observe(usage, time)


def _rounded(entry: history.Entry) -> float | None:
    """A step of usage that is all but nothing would overflow the rate of wear."""
    return entry.usage and round(entry.usage, 6)
