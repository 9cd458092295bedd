"""Simulated machines whose signals have no canonical names."""

import re

import numpy as np
import pytest

from support.anomalies import changed, drive, rows_of

pytestmark = pytest.mark.usefixtures("in_process")
UNITS = {"GearboxOilPress": "bar", "EngineRPM": "rpm", "hopper": "t", "BearingTemp": "°C"}


def machine(seed, minutes=60, hopper=(0, 4)):
    rng, count = np.random.default_rng(seed), minutes * 60
    rpm = np.repeat(rng.uniform(800, 2400, minutes), 60) + rng.normal(0, 10, count)
    load = np.repeat(rng.uniform(*hopper, minutes // 2), 120)
    values = {
        "EngineRPM": rpm,
        "hopper": load,
        "GearboxOilPress": 1 + rpm / 1000 + rng.normal(0, 0.1, count),
        "BearingTemp": 40 + 5 * load + rng.normal(0, 1, count),
        "MsgCounter": np.arange(count) % 13.0,
        "Frame_CRC": rng.integers(0, 256, count).astype(float),
        "Litres": seed * 100 + np.arange(count) / 100,
        "Wiper": np.repeat(rng.integers(0, 3, minutes), 60).astype(float),
        "SteeringAngle": rng.normal(seed * 20, 5, count),
    }
    return rows_of(values, UNITS)


@pytest.fixture
def monitor(new_monitor):
    monitor = new_monitor(context=("hopper",))
    assert drive(monitor, map(machine, range(4))) == []
    return monitor


def test_counters_checksums_switches_and_the_drivers_doings_are_not_watched(monitor):
    assert monitor.progress().signals == ("BearingTemp", "GearboxOilPress")


def test_a_fault_within_the_normal_range_is_found_by_the_unmapped_engine_speed(monitor):
    (alert,) = drive(monitor, [changed(machine(5), GearboxOilPress=lambda bar: bar - 0.3)])
    figure = re.match(r"GearboxOilPress is (0\.\d\d) bar below normal", alert.text)
    assert float(figure[1]) == pytest.approx(0.3, abs=0.05)


def test_conditions_never_seen_are_unknown_and_later_learned(monitor):
    before = monitor.progress()
    assert drive(monitor, [machine(5, minutes=10, hopper=(8, 9))]) == []
    assert monitor.progress().unknown_seconds == before.unknown_seconds + 600
    assert drive(monitor, [machine(seed, hopper=(8, 9)) for seed in (6, 7, 8)]) == []
    hot = changed(machine(9, hopper=(8, 9)), BearingTemp=lambda degrees: degrees + 10)
    assert [alert.signals for alert in drive(monitor, [hot])] == [("BearingTemp",)]


def test_a_fault_that_begins_in_unknown_conditions_is_not_learned(monitor):
    hot = [changed(machine(n, hopper=(8, 9)), BearingTemp=lambda c: c + 30) for n in (6, 7, 8)]
    assert drive(monitor, hot) == []
    # Had the fault been learned, health would now look like one.
    assert drive(monitor, [machine(9, hopper=(8, 9))]) == []


def test_no_more_than_32_are_watched(new_monitor):
    rng = np.random.default_rng(1)
    values = {f"Value{n:03}": rng.normal(50, 1, 1200) for n in range(60)}
    monitor = new_monitor(learning_hours=0.2)
    drive(monitor, [rows_of(values | {"WindingTemp": rng.normal(70, 1, 1200)})])
    assert len(monitor.progress().signals) == 32
    assert "WindingTemp" in monitor.progress().signals


def test_with_nothing_to_judge_it_says_so(new_monitor):
    monitor = new_monitor(learning_hours=0.2)
    drive(monitor, [rows_of({"engine_speed": np.full(1200, 800.0)})])
    assert monitor.progress().state == "learning"
    assert "a signal that it can judge" in monitor.progress().needs


def test_a_signal_that_never_moves_is_learned(new_monitor):
    monitor = new_monitor(learning_hours=0.2)
    assert drive(monitor, [rows_of({"SensorVoltage": np.full(1200, 0.7)})]) == []
    assert monitor.progress().signals == ("SensorVoltage",)
