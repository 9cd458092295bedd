"""What `forecast` and `backtest` share: their flags, and the reading of their table."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from wearwatch.agent.config.files import ReadingColumns, TableFormat
from wearwatch.agent.config.wear import InspectionConfig, WearConfig
from wearwatch.agent.errors import InputError
from wearwatch.agent.messages.reading import Reading
from wearwatch.cli.output import warn
from wearwatch.cli.parameters import POSITIVE, VALUE, Number
from wearwatch.cli.table_options import Command, reading_options, table_options

_OPTIONS = (
    click.option(
        "--limit",
        type=VALUE,
        required=True,
        multiple=True,
        help="The value at which a part is worn out. Give it twice for two sides.",
    ),
    click.option("--nominal", type=VALUE, help="A new part's value; else the first readings'."),
    click.option("--side", type=click.Choice(["lower", "upper"]), help="Which side the limit is."),
    click.option("--permissible", type=VALUE, help="Past this value a repair is due."),
    click.option(
        "--reliability",
        type=Number(0.5, 0.99),
        default=InspectionConfig().reliability,
        show_default=True,
        help="The chance of reaching the next inspection, from 0.5 to 0.99.",
    ),
    click.option(
        "--service-grid", type=POSITIVE, multiple=True, help="The usage between services."
    ),
    click.option("--longest-interval", type=POSITIVE, help="The most usage between inspections."),
    click.option("--keep-zeros", is_flag=True, help="Never take a zero for 'not measured'."),
)


@dataclass(frozen=True, slots=True)
class Settings:
    wear: WearConfig
    inspection: InspectionConfig
    table_format: TableFormat
    columns: ReadingColumns
    keep_zeros: bool

    def read(self, path: Path) -> dict[str, list[Reading]]:
        from wearwatch.agent.tables.readings import read_readings
        from wearwatch.agent.wear.series import series_of

        table = read_readings(path, self.table_format, self.columns)
        return series_of(table, path.stem, warn, keep_zeros=self.keep_zeros)


def wear_options(command: Command) -> Command:
    """Gives the command `settings: Settings`."""

    @functools.wraps(command)
    def gathered(**flags: Any) -> Any:
        limits = flags.pop("limit")
        if len(limits) > 2:
            raise click.BadParameter("a limit has at most two sides.", param_hint="--limit")
        try:
            wear = WearConfig(
                limit=limits[0] if len(limits) == 1 else (min(limits), max(limits)),
                **{key: flags.pop(key) for key in ("nominal", "side", "permissible")},
            )
        except ValueError as error:
            raise InputError("--limit", *str(error).split("; ", 1)) from None
        inspection = InspectionConfig(
            **{key: flags.pop(key) for key in ("reliability", "service_grid", "longest_interval")}
        )
        reading = (flags.pop(key) for key in ("table_format", "columns", "keep_zeros"))
        return command(settings=Settings(wear, inspection, *reading), **flags)

    wrapped = reading_options(table_options(gathered))
    for option in reversed(_OPTIONS):
        option(wrapped)
    return wrapped
