"""Simulated trips as rows, and ways to run them through the anomaly check."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

from wearwatch.agent.anomalies import worker
from wearwatch.agent.findings import Present
from wearwatch.agent.samples import Rows
from wearwatch.agent.simulator.vehicle import Vehicle, trips


def rows_of(values, units=None):
    count = len(next(iter(values.values())))
    ages = {name: np.zeros(count) for name in values}
    units = dict.fromkeys(values, "") | (units or {})
    return Rows(np.arange(float(count)), values, ages, units, 0.0)


@cache
def simulated(count, poll_seconds=None, **vehicle):
    """Each trip's rows, with every sample held until the next."""
    result = []
    for trip in itertools.islice(trips(Vehicle(**vehicle)), count):
        signals = trip.block(poll_seconds=poll_seconds).signals
        seconds = trip.start + np.arange(float(trip.seconds))
        values = {}
        for name, samples in signals.items():
            latest = samples.times.searchsorted(seconds, "right") - 1
            values[name] = np.where(latest >= 0, samples.values[latest], np.nan)
        result.append(rows_of(values, {name: samples.unit for name, samples in signals.items()}))
    return result


def trip(seed, minutes=30, kmh=90, **signals):
    """Each further signal is a constant, or a function of the minutes driven."""
    rng, count = np.random.default_rng(seed), 60 * minutes
    time, pace = np.arange(count) / 60, np.repeat(rng.uniform(0.85, 1.15, count // 10), 10)
    signals = {"coolant_temperature": warming(20, 90, per_minute=12), "engine_load": 40} | signals
    values = {
        name: (signal(time) if callable(signal) else signal) + rng.normal(0, 0.05, count)
        for name, signal in signals.items()
    }
    return rows_of({"engine_speed": (900 + 14 * kmh) * pace, "vehicle_speed": kmh * pace} | values)


def warming(start, end, per_minute):
    return lambda time: np.minimum(start + per_minute * time, end)


def switching(first, second, minutes):
    return lambda time: np.where(time // minutes % 2, second, first)


def changed(rows, **changes):
    """Each change is a function of the signal's values, or None to leave the signal out."""
    values = {name: column for name, column in rows.values.items() if changes.get(name, True)}
    values |= {name: change(values[name]) for name, change in changes.items() if change}
    return replace(rows, values=values)


def part(rows, start, end):
    """As the pipeline would give it: without the signals that are stale throughout."""
    values = {name: column[start:end] for name, column in rows.values.items()}
    values = {name: column for name, column in values.items() if np.isfinite(column).any()}
    return replace(rows, times=rows.times[start:end], values=values)


def drive(monitor, episodes):
    found = []
    for rows in episodes:
        found += [finding for _, finding in monitor.feed(rows)] + monitor.end_episode()
    return found


def raised(findings):
    return [finding for finding in findings if isinstance(finding, Present)]


@cache
def _answer(task, question):
    return worker.load(task)(question)


class JobInProcess:
    """The worker's own code, without the second that each process would take to start."""

    def __init__(self, task):
        self._task = task

    def prepare(self):
        pass

    def ask(self, question):
        self.answer = lambda: _answer(self._task, question)

    def cancel(self):
        pass
