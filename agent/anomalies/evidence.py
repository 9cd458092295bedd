"""Persistence and hysteresis: from each step's scores to one alert for one fault."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from wearwatch.agent.anomalies.roles import MINUTE, is_other, patience, system_of
from wearwatch.models.anomaly.scoring import NORMAL, Scores
from wearwatch.models.arrays import Flags

CALM = 0.6
CALM_STEPS = 20 * MINUTE
"""An alert is cleared after so many steps with a score under `CALM`."""
FADING = 0.02
"""The evidence lost at a step that cannot be scored, so that old doubt does not last for good."""
MOST_RELAPSES = 4
RELAPSE_STEPS = 100 * 60 * MINUTE
"""An alert that returns within this time needs twice the calm: the fault is intermittent."""
CHANGES_TO_CLEAR = 30
"""A stuck sensor has to move this often."""
JOINING_STEPS = 10 * 60 * MINUTE
"""For this long after an alert, another signal of its system is taken for the same fault."""
OTHERS_JOINING_STEPS = 15 * MINUTE
"""Of signals that are not canonical, nothing but the timing says that they belong together."""


class Turn(NamedTuple):
    step: int
    kind: Literal["building", "faded", "raised", "cleared"]
    signals: tuple[str, ...]
    """The leading one first."""


class Member(msgspec.Struct):
    """A signal under an alert."""

    leader: str
    since: int
    stuck: bool = False
    """It was raised as a stuck sensor, so moving is all that it has to do."""
    calm: float = 0.0
    high_steps: int = 0
    """Steps in a row for which it has been too high."""
    high: bool = False


class Evidence(msgspec.Struct):
    steps: int = 0
    against: dict[str, float] = {}
    """Grows with every step past the limit, by the score, and shrinks with every normal one."""
    building: list[str] = []
    members: dict[str, Member] = {}
    leaders: list[str] = []
    relapses: dict[str, tuple[int, int]] = {}
    """How often each signal's alert has returned, and the step at which it was last raised."""

    def weigh(self, scores: Scores) -> tuple[list[Turn], dict[str, Flags]]:
        """The turns, and the steps at which each signal was in too much doubt to learn from."""
        turns: list[Turn] = []
        doubted = np.zeros(scores.by_signal.shape, dtype=bool)
        past = scores.by_signal > 1
        column = {name: index for index, name in enumerate(scores.signals)}
        for step, any_past in enumerate(np.asarray(past.any(axis=1)).tolist()):
            self.steps += 1
            if not (any_past or self.against or self.members):
                continue
            names = {*self.against, *self.members} & column.keys()
            names |= {scores.signals[index] for index in np.flatnonzero(past[step])}
            for name in sorted(names):
                doubted[step, column[name]] = True
                if scores.stuck[step, column[name]] > 1 and name not in self.leaders:
                    # Under another signal's alert, it would never be called stuck.
                    self.members.pop(name, None)
                if name in self.members:
                    self._recover(name, scores, step, column[name])
                    turns += self._turn_high(name, scores, step, column[name])
                else:
                    turns += self._accuse(name, scores, step, column[name])
            turns += self._cleared(step)
        return turns, dict(zip(scores.signals, doubted.T, strict=True))

    def keep_only(self, signals: Collection[str]) -> list[Turn]:
        """Forget the signals that are no longer watched."""
        self.against = {name: value for name, value in self.against.items() if name in signals}
        self.members = {name: value for name, value in self.members.items() if name in signals}
        faded = [Turn(0, "faded", (name,)) for name in self.building if name not in signals]
        self.building = [name for name in self.building if name in signals]
        return [*faded, *self._cleared(0)]

    def _accuse(self, name: str, scores: Scores, step: int, column: int) -> Iterator[Turn]:
        score, weight = float(scores.by_signal[step, column]), float(scores.weight[step, column])
        total = self.against.pop(name, 0.0)
        if scores.stuck[step, column] > 1:
            total = np.inf
        elif score > 1 and scores.alarm[step]:
            total += weight * score
        elif score < NORMAL:
            total -= weight
        elif np.isnan(score):
            total -= FADING
        if 0 < total < patience(name):
            self.against[name] = total
            if total >= patience(name) / 2 and name not in self.building:
                self.building.append(name)
                yield Turn(step, "building", (name,))
            return
        if total > 0:
            yield from self._raise(name, scores, step, stuck=total == np.inf)
        if name in self.building:
            self.building.remove(name)
            yield Turn(step, "faded", (name,))

    def _raise(self, name: str, scores: Scores, step: int, stuck: bool) -> Iterator[Turn]:
        # A stuck sensor may be what misled the others, and coolant can be critical.
        always_named = stuck or name == "coolant_temperature"
        joining = OTHERS_JOINING_STEPS if is_other(name) else JOINING_STEPS
        for other, member in self.members.items():
            recent = self.steps - member.since <= joining and not always_named
            if recent and system_of(other) == system_of(name):
                self.members[name] = Member(member.leader, member.since, stuck)
                return
        others = [
            other
            for other in scores.causes(step)
            if other in self.against and system_of(other) == system_of(name)
        ]
        high = bool(scores.level[step, scores.signals.index(name)] > 0)
        self.members[name] = Member(name, self.steps, stuck, high=high)
        for other in others:
            del self.against[other]
            self.members[other] = Member(name, self.steps)
        self.leaders.append(name)
        count, last = self.relapses.get(name, (-1, self.steps))
        count = min(count + 1, MOST_RELAPSES) if self.steps - last <= RELAPSE_STEPS else 0
        self.relapses[name] = (count, self.steps)
        yield Turn(step, "raised", (name, *others))
        yield from (Turn(step, "faded", (other,)) for other in others if other in self.building)
        self.building = [other for other in self.building if other not in others]

    def _recover(self, name: str, scores: Scores, step: int, column: int) -> None:
        member, score = self.members[name], scores.by_signal[step, column]
        if score > 1:
            member.calm = 0.0
        elif np.isnan(score) and name != member.leader:
            # One that is no longer polled must not hold the leader's alert open.
            member.calm += 1
        elif member.stuck:
            member.calm += CALM_STEPS / CHANGES_TO_CLEAR * int(scores.stuck[step, column] == 0)
        elif score < CALM:
            member.calm += float(scores.weight[step, column])

    def _turn_high(self, name: str, scores: Scores, step: int, column: int) -> Iterator[Turn]:
        """Too high can be graver than what was said, as with coolant, and so it is said anew."""
        member = self.members[name]
        member.high_steps = member.high_steps + 1 if scores.level[step, column] > 1 else 0
        if name == member.leader and not member.high and member.high_steps >= patience(name) / 3:
            member.high = True
            yield Turn(step, "raised", (name,))

    def _cleared(self, step: int) -> list[Turn]:
        held = {
            member.leader
            for member in self.members.values()
            if member.calm < CALM_STEPS * 2 ** self.relapses[member.leader][0]
        }
        self.members = {name: each for name, each in self.members.items() if each.leader in held}
        cleared = [Turn(step, "cleared", (name,)) for name in self.leaders if name not in held]
        self.leaders = [name for name in self.leaders if name in held]
        return cleared
