"""Turns rows into steps: ten-second means, with the context that is derived from them."""

from dataclasses import dataclass
from itertools import compress

import msgspec
import numpy as np

from wearwatch.agent.anomalies.roles import (
    CHARGE,
    ELAPSED,
    MINUTE,
    OUTSIDE,
    PEAK_VOLTS,
    STEP_SECONDS,
)
from wearwatch.agent.anomalies.warm_up import MILD_WEATHER, WarmUp
from wearwatch.models.anomaly.baseline import Columns, Grades, stack
from wearwatch.models.arrays import Flags, Floats

RUNNING_RPM = 300
LARGEST = 1e30
SETTLED_MINUTES = 20
LIVELY_CHANGES = ((30, 1), (150, 5))
"""The change of rpm or of km/h from one step to the next that gives each grade of liveliness."""


@dataclass(frozen=True, slots=True)
class Steps:
    times: Floats
    """Of each step's last row."""
    columns: Columns
    lively: Grades

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | Flags) -> "Steps":
        columns = {name: values[which] for name, values in self.columns.items()}
        return Steps(self.times[which], columns, self.lively[which])


class Stepper(msgspec.Struct):
    """One episode's way from rows to steps."""

    waiting_names: tuple[str, ...] = ()
    waiting: np.ndarray = msgspec.field(default_factory=lambda: np.empty((0, 0)))
    """The rows that do not fill a step yet."""
    steps: int = 0
    speeds: tuple[float, float] = (np.nan, np.nan)
    guessed_outside: float = np.nan
    peak_volts: float = np.nan
    warm_up: WarmUp = msgspec.field(default_factory=WarmUp)

    def feed(self, times: Floats, values: Columns) -> Steps:
        """The finished steps in which the engine ran throughout."""
        names = tuple(sorted({*values, *self.waiting_names}))
        earlier = dict(zip(self.waiting_names, self.waiting.T, strict=True))
        rows = np.vstack(
            [stack(earlier, names, len(self.waiting)), stack(values, names, len(times))]
        )
        rows[np.abs(rows) > LARGEST] = np.nan
        ends = times[STEP_SECONDS - 1 - len(self.waiting) :: STEP_SECONDS]
        whole, rest = np.split(rows, [len(ends) * STEP_SECONDS])
        there = np.asarray(np.isfinite(rest).any(axis=0))
        self.waiting_names, self.waiting = tuple(compress(names, there)), rest[:, there]
        if not len(ends):
            return Steps(ends, {}, np.zeros(0, dtype=np.int8))
        seconds = whole.reshape(len(ends), STEP_SECONDS, len(names))
        columns = dict(zip(names, _means(seconds).T, strict=True))
        running = np.asarray(np.isfinite(seconds).any(axis=(1, 2)))
        if "engine_speed" in names:
            running &= ~(seconds[:, :, names.index("engine_speed")] < RUNNING_RPM).any(axis=1)
        columns |= self._derive(columns, running)
        steps = Steps(ends, columns, self._lively(columns, len(ends)))
        return steps[running]

    def _lively(self, columns: Columns, count: int) -> Grades:
        """How much engine or road speed moved. With neither to go by, every step counts."""
        speeds = np.vstack([self.speeds, stack(columns, ("engine_speed", "vehicle_speed"), count)])
        self.speeds = (float(speeds[-1, 0]), float(speeds[-1, 1]))
        changes = np.abs(np.diff(speeds, axis=0))
        unknown = np.isnan(speeds[1:]).all(axis=1)
        passed = [(changes > least).any(axis=1) | unknown for least in LIVELY_CHANGES]
        return np.asarray(np.sum(passed, axis=0), dtype=np.int8)

    def _derive(self, columns: Columns, running: Flags) -> dict[str, Floats]:
        names = ("ambient_temperature", "intake_temperature", "manifold_pressure", "engine_speed")
        ambient, intake, pressure, rpm = stack(columns, names, len(running)).T
        outside = np.where(np.isnan(ambient), self._guess_outside(columns, running), ambient)
        weather = np.nan_to_num(outside, nan=MILD_WEATHER)
        kelvin = 273 + np.clip(np.where(np.isnan(intake), weather + 10, intake), -60, 160)
        # A throttled engine draws more of denser air; a diesel's EGR valve evens most of that out.
        density = (298 / kelvin) ** np.interp(pressure, (70, 100), (0.75, 0.2))
        minutes = (self.steps + np.arange(len(running))) / MINUTE
        self.steps += len(running)
        return {
            ELAPSED: np.where(np.isnan(rpm), np.minimum(minutes, SETTLED_MINUTES), np.nan),
            OUTSIDE: weather,
            **self.warm_up.context(columns, outside),
            CHARGE: pressure * rpm * density,
            PEAK_VOLTS: self._peak_volts(columns, running),
        }

    def _guess_outside(self, columns: Columns, running: Flags) -> Floats:
        """By the coldest intake air so far, or by coolant that began below freezing."""
        names = ("intake_temperature", "coolant_temperature")
        intake, coolant = stack(columns, names, len(running)).T
        signs = np.fmin(intake - 5, np.where(coolant < 0, coolant, np.nan))
        guesses = np.fmin.accumulate([self.guessed_outside, *np.where(running, signs, np.nan)])[1:]
        self.guessed_outside = float(guesses[-1])
        return guesses

    def _peak_volts(self, columns: Columns, running: Flags) -> Floats:
        volts = np.where(running, columns.get("battery_voltage", np.nan), np.nan)
        peaks = np.fmax.accumulate([self.peak_volts, *volts])[1:]
        self.peak_volts = float(peaks[-1])
        return peaks


def _means(seconds: Floats) -> Floats:
    """NaN with under half of the rows. Single precision keeps a held value exactly the same."""
    there = np.isfinite(seconds)
    counts = there.sum(axis=1)
    means = np.where(there, seconds, 0).sum(axis=1) / np.maximum(counts, 1)
    return np.where(2 * counts >= STEP_SECONDS, means, np.nan).astype(np.float32).astype(np.float64)
