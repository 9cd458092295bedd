"""The status message: a gateway's retained sign of life, and its will."""

from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from wearwatch.agent.messages.base import Message, Name, Part

HEARTBEAT_SECONDS = 60


class SourceStatus(Part, frozen=True, kw_only=True):
    name: str
    trouble: str | None
    frames: int
    skipped: dict[str, int]


class PullVerdict(Part, frozen=True, kw_only=True):
    """Whether a dyno pull counts, and in `text`, why not."""

    number: int
    asset: Name | None
    counts: bool
    value: float | None
    """Its peak in kW as measured, where the power is known."""
    text: str


class Status(Message, frozen=True, kw_only=True, tag="status"):
    """Its `seq` is the journal's latest, so that a subscriber sees a missing tail.

    The will is written on connecting: its `time` is null, and its `seq` may be out of date.
    """

    asset: Name | None
    online: bool
    usage: float | UnsetType | None = UNSET
    """The asset's at this moment, also within an episode. A dyno's gateway gives none."""
    usage_unit: str | UnsetType | None = UNSET
    usage_estimated: bool | UnsetType = UNSET
    sources: tuple[SourceStatus, ...] = ()
    dyno: bool = False
    """Whether vehicles can be mounted on this gateway."""
    mounted: Name | None = None
    last_pull: PullVerdict | None = None
    heartbeat_seconds: int = HEARTBEAT_SECONDS
    backlog: int = 0
    """Messages that the broker has yet to take. While there are any, a gap may close by itself."""
    dropped: dict[str, int] = {}
    """By kind, the messages that a full journal dropped before they were sent."""

    def without_usage(self) -> "Status":
        """What it says of the gateway itself."""
        return replace(self, usage=UNSET, usage_unit=UNSET, usage_estimated=UNSET)
