"""What an ended episode adds to its asset: usage, and a reading for each indicator."""

import logging
from collections.abc import Iterable
from datetime import datetime

from wearwatch.agent.findings import Finding, Gone, Present
from wearwatch.agent.messages.base import UsageUnit
from wearwatch.agent.messages.reading import Origin, Reading
from wearwatch.agent.pipeline.asset import OUT_OF_ORDER, Asset
from wearwatch.agent.pipeline.stream import EpisodeEnd
from wearwatch.agent.pipeline.travel import Travel
from wearwatch.agent.pipeline.usage import Usage
from wearwatch.agent.samples import MonitorResult

log = logging.getLogger(__name__)

METER_ALERT = "usage"


def add_readings(
    asset: Asset, end: EpisodeEnd, results: Iterable[MonitorResult], usage: Usage, unit: UsageUnit
) -> None:
    def add(indicator: str, value: float, value_unit: str | None, origin: Origin) -> None:
        reading = Reading(
            time=end.time,
            asset=asset.name,
            indicator=indicator,
            value=value,
            unit=value_unit,
            usage=usage.value,
            usage_unit=unit,
            usage_estimated=usage.estimated,
            origin=origin,
        )
        asset.add_reading(reading)

    for indicator, (value, value_unit) in end.figures.items():
        add(indicator, value, value_unit, "episode")
    for result in results:
        before = asset.state.monitors.get(result.indicator)
        # The value changes only when the control unit has run its test again.
        if before is None or before.value != result.value:
            asset.state.monitors[result.indicator] = result
            if before and (before.lower, before.upper) != (result.lower, result.upper):
                asset.rebuild(result.indicator)
            add(result.indicator, result.value, result.unit or None, "monitor")


def advance(asset: Asset, travel: Travel, time: datetime | None, unit: UsageUnit) -> Usage:
    """Move the asset on by the travel, and give the usage at its end."""
    state, shown = asset.state, travel.shown(unit)
    if shown is None and travel.counted is None:
        return state.usage
    if shown is not None and _is_behind(asset, shown[0]):
        log.warning(
            "%s: %s ran backwards, from %.0f to %.0f %s, so usage is estimated; if the lower"
            " figure is right, enter it with 'wearwatch record odometer'",
            *(asset.name, asset.meter.signal, state.usage.anchor, shown[0], unit),
        )
        shown = None
    if shown is None:
        state.usage = state.usage.after(travel.counted or 0.0)
    else:
        value, since = shown
        if state.usage.estimated:
            state.usage = state.usage.after((travel.counted or 0.0) - since)
        asset.anchor(value)
        state.usage = state.usage.after(since or None)
    state.driven = True
    asset.observe(state.usage.value, time)
    return state.usage


def usage_so_far(asset: Asset, travel: Travel, unit: UsageUnit) -> Usage:
    """What `advance` would give, with nothing changed."""
    shown = travel.shown(unit)
    if shown is None or _is_behind(asset, shown[0]):
        return asset.state.usage.after(travel.counted)
    return Usage(shown[0]).after(shown[1] or None)


def meter_findings(asset: Asset, travel: Travel, unit: UsageUnit) -> list[Finding]:
    """Ask before `advance`. Neither one sample nor one episode raises the alert."""
    shown, usage, signal = travel.shown(unit), asset.state.usage, asset.meter.signal
    if shown is None:
        return []
    if not _is_behind(asset, shown[0]):
        return [Gone(METER_ALERT)]
    last_ended_on_the_meter = usage.counted is None
    if last_ended_on_the_meter or sum(_is_behind(asset, m.shown) for m in travel.marks) < 2:
        return []
    text = (
        f"The {asset.meter.name} has run backwards. It shows {shown[0]:,.0f} {unit} after"
        f" {usage.anchor:,.0f} {unit}, so usage and the forecasts rest on an estimate."
    )
    hint = (
        "Check whether the instrument cluster or a control unit was changed, or a figure mistyped."
        " Enter the true usage with 'wearwatch record odometer', and void readings at a false one."
    )
    return [
        Present(
            key=METER_ALERT,
            type="source",
            severity="warning",
            signals=(signal,),
            text=text,
            hint=hint,
        )
    ]


def _is_behind(asset: Asset, shown: float) -> bool:
    usage = asset.state.usage
    known = 0.0 if usage.assumed else usage.anchor or 0.0
    return shown < known - asset.meter.tolerance


def is_old(asset: Asset, time: datetime | None) -> bool:
    """Whether a log's episode lies before the asset's history, so that it adds no usage."""
    latest = asset.state.usage_time
    return asset.state.driven and bool(time and latest and latest - time > OUT_OF_ORDER)


def usage_back_then(asset: Asset, end: EpisodeEnd, unit: UsageUnit) -> Usage:
    if shown := end.travel.shown(unit):
        return Usage(shown[0] + shown[1])
    log.warning(
        "%s: the episode of %s is older than the history and has no %s, so its readings are not"
        " fitted; give logs in order, the oldest first",
        *(asset.name, end.time, asset.meter.signal),
    )
    return Usage()
