"""The anomaly check's figures: labelled tables, real trips, and simulated faults and vehicles.

    python benchmarks/anomalies.py [tables] [trips] [simulated]

The first two parts need WEARWATCH_REFERENCE_DATA.
"""

import contextlib
import csv
import dataclasses
import io
import itertools
import logging
import os
import sys
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import numpy as np

from wearwatch.agent.anomalies import hints, learning
from wearwatch.agent.anomalies.monitor import Monitor
from wearwatch.agent.config.files import LogSource
from wearwatch.agent.config.load import load_config
from wearwatch.agent.findings import Present
from wearwatch.agent.logs.read import read_log
from wearwatch.agent.logs.screen import RejectedLog
from wearwatch.agent.pipeline.pipeline import Pipeline
from wearwatch.agent.simulator.vehicle import Vehicle, trips
from wearwatch.agent.store.database import Store
from wearwatch.cli.main import run

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.anomalies import JobInProcess

CONFIG = load_config(None, {"profile": "obd"})


def detect(path, label, *flags):
    """The command's alarms, and the file's labels."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert run(["detect", str(path), *map(str, flags)]) == 0
    alarms = [row["alarm"] == "1" for row in csv.DictReader(io.StringIO(output.getvalue()))]
    with path.open() as file:
        return np.array([alarms, [float(row.get(label, 0)) > 0 for row in csv.DictReader(file)]])


def tables(data):
    files = sorted(set(data.glob("anomaly/skab/*.csv")) - {data / "anomaly/skab/anomaly-free.csv"})
    flags = ("--train-rows", 400, "--ignore", "anomaly,changepoint")
    alarm, fault = np.hstack([detect(path, "anomaly", *flags)[:, 400:] for path in files])
    f1 = 2 * np.sum(alarm & fault) / (alarm.sum() + fault.sum())
    print(
        f"SKAB, {len(alarm)} rows: F1 {f1:.3f}, false alarms {alarm[~fault].mean():.1%},"
        f" missed {1 - alarm[fault].mean():.1%}"
    )
    tep = data / "anomaly/tep"
    flags = ("--train", tep / "d00.csv", "--train", tep / "d00_te.csv", "--ignore", "fault")
    alarm = np.array([detect(tep / f"d{n:02}_te.csv", "fault", *flags)[0] for n in range(1, 22)])
    print(
        f"Tennessee Eastman: detection {alarm[:, 160:].mean():.1%},"
        f" false alarms {alarm[:, :160].mean():.2%}"
    )


def episodes_of(logs):
    """Each log's episodes, as the rows that the pipeline gives the check."""
    recorded, episode = [], []

    def end_episode():
        recorded[-1].append(episode.copy())
        episode.clear()
        return []

    with Store() as store, Pipeline(CONFIG, store, lambda message: None) as pipeline:
        pipeline.monitor.feed = lambda rows: episode.append(rows) or []
        pipeline.monitor.end_episode = end_episode
        for blocks in logs:
            recorded.append([])
            with contextlib.suppress(RejectedLog):
                pipeline.play(blocks)
    return [trip for trip in recorded if trip]


def drive(monitor, trip, signal=None, change=None):
    """The alerts of one trip, with `change` applied to one signal."""
    found = []
    for episode in trip:
        for rows in episode:
            if signal in rows.values:
                true = rows.values[signal]
                faulty = np.where(np.isnan(true), np.nan, change(true))
                rows = dataclasses.replace(rows, values={**rows.values, signal: faulty})
            found += [finding for _, finding in monitor.feed(rows)]
        found += monitor.end_episode()
    return [finding for finding in found if isinstance(finding, Present)]


def stuck():
    held = []

    def change(values):
        held.extend(values[np.isfinite(values)][len(values) // 2 :][:1])
        return held[0] if held else values

    return change


def too_cool(values):
    """It keeps moving by a degree, so that it is not found as a stuck sensor."""
    return np.minimum(values, 69 + np.cos(np.arange(len(values)) / 40).round())


FAULTS = {
    "thermostat open, coolant at most 70 °C": ("coolant_temperature", lambda: too_cool),
    "air flow 15 % low": ("mass_air_flow", lambda: lambda v: 0.85 * v),
    "coolant sensor stuck": ("coolant_temperature", stuck),
    "intake air sensor stuck": ("intake_temperature", stuck),
    "manifold pressure sensor stuck": ("manifold_pressure", stuck),
    "air flow sensor stuck": ("mass_air_flow", stuck),
    "fuel trim 12 points up": ("long_fuel_trim_1", lambda: lambda v: v + 12),
    "charging 1.2 V low": ("battery_voltage", lambda: lambda v: v - 1.2),
    "oil pressure 30 % low": ("oil_pressure", lambda: lambda v: 0.7 * v),
}


def has(trip, signal):
    """Whether the trip holds five minutes of the signal."""
    columns = [rows.values.get(signal, ()) for episode in trip for rows in episode]
    return sum(np.isfinite(column).sum() for column in columns) >= 300


def healthy(name, history):
    """Drive all trips. Gives the state before each trip that began with the learning done."""
    starts, alerts, began = {}, [], time.perf_counter()
    with contextlib.closing(Monitor(CONFIG.anomaly)) as monitor:
        for index, trip in enumerate(history):
            if monitor.progress().state == "watching":
                starts[index] = monitor.snapshot()
            alerts += [(index, alert) for alert in drive(monitor, trip)]
        progress = monitor.progress()
    hours = sum(len(rows.times) for trip in history for part in trip for rows in part) / 3600
    scored = progress.scored_seconds / 3600
    print(
        f"{name}: {len(history)} trips, {hours:.1f} h, {scored:.1f} h scored"
        f" ({scored / hours:.0%}), {len(alerts)} alerts, {time.perf_counter() - began:.1f} s"
    )
    for index, alert in alerts:
        print(f"    trip {index + 1}: {alert.text}")
    return starts


@patch.object(learning, "Job", JobInProcess)
@patch.object(hints, "Job", JobInProcess)
def faulty(history, starts, every):
    """Begin each fault at every so many trips, and see what the next two trips raise."""
    for fault, (signal, make_change) in FAULTS.items():
        outcomes = Counter()
        for index in list(starts)[::every]:
            pair = history[index : index + 2]
            if len(pair) == 2 and has(pair[0], signal):
                change = make_change()
                with contextlib.closing(Monitor(CONFIG.anomaly, starts[index])) as monitor:
                    outcomes["unlearned"] += signal not in monitor.progress().signals
                    alerts = [a for trip in pair for a in drive(monitor, trip, signal, change)]
                outcomes["tried"] += 1
                outcomes["named"] += any(alert.signals[0] == signal for alert in alerts)
                outcomes["other"] += sum(alert.signals[0] != signal for alert in alerts)
        if outcomes:
            print(
                f"    {fault}: {outcomes['named']} of {outcomes['tried']} raised and named,"
                f" {outcomes['unlearned']} begun before the signal was learned,"
                f" {outcomes['other']} other alerts"
            )


def real_trips(data):
    for name, folder in (("Seat Leon", "seat_leon"), ("Volvo V40", "volvo_v40")):
        paths = sorted((data / "trips" / folder).glob("*.xz"))
        history = episodes_of(read_log(LogSource(path=path)) for path in paths)
        faulty(history, healthy(name, history), every=1)


def simulated():
    for kind, seed, poll_seconds in (("car", 11, 5), ("car", 12, 8), ("truck", 13, None)):
        count = 400 if kind == "car" else 120
        driven = itertools.islice(trips(Vehicle(kind=kind, seed=seed)), count)
        history = episodes_of([trip.block(poll_seconds=poll_seconds)] for trip in driven)
        name = f"Simulated {kind}" + (f", polled every {poll_seconds} s" if poll_seconds else "")
        faulty(history, healthy(name, history), every=count // 40)


def main():
    logging.disable(logging.WARNING)
    parts = sys.argv[1:] or ["tables", "trips", "simulated"]
    folder = os.environ.get("WEARWATCH_REFERENCE_DATA")
    for part, measure in (("tables", tables), ("trips", real_trips)):
        if part in parts and folder:
            measure(Path(folder))
        elif part in parts:
            print(f"{part}: skipped, because WEARWATCH_REFERENCE_DATA is not set")
    if "simulated" in parts:
        simulated()


if __name__ == "__main__":
    main()
