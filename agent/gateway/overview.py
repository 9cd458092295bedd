"""All that `wearwatch status` shows."""

from datetime import datetime

import msgspec

from wearwatch.agent.anomalies.progress import Progress
from wearwatch.agent.messages.alert import Alert
from wearwatch.agent.messages.forecast import Forecast
from wearwatch.agent.messages.status import PullVerdict, SourceStatus
from wearwatch.agent.pipeline.pipeline import Pipeline
from wearwatch.agent.profiles.twins import awaited
from wearwatch.agent.uplink.state import UplinkState


class LastValue(msgspec.Struct, frozen=True):
    value: float
    unit: str
    age: float
    stale: bool


class AssetOverview(msgspec.Struct, frozen=True, kw_only=True):
    asset: str
    vin: str | None
    usage: float | None
    usage_unit: str | None
    usage_estimated: bool
    usage_per_day: float | None
    forecasts: list[Forecast]
    awaited: list[str]
    """Indicators with no reading yet."""
    alerts: list[Alert]


class DynoOverview(msgspec.Struct, frozen=True, kw_only=True):
    mounted: str | None
    odometer: float | None
    awaiting_reading: str | None
    """The vehicle whose newest pulls are not yet in a reading."""
    pulls: list[PullVerdict]
    """The latest."""
    unassigned: list[int]
    alerts: list[Alert]
    """The gateway's own."""


class Overview(msgspec.Struct, frozen=True, kw_only=True):
    gateway: str
    time: datetime | None
    running: bool = False
    in_episode: bool
    sources: list[SourceStatus] = []
    signals: dict[str, LastValue] = {}
    anomaly: Progress
    assets: list[AssetOverview]
    dyno: DynoOverview | None = None
    backlog: int
    uplink: UplinkState | None = None


def stored_overview(pipeline: Pipeline, backlog: int, time: datetime | None) -> Overview:
    """The part that the state holds, whether or not the agent runs."""
    return Overview(
        gateway=pipeline.config.gateway,
        time=time,
        in_episode=pipeline.stream.in_episode,
        anomaly=pipeline.monitor.progress(),
        assets=[_asset(pipeline, name, time) for name in pipeline.asset_names()],
        dyno=_dyno(pipeline),
        backlog=backlog,
    )


def _dyno(pipeline: Pipeline) -> DynoOverview | None:
    if pipeline.workshop is None:
        return None
    state = pipeline.workshop.state
    return DynoOverview(
        mounted=state.mounted.asset if state.mounted else None,
        odometer=state.mounted.odometer if state.mounted else None,
        awaiting_reading=state.unbooked[0] if state.unbooked else None,
        pulls=state.recent,
        unassigned=state.unassigned,
        alerts=list(pipeline.alerts.open(pipeline.home.name).values()),
    )


def _asset(pipeline: Pipeline, name: str, time: datetime | None) -> AssetOverview:
    asset = pipeline.asset(name)
    now = asset.now(time, pipeline.usage_so_far() if asset is pipeline.home else None)
    return AssetOverview(
        asset=name,
        vin=asset.state.vin,
        usage=now.usage,
        usage_unit=now.usage_unit,
        usage_estimated=now.usage_estimated,
        usage_per_day=now.usage_per_day,
        forecasts=asset.forecasts(time),
        awaited=sorted(awaited(pipeline.config.indicator, asset.indicators)),
        alerts=list(pipeline.alerts.open(name).values()),
    )
