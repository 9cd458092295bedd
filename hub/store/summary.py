"""Derives each asset's one row from its forecasts and alerts."""

import datetime
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Column, Connection, bindparam, exists, func, select

from wearwatch.agent.messages.forecast import Forecast, Inspection, Remaining
from wearwatch.agent.messages.status import Status
from wearwatch.hub.states import FORECAST_STATES
from wearwatch.hub.store.bulk import update_rows
from wearwatch.hub.store.database import among
from wearwatch.hub.store.tables import alerts, assets, forecasts, journals

LONGEST_MODEL = 100
"""PostgreSQL cannot index text of any length."""

_FORECAST = msgspec.json.Decoder(Forecast)


class Stored(NamedTuple):
    forecast: Forecast
    journal: int
    seq: int
    replaced: bool


def current_forecasts(
    connection: Connection, names: Collection[str], body: Column[bytes] = forecasts.c.body
) -> dict[str, list[Stored]]:
    """By asset, one forecast an indicator, weakest first.

    Where two gateways forecast one indicator, the one that saw the asset at more usage wins.
    """
    query = (
        select(body, forecasts.c.journal, forecasts.c.seq, journals.c.replaced)
        .join(journals, journals.c.id == forecasts.c.journal)
        .where(among(connection, forecasts.c.asset, names))
    )
    found = [Stored(_FORECAST.decode(row[0]), *row[1:]) for row in connection.execute(query).all()]
    latest = {(s.forecast.asset, s.forecast.indicator): s for s in sorted(found, key=_recency)}
    by_asset = defaultdict(list)
    for stored in sorted(latest.values(), key=_weakness):
        by_asset[stored.forecast.asset].append(stored)
    return by_asset


def _recency(stored: Stored) -> tuple[bool, float, float, str]:
    forecast = stored.forecast
    time = forecast.time.timestamp() if forecast.time else -math.inf
    return not stored.replaced, forecast.usage or 0.0, time, str(forecast.id)


def _weakness(stored: Stored) -> tuple[int, float, str]:
    forecast = stored.forecast
    low = forecast.remaining.low
    fails_at = math.inf if low is None else (forecast.usage or 0.0) + low
    return FORECAST_STATES.index(forecast.state), fails_at, forecast.indicator


def summarise(connection: Connection, names: Collection[str]) -> None:
    """The caller holds these assets' rows locked."""
    by_asset = current_forecasts(connection, names, forecasts.c.brief)
    open_alerts = (
        select(alerts.c.asset, func.count(), func.max(alerts.c.severity))
        .where(among(connection, alerts.c.asset, names), alerts.c.open.is_not(False))
        .group_by(alerts.c.asset)
    )
    tallies = {name: (count, worst) for name, count, worst in connection.execute(open_alerts)}
    rows = []
    for name in names:
        count, worst = tallies.get(name, (0, None))
        row = _summary(name, by_asset[name])
        rows.append(row | {"name": name, "open_alerts": count, "severity": worst})
    update_rows(connection, assets, rows)


def fill_in_usage(connection: Connection, statuses: Iterable[Status]) -> None:
    """Until a forecast gives an asset's usage, its gateway's status does."""
    rows = [
        {"which": s.asset, "now": s.usage, "unit": s.usage_unit, "guess": bool(s.usage_estimated)}
        for s in statuses
        if s.online and not s.dyno and s.usage and s.usage_unit
    ]
    if rows:
        unknown = assets.c.usage.is_(None) | assets.c.state.is_(None)
        change = assets.update().where(assets.c.name == bindparam("which"), unknown)
        change = change.values(
            usage=bindparam("now"), usage_unit=bindparam("unit"), usage_estimated=bindparam("guess")
        )
        connection.execute(change, rows)


def _summary(name: str, stored: Sequence[Stored]) -> dict[str, object]:
    every = [each.forecast for each in stored]
    weakest = every[0] if every else None
    furthest = max(every, key=lambda forecast: forecast.usage or 0.0, default=None)
    model = next((each.asset_model[:LONGEST_MODEL] for each in every if each.asset_model), None)
    remaining = _remaining_at(weakest, furthest) if weakest and furthest else Remaining()
    inspection = _earliest(stored)
    return {
        "search": f"{name}\n{model or ''}".casefold(),
        "model": model,
        "state": weakest and weakest.state,
        "indicator": weakest.indicator if weakest and _stands_out(weakest) else None,
        "learning": sum(each.state == "learning" for each in every),
        "usage": furthest and furthest.usage,
        "usage_unit": next((each.usage_unit for each in every if each.usage_unit), None),
        "usage_estimated": furthest and furthest.usage_estimated,
        "low": remaining.low,
        "median": remaining.median,
        "high": remaining.high,
        "inspection_date": inspection and inspection.date,
        "inspection_usage": inspection and inspection.usage,
        "inspection_indicator": inspection and inspection.indicator,
    }


def _stands_out(forecast: Forecast) -> bool:
    """Among indicators with no end in sight, none is the weakest."""
    return forecast.state not in ("healthy", "learning") or forecast.remaining.low is not None


def _remaining_at(weakest: Forecast, furthest: Forecast) -> Remaining:
    """A dyno's forecast counts from the last visit; the vehicle has been driven since."""
    if weakest.usage is None or furthest.usage is None or furthest.usage_estimated:
        return weakest.remaining
    driven = furthest.usage - weakest.usage if furthest.usage_unit == weakest.usage_unit else 0.0
    left = {
        name: None if value is None else max(0.0, value - driven)
        for name, value in msgspec.structs.asdict(weakest.remaining).items()
    }
    return Remaining(**left)


def _earliest(stored: Iterable[Stored]) -> Inspection | None:
    """Only a gateway's last forecast knows its present earliest inspection for the asset."""
    in_order = sorted(stored, key=lambda each: each.seq)
    last = {each.journal: each.forecast.asset_inspection for each in in_order if not each.replaced}
    own = [each.forecast.next_inspection for each in in_order if not last.get(each.journal)]
    candidates = [each for each in (*last.values(), *own) if each]
    by_usage = min(candidates, key=_usage_then_date, default=None)
    if by_usage is None or (by_usage.date is None and by_usage.usage is not None):
        return by_usage
    return min(candidates, key=lambda each: _usage_then_date(each)[::-1])


def _usage_then_date(inspection: Inspection) -> tuple[float, int]:
    usage = math.inf if inspection.usage is None else inspection.usage
    return usage, (inspection.date or datetime.date.max).toordinal()


def settle_alerts(connection: Connection, names: Collection[str]) -> None:
    """An alert is also over when its key was raised again, or its journal was replaced."""
    later = alerts.alias()
    raised_again = exists().where(
        later.c.asset == alerts.c.asset,
        later.c.key == alerts.c.key,
        later.c.journal == alerts.c.journal,
        later.c.occurrence > alerts.c.occurrence,
    )
    replaced = exists().where(journals.c.id == alerts.c.journal, journals.c.replaced)
    connection.execute(
        alerts.update()
        .where(among(connection, alerts.c.asset, names), alerts.c.state != "cleared")
        .values(open=~raised_again & ~replaced)
    )
