"""Trips as the anomaly check gets them, and the simulated faults that are injected into them."""

import contextlib
import dataclasses

import numpy as np

from wearwatch.agent.config.load import load_config
from wearwatch.agent.findings import Present
from wearwatch.agent.logs.screen import RejectedLog
from wearwatch.agent.pipeline.pipeline import Pipeline
from wearwatch.agent.store.database import Store

CONFIG = load_config(None, {"profile": "obd"})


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
        logged = values[np.isfinite(values)]
        held.extend(logged[len(logged) // 2 :][:1])
        return held[0] if held else values

    return change


def too_cool(values, most=70):
    """It keeps moving by a degree, so that it is not found as a stuck sensor."""
    return np.minimum(values, most - 1 + np.cos(np.arange(len(values)) / 40).round())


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
GROSS_FAULTS = {
    **{name: fault for name, fault in FAULTS.items() if fault[1] is stuck or "open" in name},
    "thermostat open, coolant at most 55 °C": (
        "coolant_temperature",
        lambda: lambda v: too_cool(v, most=55),
    ),
    "no charging, 2.6 V low": ("battery_voltage", lambda: lambda v: v - 2.6),
    "oil pressure 97 % low": ("oil_pressure", lambda: lambda v: 0.03 * v),
}
"""Those that can be told with no baseline."""


def has(trip, signal):
    """Whether the trip holds five minutes of the signal."""
    columns = [rows.values.get(signal, ()) for episode in trip for rows in episode]
    return sum(np.isfinite(column).sum() for column in columns) >= 300
