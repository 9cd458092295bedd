"""The picture of `wearwatch detect`: the score, and the signals behind the alarms."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearwatch.agent.anomalies.table_check import Signals
from wearwatch.cli.plots.figure import BLUE, GREY, ORANGE, RED, figure
from wearwatch.models.anomaly.scoring import Scores
from wearwatch.models.anomaly.smoothing import CEILING
from wearwatch.models.arrays import Floats

MOST_SIGNALS = 4


def plot_anomalies(path: Path, table: Signals, parts: Sequence[Scores]) -> None:
    """`parts` score the table's last rows; those before them were the training."""
    score = np.concatenate([part.score for part in parts])
    alarm = np.concatenate([part.alarm for part in parts])
    by_signal = np.nan_to_num(np.vstack([part.by_signal for part in parts]))
    expected = np.vstack([part.expected for part in parts])
    blame = by_signal[alarm].sum(axis=0) if alarm.any() else by_signal.max(axis=0)
    leading = np.argsort(-blame, kind="stable")[:MOST_SIGNALS]
    rows = np.arange(1, table.rows + 1)
    trained = table.rows - len(score)
    checked = rows[trained:]
    with figure(path, 10, 2.6 + 1.6 * len(leading)) as drawing:
        top, *panels = drawing.subplots(1 + len(leading), sharex=True, squeeze=False)[:, 0]
        top.plot(checked, np.minimum(score, CEILING), color="black", linewidth=0.9, label="score")
        top.axhline(1, color=RED, linestyle="--", linewidth=1, label="limit")
        title = f"{Path(table.place).name}: {alarm.sum()} of {len(score)} rows in alarm"
        top.set(title=title, ylabel="score", ylim=(0, CEILING + 0.2))
        for axes, index in zip(panels, leading, strict=True):
            name = parts[0].signals[index]
            axes.plot(rows, table.columns[name], color=BLUE, linewidth=0.7, label="observed")
            axes.plot(checked, expected[:, index], color=ORANGE, linewidth=1.2, label="expected")
            if span := _span(table.columns[name], expected[:, index]):
                axes.set_ylim(span)
            axes.set_title(name, loc="left", fontsize="medium")
            axes.set_ylabel(table.units[name])
        for axes in (top, *panels):
            band = {"transform": axes.get_xaxis_transform(), "alpha": 0.13, "linewidth": 0}
            axes.fill_between(checked, 0, 1, where=alarm, color=RED, label="alarm", **band)
            if trained:
                axes.fill_between([1, trained], 0, 1, color=GREY, label="training", **band)
        panels[-1].set(xlabel="row", xlim=(1, max(table.rows, 2)))
        entries = {
            line.get_label(): line
            for axes in (top, panels[0])
            for line in (*axes.lines, *axes.collections)
        }
        drawing.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=6)


def _span(observed: Floats, expected: Floats) -> tuple[float, float] | None:
    """What lasts for three rows is in view. A spike may leave it, or it would flatten the rest."""
    values = observed[np.isfinite(observed)]
    if len(values) < 5:
        return None
    lasting = np.median(np.lib.stride_tricks.sliding_window_view(values, 5), axis=1)
    shown = np.concatenate([lasting, expected[np.isfinite(expected)]])
    low, high, room = shown.min(), shown.max(), np.ptp(shown)
    if room == 0:
        return None
    low, high = max(values.min(), low - room), min(values.max(), high + room)
    return min(low, shown.min()) - room / 20, max(high, shown.max()) + room / 20
