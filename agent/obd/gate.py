"""When a vehicle may be asked, whatever the transport.

asleep    Nothing is sent. This is how it starts, and a sign of life or the first look ends it.
checking  A few requests, ever further apart, find out whether the vehicle is in use.
polling   It is in use, and the schedule says what to ask.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar, cast

from wearwatch.agent.obd.first_look import FirstLook
from wearwatch.agent.obd.motion import Motion
from wearwatch.agent.obd.schedule import HELLO, MOTION, Schedule
from wearwatch.agent.obd.services import Reply
from wearwatch.agent.obd.signs import Traffic, Voltage
from wearwatch.agent.sources.contract import Context
from wearwatch.agent.sources.marks import Marks

log = logging.getLogger(__name__)

WHY_QUIET = "the vehicle did not answer; start the engine, check the adapter's plug, and try again"
REQUEST_GAP = 0.05
"""The bus budget: at most 20 requests a second."""
ANSWER_SECONDS = 3.0
"""With no sign of life, a check lasts this long from its start or its first answer."""
UNANNOUNCED_SECONDS = 60.0
UNANSWERED_REQUESTS = 4
SWITCHED_OFF_ROUNDS = 3
LONGEST_CHECK = 900.0
IGNITION_POWERED_GAP = 5.0
FROZEN_SECONDS = {False: 60.0, True: 300.0}
"""By whether the vehicle is lively."""
FIRST_HOLD_OFF, LONGEST_HOLD_OFF, FORGIVEN_AFTER = 5.0, 300.0, 1800.0

Sign = TypeVar("Sign", Traffic, Voltage)


@dataclass(slots=True)
class _Check:
    since: float
    hopeful: bool
    """Silence may yet end, as after a waking. Once there was an answer, it means switched off."""
    answered: bool
    patience: float
    """For so many seconds, the vehicle may be asked though it is not lively."""
    due: float = -math.inf
    unanswered: int = 0
    queue: list[bytes] = field(default_factory=list)


class Gate(Generic[Sign]):
    def __init__(self, sign: Sign, ignition_powered: bool, marks: Marks) -> None:
        self.sign: Sign = sign
        self.first_look = FirstLook(marks)
        self.asked_at = self.checked_at = -math.inf
        """The last request, and the last that was no part of a drive or of noticing its end."""
        self._ignition_powered = ignition_powered
        self._motion = Motion()
        self._schedule: Schedule | None = None
        self._check: _Check | None = None
        self._unanswered = 0
        self._ever_answered = False
        self._hold_off = 0.0
        self._woken_at = -math.inf
        sign.stirred = ignition_powered

    @property
    def asleep(self) -> bool:
        return self._check is None and self._schedule is None

    @property
    def ignored(self) -> int:
        """The requests sent so far to a vehicle that seems to be on, and has never answered."""
        return self._unanswered if self._lively and not self._ever_answered else 0

    def unseen_starts(self, now: float) -> str | None:
        """Why the next drive may be missed, once one has gone on for a while with no sign."""
        since = self.first_look.unannounced_since
        return self.sign.why_unseen() if now - since >= UNANNOUNCED_SECONDS else None

    @property
    def _polling(self) -> bool:
        return self._check is None and self._schedule is not None

    @property
    def _lively(self) -> bool:
        return self._ignition_powered or self.sign.lively

    def reopened(self) -> None:
        """The adapter was away, and a vehicle that was in use may have been parked since."""
        self.sign.reopened(afresh=self._polling)
        self.first_look.reopened(in_drive=self._polling)
        if self._polling:
            self._sleep()
            self.sign.stirred = self._ignition_powered

    def hear(self, reply: Reply) -> None:
        self._unanswered, self._ever_answered = 0, True
        if check := self._check:
            if not check.answered:
                check.answered, check.due = True, reply.time
                # The search for an old protocol alone can use the patience up.
                check.patience = max(check.patience, reply.time - check.since + ANSWER_SECONDS)
            check.unanswered, check.hopeful = 0, False
        if self._motion.hear(reply) and self._in_use(reply.time):
            if self._check and not (self._schedule or self.first_look.sign_works):
                self.first_look.found_drive(reply.time)
            if self.first_look.warning_is_due(reply.time, self._motion.cranks):
                log.warning("%s", self.sign.why_unseen())
            self._check, self._hold_off = None, 0.0
            self._schedule = self._schedule or Schedule(reply.time)
        if self._schedule:
            self._schedule.hear(reply)

    def next_request(self, now: float) -> bytes | None:
        """Call this whenever the link is free, and send what it gives."""
        self._advance(now)
        if now - self.asked_at < REQUEST_GAP:
            return None
        if self._check:
            request = self._next_of_check(self._check, now)
        else:
            request = self._schedule.next_request(now) if self._schedule else None
        if request:
            self.asked_at = now
            if self._check and (not self._schedule or now - self._check.since > ANSWER_SECONDS):
                self.checked_at = now
            self._unanswered += 1
        return request

    def _in_use(self, now: float) -> bool:
        return self._motion.in_use(now, FROZEN_SECONDS[self._lively])

    def _advance(self, now: float) -> None:
        if self.sign.stirred:
            self.first_look.sign_came()
        if self._polling:
            self.sign.stirred = False
            silent = self._unanswered >= UNANSWERED_REQUESTS
            if silent or not self._in_use(now):
                # Nobody parks at speed: silence then is a hiccup, and worth more patience.
                hiccup = silent and self._motion.was_rolling
                patience = max(
                    self.sign.patience, 0 if self.first_look.sign_works else ANSWER_SECONDS
                )
                self._check = _Check(now, hopeful=hiccup, answered=True, patience=patience)
        elif self.sign.stirred and now - self._woken_at >= self._hold_off:
            self._wake(now)
        elif self.asleep and self.first_look.is_due(now):
            self._check = _Check(
                now,
                hopeful=True,
                answered=False,
                patience=ANSWER_SECONDS,
                due=math.inf,
                queue=[HELLO],
            )
        if self._check and self._is_over(self._check, now):
            self._sleep()

    def _wake(self, now: float) -> None:
        """Each waking that finds no engine running makes the next one wait longer."""
        if now - self._woken_at > FORGIVEN_AFTER:
            self._hold_off = 0.0
        self._hold_off = min(max(2 * self._hold_off, FIRST_HOLD_OFF), LONGEST_HOLD_OFF)
        self._woken_at = now
        self.sign.stirred = False
        self._check = _Check(now, hopeful=True, answered=False, patience=self.sign.patience)

    def _is_over(self, check: _Check, now: float) -> bool:
        elapsed = now - check.since
        if elapsed > LONGEST_CHECK:
            return True
        if self._ignition_powered:
            return False
        rounds = self.sign.knocks if check.hopeful else SWITCHED_OFF_ROUNDS
        lively = self.sign.lively and self.first_look.sign_works
        if check.answered and not lively:
            rounds = 1
        given_up = check.unanswered >= rounds and now >= check.due
        return given_up or (not lively and elapsed >= check.patience)

    def _next_of_check(self, check: _Check, now: float) -> bytes | None:
        if not check.queue and now >= check.due:
            # Growing gaps let a vehicle fall asleep that only our requests were keeping awake.
            elapsed = now - check.since
            gap = max(2, elapsed / 4) if check.answered else max(1, elapsed)
            check.due = now + (min(gap, IGNITION_POWERED_GAP) if self._ignition_powered else gap)
            check.queue = list(MOTION) if check.answered else [HELLO]
            check.unanswered += 1
        return check.queue.pop(0) if check.queue else None

    def _sleep(self) -> None:
        self._check = self._schedule = None
        if self._unanswered:
            self._motion = Motion()


def kept_gate(context: Context, sign: Callable[[], Sign], ignition_powered: bool) -> Gate[Sign]:
    """The source's one gate, which outlives each opening of its adapter."""
    fresh = Gate(sign(), ignition_powered, context.marks)
    gate = cast(Gate[Sign], context.kept.setdefault(__name__, fresh))
    gate.reopened()
    return gate
