"""Carries out commands. Each checks all that it needs before it changes anything."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from wearwatch.agent.config.convert import near
from wearwatch.agent.dyno import commands as dyno
from wearwatch.agent.errors import InputError
from wearwatch.agent.findings import Gone
from wearwatch.agent.messages import commands
from wearwatch.agent.messages.commands import Command, Reply
from wearwatch.agent.messages.forecast import Repair
from wearwatch.agent.messages.reading import Reading
from wearwatch.agent.pipeline import odometer
from wearwatch.agent.pipeline.asset import Asset
from wearwatch.agent.pipeline.pipeline import Pipeline
from wearwatch.agent.pipeline.trends import prior_key
from wearwatch.agent.pipeline.trips import METER_ALERT
from wearwatch.agent.signals import SIGNALS
from wearwatch.agent.store import history
from wearwatch.agent.wear.priors import decode_prior, encode_prior

CLOCK_SLACK = timedelta(days=1)


def carry_out(pipeline: Pipeline, command: Command, time: datetime | None) -> Reply:
    try:
        return Reply(id=command.id, ok=True, text=_dispatch(pipeline, command, time))
    except InputError as error:
        return Reply(id=command.id, ok=False, text=str(error))


def _dispatch(pipeline: Pipeline, command: Command, time: datetime | None) -> str:
    match command:
        case commands.Acknowledge():
            return _acknowledge(pipeline, command, time)
        case commands.RecordReading():
            return _record_reading(pipeline, command, time)
        case commands.RecordRepair():
            return _record_repair(pipeline, command, time)
        case commands.RecordOdometer():
            return _record_odometer(pipeline, command, time)
        case commands.Void():
            return _void(pipeline, command, time)
        case commands.Relearn():
            return _relearn(pipeline, command, time)
        case commands.LoadPrior():
            return _load_prior(pipeline, command, time)
        case commands.Mount() | commands.Unmount() | commands.AssignPulls():
            return dyno.carry_out(pipeline, command, time)
    raise InputError(
        str(command.__struct_config__.tag), "this gateway cannot do that", "check its configuration"
    )


def _acknowledge(pipeline: Pipeline, command: commands.Acknowledge, time: datetime | None) -> str:
    alert = pipeline.alerts.open(command.asset).get(command.key)
    if alert is None or command.occurrence not in (None, alert.occurrence):
        place = f"{command.asset}, {command.key}"
        raise InputError(place, "that alert is not open", "it may have cleared already")
    pipeline.alerts.acknowledge(alert, time)
    return f"Acknowledged {alert.key} on {alert.asset}."


def _record_reading(
    pipeline: Pipeline, command: commands.RecordReading, time: datetime | None
) -> str:
    asset = _asset(pipeline, command.asset)
    rule = asset.rule(_indicator(pipeline, asset, command.indicator))
    usage, estimated = _usage(pipeline, asset, command, time)
    if usage is None or not (asset.state.driven or command.usage is not None):
        raise InputError(asset.name, "its usage now is not known", "give the reading's usage")
    signal = SIGNALS.get(rule.value or command.indicator)
    reading = Reading(
        time=_when(command, asset, usage, time),
        asset=asset.name,
        indicator=command.indicator,
        value=command.value,
        unit=rule.unit or (signal.unit if signal and rule.aggregate != "duration" else None),
        usage=usage,
        usage_unit=pipeline.config.asset.usage_unit,
        usage_estimated=estimated,
        origin="entered",
    )
    reading = asset.add_reading(reading)
    asset.review(time)
    done = f"Recorded as reading {reading.number}, at {usage:,.0f} {reading.usage_unit}."
    notes = (f"Note: {note.rstrip('.')}." for note in reading.notes)
    return " ".join([done, *notes, *_outlook(asset, command.indicator, time)])


def _record_repair(
    pipeline: Pipeline, command: commands.RecordRepair, time: datetime | None
) -> str:
    asset = _asset(pipeline, command.asset)
    parts = pipeline.config.part
    indicator = _indicator(pipeline, asset, command.indicator, parts)
    if indicator in parts:
        indicator = parts[indicator].indicator or indicator
    usage, estimated = _usage(pipeline, asset, command, time)
    when = _when(command, asset, usage, time)
    repair = Repair(type=command.type, usage=usage, usage_estimated=estimated, time=when)
    number = asset.add_repair(indicator, repair)
    asset.review(time)
    what = "renewal" if command.type == "renewal" else "partial repair"
    at = "" if usage is None else f" at {usage:,.0f} {pipeline.config.asset.usage_unit}"
    done = f"Recorded as repair {number}: a {what} of {indicator}{at}."
    return " ".join([done, *_outlook(asset, indicator, time)])


def _record_odometer(
    pipeline: Pipeline, command: commands.RecordOdometer, time: datetime | None
) -> str:
    asset = _asset(pipeline, command.asset)
    pipeline.catch_up(time)
    odometer.enter(asset, command.usage, time)
    pipeline.alerts.note(asset.name, Gone(METER_ALERT), time)
    asset.review(time)
    return f"{asset.name} is at {command.usage:,.0f} {pipeline.config.asset.usage_unit}."


def _void(pipeline: Pipeline, command: commands.Void, time: datetime | None) -> str:
    if repaired := history.void_repair(pipeline.store.connection, command.number):
        asset, indicator = pipeline.asset(repaired[0]), repaired[1]
        asset.withdrawn(indicator)
        asset.review(time)
        return f"Voided repair {command.number} of {indicator}."
    reading = history.reading(pipeline.store.connection, command.number)
    if reading is None:
        remedy = "'wearwatch export' lists the readings with their numbers"
        raise InputError(f"number {command.number}", "no reading or repair has it", remedy)
    if not reading.void:
        asset = pipeline.asset(reading.asset)
        asset.void(reading)
        asset.review(time)
    return f"Voided reading {command.number}: {reading.indicator} {reading.value:g}."


def _relearn(pipeline: Pipeline, command: commands.Relearn, time: datetime | None) -> str:
    if _asset(pipeline, command.asset) is not pipeline.home:
        raise InputError(command.asset, "this gateway has no baseline of it", "ask its own gateway")
    pipeline.note(pipeline.monitor.relearn(), time)
    return f"{command.asset} learns a new baseline from now on."


def _load_prior(pipeline: Pipeline, command: commands.LoadPrior, time: datetime | None) -> str:
    names = pipeline.asset_names() if command.asset is None else [command.asset]
    asset = _asset(pipeline, command.asset) if command.asset else pipeline.home
    _indicator(pipeline, asset, command.indicator)
    prior = decode_prior(command.prior, "the prior")
    pipeline.store.save(prior_key(command.indicator, command.asset), encode_prior(prior))
    for asset in map(pipeline.asset, names):
        asset.rebuild(command.indicator)
        asset.review(time)
    return f"{command.indicator} now uses a prior from {prior.assets} assets."


def _asset(pipeline: Pipeline, name: str) -> Asset:
    names = pipeline.asset_names()
    if name not in names:
        remedy = near(name, names) if names else "a vehicle is known from its first pull on"
        raise InputError(name, "this gateway knows no such asset", remedy)
    return pipeline.asset(name)


def _indicator(pipeline: Pipeline, asset: Asset, name: str, parts: Iterable[str] = ()) -> str:
    names = [*pipeline.config.indicator, *asset.state.monitors, *parts]
    if name not in names:
        remedy = near(name, names) if names else f"add [indicator.{name}] to the configuration"
        raise InputError(name, "there is no such indicator", remedy)
    return name


def _usage(
    pipeline: Pipeline,
    asset: Asset,
    command: commands.RecordReading | commands.RecordRepair,
    time: datetime | None,
) -> tuple[float | None, bool]:
    """The entry's usage, and whether that is an estimate."""
    if command.time and not commands.FIRST_YEAR <= command.time.year <= commands.LAST_YEAR:
        raise InputError(str(command.time.date()), "that date cannot be right", "correct it")
    if command.time and time and command.time > time + CLOCK_SLACK:
        raise InputError(str(command.time.date()), "that date is in the future", "correct it")
    pipeline.catch_up(time)
    now = asset.now(time)
    if command.usage is None:
        if command.time and time and command.time < time - CLOCK_SLACK:
            raise InputError(asset.name, "its usage on that date is not known", "give the usage")
        return now.usage, now.usage_estimated
    unit = pipeline.config.asset.usage_unit
    if asset.state.driven and command.usage > (now.usage or 0.0) + asset.meter.long_day:
        raise InputError(
            asset.name,
            f"{command.usage:,.0f} {unit} is far beyond its usage of {now.usage or 0:,.0f} {unit}",
            "correct the figure, or record the odometer first",
        )
    return command.usage, False


def _when(
    command: commands.RecordReading | commands.RecordRepair,
    asset: Asset,
    usage: float | None,
    time: datetime | None,
) -> datetime | None:
    """What is entered for a clearly earlier usage did not happen today."""
    if command.time:
        return command.time.astimezone(UTC)
    now = asset.now(time)
    behind = (now.usage or 0.0) - (usage or 0.0)
    return None if behind > asset.meter.long_day / 10 else time


def _outlook(asset: Asset, indicator: str, time: datetime | None) -> list[str]:
    return [forecast.text for forecast in asset.forecasts(time) if forecast.indicator == indicator]
