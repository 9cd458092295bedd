"""Gathers healthy steps, and has a worker make a baseline of them at fixed points in the data."""

import time
from collections.abc import Collection, Mapping

import msgspec
import numpy as np

from wearwatch.agent.anomalies.job import IDLE_SECONDS, Job
from wearwatch.agent.anomalies.others import Others
from wearwatch.agent.anomalies.packing import pack, unpack
from wearwatch.agent.anomalies.roles import (
    MINUTE,
    OUTSIDE,
    STEP_SECONDS,
    is_other,
    role_of,
    with_dependants,
)
from wearwatch.agent.anomalies.steps import Steps
from wearwatch.agent.anomalies.tape import PAGE_STEPS, Tape
from wearwatch.agent.config.anomaly import AnomalyConfig
from wearwatch.agent.signals import SIGNALS
from wearwatch.models.anomaly.baseline import Baseline, Role, Training, stack
from wearwatch.models.anomaly.scoring import SUSPECT, Scores
from wearwatch.models.arrays import Flags, Floats

FIT_STEPS = 2 * MINUTE
"""A baseline takes effect this long after its worker was started."""
REVIEW_STEPS = 15 * MINUTE
"""How often it is asked whether enough is new for another baseline."""
LATER_PAGES = 10 * 60 * MINUTE // PAGE_STEPS
GONE_STEPS = 2 * 60 * MINUTE
"""No signal waits for another that has not been logged for this long."""
_LIVELY = "(lively)"
_CONTEXT_ONLY = "(context only) "


class Lessons(msgspec.Struct):
    steps: int = 0
    due: int | None = None
    """The step at which the baseline that is being fitted takes effect."""
    fitted: dict[str, int] = {}
    fresh: dict[str, int] = {}
    """Each signal's steps that the latest baseline has, and those gathered since."""
    others: Others = msgspec.field(default_factory=Others)
    units: dict[str, str] = {}
    settings: tuple[tuple[str, ...], ...] = ()
    """The `ignore` and `context` of the latest baseline; empty if it has yet to be fitted."""
    faulty: set[str] = set()
    """Signals that have been raised, or found faulty, since the last review began."""
    withheld: set[str] = set()
    """Signals that the last review kept out of the training. They crowd no step off the tape."""
    last_logged: dict[str, int] = {}
    """The latest step of each canonical signal."""
    air_flow_weather: float = np.nan
    """The mean outside temperature in which the air flow was learned."""


class Learner:
    def __init__(self, config: AnomalyConfig, lessons: Lessons, saved: Mapping[str, bytes]) -> None:
        self._config, self._lessons = config, lessons
        self.first_steps = round(config.learning_hours * 3600 / STEP_SECONDS)
        self._fewest = min(15 * MINUTE, self.first_steps // 2)
        self._tape = Tape("training", saved, self.first_steps // PAGE_STEPS + 1, LATER_PAGES)
        self._packed = saved.get("baseline")
        self.baseline = unpack(self._packed, Baseline) if self._packed else None
        self._job = Job("baseline")
        self._began: tuple[float, int] | None = None
        if lessons.due is not None:
            self._job.ask(pack(self._training()))

    @property
    def steps_to_decision(self) -> int:
        """So many steps may be gathered before `decide` must be called."""
        lessons = self._lessons
        if lessons.due is not None:
            return lessons.due - lessons.steps
        if self.baseline is None and lessons.steps < self.first_steps:
            return self.first_steps - lessons.steps
        return REVIEW_STEPS - (lessons.steps - self.first_steps) % REVIEW_STEPS

    def gather(self, steps: Steps, scores: Scores | None, doubted: Mapping[str, Flags]) -> None:
        """Keep the steps that show a signal in conditions which its baseline does not cover.

        Conditions that it does cover are never learned again, and so neither is a slow fault.
        """
        lessons = self._lessons
        for name in sorted(steps.columns.keys() & SIGNALS.keys()):
            if len(logged := np.flatnonzero(np.isfinite(steps.columns[name]))):
                lessons.last_logged[name] = lessons.steps + int(logged[-1])
        lessons.steps += len(steps)
        if lessons.due is not None:
            return
        if self.baseline is None and lessons.steps < self.first_steps:
            self._prepare_if_near()
        columns = {
            name: _unless_stuck(name, values, scores)
            for name, values in steps.columns.items()
            if name not in lessons.others.left_out or name in self._config.context
        }
        kept = np.full(len(steps), scores is None)
        for name in list(columns):
            there = np.isfinite(columns[name])
            wanted = there & ~doubted.get(name, np.False_) & self._is_new(name, steps, scores)
            if wanted.any():
                lessons.fresh[name] = lessons.fresh.get(name, 0) + int(wanted.sum())
            kept |= wanted
            if scores and self._role(name).needs:
                columns[_CONTEXT_ONLY + name] = np.where(there & ~wanted, 1.0, np.nan)
        columns[_LIVELY] = steps.lively.astype(np.float64)
        self._tape.append({name: values[kept] for name, values in columns.items()}, int(kept.sum()))

    def _prepare_if_near(self) -> None:
        """In a replay the first fit comes within moments, so its worker loads meanwhile."""
        now, steps = time.monotonic(), self._lessons.steps
        self._began = since, first = self._began or (now, steps)
        # Most logs that end sooner than this never need a fit.
        if steps > max(first, self.first_steps // 8):
            seconds_left = (self.first_steps - steps) * (now - since) / (steps - first)
            if seconds_left < IDLE_SECONDS:
                self._job.prepare()

    def _role(self, name: str) -> Role:
        return role_of(name, self._config.context, self._lessons.others.workloads.values())

    def _is_new(self, name: str, steps: Steps, scores: Scores | None) -> Flags:
        if name in self._lessons.withheld:
            return np.zeros(len(steps), dtype=bool)
        if scores is None or self._lessons.fitted.get(name, 0) < self._fewest:
            return np.ones(len(steps), dtype=bool)
        judgeable = np.zeros(len(steps), dtype=bool)
        for needed in self._role(name).needs:
            judgeable |= np.isfinite(stack(steps.columns, needed, len(steps))).all(axis=1)
        if name in scores.signals:
            judgeable &= scores.novel[:, scores.signals.index(name)]
        return judgeable

    def decide(self, faulty: Collection[str], unproven: Collection[str]) -> Baseline | None:
        """Start a worker or take and give its baseline. May raise `JobError`.

        Of signals with no baseline, the `faulty` lose their steps, and the `unproven` wait.
        """
        lessons = self._lessons
        settings = (self._config.ignore, self._config.context)
        if lessons.due is not None:
            lessons.due = None
            self._packed = self._job.answer()
            self.baseline = unpack(self._packed, Baseline)
            lessons.settings = settings
            for name in sorted(lessons.fresh.keys() - lessons.withheld):
                lessons.fitted[name] = lessons.fitted.get(name, 0) + lessons.fresh.pop(name)
            return self.baseline
        self._forget(self._unlearned({*faulty, *lessons.faulty}))
        lessons.faulty, lessons.withheld = set(faulty), self._unlearned({*faulty, *unproven})
        if lessons.settings != settings or self._enough_is_new():
            self._job.ask(pack(self._training()))
            lessons.due = lessons.steps + FIT_STEPS
        return None

    def _unlearned(self, names: Collection[str]) -> set[str]:
        learned = set(self.baseline.signals if self.baseline else ())
        lessons, unlearned = self._lessons, set(names) - learned
        logged = {
            name for name, step in lessons.last_logged.items() if lessons.steps - step < GONE_STEPS
        }
        return (unlearned | with_dependants(unlearned & logged)) - learned

    def without_baseline(self) -> tuple[str, ...]:
        """The canonical signals that a fit could have learned, and did not."""
        if self.baseline is None:
            return ()
        settled = {*(signal.name for signal in self.baseline.watched), *self._config.ignore}
        names = self._lessons.last_logged.keys() - settled
        return tuple(sorted(name for name in names if self._role(name).needs))

    def _forget(self, names: Collection[str]) -> None:
        if names:
            self._tape.erase(names)
        for name in names:
            self._lessons.fresh.pop(name, None)
            self._lessons.fitted.pop(name, None)

    def _enough_is_new(self) -> bool:
        fitted = self._lessons.fitted
        return any(
            count >= np.clip(fitted.get(name, 0) / 2, self._fewest, 180 * MINUTE)
            for name, count in self._lessons.fresh.items()
            if name not in self._lessons.withheld
        )

    def _training(self) -> Training:
        recorded = self._tape.read()
        lively = recorded.pop(_LIVELY).astype(np.int8)
        context_only = {
            name.removeprefix(_CONTEXT_ONLY): recorded.pop(name) > 0
            for name in list(recorded)
            if name.startswith(_CONTEXT_ONLY)
        }
        lessons, context = self._lessons, self._config.context
        air_flow, outside = stack(recorded, ("mass_air_flow", OUTSIDE), len(lively)).T
        taught = np.isfinite(air_flow) & ~context_only.get("mass_air_flow", np.False_)
        if taught.any():
            lessons.air_flow_weather = float(outside[taught].mean())
        undecided = {
            name: values
            for name, values in recorded.items()
            if is_other(name) and name not in (*context, *self._config.ignore)
            if np.isfinite(values).sum() >= self._fewest
        }
        lessons.others.choose(undecided, lessons.units, "engine_speed" in recorded)
        unwanted = {*lessons.others.left_out, *lessons.withheld, *self._config.ignore} - {*context}
        names = [name for name in recorded if name not in unwanted]
        return Training(
            columns={name: recorded[name] for name in names},
            lively=lively,
            roles={name: self._role(name) for name in names},
            fewest=self._fewest,
            context_only=context_only,
        )

    def snapshot(self) -> dict[str, bytes]:
        return self._tape.snapshot() | ({"baseline": self._packed} if self._packed else {})

    def close(self) -> None:
        self._job.cancel()


def _unless_stuck(name: str, values: Floats, scores: Scores | None) -> Floats:
    if scores is None or name not in scores.signals:
        return values
    return np.where(scores.stuck[:, scores.signals.index(name)] > SUSPECT, np.nan, values)
