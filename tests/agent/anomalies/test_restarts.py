from itertools import pairwise

import numpy as np
import pytest

from support.anomalies import changed, drive, part, simulated
from wearwatch.agent.findings import Gone, Present

pytestmark = pytest.mark.usefixtures("in_process")


def story():
    """Learning, a signal that comes late, a fault in two signals, and its repair."""
    episodes = list(simulated(9, poll_seconds=5))
    episodes[:2] = [changed(rows, battery_voltage=None) for rows in episodes[:2]]
    lean = {"long_fuel_trim_1": lambda v: v + 12, "short_fuel_trim_1": lambda v: v + 12}
    episodes[4:6] = [changed(rows, **lean) for rows in episodes[4:6]]
    return episodes


def story_with_no_baseline():
    """Faults from the first trip, which outlast the first baseline, and their repair."""
    episodes = list(simulated(9, poll_seconds=5))[:7]
    faults = {"manifold_pressure": lambda v: 0 * v + 55, "battery_voltage": lambda v: v - 2.8}
    episodes[:3] = [changed(rows, **faults) for rows in episodes[:3]]
    return episodes


def tell(new_monitor, episodes, cuts):
    monitor, found = new_monitor(learning_hours=0.5), []
    for number, rows in enumerate(episodes):
        edges = [0, *cuts(len(rows.times)), len(rows.times)]
        for start, end in pairwise(edges):
            found += [(number, *timed) for timed in monitor.feed(part(rows, start, end))]
            if start % 2:
                monitor = new_monitor(monitor.snapshot(), learning_hours=0.5)
        found += monitor.end_episode()
    return found, monitor.progress(), monitor.snapshot()["baseline"]


@pytest.mark.parametrize(
    ("seed", "episodes", "alerts"), [(0, story, 1), (1, story, 1), (2, story_with_no_baseline, 2)]
)
def test_findings_are_the_same_however_rows_are_cut_and_across_restarts(
    new_monitor, seed, episodes, alerts
):
    rng = np.random.default_rng(seed)

    def cuts(count):
        some = rng.integers(0, count - 3, 18)
        return sorted([*some, *some[:6] + 1, *some[:3] + 2])

    whole = tell(new_monitor, episodes(), lambda count: [])
    assert [type(finding) for _, _, finding in whole[0]] == [Present] * alerts + [Gone] * alerts
    assert tell(new_monitor, episodes(), cuts) == whole


def test_saving_every_minute_writes_little(new_monitor):
    monitor, before, written = new_monitor(learning_hours=0.5), {}, []
    for rows in simulated(9, poll_seconds=5)[:4]:
        for start in range(0, len(rows.times), 60):
            monitor.feed(part(rows, start, start + 60))
            now = monitor.snapshot()
            written.append(sum(len(data) for name, data in now.items() if before.get(name) != data))
            before = now
        monitor.end_episode()
    assert "baseline" in before
    assert np.mean(written) * 24 * 60 < 20e6


@pytest.mark.parametrize("name", ["state", "baseline", "training/0"])
def test_a_damaged_snapshot_is_reported_and_learned_anew(learned, new_monitor, caplog, name):
    monitor, episodes = learned(30, poll_seconds=5)
    saved = monitor.snapshot()
    restarted = new_monitor(saved | {name: saved[name][:-9]})
    assert "learned anew" in caplog.text
    assert drive(restarted, episodes[:1]) == []
    assert restarted.progress().state == "learning"
