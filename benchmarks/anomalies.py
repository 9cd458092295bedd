"""The anomaly check's figures: labelled tables, real trips, and simulated faults and vehicles.

    python benchmarks/anomalies.py [tables] [trips] [simulated]

The first two parts need WEARWATCH_REFERENCE_DATA.
"""

import contextlib
import csv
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
from _injected_faults import CONFIG, FAULTS, GROSS_FAULTS, drive, episodes_of, has

from wearwatch.agent.anomalies import hints, learning
from wearwatch.agent.anomalies.monitor import Monitor
from wearwatch.agent.config.files import LogSource
from wearwatch.agent.logs.read import read_log
from wearwatch.agent.simulator.vehicle import Vehicle, trips
from wearwatch.cli.main import run

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.anomalies import JobInProcess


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


def hours_of(trip):
    return sum(len(rows.times) for episode in trip for rows in episode) / 3600


def healthy(name, history):
    """Drive all trips. Gives the state before each trip that began with the learning done."""
    starts, alerts, began = {}, [], time.perf_counter()
    with contextlib.closing(Monitor(CONFIG.anomaly)) as monitor:
        for index, trip in enumerate(history):
            if monitor.progress().state == "watching":
                starts[index] = monitor.snapshot()
            alerts += [(index, alert) for alert in drive(monitor, trip)]
        progress = monitor.progress()
    hours = sum(map(hours_of, history))
    scored = progress.scored_seconds / 3600
    print(
        f"{name}: {len(history)} trips, {hours:.1f} h, {scored:.1f} h scored"
        f" ({scored / hours:.0%}), {len(alerts)} alerts, {time.perf_counter() - began:.1f} s"
    )
    for index, alert in alerts:
        print(f"    trip {index + 1}: {alert.text}")
    return starts


def faulty(history, starts, faults):
    """Begin each fault at each of the `starts`, and see what the next two trips raise."""
    for fault, (signal, make_change) in faults.items():
        outcomes = Counter()
        for index, saved in starts:
            pair = history[index : index + 2]
            if len(pair) == 2 and has(pair[0], signal):
                change = make_change()
                with contextlib.closing(Monitor(CONFIG.anomaly, saved)) as monitor:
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


def first_hours(history, firsts):
    """Begin the learning at each of these trips, and drive healthy until its coolant is learned."""
    alerts, hours = [], 0.0
    for first in firsts:
        with contextlib.closing(Monitor(CONFIG.anomaly)) as monitor:
            for index, trip in enumerate(history[first:], first):
                alerts += [(first, index, alert) for alert in drive(monitor, trip)]
                hours += hours_of(trip)
                if "coolant_temperature" in monitor.progress().signals:
                    break
    print(f"  learning begun at {len(firsts)} trips: {hours:.0f} h, {len(alerts)} alerts")
    for first, index, alert in alerts:
        print(f"    begun at trip {first + 1}, in trip {index + 1}: {alert.text}")


def measure_vehicle(name, history, every):
    starts = healthy(name, history)
    with patch.object(learning, "Job", JobInProcess), patch.object(hints, "Job", JobInProcess):
        faulty(history, list(starts.items())[::every], FAULTS)
        firsts = range(0, len(history), every)
        first_hours(history, firsts)
        faulty(history, [(first, None) for first in firsts], GROSS_FAULTS)


def real_trips(data):
    for name, folder in (("Seat Leon", "seat_leon"), ("Volvo V40", "volvo_v40")):
        paths = sorted((data / "trips" / folder).glob("*.xz"))
        history = episodes_of(read_log(LogSource(path=path)) for path in paths)
        measure_vehicle(name, history, every=1)


def simulated():
    for kind, seed, poll_seconds in (("car", 11, 5), ("car", 12, 8), ("truck", 13, None)):
        count = 400 if kind == "car" else 120
        driven = itertools.islice(trips(Vehicle(kind=kind, seed=seed)), count)
        history = episodes_of([trip.block(poll_seconds=poll_seconds)] for trip in driven)
        name = f"Simulated {kind}" + (f", polled every {poll_seconds} s" if poll_seconds else "")
        measure_vehicle(name, history, every=count // 40)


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
