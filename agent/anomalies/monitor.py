"""The anomaly check of one asset: rows in, findings out."""

import logging
from collections.abc import Mapping

import msgspec
import numpy as np

from wearwatch.agent.anomalies.evidence import Evidence, Turn
from wearwatch.agent.anomalies.excuses import excused
from wearwatch.agent.anomalies.hints import Hints, Question
from wearwatch.agent.anomalies.job import JobError
from wearwatch.agent.anomalies.learning import FIT_STEPS, Learner, Lessons
from wearwatch.agent.anomalies.packing import pack, unpack
from wearwatch.agent.anomalies.prior import KNOWN, Prior, joined, lacks_level
from wearwatch.agent.anomalies.progress import Progress
from wearwatch.agent.anomalies.roles import MINUTE, ROLES, STEP_SECONDS, is_other, system_of
from wearwatch.agent.anomalies.steps import Stepper, Steps
from wearwatch.agent.anomalies.unfitted import without_unfitted
from wearwatch.agent.anomalies.window import Window
from wearwatch.agent.anomalies.wording import MOST_DESCRIBED, alert_key, describe
from wearwatch.agent.config.anomaly import AnomalyConfig
from wearwatch.agent.findings import Finding, Gone, Present
from wearwatch.agent.samples import Rows
from wearwatch.models.anomaly.scoring import SUSPECT, Memory, Scores, score

log = logging.getLogger(__name__)

VERSION = 1
WORKER_KEY = "anomaly_check"
MOVED = 0.5
"""A signal with this score is one of those that the hint compares."""


class _State(msgspec.Struct):
    version: int = VERSION
    stepper: Stepper = msgspec.field(default_factory=Stepper)
    lessons: Lessons = msgspec.field(default_factory=Lessons)
    memory: Memory = msgspec.field(default_factory=Memory)
    prior: Prior = msgspec.field(default_factory=Prior)
    evidence: Evidence = msgspec.field(default_factory=Evidence)
    fitted_sensors: set[str] = set()
    question: Question | None = None
    worker_failed: bool = False
    learned_steps: int = 0
    scored_steps: int = 0
    unknown_steps: int = 0


def _same_system(name: str, leader: str) -> bool:
    return not is_other(name) and system_of(name) == system_of(leader)


class Monitor:
    """Gives the same findings however the rows are cut, and across `snapshot` and a restart."""

    def __init__(self, config: AnomalyConfig, saved: Mapping[str, bytes] | None = None) -> None:
        self._config = config
        left_out = (*config.ignore, *config.context) if config.enabled else KNOWN
        self._known = tuple(name for name in KNOWN if name not in left_out)
        try:
            self._load(saved or {})
        except (msgspec.MsgspecError, ValueError) as error:
            log.warning("the saved anomaly baseline is unusable (%s), so it is learned anew", error)
            self._load({})

    def _load(self, saved: Mapping[str, bytes]) -> None:
        self._state = unpack(saved.get("state", b""), _State) if saved else _State()
        if self._state.version != VERSION:
            raise ValueError(f"it has format {self._state.version}, not {VERSION}")
        self._window = Window(saved)
        self._hints = Hints(self._state.question)
        self._learner = Learner(self._config, self._state.lessons, saved)

    def feed(self, rows: Rows) -> list[tuple[float, Finding]]:
        """The findings, each with the stream time of the row that settled it."""
        if not len(rows.times):
            return []
        state = self._state
        found = [(float(rows.times[0]), finding) for finding in self._drop_unwatched()]
        if not self._config.enabled:
            return found
        values = {name: column for name, column in rows.values.items() if self._takes(name)}
        state.lessons.units |= {name: rows.units[name] for name in values.keys() & rows.units}
        state.prior.note_times(rows.times, rows.epoch)
        steps = state.stepper.feed(rows.times, without_unfitted(values, state.fitted_sensors))
        while len(steps):
            room = self._learner.steps_to_decision
            part, steps = steps[:room], steps[room:]
            found += self._check(part)
            if len(part) == room:
                found += [(float(part.times[-1]), finding) for finding in self._decide()]
        self._hints.start()
        return found

    def _takes(self, name: str) -> bool:
        if name in self._config.context:
            return True
        if name in self._config.ignore:
            return False
        return self._state.lessons.others.takes(name) if is_other(name) else name in ROLES

    def _watched(self) -> list[str]:
        baseline = self._learner.baseline
        signals = baseline.signals if baseline and self._config.enabled else ()
        return [name for name in signals if name not in self._config.ignore]

    def _drop_unwatched(self) -> list[Finding]:
        found: list[Finding] = []
        for turn in self._state.evidence.keep_only((*self._watched(), *self._known)):
            found += self._wind_down(turn)
        return found

    def _check(self, steps: Steps) -> list[tuple[float, Finding]]:
        state, baseline = self._state, self._learner.baseline
        scores = state.prior.score(steps, self._known, baseline)
        learned = None
        if baseline and baseline.signals:
            learned = score(baseline, state.memory, steps.columns, steps.lively)
            scored = int(np.isfinite(learned.score).sum())
            state.scored_steps += scored
            state.unknown_steps += len(steps) - scored
            scores = joined(learned, scores)
        else:
            state.learned_steps += len(steps)
        known_engine = bool(baseline and "engine_speed" in baseline.roles)
        scores = excused(scores, steps, state.lessons, known_engine)
        turns, doubted = state.evidence.weigh(scores)
        self._learner.gather(steps, scores if learned else None, doubted)
        found, recorded = [], 0
        for turn in turns:
            self._window.add(steps, scores, recorded, turn.step + 1)
            recorded = turn.step + 1
            time = float(steps.times[turn.step])
            found += [(time, finding) for finding in self._take_turn(turn, scores)]
        self._window.add(steps, scores, recorded, len(steps))
        return found

    def _take_turn(self, turn: Turn, scores: Scores) -> list[Finding]:
        leader = turn.signals[0]
        if turn.kind not in ("building", "raised"):
            return self._wind_down(turn)
        unlearned = [name for name in KNOWN if lacks_level(name, self._learner.baseline)]
        others = [name for name in scores.moved(turn.step, MOVED) if name not in unlearned]
        moved = () if leader in unlearned else tuple(dict.fromkeys((leader, *others)))
        moved = moved[:MOST_DESCRIBED]
        if turn.kind == "building":
            self._hints.ask(self._window.courses(moved))
            return []
        self._state.lessons.faulty.update(turn.signals)
        stuck = bool(scores.stuck[turn.step, scores.signals.index(leader)] > SUSPECT)
        hint = self._hints.hint(moved) if moved and not stuck else None
        # Slower to convince, they may be the cause, as low air flow is of a lean trim.
        related = [name for name in moved if _same_system(name, leader) and not stuck]
        courses = self._window.courses(tuple(dict.fromkeys((*turn.signals, *related))))
        if stuck and leader in self._watched():
            unlearned = []
        return [describe(courses, self._state.lessons.units, stuck, hint, unlearned)]

    def _wind_down(self, turn: Turn) -> list[Finding]:
        self._hints.drop(turn.signals[0])
        return [Gone(alert_key(turn.signals[0]))] if turn.kind == "cleared" else []

    def _decide(self) -> list[Finding]:
        state = self._state
        unproven = {*state.prior.unproven(), *state.evidence.against} & {*self._known}
        faulty = {*state.evidence.members, *state.prior.constants().intersection(self._known)}
        try:
            baseline = self._learner.decide(faulty, unproven)
        except JobError as error:
            state.worker_failed = True
            return [self._worker_failure(error)]
        if baseline is None:
            return []
        state.memory = state.memory.for_new_baseline()
        state.memory.rests = state.prior.rests(baseline) | state.memory.rests
        mended: list[Finding] = [Gone(WORKER_KEY)] if state.worker_failed else []
        state.worker_failed = False
        return mended + self._drop_unwatched()

    def _worker_failure(self, error: JobError) -> Present:
        effect = "keeps its old baseline" if self._learner.baseline else "is not watching"
        text = (
            f"The anomaly check {effect}, because the process that fits a baseline gave no answer: "
            f"{error}. It tries again within 15 minutes of driving. Check the gateway's free "
            "memory and its installation."
        )
        return Present(key=WORKER_KEY, type="source", severity="warning", signals=(), text=text)

    def end_episode(self) -> list[Finding]:
        """Evidence and alerts carry over to the next episode: a fault does not end with a trip."""
        self._state.stepper = Stepper()
        self._state.prior.stopped = True
        self._state.memory = self._state.memory.for_new_episode()
        # After a night, yesterday's shortfall says nothing of an engine that is rightly cold.
        for name, role in ROLES.items():
            if role.coming_rise:
                self._state.memory.offsets.pop(name, None)
        return self._drop_unwatched()

    def relearn(self) -> list[Finding]:
        """Forget all that was learned, and clear every alert that rests on it."""
        keys = [alert_key(name) for name in self._state.evidence.leaders]
        keys += [WORKER_KEY] if self._state.worker_failed else []
        stepper = self._state.stepper
        self.close()
        self._load({})
        self._state.stepper = stepper
        return [Gone(key) for key in keys]

    def progress(self) -> Progress:
        if not self._config.enabled:
            return Progress(state="off")
        state, signals = self._state, self._watched()
        return Progress(
            state="watching" if signals else "learning",
            needs=None if signals else self._needs(),
            learned_seconds=state.learned_steps * STEP_SECONDS,
            scored_seconds=state.scored_steps * STEP_SECONDS,
            unknown_seconds=state.unknown_steps * STEP_SECONDS,
            signals=tuple(signals),
            unlearned=self._learner.without_baseline(),
        )

    def _needs(self) -> str:
        if self._state.worker_failed:
            return "a baseline, which could not be fitted"
        if self._learner.baseline:
            return "a signal that it can judge, such as the coolant temperature"
        steps = self._learner.first_steps + FIT_STEPS - self._state.lessons.steps
        return f"{max(-(-steps // MINUTE), 1)} more minutes with the engine running"

    def snapshot(self) -> dict[str, bytes]:
        """Named parts. All but `state` change seldom or never."""
        self._state.question = self._hints.question
        return {"state": pack(self._state)} | self._learner.snapshot() | self._window.snapshot()

    def close(self) -> None:
        """End any worker that still runs."""
        self._learner.close()
        self._hints.close()
