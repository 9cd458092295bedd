"""Whether a vehicle is in use, by its own account: the engine turns, or a hybrid rolls."""

from wearwatch.agent.obd.pids import ENGINE_SPEED, PIDS, VEHICLE_SPEED, fields
from wearwatch.agent.obd.services import CURRENT_DATA, Reply
from wearwatch.agent.signals import SIGNALS

FRESH_SECONDS = 4.0
FASTEST_CRANKING = 400.0


class Motion:
    def __init__(self) -> None:
        self._latest: dict[int, tuple[Reply, float]] = {}
        self._changed_at = 0.0

    def hear(self, reply: Reply) -> bool:
        """Whether the reply said anything about it."""
        heard = False
        for number, data in fields(reply.payload) if reply.service == CURRENT_DATA else ():
            if number in (ENGINE_SPEED, VEHICLE_SPEED):
                value = PIDS[number].value(data)
                if value is not None and value not in SIGNALS[PIDS[number].signal].placeholders:
                    heard |= self._note(number, reply, value)
        return heard

    def _note(self, number: int, reply: Reply, value: float) -> bool:
        earlier, before = self._latest.get(number, (reply, None))
        if earlier.ecu < reply.ecu and reply.time - earlier.time < FRESH_SECONDS:
            return False
        if value != before and earlier.ecu == reply.ecu:
            self._changed_at = reply.time
        self._latest[number] = reply, value
        return True

    def in_use(self, now: float, frozen_after: float) -> bool:
        """Some units repeat their last values after the engine stops. Those do not count."""
        return now - self._changed_at < frozen_after and any(
            value > 0 and now - reply.time < FRESH_SECONDS for reply, value in self._latest.values()
        )

    @property
    def cranks(self) -> bool:
        latest = self._latest.get(ENGINE_SPEED)
        return latest is not None and 0 < latest[1] <= FASTEST_CRANKING

    @property
    def was_rolling(self) -> bool:
        return VEHICLE_SPEED in self._latest and self._latest[VEHICLE_SPEED][1] > 5
