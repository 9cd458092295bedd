"""The flags that several planning commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from wearwatch.agent.errors import InputError
from wearwatch.cli.parameters import POSITIVE as POSITIVE
from wearwatch.cli.parameters import Number
from wearwatch.cli.table_options import Command
from wearwatch.cli.table_options import gather as gather
from wearwatch.cli.table_options import stack as stack
from wearwatch.models.planning.errors import PlanningError

NOT_NEGATIVE = Number(0, 1e12)
PROBABILITY = Number(0.000001, 0.999999)
SHARE = Number(0.000001, 1)
FILE = click.Path(path_type=Path)


def column_option(name: str, holds: str) -> Callable[[Command], Command]:
    return click.option(f"--{name}-column", metavar="NAME", help=f"The column of {holds}.")


def _check_plot(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from wearwatch.cli.plots.figure import check_plot

        check_plot(path)
    return path


plot_option = click.option(
    "--plot", type=FILE, callback=_check_plot, help="Draw the answer: .png, .svg or .pdf."
)
confidence_option = click.option(
    "--confidence", type=Number(0.5, 0.999), default=0.9, show_default=True, help="Of the bounds."
)
exponent_option = click.option(
    "--exponent",
    type=Number(0.2, 5),
    default=1.0,
    show_default=True,
    help="Wear grows as usage to this power.",
)
failed_word_option = click.option(
    "--failed-word",
    "failed_words",
    multiple=True,
    metavar="WORD",
    help="A status that means a failure; every other then means none. Repeats.",
)


def cost_options(required: bool) -> Callable[[Command], Command]:
    return stack(
        click.option(
            "--failure-cost",
            type=POSITIVE,
            required=required,
            help="A failure, with its repair and damage.",
        ),
        click.option(
            "--preventive-cost", type=POSITIVE, required=required, help="A planned renewal."
        ),
    )


def together(**flags: object) -> bool:
    """Whether these flags were given. Some without the others are refused."""
    missing = [name for name, value in flags.items() if value is None]
    if missing and len(missing) < len(flags):
        names = " and ".join(f"--{name.replace('_', '-')}" for name in flags)
        raise click.UsageError(f"{names} go together: give --{missing[0].replace('_', '-')} too.")
    return not missing


@contextmanager
def explained(place: object = None) -> Iterator[None]:
    """Turn a refusal of the mathematics into bad input at `place`, or else in the command line."""
    try:
        yield
    except PlanningError as error:
        where = place or f"plan {click.get_current_context().info_name}"
        raise InputError(str(where), error.cause, error.remedy) from None
