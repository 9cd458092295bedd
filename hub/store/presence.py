"""Notes who was heard, and locks their rows for the rest of the transaction.

Gateways are locked before assets, each in order of name, so that several ingest processes can
work on one PostgreSQL without deadlock.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, Table, and_, bindparam, func, select

from wearwatch.agent.messages.codec import AnyMessage
from wearwatch.agent.messages.status import Status
from wearwatch.hub.store.bulk import insert_missing, update_rows
from wearwatch.hub.store.database import Values, among
from wearwatch.hub.store.tables import assets, gateways


class Arrival(NamedTuple):
    gateway: str
    journal: str
    seq: int
    message: AnyMessage
    retained: bool = False
    """The broker's stored copy, which is only as fresh as the time in it."""

    @property
    def is_live(self) -> bool:
        is_will = isinstance(self.message, Status) and not self.message.online
        return not (self.retained or is_will)


def hear_gateways(connection: Connection, arrivals: Sequence[Arrival], now: float) -> None:
    live = {arrival.gateway for arrival in arrivals if arrival.is_live}
    first_rows = {each.gateway: {"online": each.gateway in live} for each in arrivals}
    _lock(connection, gateways, first_rows)
    named = [(arrival.gateway, arrival) for arrival in arrivals]
    _note_heard(connection, gateways, named, now, revived={"silence_announced": False})
    _keep_statuses(connection, arrivals)


def hear_assets(
    connection: Connection, arrivals: Sequence[Arrival], also_lock: Collection[str], now: float
) -> None:
    """A visit to a dyno must not hide that a vehicle's own gateway is silent."""
    named = [(asset, each) for each in arrivals if (asset := _asset_of(each.message))]
    reporter = dict.fromkeys(also_lock, "") | {asset: each.gateway for asset, each in named}
    first_rows = {name: {"gateway": by, "search": name.casefold()} for name, by in reporter.items()}
    _lock(connection, assets, first_rows)
    _note_heard(connection, assets, named, now, revived={"retired": False}, within=30)
    chosen = {asset: each.gateway for asset, each in named if each.is_live}
    own = select(gateways.c.asset, gateways.c.name).order_by(gateways.c.heard.nulls_first())
    own = own.where(among(connection, gateways.c.asset, reporter))
    chosen |= {asset: gateway for asset, gateway in connection.execute(own).all() if asset}
    present = select(assets.c.name, assets.c.gateway).where(
        among(connection, assets.c.name, chosen)
    )
    for name, gateway in connection.execute(present).all():
        if chosen[name] != gateway:
            move = assets.update().where(assets.c.name == name)
            connection.execute(move.values(gateway=chosen[name]))


def _asset_of(message: AnyMessage) -> str | None:
    return None if isinstance(message, Status) and message.dyno else message.asset


def _lock(connection: Connection, table: Table, first_rows: Mapping[str, Values]) -> None:
    """`first_rows` holds, by name, what to insert for one that is new."""
    query = select(table.c.name).where(among(connection, table.c.name, first_rows))
    new = sorted(first_rows.keys() - connection.scalars(query).all())
    insert_missing(connection, table, [{"name": name, **first_rows[name]} for name in new])
    connection.execute(query.order_by(table.c.name).with_for_update()).close()


def _note_heard(
    connection: Connection,
    table: Table,
    named: Iterable[tuple[str, Arrival]],
    now: float,
    revived: Values,
    within: float = 0.0,
) -> None:
    """A row that is right to `within` seconds is not written again."""
    live, earlier = set(), []
    for name, arrival in named:
        said = arrival.message.time.timestamp() if arrival.message.time else 0.0
        if arrival.is_live:
            live.add(name)
        elif 0 < (heard := said if arrival.retained else now) <= now:
            earlier.append({"which": name, "time": heard})
    if earlier:
        is_news = func.coalesce(table.c.heard, 0.0) < bindparam("time")
        change = table.update().where(table.c.name == bindparam("which"), is_news)
        connection.execute(change.values(heard=bindparam("time")), earlier)
    if live:
        is_recent = func.coalesce(table.c.heard, 0.0).between(now - within, now)
        is_as_revived = [table.c[name] == value for name, value in revived.items()]
        needed = ~and_(is_recent, *is_as_revived)
        change = table.update().where(among(connection, table.c.name, live), needed)
        connection.execute(change.values(heard=now, **revived))


def _keep_statuses(connection: Connection, arrivals: Sequence[Arrival]) -> None:
    """A will is written when the gateway connects, so it replaces no status that was sent."""
    rows: dict[str, Values] = {}
    bodies: dict[str, Values] = {}
    for name, _, _, status, _ in arrivals:
        if isinstance(status, Status):
            rows[name] = {
                "name": name,
                "online": status.online,
                "has_backlog": status.backlog > 0,
                "asset": _asset_of(status),
                "dyno": status.dyno,
            }
            if status.online:
                bodies[name] = {"status": msgspec.json.encode(status.without_usage())}
    update_rows(connection, gateways, [{**rows[name], **body} for name, body in bodies.items()])
    update_rows(connection, gateways, [row for name, row in rows.items() if name not in bodies])
