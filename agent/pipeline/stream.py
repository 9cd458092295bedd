"""One vehicle's stream of blocks, turned into what happened and when."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import msgspec
import numpy as np

from wearwatch.agent.anomalies.monitor import Monitor
from wearwatch.agent.config.root import Config
from wearwatch.agent.findings import Finding
from wearwatch.agent.pipeline import indicators
from wearwatch.agent.pipeline.episodes import MOTION, Episodes, Span, spans
from wearwatch.agent.pipeline.indicators import Tally
from wearwatch.agent.pipeline.timeline import Stretch, Timeline, TimelineState
from wearwatch.agent.pipeline.travel import Travel
from wearwatch.agent.samples import Event, Rows, calendar_time
from wearwatch.models.arrays import Floats

LONGEST_ROWS = 3600
"""Seconds. It bounds the memory that a block of sparse samples can take."""


@dataclass(frozen=True, slots=True)
class EpisodeEnd:
    time: datetime | None
    travel: Travel
    figures: dict[str, tuple[float, str | None]]
    """Each indicator's value and unit."""


Happening = Event | Finding | EpisodeEnd


class OpenEpisode(msgspec.Struct):
    tallies: dict[str, Tally] = {}
    """By the indicator's definition."""
    travel: Travel = msgspec.field(default_factory=Travel)
    epoch: float | None = None
    stood_still: bool | None = None
    """None until the episode shows an engine speed or any motion."""


class StreamState(msgspec.Struct):
    timeline: TimelineState = msgspec.field(default_factory=TimelineState)
    episodes: Episodes = msgspec.field(default_factory=Episodes)
    episode: OpenEpisode = msgspec.field(default_factory=OpenEpisode)


class Stream:
    def __init__(self, config: Config, monitor: Monitor, state: StreamState) -> None:
        self.timeline = Timeline(config.episode.stale_after, state.timeline)
        self._config, self._monitor = config, monitor
        self._episodes, self._episode = state.episodes, state.episode
        self._indicators = {name: i for name, i in config.indicator.items() if i.value}
        self._definitions = {indicators.definition(i): i for i in self._indicators.values()}

    @property
    def in_episode(self) -> bool:
        return self._episodes.start is not None

    @property
    def travel(self) -> Travel:
        """That of the open episode."""
        return self._episode.travel

    def follow(self, stretch: Stretch) -> list[tuple[float, Happening]]:
        happenings: list[tuple[float, Happening]] = [(e.time, e) for e in stretch.events]
        for span in spans(self._episodes, stretch, self._config.episode):
            happenings += self._gather(span)
            if span.ended_at is not None:
                happenings += [(span.stretch.end, each) for each in self._close(span.ended_at)]
        return sorted(happenings, key=lambda timed: timed[0])

    def end(self) -> list[Happening]:
        """Close the episode, and start afresh: what follows has its own stream time."""
        happenings = self._close(self._episodes.last_active) if self.in_episode else []
        self.timeline = Timeline(self._config.episode.stale_after, TimelineState())
        self._episodes = Episodes()
        return happenings

    def take_travel(self) -> Travel:
        """The travel so far, which the episode's end will then leave out."""
        travel, self._episode.travel = self._episode.travel, Travel()
        return travel

    def state(self) -> StreamState:
        return StreamState(self.timeline.state(), self._episodes, self._episode)

    def _gather(self, span: Span) -> Iterator[tuple[float, Finding]]:
        episode, stretch = self._episode, span.stretch
        if self._episodes.last_active >= stretch.start:
            episode.epoch = stretch.epoch
        if any((stretch.samples(name).values > 0).any() for name in MOTION):
            episode.stood_still = False
        elif episode.stood_still is None and len(stretch.samples("engine_speed").times):
            episode.stood_still = True
        for definition, indicator in self._definitions.items():
            tally = episode.tallies.setdefault(definition, Tally())
            indicators.gather(tally, indicator, stretch, span.episode_start)
        for part in _short_parts(stretch):
            seconds = np.arange(math.ceil(part.start), math.ceil(part.end), dtype=float)
            episode.travel.add(part, seconds, self._config.asset.usage_unit)
            if len(seconds) and self._config.anomaly.enabled:
                yield from self._monitor.feed(_rows(part, seconds, span.episode_start))

    def _close(self, ended_at: float) -> list[Happening]:
        episode, self._episode = self._episode, OpenEpisode()
        figures = {}
        for name, indicator in self._indicators.items():
            tally = episode.tallies.get(indicators.definition(indicator), Tally())
            value = indicators.figure(tally, indicator)
            if value is not None and not episode.stood_still:
                figures[name] = (float(f"{value:.9g}"), indicators.unit(tally, indicator))
        end = EpisodeEnd(calendar_time(ended_at, episode.epoch), episode.travel, figures)
        return [*self._monitor.end_episode(), end]


def _short_parts(stretch: Stretch) -> Iterator[Stretch]:
    start = stretch.start
    while start < stretch.end:
        end = min(start + LONGEST_ROWS, stretch.end)
        yield stretch.part(start, end)
        start = end


def _rows(stretch: Stretch, seconds: Floats, episode_start: float) -> Rows:
    latest = stretch.latest_of(sorted(stretch.signals), seconds)
    return Rows(
        times=seconds,
        values={name: values for name, (values, _) in latest.items()},
        ages={name: ages for name, (_, ages) in latest.items()},
        units={name: stretch.signals[name].unit for name in latest},
        episode_start=episode_start,
        epoch=stretch.epoch,
    )
