"""The agent's main loop. It alone touches the pipeline and the store; threads only feed it."""

import dataclasses
import logging
import math
import threading
from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from functools import partial

import msgspec
from msgspec.structs import replace

from wearwatch.agent.config.dyno import FolderSource
from wearwatch.agent.config.files import LogSource, ReadingsSource
from wearwatch.agent.config.root import Config
from wearwatch.agent.errors import InputError
from wearwatch.agent.findings import Finding, Gone, Present
from wearwatch.agent.gateway.control import ControlServer
from wearwatch.agent.gateway.files import GROWING_LOG_SECONDS, FileSource, Watched
from wearwatch.agent.gateway.health import KEY_PREFIX, Health
from wearwatch.agent.gateway.live import LiveSource
from wearwatch.agent.gateway.overview import LastValue, Overview
from wearwatch.agent.gateway.state import State, open_state
from wearwatch.agent.gateway.watchdog import Watchdog
from wearwatch.agent.messages import codec
from wearwatch.agent.messages.commands import Reply
from wearwatch.agent.messages.status import Status
from wearwatch.agent.samples import Block, Samples
from wearwatch.agent.sources.contract import Context
from wearwatch.agent.sources.marks import stored_marks
from wearwatch.agent.sources.registry import read_live
from wearwatch.agent.uplink.uplink import Uplink

log = logging.getLogger(__name__)

IDLE_SECONDS = 0.25
CHECKPOINT_SECONDS = 60.0
"""The most of an open episode that a power cut can cost."""
RECEIPT_SECONDS = 5.0
"""Losing the broker's receipts costs only duplicates, so they wait to share a commit."""


def run_agent(config: Config, stopping: Callable[[], bool]) -> None:
    with open_state(config) as state, ExitStack() as running:
        agent = Agent(state)
        agent.start(running)
        while not stopping():
            agent.step()
            agent.wait()
        agent.step()
        state.commit()
        running.close()
        state.store.commit()


class Agent:
    def __init__(self, state: State) -> None:
        self._state, self._pipeline, self._clock = state, state.pipeline, state.clock
        self._config = config = state.pipeline.config
        state.pipeline.settle_held()
        timeline = state.pipeline.stream.timeline
        if math.isfinite(timeline.until):
            self._clock.resume(timeline.until, timeline.epoch, config.episode.gap + 1)
        self._woken, self._watchdog = threading.Event(), Watchdog()
        self._live: list[LiveSource] = []
        self._files: list[Watched] = []
        for name, source in config.named_sources.items():
            if isinstance(source, LogSource | ReadingsSource):
                rest = GROWING_LOG_SECONDS if isinstance(source, LogSource) else 0.0
                take = partial(self._import, source)
                self._files.append(FileSource(name, source.path, take, rest))
            elif isinstance(source, FolderSource):
                from wearwatch.agent.gateway.folder import Folder

                self._files.append(Folder(name, source, state, self._watchdog.feed))
            else:
                read = partial(read_live, source)
                context = Context(self._clock.now, marks=stored_marks(config.state, source))
                self._live.append(LiveSource(name, read, context, self._woken.set))
        self._healths = [each.health for each in self._live] + [each.health for each in self._files]
        self._control = ControlServer(config.state, self._woken.set)
        self._uplink = config.mqtt and Uplink(
            config.mqtt, state.store, state.journal, self._status, state.carry_out, self._woken.set
        )
        self._latest: dict[str, Samples] = {}
        self._committed_at = -math.inf
        self._reviewed_on: date | None = date.min

    def start(self, running: ExitStack) -> None:
        if self._pipeline.workshop and self._clock.time() is None:
            # Nobody knows how long the gateway was off, so this may be another day.
            self._pipeline.workshop.unmount()
        self._pipeline.note(self._findings_at_start(), self._clock.time())
        self._commit()
        running.enter_context(self._control)
        if self._uplink:
            running.enter_context(self._uplink)
        for source in self._live:
            source.start()
            running.callback(source.stop)
        running.callback(self._watchdog.notify, "STOPPING=1")
        self._watchdog.notify("READY=1")
        broker = self._config.mqtt.url if self._config.mqtt else "none, so messages are kept"
        log.info("%s runs; state: %s; broker: %s", self._config.gateway, self._config.state, broker)

    def wait(self) -> None:
        self._woken.wait(IDLE_SECONDS)
        self._woken.clear()

    def step(self) -> None:
        self._feed_live()
        now = self._clock.now()
        for file in self._files:
            file.look(now)
        if news := [finding for health in self._healths if (finding := health.news(now))]:
            self._pipeline.note(news, self._clock.time())
        self._review_daily()
        self._control.serve(self._answer)
        if self._commit_is_due():
            self._commit()
        if self._uplink and self._uplink.pump():
            self._commit()
            self._woken.set()
        self._watchdog.feed()

    def _feed_live(self) -> None:
        now, epoch = self._clock.now(), self._clock.epoch()
        blocks = [block for source in self._live for block in source.take()]
        for block in blocks:
            self._latest.update(block.signals)
            self._pipeline.feed(dataclasses.replace(block, until=-math.inf, epoch=epoch))
        if self._live or self._pipeline.workshop:
            until = min((source.complete_until(now) for source in self._live), default=now)
            self._pipeline.feed(Block(until, epoch=epoch))

    def _import(self, source: LogSource | ReadingsSource, health: Health) -> None:
        def on_block(block: Block) -> Block:
            health.count(block)
            health.set(block.trouble or health.trouble, self._clock.now())
            self._watchdog.feed()
            return block

        with self._state.undone_on_failure(str(source.path)):
            if isinstance(source, LogSource):
                from wearwatch.agent.gateway.log_import import import_log

                import_log(self._pipeline, source, on_block)
            else:
                from wearwatch.agent.gateway.table_import import import_readings

                import_readings(self._pipeline, source, on_block, self._clock.time())
        self._commit()

    def _review_daily(self) -> None:
        """Dates come closer while a vehicle is parked, too."""
        time = self._clock.time()
        if (today := time and time.date()) != self._reviewed_on:
            self._reviewed_on = today
            for name in self._pipeline.asset_names():
                self._pipeline.asset(name).review(time)
                self._watchdog.feed()

    def _commit_is_due(self) -> bool:
        waited = self._clock.now() - self._committed_at
        return (
            self._state.journal.uncommitted
            or (self._state.store.connection.in_transaction and waited >= RECEIPT_SECONDS)
            or (self._pipeline.stream.in_episode and waited >= CHECKPOINT_SECONDS)
        )

    def _commit(self) -> None:
        self._state.commit()
        self._committed_at = self._clock.now()

    def _findings_at_start(self) -> list[Finding]:
        configured = {KEY_PREFIX + health.name for health in self._healths}
        keys = self._pipeline.alerts.open(self._pipeline.home.name)
        removed = [
            Gone(key) for key in keys if key.startswith(KEY_PREFIX) and key not in configured
        ]
        if not (damaged := self._state.store.damaged):
            return [*removed, Gone("state")]
        text = (
            f"The gateway's database was damaged and set aside in {damaged[-1]}, so its trends"
            " start afresh. Restore a backup if there is one, then remove that folder."
        )
        alert = Present(key="state", type="source", severity="critical", signals=(), text=text)
        return [*removed, alert]

    def _answer(self, request: bytes) -> bytes:
        if not request:
            return msgspec.json.encode(self._overview())
        try:
            reply = self._state.carry_out(codec.decode_command(request))
        except InputError as error:
            reply = Reply(id=None, ok=False, text=str(error))
        self._commit()
        return codec.encode(reply)

    def _status(self) -> Status:
        sources = tuple(health.status() for health in self._healths)
        status = Status(time=self._clock.time(), asset=None, online=True, sources=sources)
        if not self._pipeline.workshop:
            usage = self._pipeline.usage_so_far()
            return replace(
                status,
                asset=self._config.asset_id,
                usage=usage.value,
                usage_unit=self._config.asset.usage_unit,
                usage_estimated=usage.estimated,
            )
        state = self._pipeline.workshop.state
        mounted, last = state.mounted, state.recent[-1] if state.recent else None
        return replace(status, dyno=True, mounted=mounted and mounted.asset, last_pull=last)

    def _overview(self) -> Overview:
        signals = {}
        for name, samples in sorted(self._latest.items()):
            age = round(self._clock.now() - float(samples.times[-1]), 1)
            stale = age > self._config.episode.stale_after
            signals[name] = LastValue(float(samples.values[-1]), samples.unit, age, stale)
        return replace(
            self._state.overview(),
            running=True,
            sources=[health.status() for health in self._healths],
            signals=signals,
            uplink=self._uplink.state() if self._uplink else None,
        )
