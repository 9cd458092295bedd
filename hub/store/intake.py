"""Takes a batch of messages into the database, in any order and any number of times."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection, select, union

from wearwatch.agent.messages.alert import Alert
from wearwatch.agent.messages.forecast import Forecast
from wearwatch.agent.messages.status import Status
from wearwatch.hub.store.counts import add_counts
from wearwatch.hub.store.journals import load_journals, save_journals
from wearwatch.hub.store.presence import Arrival, hear_assets, hear_gateways
from wearwatch.hub.store.records import Record, write_records
from wearwatch.hub.store.summary import fill_in_usage, settle_alerts, summarise
from wearwatch.hub.store.tables import alerts, forecasts


def take_in(connection: Connection, arrivals: Sequence[Arrival], now: float) -> None:
    if not arrivals:
        return
    hear_gateways(connection, arrivals, now)
    records, counts, reimaged = _follow_journals(connection, arrivals)
    unsettled = {r.message.asset for r in records if isinstance(r.message, Alert)}
    if reimaged:
        unsettled |= _assets_of(connection, reimaged)
    hear_assets(connection, arrivals, unsettled, now)
    write_records(connection, records, now)
    if unsettled:
        settle_alerts(connection, unsettled)
    if changed := unsettled | {r.message.asset for r in records if isinstance(r.message, Forecast)}:
        summarise(connection, changed)
    fill_in_usage(connection, (a.message for a in arrivals if isinstance(a.message, Status)))
    add_counts(connection, counts)


def _follow_journals(
    connection: Connection, arrivals: Sequence[Arrival]
) -> tuple[list[Record], Mapping[str, int], set[int]]:
    """The records to write, their counts, and the journals that were replaced or came back."""
    known = load_journals(connection, {(each.gateway, each.journal) for each in arrivals})
    records, counts, current = [], Counter[str](), {}
    for gateway, name, seq, message, _ in arrivals:
        journal = known[gateway, name]
        if isinstance(message, Status):
            journal.progress.expect(seq)
            if message.online:
                current[gateway] = journal
        else:
            counts["stored" if journal.progress.receive(seq) else "repeated"] += 1
            records.append(Record(journal.id, seq, message))
    changed = set()
    for journal in known.values():
        replaced = current.get(journal.gateway) is not journal
        if journal.gateway in current and journal.replaced != replaced:
            journal.replaced = replaced
            changed.add(journal.id)
    save_journals(connection, known.values())
    return records, counts, changed


def _assets_of(connection: Connection, journal_ids: Collection[int]) -> set[str]:
    query = union(
        select(alerts.c.asset).where(alerts.c.journal.in_(journal_ids)),
        select(forecasts.c.asset).where(forecasts.c.journal.in_(journal_ids)),
    )
    return set(connection.scalars(query))
