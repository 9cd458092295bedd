"""The measure by which the anomaly check's constants for tables are chosen. It reads no label.

    WEARWATCH_REFERENCE_DATA=FOLDER python benchmarks/anomaly_defaults.py [SEED]

Simulated faults are added to SKAB's healthy rows: its anomaly-free file, and the training rows of
the others. Those stop after 400 rows, so each is continued with the next experiment's.
"""

import itertools
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from wearwatch.agent.anomalies.table_check import Signals, check, learn
from wearwatch.models.anomaly.baseline import Baseline
from wearwatch.models.arrays import Flags, Floats

TRAINING, CHECKED, SIGNALS = 400, 750, 8
FAULTS_EACH = 6
NEXT_WITHIN = np.timedelta64(1600, "s")
DISTURBED = ("other_2", "other_13")
"""Their training rows hold a plain upset."""


class Run(NamedTuple):
    training: Floats
    checked: Floats
    spreads: Floats
    """The signals' usual standard deviations in this state of the rig."""


def read(path: Path, rows: int | None = None) -> Floats:
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 1 + SIGNALS), max_rows=rows)


def began(path: Path) -> np.datetime64:
    return np.datetime64(str(np.loadtxt(path, str, delimiter=",", skiprows=1, max_rows=1)[0]))


def last_level(rows: Floats) -> Floats:
    smooth = np.diff(rows, axis=0).var(axis=0) < rows.var(axis=0) / 4
    return np.where(smooth, rows[-4:].mean(axis=0), rows[-90:].mean(axis=0))


def joined(first: Floats, second: Floats) -> Floats:
    """The second's rows, tilted so as to begin where the first ends."""
    rows = np.vstack([second[::-1], second])[-CHECKED:]
    gap = last_level(first) - last_level(rows[:TRAINING][::-1])
    return rows + gap * np.linspace(1, 0, CHECKED)[:, None]


def blended(first: Floats, second: Floats) -> Floats:
    share = np.linspace(0, 1, CHECKED)[:, None]
    start, end = first.mean(axis=0), second.mean(axis=0)
    fading = np.vstack([first[::-1], first])[:CHECKED] - start
    coming = np.vstack([second[::-1], second])[-CHECKED:] - end
    return start + (end - start) * share + np.sqrt(1 - share) * fading + np.sqrt(share) * coming


def healthy_runs(folder: Path) -> Iterator[Run]:
    free = read(folder / "anomaly-free.csv")
    windows = [free[start:][: TRAINING + CHECKED] for start in range(0, 8200, 300)]
    spreads = np.median([rows[:TRAINING].std(axis=0) for rows in windows], axis=0)
    yield from (Run(rows[:TRAINING], rows[TRAINING:], spreads) for rows in windows)
    trainings = {path: read(path, TRAINING) for path in sorted(folder.glob("*_*.csv"), key=began)}
    for (one, first), (other, second) in itertools.pairwise(trainings.items()):
        if began(other) - began(one) < NEXT_WITHIN and {one.stem, other.stem}.isdisjoint(DISTURBED):
            alike = sorted(trainings.values(), key=lambda rows: abs(rows[:, 0] - first[:, 0]).sum())
            spreads = np.median([rows.std(axis=0) for rows in alike[:5]], axis=0)
            yield Run(first, joined(first, second), spreads)
            yield Run(second[::-1], joined(second[::-1], first[::-1]), spreads)
            yield Run(first, blended(first, second), spreads)


def one_fault(rng: np.random.Generator) -> list[range]:
    start = rng.integers(60, 300)
    return [range(start, start + rng.integers(250, 450))]


def faults_at_any_time(rng: np.random.Generator) -> list[range]:
    """Here a check gains nothing by being keen early on, or deaf after its first alarm."""
    edges = rng.integers(-700, 20) + np.cumsum([0, *rng.integers(150, 450, 11)])
    spans = [range(max(start, 20), stop) for start, stop in edges.reshape(-1, 2)]
    return [span for span in spans if span.start < CHECKED and span.stop > 60]


def fault(run: Run, kind: str, span: range, rng: np.random.Generator) -> Floats:
    """One or two signals, 1.5 to 20 spreads out, which come and go with a lag of up to 40 rows."""
    progress = (np.arange(CHECKED) - span.start) / len(span)
    rate = 1 / rng.choice([1, 5, 15, 40])
    cause = np.isin(np.arange(CHECKED), span) * (
        np.minimum(1.5 * progress, 1) if kind == "ramp" else 1.0
    )
    effect = lfilter([rate], [1, rate - 1], cause) * np.exp(rng.uniform(np.log(1.5), np.log(20)))
    if kind == "bursts":
        effect *= np.repeat(rng.uniform(0, 1.6, CHECKED // 15), 15)
    added = np.zeros_like(run.checked)
    for signal in rng.choice(SIGNALS, rng.choice([1, 1, 2]), replace=False):
        shape = rng.normal(0, 0.6, CHECKED) if kind == "noise" else rng.choice([-1, 1])
        added[:, signal] = run.spreads[signal] * effect * shape
        effect = effect * rng.uniform(0.2, 1)
    return added


def as_table(rows: Floats) -> Signals:
    columns = {f"signal {number}": values for number, values in enumerate(rows.T)}
    return Signals("healthy rows", len(rows), columns, dict.fromkeys(columns, "unit"))


def alarms(baseline: Baseline, rows: Floats) -> Flags:
    return next(check(baseline, as_table(rows))).alarm


def measure(folder: Path, seed: int) -> None:
    runs = list(healthy_runs(folder))
    baselines = [learn([as_table(run.training)], as_table(run.checked), set()) for run in runs]
    untouched = [
        alarms(baseline, run.checked) for run, baseline in zip(runs, baselines, strict=True)
    ]
    print(f"No fault: false alarms {np.mean(untouched):.1%}")
    for name, timing in (("One fault", one_fault), ("Faults at any time", faults_at_any_time)):
        rng, found, false = np.random.default_rng(seed), defaultdict(list), []
        for run, baseline in zip(runs, baselines, strict=True):
            for kind in rng.choice(["step"] * 3 + ["ramp", "noise", "bursts"], FAULTS_EACH):
                spans = timing(rng)
                alarm = alarms(
                    baseline, run.checked + sum(fault(run, kind, span, rng) for span in spans)
                )
                faulty = np.isin(np.arange(CHECKED), list(itertools.chain(*spans)))
                found[kind] += list(alarm[faulty])
                false += list(alarm[~faulty])
        kinds = ", ".join(f"{kind} {np.mean(found[kind]):.0%}" for kind in sorted(found))
        detection = np.concatenate([*found.values()]).mean()
        print(f"{name}: detection {detection:.1%} ({kinds}), false alarms {np.mean(false):.1%}")


if __name__ == "__main__":
    if data := os.environ.get("WEARWATCH_REFERENCE_DATA"):
        measure(Path(data) / "anomaly/skab", int(sys.argv[1]) if sys.argv[1:] else 0)
    else:
        print("skipped, because WEARWATCH_REFERENCE_DATA is not set")
