"""The agent's side of MQTT. Its methods belong to the main loop, and only leaving it waits."""

import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from msgspec.structs import replace

from wearwatch.agent import topics
from wearwatch.agent.config.mqtt import MqttConfig
from wearwatch.agent.errors import InputError
from wearwatch.agent.messages import codec
from wearwatch.agent.messages.status import HEARTBEAT_SECONDS, Status
from wearwatch.agent.store.database import Store
from wearwatch.agent.store.journal import Journal
from wearwatch.agent.uplink.commands import CarryOut, Inbox
from wearwatch.agent.uplink.connection import Connection
from wearwatch.agent.uplink.home_assistant import Discovery
from wearwatch.agent.uplink.sender import Sender
from wearwatch.agent.uplink.session import (
    Answered,
    Connected,
    Event,
    Login,
    Lost,
    Received,
    Session,
    Subscription,
)
from wearwatch.agent.uplink.state import UplinkState

log = logging.getLogger(__name__)

RETRY_DENIED_SECONDS = 60
STATUS_GAP_SECONDS = 1
MAX_EVENTS = 200


class Uplink:
    def __init__(
        self,
        config: MqttConfig,
        store: Store,
        journal: Journal,
        status: Callable[[], Status],
        carry_out: CarryOut,
        wake: Callable[[], None],
    ) -> None:
        """`wake` asks for a `pump`, from any thread. The other two are called within `pump`."""
        self._config, self._journal = config, journal
        self._status, self._carry_out, self._wake = status, carry_out, wake
        self._status_topic = topics.status(journal.gateway)
        self._inbox = Inbox(store, journal)
        self._events: deque[Event] = deque()
        self._uncommitted_replies: list[bytes] = []
        self._replies: deque[bytes] = deque(maxlen=MAX_EVENTS)
        self._denied: dict[str, str] = {}
        self._retry_at = math.inf
        self._session: Session | None = None
        self._sender: Sender | None = None
        self._discovery: Discovery | None = None
        self._seq_at_start: int | None = journal.seq
        self._told: tuple[object, ...] = ()
        self._told_at = -math.inf
        self._last_status = Status(time=None, asset=None, online=False)
        self._connection = Connection(config, self._login(), self._report)
        store.after_commit(self._release_replies)

    def __enter__(self) -> Self:
        self._last_status = self._status()
        self._connection.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        """Say goodbye, and give the broker a few seconds to take what is on its way."""
        farewell = codec.encode(self._stamped(replace(self._last_status, online=False)))
        self._connection.publish(self._status_topic, farewell, retain=True)
        self._connection.__exit__()
        if not any(error):
            self._take_events()

    def pump(self) -> bool:
        """Call at least once a second. True asks for a commit, so that more can be sent."""
        self._connection.check()
        self._take_events()
        self._uncommitted_replies += self._inbox.answer(self._carry_out)
        if self._inbox.busy:
            self._wake()
        if self._session and self._journal.durable:
            self._send(self._session)
        return bool(self._uncommitted_replies) or self._journal.uncommitted

    def state(self) -> UplinkState:
        session = self._session
        return UplinkState(
            url=self._config.url,
            connected=session is not None,
            protocol=None if session is None else "5" if session.mqtt5 else "3.1.1",
            trouble=None if session else self._connection.trouble,
            backlog=self._journal.backlog,
            denied=dict(self._denied),
            dropped=self._journal.dropped,
        )

    def _login(self) -> Login:
        gateway = self._journal.gateway
        subscriptions = [
            Subscription(topics.command(gateway), retain_as_published=True),
            Subscription(self._status_topic, qos=0),
        ]
        if self._config.home_assistant:
            subscriptions.append(Subscription(topics.HOME_ASSISTANT_STATUS, qos=0))
        return Login(
            client_id=f"wearwatch-gateway-{topics.escape(gateway)}",
            username=topics.escape(gateway),
            subscriptions=subscriptions,
            persistent=True,
            will=self._will,
        )

    def _report(self, event: Event) -> None:
        """Called in the connection's thread."""
        if isinstance(event, Received) and event.topic == topics.command(self._journal.gateway):
            self._inbox.receive(event)
        elif not isinstance(event, Received) or len(self._events) < MAX_EVENTS:
            self._events.append(event)
        self._wake()

    def _take_events(self) -> None:
        for _ in range(len(self._events)):
            match self._events.popleft():
                case Connected(session):
                    self._begin(session)
                case Lost():
                    self._session = self._sender = self._discovery = self._seq_at_start = None
                case Answered() as answer:
                    self._note_answer(answer)
                case Received(topics.HOME_ASSISTANT_STATUS, b"online") if self._discovery:
                    self._discovery.repeat()
                case Received(topic, payload, True) if topic == self._status_topic:
                    self._renew_if_behind(payload)

    def _begin(self, session: Session) -> None:
        self._session, self._told_at = session, -math.inf
        self._denied = dict.fromkeys(
            session.denied_subscriptions, "this user may not subscribe; check the broker's ACL"
        )
        if not session.resumed:
            self._journal.resend_current()

    def _note_answer(self, answer: Answered) -> None:
        if answer.denial:
            if answer.topic not in self._denied:
                log.warning("the broker denied %s: %s", answer.topic, answer.denial)
            self._denied[answer.topic] = answer.denial
            self._retry_at = min(self._retry_at, time.monotonic() + RETRY_DENIED_SECONDS)
        else:
            self._denied.pop(answer.topic, None)
        if self._sender and isinstance(answer.receipt, int):
            self._sender.answered(answer.receipt, denied=answer.denial is not None)
        elif self._session and not self._sender and isinstance(answer.receipt, Status):
            # By now the broker has shown its retained status, if it had one.
            self._seq_at_start = None
            self._sender = Sender(self._journal, self._session)
            if self._config.home_assistant:
                self._discovery = Discovery(self._journal, self._session)

    def _renew_if_behind(self, retained_status: bytes) -> None:
        """Notice state that was put back from a disk image, whose numbers have been used since."""
        with suppress(InputError):
            told = codec.decode_message(retained_status)
            if self._seq_at_start is None or told.journal != self._journal.name:
                return
            if (told.seq or 0) > self._seq_at_start:
                log.warning(
                    "the broker knows later messages than this state; starting a new journal"
                )
                self._journal.renew()

    def _send(self, session: Session) -> None:
        self._send_replies()
        if self._sender:
            if self._inbox.rewound or time.monotonic() >= self._retry_at:
                self._inbox.rewound, self._retry_at = False, math.inf
                self._sender.rewind()
            self._sender.send()
        if self._discovery:
            self._discovery.announce()
        self._send_status(session)

    def _send_status(self, session: Session) -> None:
        waited = time.monotonic() - self._told_at
        if waited < STATUS_GAP_SECONDS:
            return
        self._last_status = self._status()
        status = self._stamped(self._last_status)
        news = (
            status.journal,
            None if status.backlog else status.seq,
            replace(self._last_status.without_usage(), time=None, sources=()),
            # A usage that grows waits for the heartbeat.
            (status.usage is None, status.usage_estimated),
            [(source.name, source.trouble) for source in status.sources],
        )
        if news != self._told or waited >= HEARTBEAT_SECONDS:
            self._told, self._told_at = news, time.monotonic()
            session.publish(self._status_topic, codec.encode(status), retain=True, receipt=status)

    def _stamped(self, status: Status) -> Status:
        journal = self._journal
        return replace(
            status,
            id=secrets.token_hex(12),
            gateway=journal.gateway,
            journal=journal.name,
            seq=journal.seq,
            backlog=journal.backlog,
            dropped=journal.dropped,
        )

    def _will(self) -> tuple[str, bytes]:
        will = self._stamped(replace(self._last_status, online=False, time=None, sources=()))
        if (seq := self._seq_at_start) is not None:
            # The will of an attempt that broke off must not pass for another state's.
            will = replace(will, seq=min(seq, self._journal.seq))
        return self._status_topic, codec.encode(will)

    def _release_replies(self) -> None:
        self._replies += self._uncommitted_replies
        self._uncommitted_replies = []
        self._send_replies()

    def _send_replies(self) -> None:
        """They may have to wait: commands that the broker kept arrive before `Connected`."""
        topic = topics.reply(self._journal.gateway)
        while self._replies and self._connection.publish(topic, self._replies[0]):
            self._replies.popleft()
