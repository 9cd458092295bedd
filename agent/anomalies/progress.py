"""How far the anomaly check has come."""

from typing import Literal

import msgspec


class Progress(msgspec.Struct, frozen=True, kw_only=True):
    state: Literal["off", "learning", "watching"]
    needs: str | None = None
    """What is still missing, in plain words."""
    learned_seconds: int = 0
    scored_seconds: int = 0
    unknown_seconds: int = 0
    """Driven after learning, in conditions or with signals that the baseline does not know."""
    signals: tuple[str, ...] = ()
    """The signals that are watched."""
    unlearned: tuple[str, ...] = ()
    """Canonical signals that were logged, but of which the baseline knows no normal value."""
