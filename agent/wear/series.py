"""From the rows of a table to each asset's readings, in order and without what cannot be right."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from wearwatch.agent.errors import InputError
from wearwatch.agent.messages.base import LARGEST_VALUE
from wearwatch.agent.messages.reading import Reading
from wearwatch.agent.numbers import rounded
from wearwatch.agent.tables.readings import ReadingRow, Readings
from wearwatch.models.wear.screening import longest_ordered, unmeasured_zeros

Warn = Callable[[str], None]
MOST_LISTED = 12
MOST_BACKWARD_SHARE = 0.2


def series_of(
    table: Readings, default_asset: str, warn: Warn, *, keep_zeros: bool = False
) -> dict[str, list[Reading]]:
    by_asset: dict[str, list[ReadingRow]] = {}
    for row in table.rows:
        by_asset.setdefault(row.asset or default_asset, []).append(row)
    return {
        asset: [
            Reading(
                time=row.time,
                asset=asset,
                indicator=table.name,
                value=row.value,
                unit=table.unit or None,
                usage=row.usage,
                usage_unit=table.usage_unit or None,
                origin="table",
            )
            for row in screen_rows(rows, warn, keep_zeros=keep_zeros)
        ]
        for asset, rows in by_asset.items()
    }


def screen_rows(
    rows: Sequence[ReadingRow], warn: Warn, *, keep_zeros: bool = False
) -> list[ReadingRow]:
    """One asset's rows in order of usage, less those whose usage or zero cannot be right."""
    for row in rows:
        if row.usage < 0 or max(row.usage, abs(row.value)) > LARGEST_VALUE:
            cause = f"{row.value:g} at a usage of {row.usage:g} cannot be a reading"
            raise InputError(row.place, cause, "correct the row, or delete it")
    ordered = _in_order(list(rows), warn)
    if keep_zeros:
        return ordered
    zeros = unmeasured_zeros([row.usage for row in ordered], [row.value for row in ordered])
    if zeros:
        found = [ordered[index] for index in zeros]
        warn(
            f"{found[0].place}: {len(found)} zero{'s' * (len(found) > 1)} far from the other "
            f"readings, at usage {_usages(found)}, taken as not measured and left out; "
            "keep real zeros with --keep-zeros"
        )
    left_out = set(zeros)
    return [row for index, row in enumerate(ordered) if index not in left_out]


def _in_order(rows: list[ReadingRow], warn: Warn) -> list[ReadingRow]:
    dated = all(row.time for row in rows)
    if dated:
        rows.sort(key=lambda row: (row.time, row.usage))
    back = next((after for before, after in pairwise(rows) if after.usage < before.usage), None)
    if back is None:
        return rows
    by_usage = sorted(rows, key=lambda row: row.usage)
    runs_back = f"usage runs backwards, to {rounded(back.usage, 7)}"
    if not dated and _zigzag(by_usage) <= 1.05 * _zigzag(rows):
        warn(f"{back.place}: {runs_back}; the rows are taken in order of usage")
        return by_usage
    kept = set(longest_ordered([row.usage for row in rows]))
    dropped = [row for index, row in enumerate(rows) if index not in kept]
    if len(dropped) > max(MOST_BACKWARD_SHARE * len(rows), 1):
        remedy = "if the count began again, add the earlier usage or give each life its own asset"
        raise InputError(back.place, runs_back, remedy)
    warn(
        f"{dropped[0].place}: usage runs backwards, so what was read at {_usages(dropped)} "
        "is left out; correct the usage or the date"
    )
    return [row for index, row in enumerate(rows) if index in kept]


def _zigzag(rows: list[ReadingRow]) -> float:
    """Sorting makes a shuffled series smoother, and one with a wrong usage rougher."""
    values = [row.value for row in rows if row.value]
    return sum(abs(after - before) for before, after in pairwise(values))


def _usages(rows: list[ReadingRow]) -> str:
    listed = ", ".join(f"{row.usage:.10g}" for row in rows[:MOST_LISTED])
    return listed + (" and more" if len(rows) > MOST_LISTED else "")
