import csv
import io
import re

import numpy as np
import pytest


def write(path, count=500, seed=1, fault_from=None, **more):
    rng, number = np.random.default_rng(seed), np.arange(count)
    flow = rng.normal(30, 1, count) - 5 * (number >= (fault_from or count))
    columns = {
        "time": number * 0.5,
        "sample": number,
        "Litres": 1000 + 2 * number,
        "Flow [L/min]": flow.round(3),
        "Current": rng.normal(8, 0.2, count).round(3),
        "operator": ["A"] * count,
    } | more
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    return path


def lines(outcome):
    assert outcome.status == 0, outcome.stderr
    return list(csv.DictReader(io.StringIO(outcome.stdout)))


def alarms(outcome):
    return np.array([line["alarm"] == "1" for line in lines(outcome)])


def test_every_row_has_a_line_and_the_fault_is_named(wearwatch, tmp_path, caplog):
    table = write(tmp_path / "rig.csv", fault_from=400)
    rows = lines(wearwatch("detect", table, "--train-rows", 300))
    assert [row["row"] for row in rows] == [str(number) for number in range(1, 501)]
    assert rows[299] == {"row": "300", "score": "", "alarm": "0", "cause": ""}
    assert {(row["alarm"], row["cause"]) for row in rows[300:400]} == {("0", "")}
    assert {(row["alarm"], row["cause"]) for row in rows[410:]} == {("1", "Flow")}
    assert float(rows[350]["score"]) < 1 < float(rows[450]["score"])
    assert "Litres (a counter)" in caplog.text


def test_later_rows_change_no_earlier_line(wearwatch, tmp_path):
    whole = write(tmp_path / "whole.csv", count=2500, fault_from=400)
    start = tmp_path / "start.csv"
    start.write_text("".join(whole.read_text().splitlines(keepends=True)[:403]))
    first = lines(wearwatch("detect", start, "--train-rows", 300))
    assert lines(wearwatch("detect", whole, "--train-rows", 300))[:402] == first


def test_training_files_are_joined_and_ignored_columns_raise_nothing(wearwatch, tmp_path):
    train = [x for n in (2, 3) for x in ("--train", write(tmp_path / f"{n}.csv", 200, seed=n))]
    table = write(tmp_path / "rig.csv", fault_from=10)
    assert alarms(wearwatch("detect", table, *train))[20:].all()
    assert not alarms(wearwatch("detect", table, *train, "--ignore", "flow,operator")).any()


def test_context_explains_a_signal_and_unseen_context_is_not_scored(wearwatch, tmp_path):
    rng = np.random.default_rng(5)
    load = np.concatenate([rng.uniform(0, 10, 700), rng.uniform(30, 31, 100)])
    heat = 40 + 3 * load + rng.normal(0, 0.3, 800) + 2 * (np.arange(800) >= 600)
    table = write(tmp_path / "rig.csv", 800, load=load, heat=heat)
    outcome = wearwatch("detect", table, "--train-rows", 500, "--context", "load")
    assert not alarms(outcome)[:600].any()
    assert {row["cause"] for row in lines(outcome)[610:700]} == {"heat"}
    assert {(row["score"], row["alarm"]) for row in lines(outcome)[700:]} == {("", "0")}
    assert "200 of 300 rows could be scored" in outcome.stderr


def test_a_cause_stays_text_in_a_spreadsheet(wearwatch, tmp_path):
    values = np.random.default_rng(7).normal(size=500) + 9 * (np.arange(500) >= 400)
    table = write(tmp_path / "rig.csv", **{"=A1": values})
    assert lines(wearwatch("detect", table, "--train-rows", 300))[-1]["cause"] == "'=A1"


def test_the_plot_shows_the_leading_signal(wearwatch, tmp_path):
    table, plot = write(tmp_path / "rig.csv", fault_from=400), tmp_path / "rig.svg"
    count = alarms(wearwatch("detect", table, "--train-rows", 300, "--plot", plot)).sum()
    assert f"{count} of 200 rows in alarm" in plot.read_text()
    assert "L/min" in plot.read_text()


def test_one_wild_value_does_not_set_the_plots_scale(wearwatch, tmp_path):
    heat = 50 + np.random.default_rng(7).normal(size=500) + 9 * (np.arange(500) >= 400)
    heat[20] = 9000
    plot = tmp_path / "rig.svg"
    wearwatch("detect", write(tmp_path / "rig.csv", heat=heat), "--train-rows", 300, "--plot", plot)
    ticks = [int(number) for number in re.findall(r"<!-- (\d+) -->", plot.read_text())]
    assert 60 in ticks
    assert max(ticks) == 500


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "either --train-rows or --train"),
        (("--train-rows", 500), "leave none to check"),
        (("--train-rows", 10), "10 training rows are too few"),
        (("--train-rows", 300, "--ignore", "curent"), "did you mean Current?"),
        (("--train-rows", 300, "--ignore", "Flow,Current"), "no column is left to check"),
    ],
)
def test_bad_usage_gets_one_line(wearwatch, tmp_path, flags, words):
    assert words in wearwatch("detect", write(tmp_path / "rig.csv"), *flags).refusal


def test_training_in_another_unit_is_refused(wearwatch, tmp_path):
    table, other = write(tmp_path / "rig.csv"), tmp_path / "other.csv"
    other.write_text(table.read_text().replace("L/min", "L/h"))
    assert "Flow is in L/h here" in wearwatch("detect", table, "--train", other).refusal


def test_skab_keeps_its_documented_figures(wearwatch, reference_data):
    alarm, fault = [], []
    for path in sorted(reference_data.glob("anomaly/skab/*_*.csv")):
        flags = ("--train-rows", 400, "--ignore", "anomaly,changepoint")
        alarm += list(alarms(wearwatch("detect", path, *flags))[400:])
        fault += list(np.loadtxt(path, delimiter=",", skiprows=401, usecols=9) > 0)
    alarm, fault = np.array(alarm), np.array(fault)
    assert len(alarm) == 23_801
    assert 2 * np.sum(alarm & fault) / (alarm.sum() + fault.sum()) >= 0.76
    assert alarm[~fault].mean() <= 0.15


@pytest.mark.parametrize("fault", [5, 10, 19])
def test_subtle_tennessee_eastman_faults_are_found(wearwatch, reference_data, fault):
    tep = reference_data / "anomaly/tep"
    flags = ("--train", tep / "d00.csv", "--train", tep / "d00_te.csv", "--ignore", "fault")
    alarm = alarms(wearwatch("detect", tep / f"d{fault:02}_te.csv", *flags))
    assert alarm[160:].mean() > 0.85
    assert alarm[:160].mean() <= 0.01
