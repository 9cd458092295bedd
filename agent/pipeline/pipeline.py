"""Blocks in, messages out. Live running, replays and imports all go through here.

Only the data's time drives it. All that it knows is in the store after `save()`, and the caller
commits that together with the messages.
"""

import math
from collections.abc import Iterable
from datetime import datetime
from types import TracebackType
from typing import Self

import msgspec

from wearwatch.agent.anomalies.monitor import Monitor
from wearwatch.agent.config.root import Config
from wearwatch.agent.dyno.workshop import Workshop
from wearwatch.agent.errors import InputError
from wearwatch.agent.findings import Finding, Gone, Present
from wearwatch.agent.messages.base import LARGEST_USAGE, UsageUnit
from wearwatch.agent.pipeline import odometer, trips
from wearwatch.agent.pipeline.alerts import Alerts
from wearwatch.agent.pipeline.asset import PREFIX, Asset, Emit, Setting
from wearwatch.agent.pipeline.faults import Faults
from wearwatch.agent.pipeline.stream import EpisodeEnd, Happening, Stream, StreamState
from wearwatch.agent.pipeline.travel import Travel
from wearwatch.agent.pipeline.usage import Usage
from wearwatch.agent.samples import Block, FaultReport, MonitorResult, Vin, calendar_time
from wearwatch.agent.store import records
from wearwatch.agent.store.database import Store
from wearwatch.agent.wear.priors import load_fleet

MONITOR_PREFIX = "anomaly/"
MAX_MONITOR_RESULTS = 200


class Events(msgspec.Struct):
    faults: Faults = msgspec.field(default_factory=Faults)
    results: dict[str, MonitorResult] = {}
    """They wait for the episode's end, which settles their usage."""


class Home(msgspec.Struct, frozen=True):
    """What the configuration said when the state was saved."""

    asset: str
    usage_unit: UsageUnit


class Pipeline:
    def __init__(self, config: Config, store: Store, emit: Emit) -> None:
        self.config, self.store = config, store
        self.alerts = Alerts(store, emit)
        fleets = {name: load_fleet(i.fleet, i) for name, i in config.indicator.items() if i.fleet}
        self._setting = Setting(config, store, fleets, self.alerts, emit)
        self._load()

    def reload(self) -> None:
        """Forget all that is not in the store."""
        self.monitor.close()
        self._load()

    def _load(self) -> None:
        config, store = self.config, self.store
        before = records.load(store, "home", Home) or self._identity()
        self.home = Asset(before.asset, self._setting)
        """The asset whose signals the sources give. On a dyno it only bears the source alerts."""
        self.workshop = Workshop(config, store, self.asset) if config.is_dyno else None
        self._monitor_parts = {
            key.removeprefix(MONITOR_PREFIX): part
            for key, part in store.load_all(MONITOR_PREFIX).items()
        }
        self.monitor = Monitor(config.anomaly, self._monitor_parts or None)
        state = records.load(store, "stream", StreamState) or StreamState()
        self.stream = Stream(config, self.monitor, state)
        self._events = records.load(store, "events", Events) or Events()
        self._playing = False
        self._last_shown = Usage()
        self._keep_usage_unit(before.usage_unit)
        if before.asset != config.asset_id:
            self._move_to(config.asset_id)
        if config.asset.odometer is not None and not self.workshop:
            odometer.assume(self.home, config.asset.odometer)

    def _identity(self) -> Home:
        return Home(self.config.asset_id, self.config.asset.usage_unit)

    def _keep_usage_unit(self, unit: UsageUnit) -> None:
        states = (self.asset(name).state for name in self.asset_names())
        if unit != self.config.asset.usage_unit and any(s.tracked or s.driven for s in states):
            raise InputError(
                str(self.config.state),
                f"its history counts usage in {unit}, and usage_unit is now another",
                f'set usage_unit = "{unit}" again, or move that folder away to start afresh',
            )

    def _move_to(self, name: str) -> None:
        """The gateway is in another vehicle. The last one keeps its trip and its history."""
        if not self.workshop:
            self.end()
            self.note(self.monitor.relearn(), None)
            self.home.save()
            self.home.forget_if_empty()
        kept = self.store.load(PREFIX + self.home.name) is not None
        for alert in self.alerts.open(self.home.name).values():
            if not kept or alert.type in ("source", "fault_code"):
                self.note([Gone(alert.key)], None)
        self.home, self._events = Asset(name, self._setting), Events()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.monitor.close()

    def feed(self, block: Block) -> None:
        timeline = self.stream.timeline
        timeline.add(block)
        meter = block.signals.get(self.home.meter.signal)
        if meter is not None and 0 < meter.values[-1] <= LARGEST_USAGE:
            self._last_shown = Usage(float(meter.values[-1]))
        if timeline.has_news():
            self._settle(timeline.until)

    def settle_held(self) -> None:
        """Settle what an earlier run held back, under its date: this run's may be another."""
        timeline = self.stream.timeline
        if math.isfinite(latest := timeline.latest_held()):
            timeline.until = math.nextafter(latest, math.inf)
            self._settle(timeline.until)

    def play(self, log: Iterable[Block]) -> None:
        """Take a whole log, which has a stream time of its own; also up to where it breaks off."""
        self.end()
        self._playing = True
        try:
            for block in log:
                self.feed(block)
        finally:
            self.end()
            self._playing = False

    def end(self) -> None:
        """The stream is over: settle its last moment and close its episode."""
        timeline, time = self.stream.timeline, None
        if math.isfinite(timeline.until):
            self._settle(math.nextafter(timeline.until, math.inf))
            time = calendar_time(timeline.until, timeline.epoch)
        if self.workshop:
            self.workshop.unmount()
        for happening in self.stream.end():
            self._take(happening, time)
        self._close_events(EpisodeEnd(time, self.stream.take_travel(), {}))

    def asset(self, name: str) -> Asset:
        """Another asset than `home` lives in the store: `review` or `save` it after a change."""
        is_home = name == self.home.name and not self.workshop
        return self.home if is_home else Asset(name, self._setting)

    def asset_names(self) -> list[str]:
        stored = (key.removeprefix(PREFIX) for key in self.store.load_all(PREFIX))
        return sorted(stored if self.workshop else {self.home.name, *stored})

    def catch_up(self, time: datetime | None) -> None:
        """Bring the home asset's usage up to this moment of an open episode."""
        self._advance(self.stream.take_travel(), time)

    def usage_so_far(self) -> Usage:
        """The home asset's at this moment, to be shown. Only an episode's end settles it."""
        usage = trips.usage_so_far(self.home, self.stream.travel, self.config.asset.usage_unit)
        # With the ignition on and the engine off, the meter is read outside any episode.
        return self._last_shown if usage.value is None else usage

    def note(self, findings: Iterable[Finding], time: datetime | None) -> None:
        for finding in findings:
            self.alerts.note(self.home.name, finding, time)

    def save(self) -> None:
        (self.workshop or self.home).save()
        records.save(self.store, "stream", self.stream.state())
        records.save(self.store, "events", self._events)
        records.save(self.store, "home", self._identity())
        parts = self.monitor.snapshot()
        for name in self._monitor_parts.keys() - parts.keys():
            self.store.delete(MONITOR_PREFIX + name)
        for name, part in parts.items():
            if self._monitor_parts.get(name) != part:
                self.store.save(MONITOR_PREFIX + name, part)
        self._monitor_parts = parts

    def _settle(self, end: float) -> None:
        stretch = self.stream.timeline.settle(end)
        if self.workshop:
            self.workshop.follow(stretch)
            return
        for moment, happening in self.stream.follow(stretch):
            self._take(happening, calendar_time(moment, stretch.epoch))

    def _take(self, happening: Happening, time: datetime | None) -> None:
        match happening:
            case Present() | Gone():
                self.note([happening], time)
            case FaultReport():
                self.note(self._events.faults.follow(happening), time)
            case Vin():
                self.home.state.vin = happening.vin
            case MonitorResult():
                known = {*self._events.results, *self.home.state.monitors}
                if happening.indicator in known or len(known) < MAX_MONITOR_RESULTS:
                    self._events.results[happening.indicator] = happening
            case EpisodeEnd():
                self._close_events(happening)

    def _advance(self, travel: Travel, time: datetime | None) -> Usage:
        unit = self.config.asset.usage_unit
        self.note(trips.meter_findings(self.home, travel, unit), time)
        return trips.advance(self.home, travel, time, unit)

    def _close_events(self, end: EpisodeEnd) -> None:
        self.note(self._events.faults.end_episode(), end.time)
        results, self._events.results = self._events.results, {}
        if end.figures or results or end.travel.counted is not None or end.travel.marks:
            home, unit = self.home, self.config.asset.usage_unit
            old = self._playing and trips.is_old(home, end.time)
            if old:
                usage = trips.usage_back_then(home, end, unit)
            else:
                usage = self._advance(end.travel, end.time)
            trips.add_readings(home, end, (results[name] for name in sorted(results)), usage, unit)
            home.review(home.state.usage_time if old else end.time)
