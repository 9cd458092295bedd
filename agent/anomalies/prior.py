"""Judges signals that have no baseline by what holds for any combustion vehicle."""

import msgspec
import numpy as np

from wearwatch.agent.anomalies.bounds import BOUNDS
from wearwatch.agent.anomalies.evidence import CALM
from wearwatch.agent.anomalies.roles import ROLES, WARMTH
from wearwatch.agent.anomalies.standstill import DUTIES, Standstill, follow
from wearwatch.agent.anomalies.steps import Steps
from wearwatch.models.anomaly.baseline import Baseline, Grades, stack
from wearwatch.models.anomaly.scoring import SUSPECT, Scores
from wearwatch.models.anomaly.stuck import Rest
from wearwatch.models.arrays import Floats

KNOWN = tuple(dict.fromkeys((*BOUNDS, *DUTIES)))


def lacks_level(name: str, baseline: Baseline | None) -> bool:
    """Whether the signal's values can be held against nothing but a bound."""
    return name in KNOWN and not (baseline and any(name == each.name for each in baseline.watched))


class Prior(msgspec.Struct):
    standstills: dict[str, Standstill] = {}
    sound: dict[str, bool] = {}
    """Whether each signal that was seen has yet moved, and been well within its bounds."""
    engine_speed: float = np.nan
    latest_time: float = np.nan
    """The UNIX time of the latest row."""
    stopped: bool = False

    def note_times(self, times: Floats, epoch: float | None) -> None:
        first, last = (times[[0, -1]] + (np.nan if epoch is None else epoch)).tolist()
        if self.stopped:
            for standstill in self.standstills.values():
                standstill.stop(first - self.latest_time)
        self.stopped, self.latest_time = False, last

    def constants(self) -> set[str]:
        return {name for name, each in self.standstills.items() if not each.ever_moved}

    def unproven(self) -> set[str]:
        """The signals that may be faulty, and so must not be learned yet."""
        resting = {name for name, each in self.standstills.items() if each.share > SUSPECT}
        return resting | {name for name, sound in self.sound.items() if not sound}

    def rests(self, baseline: Baseline) -> dict[str, Rest]:
        """How long each sensor has stood already, for a baseline that takes over the count."""
        return {
            name: Rest(each.value, each.brisk if ROLES[name].stirred_by > 1 else each.lively)
            for name, each in self.standstills.items()
            if name in baseline.stuck_limits
        }

    def _has_moved(self, name: str) -> bool:
        return name in self.standstills and self.standstills[name].ever_moved

    def score(self, steps: Steps, signals: tuple[str, ...], baseline: Baseline | None) -> Scores:
        """`signals` are among the `KNOWN`. What the baseline judges better is left unscored."""
        stuck, score, bound = np.full((3, len(steps), len(signals)), np.nan)
        grades = self._grades(steps)
        for index, name in enumerate(signals):
            if name not in steps.columns or np.isnan(steps.columns[name]).all():
                continue
            moved = np.full(len(steps), name not in DUTIES or self._has_moved(name))
            if _has_duty(name, baseline):
                stuck[:, index] = self._stuck(name, steps, grades)
                moved |= np.logical_or.accumulate(stuck[:, index] == 0)
            sound = moved
            if name in BOUNDS and lacks_level(name, baseline):
                # What has only ever shown one value may be no sensor at all.
                verdict = np.where(moved, BOUNDS[name](steps.columns, len(steps)), np.nan)
                bound[:, index], score[:, index] = verdict
                sound = score[:, index] < CALM
            self.sound[name] = self.sound.get(name, False) or bool(sound.any())
        by_signal = np.fmax(score, np.where(stuck > 1, stuck, np.nan))
        worst = np.fmax.reduce(by_signal, axis=1, initial=np.nan)
        side = np.sign(stack(steps.columns, signals, len(steps)) - bound)
        return Scores(
            signals=signals,
            score=worst,
            alarm=worst > 1,
            by_signal=by_signal,
            level=np.where(score > 1, side * score, np.nan),
            stuck=stuck,
            weight=np.isfinite(score).astype(np.float64),
            expected=np.where(score > 1, bound, np.nan),
            novel=np.ones(stuck.shape, dtype=bool),
        )

    def _grades(self, steps: Steps) -> Grades:
        """Where the engine speed stands too, it is the logger that repeats its values."""
        rpm = np.append(self.engine_speed, stack(steps.columns, ("engine_speed",), len(steps)))
        self.engine_speed = float(rpm[-1])
        return np.where(np.abs(np.diff(rpm)) > 0, steps.lively, 0).astype(np.int8)

    def _stuck(self, name: str, steps: Steps, grades: Grades) -> Floats:
        values, warmth = stack(steps.columns, (name, WARMTH), len(steps)).T
        latest, shares = follow(self.standstills.get(name), DUTIES[name], values, grades, warmth)
        if latest:
            self.standstills[name] = latest
        return shares


def _has_duty(name: str, baseline: Baseline | None) -> bool:
    """Coolant rests so long in health that a warm-up or a stop tells more than its baseline."""
    learned = baseline and name in baseline.stuck_limits
    return name in DUTIES and (DUTIES[name].in_warm_up or not learned)


def joined(learned: Scores, stated: Scores) -> Scores:
    """Both as one, with the worse where both judge a signal."""
    signals = tuple(dict.fromkeys((*learned.signals, *stated.signals)))
    columns = [signals.index(name) for name in stated.signals]
    added = np.full((len(learned.score), len(signals) - len(learned.signals)), np.nan)

    def larger(first: Floats, second: Floats) -> Floats:
        both = np.hstack([first, added])
        both[:, columns] = np.fmax(both[:, columns], second)
        return both

    return Scores(
        signals=signals,
        score=np.fmax(learned.score, stated.score),
        alarm=learned.alarm | stated.alarm,
        by_signal=larger(learned.by_signal, stated.by_signal),
        level=larger(learned.level, stated.level),
        stuck=larger(learned.stuck, stated.stuck),
        weight=larger(learned.weight, stated.weight),
        expected=larger(learned.expected, stated.expected),
        novel=np.hstack([learned.novel, np.isnan(added)]),
    )
