"""The one request that goes out with no sign of life, since some vehicles never give one.

A gatewayed socket is silent until asked, and some adapters read the same voltage whatever the
engine does. The look is stored before it is taken, so that an agent that restarts over and over
cannot keep a parked vehicle awake. Only a drive that came with no sign earns another.
"""

import math

from wearwatch.agent.sources.marks import Marks

LOOKED = "looked"
LISTEN_SECONDS = 2.5
"""A sign of life has this long to come first."""
LATE_SIGN_SECONDS = 5.0
"""And this long once the engine runs: an alternator may wait before it charges."""


class FirstLook:
    def __init__(self, marks: Marks) -> None:
        self.sign_works = False
        self.unannounced_since = math.inf
        """When a drive was found of which there has been no sign."""
        self._marks = marks
        self._open = True
        self._due: float | None = None
        self._warn_at = math.inf

    def is_due(self, now: float) -> bool:
        if self._due is None:
            self._due = now + LISTEN_SECONDS
        if not self._open or now < self._due:
            return False
        self._open = False
        return self._marks.add(LOOKED)

    def forgo(self) -> None:
        self._open = False

    def sign_came(self) -> None:
        self.sign_works, self._open, self.unannounced_since = True, False, math.inf
        self._warn_at = math.inf
        self._marks.add(LOOKED)

    def found_drive(self, now: float) -> None:
        self.unannounced_since = min(self.unannounced_since, now)
        self._warn_at = now + LATE_SIGN_SECONDS
        self._marks.discard(LOOKED)

    def warning_is_due(self, now: float, cranking: bool) -> bool:
        """Once for each drive that was found, when its sign of life is overdue."""
        if cranking and math.isfinite(self._warn_at):
            self._warn_at = now + LATE_SIGN_SECONDS
        if now < self._warn_at:
            return False
        self._warn_at = math.inf
        return True

    def reopened(self, in_drive: bool) -> None:
        """The adapter was away. If that broke a drive off, a look that it earned is open."""
        self._open |= in_drive
        self._due = None
