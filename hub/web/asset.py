"""The asset page."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup
from msgspec.structs import replace
from sqlalchemy import Connection
from starlette.exceptions import HTTPException
from starlette.responses import Response

from wearwatch.agent.messages.forecast import Forecast
from wearwatch.agent.messages.reading import Reading
from wearwatch.hub.plot.wear import wear_plot
from wearwatch.hub.store import alerts, commands, fleet, gateways, history, priors
from wearwatch.hub.web.context import Call
from wearwatch.hub.web.lists import acknowledgements
from wearwatch.hub.web.render import render
from wearwatch.hub.web.routes import page

ENDED_PER_PAGE = 10
LISTED_READINGS = 10
MOST_INDICATORS = 200


@dataclass(frozen=True)
class Indicator:
    name: str
    forecast: Forecast | None
    readings: list[Reading]

    @property
    def latest(self) -> Forecast | Reading:
        return self.forecast or self.readings[-1]

    @property
    def listed(self) -> list[Reading]:
        """The last few; and those last entered, which a mistyped odometer may have put far back."""
        entered = [each for each in self.readings if each.origin == "entered"]
        recent = sorted(entered, key=lambda each: each.number or 0)[-LISTED_READINGS:]
        earlier = [each for each in self.readings[:-LISTED_READINGS] if each in recent]
        return [*earlier, *self.readings[-LISTED_READINGS:]]


def require_asset(call: Call, connection: Connection) -> fleet.Asset:
    asset = fleet.find_asset(connection, call.moment, call.query("name"))
    if asset is None:
        raise HTTPException(404, "No asset of this name has reported to the hub.")
    return asset


def _indicator(name: str, forecast: Forecast | None, readings: list[Reading]) -> Indicator:
    """A forecast that names no units has those of its readings."""
    if forecast and readings:
        last = readings[-1]
        unit, usage_unit = forecast.unit or last.unit, forecast.usage_unit or last.usage_unit
        forecast = replace(forecast, unit=unit, usage_unit=usage_unit)
    return Indicator(name, forecast, readings)


def indicators_of(connection: Connection, asset: str) -> list[Indicator]:
    """Weakest first."""
    forecasts = {each.indicator: each for each in history.forecasts_of(connection, asset)}
    names = list(dict.fromkeys([*forecasts, *history.measured_indicators(connection, asset)]))
    found = (
        _indicator(name, forecasts.get(name), history.readings_of(connection, asset, name))
        for name in names[:MOST_INDICATORS]
    )
    return [each for each in found if each.forecast or each.readings]


def _used_since(asset: fleet.Asset, indicators: Sequence[Indicator]) -> float | None:
    """The usage by which the asset's remaining life is shorter than its weakest forecast's."""
    weakest = indicators[0].forecast if indicators else None
    if weakest is None or weakest.usage is None or asset.usage is None:
        return None
    return None if asset.remaining == weakest.remaining else asset.usage - weakest.usage


def _plots(call: Call, indicators: Sequence[Indicator]) -> dict[str, Markup]:
    return {
        each.name: Markup(wear_plot(*call.display.for_plot(each.readings, each.forecast)))
        for each in indicators
    }


def asset_page(call: Call) -> Response:
    with call.database.read() as connection:
        asset = require_asset(call, connection)
        name = asset.asset
        indicators = indicators_of(connection, name)
        open_alerts = alerts.list_alerts(connection, is_open=True, asset=name, size=200).items
        ended = alerts.list_alerts(
            connection, is_open=False, asset=name, number=call.page_number, size=ENDED_PER_PAGE
        )
        sources = {asset.gateway, *(str(each.latest.gateway) for each in indicators)}
        values = {
            "asset": asset,
            "indicators": indicators,
            "used_since": _used_since(asset, indicators),
            "open_alerts": open_alerts,
            "ended": ended,
            "acknowledgements": acknowledgements(connection, [*open_alerts, *ended.items]),
            "gateways": {g: gateways.find_gateway(connection, call.moment, g) for g in sources},
            "dynos": gateways.dynos(connection, call.moment),
            "entries": commands.entries_for(connection, name),
            "prior_refusals": priors.refusals(connection, name),
        }
    return render(call, "asset.html", plots=_plots(call, indicators), **values)


ROUTES = [page("/asset", asset_page)]
